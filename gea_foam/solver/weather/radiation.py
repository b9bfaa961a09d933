"""Runs a radiation model on its schedule, and keeps its heating and the ground's light."""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, warn
from gea_foam.physics.flow import Flow
from gea_foam.physics.land import WATER, Land
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import MoistGas, heat_capacity, saturated_vapour
from gea_foam.physics.process import Process, Terms, Variable
from gea_foam.physics.radiation.model import AirColumns, Sky
from gea_foam.physics.site import sun_position
from gea_foam.solver.ground_fluxes import ground_faces, ground_temperature
from gea_foam.solver.processes.adjustment import heat_per_theta
from gea_foam.solver.state import StepState

HEATING = Variable("radiativeHeating", "K s-1", "rate of change of T by radiation")
WARMING = Variable("radiation.warming", "K kg m-3 s-1")
"""That times the density, which keeps the power as the air expands."""
SHORTWAVE = Variable("shortwaveDown", "W m-2", "sunshine on the ground", "ground")
LONGWAVE = Variable("longwaveDown", "W m-2", "longwave radiation on the ground", "ground")
INTERVAL = 300.0
LARGE_ICE = 0.2
"""Snow and graupel are some five times as large as crystals, and so that much less opaque."""
THICK_CLOUD = 0.02
"""kg/m²: it takes most of the longwave, and a fifth of the sun."""


def moist_gas(step: StepState) -> MoistGas:
    moisture, gas = step.setting.moisture, step.form.gas
    return moisture.gas if moisture else MoistGas(gas.r, gas.cp)


