"""Runs the surface layers: one solution a step on each patch, for all of its conditions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.field_table import TEMPERATURES, Field, Sample
from gea_foam.fv.conditions import Condition, PatchState, Rule
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.fv.patch_air import Transfer
from gea_foam.fv.true_levels import cell_depths
from gea_foam.physics.closure import mixes_by_columns
from gea_foam.physics.land import Land
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import MoistGas, saturated_vapour
from gea_foam.physics.surface_layer import Contrast, SurfaceLayer, WetGround
from gea_foam.solver.processes.flow_view import FlowView
from gea_foam.solver.state import StepState

LONGEST = 1e9
"""m: the Obukhov length that is written for neutral air."""
_SOURCES = ("U", *TEMPERATURES)
FRICTION = Field("uStar", "friction velocity", "m s-1", "u*", derived_from=_SOURCES)
HEAT_FLUX = Field(
    "surfaceHeatFlux", "flux of θ from the ground", "K m s-1", signed=True, derived_from=_SOURCES
)
LENGTH = Field("obukhovLength", "Obukhov length", "m", "L", signed=True, derived_from=_SOURCES)
SCREEN, MAST = 2.0, 10.0
SCREEN_T = Field("T2", "temperature at 2 m", "K", "", "air_temperature")
MAST_WIND = Field("U10", "wind speed at 10 m", "m s-1", "", "wind_speed")


@dataclass(frozen=True)
class Exchanged(Condition):
    """A scalar's condition under a surface layer: a value is the ground's, and drives a flux."""

    given: Condition

    def rule(self, patch: PatchState) -> Rule:
        rule = self.ground(patch)
        if rule.value is None:
            return rule
        exchange = np.where(rule.use_value, patch.air.transfer.heat, 0.0)
        flux = exchange * np.subtract(rule.value, self.inside(patch))
        return Rule(flux=flux if rule.flux is None else np.add(flux, rule.flux), exchange=exchange)

    def ground(self, patch: PatchState) -> Rule:
        rule = self.given.rule(patch)
        if rule.gradient is not None:
            fix = "Give it the ground's value (fixedValue), or a flux (surfaceFlux)."
            raise InputError("under a surface layer a field cannot be given a gradient", fix=fix)
        return rule

    def inside(self, patch: PatchState) -> Floats:
        """What the field would be in the cell's air, were that brought to the ground."""
        return patch.inside

    def drive(self, patch: PatchState) -> Floats:
        """The air's excess over the ground, and the given flux, as two rows."""
        rule, parts = self.ground(patch), np.zeros((2, len(patch.distances)))
        if rule.value is not None:
            parts[0] = np.where(rule.use_value, np.subtract(self.inside(patch), rule.value), 0.0)
        if rule.flux is not None:
            parts[1] = rule.flux
        return parts


@dataclass(frozen=True)
class ExchangedHeat(Exchanged):
    is_theta: bool

    def inside(self, patch: PatchState) -> Floats:
        return patch.air.theta if self.is_theta else patch.air.theta * patch.air.face_exner

    def passed(self, patch: PatchState) -> Floats:
        """The flux from the ground."""
        excess, flux = self.drive(patch)
        return flux - patch.air.transfer.heat * excess

    def gusts(self, patch: PatchState) -> Floats | float:
        """What convection that is not resolved adds to the wind, m/s."""
        return 0.0


@dataclass(frozen=True)
class _Evaporating(Condition):
    ground: WetGround
    gas: MoistGas
    temperature: Callable[[], Floats]

    def rule(self, patch: PatchState) -> Rule:
        deficit = saturated_vapour(self.gas, self.temperature(), patch.air.face_pressure)
        deficit -= patch.inside
        share = np.where(deficit > 0, patch.spread(self.ground.wetness), 1.0)  # Dew always forms.
        return Rule(value=patch.inside + share * deficit)


