"""What `geaFoam wind` and `geaFoam resource` share: the ground, the mesh and the air."""

import math
import numbers
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from gea_foam.errors import InputError

File = str | os.PathLike[str]
RANGES = {
    "speed": (0.1, 80),
    "height": (0.5, 2000),
    "direction": (0, 360),
    "map_height": (1, 300),
    "z0": (1e-5, 5),
    "leaf_area": (0.1, 20),
    "cell": (0.1, 5e4),
    "size": (10, 2e6),
    "sea_level": (-12e3, 9e3),
    "max_slope": (5, 75),
    "latitude": (-90, 90),
    "length_limit": (0.5, 500),
    "obukhov_length": (-1e6, 1e6),
    "mast_height": (1, 500),
    "sectors": (4, 72),
    "density": (0.5, 1.6),
    "hours": (0.01, 1e4),
    "every": (1, 1e6),
    "lid": (500, 4e4),
    "threads": (1, 1e4),
}
LOWEST_LATITUDE, SHORTEST_OBUKHOV = 5.0, 10.0


def flag(name: str) -> str:
    """The command's option for an argument in Python."""
    return "-" + re.sub("_(.)", lambda letter: letter[1].upper(), name)


def check_ranges(**values: Any) -> None:
    """Each is None, a number, or several."""
    for name, given in values.items():
        low, high = RANGES[name]
        for value in given if isinstance(given, Iterable) else [given]:
            if value is not None and not (
                isinstance(value, numbers.Real) and low <= float(value) <= high
            ):
                raise InputError(f"{flag(name)} must be from {low:g} to {high:g}, not {value!r}")


def check_place(name: str, place: Any) -> None:
    try:
        east, north = map(float, place)
    except (TypeError, ValueError):
        east = north = math.nan
    if not math.isfinite(east + north):
        raise InputError(f"{flag(name)} takes two finite numbers, east and north")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each is the commands' option of that name."""

    z0: float | File | None = None
    land_cover: File | None = None
    trees: File | None = None
    leaf_area: float | None = None
    cell: float | None = None
    size: float | None = None
    centre: tuple[float, float] | None = None
    crs: str | None = None
    height_units: Literal["metres", "feet"] | None = None
    sea_level: float | None = None
    max_slope: float = 60.0
    latitude: float | None = None
    length_limit: float | None = None
    obukhov_length: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if name in RANGES}
        check_ranges(**given | ({"z0": None} if self.has_z0_map else {}))
        if self.centre is not None:
            check_place("centre", self.centre)
        is_tropical = self.latitude is not None and abs(self.latitude) < LOWEST_LATITUDE
        is_short = self.obukhov_length is not None and abs(self.obukhov_length) < SHORTEST_OBUKHOV
        for is_wrong, cause in (
            (self.centre is not None and not self.size, "-centre needs a -size"),
            (self.land_cover and not self.has_z0_map, "-landCover needs a map as -z0"),
            (self.leaf_area and not self.trees, "-leafArea needs -trees"),
            (self.height_units not in (None, "metres", "feet"), "-heightUnits is metres or feet"),
            (is_tropical, f"within {LOWEST_LATITUDE:g}° of the equator no wind is geostrophic"),
            (
                is_short,
                f"-obukhovLength must be beyond ±{SHORTEST_OBUKHOV:g} m. Neutral air has none",
            ),
            (
                self.obukhov_length and self.has_top,
                "-obukhovLength is for a layer without a top. Under one, a shorter -lengthLimit "
                "stands for stable air",
            ),
        ):
            if is_wrong:
                raise InputError(cause)

    @property
    def has_z0_map(self) -> bool:
        return isinstance(self.z0, str | os.PathLike)

    @property
    def has_top(self) -> bool:
        return bool(self.latitude or self.length_limit)
