"""Holds tracers and θ to the promise of a bounded scheme: only sources and sides make extrema.

Under any other scheme θ may still be held within its range over the whole domain. That is the
default where cells are thin, since a small error in their budget is a large one in their value.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import notice
from gea_foam.fv.bounds import MOST_HANDOVERS, Bounds
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.fv.grid import join_indices
from gea_foam.fv.operators import jump
from gea_foam.fv.transport import Diffusivity
from gea_foam.jit.kernels import inline, kernel
from gea_foam.jit.packs import Pack, maximum, minimum, where
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState, base_rho_theta, base_theta, growth
from gea_foam.solver.state import StepState
from gea_foam.solver.time_levels import Level

THIN = 20.0
"""The ratio of the longest distance from a cell to a neighbour to the shortest."""
FEW_HANDOVERS = 2
"""They reach the cells beside an overshoot. More would only seep on through uniform air."""
REACH_TO_LID = 0.1
"""The share of the way from the top centres to the lid that θ's range covers, for waves."""
ROUND_OFF = {"d": 1e-12, "f": 2e-4}
"""K, of the conversion from T to θ. It is left out, so that air at rest keeps its exact zeros."""


class Change(NamedTuple):
    """A field before and after a step."""

    old: Floats
    new: Floats


class Heating(NamedTuple):
    """What changes θ, other than carrying and mixing it."""

    dt: float
    sources: Floats
    sponge: Floats
    conductivity: tuple[float, float]
    """μ/Pr and ν/Pr"""


@kernel
def _thinness(cell: Site, faces: FaceGeometry) -> tuple[Pack]:
    """Squared."""
    nearest = farthest = 0.0
    for face in cell.faces:
        closeness = faces.inner[face.geometry]
        nearest = maximum(nearest, closeness)
        farthest = maximum(farthest, where(closeness > 0.0, 1.0 / closeness, 0.0))
    return (nearest * farthest,)


@inline
def _theta(cell: Site, reference: BaseState, level: Level, power: float) -> Pack:
    """The heat is θ times this power of the Exner function."""
    heat = reference.heat[cell] + level.heat[cell]
    if power == 0.0:
        return heat
    expansion = growth(
        reference.inverse_r_exner[cell] * level.chi[cell], power / reference.gamma - power
    )
    scale = base_rho_theta(cell, reference) / (reference.rho[cell] * reference.heat[cell])
    return heat * scale * (1.0 + expansion)


@kernel
def _find_theta(
    cell: Site,
    shapes: tuple[CellGeometry, FaceGeometry],
    reference: BaseState,
    air: tuple[Level, Level, float],
    heating: Heating,
    out: tuple[Change, Floats, Floats],
) -> None:
    """Set θ before and after, the heat that a kelvin of it takes, and its gain from `heating`."""
    (cells, faces), (old, new, power), (theta, capacities, gain) = shapes, air, out
    before, after = _theta(cell, reference, old, power), _theta(cell, reference, new, power)
    rho0, heat = reference.rho[cell], heating.sources[cell]
    capacity = cells.volume[cell.geometry] * (rho0 + new.rho[cell])
    if power != 0.0:
        capacity = capacity * (reference.heat[cell] + new.heat[cell]) / after
    constant, factor = heating.conductivity
    if constant != 0.0 or factor != 0.0:
        # Viscosity diffuses θ′, which is to diffuse θ and put the background's share back.
        for face in cell.faces:
            slope = face.sign * faces.k[face.geometry] * jump(face, reference.potential_heat)
            slope = where(faces.inner[face.geometry] > 0.0, slope, 0.0)
            heat = heat - (constant + factor * rho0) * slope  # Uncompiled, -= would write back.
    damping = minimum(heating.dt * heating.sponge[cell], 0.5)
    departure = before - base_rho_theta(cell, reference) / rho0
    gain[cell] = heating.dt * heat / capacity - damping * departure
    theta.old[cell], theta.new[cell], capacities[cell] = before, after, capacity


@kernel
def _take_theta(
    cell: Site, reference: BaseState, new: Level, power: float, noise: float, theta: Floats
) -> None:
    found, heat = _theta(cell, reference, new, power), new.heat[cell]
    change = (theta[cell] - found) * (reference.heat[cell] + heat) / found
    new.heat[cell] = heat + where(abs(change) > noise * power, change, 0.0)


