"""The pressure corrector: makes flux, density, heat and pressure agree with one another."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.conditions import ZeroGradient
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.fv.grid import Grid
from gea_foam.fv.transport import Workspace
from gea_foam.jit.allocation import allocate
from gea_foam.jit.kernels import Reduced
from gea_foam.linalg.conjugate_gradient import PressureSolver
from gea_foam.linalg.tolerance import Tolerance
from gea_foam.physics.process import SourceTerm
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.balance.local_profiles import LocalProfiles
from gea_foam.solver.balance.stratification import AT_FACE, ConvectedHeight
from gea_foam.solver.boundaries.departures import Boundaries
from gea_foam.solver.forms.base import Air, Form
from gea_foam.solver.pressure import continuity, forces
from gea_foam.solver.pressure.context import Context
from gea_foam.solver.pressure.coupling import Coupling
from gea_foam.solver.pressure.cubic import build_cubic
from gea_foam.solver.pressure.equation import build_drag, build_helmholtz, face_damping
from gea_foam.solver.pressure.implicit_buoyancy import ImplicitBuoyancy
from gea_foam.solver.pressure.open_faces import build_open_faces
from gea_foam.solver.pressure.passes import count_passes
from gea_foam.solver.pressure.skewness import build_skewness
from gea_foam.solver.pressure.walls import Walls
from gea_foam.solver.problem import Numerics
from gea_foam.solver.sponge import Sponge, damping_rate
from gea_foam.solver.time_levels import Level


class Outcome(NamedTuple):
    iterations: int
    air: Reduced
    """The `continuity.Checks` of this rank's cells."""
    speed: Reduced
    """What `accelerate` returned."""


