"""What turns vapour, cloud, rain and ice into one another, by the names of `moistureProperties`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.foamfile.schema import keyword, non_negative
from gea_foam.jit.kernels import inline
from gea_foam.physics.moist_air import (
    MOST_WATER,
    MoistGas,
    as_liquid,
    heat_capacity,
    is_far_from_saturation,
    latent_heat,
    latent_warming,
    saturated_vapour,
    saturation_growth,
    vapour_factor,
)
from gea_foam.registry import Registry

VAPOUR = "qv"
TRACE = 1e-12
"""kg/kg. Transport leaves less than this all around a cloud, and it need cost no time."""
RAIN_ECHO = 3.63e9
"""mm⁶/m³ from 1 kg/m³ of rain in Marshall and Palmer's drops. It grows as the power 1.75."""
ICE_ECHO = 0.224
"""The echo of dry ice over that of its melted drops: Smith (1984)."""
_MOST_ITERATIONS, _CONVERGED = 12, 1e-10
"""Limits of Newton's method. After a correction this small, what is left is round-off."""


def in_kg_per_kg(value: float) -> str | None:
    return None if 0 <= value <= MOST_WATER else f"must be in kg/kg, from 0 to {MOST_WATER:g}"


class Parcel(NamedTuple):
    """The air of one cell. Water is in kg per kg of dry air, and none of it is negative."""

    temperature: float
    pressure: float
    rho: float
    """The density of the dry air, kg/m³."""
    vapour: float
    liquid: float
    """The sum of the scheme's liquids."""
    fields: tuple[float, ...]
    """The scheme's `liquids`, then its `ices`, then its `others`."""
    gas: MoistGas
    ice: float = 0.0
    """The sum of the scheme's ices."""


class Microphysics:
    """A scheme for clouds and rain. Subclasses are dataclasses, whose fields are its keywords.

    The methods are compiled, and see one cell. The solver takes from the vapour what the liquids
    and ices gain, and adds the latent heat, so every scheme conserves water and enthalpy.
    """

    liquids: ClassVar[tuple[str, ...]] = ("qc",)
    """The kinds of liquid water. The first is the cloud, which does not fall."""
    ices: ClassVar[tuple[str, ...]] = ()
    """The kinds of frozen water. The first counts as cloud."""
    others: ClassVar[tuple[str, ...]] = ()
    """Further fields, per kg of dry air, that weigh nothing: numbers of drops, for instance."""
    falling: ClassVar[tuple[str, ...]] = ()
    """Those of any kind that fall."""

    def convert(self, air: Parcel, dt: float) -> tuple[float, ...]:
        """The values of `air.fields` after a step of `dt`."""
        raise NotImplementedError

    def fall_speeds(self, air: Parcel) -> tuple[float, ...]:
        """In m/s, downwards, for each of `falling`."""
        return ()

    def echo(self, contents: Mapping[str, Floats], temperature: Floats) -> Floats:
        """The radar reflectivity in mm⁶/m³, from arrays of each kind of water in kg/m³."""
        rain, snow = (
            sum((contents[name] for name in names if name in self.falling), np.zeros(()))
            for names in (self.liquids, self.ices)
        )
        return RAIN_ECHO * (rain**1.75 + ICE_ECHO * snow**1.75) + np.zeros(temperature.shape)


MICROPHYSICS: Registry[type[Microphysics]] = Registry("microphysics")


@dataclass(frozen=True)
class Moisture:
    """What makes a case moist."""

    gas: MoistGas
    scheme: Microphysics

    @property
    def scalars(self) -> tuple[str, ...]:
        return (*self.water, *self.scheme.others)

    @property
    def water(self) -> tuple[str, ...]:
        return (VAPOUR, *self.scheme.liquids, *self.scheme.ices)

    @property
    def cloud(self) -> str:
        return self.scheme.liquids[0]


@inline
def saturation_ratio(air: Parcel) -> float:
    """The mixing ratio of vapour that would saturate the air at its present temperature."""
    return float(saturated_vapour(air.gas, air.temperature, air.pressure))


