"""Private: the number before a list, as in `3(a b c)` and `3{a}`."""

import numpy as np

from gea_foam.errors import InputError, Location
from gea_foam.foamfile import limits, tree
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.macros import Macros
from gea_foam.foamfile.values import Value, is_number


def sized(values: list[Value], group: tree.Group, where: Location) -> list[Value]:
    """A list, after the number before it if that turns out not to be its size."""
    named = sum(isinstance(value, Dictionary) for value in values)
    if group.size is None or group.size == (named or len(values)):
        return [values]
    kinds = {float if is_number(value) else isinstance(value, str) for value in values}
    if len(kinds) > 1 and not named and group.leads_entry:
        return [values]  # items of several parts, such as blocks, cannot be counted here
    if group.surely_sized:
        raise wrong_size(group.size, named or len(values), where)
    return [group.size, values]


def repeated(values: list[Value], size: int, macros: Macros, depth: int, where: Location) -> Value:
    """`size{value}`. A long list of numbers takes no memory until it is used."""
    if size > limits.REPEATS:
        cause = f"the list declares {size:,} items; the limit is {limits.REPEATS:,}"
        raise InputError(cause, where)
    if len(values) != 1:
        raise InputError("size{value} takes one value", where)
    (value,) = values
    if size > limits.LONG_LIST and all(map(is_number, value if type(value) is list else values)):
        return np.broadcast_to(value, (size, *np.shape(value)))
    for _ in range(size):
        macros.charge(value, depth, where)
    return values * size


def wrong_size(declared: int | None, found: int, where: Location) -> InputError:
    cause = f"the list declares {declared:,} items but holds {found:,}"
    return InputError(cause, where, "Correct the size before the '(', or the items.")
