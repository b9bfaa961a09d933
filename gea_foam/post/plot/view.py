"""What a picture is to show."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from gea_foam.errors import InputError
from gea_foam.post.cuts import Cut

Range = tuple[float, float]
Limits = Mapping[str, Range]
"""The part to show, in metres, by the name of a mesh axis."""

ON_A_PROFILE = ("through", "coordinates", "heights_above", "data", "columns", "title", "ax")
MOST_LEVELS = 200


@dataclass(frozen=True)
class View:
    name: str = "thetaPrime"
    slice_at: str | None = None
    """Such as "y=500", or the name of a `slice` function object."""
    profile: str | None = None
    """Such as "z=1200", "x=0,y=0" or "mean"."""
    three_d: bool = False
    limits: Limits = field(default_factory=dict)
    value_range: Range | None = None
    colour_map: str | None = None
    mesh_lines: bool = False
    through: Sequence[float] | None = None
    """Two places, for a vertical slice or a profile."""
    coordinates: str = "mesh"
    heights_above: Literal["sea", "ground"] | None = None
    arrows: bool = False
    clouds: bool = True
    rain: bool = False
    data: Path | str | None = None
    """A table of measurements."""
    columns: str | None = None
    skew_t: str | None = None
    """The column, such as "x=0,y=0"."""
    meteogram: str | None = None
    """The place, given in the same way."""
    contours: str | None = None
    """A second field, drawn as lines."""
    levels: int | Sequence[float] | None = None
    """Of those lines, or without them of the colours: about how many, or their values."""
    title: str | None = None
    ax: Any = None
    """A matplotlib Axes to draw in."""

    def __post_init__(self) -> None:
        if self.levels is None:
            return
        try:
            values = np.asarray(self.levels, float)
        except (TypeError, ValueError):
            values = np.full(1, np.nan)
        is_count = not values.ndim and 1 <= values <= MOST_LEVELS and not values % 1
        is_list = values.ndim == 1 and (not self.contours) < len(values) <= MOST_LEVELS
        if not (is_count or (is_list and np.isfinite(values).all() and all(np.diff(values) > 0))):
            raise InputError("levels must be a count, or numbers that rise")
        if is_list and self.value_range and not self.contours:
            raise InputError("give one of range and a list of levels")

    @property
    def is_recorded(self) -> bool:
        return bool(self.slice_at and "=" not in self.slice_at)

    def cut(self) -> Cut:
        if self.heights_above not in (None, "ground", "sea"):
            raise InputError("heights count from the `ground` or the `sea`")
        plane = coordinates(self.slice_at) if self.slice_at else {}
        if len(plane) > 1:
            raise InputError("a slice fixes one coordinate", fix="For a line, use -profile.")
        given: dict[str, Any] = {}
        for axis, position in plane.items():
            given = {"normal": "xyz"[axis], "position": position}
        if self.through is not None:
            if len(self.through) != 4 or not all(map(math.isfinite, self.through)):
                raise InputError("two places take four numbers: x and y of each")
            given["through"] = tuple(self.through[:2]), tuple(self.through[2:])
        return Cut(coordinates=self.coordinates, heights_above=self.heights_above, **given)


def coordinates(text: str | None) -> dict[int, float]:
    matches = [re.fullmatch(r"\s*([xyz])\s*=(.+)", part) for part in (text or "").split(",")]
    if not all(matches):
        fix = "Give an axis and a position in metres, such as z=1200 or x=0,y=500."
        raise InputError(f"'{text}' is not a position", fix=fix)
    return {"xyz".index(match[1]): number(match[2]) for match in matches if match}


def number(text: str | None) -> float:
    try:
        if math.isfinite(value := float(text or "")):
            return value
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a number")
