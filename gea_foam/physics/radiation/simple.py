"""The radiation models that need no tables."""

from dataclasses import dataclass

import numpy as np

from gea_foam.foamfile.schema import keyword, non_negative
from gea_foam.physics.radiation.model import (
    RADIATION_MODELS,
    AirColumns,
    Radiation,
    RadiativeFluxes,
)

OZONE = 0.3
"""cm at standard pressure."""


@RADIATION_MODELS.register("clearSky")
@dataclass(frozen=True)
class ClearSky(Radiation):
    """The ground's sunshine and longwave under a sky without cloud or dust. The air is not heated.

    Bird and Hulstrom (1981), and Dilley and O'Brien (1998).
    """

    heats_air = False

    def fluxes(self, air: AirColumns) -> RadiativeFluxes:
        pressure, temperature, cos = air.floor_pressure[:, 0], air.temperature[:, 0], air.cos_zenith
        # Over the lid the mixing ratio falls as the cube of the pressure: Smith (1966).
        aloft = air.vapour[:, -1] * air.floor_pressure[:, -1] / (4 * 9.81)
        water = (air.vapour * air.dry_path).sum(axis=1) + aloft
        longwave = 59.38 + 113.7 * (temperature / 273.16) ** 6 + 96.96 * np.sqrt(water / 25)
        # Kasten's air mass, and then the shares that pass the air, its gases, ozone and vapour.
        mass = 1 / (cos + 0.15 * (93.885 - np.degrees(np.arccos(cos))) ** -1.25)
        thick, ozone, vapour = mass * pressure / 101300, mass * OZONE, mass * water / 10
        unscattered = np.minimum(np.exp(-0.0903 * thick**0.84 * (1 + thick - thick**1.01)), 1.0)
        passed = np.exp(-0.0127 * thick**0.26)
        passed *= (
            1
            - 0.1611 * ozone * (1 + 139.48 * ozone) ** -0.3035
            - 0.002715 * ozone / (1 + 0.044 * ozone + 0.0003 * ozone**2)
        )
        passed *= 1 - 2.4959 * vapour / ((1 + 79.034 * vapour) ** 0.6828 + 6.385 * vapour)
        direct = 0.9662 * air.sunshine * cos * passed * unscattered
        scattered = (
            0.79 * air.sunshine * cos * passed * (1 - unscattered) / 2 / (1 - mass + mass**1.02)
        )
        whole = (direct + scattered) / (1 - 0.0685 * air.albedo)
        return RadiativeFluxes(None, direct, whole - direct, longwave)


@RADIATION_MODELS.register("stratocumulus")
@dataclass(frozen=True)
class Stratocumulus(Radiation):
    """The longwave of a cloud deck at night: Stevens and others (2005), equation 3."""

    has_sun, needs_cloud = False, True

    top: float = keyword(
        "F0", "What the cloud's top loses, W/m².", 70.0, non_negative, unit="W/m^2"
    )
    base: float = keyword("F1", "What its base gains, W/m².", 22.0, non_negative, unit="W/m^2")
    absorption: float = keyword("kappa", "Of cloud, m²/kg.", 85.0, non_negative, unit="m^2/kg")
    divergence: float = keyword(
        doc="Of the subsidence whose warming it offsets above the inversion, 1/s.",
        default=3.75e-6,
        unit="1/s",
    )
    inversion: float = keyword(
        "inversionWater", "The total water at the inversion, kg/kg.", 0.008 / 0.992, non_negative
    )

    def fluxes(self, air: AirColumns) -> RadiativeFluxes:
        below = np.zeros(air.floor_heights.shape)
        np.cumsum(self.absorption * air.liquid_path, axis=1, out=below[:, 1:])
        net = self.top * np.exp(below - below[:, -1:]) + self.base * np.exp(-below)
        is_moist = air.vapour + air.liquid_path / air.dry_path > self.inversion
        levels = np.where(
            is_moist.any(axis=1), is_moist.shape[1] - is_moist[:, ::-1].argmax(axis=1), -1
        )
        inversion = np.take_along_axis(air.floor_heights, levels[:, None], axis=1)
        over = np.maximum(air.floor_heights - inversion, 0.0)
        net += 1.13 * 1015 * self.divergence * np.cbrt(over) * (over / 4 + inversion)
        return RadiativeFluxes(net)
