"""WSM6: one moment each of cloud, rain, ice crystals, snow and graupel.

HL is Hong and Lim (2006), "The WRF single-moment 6-class microphysics scheme (WSM6)". HDC is Hong,
Dudhia and Chen (2004), "A revised approach to ice microphysical processes for the bulk
parameterization of clouds and precipitation". Each rate is cited by the symbol of its equation
there. Snow and graupel fall and rime together, as in Dudhia, Hong and Lim (2008), "A new method for
representing mixed-phase particle fall speeds in bulk microphysics parameterizations".

Rain, snow and graupel have N0 exp(−λD) particles of the diameter D, which fall at a D^b. All
amounts below are a rate times the step, in kg per kg of dry air.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.foamfile.schema import keyword
from gea_foam.jit.kernels import inline
from gea_foam.physics.microphysics import (
    ICE_ECHO,
    MICROPHYSICS,
    TRACE,
    Microphysics,
    Parcel,
    condensation,
)
from gea_foam.physics.moist_air import (
    FUSION,
    MELTING_POINT,
    freezing_warming,
    fusion_heat,
    ice_share,
    is_far_from_saturation,
    latent_heat,
    mixing_ratio,
    saturation_pressure,
)

LONGEST_STEP = 120.0
"""s. A longer one is split."""
FEW = 1e-9
"""kg/kg: less rain, snow or graupel collects nothing."""
WATER_DENSITY, REFERENCE_AIR = 1000.0, 1.28
"""kg/m³"""
DROPLETS = 3e8
"""In a cubic metre of cloud."""
HOMOGENEOUS = 40.0
"""The supercooling, K, at which all cloud freezes."""
BIGG_RATE, BIGG_GROWTH = 100.0, 0.66
"""A drop freezes at 100 (exp(0.66 ΔT) − 1) per cubic metre and second: Bigg (1953)."""
LARGEST_CRYSTAL = 500e-6
"""m"""
LIGHT = 1e-4
"""kg/kg: what freezes out of less rain than this is snow, and not graupel."""


class Particles(NamedTuple):
    intercept: float
    """N0, 1/m⁴"""
    density: float
    b: float
    smallest: float
    """The least 1/λ, m."""
    mean_fall: float
    """The speed of their mass is this times λ^−b."""
    sweep: float
    """They sweep out this times N0 λ^−(3 + b) of the air each second."""
    still: float
    ventilated: float
    """The two parts of their capacitance for heat and vapour."""


def _particles(
    size: tuple[float, float, float], a: float, b: float, ventilation: tuple[float, float]
) -> Particles:
    intercept, density, most_slope = size
    fall, sweep = a * math.gamma(4 + b) / 6, math.pi / 4 * a * math.gamma(3 + b)
    ventilated = ventilation[1] * math.sqrt(a) * math.gamma((5 + b) / 2)
    return Particles(intercept, density, b, 1 / most_slope, fall, sweep, ventilation[0], ventilated)


_SPHERES, _PLATES = (2 * math.pi * 0.78, 2 * math.pi * 0.31), (4 * 0.65, 4 * 0.44)
RAIN = _particles((8e6, WATER_DENSITY, 8e4), 841.9, 0.8, _SPHERES)
SNOW = _particles((2e6, 100.0, 1e5), 11.72, 0.41, _PLATES)
GRAUPEL = _particles((4e6, 500.0, 6e4), 330.0, 0.8, _SPHERES)
HAIL = _particles((4e4, 700.0, 2e4), 285.0, 0.8, _SPHERES)
SNOW_GROWTH, MOST_SNOW = 0.12, 1e11
"""Snow's N0 grows as exp(0.12 ΔT), up to this: HDC, N0S."""

_THRESHOLD = 4 / 3 * math.pi * WATER_DENSITY * 8e-6**3 * DROPLETS / REFERENCE_AIR
"""kg/kg: the cloud whose droplets have a radius of 8 µm."""
_COALESCENCE = (
    0.104 * 9.8 * 0.55 * REFERENCE_AIR ** (4 / 3) / (DROPLETS * WATER_DENSITY) ** (1 / 3) / 1.718e-5
)
"""Tripoli and Cotton's factor, with an efficiency of 0.55 and the air's viscosity."""
_SIXTH_MOMENT = math.gamma(6 + RAIN.b) / math.gamma(4 + RAIN.b) * 6
"""Of the raindrops' fall, over `mean_fall`."""


