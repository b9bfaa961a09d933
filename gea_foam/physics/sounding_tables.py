"""The three layouts of a sounding file, each read into named columns in SI units."""

import csv
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, notice, suggest

Row = tuple[int, list[str]]
"""A line's number and its cells."""

_NAMES = {
    "height": "z|h|height|hght|hgt|alt|altitude|gph|geopotentialheight|heightmsl|heightagl",
    "pressure": "p|pres|press|pressure|airpressure",
    "theta": "theta|thta|th|θ|pottemp|potentialtemperature|airpotentialtemperature",
    "T": "t|temp|temperature|airtemperature",
    "u": "u|uwind|windu|eastwardwind|zonalwind",
    "v": "v|vwind|windv|northwardwind|meridionalwind",
    "speed": "speed|sknt|sped|spd|wspd|ws|windspeed",
    "direction": "direction|drct|dir|wdir|wd|winddir|winddirection|windfromdirection",
    "moisture": "q|qv|mixr|relh|rh|dwpt|td|dewpoint.*|mixingratio|.*humidity",
}
_KNOT = 1852 / 3600
_TEMPERATURES = {"k": (1.0, 0.0), "c": (1.0, 273.15), "f": (5 / 9, 459.67 * 5 / 9)}
_SPEEDS = {"m/s": (1.0, 0.0), "knot": (_KNOT, 0.0), "km/h": (1 / 3.6, 0.0), "mph": (0.44704, 0.0)}
_UNITS = {  # factor and offset to SI; the first is taken where a column names none
    "height": {"m": (1.0, 0.0), "km": (1e3, 0.0), "ft": (0.3048, 0.0)},
    "pressure": {"hpa": (100.0, 0.0), "pa": (1.0, 0.0), "kpa": (1e3, 0.0)},
    "theta": _TEMPERATURES,
    "T": _TEMPERATURES,
    "u": _SPEEDS,
    "v": _SPEEDS,
    "speed": _SPEEDS,
    "direction": {"deg": (1.0, 0.0), "rad": (180 / np.pi, 0.0)},
}
_SPELLINGS = {
    "m": "gpm|met(er|re)s?|m(msl|agl|asl)",
    "ft": "feet",
    "hpa": "mb|mbar|millibars?",
    "k": "kelvin|(°|deg)k",
    "c": "(°|deg|degrees?)?(c|celsius)",
    "f": "(°|deg|degrees?)?(f|fahrenheit)",
    "m/s": r"ms|mps|ms\^?[-−]1|m/sec",
    "knot": "knots|kts?|kn",
    "km/h": "kmh|kph",
    "deg": "°|degrees?",
}
_MISSING_WORD = re.compile(r"|nan|na|n/a|#n/a|null|none|missing|m|[-/*]+", re.IGNORECASE)
_MISSING_NUMBERS = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, 99999.0, -32768.0)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Columns by quantity, with NaN where a value is missing, and each row's line."""

    columns: dict[str, Floats]
    lines: list[int]


def read_table(text: str, path: Path, layout: str | None = None) -> Table:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(" \t,;\r")]
    if not lines:
        raise InputError("the sounding is empty", Location(path))
    return LAYOUTS[layout or _recognise(lines)](lines, path)


def _recognise(lines: list[tuple[int, str]]) -> str:
    if any(_is_wyoming_header(line) for _, line in lines):
        return "wyoming"
    return "csv" if _find_header(lines) else "input_sounding"


def _read_input_sounding(lines: list[tuple[int, str]], path: Path) -> Table:
    """Ground pressure in hPa, θ and q; then z, θ, q, u and v on each line."""
    rows = [(n, _words(re.split("[#!]", line)[0])) for n, line in lines]
    rows = [row for row in rows if row[1]]
    fix = (
        "An input_sounding has the ground's pressure (hPa), θ and q on its first line, then "
        "z, θ, q, u and v. A CSV file needs a header that names a height and θ or T: z,theta,u,v"
    )
    for index, (line, cells) in enumerate(rows):
        wanted = 5 if index else 3
        if len(cells) != wanted or not (index or _NUMBER.fullmatch(cells[0])):
            found = " ".join(cells)[:60]
            raise InputError(f"expected {wanted} numbers, not '{found}'", Location(path, line), fix)
    if not rows:
        raise InputError("the sounding is empty", Location(path), fix)
    line, (pressure, theta, q) = rows[0]
    rows[0] = line, ["0", theta, q, "", "", pressure]
    return _convert(["z", "theta", "q", "u", "v", "p"], rows, path)