class Corrector:
    def __init__(
        self,
        grid: Grid,
        form: Form,
        reference: BaseState,
        sponge: Sponge,
        boundaries: Boundaries,
        sources: tuple[SourceTerm, ...],
        vectors: Workspace,
        cubic_flux: bool = False,
        profiles: LocalProfiles | None = None,
    ) -> None:
        self.grid, self.reference, self.sponge, self.boundaries = (
            grid,
            reference,
            sponge,
            boundaries,
        )
        self.warming = form.exner_power / form.gas.cp
        self.air = Air(grid.scalar(), grid.scalar(), grid.scalar(), AT_FACE, grid.flux())
        self.force = grid.vector()
        self._flux, self._lag = grid.flux(), continuity.Lag(0.0, grid.scalar())
        self._residual, self._change = allocate(grid.layout.size), allocate(grid.layout.size)
        self._open_ghosts = grid.ghost_columns(boundaries.open_patches)
        anchors = dict.fromkeys(boundaries.openings.patches, ZeroGradient())
        self._force_boundary = Boundary(grid, anchors, is_vector=True)
        self._force_boundary.update(0.0, self.force, self._flux)
        walls = Walls(grid, boundaries.openings.patches, boundaries.open_patches)
        self.coupling = Coupling(grid, walls, vectors, form.face_force)
        self._skewness = build_skewness(grid)
        self.open_faces = build_open_faces(grid, reference, sponge, boundaries)
        vertical = damping_rate(grid, sources, "vertical_damping")
        self._drag = build_drag(grid, sponge, vertical, self.open_faces)
        self._cubic = build_cubic(grid) if cubic_flux else None
        self._profiles = profiles
        self._scheme: tuple[tuple[str, float], float] | None = None
        self._evaluate_air = continuity.evaluate_air.using(force_term=form.force_term).pinned()
        self._find_residual = continuity.pressure_residual.pinned()
        self._remember_start = continuity.remember_start.pinned()
        self._correct_flux = continuity.correct_flux.pinned()
        self._conserve = continuity.conserve.using(force_term=form.force_term).pinned()

    def configure(self, numerics: Numerics, climb: ConvectedHeight) -> None:
        if self._profiles:
            climb = climb._replace(excess=self._profiles.excess)
        self.air = self.air._replace(climb=climb)
        grid, scheme = self.grid, (numerics.pressure_laplacian, numerics.pressure_laplacian_limit)
        fraction = numerics.time_fraction
        if (scheme, fraction) != self._scheme:
            self._scheme, self._lag = (scheme, fraction), self._lag._replace(share=1.0 - fraction)
            self.faces, limit = grid.correction(*scheme)
            self._limit = 1.0 if grid.is_orthogonal else limit
            damping = face_damping(grid, self.sponge, self._drag)
            build = partial(self._build_solver, fraction)
            self._solver = build(damping)
            self._buoyancy = ImplicitBuoyancy(grid, self.reference, (self._drag, damping), build)
        self.passes = count_passes(grid, numerics)

    def _build_solver(self, fraction: float, damping: Floats | None) -> PressureSolver:
        anchors = self.boundaries.openings.patches
        operator = build_helmholtz(self.grid, self.faces, self.reference, damping, anchors)
        operator.mass[...] *= fraction
        return PressureSolver(self.grid.layout, operator)

    def context(self, rate: float) -> Context:
        cells = self.grid.cell_geometry
        return Context(
            cells,
            self.faces,
            self.reference,
            self.sponge,
            self._drag,
            self.air,
            self.force,
            self.coupling.walls.forces,
            self._skewness,
            rate,
            self._cubic,
        )

    def begin(self, old: Level, dt: float, is_fresh: bool) -> None:
        if self._profiles:
            self._profiles.begin(dt, is_fresh)
        self.open_faces.accept_flux(old.flux)
        if self._lag.share:
            self._remember_start(self.grid.cells, self.reference, old, self._lag.start)

    def evaluate_air(self, level: Level) -> None:
        self._evaluate_air(self.grid.cells, self.reference, level, self.air)
        self._share_air(level)

    def initial_flux(self, level: Level) -> None:
        """The flux of the cells' momentum alone: over no time, no force has any effect."""
        self.open_faces.look_outside(level)
        self.open_faces.assume_no_waves()
        self.evaluate_air(level)
        self.coupling.predict_flux(self.context(np.inf), level, 1.0, level.flux)
        self.open_faces.adjust_flux(level.flux, level, self.air.rho, np.inf)

    def fill_open_pressure(self, level: Level) -> None:
        """Between steps, put the pressure on the open faces into their ghost cells."""
        self.open_faces.accept_flux(level.flux)
        self.open_faces.look_outside(level)
        self.open_faces.fill_pressure(level.chi)

    def damp_vertical_wind(self, velocity: Floats, rate: float) -> None:
        """Transport knows one inertia for all components, so w gets its own afterwards."""
        if self._drag.damps_w:
            forces.damp_vertical_wind(self.grid.cells, self.context(rate), velocity)
            self.boundaries.velocity.apply(velocity)

    def apply_force(self, new: Level, rate: float, momentum_source: Floats) -> None:
        self.open_faces.look_outside(new)
        self.evaluate_air(new)
        if self._profiles:
            self._profiles.refit(self.air.force_term, self.air.climb.height)
        self.coupling.apply_force(self.context(rate), new, momentum_source)

    def correct(
        self,
        new: Level,
        rate: float,
        tolerance: Tolerance,
        workspace: Workspace,
        momentum_source: Floats | None,
    ) -> tuple[Level, Outcome]:
        """One pass. A `momentum_source` is kept up to date with the force."""
        grid, at, flux, change = self.grid, self.context(rate), self._flux, self._change
        self._force_boundary.apply(self.force)
        self.coupling.predict_flux(at, new, self._limit, flux)
        self.open_faces.adjust_flux(flux, new, self.air.rho, rate)
        solver, correcting = self._solver, at
        if stiffened := self._buoyancy.at_rate(rate):
            solver, correcting = stiffened.solver, stiffened.hold_back(grid, at, new.flux, flux)
        size = self._find_residual(grid.cells, at, new, flux, self._lag, self._residual).sums()[:1]
        scale = float(grid.ranks.sum(size)[0])
        if self.passes > 1 and tolerance.is_shared and not grid.has_columns:
            # Their iterations are dear, and the next pass takes up what this one leaves.
            tolerance = replace(tolerance, relative=tolerance.relative**0.5)
        iterations = solver.solve(rate, self._residual, change, tolerance, scale)
        self._correct_flux(grid.faces, correcting, new.heat, change, flux)
        self.open_faces.accept_flux(flux)
        correction = continuity.Correction(flux, change, self.warming)
        air = self._conserve(grid.cells, at, new, correction, workspace.spare)

        heat, workspace.spare, self._flux = workspace.spare, new.heat, new.flux
        new = new._replace(flux=flux, heat=heat)
        self.boundaries.heat.fill_ghosts(new.heat)
        self._share_air(new)
        speed = self.coupling.accelerate(at, new, momentum_source)
        return new, Outcome(iterations, air, speed)

    def _share_air(self, level: Level) -> None:
        if self.boundaries.open_patches:
            self.open_faces.fill_pressure(level.chi)
            self._evaluate_air(self._open_ghosts, self.reference, level, self.air)
        air = self.air
        self.grid.layout.exchange_halo(
            level.heat, level.chi, air.rho, air.force_term, air.expected_compression
        )
