"""Private: what a file's FoamFile header says about the lists that follow it."""

import re
from pathlib import Path
from typing import NamedTuple

from gea_foam.errors import InputError, Location
from gea_foam.foamfile.dictionary import HEADER
from gea_foam.foamfile.tree import Assignment, Statement

# The numbers in one item of a list, by the list's type.
COMPONENTS = {
    "label": 1,
    "scalar": 1,
    "sphericalTensor": 1,
    "vector": 3,
    "symmTensor": 6,
    "tensor": 9,
}
_BODY_ELEMENTS = {
    **{f"{name}{kind}": name for name in COMPONENTS for kind in ("List", "Field")},
    "faceCompactList": "label",
    "faceList": "face",
}


class BinaryLayout(NamedTuple):
    """The number types of a binary file, as numpy names them."""

    label: str = "<i4"
    scalar: str = "<f8"


class Header(NamedTuple):
    # None for an ASCII file.
    binary: BinaryLayout | None = None
    # What the file's list without a keyword holds, if it holds numbers.
    body_element: str | None = None


def find_header(statements: list[Statement], file: Path | str) -> Header | None:
    for statement in statements:
        if isinstance(statement, Assignment) and statement.key == HEADER and statement.block:
            entries = (s for s in statement.block.statements if isinstance(s, Assignment))
            words = {entry.key: str(entry.items[0]) for entry in entries if entry.items}
            binary = None
            if words.get("format") == "binary":
                binary = _layout(words.get("arch", ""), Location(file, statement.line))
            return Header(binary, _BODY_ELEMENTS.get(words.get("class", "")))
    return None


def _layout(arch: str, where: Location) -> BinaryLayout:
    """Read an `arch` such as "LSB;label=32;scalar=64"."""
    order = ">" if "MSB" in arch else "<"
    bits = {"label": "32", "scalar": "64", **dict(re.findall(r"(label|scalar)=(\d+)", arch))}
    if not set(bits.values()) <= {"32", "64"}:
        fix = "Labels and scalars must have 32 or 64 bits. Convert the case to ASCII."
        raise InputError(f"unknown arch '{arch}'", where, fix)
    return BinaryLayout(f"{order}i{int(bits['label']) // 8}", f"{order}f{int(bits['scalar']) // 8}")
