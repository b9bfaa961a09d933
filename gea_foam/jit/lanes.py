"""Short vectors in an array's own precision, for kernels that work along columns.

`array[part + start]`, where `part = span(level, lanes)`, holds as many values as the tuple `lanes`
is long. They can be added, subtracted, multiplied and divided, among themselves or with numbers.
Unlike packs they may be single precision, and their lanes can depend on one another.

These are the definitions, and run with the JIT off. `_lanes` has the compiled twins. With the
JIT off what is read is a view, so `+=` on it would change the array.
"""

from typing import Any

import numpy as np

Lanes = Any
Width = tuple[int, ...]


class Span(tuple[slice]):
    def __add__(self, offset: Any) -> "Span":
        return Span([slice(self[0].start + int(offset), self[0].stop + int(offset))])

    def __sub__(self, offset: int) -> "Span":
        return self + -offset


def span(start: int, lanes: Width) -> Span:
    return Span([slice(start, start + len(lanes))])


def zeros(lanes: Width) -> Lanes:
    return np.zeros(len(lanes), np.float32)


def widen(values: Lanes) -> Lanes:
    return values.astype(np.float64)


def larger(values: Lanes, other: Lanes | float) -> Lanes:
    return np.fmax(values, other)


def smaller(values: Lanes, other: Lanes | float) -> Lanes:
    return np.fmin(values, other)


def root(values: Lanes) -> Lanes:
    return np.sqrt(values)


def total(values: Lanes) -> float:
    return float(values.sum())


def scan_up(factors: Lanes, terms: Lanes, below: Lanes) -> Lanes:
    """y[k] = terms[k] + factors[k] y[k - 1], carrying on from the last lane of `below`."""
    result, value = np.empty_like(terms), below[-1]
    for lane in range(len(terms)):
        result[lane] = value = terms[lane] + factors[lane] * value
    return result


def scan_down(factors: Lanes, terms: Lanes, above: Lanes) -> Lanes:
    """y[k] = terms[k] + factors[k] y[k + 1], carrying on from the first lane of `above`."""
    return scan_up(factors[::-1], terms[::-1], above[::-1])[::-1]
