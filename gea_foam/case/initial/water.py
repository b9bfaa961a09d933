"""The water in a time directory: the background that it implies, and whether it can be."""

from collections.abc import Mapping

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.dimensions import check_dimensions
from gea_foam.case.fields.time_folder import TimeFolder
from gea_foam.case.initial.humidity import IN_KG_PER_KG, Water
from gea_foam.errors import InputError, Location, notice, warn
from gea_foam.physics.atmosphere.background_fit import median_by_height
from gea_foam.physics.microphysics import VAPOUR, Moisture
from gea_foam.physics.moist_air import (
    MELTING_POINT,
    MOST_WATER,
    relative_humidity,
    relative_humidity_over_ice,
)

BACKGROUND_VAPOUR = "qv0"
_DIMENSIONLESS = (0,) * 7
_SUPERSATURATED = 1.1
"""A relative humidity that neither rounding nor a cold bubble in cloud explains."""


def fit_water(folder: TimeFolder, moisture: Moisture, z: Floats, layers: int) -> Water:
    """The median at each height of qv0, or else of qv, and of the cloud."""
    vapour = folder.given(BACKGROUND_VAPOUR) or folder.require(VAPOUR)
    cloud = folder.require(moisture.cloud)
    for given in (vapour, cloud):
        _check_field(folder, given.name, given.values)
    heights, totals = median_by_height(z, 1 + vapour.cells(), layers)
    clouds = median_by_height(z, 1 + cloud.cells(), layers)[1]
    if has_cloud := bool(clouds.max() > 1):
        heights, totals = median_by_height(z, 1 + vapour.cells() + cloud.cells(), layers)
    return Water.through(heights, np.maximum(totals - 1, 0.0), has_cloud)


def check_water(
    folder: TimeFolder, moisture: Moisture, scalars: Mapping[str, Floats], recipe: Location | None
) -> None:
    for name in moisture.water:
        _check_field(folder, name, folder.require(name).values)
        check_amount(f"with its perturbations, {name}", scalars[name], recipe or folder.where(name))


def report_supersaturation(
    moisture: Moisture, temperature: Floats, pressure: Floats, vapour: Floats, where: Location
) -> None:
    most = relative_humidity(moisture.gas, temperature, pressure, vapour).max()
    if most > _SUPERSATURATED:
        text = f"the relative humidity reaches {100 * most:.0f}%, and the excess condenses at once"
        warn(f"{text}. setHydrostaticDict's background takes a 'relativeHumidity'", where)
    elif moisture.scheme.ices:
        most = relative_humidity_over_ice(moisture.gas, temperature, pressure, vapour)
        if (most := np.max(most, where=temperature < MELTING_POINT, initial=0.0)) > 1.01:
            text = f"the relative humidity over ice reaches {100 * most:.0f}%"
            notice(f"{text}, so even air at rest will snow. A given one is over water", where)


def check_amount(name: str, values: Floats, where: Location) -> None:
    if (most := values.max(initial=0)) > MOST_WATER:
        raise InputError(f"{name} reaches {most:g}, more than any air holds", where, IN_KG_PER_KG)
    if (least := values.min(initial=0)) < 0:
        raise InputError(f"{name} is negative in places, down to {least:g}", where, "It cannot be.")


def _check_field(folder: TimeFolder, name: str, values: Floats) -> None:
    check_dimensions(folder.file(name).dictionary, name, _DIMENSIONLESS)
    check_amount(name, values, folder.where(name))