class Spectrum(NamedTuple):
    """One kind of particle in one cell."""

    q: float
    intercept: float
    size: float
    """1/λ, m"""
    size_to_b: float
    speed: float


class Crystals(NamedTuple):
    number: float
    """1/m³"""
    diameter: float
    speed: float


class Diffusion(NamedTuple):
    """How the air carries heat and vapour to a particle."""

    conductivity: float
    ventilation: float
    over_water: float
    over_ice: float
    """The supersaturation, over the resistance to a particle's growth."""


@inline
def _spectrum(kind: Particles, intercept: float, q: float, rho: float) -> Spectrum:
    if q <= TRACE:
        return Spectrum(q, intercept, 0.0, 0.0, 0.0)
    size = math.sqrt(math.sqrt(rho * q / (math.pi * kind.density * intercept)))
    size = max(size, kind.smallest)
    size_to_b = math.exp(kind.b * math.log(size))
    speed = kind.mean_fall * size_to_b * math.sqrt(REFERENCE_AIR / rho)
    return Spectrum(q, intercept, size, size_to_b, speed)


@inline
def _spectra(air: Parcel, dense: Particles) -> tuple[Spectrum, Spectrum, Spectrum]:
    _, rain, _, snow, graupel = air.fields
    flakes, cold = SNOW.intercept, MELTING_POINT - air.temperature
    if snow > TRACE and cold > 0.0:
        flakes = min(flakes * math.exp(SNOW_GROWTH * cold), MOST_SNOW)
    return (
        _spectrum(RAIN, RAIN.intercept, rain, air.rho),
        _spectrum(SNOW, flakes, snow, air.rho),
        _spectrum(dense, dense.intercept, graupel, air.rho),
    )


@inline
def _crystals(q: float, rho: float) -> Crystals:
    """HDC, equations 5a to 5c."""
    if q <= TRACE:
        return Crystals(1e3, 0.0, 0.0)
    root = math.sqrt(rho * q)
    number = min(max(5.38e7 * root * math.sqrt(root), 1e3), 1e6)
    diameter = min(11.9 * root / math.sqrt(number), LARGEST_CRYSTAL)
    return Crystals(number, diameter, 1.49e4 * math.exp(1.31 * math.log(diameter)))


@inline
def _by_mass(snow: Spectrum, of_snow: float, graupel: Spectrum, of_graupel: float) -> float:
    return (snow.q * of_snow + graupel.q * of_graupel) / max(snow.q + graupel.q, TRACE)


@inline
def _diffusion(air: Parcel, over_water: float, over_ice: float) -> Diffusion:
    """HL's A and B, and their ventilation, given the vapour that saturates the air."""
    t, gas = air.temperature, air.gas
    viscosity = 1.496e-6 * t * math.sqrt(t) / (t + 120.0)
    conductivity, kinematic = 1.414e3 * viscosity, viscosity / air.rho
    diffusivity = 8.794e-5 * math.exp(1.81 * math.log(t)) / air.pressure
    schmidt = math.exp(math.log(kinematic / diffusivity) / 3)
    ventilation = schmidt * math.sqrt(math.sqrt(REFERENCE_AIR / air.rho) / kinematic)
    thermal, boiling = air.rho / (conductivity * gas.r_vapour * t * t), latent_heat(gas, t)
    subliming = boiling + fusion_heat(gas, t)
    return Diffusion(
        conductivity,
        ventilation,
        (air.vapour / over_water - 1.0) / (thermal * boiling**2 + 1 / (over_water * diffusivity)),
        (air.vapour / over_ice - 1.0) / (thermal * subliming**2 + 1 / (over_ice * diffusivity)),
    )


@inline
def _capacitance(kind: Particles, of: Spectrum, diffusion: Diffusion) -> float:
    moving = kind.ventilated * diffusion.ventilation * math.sqrt(of.size * of.size_to_b)
    return of.intercept * of.size * of.size * (kind.still + moving)


