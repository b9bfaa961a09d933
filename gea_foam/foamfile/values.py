"""Private: the kinds of value in a dictionary that Python's own types cannot tell apart."""

import re
from typing import Any, NamedTuple

from gea_foam.arrays import Ints
from gea_foam.errors import InputError

# int, float, str, list, numpy array, Dictionary, or a tuple for an entry of several items.
Value = Any

SWITCHES = {
    **dict.fromkeys(("on", "yes", "true", "y", "t", "any"), True),
    **dict.fromkeys(("off", "no", "false", "n", "f", "none"), False),
}
NUMBER = r"[-+]?(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"

_BASE_UNITS = ("kg", "m", "s", "K", "mol", "A", "cd")
_UNITS = {
    **{unit: tuple(int(unit == base) for base in _BASE_UNITS) for unit in _BASE_UNITS},
    "N": (1, 1, -2),
    "Pa": (1, -1, -2),
    "J": (1, 2, -2),
    "W": (1, 2, -3),
    "Hz": (0, 0, -1),
    "1": (),
}
_FACTOR = re.compile(r"\s*+([*/]?)\s*+([A-Za-z]++|1)(?:\^(-?\d{1,3}(?:\.\d+)?))?\s*+")


class Quoted(str):
    """Text that stands in double quotes."""


class Code(str):
    """Text that stands between #{ and #}. It is never run."""


class Dimensions(list[Any]):
    """What stands in square brackets: exponents of kg m s K mol A cd, or other words."""

    def exponents(self) -> tuple[float, ...] | None:
        """All seven exponents, or None if these are not the dimensions of an SI unit."""
        if len(self) not in (0, 5, 7) or not all(map(is_number, self)):
            return None
        return (*self, *[0] * (7 - len(self)))


class RaggedList(NamedTuple):
    """Lists of labels, such as faces: list i is labels[offsets[i]:offsets[i + 1]]."""

    offsets: Ints
    labels: Ints


class Unavailable(NamedTuple):
    """Stands for a value that we cannot compute. Using it raises the error."""

    error: InputError


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def to_number(text: str) -> int | float:
    """The value of text that matches NUMBER. Whole numbers too long for 64 bits are floats."""
    digits = text.lstrip("+-")
    return int(text) if digits.isdigit() and len(digits) < 19 else float(text)


def parse_dimensions(text: str) -> Dimensions:
    """Read `0 1 -1 0 0 0 0`, `m s^-1` or `m/s`. Other units are kept as words."""
    words = text.split()
    if all(re.fullmatch(NUMBER, word) for word in words):
        return Dimensions(map(to_number, words))
    exponents: list[float] = [0] * 7
    position = 0
    while (factor := _FACTOR.match(text, position)) and factor[2] in _UNITS:
        power = to_number(factor[3] or "1") * (-1 if factor[1] == "/" else 1)
        for base, exponent in enumerate(_UNITS[factor[2]]):
            exponents[base] += power * exponent
        position = factor.end()
    return Dimensions(exponents if position == len(text) else words)
