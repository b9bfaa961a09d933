"""The scalars that diagnostics and plots can name: stored fields, and those derived from U."""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Protocol

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import UnknownFieldError, suggest
from gea_foam.field_table import FIELDS, NO_FIELDS, Field, covariance_of, find_field, mean_of
from gea_foam.mesh.axes import local_axes as local_axes
from gea_foam.mesh.axes import vertical_axis as vertical_axis
from gea_foam.physics.derived_fields import derived_fields
from gea_foam.physics.wind_components import COMPONENTS as COMPONENTS
from gea_foam.physics.wind_components import FROM_VELOCITY as FROM_VELOCITY
from gea_foam.physics.wind_components import component as component
from gea_foam.physics.wind_components import from_velocity

FROM_MEAN = tuple(f"{name}Mean" for name in ("u", "v", "w", *COMPONENTS))
STRESSES = tuple(f"UPrime2Mean_{pair}" for pair in ("xx", "xy", "xz", "yy", "yz", "zz"))
PARTS = {"U": COMPONENTS, "UMean": FROM_MEAN[3:], "UPrime2Mean": STRESSES}
"""The scalars that stand for a vector or a tensor in a table."""
WATER_MAPS = ("rainTotal", "rainRate", "snowTotal", "cloudWaterPath", "iceWaterPath", "cloudCover")
_DERIVED = {
    "windSpeed": Field("windSpeed", "horizontal wind speed", "m s-1", "speed", "wind_speed"),
    "windDirection": Field(
        "windDirection",
        "direction that the wind comes from",
        "degree",
        "direction",
        "wind_from_direction",
    ),
    **{name: mean_of(FIELDS[name.removesuffix("Mean")]) for name in FROM_MEAN},
    **{n: covariance_of(n, FIELDS[f"U{n[-2]}"], FIELDS[f"U{n[-1]}"]) for n in STRESSES},
}


class CellValues(Protocol):
    """A field that is only ever indexed by cells, and so need not all be at hand."""

    def __getitem__(self, cells: Ints, /) -> Floats: ...

    def min(self) -> float: ...

    def max(self) -> float: ...


def quantity(name: str, described: Mapping[str, Field] = NO_FIELDS) -> Field:
    """How a field is shown to people, and named in CF NetCDF. A run has `described` its own."""
    field = find_field(name, {**_DERIVED, **derived_names(), **described})
    return field._replace(symbol=field.symbol or name)


def is_of_columns(field: Field) -> bool:
    """Whether it has one value for each column. The first release's records do not say."""
    return field.is_of_columns or field.name in WATER_MAPS


def available_names(stored: Iterable[str]) -> list[str]:
    names = [*stored, *FROM_VELOCITY]
    names += [*FROM_MEAN * ("UMean" in names), *STRESSES * ("UPrime2Mean" in names)]
    return list(dict.fromkeys(names))


def derive(name: str, read: Callable[[str], Floats], stored: Sequence[str], axes: Floats) -> Floats:
    """A stored field, or a scalar taken from the velocity."""
    if name in stored:
        return read(name)
    if name not in available_names(stored):
        raise UnknownFieldError(
            f"unknown field '{name}'", fix=suggest(name, available_names(stored))
        )
    if name in STRESSES:
        return read("UPrime2Mean")[:, STRESSES.index(name)]
    velocity = read("UMean" if name in FROM_MEAN else "U")
    return from_velocity(name.removesuffix("Mean"), velocity, axes)


def derived_names(stored: Container[str] | None = None) -> dict[str, Field]:
    """The derived fields that these give, with the components of the vectors among them."""
    fields = [each.field for each in derived_fields(stored).values()]
    fields += [field.component(part) for field in fields for part in field.parts]
    return {field.name: field for field in fields}
