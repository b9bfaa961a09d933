"""The diffusivities of momentum, heat and tracers, and the terms that an eddy viscosity adds."""

from functools import cache, cached_property, partial
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.field_table import FIELDS, Sample
from gea_foam.fv.conditions import Slip, ZeroGradient
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.fv.gradients import build_gradient
from gea_foam.fv.operators import Gradient, corrected, interpolate, jump, least_squares
from gea_foam.fv.transport import Diffusivity
from gea_foam.fv.wall_distance import wall_distance
from gea_foam.jit.kernels import inline, kernel
from gea_foam.jit.packs import Pack, along, component_sum, dot, transpose, where
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState, n_squared
from gea_foam.solver.balance.background_diffusion import BackgroundDiffusion
from gea_foam.solver.closures.near_wall_stress import NearWallStress
from gea_foam.solver.prediction import Equations
from gea_foam.solver.scalars import Scalar
from gea_foam.solver.state import StepState
from gea_foam.solver.time_levels import Level


class Mixing:
    """Laminar air: μ + ρν for momentum, and that over Pr for heat and tracers.

    This is all that the step knows of a closure; each model's code is a subclass.
    """

    def __init__(self, step: StepState) -> None:
        grid, gas, model = step.grid, step.form.gas, step.setting.turbulence
        self.step, self.gas = step, gas
        self.scalars: dict[str, Scalar] = {}
        for carried in model.carries if model else ():
            self.scalars[carried.name] = Scalar(step, carried.name)
            self.scalars[carried.name].field = carried.field
        self._rho = grid.scalar()
        self.extension = Boundary(grid, dict.fromkeys(grid.patches, ZeroGradient()))
        self.extension.update(0.0, self._rho, step.old.flux)
        self.momentum = Diffusivity(float(gas.mu), float(gas.nu), self._rho)
        self.heat = Diffusivity(gas.mu / gas.prandtl, gas.nu / gas.prandtl, self._rho)
        self.molecular_momentum, self.molecular_heat = self.momentum, self.heat

    def configure(self) -> None:
        step = self.step
        winds = step.sponge.wind if self.gas.keeps_background_wind else ()
        scheme = step.numerics.transport["U"]
        self._winds = [
            BackgroundDiffusion(step.grid, step.scalar_workspace, u, scheme) for u in winds
        ]

    def prepare(self) -> None:
        """The first fields are in place: refuse what cannot work."""

    def update(self, is_first_pass: bool) -> None:
        """Follow the step's guess, before anything is transported."""
        if self.gas.nu:
            np.add(self.step.reference.rho, self.step.new.rho, out=self._rho)
            self.extension.apply(self._rho)
        for wind, source in zip(self._winds, self.step.equations.momentum, strict=False):
            wind.take_back(self.molecular_momentum, source)

    def for_tracers(self) -> Diffusivity:
        """Asked once in a step, when `step.new` is final."""
        return self.heat

    def after_step(self, time: float) -> None:
        """`step.new` is final, and the tracers have moved: advance the model's own fields."""


class Eddies(NamedTuple):
    up: tuple[float, ...]
    delta: Floats
    shear: Floats
    n_squared: Floats
    viscosity: Floats
    """ρνt"""
    conductivity: Floats
    """ρκt"""
    velocity_gradient: Floats
    """In the workspace, so it lasts only until the next transport."""


@inline
def measure(
    cell: Site,
    shapes: tuple[CellGeometry, FaceGeometry],
    reference: BaseState,
    level: Level,
    eddies: Eddies,
) -> tuple[Pack, Pack]:
    """S² and N², which are also stored."""
    cells, faces = shapes
    gradient = eddies.velocity_gradient[cell]
    shear = component_sum(gradient * (gradient + transpose(gradient)))
    warming = least_squares(cell, cells, faces, level.heat, reference.potential_heat)
    stability = n_squared(cell, reference, level.heat[cell], along(eddies.up, warming))
    eddies.shear[cell] = shear
    eddies.n_squared[cell] = stability
    return shear, stability


@kernel
def _add_explicit_mixing(
    cell: Site,
    faces: FaceGeometry,
    eddies: Eddies,
    background: tuple[bool, Floats, Floats, float],
    is_open: Floats,
    out: Equations,
) -> None:
    """The transposed half of the stress, and the mixing of the background's own profile."""
    is_stratified, potential_heat, its_gradient, limit = background
    stress = heat = 0.0
    gradient = eddies.velocity_gradient[cell]
    for face in cell.faces:
        inner, area = faces.inner[face.geometry] > 0.0, faces.area[face.geometry]
        other, share = face.neighbour, faces.weight[face.geometry]
        if face.sign < 0.0:
            other, share = face.owner, 1.0 - share
        own = dot(gradient, area)
        between = own + share * (dot(eddies.velocity_gradient[other], area) - own)
        # Without the stress on an open side, a sheared wind would be twisted as it passes.
        outside = is_open[other] * own
        viscosity = face.sign * interpolate(face, faces, eddies.viscosity)
        stress += viscosity * where(inner, between, outside)
        if not is_stratified:
            continue
        slope = faces.k[face.geometry] * jump(face, potential_heat)
        if limit > 0.0:
            slope = corrected(face, faces, slope, interpolate(face, faces, its_gradient), limit)
        heat += where(inner, face.sign * interpolate(face, faces, eddies.conductivity) * slope, 0.0)
    out.momentum[cell] = out.momentum[cell] + stress
    out.heat[cell] = out.heat[cell] + heat


