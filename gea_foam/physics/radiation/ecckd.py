"""Gas and cloud optics from ECMWF's tables, and the radiation model that uses them.

Hogan and Matricardi (2022), "A tool for generating fast k-distribution gas-optics models for
weather and climate applications".
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.foamfile.schema import Check, keyword
from gea_foam.physics.radiation import standard_air, two_stream
from gea_foam.physics.radiation.downloads import find_tables
from gea_foam.physics.radiation.model import (
    RADIATION_MODELS,
    AirColumns,
    Radiation,
    RadiativeFluxes,
)
from gea_foam.physics.radiation.two_stream import Layers, Optics

MOLES_PER_KG = 28.97 / 18.015
"""The vapour's mole fraction over its mixing ratio."""
LARGEST_BATCH = 4096
"""Columns at a time, which bounds the memory."""
Table = Mapping[str, Floats]


def _read(path: Path) -> Table:
    from scipy.io import netcdf_file

    with netcdf_file(path, mmap=False) as file:
        return {name: np.array(each.data, float) for name, each in file.variables.items()}


def _well_mixed(table: Table, gases: Mapping[str, float]) -> Floats:
    """The composite has some gases at a reference amount already."""
    total = table["composite_molar_absorption_coeff"].copy()
    for name, amount in gases.items():
        more = amount - table.get(f"{name}_reference_mole_fraction", 0.0)
        total += more * table.get(f"{name}_molar_absorption_coeff", 0.0)
    return total


def _cloud(cloud: Table, radius: float, gas: Table, scatters: bool) -> Floats:
    """Delta-scaled, and averaged over each spectral point's wavenumbers.

    The shortwave's mean keeps the albedo of a thick cloud: Edwards and Slingo (1996).
    """
    radii, middles = cloud["effective_radius"], (gas["wavenumber1"] + gas["wavenumber2"]) / 2
    shares = np.array([np.interp(radius, radii, row) for row in np.eye(len(radii))])
    extinction, albedo, asymmetry = (
        np.interp(middles, cloud["wavenumber"], shares @ cloud[name])
        for name in ("mass_extinction_coefficient", "single_scattering_albedo", "asymmetry_factor")
    )
    weights = gas["gpoint_fraction"] / gas["gpoint_fraction"].sum(axis=1, keepdims=True)
    if not scatters:
        return np.outer([1, 0, 0], weights @ (extinction * (1 - albedo)))
    peak = asymmetry**2
    extinction, albedo = extinction * (1 - albedo * peak), albedo * (1 - peak) / (1 - albedo * peak)
    asymmetry = asymmetry / (1 + asymmetry)
    root = np.sqrt((1 - albedo) / (1 - albedo * asymmetry))
    thick = weights @ ((1 - root) / (1 + root))
    asymmetry = weights @ (extinction * albedo * asymmetry) / (weights @ (extinction * albedo))
    albedo = 4 * thick / ((1 + thick) ** 2 - asymmetry * (1 - thick) ** 2)
    return weights @ extinction * np.array([np.ones(len(thick)), albedo, albedo * asymmetry])


def read_optics(
    paths: list[Path], gases: Mapping[str, float], radii: tuple[float, float]
) -> Optics:
    longwave, shortwave, *clouds = map(_read, paths)

    def both(take: Any) -> Floats:
        return np.concatenate([take(longwave), take(shortwave)], axis=-1)

    log_p, log_vapour = np.log(longwave["pressure"]), np.log(longwave["h2o_mole_fraction"])
    none = np.zeros(longwave["planck_function"].shape[1])
    coldest, next_coldest = longwave["temperature"][:2]
    steps = (np.diff(log_p).mean(), (next_coldest - coldest).mean(), np.diff(log_vapour).mean())
    return Optics(
        (log_p[0], steps[0], steps[1], log_vapour[0], steps[2]),
        coldest.copy(),
        both(lambda table: _well_mixed(table, gases)),
        both(lambda table: table["o3_molar_absorption_coeff"]),
        both(lambda table: table["h2o_molar_absorption_coeff"]),
        longwave["planck_function"],
        np.r_[none, shortwave["solar_irradiance"] / shortwave["solar_irradiance"].sum()],
        np.r_[none, shortwave["rayleigh_molar_scattering_coeff"]],
        both(
            lambda gas: np.array(
                [_cloud(*each, gas, gas is shortwave) for each in zip(clouds, radii, strict=True)]
            )
        ),
    )


