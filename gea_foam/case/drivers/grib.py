"""Reads GRIB 1 and 2, on pressure levels or a model's, with ecCodes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.case.drivers.contents import GRAVITY, Contents, Record
from gea_foam.case.drivers.grids import Grid
from gea_foam.errors import InputError, Location, import_extra

_ALOFT = {"t": "T", "u": "u", "v": "v", "z": "height", "gh": "height", "q": "q", "r": "rh"}
_ON_GROUND = {"orog": "ground", "sp": "lnsp", "lnsp": "lnsp", "2t": "T2", "2d": "Td2"}
_ON_GROUND |= {"10u": "u10", "10v": "v10", "skt": "skin", "sst": "sst", "stl2": "soil"}
_OF_SURFACE = {"z": "ground", "t": "skin"}
_PASCALS = {"isobaricInhPa": 100, "isobaricInPa": 1}


class Message(NamedTuple):
    path: Path
    offset: int
    part: int
    """u and v may share one."""
    short_name: str


def _messages(path: Path, offset: int = 0) -> Iterator[Any]:
    codes = import_extra("eccodes")
    codes.codes_grib_multi_support_on()
    with path.open("rb", buffering=0) as file:
        file.seek(offset)
        try:
            while (handle := codes.codes_grib_new_from_file(file)) is not None:
                try:
                    yield handle
                finally:
                    codes.codes_release(handle)
        except codes.CodesInternalError as error:
            fix = "Was its download cut short?"
            raise InputError(f"this GRIB cannot be read: {error}", Location(path), fix) from None
        finally:
            codes.codes_grib_multi_support_reset_file(file)
            codes.codes_grib_multi_support_off()


def add_grib(paths: Sequence[Path], contents: Contents) -> None:
    """A field's levels may lie in several files. Pressure levels win over a model's."""
    codes, grids = import_extra("eccodes"), {}
    found: dict[tuple[bool, str, datetime], dict[tuple[float, float], Message]] = defaultdict(dict)
    layouts: dict[tuple[bool, str, datetime], tuple[Grid, bool]] = {}
    for path in paths:
        last = Message(path, -1, 0, "")
        for handle in _messages(path):
            get = partial(codes.codes_get, handle)
            offset = int(get("offset"))
            last = Message(
                path, offset, (last.part + 1) * (offset == last.offset), get("shortName")
            )
            kind, name, level = get("typeOfLevel"), *_identify(codes, handle)
            if name is None:
                continue
            time = datetime.strptime(
                f"{get('validityDate')} {get('validityTime'):04d}", "%Y%m%d %H%M"
            )
            if (digest := get("md5GridSection")) not in grids:
                grids[digest] = _grid(codes, handle, path)
            found[key := (kind in _PASCALS, name, time)][level] = last
            follows_grid = codes.codes_is_defined(handle, "uvRelativeToGrid") and get(
                "uvRelativeToGrid"
            )
            layouts[key] = grids[digest], bool(follows_grid)
    for key, by_level in sorted(found.items()):
        (_, name, time), (grid, follows_grid) = key, layouts[key]
        levels = np.array(list(by_level)).T if name in _ALOFT.values() else None
        read = partial(_read, tuple(by_level.values()), grid.shape, levels is not None)
        contents.records[name][time] = Record(grid, read, levels, follows_grid)


def _identify(codes: Any, handle: Any) -> tuple[str | None, tuple[float, float]]:
    """Our name for the field, if we use it, and its level's A and B."""
    short, kind, level = (codes.codes_get(handle, k) for k in ("shortName", "typeOfLevel", "level"))
    if kind in _PASCALS:
        return _ALOFT.get(short), (float(level * _PASCALS[kind]), 0.0)
    if (
        kind == "hybrid"
        and short not in ("z", "lnsp")
        and codes.codes_get(handle, "NV") > 2 * level
    ):
        halves = codes.codes_get_array(handle, "pv").reshape(2, -1)
        a, b = halves[:, level - 1 : level + 1].mean(axis=1).tolist()
        return _ALOFT.get(short), (a, b)
    surface = (
        _OF_SURFACE.get(short) if kind == "surface" or (kind, short) == ("hybrid", "z") else None
    )
    return surface or _ON_GROUND.get(short), (0.0, 0.0)


def _grid(codes: Any, handle: Any, path: Path) -> Grid:
    kind = codes.codes_get(handle, "gridType")
    if kind.startswith(("reduced", "sh", "unstructured")) or codes.codes_get(
        handle, "jPointsAreConsecutive"
    ):
        fix = "Ask for a regular grid of longitudes and latitudes, as with grid=0.25/0.25."
        raise InputError(
            f"its grid is of the kind '{kind}', which has no rows", Location(path), fix
        )
    shape = codes.codes_get(handle, "Nj"), codes.codes_get(handle, "Ni")
    east, north = (
        codes.codes_get_array(handle, k).reshape(shape) for k in ("longitudes", "latitudes")
    )
    return (
        Grid(east[0].copy(), north[:, 0].copy())
        if kind.startswith("regular")
        else Grid(east, north)
    )


def _read(
    messages: Sequence[Message], shape: tuple[int, int], has_levels: bool, rows: Ints, columns: Ints
) -> Floats:
    codes, levels = import_extra("eccodes"), []
    for path, offset, part, short in messages:
        with closing(_messages(path, offset)) as handles:  # type: ignore[type-var]
            handle = next(islice(handles, part, None))
            codes.codes_set(handle, "missingValue", 1e30)
            values = codes.codes_get_values(handle).reshape(shape)[np.ix_(rows, columns)]
        values[values == 1e30] = np.nan
        levels.append(
            np.log(values) if short == "sp" else values / {"z": GRAVITY, "r": 100}.get(short, 1)
        )
    return np.array(levels) if has_levels else levels[0]
