"""Terrain from a table of distance and height."""

import csv
import re
from pathlib import Path

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, notice
from gea_foam.foamfile.text import read_text
from gea_foam.mesh.terrain.footprint import Footprint, Ground
from gea_foam.mesh.terrain.raster import FOOT, mark_voids

_UNITS = {
    r"km|kilomet\w*": 1000.0,
    r"ft|feet|foot": FOOT,
    r"mi|miles?": 5280 * FOOT,
    r"m|met(re|er)s?": 1.0,
}
_MISSING = ("", "-", "na", "n/a", "#n/a", "null", "none")
_NAMES = (("dist", "x(?![a-z])"), ("elev", "height", "alt", "[zh](?![a-z])"))
_COMMENT = r"#(?!N/A|[A-Z/0]+[!?])|//"  # but not a spreadsheet's error value
_FORM = (
    "A table has two columns, or a heading that names a 'distance' and a 'height' column. "
    "Start other text with #."
)


def read_profile(path: Path, box: Footprint, fill_voids: bool) -> Ground:
    """The distance is the mesh's first horizontal coordinate, so in 3D this is a ridge."""
    table = _read_table(path)
    table = table[np.argsort(table[:, 0], kind="stable")]
    distances, heights, lines = table[:, 0], mark_voids(table[:, 1]), table[:, 2].astype(int)
    voids = np.isnan(heights)
    if voids.any() and not fill_voids:
        where = Location(path, int(lines[voids].min()))
        raise InputError("this height is missing", where, "Add to the terrain: fillVoids yes;")
    distances, heights, lines = distances[~voids], heights[~voids], lines[~voids]
    if len(distances) < 2:
        raise InputError("a terrain table needs at least two heights", Location(path), _FORM)
    if (cliff := (np.diff(distances) == 0) & (np.diff(heights) != 0)).any():
        where = Location(path, int(lines[1:][cliff][0]))
        raise InputError("this distance already has another height", where)

    axis = box.axes[0]
    start, end = box.lower[axis], box.upper[axis]
    spans = (
        f"the table spans {distances[0]:g} to {distances[-1]:g} m, the mesh {start:g} to {end:g}"
    )
    if distances[0] >= end or distances[-1] <= start:
        raise InputError(spans, Location(path), "Move the mesh's vertices under the table.")
    if distances[0] > start or distances[-1] < end:
        notice(f"{spans}; the ground is level beyond the table", Location(path))
    return lambda positions: np.interp(positions[:, axis], distances, heights)


def _read_table(path: Path) -> Floats:
    """Rows of distance and height in metres, and the line number."""
    rows: list[tuple[float, float, int]] = []
    headings: list[list[str]] = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        cells = _cells(re.split(_COMMENT, text)[0])
        if not any(cells) or not (rows or _holds_data(cells)):
            words = _cells(re.sub(r"\s+(?=[(\[])", "", text.lstrip("#/ ")))
            if not rows and len(words) > 1 and any(words):
                headings.append(words)
            continue
        if not rows:
            columns, units, width = _columns(headings)
        cells += [""] * (width - len(cells))
        distance, height = (_number(cells[column]) for column in columns)
        if any(cells[width:]) or distance is None or height is None or not np.isfinite(distance):
            cause = f"expected two numbers, but found '{text.strip()[:60]}'"
            raise InputError(cause, Location(path, line), _FORM)
        rows.append((distance * units[0], height * units[1], line))
    return np.reshape(rows, (-1, 3)).astype(float)


def _holds_data(cells: list[str]) -> bool:
    """A damaged first row must not pass for a title."""
    numeric = [bool(re.fullmatch(r"[-+(]?[.,]?\d[\d.,eE+\-) ]*", cell)) for cell in cells]
    return numeric[0] or 2 * sum(numeric) >= len(cells)


def _columns(headings: list[list[str]]) -> tuple[list[int], list[float], int]:
    """Which columns hold distance and height, their units in metres, and how many there are."""
    for row in reversed(range(len(headings))):
        names = headings[row]
        found = [
            [n for name in wanted for n, text in enumerate(names) if re.match(name, text, re.I)]
            for wanted in _NAMES
        ]
        if all(found):
            columns = [matches[0] for matches in found]
            below = [words for words in headings[row:] if len(words) == len(names)]
            return columns, [_unit(" ".join(w[n] for w in below)) for n in columns], len(names)
    names = headings[-1] if headings and len(headings[-1]) == 2 else ["", ""]
    return [0, 1], [_unit(name) for name in names], 2


def _cells(text: str) -> list[str]:
    text = text.strip(" \r").replace("\N{MINUS SIGN}", "-")
    separator = next((mark for mark in ";|\t" if mark in text.strip()), None)
    if separator is None and "," in text and not re.fullmatch(r"[^\s\"]*[^\s,]\s+[^\s,]\S*", text):
        separator = ","
    if separator is None:
        return text.split()
    if separator == "\t":
        text = re.sub(r"\t+", "\t", text.strip())
    cells = next(
        csv.reader([text[:1000].replace("\0", "")], delimiter=separator, skipinitialspace=True)
    )
    return [cell.strip() for cell in cells]


def _number(cell: str) -> float | None:
    if cell.lower() in _MISSING:
        return np.nan
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
        return None  # The comma may mark thousands or decimals.
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def _unit(name: str) -> float:
    for pattern, metres in _UNITS.items():
        if re.search(rf"(?i)(?<![a-z])({pattern})(?![a-z])", name):
            return metres
    return 1.0
