"""The dimensions that each field and constant must have."""

from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.values import Dimensions
from gea_foam.foamfile.writer import format_value

DIMENSIONS = {
    **dict.fromkeys(("theta", "theta0", "T"), (0, 0, 0, 1, 0, 0, 0)),
    **dict.fromkeys(("U", "U0"), (0, 1, -1, 0, 0, 0, 0)),
    **dict.fromkeys(("p", "pPrime", "p_rgh", "pRef"), (1, -1, -2, 0, 0, 0, 0)),
    "k": (0, 2, -2, 0, 0, 0, 0),
    "g": (0, 1, -2, 0, 0, 0, 0),
    "hRef": (0, 1, 0, 0, 0, 0, 0),
}
"""Exponents of kg m s K mol A cd. A tracer may have any."""


def check_dimensions(dictionary: Dictionary, name: str) -> None:
    if name not in DIMENSIONS or "dimensions" not in dictionary:
        return
    found, wanted = dictionary["dimensions"], DIMENSIONS[name]
    if not isinstance(found, Dimensions) or found.exponents() != wanted:
        cause = f"{name} has the wrong dimensions, {format_value(found, brief=True)}"
        raise dictionary.error("dimensions", cause, f"Write {format_value(Dimensions(wanted))}.")
