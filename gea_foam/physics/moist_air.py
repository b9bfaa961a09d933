"""Air with vapour, liquid water and ice. Water is in kg per kg of dry air.

The formulae take arrays, and in compiled code plain numbers.
"""

from typing import Any, NamedTuple

import numpy as np

from gea_foam.jit.kernels import inline
from gea_foam.physics.gas import REFERENCE_PRESSURE

MELTING_POINT = 273.15
MOST_WATER = 0.06
"""kg/kg: more than any air on Earth holds."""
C_ICE, FUSION = 2106.0, 3.33e5
"""The heat capacity of ice, J/(kg K), and the latent heat of fusion at the melting point, J/kg."""
_BOLTON_PRESSURE, _BOLTON_FACTOR, _BOLTON_POLE = 611.2, 17.67, 29.65


class MoistGas(NamedTuple):
    """In J/(kg K), but for the latent heat at the melting point, in J/kg."""

    r: float
    cp: float
    r_vapour: float = 461.0
    cp_vapour: float = 1885.0
    c_liquid: float = 4186.0
    latent_heat: float = 2.5e6


@inline
def saturation_pressure(temperature: Any) -> Any:
    """Over liquid water, in Pa: Bolton (1980), equation 10."""
    warmth = (temperature - MELTING_POINT) / (temperature - _BOLTON_POLE)
    return _BOLTON_PRESSURE * np.exp(_BOLTON_FACTOR * warmth)


@inline
def ice_share(gas: MoistGas, temperature: Any) -> Any:
    """The saturation pressure over ice, over that over water; 1 above the melting point.

    It is Clausius and Clapeyron's equation, integrated with `fusion_heat`.
    """
    cold, change = np.minimum(temperature, MELTING_POINT), gas.c_liquid - C_ICE
    heat = (FUSION - change * MELTING_POINT) * (1 / MELTING_POINT - 1 / cold)
    return np.exp((heat + change * np.log(cold / MELTING_POINT)) / gas.r_vapour)


@inline
def is_far_from_saturation(
    gas: MoistGas, temperature: float, pressure: float, vapour: float
) -> bool:
    """A quick test, by exp(x) ≥ (1 + x/64)⁶⁴, which may miss dry air but never passes wet air."""
    warmth = (temperature - MELTING_POINT) / (temperature - _BOLTON_POLE)
    least = max(1.0 + warmth * (_BOLTON_FACTOR / 64), 0.0)
    for _ in range(6):
        least *= least
    return (vapour + 1e-9) * gas.r_vapour * pressure < 0.99 * gas.r * _BOLTON_PRESSURE * least


@inline
def saturation_growth(temperature: Any) -> Any:
    """d(ln e_s)/dT"""
    distance = temperature - _BOLTON_POLE
    return _BOLTON_FACTOR * (MELTING_POINT - _BOLTON_POLE) / (distance * distance)


@inline
def mixing_ratio(gas: MoistGas, vapour_pressure: Any, pressure: Any) -> Any:
    """Where water would boil, as it does high above the stratosphere, this is merely huge."""
    dry_pressure = np.maximum(pressure - vapour_pressure, 1e-6 * pressure)
    return gas.r * vapour_pressure / (gas.r_vapour * dry_pressure)


@inline
def saturated_vapour(gas: MoistGas, temperature: Any, pressure: Any) -> Any:
    return mixing_ratio(gas, saturation_pressure(temperature), pressure)


@inline
def vapour_factor(gas: MoistGas, vapour: Any) -> Any:
    """1 + q_v/ε: the pressure over that of the dry air alone."""
    return 1.0 + vapour * (gas.r_vapour / gas.r)


@inline
def latent_heat(gas: MoistGas, temperature: Any) -> Any:
    return gas.latent_heat - (gas.c_liquid - gas.cp_vapour) * (temperature - MELTING_POINT)


@inline
def fusion_heat(gas: MoistGas, temperature: Any) -> Any:
    return FUSION + (gas.c_liquid - C_ICE) * (temperature - MELTING_POINT)


@inline
def as_liquid(gas: MoistGas, liquid: Any, ice: Any) -> Any:
    """The liquid that has the heat capacity of both."""
    return liquid + ice * (C_ICE / gas.c_liquid)


@inline
def heat_capacity(gas: MoistGas, vapour: Any, liquid: Any) -> Any:
    """At constant pressure, of a kg of dry air and its water."""
    return gas.cp + gas.cp_vapour * vapour + gas.c_liquid * liquid


@inline
def latent_warming(gas: MoistGas, temperature: Any, vapour: Any, liquid: Any, amount: Any) -> Any:
    """The rise of T as `amount` condenses at constant pressure. It keeps the enthalpy exactly."""
    capacity = heat_capacity(gas, vapour - amount, liquid + amount)
    return latent_heat(gas, temperature) * amount / capacity


@inline
def freezing_warming(
    gas: MoistGas, temperature: Any, water: tuple[Any, Any, Any], gains: tuple[Any, Any]
) -> Any:
    """The same for air with vapour, liquid and ice, as the liquid and the ice gain these."""
    (vapour, liquid, ice), condensed = water, gains[0] + gains[1]
    held = as_liquid(gas, liquid + gains[0], ice + gains[1])
    heat = latent_heat(gas, temperature) * condensed + fusion_heat(gas, temperature) * gains[1]
    return heat / heat_capacity(gas, vapour - condensed, held)


def internal_energy(
    gas: MoistGas, temperature: Any, vapour: Any, liquid: Any, ice: Any = 0.0
) -> Any:
    """Per kg of the air and its water."""
    sensible = (heat_capacity(gas, 0.0, vapour + liquid + ice) - gas.r) * temperature
    latent = vapour * (latent_heat(gas, temperature) - gas.r_vapour * temperature)
    return (sensible + latent - ice * fusion_heat(gas, temperature)) / (1 + vapour + liquid + ice)


def density_theta(gas: MoistGas, theta: Any, vapour: Any, total: Any) -> Any:
    """The θ of dry air that has the same density."""
    return theta * vapour_factor(gas, vapour) / (1 + total)


def relative_humidity(gas: MoistGas, temperature: Any, pressure: Any, vapour: Any) -> Any:
    """The vapour's pressure over that at saturation."""
    return pressure * vapour / (gas.r / gas.r_vapour + vapour) / saturation_pressure(temperature)


def relative_humidity_over_ice(gas: MoistGas, temperature: Any, pressure: Any, vapour: Any) -> Any:
    """Above the melting point, that over water."""
    return relative_humidity(gas, temperature, pressure, vapour) / ice_share(gas, temperature)


def equivalent_theta(
    gas: MoistGas, temperature: Any, pressure: Any, vapour: Any, total: Any
) -> Any:
    """θe, which reversible ascent keeps: Emanuel (1994), Atmospheric Convection, 4.5.11."""
    capacity = heat_capacity(gas, 0.0, total)
    dry_pressure = pressure / vapour_factor(gas, vapour)
    humidity = np.maximum(relative_humidity(gas, temperature, pressure, vapour), 1e-300)
    entropy = vapour * (
        latent_heat(gas, temperature) / temperature - gas.r_vapour * np.log(humidity)
    )
    entropy -= gas.r * np.log(dry_pressure / REFERENCE_PRESSURE)
    return temperature * np.exp(entropy / capacity)
