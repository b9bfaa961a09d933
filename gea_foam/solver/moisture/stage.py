"""Moisture's parts of the step, in their order."""

from dataclasses import replace

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import GeaFoamError
from gea_foam.fv.positive import fill_holes
from gea_foam.fv.transport import Diffusivity
from gea_foam.jit.sites import Columns
from gea_foam.physics.flow import Flow
from gea_foam.physics.microphysics import VAPOUR, Moisture
from gea_foam.physics.process import Process, Terms, Variable
from gea_foam.solver.moisture import kernels, parcels
from gea_foam.solver.moisture.carried import Carried
from gea_foam.solver.moisture.fields import add_moist_fields
from gea_foam.solver.moisture.frost import FrostWatch
from gea_foam.solver.moisture.sedimentation import Sedimentation
from gea_foam.solver.processes.adjustment import anticipate
from gea_foam.solver.state import StepState


class DryAir:
    """All that the step knows of moisture. Dry air has nothing to do."""

    def __init__(self) -> None:
        self.scalars: dict[str, Carried] = {}
        self.processes: list[Process] = []

    def refresh(self) -> None:
        """Between steps: make `reference.water` that of the last complete level."""

    def update_boundaries(self, time: float) -> None:
        """The same, in the ghost cells and the halo too."""

    def begin(self) -> None:
        """Before anything else in a step."""

    def add_sources(self, time: float, viscous: Diffusivity) -> None:
        """Once a step, with the guessed flux."""

    def transport(self, diffusivity: Diffusivity, is_final: bool) -> None:
        """Solve for the water, and let the gas law and buoyancy follow it."""

    def settle(self, diffusivity: Diffusivity) -> None:
        """With the final flux."""

    def totals(self) -> dict[str, float]:
        """This rank's water, in kg."""
        return {}


class _Microphysics(Process):
    """It acts on the finished step, and the next step expects as much latent heat again."""

    def __init__(self, air: "MoistAir") -> None:
        self._air = air

    def tendencies(self, flow: Flow, terms: Terms) -> None:
        self._air.anticipate_heat()

    def after_step(self, flow: Flow) -> None:
        self._air.adjust()