def _words(line: str) -> list[str]:
    """Blanks separate numbers. So do commas, unless they stand between digits among blanks."""
    words = [word.strip(",") for word in line.replace(";", " ").split()]
    return words[0].split(",") if len(words) == 1 else [word for word in words if word]


def _is_wyoming_header(line: str) -> bool:
    return line.split()[:2] == ["PRES", "HGHT"] and "\t" not in line


def _read_wyoming(lines: list[tuple[int, str]], path: Path) -> Table:
    """Columns that end where their names end, with blanks for missing values."""
    headers = [index for index, (_, line) in enumerate(lines) if _is_wyoming_header(line)]
    if len(headers) != 1:
        where = Location(path, lines[headers[1]][0] if headers else None)
        cause = f"expected one table headed 'PRES HGHT TEMP ...', but found {len(headers)}"
        raise InputError(cause, where, "Keep one sounding in the file.")
    header, body = lines[headers[0]][1], lines[headers[0] + 1 :]
    names = header.split()
    column_ending_at = {word.end(): i for i, word in enumerate(re.finditer(r"\S+", header))}
    names = [{"SKNT": "SKNT (knot)", "TEMP": "TEMP (C)"}.get(name, name) for name in names]
    rows: list[Row] = []
    for number, line in body:
        cells = line.split()
        if not _NUMBER.fullmatch(cells[0]):
            if rows and not any(_NUMBER.fullmatch(cell) for cell in cells):
                break  # the station's indices follow the table
            if not rows:
                continue
        if len(cells) != len(names):
            cells = [""] * len(names)
            for word in re.finditer(r"\S+", line):
                if word.end() not in column_ending_at:
                    cause = f"'{word[0]}' does not line up with a column's name"
                    fix = "Save the page with its spacing, or as CSV."
                    raise InputError(cause, Location(path, number), fix)
                cells[column_ending_at[word.end()]] = word[0]
        rows.append((number, cells))
    return _convert(names, rows, path, lines[headers[0]][0])


def _read_csv(lines: list[tuple[int, str]], path: Path) -> Table:
    found = _find_header(lines)
    if not found:
        fix = "Name the columns, as in: z (m),theta (K),u (m/s),v (m/s)"
        raise InputError("no line names a height and a temperature", Location(path), fix)
    index, separator = found
    header_line, names = lines[index][0], _split(lines[index][1].lstrip("#"), separator)
    rows = [(n, _split(text, separator)) for n, text in lines[index + 1 :]]
    rows = [row for row in rows if any(row[1]) and not row[1][0].startswith("#")]
    rows = [row for row in rows if row[1] != names]
    if rows and not any(_NUMBER.fullmatch(cell) for cell in rows[0][1]):
        names = list(map(_with_unit, names, rows.pop(0)[1] + [""] * len(names)))
    width = max(i for i, name in enumerate(names) if _identify(name)[0]) + 1
    for line, cells in rows:
        if any(cells[len(names) :]) or len(cells) < (len(names) if separator == " " else width):
            cause = f"{len(cells)} values stand under {len(names)} names"
            fix = "Write NaN for a missing value, and separate with ';' if decimals have commas."
            raise InputError(cause, Location(path, line), fix)
    return _convert(names, rows, path, header_line)


def _with_unit(name: str, unit: str) -> str:
    if _MISSING_WORD.fullmatch(unit) and unit != "m":
        return name
    return name if _identify(name)[1] else f"{name} ({unit.strip('()[]')})"