@inline
def condensation(air: Parcel, available: float) -> float:
    """The saturation adjustment: the vapour that must condense to leave the air just saturated.

    It is negative where liquid must evaporate, and then takes no more than is `available`.
    """
    gas, amount, temperature = air.gas, 0.0, air.temperature
    if available < TRACE and is_far_from_saturation(gas, temperature, air.pressure, air.vapour):
        return -available
    liquid = as_liquid(gas, air.liquid, air.ice)
    for _ in range(_MOST_ITERATIONS):
        saturated = saturated_vapour(gas, temperature, air.pressure)
        excess = air.vapour - amount - saturated
        slope = saturated * vapour_factor(gas, saturated) * saturation_growth(temperature)
        capacity = heat_capacity(gas, air.vapour - amount, liquid + amount)
        correction = excess / (1.0 + slope * latent_heat(gas, temperature) / capacity)
        amount += correction
        # Saturation is convex in T, so no estimate evaporates more than the answer does.
        if amount <= -available or abs(correction) < _CONVERGED:
            break
        warming = latent_warming(gas, air.temperature, air.vapour, liquid, amount)
        temperature = air.temperature + warming
    return max(amount, -available)


@MICROPHYSICS.register("condensation")
@dataclass(frozen=True)
class Condensation(Microphysics):
    """Cloud forms and evaporates so as to keep the air just saturated. There is no rain."""

    def convert(self, air: Parcel, dt: float) -> tuple[float, ...]:
        (cloud,) = air.fields
        return (cloud + condensation(air, cloud),)


@MICROPHYSICS.register("kessler")
@dataclass(frozen=True)
class Kessler(Microphysics):
    """Kessler's warm rain, with the rates of Klemp and Wilhelmson (1978)."""

    liquids, falling = ("qc", "qr"), ("qr",)

    autoconversion_rate: float = keyword(
        "autoconversionRate",
        "At which cloud beyond the threshold turns into rain, 1/s.",
        1e-3,
        non_negative,
        unit="1/s",
    )
    autoconversion_threshold: float = keyword(
        "autoconversionThreshold", "kg/kg", 1e-3, in_kg_per_kg, unit="1"
    )
    collection_rate: float = keyword(
        "collectionRate",
        "Rain collects cloud at this times qc qr^0.875, 1/s.",
        2.2,
        non_negative,
        unit="1/s",
    )

    def convert(self, air: Parcel, dt: float) -> tuple[float, ...]:
        cloud, rain = air.fields
        growth = self.autoconversion_rate * max(cloud - self.autoconversion_threshold, 0.0)
        if cloud > TRACE and rain > TRACE:
            growth += self.collection_rate * cloud * rain**0.875
        gained = min(growth * dt, cloud)
        cloud -= gained

        evaporated = min(_evaporation(air, rain) * dt, rain) if rain > TRACE else rain
        condensed = condensation(air, cloud + evaporated)
        evaporated = min(evaporated, max(-condensed, 0.0))
        return cloud + evaporated + condensed, rain + gained - evaporated

    def fall_speeds(self, air: Parcel) -> tuple[float, ...]:
        rain = air.fields[1]
        if rain < TRACE:
            return (0.0,)
        # Their equation 2.15 in SI units: 36.34 m/s for a content in g/cm³.
        return (14.34 * (air.rho * rain) ** 0.1346 * math.sqrt(1.15 / air.rho),)


@inline
def _evaporation(air: Parcel, rain: float) -> float:
    saturated = saturation_ratio(air)
    if air.vapour >= saturated:
        return 0.0
    # Klemp and Wilhelmson's 2.14, in SI units: their ventilation is 1.6 + 124.9 (ρ qr)^0.2046.
    content = math.log(air.rho * rain)
    ventilated = (1.6 + 30.3922 * math.exp(0.2046 * content)) * math.exp(0.525 * content)
    resistance = air.rho * (2.03e4 + 9.584e6 / (air.pressure * saturated))
    return ventilated * (1.0 - air.vapour / saturated) / resistance