class EddyMixing(Mixing):
    """Adds ρνt for momentum, and ρκt for heat and tracers. A subclass says what they are."""

    def __init__(self, step: StepState) -> None:
        super().__init__(step)
        grid, setting = step.grid, step.setting
        delta = (grid.volumes / setting.thickness) ** (1 / (3 - len(setting.empty_axes)))
        self.eddies = Eddies(
            tuple(grid.up[grid.axes].tolist()),
            getattr(setting.turbulence, "delta_coeff", 1.0) * delta,
            shear=grid.scalar(),
            n_squared=grid.scalar(),
            viscosity=grid.scalar(),
            conductivity=grid.scalar(),
            velocity_gradient=step.vector_workspace.gradients[0],
        )
        self.near_wall: NearWallStress | None = None
        if getattr(setting.turbulence, "near_wall_stress", False):
            self.near_wall = NearWallStress(step, self.eddies.delta)
        self._gradients = cache(partial(build_gradient, grid))
        self._background_gradient = grid.gradient_of(self._rho)
        if not grid.is_orthogonal:
            potential = step.reference.potential_heat
            Gradient(grid, "leastSquares")(potential, self._background_gradient)
        self._is_open = grid.scalar()
        for name in step.boundaries.open_patches:
            self._is_open[grid.patches[name].ghosts] = 1.0
        varying = (self.eddies.viscosity, self.eddies.conductivity)
        if self.gas.nu:
            varying = (grid.scalar(), grid.scalar())
        self.momentum = self.momentum._replace(factor=1.0, varying=varying[0])
        self.heat = self.heat._replace(factor=1.0, varying=varying[1])
        nut = FIELDS["nut"]._replace(derived_from=("U", *self.scalars))
        step.add_field(nut, self.eddy_viscosity)

    @cached_property
    def wall_distance(self) -> Floats:
        conditions = self.step.setting.boundaries["U"]
        walls = [name for name, c in conditions.items() if c.impermeable and type(c) is not Slip]
        return wall_distance(self.step.grid, walls)

    def find_diffusivities(self, level: Level) -> None:
        """Fill `eddies.viscosity` and `eddies.conductivity` in the own cells.

        `eddies.velocity_gradient` is ready. `level` is `step.old` for output, else the guess.
        """
        raise NotImplementedError

    def find_velocity_gradient(self, level: Level) -> None:
        scheme = self.step.numerics.transport["U"].gradient
        self._gradients(scheme)(level.velocity, self.eddies.velocity_gradient)

    def assess(self, level: Level) -> None:
        self.find_velocity_gradient(level)
        self.find_diffusivities(level)
        mixed = (self.eddies.viscosity, self.eddies.conductivity)
        for field in mixed:
            self.extension.fill_ghosts(field)
        self.step.grid.layout.exchange_halo(*mixed)

    def update(self, is_first_pass: bool) -> None:
        super().update(is_first_pass)
        step, heat = self.step, self.step.heat_transport
        self.assess(step.new)
        if self.near_wall:
            self.near_wall.add(step.equations.momentum)
        if self.gas.nu:
            molecular = self.gas.nu * self._rho
            self.momentum.varying[:] = self.eddies.viscosity + molecular
            self.heat.varying[:] = self.eddies.conductivity + molecular / self.gas.prandtl
        profile = (step.reference.potential_heat, self._background_gradient)
        background = (heat.base is not None, *profile, heat.correction)
        _add_explicit_mixing(
            step.grid.cells, heat.faces, self.eddies, background, self._is_open, step.equations
        )

    def eddy_viscosity(self, at: Sample) -> Floats:
        step = self.step
        step.clear_patch_cache()
        step.boundaries.heat.apply(step.old.heat)
        step.boundaries.velocity.apply(step.old.velocity)
        self.assess(step.old)
        return at.of(self.eddies.viscosity) / (at.of(step.reference.rho) + at.of(step.old.rho))

    def solve(self, scalar: Scalar, time: float, diffusivity: Diffusivity) -> Floats:
        """A carried field's new values, once its gain and loss are in its source and inertia."""
        scalar.boundary.update(time, scalar.guess, self.step.new.flux)
        scalar.boundary.add_surface_fluxes(scalar.source, self.step.reference.rho)
        return scalar.solve(diffusivity)
