"""Elevation maps: GeoTIFF and ESRI ASCII grids."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, import_extra, suggest
from gea_foam.foamfile.text import read_text

DEGREES = 0.0
"""In place of a map unit's length: the coordinates are longitude and latitude."""
FOOT = 0.3048
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ESRI_KEYWORDS = (
    *("ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter"),
    *("cellsize", "dx", "dy", "nodata_value"),
)
_MOST_PIXELS = 4096
"""Along one side. A larger window of a GeoTIFF is averaged down as it is read."""


@dataclass(frozen=True)
class Raster:
    path: Path
    shape: tuple[int, int]
    corner: Floats
    """The map position of the first pixel's outer corner."""
    steps: Floats
    """A matrix: the change in map position for one column, and for one row."""
    unit: float | None
    """Metres in a unit of the map, DEGREES, or None if the file does not say."""
    read: Callable[[slice, slice], Floats]
    """Elevations over some rows and columns, perhaps on fewer pixels. Voids are NaN."""
    mercator: bool = False


def open_raster(path: Path) -> Raster | None:
    """None if the file is neither kind of map."""
    with path.open("rb") as file:
        if file.read(4) in _TIFF_SIGNATURES:
            return _open_geotiff(path)
    if path.suffix.lower() in (".tif", ".tiff"):
        raise InputError("this is not a TIFF file", Location(path))
    text = read_text(path)
    if re.search(r"(?im)^\s*n(cols|rows)\b", text[:2000]):
        return _open_esri(path, text)
    return None


def projection_file(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(".gz")).with_suffix(".prj")


def mark_voids(elevations: Floats) -> Floats:
    """No ground on Earth is at -9999 or 32767, which files use undeclared for missing data."""
    return np.where(np.abs(elevations) < 9000, elevations, np.nan)


def _open_esri(path: Path, text: str) -> Raster:
    header: dict[str, float] = {}
    rows: list[Floats] = []
    # Values are parted by spaces, so a comma between digits is a decimal comma.
    for line, content in enumerate(text.replace(",", ".").split("\n"), 1):
        words, where = content.split(), Location(path, line)
        if not words:
            continue
        if rows or not words[0][0].isalpha() or words[0].lower() == "nan":
            rows.append(_numbers(words, where))
        elif (name := words[0].lower()) not in _ESRI_KEYWORDS:
            raise InputError(f"unknown keyword '{words[0]}'", where, suggest(name, _ESRI_KEYWORDS))
        elif len(words) != 2:
            raise InputError(f"{name} takes one number", where)
        else:
            header[name] = _numbers(words[1:], where)[0]

    def entry(*names: str) -> float:
        for name in names:
            if np.isfinite(header.get(name, np.nan)):
                return header[name]
        raise InputError(f"the grid's header lacks {' or '.join(names)}", Location(path, 1))

    shape = int(entry("nrows")), int(entry("ncols"))
    dx, dy = entry("cellsize", "dx"), entry("cellsize", "dy")
    if min(*shape, dx, dy) <= 0:
        raise InputError("ncols, nrows and cellsize must be positive", Location(path, 1))
    values = np.concatenate([np.empty(0), *rows])
    if len(values) != shape[0] * shape[1]:
        raise InputError(
            f"the header promises {shape[0]} rows of {shape[1]} values, but there are "
            f"{len(values)} values in all",
            Location(path, line),
            "The file may be cut off. Values are parted by spaces.",
        )
    values[values == header.get("nodata_value")] = np.nan
    elevations = mark_voids(values).reshape(shape)
    west = entry("xllcorner", "xllcenter") - ("xllcorner" not in header) * dx / 2
    south = entry("yllcorner", "yllcenter") - ("yllcorner" not in header) * dy / 2
    projection = read_text(prj) if (prj := projection_file(path)).is_file() else ""
    return Raster(
        path,
        shape,
        np.array([west, south + shape[0] * dy]),
        np.diag([dx, -dy]),
        _map_unit(projection),
        lambda rows, columns: elevations[rows, columns],
        _is_web_mercator(projection),
    )


def _numbers(words: list[str], where: Location) -> Floats:
    try:
        return np.array(words, dtype=float)
    except ValueError as error:
        word = str(error).rpartition(": ")[2][:40]
        raise InputError(f"expected a number, but found {word}", where) from None


def _map_unit(projection: str) -> float | None:
    """From a coordinate system in well-known text."""
    if re.match(r"(?i)\s*(COMPD_CS\[[^,]*,\s*)?(GEOGC|Projection\s+GEOGRAPHIC)", projection):
        return DEGREES
    horizontal = re.split(r"VERT_?C", projection)[0]
    units = re.findall(r'UNIT\["[^"]*",\s*(\d+\.?\d*)', horizontal)
    return float(units[-1]) if units else None


def _is_web_mercator(projection: str) -> bool:
    return bool(re.search(r"(?i)pseudo.mercator|mercator.auxiliary.sphere", projection))


@contextmanager
def _geotiff(path: Path) -> Iterator[Any]:
    rasterio = import_extra("rasterio", "geotiff")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver="GTiff") as dataset:
                yield dataset
    except rasterio.errors.RasterioError as error:
        cause = f"this GeoTIFF cannot be read: {error.__cause__ or error}"
        raise InputError(cause, Location(path), "It may be cut off.") from None


def _open_geotiff(path: Path) -> Raster:
    def read(rows: slice, columns: slice) -> Floats:
        with _geotiff(path) as dataset:
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            values = dataset.read(
                1,
                window=window,
                out_shape=tuple(min(stop - start, _MOST_PIXELS) for start, stop in window),
                resampling=import_extra("rasterio.enums", "geotiff").Resampling.average,
                masked=True,
            )
            elevations = (
                values.astype(float).filled(np.nan) * dataset.scales[0] + dataset.offsets[0]
            )
            in_feet = re.search(r"(?i)ft|f[oe]{2}t", dataset.units[0] or "")
            return mark_voids(elevations * (FOOT if in_feet else 1))

    with _geotiff(path) as dataset:
        transform, projection = dataset.transform, dataset.crs.to_wkt() if dataset.crs else ""
        if transform.is_identity or transform.is_degenerate:
            raise InputError("this TIFF does not say where its pixels lie", Location(path))
        if dataset.count > 2:
            raise InputError(
                f"this TIFF has {dataset.count} bands, like a picture",
                Location(path),
                "Use a file with one band of elevations.",
            )
        matrix = np.reshape(transform[:6], (2, 3))
        unit, mercator = _map_unit(projection), _is_web_mercator(projection)
        return Raster(path, dataset.shape, matrix[:, 2], matrix[:, :2], unit, read, mercator)