@inline
def _swept(kind: Particles, of: Spectrum) -> float:
    """The share of the air that they sweep out in a second."""
    return kind.sweep / kind.mean_fall * of.speed * of.intercept * of.size**3 * (of.q > FEW)


@inline
def _damping(collector: float, collected: float) -> float:
    """Few particles collect less than their spectrum says."""
    return min(collector / max(collected, TRACE), 1.0) ** 2


@inline
def _meets_crystals(of: Spectrum, speed: float, crystals: Crystals) -> float:
    """The share of the crystals that they meet in a second."""
    area = 2 * of.size**2 + 2 * crystals.diameter * of.size + crystals.diameter**2
    return math.pi / 4 * of.intercept * of.size * area * abs(speed - crystals.speed) * (of.q > FEW)


@inline
def _collected(mass: Spectrum, density: float, by: Spectrum, sweep: float) -> float:
    """Of one spectrum by another. `sweep` is their relative speed times the step, over ρ."""
    if min(mass.q, by.q) <= FEW:
        return 0.0
    moments = mass.size**4 * by.size * (5 * mass.size**2 + 2 * mass.size * by.size + by.size**2 / 2)
    amount = math.pi**2 * mass.intercept * by.intercept * density * moments * sweep
    return min(amount * _damping(by.q, mass.q), mass.q)


@inline
def _share(held: float, wanted: float) -> float:
    """All the sinks of a field are scaled together."""
    return max(held, 0.0) / wanted if wanted > max(held, 0.0) else 1.0


@inline
def _deposited(amount: float, held: float, excess: float, taken: float) -> float:
    """At most half the `excess` over saturation, and none of it that others have `taken`."""
    if abs(taken) >= abs(excess):
        return 0.0
    if excess < 0.0:
        return min(max(amount, excess / 2, excess - taken, -held), 0.0)
    return max(min(amount, excess / 2, excess - taken), 0.0)


@inline
def _changed(air: Parcel, fields: tuple[float, float, float, float, float]) -> Parcel:
    """With these fields, and the vapour and the temperature that follow."""
    liquid, ice = fields[0] + fields[1], fields[2] + fields[3] + fields[4]
    gains = liquid - air.liquid, ice - air.ice
    warming = freezing_warming(air.gas, air.temperature, (air.vapour, air.liquid, air.ice), gains)
    vapour, t = air.vapour - gains[0] - gains[1], air.temperature + warming
    return Parcel(t, air.pressure, air.rho, vapour, liquid, fields, air.gas, ice)


@inline
def _melt(air: Parcel, dense: Particles, diffusion: Diffusion, dt: float) -> Parcel:
    """HL's Psmlt and Pgmlt, by conduction from the air; and Pimlt, of all crystals at once."""
    cloud, rain, ice, _, _ = air.fields
    _, snow, graupel = _spectra(air, dense)
    heat = diffusion.conductivity * (air.temperature - MELTING_POINT) * dt / air.rho
    melting = heat / FUSION
    of_snow = min(melting * math.pi / 2 * _capacitance(SNOW, snow, diffusion), snow.q)
    of_graupel = min(melting * _capacitance(dense, graupel, diffusion), graupel.q)
    rain += of_snow + of_graupel
    return _changed(air, (cloud + ice, rain, 0.0, snow.q - of_snow, graupel.q - of_graupel))


@inline
def _freeze(air: Parcel, dt: float) -> Parcel:
    """HL's Pihmf and Pihtf, of cloud into crystals; and Pgfrz, of rain into graupel."""
    cloud, rain, ice, snow, graupel = air.fields
    cold = MELTING_POINT - air.temperature
    chance = BIGG_RATE * (math.exp(BIGG_GROWTH * min(cold, 50.0)) - 1.0) * dt
    of_cloud = min(chance * air.rho * cloud / (WATER_DENSITY * DROPLETS), 1.0) * cloud
    of_cloud = cloud if cold > HOMOGENEOUS else of_cloud
    size = _spectrum(RAIN, RAIN.intercept, rain, air.rho).size
    volumes = 20 * math.pi**2 * RAIN.intercept * size**7
    of_rain = min(chance * volumes * WATER_DENSITY / air.rho, rain)
    return _changed(
        air, (cloud - of_cloud, rain - of_rain, ice + of_cloud, snow, graupel + of_rain)
    )