class SurfaceLayers:
    """They keep nothing from step to step, so a restart is exact."""

    def __init__(self, step: StepState) -> None:
        self.step, conditions, moisture = step, step.setting.boundaries, step.setting.moisture
        scalars = (*step.setting.tracers, *((VAPOUR,) if moisture else ()))
        self.layers = {
            name: wall for name, wall in conditions["U"].items() if isinstance(wall, SurfaceLayer)
        }
        heat = step.boundaries.heat.conditions
        for name in self.layers:
            step.surface_layers[name] = partial(self._solve, name)
            heat[name] = ExchangedHeat(heat[name], "theta" in conditions)
            for scalar in scalars:
                given = step.scalar_states[scalar].boundary.conditions
                if moisture and scalar == VAPOUR and isinstance(wet := given[name], WetGround):
                    given[name] = _Evaporating(
                        wet, moisture.gas, partial(self._ground_temperature, name)
                    )
                given[name] = Exchanged(given[name])
        if self.layers:
            for row, field in enumerate((FRICTION, HEAT_FLUX, LENGTH)):
                step.add_field(field._replace(is_of_columns=True), partial(self._field, row))
        if self.layers and step.grid.has_columns:
            is_weather = mixes_by_columns(step.setting.turbulence) or any(
                isinstance(each, Land) for each in step.setting.sources
            )
            for row, field in enumerate((SCREEN_T, MAST_WIND)):
                field = field._replace(
                    is_written=is_weather, derived_from=_SOURCES, is_of_columns=True
                )
                step.add_field(field, partial(self._near_ground, row))

    def on_patch(self, name: str) -> Floats:
        """u*, the flux of θ and L on each face, as the boundaries were last updated."""
        transfer = self.step.air(name).transfer
        friction = np.sqrt(transfer.momentum * _speed(self._wind(name)))
        inverse = transfer.inverse_length
        length = 1 / np.where(np.abs(inverse) * LONGEST > 1, inverse, 1 / LONGEST)
        return np.array([friction, self._heat_flux(name), length])

    def _solve(self, name: str) -> Transfer:
        wind = self._wind(name)
        # Buoyancy acts across a wall only as far as that is level.
        gravity = -self.step.reference.g * (wind.normals @ self.step.grid.up)
        lightness = self._heat(name) / wind.air.theta
        if moisture := self.step.setting.moisture:
            vapour, gas = self.step.scalar_states[VAPOUR], moisture.gas
            patch = self._state(vapour.boundary, name, vapour.old)
            condition = vapour.boundary.conditions[name]
            assert isinstance(condition, Exchanged)
            growth = 1 / (gas.r / gas.r_vapour + patch.inside) - 1 / (1 + patch.inside)
            lightness += growth * condition.drive(patch)
        heat, patch = self._heat_condition(name)
        speed = np.hypot(_speed(wind), heat.gusts(patch))
        return self.layers[name].transfer(wind, Contrast(speed, *gravity * lightness))

    def _heat_flux(self, name: str) -> Floats:
        heat, patch = self._heat_condition(name)
        return heat.passed(patch) / (1.0 if heat.is_theta else patch.air.face_exner)

    def _screen(self, name: str) -> Floats:
        """T at 2 m and the wind's speed at 10 m, were the lowest cells' centres above those."""
        wind, layer = self._wind(name), self.layers[name]
        air, shares = wind.air, [layer.shares(wind, height) for height in (SCREEN, MAST)]
        warmer = self._heat_flux(name) / air.transfer.heat * (1 - shares[0][1])
        rise = air.face_exner - self.step.reference.g * SCREEN / (self.step.form.gas.cp * air.theta)
        return np.array([(air.theta + warmer) * rise, _speed(wind) * shares[1][0]])

    def _near_ground(self, row: int, at: Sample) -> Floats:
        """Between the cells' centres, it is linear in the logarithm of the height."""
        step, grid, height = self.step, self.step.grid, (SCREEN, MAST)[row]
        step.clear_patch_cache()
        flow = FlowView(step, step.old, step.time, 1.0)
        values = flow.by_column(flow.speed if row else flow.temperature)
        z = np.log(np.cumsum(depths := cell_depths(grid), axis=1) - depths / 2)
        above = np.clip((z < np.log(height)).sum(axis=1), 1, z.shape[1] - 1)[:, None] + [-1, 0]
        (low, high), (first, second) = (np.take_along_axis(a, above, 1).T for a in (z, values))
        found = first + (second - first) * np.clip((np.log(height) - low) / (high - low), 0, 1)
        for name in self.layers:
            similar = self._screen(name)[row]
            if name in grid.ground.patches:
                chosen, places, _ = grid.ground.patches[name]
                is_lower = np.log(height) < z[places, 0]
                found[places] = np.where(is_lower, similar[chosen], found[places])
        return at.of_cells(grid.ground.spread(found))

    def _wind(self, name: str) -> PatchState:
        return self._state(self.step.boundaries.velocity, name, self.step.new.velocity)

    def _heat_condition(self, name: str) -> tuple[ExchangedHeat, PatchState]:
        boundary = self.step.boundaries.heat
        heat = boundary.conditions[name]
        assert isinstance(heat, ExchangedHeat)
        return heat, self._state(boundary, name, self.step.new.heat)

    def _heat(self, name: str) -> Floats:
        """`Exchanged.drive`, in θ."""
        heat, patch = self._heat_condition(name)
        return heat.drive(patch) / (1.0 if heat.is_theta else patch.air.face_exner)

    def _ground_temperature(self, name: str) -> Floats:
        """The ground's T."""
        heat, patch = self._heat_condition(name)
        rule = heat.ground(patch)
        if rule.value is None or not np.all(rule.use_value):
            fix = "Give θ or T a value there (fixedValue), or give the vapour a surfaceFlux."
            raise InputError(f"wetGround needs the temperature of the patch '{name}'", fix=fix)
        return np.asarray(rule.value) * (patch.air.face_exner if heat.is_theta else 1.0)

    def _state(self, boundary: Boundary, name: str, field: Floats) -> PatchState:
        return boundary.state(name, self.step.time, field, self.step.new.flux)

    def _field(self, row: int, at: Sample) -> Floats:
        """A column of cells takes the value of the ground below it."""
        step, grid = self.step, self.step.grid
        step.clear_patch_cache()
        found = {name: self.on_patch(name)[row] for name in self.layers}
        on_ground = np.zeros(len(grid.ground.cells))
        for name in found.keys() & grid.ground.patches.keys():
            chosen, places, _ = grid.ground.patches[name]
            on_ground[places] = found[name][chosen]
        field = grid.ground.spread(on_ground)
        for name, values in found.items():
            field[grid.patches[name].cells] = values
        return at.of_cells(field)


def _speed(wind: PatchState) -> Floats:
    return np.linalg.norm(wind.along(wind.inside), axis=1)