class MoistAir(DryAir):
    def __init__(self, step: StepState, moisture: Moisture) -> None:
        grid, scheme = step.grid, moisture.scheme
        self.step, self.moisture = step, moisture
        profiles = step.form.background.vapour_and_cloud(step.reference.height)
        backgrounds = dict(zip((VAPOUR, moisture.cloud), profiles, strict=True))
        self.scalars = {
            name: Carried(step, name, backgrounds.get(name, np.zeros(grid.layout.size)))
            for name in moisture.scalars
        }
        self.processes = [_Microphysics(self)]
        self._heat_rate = step.state.adopt(Variable("rate.heat", "K s-1"), grid.scalar())
        self._state = kernels.Thermodynamics(grid.scalar(), grid.scalar(), grid.scalar())
        self._ice = grid.scalar() if scheme.ices else None
        self._keywords = parcels.keywords_of(scheme)
        cells = self._cells(self._last_values())
        self._sedimentation = Sedimentation(step, scheme, cells) if scheme.falling else None
        self._open_ghosts = grid.ghost_columns(step.boundaries.open_patches)
        self._update_loading, self._open = (
            kernels.update_water_loading.pinned(),
            kernels.open_adjustment.pinned(),
        )
        self._close = kernels.close_adjustment.pinned()
        example = (grid.cells, cells, self._heat(), 1.0, np.zeros(1))
        self._convert = parcels.compiled(parcels.convert, type(scheme).convert, *example)
        self._frost = FrostWatch(step, scheme)
        add_moist_fields(step, moisture, self._sedimentation)

    def refresh(self) -> None:
        step, grid, values = self.step, self.step.grid, self._last_values()
        self._follow(values, grid.cells)
        if step.setting.turbulence:
            air, up = self._air(values), tuple(grid.up[grid.axes].tolist())
            grid.layout.exchange_halo(air.vapour, air.water.dry_share)
            shapes = (grid.cell_geometry, grid.face_geometry)
            kernels.find_stability(grid.cells, shapes, step.reference, air, step.old, up)

    def update_boundaries(self, time: float) -> None:
        grid, values = self.step.grid, self._last_values()
        for name, scalar in self.scalars.items():
            scalar.boundary.update(time, values[name], self.step.old.flux)
            scalar.boundary.fill_ghosts(values[name])
        self._follow_everywhere(values, grid.ghost_columns(grid.patches))

    def begin(self) -> None:
        if self.step.setting.turbulence or self.step.weights.fraction < 1:
            self.refresh()

    def anticipate_heat(self) -> None:
        anticipate(self.step, self._heat_rate, self.step.equations.heat)
        self.step.ledger.enter("microphysics")

    def add_sources(self, time: float, viscous: Diffusivity) -> None:
        for scalar in self.scalars.values():
            scalar.open_equation(time, viscous)

    def transport(self, diffusivity: Diffusivity, is_final: bool) -> None:
        sweeps: dict[str, int] = {}
        for name, scalar in self.scalars.items():
            tolerance = scalar.transport.discretisation.tolerance_for(is_final)
            if name == self.moisture.cloud:
                fewest = max(tolerance.min_iterations, sweeps[VAPOUR])
                most = max(tolerance.max_iterations, fewest)
                tolerance = replace(tolerance, min_iterations=fewest, max_iterations=most)
            sweeps[name] = scalar.improve(diffusivity, tolerance)
        # With as many sweeps for vapour as for cloud, a uniform sum of the two stays uniform.
        if more := sweeps[self.moisture.cloud] - sweeps[VAPOUR]:
            self.scalars[VAPOUR].keep_up_with(self.scalars[self.moisture.cloud], diffusivity, more)
        guesses = {name: scalar.guess for name, scalar in self.scalars.items()}
        self._follow_everywhere(guesses, self._open_ghosts)

    def settle(self, diffusivity: Diffusivity) -> None:
        for scalar in self.scalars.values():
            scalar.finish(diffusivity)

    def adjust(self) -> None:
        """Sedimentation, and then the scheme's conversions and its saturation adjustment."""
        step, grid, scheme, state = self.step, self.step.grid, self.moisture.scheme, self._state
        values, dt = self._last_values(), step.weights.dt
        shapes, levels = (grid.cell_geometry, grid.face_geometry), (step.older, step.old)
        self._open(
            grid.cells,
            shapes,
            step.reference,
            self._air(values),
            levels,
            dt,
            self._heat_rate,
            state,
        )
        spare = (step.equations.inertia, step.equations.heat)
        for name in self.scalars:
            if name != self.moisture.cloud:
                fill_holes(grid, state.rho, values[name], spare)

        cells = self._cells(values)
        if self._sedimentation:
            self._sedimentation.advance(cells, tuple(values[name] for name in scheme.falling), dt)
        faults = np.zeros(len(grid.cells.block_starts) - 1)
        self._convert(len(faults), grid.cells, cells, self._heat(), dt, faults)
        if grid.ranks.max(faults.max()[None])[0]:
            raise GeaFoamError(f"{type(scheme).__name__}.convert gave a value that is not finite")

        self._frost.look(state.temperature, values[self.moisture.cloud])
        self._close(grid.cells, step.old.heat, dt, self._heat_rate)
        for name, scalar in self.scalars.items():
            self._close(grid.cells, values[name], dt, scalar.rate)
        step.boundaries.heat.apply(step.old.heat)
        step.ledger.enter("microphysics")

    def totals(self) -> dict[str, float]:
        step, own = self.step, self.step.grid.own
        mass, values = (
            own(step.grid.volumes) * own(step.reference.rho + step.old.rho),
            self._last_values(),
        )
        totals = {
            f"mass({n})": np.sum(mass * own(values[n]), dtype=float) for n in self.moisture.water
        }
        if self._sedimentation:
            totals["fallen"] = np.sum(self._sedimentation.total * step.grid.ground.areas)
        return totals | {"water": sum(totals.values())}

    def _cells(self, values: dict[str, Floats]) -> parcels.Cells:
        vapour, *fields = (values[name] for name in self.moisture.scalars)
        gas, water = self.moisture.gas, self.moisture.water
        kinds = len(self.moisture.scheme.liquids), len(water) - 1
        return parcels.Cells(*self._state, vapour, tuple(fields), kinds, gas, self._keywords)

    def _heat(self) -> parcels.HeatArrays:
        return parcels.HeatArrays(self.step.reference.heat, self.step.old.heat)

    def _air(self, values: dict[str, Floats]) -> kernels.MoistArrays:
        water, power = self.step.reference.water, float(self.step.form.exner_power)
        assert water is not None
        kinds = values[VAPOUR], values[self.moisture.cloud], self._ice
        return kernels.MoistArrays(self.moisture.gas, power, water, *kinds)

    def _last_values(self) -> dict[str, Floats]:
        return {name: scalar.old for name, scalar in self.scalars.items()}

    def _follow(self, values: dict[str, Floats], cells: Columns) -> None:
        liquids = tuple(values[name] for name in self.moisture.scheme.liquids)
        if ices := tuple(values[name] for name in self.moisture.scheme.ices):
            kernels.add_up(cells, ices, self._ice)
        self._update_loading(cells, self._air(values), liquids)

    def _follow_everywhere(self, values: dict[str, Floats], ghosts: Columns) -> None:
        grid, water = self.step.grid, self._air(values).water
        self._follow(values, grid.cells)
        self._follow(values, ghosts)
        grid.layout.exchange_halo(
            water.vapour_departure, water.total_water_departure, water.dry_share
        )
