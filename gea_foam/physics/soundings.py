"""A measured column of air, reduced to dry θ and wind by height."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, notice
from gea_foam.foamfile.text import read_text
from gea_foam.physics.background_fit import profile_of_temperatures
from gea_foam.physics.gas import Gas
from gea_foam.physics.sounding_tables import Table, read_table

_PLAUSIBLE = {
    "height": (-1e3, 2e5, "m"),
    "pressure": (1e-3, 1.2e5, "Pa"),
    "theta": (150.0, 2e4, "K"),
    "T": (100.0, 400.0, "K"),
    "u": (-300.0, 300.0, "m/s"),
    "v": (-300.0, 300.0, "m/s"),
    "speed": (0.0, 300.0, "m/s"),
    "direction": (0.0, 360.001, "degrees"),
}


@dataclass(frozen=True, eq=False)
class Sounding:
    heights: Floats
    thetas: Floats
    anchor: tuple[float, float] | None
    """The lowest height whose pressure the file gives, and that pressure."""
    wind_heights: Floats
    winds: Floats
    """Eastward and northward, shape (levels, 2). No levels if the file has no wind."""


def read_sounding(
    path: Path, gas: Gas, g: float, p_ground: float, layout: str | None = None
) -> Sounding:
    """`p_ground` turns T into θ where the file has no pressure; it holds at the lowest level."""
    table = read_table(read_text(path), path, layout)
    _check_ranges(table, path)
    columns = table.columns
    if np.nansum(np.abs(columns.get("moisture", 0.0))):
        notice("the air is dry here, so the sounding's moisture is dropped", Location(path))
    missing = np.full(len(table.lines), np.nan)
    z, p, theta, t = (columns.get(name, missing) for name in ("height", "pressure", "theta", "T"))
    theta = np.where(np.isnan(theta), t / gas.exner(p), theta)
    if "height" not in columns:
        z = _hypsometric_heights(gas.exner(p), theta, gas.cp / g)
    heights, thetas = _levels(z, theta)
    # A level below the ground has a height and a pressure, but no temperature.
    pressure_heights, pressures = _levels(z, np.where(np.isnan(theta), np.nan, p))
    anchor = (pressure_heights[0], pressures[0]) if len(pressures) else None
    if len(_levels(z, t)[0]) > max(len(heights), 1) and "theta" not in columns:
        heights, temperatures = _levels(z, t)
        known = anchor or (heights[0], p_ground)
        thetas = profile_of_temperatures(heights, temperatures, gas, g, *known).thetas
    if len(heights) < 2:
        raise InputError("fewer than two levels have a height and a temperature", Location(path))
    if len(heights) < len(table.lines):
        text = f"{len(table.lines)} rows give {len(heights)} levels of θ"
        notice(f"{text}; the others are incomplete or repeat a height", Location(path))
    east, north = _wind_components(columns, missing, path)
    complete = np.where(np.isnan(east + north), np.nan, z)
    if np.isnan(complete).all() and not np.isnan([east, north]).all():
        fix = "Fill in the empty column, or remove it."
        raise InputError("no level has both components of the wind", Location(path), fix)
    (wind_heights, east), (_, north) = _levels(complete, east), _levels(complete, north)
    return Sounding(heights, thetas, anchor, wind_heights, np.stack([east, north], axis=1))


def _check_ranges(table: Table, path: Path) -> None:
    for quantity, (low, high, unit) in _PLAUSIBLE.items():
        values = table.columns.get(quantity, np.empty(0))
        for row in np.flatnonzero((values < low) | (values > high))[:1]:
            raise InputError(
                f"{quantity} is {values[row]:g} {unit}, outside {low:g} to {high:g}",
                Location(path, table.lines[row]),
                "Check the column's unit. Write NaN or -9999 for a missing value.",
            )


def _levels(z: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The rows that have both, by ascending height, with repeated levels averaged."""
    known = ~np.isnan(z + values)
    heights, level = np.unique(z[known], return_inverse=True)
    return heights, np.bincount(level, values[known]) / np.bincount(level)


def _hypsometric_heights(exner: Floats, theta: Floats, cp_over_g: float) -> Floats:
    """Heights above the level of highest pressure, from dz = −(cp/g) θ dπ."""
    levels, thetas = _levels(-exner, theta)
    if not len(levels):
        return np.full_like(exner, np.nan)
    depths = cp_over_g * np.diff(levels) * (thetas[1:] + thetas[:-1]) / 2
    return np.interp(-exner, levels, np.cumsum([0.0, *depths]), left=np.nan, right=np.nan)


def _wind_components(
    columns: dict[str, Floats], missing: Floats, path: Path
) -> tuple[Floats, Floats]:
    if "u" in columns or "v" in columns:
        calm = np.zeros_like(missing)
        return columns.get("u", calm), columns.get("v", calm)
    if ("speed" in columns) != ("direction" in columns):
        fix = "Give speed and direction, or u and v."
        raise InputError("the wind has only one of speed and direction", Location(path), fix)
    # A wind's direction is where it comes from, clockwise from north.
    speed, angle = columns.get("speed", missing), np.radians(columns.get("direction", missing))
    angle = np.where(speed == 0, 0.0, angle)
    return -speed * np.sin(angle), -speed * np.cos(angle)
