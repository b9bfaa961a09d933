"""The land: a skin without heat capacity, over layers of soil, beside open water.

    (1 − α) S + ε (L − σ T⁴) = ρ cp (T − T_air)/r_a + ρ Lv (q_s(T) − q)/(r_a + r_s) + Λ (T − T_soil)

It is a plain form of ECMWF's scheme: Viterbo and Beljaars (1995), "An improved land surface
parameterization scheme in the ECMWF model and its validation". The soil's water does not change.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.fv.conditions import CONDITIONS, Condition, PatchState, Rule
from gea_foam.physics.land_cover import COVERS
from gea_foam.physics.moist_air import (
    MoistGas,
    heat_capacity,
    latent_heat,
    saturated_vapour,
    saturation_growth,
    vapour_factor,
)
from gea_foam.physics.process import SourceTerm
from gea_foam.physics.radiation.model import STEFAN_BOLTZMANN

SOIL_LAYERS = np.array([0.01, 0.02, 0.04, 0.08, 0.16, 0.32])
"""Their depths, m. No heat passes below the last."""
BARE_RESISTANCE = 50.0
"""s/m, of wet soil."""
WATER = COVERS["water"]
LAPSE_RATE = 0.0065
"""K/m, at which the soil starts colder on high ground."""


class Ground(NamedTuple):
    """A value for each face. All but `water` and its temperature are of the land beside it."""

    water: Floats
    """Its share of the face."""
    water_temperature: Floats
    albedo: Floats
    emissivity: Floats
    plants: Floats
    leaf_area: Floats
    least_resistance: Floats
    resistance: Floats
    """NaN unless it is given outright."""
    skin_conductance: Floats
    wetness: Floats
    soil_capacity: Floats
    soil_conductivity: Floats
    soil_temperature: Floats
    """At the start. NaN, here and for the water, leaves it to the air."""

    def with_water(self, land: Floats, water: Floats | float) -> Floats:
        return land + self.water * (water - land)


@dataclass(frozen=True)
class Land(SourceTerm):
    """A case's land, which `solver.weather.land` runs."""

    maps: Mapping[str, Callable[[Floats], Floats]]
    """Each part of `Ground`, and `z0` and `z0h` of the whole face, under given points."""

    def under(self, points: Floats) -> Ground:
        return Ground(*(self.maps[name](points) for name in Ground._fields))


@CONDITIONS.register("landSurface")
@dataclass(frozen=True)
class LandSurface(Condition):
    """The ground of constant/landProperties. For U it is moninObukhov, with the cover's z0."""

    impermeable = True

    def rule(self, patch: PatchState) -> Rule:
        raise InputError("landSurface is for U, θ or T, and qv, with a constant/landProperties")


class Weather(NamedTuple):
    """What the ground is exposed to, on each face."""

    shortwave: Floats
    longwave: Floats
    temperature: Floats
    """That of the lowest air, were it brought to the ground."""
    vapour: Floats
    pressure: Floats
    rho: Floats
    transfer: Floats
    """1/r_a, m/s"""


class Balance(NamedTuple):
    temperature: Floats
    net_radiation: Floats
    sensible: Floats
    latent: Floats
    into_ground: Floats
    """W/m². The first is the sum of the other three."""


def advance(gas: MoistGas, ground: Ground, air: Weather, soil: Floats, dt: float) -> Balance:
    """The means over land and water in a step. `soil`, by face and layer, is changed in place."""
    # From the bottom up, each layer's new T is `level` + `follows` × that of the layer above.
    gaps = (SOIL_LAYERS[1:] + SOIL_LAYERS[:-1]) / 2
    ties = [ground.skin_conductance, *(ground.soil_conductivity / gap for gap in gaps)]
    level, follows = np.zeros((2, len(SOIL_LAYERS), len(soil)))
    conductance = pull = np.zeros(len(soil))
    for k in reversed(range(len(SOIL_LAYERS))):
        inertia = ground.soil_capacity * SOIL_LAYERS[k] / dt
        whole = inertia + conductance + ties[k]
        level[k], follows[k] = (inertia * soil[:, k] + pull) / whole, ties[k] / whole
        conductance, pull = ties[k] * (1 - follows[k]), ties[k] * level[k]

    def skin(vapour_transfer: Floats) -> Balance:
        t = air.temperature
        for _ in range(30):  # Newton's method, on a function that is concave
            found, slope = _balance(
                gas, air, (ground.albedo, ground.emissivity), t, vapour_transfer
            )
            change = (found.into_ground - (conductance * t - pull)) / (slope + conductance)
            if not np.abs(change).max() > 1e-9:
                break
            t = t + np.minimum(change, 20.0)
        return found

    land = skin(transfer := _vapour_transfer(ground, air))
    if (has_dew := saturated_vapour(gas, land.temperature, air.pressure) < air.vapour).any():
        land = skin(np.where(has_dew, air.transfer, transfer))
    above = land.temperature
    for k in range(len(SOIL_LAYERS)):
        soil[:, k] = above = level[k] + follows[k] * above
    if not ground.water.any():
        return land
    surface = WATER.albedo, WATER.emissivity
    water = _balance(gas, air, surface, ground.water_temperature, air.transfer)[0]
    return Balance(*map(ground.with_water, land, water))


def _vapour_transfer(ground: Ground, air: Weather) -> Floats:
    """1/(r_a + r_s), over plants and bare soil. Leaves close in the dark."""
    sun = air.shortwave / 250
    opening = np.minimum((sun + 0.05) / (0.81 * (1 + sun)), 1.0)
    leaves = ground.leaf_area * opening * ground.wetness / ground.least_resistance
    bare, given = ground.wetness / BARE_RESISTANCE, 1 / np.maximum(ground.resistance, 1e-9)
    leaves, bare, given = (air.transfer * g / (air.transfer + g) for g in (leaves, bare, given))
    return np.where(np.isnan(given), bare + ground.plants * (leaves - bare), given)


def _balance(
    gas: MoistGas,
    air: Weather,
    surface: tuple[Floats | float, Floats | float],
    t: Floats,
    vapour_transfer: Floats,
) -> tuple[Balance, Floats]:
    """At the temperature `t`; and how much less is left for the ground for each kelvin more."""
    albedo, emissivity = surface
    emitted, saturated = STEFAN_BOLTZMANN * t**4, saturated_vapour(gas, t, air.pressure)
    net = (1 - albedo) * air.shortwave + emissivity * (air.longwave - emitted)
    heating = air.rho * heat_capacity(gas, air.vapour, 0.0) * air.transfer
    drying = air.rho * latent_heat(gas, air.temperature) * vapour_transfer
    sensible, latent = heating * (t - air.temperature), drying * (saturated - air.vapour)
    growth = saturated * vapour_factor(gas, saturated) * saturation_growth(t)
    slope = 4 * emissivity * emitted / t + heating + drying * growth
    return Balance(t, net, sensible, latent, net - sensible - latent), slope