def _find_header(lines: list[tuple[int, str]]) -> tuple[int, str] | None:
    """The index and separator of the line that names the most columns, if they are enough."""
    best, most = None, 0
    for index, (_, line) in enumerate(lines[:200]):
        for separator in ";\t,| ":
            named = {_identify(cell)[0] for cell in _split(line.lstrip("#"), separator)} - {""}
            enough = named & {"height", "pressure"} and named & {"theta", "T"}
            if enough and len(named) > most:
                best, most = (index, separator), len(named)
    # A comment above an input_sounding may well name its columns.
    if best and lines[best[0]][1].lstrip().startswith(("#", "!")):
        data = [_words(line) for _, line in lines if not line.lstrip().startswith(("#", "!"))]
        if [len(row) for row in data[:2]] == [3, 5]:
            return None
    return best


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _identify(heading: str) -> tuple[str, str]:
    """The quantity and unit of 'T (°C)', 'z [km]' or 'wind speed_m/s'; no quantity if unknown."""
    heading = unicodedata.normalize("NFKC", heading[:80].replace("º", "°")).lower()
    if bracketed := re.fullmatch(r"(.*?)[(\[](.*)[)\]]", heading):
        readings = [(bracketed[1], bracketed[2])]
    else:
        cuts = [mark.start() for mark in re.finditer(r"[ _/]", heading)]
        readings = [(heading, ""), *((heading[:i], heading[i + 1 :]) for i in reversed(cuts))]
    for name, unit in readings:
        unit = re.sub(r"[\s_]", "", unit)
        unit = next((u for u, forms in _SPELLINGS.items() if re.fullmatch(forms, unit)), unit)
        for quantity, pattern in _NAMES.items():
            # Without brackets only a known unit counts, or 'theta_e' would pass for θ.
            plausible = bracketed or not unit or unit in _UNITS.get(quantity, [unit])
            if plausible and re.fullmatch(pattern, re.sub(r"[\s_.-]", "", name)):
                return quantity, unit
    return "", ""


def _convert(names: list[str], rows: list[Row], path: Path, line: int | None = None) -> Table:
    where = Location(path, line)
    columns: dict[str, Floats] = {}
    marks: dict[str, int] = {}
    for index, name in enumerate(names):
        quantity, unit = _identify(name)
        if not quantity or (quantity == "moisture" and quantity in columns):
            continue
        if quantity in columns:
            raise InputError(f"'{name}' is a second column of {quantity}", where, "Remove one.")
        cells = [(n, row[index] if index < len(row) else "") for n, row in rows]
        values = np.array([_number(cell, Location(path, n), marks) for n, cell in cells])
        columns[quantity] = _to_si(values, quantity, unit, where)
    if len(marks) > 1:
        cause = f"numbers hold both commas (here) and points (line {marks['.']})"
        fix = "Use one decimal mark, and no thousands separator."
        raise InputError(cause, Location(path, marks[","]), fix)
    if unused := [name for name in names if name and not _identify(name)[0]]:
        notice(f"columns passed over: {', '.join(unused)}", where)
    return Table(columns, [n for n, _ in rows])


def _number(cell: str, where: Location, marks: dict[str, int]) -> float:
    """Records in `marks` the first line of each decimal mark."""
    cell = cell.replace("−", "-")
    if _MISSING_WORD.fullmatch(cell):
        return np.nan
    if not _NUMBER.fullmatch(cell):
        raise InputError(f"'{cell[:40]}' is not a number", where, "Write NaN for a missing value.")
    for mark in set(cell) & {",", "."}:
        marks.setdefault(mark, where.line or 0)
    value = float(cell.lower().replace(",", ".").replace("d", "e"))
    if not np.isfinite(value):
        raise InputError(f"'{cell[:40]}' is too large", where)
    return np.nan if value in _MISSING_NUMBERS else value


def _to_si(values: Floats, quantity: str, unit: str, where: Location) -> Floats:
    if quantity not in _UNITS:
        return values
    units = _UNITS[quantity]
    largest = np.nanmax(values, initial=-np.inf)
    if not unit and quantity == "pressure" and largest > 2000:
        unit = "pa"
    if not unit and quantity == "T" and largest < 100:
        notice("the temperature names no unit, and is read as °C", where)
        unit = "c"
    if unit and unit not in units:
        raise InputError(f"unknown unit '{unit}' for {quantity}", where, suggest(unit, units))
    factor, offset = units[unit or next(iter(units))]
    return values * factor + offset


LAYOUTS: dict[str, Callable[[list[tuple[int, str]], Path], Table]] = {
    "input_sounding": _read_input_sounding,
    "wyoming": _read_wyoming,
    "csv": _read_csv,
}
