"""Private: files that hold a list without a keyword, as those of a polyMesh do."""

from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import InputError, Location
from gea_foam.foamfile.convert import as_array
from gea_foam.foamfile.dictionary import Dictionary, as_named_dictionaries
from gea_foam.foamfile.header import BinaryLayout
from gea_foam.foamfile.reader import read_contents
from gea_foam.foamfile.text import read_source
from gea_foam.foamfile.tokens import CUT_OFF
from gea_foam.foamfile.values import Quoted, RaggedList, Value
from gea_foam.foamfile.writer import Style, write_file

_LARGEST_LABEL = np.iinfo(np.int32).max


def _read_body(path: Path | str, most: int = 1) -> tuple[list[Value], Location]:
    contents = read_contents(read_source(path))
    for key in contents.dictionary:
        raise InputError(f"expected a list, found '{key}'", contents.dictionary.where(key))
    if not contents.body:
        raise InputError("the file holds no list", contents.dictionary.location, CUT_OFF)
    if len(contents.body) > most:
        raise InputError("there is more here after the list's end", contents.body[most][1])
    lists, where = [value for value, _ in contents.body], contents.body[0][1]
    # In a mesh only the owners of one cell's faces can all be equal.
    if any(isinstance(v, np.ndarray) and len(v) > 1000 and v.strides[0] == 0 for v in lists):
        raise InputError("the list repeats one value too often to belong to a mesh", where)
    return lists, where


def _labels(value: Value, where: Location) -> Ints:
    whole = isinstance(value, np.ndarray) and value.dtype.kind == "i"
    array: NDArray[Any] | None = value if whole else as_array(value)
    if array is None or array.ndim != 1 or not (whole or (array == np.floor(array)).all()):
        raise InputError("expected a list of whole numbers", where, CUT_OFF)
    if array.size and not -_LARGEST_LABEL <= array.min() <= array.max() <= _LARGEST_LABEL:
        raise InputError(f"an index is out of range: the limit is {_LARGEST_LABEL:,}", where)
    return np.require(array, np.int32, ["C", "W"])


def read_labels(path: Path | str) -> Ints:
    """A labelList such as `owner`, as int32."""
    (value,), where = _read_body(path)
    return _labels(value, where)


def read_points(path: Path | str) -> Floats:
    """A vectorField, as (n, 3) finite numbers."""
    (value,), where = _read_body(path)
    points = as_array(value)
    if points is None or (points.shape[1:] != (3,) and points.shape != (0,)):
        raise InputError("expected a list of points, each written as (x y z)", where)
    points = np.require(points.reshape(-1, 3), requirements=["C", "W"])
    if not (finite := np.isfinite(points)).all():
        raise InputError(f"point {finite.argmin() // 3} is not finite", where)
    return points


def read_faces(path: Path | str) -> RaggedList:
    """A faceList or faceCompactList, as int32 offsets and point labels."""
    lists, where = _read_body(path, most=2)
    faces = lists[0]
    if len(lists) == 2 or isinstance(faces, RaggedList):
        offsets, labels = (_labels(part, where) for part in (lists if len(lists) == 2 else faces))
    elif isinstance(faces, list | np.ndarray) and all(map(_is_list, faces)):
        rows = [_labels(face, where) for face in faces]
        offsets = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        labels = np.concatenate([np.empty(0, np.int32), *rows])
    else:
        fix = f"Check that each face has as many points as the number before it. {CUT_OFF}"
        raise InputError("expected a list of faces such as 4(0 1 2 3)", where, fix)
    ordered = offsets.size and offsets[0] == 0 and (offsets[1:] >= offsets[:-1]).all()
    if not ordered or offsets[-1] != len(labels):
        raise InputError("the faces' offsets do not fit their list of points", where)
    return RaggedList(offsets, labels)


def _is_list(value: Value) -> bool:
    return isinstance(value, list | np.ndarray)


def read_named_dictionaries(path: Path | str) -> list[tuple[str, Dictionary]]:
    """A list of `name { ... }`, such as `boundary`."""
    (value,), where = _read_body(path)
    return named_dictionaries(value, where)


def named_dictionaries(value: Value, where: Location) -> list[tuple[str, Dictionary]]:
    if (pairs := as_named_dictionaries(value)) is None:
        raise InputError("expected a list of entries written as name { ... }", where)
    return pairs


def _write_arrays(
    path: Path | str, kind: str, values: list[Value], binary: bool, compress: bool, note: str = ""
) -> Path:
    style = Style(BinaryLayout() if binary else None)

    def pieces() -> Iterator[bytes]:
        yield from style.header(kind, Path(path).name, **({"note": Quoted(note)} if note else {}))
        for value in values:
            yield from style.value(value) if isinstance(value, RaggedList) else style.array(value)
            yield b"\n"

    return write_file(path, pieces(), compress)


def write_labels(
    path: Path | str, labels: Ints, *, binary: bool = False, compress: bool = False, note: str = ""
) -> Path:
    return _write_arrays(path, "labelList", [np.ascontiguousarray(labels)], binary, compress, note)


def write_points(
    path: Path | str, points: Floats, *, binary: bool = False, compress: bool = False
) -> Path:
    values = np.ascontiguousarray(points, np.float64)
    return _write_arrays(path, "vectorField", [values], binary, compress)


def write_faces(
    path: Path | str, offsets: Ints, labels: Ints, *, binary: bool = False, compress: bool = False
) -> Path:
    if binary:
        return _write_arrays(path, "faceCompactList", [offsets, labels], binary, compress)
    return _write_arrays(path, "faceList", [RaggedList(offsets, labels)], binary, compress)


def write_named_dictionaries(
    path: Path | str,
    entries: Mapping[str, Mapping[str, Value]],
    *,
    kind: str = "polyBoundaryMesh",
    compress: bool = False,
) -> Path:
    style = Style()
    header = style.header(kind, Path(path).name)
    body = chain([b"%d\n(\n" % len(entries)], style.entries(entries, "    "), [b")\n"])
    return write_file(path, chain(header, body), compress)