class Bounding:
    """Its arrays take no memory until they are used."""

    def __init__(self, step: StepState, diffusivity: Diffusivity) -> None:
        grid = step.grid
        self.step, self.bounds, self._diffusivity = step, Bounds(grid), diffusivity
        self._mass, self._gain, self._heating = grid.scalar(), grid.scalar(), grid.scalar()
        self._theta = Change(grid.scalar(), grid.scalar())
        squared = _thinness(grid.cells, grid.face_geometry).maxima()[:1]
        self._thinness = float(grid.ranks.max(squared)[0]) ** 0.5
        self._limits_heat = False

    def configure(self, keeps_range: bool | None) -> None:
        is_bounded = self.step.heat_transport.scheme.is_bounded
        if keeps_range is None and not is_bounded:
            keeps_range = self._thinness > (1 + 1e-6) * THIN
            if keeps_range and not self._limits_heat and self.step.grid.ranks.rank == 0:
                notice(
                    f"cells are up to {self._thinness:.0f} times as wide as they are deep, so "
                    "theta is held within its range (boundTheta in PIMPLE of system/fvSolution)"
                )
        self._limits_heat = bool(is_bounded or keeps_range)

    def limit_tracer(self, tracer: Change, boundary: Boundary, emission: Floats) -> None:
        """`emission` is in kg/s."""
        step, own, bounds = self.step, self.step.grid.own, self.bounds
        own(self._gain)[...] = step.weights.dt * own(emission) / own(self._masses(step.old))
        bounds.open(tracer.old, self._gain)
        self._admit_sides(boundary, tracer, tracer)
        mass = self._masses(step.new)
        bounds.allow_nearby(tracer.new, mass)
        if bounds.repair(tracer.new, mass):
            # It fails to fit only as round-off, or if the sides have let out more than was there.
            bounds.spread(tracer.new, bounds.remainder(tracer.new, mass))

    @contextmanager
    def noting_heating(self) -> Iterator[None]:
        """What is added to the heat's equation meanwhile may make new extrema."""
        step = self.step
        if not self._limits_heat:
            yield
            return
        self._heating[:] = step.equations.heat
        yield
        np.subtract(step.equations.heat, self._heating, out=self._heating)

    def note_heating(self, more: Floats | None) -> None:
        if self._limits_heat and more is not None:
            self._heating += more

    def limit_heat(self) -> None:
        """Bound θ, and keep the total of the form's own heat."""
        if not self._limits_heat:
            return
        step, grid, bounds = self.step, self.step.grid, self.bounds
        theta, capacity, gas, power = self._theta, self._mass, step.form.gas, step.form.exner_power
        conductivity = (gas.mu / gas.prandtl, gas.nu / gas.prandtl)
        _find_theta(
            grid.cells,
            (grid.cell_geometry, grid.face_geometry),
            step.reference,
            (step.old, step.new, power),
            Heating(step.weights.dt, self._heating, step.sponge.rate, conductivity),
            (theta, capacity, self._gain),
        )
        bounds.open(theta.old, self._gain)
        heat = Change(step.old.heat, step.new.heat)
        self._admit_sides(step.boundaries.heat, heat, theta, step.reference)
        if is_local := step.heat_transport.scheme.is_bounded:
            bounds.allow_nearby(theta.new, capacity)
        else:
            bounds.admit(*self._reach_of_waves)
            bounds.allow_anywhere(theta.new, capacity)
        if bounds.repair(
            theta.new, capacity, MOST_HANDOVERS if is_local or power else FEW_HANDOVERS
        ):
            remainder = bounds.remainder(theta.new, capacity)
            # In the forms with enthalpy, lost kinetic energy warms the air, and must do so nearby.
            if remainder.fits and not (power and remainder.excess > 0):
                bounds.spread(theta.new, remainder)
        noise = ROUND_OFF[grid.dtype.char]
        _take_theta(grid.cells, step.reference, step.new, power, noise, theta.new)
        step.boundaries.heat.apply(heat.new)

    @cached_property
    def _reach_of_waves(self) -> tuple[Ints, Floats]:
        """Waves lift air from below the lowest centres, and lower it from above the highest."""
        patches = self.step.grid.patches.values()
        cells = join_indices(patch.cells for patch in patches)
        ghosts = join_indices(patch.ghosts for patch in patches)
        inside, beyond = (base_theta(at, self.step.reference) for at in (cells, ghosts))
        reach = np.minimum(beyond, inside + REACH_TO_LID * (beyond - inside))
        ends = [reach.argmin(), reach.argmax()] if reach.size else []
        return cells[ends], reach[ends]

    def _masses(self, level: Level) -> Floats:
        np.add(self.step.reference.rho, level.rho, out=self._mass)
        self._mass *= self.step.grid.volumes
        return self._mass

    def _admit_sides(
        self,
        boundary: Boundary,
        stored: Change,
        whole: Change,
        reference: BaseState | None = None,
    ) -> None:
        """Allow what flows or diffuses in. The heat is `stored` as a departure from `reference`."""
        step, diffusivity = self.step, self._diffusivity
        for field in stored:
            boundary.fill_ghosts(field)
        for name, patch in step.grid.patches.items():
            cells, ghosts = patch.cells, patch.ghosts
            is_open = name in step.boundaries.open_patches
            if not (is_open or (stored.new[ghosts] != stored.new[cells]).any()):
                continue
            rise, scale = np.zeros(1), np.ones(1)
            if reference:
                inside, beyond = (base_theta(at, reference) for at in (cells, ghosts))
                rise, scale = beyond - inside, reference.heat[cells] / inside
            if is_open:
                # From the old values, or a condition that copies the cell would allow anything.
                outside = whole.old[cells] + (stored.old[ghosts] - stored.old[cells]) / scale + rise
                enters = patch.outward * step.new.flux[patch.faces] < 0
                self.bounds.admit(cells[enters], outside[enters])
            if diffusivity.constant or diffusivity.factor or diffusivity.ties is not None:
                contrast = (stored.new[ghosts] - stored.new[cells]) / scale
                differs = contrast != 0
                self.bounds.admit(cells[differs], (whole.new[cells] + contrast)[differs])