def _from(low: float, high: float) -> Check:
    return lambda value: None if low <= value <= high else f"must be from {low:g} to {high:g}"


def _gas(name: str, default: float, most: float) -> Any:
    return keyword(name, "Its mole fraction.", default, _from(0, most), unit="1")


@RADIATION_MODELS.register("ecCKD")
@dataclass(frozen=True)
class EcCkd(Radiation):
    """Two streams at 32 spectral points each of the longwave and the shortwave, with clouds."""

    co2: float = _gas("CO2", 415e-6, 0.01)
    ch4: float = _gas("CH4", 1921e-9, 1e-5)
    n2o: float = _gas("N2O", 332e-9, 1e-6)
    droplet_radius: float = keyword(
        "dropletRadius", "The effective one, m.", 10e-6, _from(1e-6, 50e-6), unit="m"
    )
    ice_radius: float = keyword("iceRadius", "The same.", 30e-6, _from(5e-6, 60e-6), unit="m")
    tables: str | None = keyword(
        doc="Their folder. Default: $GEA_FOAM_TABLES, or else the user's cache.", default=None
    )
    optics: Any = field(default=None, init=False, compare=False, repr=False)

    def ready(self, case: Path) -> "EcCkd":
        paths = find_tables(case / Path(self.tables).expanduser() if self.tables else None)
        gases = {"co2": self.co2, "ch4": self.ch4, "n2o": self.n2o}
        gases |= {"cfc11": 861e-12, "cfc12": 495e-12}  # The first stands for all other halocarbons.
        copy, radii = replace(self), (self.droplet_radius, self.ice_radius)
        object.__setattr__(copy, "optics", read_optics(paths, gases, radii))
        return copy

    def fluxes(self, air: AirColumns) -> RadiativeFluxes:
        starts = range(0, len(air.albedo), LARGEST_BATCH)
        batches = [
            self._fluxes(
                AirColumns._make([*(a[n : n + LARGEST_BATCH] for a in air[:-1]), air.sunshine])
            )
            for n in starts
        ]
        return RadiativeFluxes(*map(np.concatenate, zip(*batches, strict=True)))

    def _fluxes(self, air: AirColumns) -> RadiativeFluxes:
        vapour = MOLES_PER_KG * air.vapour
        upper = standard_air.above(
            air.floor_pressure[:, -1], air.floor_temperature[:, -1], vapour[:, -1]
        )
        own = air.floor_pressure, air.floor_temperature, vapour
        pressure, warmth, vapour = (np.hstack(pair) for pair in zip(own, upper, strict=True))
        levels, clear = air.temperature.shape[1], np.zeros(upper[2].shape)
        layers = Layers(
            pressure,
            warmth,
            np.hstack([air.temperature, (warmth[:, levels:-1] + warmth[:, levels + 1 :]) / 2]),
            vapour,
            standard_air.ozone((pressure[:, 1:] + pressure[:, :-1]) / 2),
            np.hstack([air.liquid_path, clear]),
            np.hstack([air.ice_path, clear]),
            np.column_stack([air.ground_temperature, air.emissivity, air.albedo, air.cos_zenith]),
        )
        found = two_stream.solve(self.optics, layers)
        down, direct = air.sunshine * found.shortwave_down, air.sunshine * found.direct[:, 0]
        net = found.longwave_up - found.longwave_down + air.sunshine * found.shortwave_up - down
        diffuse = down[:, 0] - direct
        return RadiativeFluxes(net[:, : levels + 1], direct, diffuse, found.longwave_down[:, 0])