class RadiativeTransfer(Process):
    def __init__(self, step: StepState, sky: Sky) -> None:
        if step.setting.numerics.steady:
            raise InputError("radiation has no steady state", fix="Use a time scheme.")
        if not step.grid.has_columns:
            fix = "Use a mesh from blockMesh, and do not refine it (dynamicMeshDict)."
            raise InputError("radiation needs a mesh of columns", fix=fix)
        self._step, self._sky, self._has_warned = step, sky, False
        self._points, self._normals = ground_faces(step.grid)
        self._degrees = sky.site.degrees(self._points) if sky.model.has_sun else None
        land = next((each for each in step.setting.sources if isinstance(each, Land)), None)
        self._has_land, settings, ones = bool(land), sky.settings, np.ones(len(self._points))
        self._albedo = ones * (settings.albedo or 0.0)
        self._emissivity = ones * (1.0 if settings.emissivity is None else settings.emissivity)
        if land:
            ground = land.under(self._points)
            self._albedo = ground.with_water(ground.albedo, WATER.albedo)
            self._emissivity = ground.with_water(ground.emissivity, WATER.emissivity)

    @property
    def state(self) -> tuple[Variable, ...]:
        model = self._sky.model
        return (HEATING, WARMING) * model.heats_air + (SHORTWAVE, LONGWAVE) * model.has_sun

    def update_interval(self) -> float | None:
        interval = self._sky.settings.interval
        return INTERVAL * self._sky.model.has_sun if interval is None else interval

    def update(self, flow: Flow) -> None:
        model, (to_sun, sunshine) = self._sky.model, self._sun(flow)
        air = self._columns(flow, np.maximum(to_sun @ flow.up, 0.0), sunshine)
        found = model.fluxes(air)
        if model.heats_air:
            net = np.broadcast_to(0.0 if found.net is None else found.net, air.floor_heights.shape)
            capacity = heat_capacity(
                moist_gas(self._step), air.vapour, air.liquid_path / air.dry_path
            )
            capacity = capacity if self._step.setting.moisture else self._step.form.gas.cp
            flow.state(HEATING.name)[:] = heating = (
                -np.diff(net) / (capacity * air.dry_path)
            ).ravel()
            flow.state(WARMING.name)[:] = heating * flow.rho
        else:
            self._watch_for_cloud(air)
        if model.has_sun:
            beam = np.multiply(found.direct, self._exposure(flow, to_sun))
            flow.state(SHORTWAVE.name)[:] = beam + found.diffuse
            flow.state(LONGWAVE.name)[:] = found.longwave

    def tendencies(self, flow: Flow, terms: Terms) -> None:
        if self._sky.model.heats_air:
            step = self._step
            exner = np.ravel(heat_per_theta(step)) if step.form.exner_power else flow.exner
            terms.add("theta", "radiation", flow.state(WARMING.name) / (flow.rho * exner))

    def _sun(self, flow: Flow) -> tuple[Floats, float]:
        """Towards it from each column in the middle of the interval, and its strength."""
        if self._degrees is None:
            return np.zeros(self._points.shape), 0.0
        date = self._sky.site.date_at((flow.start + flow.end) / 2)
        direction, distance = sun_position(date, *self._degrees)
        axes = np.vstack([self._step.setting.east_and_north, flow.up])
        return direction.T @ axes, self._sky.settings.solar_constant / distance**2

    def _exposure(self, flow: Flow, to_sun: Floats) -> Floats:
        """The beam on a square metre of the ground, over that on level and open ground."""
        sky, height = self._sky, to_sun @ flow.up
        exposure = np.ones(len(height))
        if sky.settings.slopes:
            facing = np.maximum(np.einsum("fi,fi->f", to_sun, self._normals), 0.0)
            exposure = facing / np.maximum(height, 1e-3)
        if sky.relief and height.max() > 0:
            exposure *= sky.relief.lit(self._points, to_sun)
        return exposure

    def _columns(self, flow: Flow, cos_zenith: Floats, sunshine: float) -> AirColumns:
        step, by_column, moisture = self._step, flow.by_column, self._step.setting.moisture
        depths = by_column(flow.volumes) / flow.ground_areas[:, None]
        dry, t = by_column(flow.rho) * depths, by_column(flow.temperature)
        liquid = ice = np.zeros(dry.shape)
        if moisture:
            vapour, liquid = (by_column(flow.tracer(n)) for n in (VAPOUR, moisture.cloud))
            for index, name in enumerate(moisture.scheme.ices):
                ice = ice + by_column(flow.tracer(name)) * (LARGE_ICE if index else 1.0)
        else:
            saturated = saturated_vapour(moist_gas(step), t, by_column(flow.pressure))
            vapour = np.minimum.accumulate((self._sky.settings.humidity or 0.0) * saturated, axis=1)
        weights = step.reference.g * dry * (1 + vapour * bool(moisture))
        lid = np.maximum(by_column(flow.pressure)[:, -1:] - weights[:, -1:] / 2, 1.0)
        pressure = lid + np.cumsum(np.pad(weights[:, ::-1], ((0, 0), (1, 0))), axis=1)[:, ::-1]
        share = depths[:, :-1] / (depths[:, :-1] + depths[:, 1:])
        return AirColumns(
            np.cumsum(np.pad(depths, ((0, 0), (1, 0))), axis=1),
            pressure,
            np.column_stack([t[:, 0], t[:, :-1] + share * np.diff(t), t[:, -1]]),
            t,
            vapour,
            liquid * dry,
            ice * dry,
            dry,
            self._ground_temperature(flow),
            self._albedo,
            self._emissivity,
            cos_zenith,
            sunshine,
        )

    def _ground_temperature(self, flow: Flow) -> Floats:
        if self._has_land:
            return flow.state("groundT").copy()
        given = self._sky.settings.ground_temperature
        return np.full(len(self._points), given) if given else ground_temperature(self._step)

    def _watch_for_cloud(self, air: AirColumns) -> None:
        if self._has_warned or not self._step.setting.moisture:
            return
        paths = (air.liquid_path + air.ice_path).sum(axis=1)
        if self._step.grid.ranks.largest(paths.max()) > THICK_CLOUD:
            self._has_warned = True
            warn("there is thick cloud, which this radiation model does not see. ecCKD does")
