"""What weather files hold, by our own names and in SI units, without their values."""

from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.case.drivers.grids import Grid
from gea_foam.physics.site import date_text

GRAVITY = 9.80665
"""m/s², by which the files' geopotential is a height."""
ALOFT = {
    "T": "temperature",
    "u": "eastward wind",
    "v": "northward wind",
    "height": "geopotential",
    "pressure": "pressure",
    "q": "specific humidity",
    "rh": "relative humidity",
}
ON_GROUND = {
    "ground": "the ground's geopotential",
    "lnsp": "surface pressure",
    "T2": "temperature at 2 m",
    "Td2": "dew point at 2 m",
    "u10": "eastward wind at 10 m",
    "v10": "northward wind at 10 m",
    "soil": "soil temperature",
    "skin": "skin temperature",
    "sst": "sea surface temperature",
}


class Record(NamedTuple):
    """One field at one time."""

    grid: Grid
    read: Callable[[Ints, Ints], Floats]
    """Its values in some rows and columns, by level if it has levels. It can be pickled."""
    levels: Floats | None = None
    """As two rows A and B, for the pressures A + B × the surface's. WRF's B only counts them."""
    follows_grid: bool = False
    """Of a wind."""


class Contents:
    def __init__(self) -> None:
        self.records: dict[str, dict[datetime, Record]] = defaultdict(dict)

    @property
    def times(self) -> list[datetime]:
        """Those that have the temperature and the wind aloft."""
        return sorted(set.intersection(*(set(self.records[name]) for name in "Tuv")))

    def find(self, name: str, time: datetime) -> Record | None:
        """The ground may be given at one time for all."""
        given = self.records[name]
        return given.get(time) or (next(iter(given.values()), None) if name == "ground" else None)

    def missing(self, time: datetime | None = None) -> list[str]:
        """What a run cannot do without."""
        has = {
            name
            for name, given in list(self.records.items())
            if (self.find(name, time) if time else given)
        }
        lacks = [f"the {ALOFT[name]} on levels" for name in "Tuv" if name not in has]
        levels = next((record.levels for record in self.records["T"].values()), None)
        is_hybrid = levels is not None and levels[1].any() and "pressure" not in has
        if is_hybrid and "lnsp" not in has:
            lacks.append("the surface pressure (lnsp)")
        if "height" not in has and not {"ground", "lnsp"} <= has:
            lacks.append(
                "the geopotential on levels, or that of the ground with the surface pressure"
            )
        return lacks

    @property
    def has_humidity(self) -> bool:
        return bool(self.records["q"] or self.records["rh"])

    def __str__(self) -> str:
        present = {name: given for name, given in self.records.items() if given}
        if not present:
            return "No field of the weather is known here."
        main = present.get("T") or next(iter(present.values()))
        times, record = sorted(main), next(iter(main.values()))
        hours = np.unique([(b - a).total_seconds() / 3600 for a, b in pairwise(times)])
        lines = {"times": f"{len(times)}, from {date_text(times[0])} to {date_text(times[-1])}"}
        lines["times"] += f", {' or '.join(f'{h:g}' for h in hours[:5])} h apart" * bool(len(hours))
        lines["area"] = str(record.grid)
        if (levels := record.levels) is not None:
            span = f"from {levels[0].max() / 100:g} to {levels[0].min() / 100:g} hPa"
            lines["levels"] = f"{levels.shape[1]}, {'of the model' if levels[1].any() else span}"
        for label, names in ("aloft", ALOFT), ("ground", ON_GROUND):
            lines[label] = ", ".join(names[name] for name in names if name in present) or "nothing"
        lines["missing"] = "; ".join(self.missing()) or "nothing that a run needs"
        wishes = ["humidity, for clouds"] * (not self.has_humidity)
        wishes += [
            ON_GROUND[name] for name in ("ground", "lnsp", "T2", "soil") if name not in present
        ]
        lines |= {"would help": ", ".join(wishes)} if wishes else {}
        return "\n".join(f"{label:<11} {text}" for label, text in lines.items())
