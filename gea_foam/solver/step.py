"""The split time step, shared by the three forms. It runs alike on every rank."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import notice
from gea_foam.fv.convergence import SweepsDivergedError
from gea_foam.fv.grid import Grid
from gea_foam.linalg.tolerance import Tolerance
from gea_foam.solver import stability
from gea_foam.solver.balance.local_profiles import LocalProfiles, is_steep
from gea_foam.solver.balance.stratification import Stratification
from gea_foam.solver.bounding import Bounding
from gea_foam.solver.closures.select import build_mixing
from gea_foam.solver.extension import extend_air
from gea_foam.solver.forms.base import Form
from gea_foam.solver.forms.ce1 import CE1
from gea_foam.solver.forms.ce2 import CE2
from gea_foam.solver.forms.ce3 import CE3
from gea_foam.solver.moisture.stage import DryAir, MoistAir
from gea_foam.solver.prediction import guess_flux, open_step
from gea_foam.solver.pressure.corrector import Corrector, Outcome
from gea_foam.solver.problem import Numerics
from gea_foam.solver.processes.slot import Processes
from gea_foam.solver.scalars import Scalar, Tracer
from gea_foam.solver.settings import SolverSettings
from gea_foam.solver.state import StepState
from gea_foam.solver.surface import SurfaceLayers
from gea_foam.solver.time_levels import Level, TimeWeights
from gea_foam.solver.weather.bound import bound_sources

FORMS: dict[str, type[Form]] = {"ce1": CE1, "ce2": CE2, "ce3": CE3}
ONE_SWEEP = Tolerance(max_iterations=1)


class StepReport(NamedTuple):
    courant: float
    pressure_iterations: int
    sweeps: int
    """The sweeps of heat and momentum together."""


class SplitStep(StepState):
    corrector_class = Corrector
    form: Form

    def __init__(self, grid: Grid, setting: SolverSettings, wind: Floats) -> None:
        super().__init__(grid, setting, FORMS[setting.form](setting.background), wind)
        self._third_level: Level | None = None
        self.tracers = [Tracer(self, name) for name in setting.tracers]
        self.mixing = build_mixing(self)
        self.moisture = MoistAir(self, setting.moisture) if setting.moisture else DryAir()
        self.scalars: dict[str, Scalar] = {t.name: t for t in self.tracers}
        self.scalars |= self.mixing.scalars | self.moisture.scalars
        self.surface = SurfaceLayers(self)
        self.processes = Processes(self, self.form, bound_sources(self), self.moisture.processes)
        self.bounding = Bounding(self, self.mixing.heat)
        self.corrector = self.corrector_class(
            grid,
            self.form,
            self.reference,
            self.sponge,
            self.boundaries,
            setting.sources,
            self.vector_workspace,
            setting.numerics.cubic_flux,
            self._local_profiles(),
        )
        self._guess_flux, self._open_step = guess_flux.pinned(), open_step.pinned()
        self._extend_air = extend_air.pinned()
        self.configure(setting.numerics)

    def _local_profiles(self) -> LocalProfiles | None:
        """CE1 has no background to depart from, and a steady run no time."""
        is_wanted = self.setting.form != "ce1" and not self.setting.numerics.steady
        if is_wanted and self.reference.g and is_steep(self.grid, self.reference.height):
            return LocalProfiles(self.grid, self.reference, self.state)
        return None

    @property
    def residuals(self) -> dict[str, float]:
        """Only a steady run has any."""
        return {}

    def advance(self, time: float, dt: float) -> StepReport:
        """Step from `time` to `time + dt`."""
        self._begun_from = self.old, [scalar.old for scalar in self.scalars.values()]
        self._follow_off_centring(time + dt)
        self.begin(dt)
        solved_at = time + self.weights.fraction * dt
        try:
            for outer in range(self.numerics.outer_correctors):
                is_final = outer + 1 == self.numerics.outer_correctors
                self.predict_density(is_first_pass=outer == 0)
                self.add_sources(time, solved_at, is_first_pass=outer == 0)
                self.transport_heat(is_final)
                self.moisture.transport(self.mixing.heat, is_final)
                self.predict_momentum(is_final)
                outcome = self.correct_pressure(is_final)
            courant = stability.check(self, outcome, time, dt)
            self.extend_air()
            self.bounding.limit_heat()
            self.ledger.enter("limiter")
            self.processes.adjust(time, solved_at)
            self.transport_scalars(solved_at)
        except SweepsDivergedError:
            raise stability.explain(self, "the transport no longer converges", time, dt) from None
        self.finish(dt)
        self.time = time + dt
        self.processes.after_step(time)
        self.ledger.close()
        return StepReport(courant, self._iterations, self._sweeps)

    def begin(self, dt: float) -> None:
        """Guess the new flux from the last two."""
        scheme, fraction = self.numerics.time_scheme, self.numerics.time_fraction
        self.weights = TimeWeights.of(scheme, dt, self.previous_dt, fraction)
        self._iterations = self._sweeps = 0
        self.form.remember(self)
        self.moisture.begin()
        self.corrector.begin(self.old, dt, self.previous_dt is None)
        for scalar in self.scalars.values():
            scalar.open_step()
        # One pass reads the older level once, and can then write over it.
        self.new = self._third_level or self.older
        self._guess_flux(
            self.grid.faces, self.weights.for_flux(), self.old.flux, self.older.flux, self.new.flux
        )

    def predict_density(self, is_first_pass: bool) -> None:
        """Continuity with the guessed flux, and the earlier levels' part of each equation."""
        self._open_step(
            self.grid.cells,
            self.grid.cell_geometry,
            self.reference,
            self.sponge,
            self.weights,
            (self.new, self.old, self.older),
            is_first_pass,
            self.equations,
            self.corrector.air.expected_compression,
        )
        self.ledger.open(is_first_pass)

    def add_sources(self, start: float, time: float, is_first_pass: bool) -> None:
        """All else that the transport equations know already, in the step from `start`."""
        new, rho0 = self.new, self.reference.rho
        self.processes.begin_pass(start, time, is_first_pass)
        self.update_boundaries(time, new)
        self.boundaries.velocity.add_surface_fluxes(self.equations.momentum, rho0)
        with self.bounding.noting_heating():
            self.boundaries.heat.add_surface_fluxes(self.equations.heat, rho0)
            self.ledger.enter("surface")
            self.processes.add_tendencies(is_first_pass)
        self.mixing.update(is_first_pass)
        self.ledger.enter("diffusion")
        if is_first_pass:
            self.moisture.add_sources(time, self.mixing.molecular_heat)
        self.form.add_heat_sources(self, self.corrector.air.expected_compression)
        self.ledger.enter("work")
        self.stratification.undo_mixing(new.flux, new.heat, self.equations.heat)
        self.ledger.enter("advection")

    def transport_heat(self, is_final: bool) -> None:
        transport, new, air = self.heat_transport, self.new, self.processes.air
        terms = air.with_loss("theta", self.equations.inertia, self.equations.heat)
        tolerance = transport.discretisation.tolerance_for(is_final)
        heat, sweeps = self.solve(
            transport, new.heat, self.boundaries.heat, (*terms, self.mixing.heat), tolerance
        )
        self.bounding.note_heating(air.implicit_heating(heat))
        self.new, self._sweeps = new._replace(heat=heat), self._sweeps + sweeps

    def predict_momentum(self, is_final: bool) -> None:
        """Transport the velocity, under the force of the old pressure and the new heat."""
        self.corrector.apply_force(self.new, self.weights.rate, self.equations.momentum)
        self.ledger.enter_forces()
        tolerance = self.momentum_transport.discretisation.tolerance_for(is_final)
        self._relax_momentum(tolerance if self.numerics.momentum_predictor else ONE_SWEEP)

    def correct_pressure(self, is_final: bool) -> Outcome:
        numerics, corrector = self.numerics, self.corrector
        count = numerics.correctors * corrector.passes
        for index in range(count):
            if index:
                self.boundaries.velocity.apply(self.new.velocity)
                if index % corrector.passes == 0:
                    self.ledger.enter("pressure")
                    self._relax_momentum(ONE_SWEEP)
            is_last = is_final and index + 1 == count
            self.new, outcome = corrector.correct(
                self.new,
                self.weights.rate,
                numerics.final_pressure_tolerance if is_last else numerics.pressure_tolerance,
                self.scalar_workspace,
                self.equations.momentum if numerics.correctors > 1 else None,
            )
            self._iterations += outcome.iterations
        self.form.settle_heat(self)
        self.ledger.enter("pressure")
        return outcome

    def extend_air(self) -> None:
        grid, levels = self.grid, (self.old, self.new)
        if self.weights.fraction < 1:
            shapes, warming = (grid.cell_geometry, grid.face_geometry), self.corrector.warming
            self._extend_air(grid.cells, shapes, self.reference, self.weights, levels, warming)
            self.boundaries.heat.apply(self.new.heat)
            self.ledger.enter_extension()

    def transport_scalars(self, time: float) -> None:
        diffusivity = self.mixing.for_tracers()
        for tracer in self.tracers:
            tracer.add_sources(time)
            tracer.advance(diffusivity, self.bounding)
        self.moisture.settle(self.mixing.heat)
        self.ledger.enter("limiter")
        self.mixing.after_step(time)
        self.ledger.enter("filter")

    def abandon(self, time: float) -> bool:
        """After a failure in the step from `time`, go back there. False if it is too late."""
        if self.old is not self._begun_from[0]:
            return False
        for scalar, old in zip(self.scalars.values(), self._begun_from[1], strict=True):
            if scalar.old is not old:
                scalar.old, scalar.older = old, scalar.old
        self.new, self.time, self.previous_dt = self.old, time, None  # The older level is spoilt.
        return True

    def finish(self, dt: float) -> None:
        if self._third_level:
            self._third_level = self.older
        self.older, self.old, self.previous_dt = self.old, self.new, dt

    def update_boundaries(self, time: float, level: Level) -> None:
        super().update_boundaries(time, level)
        if level is self.old:
            self.moisture.update_boundaries(time)

    def _follow_off_centring(self, time: float) -> None:
        if ramp := self.numerics.off_centring:
            self.numerics = replace(self.numerics, time_fraction=1 / (1 + float(ramp(time))))
            self.corrector.configure(self.numerics, self.stratification.climb)

    def _relax_momentum(self, tolerance: Tolerance) -> None:
        new, equations = self.new, self.equations
        terms = self.processes.air.with_loss("U", equations.inertia, equations.momentum)
        equation, boundary = (*terms, self.mixing.momentum), self.boundaries.velocity
        velocity, sweeps = self.solve(
            self.momentum_transport, new.velocity, boundary, equation, tolerance
        )
        self.corrector.damp_vertical_wind(velocity, self.weights.rate)
        self.new, self._sweeps = new._replace(velocity=velocity), self._sweeps + sweeps
        self.ledger.enter("sponge")

    def configure(self, numerics: Numerics) -> None:
        grid, transport = self.grid, numerics.transport
        self.numerics = numerics
        self._third_level = Level.empty(grid) if numerics.outer_correctors > 1 else None
        heat = transport[self.form.heat_name]
        build = self.transport_class
        self.heat_transport = build(grid, heat, self.scalar_workspace, self._stratification())
        self.momentum_transport = build(grid, transport["U"], self.vector_workspace)
        wide = {one.convection.name for one in transport.values() if one.convection.reach > 1}
        if wide and not grid.line_halo and grid.ranks.is_root:
            notice(
                f"the mesh has no lines of cells, so {' and '.join(sorted(wide))} must take the "
                "outer cells from least-squares gradients, which leaves third order at best"
            )
        self.bounding.configure(numerics.bound_theta)
        self.stratification = Stratification(
            grid, self.reference, heat, self.scalar_workspace, numerics.cubic_flux
        )
        self.corrector.configure(numerics, self.stratification.climb)
        self.form.configure(self)
        self.mixing.configure()
        for scalar in self.scalars.values():
            scalar.configure()

    def _stratification(self) -> Floats | None:
        """The background that the heat departs from; a uniform one need not be carried."""
        potential = self.reference.potential_heat
        low, high = self.grid.ranks.max(np.array([-potential.min(), potential.max()]))
        return None if -low == high else potential