class Collisions(NamedTuple):
    """What happens at any temperature."""

    cloud_to_rain: float
    riming: float
    """Of cloud, on snow and again on graupel."""
    rain_on_snow: float
    rain_on_graupel: float
    rain_from_vapour: float


@inline
def _collisions(
    air: Parcel,
    dense: Particles,
    spectra: tuple[Spectrum, Spectrum, Spectrum],
    vapour: tuple[Diffusion, float],
    dt: float,
) -> Collisions:
    cloud, (rain, snow, graupel), (diffusion, excess) = air.fields[0], spectra, vapour
    # HL's Praut and Pracw
    to_rain = _COALESCENCE * cloud ** (7 / 3) * dt if cloud > _THRESHOLD else 0.0
    to_rain += min(_swept(RAIN, rain) * dt, 1.0) * cloud
    # Psacw and Pgacw, of which both kinds take the mean
    on_snow = min(_swept(SNOW, snow) * _damping(snow.q, cloud) * dt, 1.0)
    on_graupel = min(_swept(dense, graupel) * _damping(graupel.q, cloud) * dt, 1.0)
    riming = _by_mass(snow, on_snow, graupel, on_graupel) * cloud
    share = _share(cloud, to_rain + 2 * riming)
    # Psacr, Pgacr and Prevp
    sweep = abs(_by_mass(snow, snow.speed, graupel, graupel.speed) - rain.speed) * dt / air.rho
    growth = diffusion.over_water * _capacitance(RAIN, rain, diffusion) * dt
    return Collisions(
        share * to_rain,
        share * riming,
        _collected(rain, WATER_DENSITY, snow, sweep),
        _collected(rain, WATER_DENSITY, graupel, sweep),
        _deposited(growth, rain.q, excess, 0.0),
    )


@inline
def _above_freezing(
    air: Parcel,
    dense: Particles,
    spectra: tuple[Spectrum, Spectrum, Spectrum],
    known: tuple[Diffusion, Collisions],
    dt: float,
) -> Parcel:
    """What snow and graupel collect is shed as rain."""
    (cloud, _, ice, _, _), (rain, snow, graupel), (diffusion, met) = air.fields, spectra, known
    # HL's Pseml and Pgeml: the collected water's heat melts more. Psevp and Pgevp.
    warmth = air.gas.c_liquid * (air.temperature - MELTING_POINT) / FUSION
    drying = -min(diffusion.over_water, 0.0) * dt
    snow_melts = warmth * (met.riming + met.rain_on_snow)
    snow_loses = snow_melts + drying * _capacitance(SNOW, snow, diffusion)
    graupel_melts = warmth * (met.riming + met.rain_on_graupel)
    graupel_loses = graupel_melts + drying * _capacitance(dense, graupel, diffusion)
    of_snow, of_graupel = _share(snow.q, snow_loses), _share(graupel.q, graupel_loses)
    shed = met.cloud_to_rain + 2 * met.riming
    gained = shed + met.rain_from_vapour + of_snow * snow_melts + of_graupel * graupel_melts
    left = snow.q - of_snow * snow_loses, graupel.q - of_graupel * graupel_loses
    return _changed(air, (cloud - shed, rain.q + gained, ice, left[0], left[1]))


