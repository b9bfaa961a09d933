"""Runs the land: its balance gives the ground's fluxes of heat and vapour for each step."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.conditions import Condition, PatchState, Rule
from gea_foam.fv.patch_air import PatchAir
from gea_foam.physics import land
from gea_foam.physics.closure import mixes_by_columns
from gea_foam.physics.flow import Flow
from gea_foam.physics.land import SOIL_LAYERS, Land, LandSurface, Weather
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import heat_capacity, latent_heat, saturated_vapour
from gea_foam.physics.process import Process, Variable
from gea_foam.physics.radiation.model import Sky
from gea_foam.solver.ground_fluxes import ground_faces, heat_name
from gea_foam.solver.state import StepState
from gea_foam.solver.surface import Exchanged, ExchangedHeat
from gea_foam.solver.weather.radiation import LONGWAVE, SHORTWAVE, moist_gas

BALANCE = (
    Variable("groundT", "K", "temperature of the ground's surface", "ground"),
    Variable("netRadiation", "W m-2", "net radiation into the ground", "ground"),
    Variable("sensibleHeatFlux", "W m-2", "sensible heat flux from the ground", "ground"),
    Variable("latentHeatFlux", "W m-2", "latent heat flux from the ground", "ground"),
    Variable("groundHeatFlux", "W m-2", "heat flux into the soil or the water", "ground"),
)
"""The parts of `physics.land.Balance`."""
SOIL = Variable("soilT", "K", "temperature of the soil", "ground", layers=len(SOIL_LAYERS))
WATER_T = Variable("land.waterT", "K", on="ground")
SLOW = Variable("land.slowT", "K", on="ground")
"""The skin as the surface layer's stability sees it. With the last step's own, a calm skin would
swing between stable and unstable."""
HEAT = Variable("land.heat", "K m s-1", on="ground", layers=2)
"""The flux of the form's heat: that of the step, and what the time scheme must be given for it."""
EVAPORATION = Variable("land.evaporation", "m s-1", on="ground")
FOLLOWING = 0.3
"""The share of the way that `SLOW` goes in a step."""
MIXED_DEPTH = 1000.0
"""m, for the gusts of convection that is not resolved: Beljaars (1995)."""


@dataclass(frozen=True)
class _Following(Condition):
    make: Callable[[PatchState], Rule]

    def rule(self, patch: PatchState) -> Rule:
        return self.make(patch)


@dataclass(frozen=True)
class _LandHeat(ExchangedHeat):
    """`given` has the ground's temperature, for the surface layer. The flux is the land's own."""

    flux: Callable[[int], Floats]
    has_gusts: bool

    def rule(self, patch: PatchState) -> Rule:
        return Rule(flux=self.flux(1))

    def passed(self, patch: PatchState) -> Floats:
        return self.flux(0)

    def gusts(self, patch: PatchState) -> Floats | float:
        lift = 9.81 * np.maximum(self.flux(0), 0.0) / patch.inside
        return np.cbrt(lift * MIXED_DEPTH) * self.has_gusts


class LandModel(Process):
    state = (*BALANCE, SOIL, WATER_T, SLOW, HEAT, EVAPORATION)

    def __init__(self, step: StepState, given: Land) -> None:
        self._step, self._gas, conditions = step, moist_gas(step), step.setting.boundaries
        self._ground = given.under(ground_faces(step.grid)[0])
        sky = next(each for each in step.setting.sources if isinstance(each, Sky))
        self._humidity, self._is_ready = sky.settings.humidity or 0.0, False
        heat = conditions[heat_name(step)]
        self._patches = [name for name in heat if isinstance(heat[name], LandSurface)]
        for name in self._patches:
            self._set_conditions(name)

    def prepare(self, flow: Flow) -> None:
        ground, air = self._ground, flow.temperature[flow.ground_cells]
        soil, water = (
            np.where(np.isnan(t), air, t)
            for t in (ground.soil_temperature, ground.water_temperature)
        )
        flow.state(SOIL.name)[:] = soil[:, None]
        flow.state("groundT")[:] = flow.state(SLOW.name)[:] = ground.with_water(soil, water)
        flow.state(WATER_T.name)[:] = water
        self._is_ready = True

    def update(self, flow: Flow) -> None:
        step, gas, weights = self._step, self._gas, self._step.weights
        step.clear_patch_cache()
        exner = self._on_ground(lambda air: air.face_exner)
        pressure = self._on_ground(lambda air: air.face_pressure)
        temperature = exner * self._on_ground(lambda air: air.theta)
        if step.setting.moisture:
            vapour = self._on_ground(lambda air: air.tracer(VAPOUR))
        else:
            vapour = self._humidity * saturated_vapour(gas, temperature, pressure)
        # The air takes the fluxes explicitly, so a step may fill only a part of its lowest cell.
        most = 0.5 * step.grid.volumes[step.grid.ground.cells] / (flow.ground_areas * flow.dt)
        air = Weather(
            *(flow.state(SHORTWAVE.name), flow.state(LONGWAVE.name)),
            *(temperature, vapour, pressure, self._on_ground(lambda air: air.rho)),
            np.minimum(self._on_ground(lambda air: air.transfer.heat), most),
        )
        water = self._ground.water_temperature
        water = np.where(np.isnan(water), flow.state(WATER_T.name), water)
        ground = self._ground._replace(water_temperature=water)
        found = land.advance(gas, ground, air, flow.state(SOIL.name), flow.dt)
        for variable, values in zip(BALANCE, found, strict=True):
            flow.state(variable.name)[:] = values
        flow.state(SLOW.name)[:] += FOLLOWING * (found.temperature - flow.state(SLOW.name))

        rho = step.reference.rho[step.grid.ground.cells - 1]  # It weighs a condition's flux.
        capacity = heat_capacity(gas, vapour * bool(step.setting.moisture), 0.0)
        flux = found.sensible / (rho * capacity * exner ** (1 - step.form.exner_power))
        # `backward` would spread a flux over several steps.
        heat, late = flow.state(HEAT.name), weights.older * (step.previous_dt or 0.0)
        heat[:, 1] = weights.rate * weights.fraction * flow.dt * flux - late * heat[:, 0]
        heat[:, 0] = flux
        flow.state(EVAPORATION.name)[:] = found.latent / (rho * latent_heat(gas, temperature))

    def _on_ground(self, take: Callable[[PatchAir], Floats]) -> Floats:
        ground = self._step.grid.ground
        values = np.zeros(len(ground.cells))
        for name, faces in ground.patches.items():
            values[faces.places] = take(self._step.air(name))
        return values

    def _set_conditions(self, name: str) -> None:
        step, state, is_theta = self._step, self._step.state, heat_name(self._step) == "theta"
        faces = step.grid.ground.patches.get(name)
        places = faces.places if faces else np.zeros(0, int)
        scale = step.boundaries.heat.offsets[name].scale

        def ground(patch: PatchState) -> Rule:
            if not self._is_ready:
                return Rule()
            return Rule(
                value=state[SLOW.name][places] / (patch.air.face_exner if is_theta else 1.0)
            )

        step.boundaries.heat.conditions[name] = _LandHeat(
            _Following(ground),
            is_theta,
            lambda layer: state[HEAT.name][places, layer] / scale,
            mixes_by_columns(step.setting.turbulence),
        )
        if step.setting.moisture:
            evaporating = _Following(lambda _: Rule(flux=state[EVAPORATION.name][places]))
            step.scalar_states[VAPOUR].boundary.conditions[name] = Exchanged(evaporating)
