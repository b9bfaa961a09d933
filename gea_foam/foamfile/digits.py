"""Private: arrays as ASCII text, several times faster than formatting each number in Python.

The text is built as a table of bytes with a column for each number and a row for each place
that a character might take. Places that a number does not use hold zero and are dropped at the
end, so every step is one numpy operation on a whole row.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gea_foam.arrays import Bools, Floats, Ints

Places = list[NDArray[np.uint8]]

# Numbers at a time: few enough that the temporaries stay in the processor's cache.
_CHUNK = 8192
# Within these decimal exponents no intermediate product overflows or underflows.
_WIDEST_EXPONENT = 250
_ALL_DIGITS = 17


def format_rows(values: NDArray[Any], precision: int | None) -> Iterator[bytes]:
    """A line for each number, or each `(x y z)`, as C's %g writes them.

    With no precision each number has the fewest digits that read back the same.
    """
    width = values.shape[1] if values.ndim > 1 else 1
    for start in range(0, len(values), _CHUNK):
        numbers = values[start : start + _CHUNK].ravel()
        if numbers.dtype.kind in "iu":
            places = _whole_places(numbers)
        else:
            places = _float_places(numbers.astype(np.float64, copy=False), precision)
        count = len(numbers) // width
        if values.ndim == 1:
            yield _text([*places, _cycle(b"\n", count)])
        else:
            opening = _cycle(b"(".ljust(width, b"\0"), count)
            closing = _cycle(b")".rjust(width), count), _cycle(b"\n".rjust(width, b"\0"), count)
            yield _text([opening, *places, *closing])


def format_faces(offsets: Ints, labels: Ints) -> Iterator[bytes]:
    """A line such as `4(0 1 2 3)` for each face."""
    for start in range(0, len(offsets) - 1, _CHUNK):
        bounds = offsets[start : start + _CHUNK + 1].astype(np.int64)
        heads = bounds - bounds[0] + np.arange(len(bounds))
        heads, tails = heads[:-1], heads[1:] - 1
        is_label = np.ones(tails[-1] + 1, bool)
        is_label[heads] = False
        numbers = np.empty(len(is_label), np.int64)
        numbers[heads], numbers[is_label] = np.diff(bounds), labels[bounds[0] : bounds[-1]]
        is_last = np.zeros_like(is_label)
        is_last[tails] = True
        after = _sign(~is_label, "(") + _sign(is_label & ~is_last, " ")
        yield _text([*_whole_places(numbers), after, _sign(is_last, ")"), _sign(is_last, "\n")])


def _text(places: Places) -> bytes:
    table = np.stack([place for place in places if place.any()], axis=1)
    return table.tobytes().translate(None, b"\0")


def _cycle(characters: bytes, count: int) -> NDArray[np.uint8]:
    return np.frombuffer(characters * count, np.uint8)


def _sign(wanted: Bools, character: str) -> NDArray[np.uint8]:
    return wanted.view(np.uint8) * np.uint8(ord(character))


def _digits(numbers: Ints, count: int) -> Places:
    """The decimal digits of numbers below 10**count, the highest first."""
    if count > 9:
        high = numbers // 10**9
        return _digits(high, count - 9) + _digits(numbers - high * 10**9, 9)
    rest, digits = numbers.astype(np.uint32), []
    for _ in range(count):
        higher = rest // 10
        digits.append((rest - higher * 10).astype(np.uint8))
        rest = higher
    return digits[::-1]


def _whole_places(numbers: Ints) -> Places:
    sizes = np.abs(numbers.astype(np.int64, copy=False))
    *higher, last = _digits(sizes, len(str(sizes.max())))
    places, begun = [_sign(numbers < 0, "-")], np.zeros(len(numbers), bool)
    for digit in higher:
        begun |= digit > 0
        places.append(digit + _sign(begun, "0"))
    return [*places, last + np.uint8(ord("0"))]


def _float_places(numbers: Floats, precision: int | None) -> Places:
    sizes = np.abs(numbers)
    zero = sizes == 0
    sizes += zero
    ordinary = sizes.min() > 10.0**-_WIDEST_EXPONENT and sizes.max() < 10.0**_WIDEST_EXPONENT
    precision = precision and min(max(precision, 1), _ALL_DIGITS)
    if not (ordinary and precision):
        return _places_one_by_one(numbers, precision)
    mantissa, exponent = _decimal(sizes, precision)
    digits = _digits(mantissa * ~zero, precision)
    fixed = (exponent >= -4) & (exponent < precision)
    # The digit that the point follows. It is negative for a number that starts with "0.".
    point = (exponent * fixed).astype(np.int8)
    places = [_sign(np.signbit(numbers), "-"), _sign(point < 0, "0"), _sign(point < 0, ".")]
    places += [_sign(point < -zeros, "0") for zeros in (1, 2, 3)]
    places += _mantissa_places(digits, point)
    if not fixed.all():
        places += [place * ~fixed for place in _exponent_places(exponent)]
    return places


def _mantissa_places(digits: Places, point: NDArray[np.int8]) -> Places:
    """The digits and the point, without zeros at the end of the fraction."""
    backwards: Places = []
    more = np.zeros(len(point), bool)
    possible_points = range(point.min(), point.max() + 1)
    for index, digit in reversed(list(enumerate(digits))):
        if index in possible_points:
            backwards.append(_sign(more & (point == index), "."))
        more |= digit > 0
        backwards.append(digit + _sign(more | (point >= index), "0"))
    return backwards[::-1]


def _exponent_places(exponent: Ints) -> Places:
    hundreds, *rest = _digits(np.abs(exponent), 3)
    signs = _sign(exponent < 0, "-") + _sign(exponent >= 0, "+")
    hundreds += _sign(hundreds > 0, "0")
    return [_cycle(b"e", len(exponent)), signs, hundreds, *(d + np.uint8(ord("0")) for d in rest)]


def _places_one_by_one(numbers: Floats, precision: int | None) -> Places:
    texts = [
        f"{number:.{precision}g}" if precision else repr(number).removesuffix(".0")
        for number in numbers.tolist()
    ]
    return list(np.array(texts, "S").view(np.uint8).reshape(len(texts), -1).T)


def _decimal(sizes: Floats, precision: int) -> tuple[Ints, Ints]:
    """Whole numbers of `precision` digits, and the decimal exponents of their first digits."""
    nearest, remainder = _powers_of_ten()
    # The binary exponent gives the decimal one or the one below it. 78913 / 2**18 is log10(2).
    exponent = ((sizes.view(np.int64) >> 52) - 1023) * 78913 >> 18
    exponent += sizes - nearest[exponent + 1] >= remainder[exponent + 1]
    shift = precision - 1 - exponent
    scale = nearest[shift]
    product = sizes * scale
    rounded = np.rint(product)
    excess = product - rounded
    mantissa = rounded.astype(np.int64)
    # The product's own rounding matters only with many digits, or close to a tie.
    doubtful = np.abs(excess) > 0.5 - 10.0**precision * 2.0**-51
    if doubtful.any():
        at = slice(None) if precision > 14 else np.flatnonzero(doubtful)
        lost = _product_error(sizes[at], scale[at], product[at]) + sizes[at] * remainder[shift[at]]
        step = np.rint(excess[at] + lost)
        # That sum can itself round onto a tie; these comparisons cannot.
        step += (lost > step + 0.5 - excess[at]) * 1.0 - (lost < step - 0.5 - excess[at])
        mantissa[at] += step.astype(np.int64)
    carried = mantissa == 10**precision
    mantissa[carried] //= 10
    return mantissa, exponent + carried


def _product_error(left: Floats, right: Floats, product: Floats) -> Floats:
    """Exactly what rounding took from left * right (Dekker's product)."""
    (a, b), (c, d) = _halves(left), _halves(right)
    return ((a * c - product) + a * d + b * c) + b * d


def _halves(numbers: Floats) -> tuple[Floats, Floats]:
    spread = numbers * (2.0**27 + 1)
    high = spread - (spread - numbers)
    return high, numbers - high


@cache
def _powers_of_ten() -> tuple[Floats, Floats]:
    """At index k, which may be negative: the float nearest to 10**k, and what it falls short."""
    reach = _WIDEST_EXPONENT + _ALL_DIGITS + 1
    nearest, remainder = np.empty((2, 2 * reach + 1))
    for power in range(-reach, reach + 1):
        top, bottom = 10 ** max(power, 0), 10 ** max(-power, 0)
        nearest[power] = top / bottom
        near_top, near_bottom = (top / bottom).as_integer_ratio()
        remainder[power] = (top * near_bottom - near_top * bottom) / (bottom * near_bottom)
    return nearest, remainder