@inline
def _below_freezing(
    air: Parcel,
    dense: Particles,
    spectra: tuple[Spectrum, Spectrum, Spectrum],
    known: tuple[Diffusion, Collisions, float],
    dt: float,
) -> Parcel:
    (cloud, _, ice, _, _), (rain, snow, graupel) = air.fields, spectra
    diffusion, met, excess = known
    cold, crystals = MELTING_POINT - air.temperature, _crystals(ice, air.rho)
    together = _by_mass(snow, snow.speed, graupel, graupel.speed)

    # HL's Praci, Piacr, Psaci, Pgaci and Pracs
    on_rain = rain_on_ice = on_snow = on_graupel = 0.0
    if ice > TRACE:
        on_rain = _meets_crystals(rain, rain.speed, crystals) * _damping(rain.q, ice)
        on_rain = min(on_rain * dt, 1.0) * ice
        rain_on_ice = math.pi / 24 * _SIXTH_MOMENT * rain.speed * rain.size**2 * crystals.number
        rain_on_ice = min(rain_on_ice * _damping(ice, rain.q) * dt, 1.0) * rain.q * (rain.q > FEW)
        sticking = math.exp(-0.07 * cold) * dt
        on_snow = min(sticking * _meets_crystals(snow, together, crystals), 1.0) * ice
        on_graupel = min(sticking * _meets_crystals(graupel, together, crystals), 1.0) * ice
    is_light = max(rain.q, snow.q) < LIGHT
    sweep = 0.0 if is_light else abs(rain.speed - together) * dt / air.rho
    snow_on_rain = _collected(snow, SNOW.density, rain, sweep)

    # HDC's Pisd, and HL's Psdep and Pgdep, each from what the others have left
    growth, taken = diffusion.over_ice * dt, met.rain_from_vapour
    ice_grows = _deposited(growth * 4 * crystals.diameter * crystals.number, ice, excess, taken)
    taken += ice_grows
    snow_grows = _deposited(growth * _capacitance(SNOW, snow, diffusion), snow.q, excess, taken)
    taken += snow_grows
    graupel_grows = growth * _capacitance(dense, graupel, diffusion)
    graupel_grows = _deposited(graupel_grows, graupel.q, excess, taken)
    taken += graupel_grows

    # HDC's Pgen, from 1000 exp(0.1 ΔT) nuclei, and their Paut of ice; HL's Pgaut
    born = 0.0
    if excess > max(taken, 0.0):
        content = 4.92e-11 * 1e3**1.33 * math.exp(0.133 * cold)
        born = min(max(content / air.rho - ice, 0.0), excess - max(taken, 0.0))
    to_snow = max(ice - 2.08e22 * LARGEST_CRYSTAL**8 / air.rho, 0.0)
    to_graupel = 1e-3 * math.exp(-0.09 * cold) * (snow.q - 6e-4) * dt if snow.q > 6e-4 else 0.0

    ice_loses = to_snow + on_rain + on_snow + on_graupel
    rain_loses = rain_on_ice + met.rain_on_snow + met.rain_on_graupel
    snow_loses = to_graupel + snow_on_rain
    ice_has, ice_dries = ice + max(ice_grows, 0.0) + born, max(-ice_grows, 0.0)
    rain_has = rain.q + max(met.rain_from_vapour, 0.0) + met.cloud_to_rain
    rain_dries = max(-met.rain_from_vapour, 0.0)
    of_ice = _share(ice_has, ice_loses + ice_dries)
    of_rain = _share(rain_has, rain_loses + rain_dries)
    frozen = of_ice * on_rain + of_rain * rain_on_ice
    as_snow = frozen * (rain.q < LIGHT) + of_rain * met.rain_on_snow * is_light
    snow_gains = of_ice * (to_snow + on_snow) + as_snow
    snow_has = snow.q + max(snow_grows, 0.0) + met.riming + snow_gains
    snow_dries = max(-snow_grows, 0.0)
    of_snow = _share(snow_has, snow_loses + snow_dries)
    graupel_gains = of_ice * ice_loses + of_rain * rain_loses - snow_gains + of_snow * snow_loses
    fields = (
        cloud - met.cloud_to_rain - 2 * met.riming,
        rain_has - of_rain * (rain_loses + rain_dries),
        ice_has - of_ice * (ice_loses + ice_dries),
        snow_has - of_snow * (snow_loses + snow_dries),
        graupel.q + graupel_grows + met.riming + graupel_gains,
    )
    return _changed(air, fields)


@inline
def _without_traces(air: Parcel) -> Parcel:
    """They evaporate, so that the air around a storm costs no time."""
    cloud, rain, ice, snow, graupel = air.fields
    kept = rain * (rain > TRACE), ice * (ice > TRACE), snow * (snow > TRACE)
    return _changed(air, (cloud, kept[0], kept[1], kept[2], graupel * (graupel > TRACE)))


@inline
def _advance(air: Parcel, dense: Particles, dt: float) -> Parcel:
    gas, t = air.gas, air.temperature
    saturated = saturation_pressure(t)
    over_water = mixing_ratio(gas, saturated, air.pressure)
    over_ice = mixing_ratio(gas, saturated * ice_share(gas, t), air.pressure)
    if air.liquid + air.ice > TRACE or air.vapour > over_ice:
        diffusion = _diffusion(air, over_water, over_ice)
        if t > MELTING_POINT and air.ice > 0.0:
            air = _melt(air, dense, diffusion, dt)
        elif t < MELTING_POINT and air.liquid > TRACE:
            air = _freeze(air, dt)
        spectra = _spectra(air, dense)
        met = _collisions(air, dense, spectra, (diffusion, air.vapour - over_water), dt)
        if air.temperature > MELTING_POINT:
            air = _above_freezing(air, dense, spectra, (diffusion, met), dt)
        else:
            air = _below_freezing(air, dense, spectra, (diffusion, met, air.vapour - over_ice), dt)
    air = _without_traces(air)
    cloud, rain, ice, snow, graupel = air.fields
    cloud = max(cloud, 0.0)
    return _changed(air, (cloud + condensation(air, cloud), rain, ice, snow, graupel))


@MICROPHYSICS.register("wsm6")
@dataclass(frozen=True)
class Wsm6(Microphysics):
    """Cloud, rain, ice crystals, snow and graupel: the scheme of Hong and Lim (2006)."""

    liquids, ices, falling = ("qc", "qr"), ("qi", "qs", "qg"), ("qr", "qi", "qs", "qg")

    hail: bool = keyword(doc="Make `qg` hail: fewer, denser and faster stones.", default=False)

    def convert(self, air: Parcel, dt: float) -> tuple[float, ...]:
        if air.liquid + air.ice <= TRACE and _is_dry(air):
            return 0.0, 0.0, 0.0, 0.0, 0.0
        steps = math.ceil(dt / LONGEST_STEP)
        for _ in range(steps):
            air = _advance(air, HAIL if self.hail else GRAUPEL, dt / steps)
        return air.fields

    def fall_speeds(self, air: Parcel) -> tuple[float, ...]:
        rain, snow, graupel = _spectra(air, HAIL if self.hail else GRAUPEL)
        together = _by_mass(snow, snow.speed, graupel, graupel.speed)
        return rain.speed, _crystals(air.fields[2], air.rho).speed, together, together

    def echo(self, contents: Mapping[str, Floats], temperature: Floats) -> Floats:
        """The sixth moment of each spectrum, melted. Wet ice reflects as water does."""
        cold = np.maximum(MELTING_POINT - temperature, 0.0)
        flakes = np.minimum(SNOW.intercept * np.exp(SNOW_GROWTH * cold), MOST_SNOW)
        dense, frozen = HAIL if self.hail else GRAUPEL, np.where(cold > 0, ICE_ECHO, 1.0)
        total = np.zeros(temperature.shape)
        for name, kind, intercept, factor in (
            ("qr", RAIN, RAIN.intercept, 1.0),
            ("qs", SNOW, flakes, frozen),
            ("qg", dense, dense.intercept, frozen),
        ):
            size = (contents[name] / (math.pi * kind.density * intercept)) ** 0.25
            sixth = 720 * intercept * size**7
            total += 1e18 * factor * (kind.density / WATER_DENSITY) ** 2 * sixth
        return total


@inline
def _is_dry(air: Parcel) -> bool:
    """A quick test for air in which nothing forms. Each kelvin of cold brings saturation over ice
    under 1.1% nearer."""
    nearer = 1.0 + 0.011 / 8 * max(MELTING_POINT - air.temperature, 0.0)
    return is_far_from_saturation(air.gas, air.temperature, air.pressure, air.vapour * nearer**8)
