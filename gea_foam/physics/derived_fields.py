"""Fields that are worked out from the written ones when something asks for them.

The same formula serves a run's function objects, on each rank, and the pictures of its results.
"""

from collections.abc import Callable, Container
from typing import NamedTuple, Protocol

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.field_table import Field
from gea_foam.physics.microphysics import Moisture
from gea_foam.physics.moist_air import FUSION, density_theta, latent_heat, saturated_vapour
from gea_foam.registry import Registry


class Fields(Protocol):
    """What a derived field is made from. Arrays have a row for each cell; vectors are in the
    mesh's axes."""

    up: Floats
    east_and_north: Floats
    """Two unit vectors. Off a map, u counts as east."""

    @property
    def g(self) -> float: ...

    @property
    def moisture(self) -> Moisture | None: ...

    @property
    def coriolis_parameter(self) -> float: ...

    @property
    def above_ground(self) -> Floats:
        """The height of each cell's centre over the ground below it."""

    def field(self, name: str) -> Floats:
        """Any other field, such as "U", "theta" or "windSpeed"."""

    def gradient(self, values: Floats) -> Floats:
        """Of one number in each cell, along the true axes also where the levels slope."""

    def column_integral(self, values: Floats, low: float, high: float) -> Floats:
        """In every cell, its column's integral between two heights above the ground."""


Formula = Callable[[Fields], Floats]


class DerivedField(NamedTuple):
    field: Field
    formula: Formula
    needs: tuple[str, ...]
    """The fields without which a run does not have it."""


DERIVED: Registry[Formula] = Registry("derived field")
_DESCRIPTIONS: dict[Formula, DerivedField] = {}


def derived(field: Field, *needs: str) -> Callable[[Formula], Formula]:
    def register(formula: Formula) -> Formula:
        _DESCRIPTIONS[formula] = DerivedField(field._replace(is_written=False), formula, needs)
        return DERIVED.register(field.name)(formula)

    return register


def derived_fields(stored: Container[str] | None = None) -> dict[str, DerivedField]:
    """Those that follow from the `stored` fields, and are none of them. By default, all."""
    every = {name: _DESCRIPTIONS[formula] for name, formula in DERIVED.items()}
    return {
        name: each
        for name, each in every.items()
        if stored is None or (name not in stored and all(need in stored for need in each.needs))
    }


CALM = 1e-6
"""m/s: keeps a divisor from zero."""


@derived(Field("eastWind", "eastward wind", "m s-1", "", "eastward_wind", signed=True), "U")
def east_wind(fields: Fields) -> Floats:
    return np.einsum("ci,i->c", fields.field("U"), fields.east_and_north[0])


@derived(Field("northWind", "northward wind", "m s-1", "", "northward_wind", signed=True), "U")
def north_wind(fields: Fields) -> Floats:
    return np.einsum("ci,i->c", fields.field("U"), fields.east_and_north[1])


@derived(Field("turbulenceIntensity", "turbulence intensity, √(2k/3)/U", "1", "TI"), "U", "k")
def turbulence_intensity(fields: Fields) -> Floats:
    return np.sqrt(2 / 3 * fields.field("k")) / np.maximum(fields.field("windSpeed"), CALM)


@derived(
    Field("inflowAngle", "angle of the wind above the horizontal", "degree", "angle", signed=True),
    "U",
)
def inflow_angle(fields: Fields) -> Floats:
    return np.degrees(np.arctan2(fields.field("w"), fields.field("windSpeed")))


@derived(Field("shearExponent", "shear exponent, d ln U/d ln z", "1", "α"), "U")
def shear_exponent(fields: Fields) -> Floats:
    """The ratio of two gradients is exact for a power law, however coarse the levels."""
    logarithms = np.log(np.maximum([fields.field("windSpeed"), fields.above_ground], CALM))
    speed, height = (fields.gradient(values) @ fields.up for values in logarithms)
    return np.divide(speed, height, out=np.zeros_like(speed), where=height > 0)


CLOUDY = 1e-8
"""kg/kg: more cloud water than round-off leaves."""
HELICITY_LAYER = 2000.0, 5000.0
"""m above the ground: Kain and others, "Some practical considerations regarding horizontal
resolution in the first generation of operational convection-allowing NWP"."""
LEAST_SHEAR = 1e-10
"""1/s²"""


def _wind_gradient(fields: Fields) -> Floats:
    """∂U_j/∂x_i, by cell, i and j."""
    return np.stack([fields.gradient(part) for part in fields.field("U").T], axis=2)


def _with_height(fields: Fields, values: Floats) -> Floats:
    return fields.gradient(values) @ fields.up


def _water(fields: Fields) -> tuple[Moisture, Floats, Floats]:
    """With the vapour, and all the liquid and ice."""
    if not (moisture := fields.moisture):
        raise InputError("this field needs moist air")
    vapour, *liquids = map(fields.field, moisture.water)
    return moisture, vapour, np.sum(liquids, axis=0)


_PARTS = tuple(f"vorticity_{axis}" for axis in "xyz")


@derived(Field("vorticity", "vorticity", "s-1", "|ω|", is_vector=True, parts=_PARTS), "U")
def vorticity(fields: Fields) -> Floats:
    gradient = _wind_gradient(fields)
    return (gradient - gradient.transpose(0, 2, 1))[:, [1, 2, 0], [2, 0, 1]]


@derived(Field("divergence", "divergence of the wind", "s-1", "∇·U", signed=True), "U")
def divergence(fields: Fields) -> Floats:
    return np.einsum("cii->c", _wind_gradient(fields))


@derived(Field("N2", "square of the buoyancy frequency", "s-2", "N²", signed=True), "theta")
def n_squared(fields: Fields) -> Floats:
    """In cloud: Durran and Klemp, "On the effects of moisture on the Brunt-Väisälä frequency",
    equation 36."""
    theta = fields.field("theta")
    if not fields.moisture:
        return fields.g * _with_height(fields, np.log(theta))
    moisture, vapour, liquid = _water(fields)
    gas, temperature = moisture.gas, fields.field("T")
    clear = _with_height(fields, np.log(density_theta(gas, theta, vapour, vapour + liquid)))
    latent = latent_heat(gas, temperature) / temperature
    saturated = saturated_vapour(gas, temperature, fields.field("p"))
    factor = (1 + latent * saturated / gas.r) / (
        1 + latent**2 * saturated / (gas.cp * gas.r_vapour)
    )
    cloudy = _with_height(fields, np.log(theta)) + latent / gas.cp * _with_height(fields, saturated)
    cloudy = factor * cloudy - _with_height(fields, vapour + liquid)
    return fields.g * np.where(fields.field(moisture.cloud) > CLOUDY, cloudy, clear)


@derived(Field("richardson", "gradient Richardson number", "1", "Ri", signed=True), "U", "theta")
def richardson(fields: Fields) -> Floats:
    shear = np.cross(fields.up @ _wind_gradient(fields), fields.up)
    return n_squared(fields) / np.maximum((shear**2).sum(axis=1), LEAST_SHEAR)


@derived(
    Field("potentialVorticity", "Ertel's potential vorticity", "K m2 kg-1 s-1", "PV", signed=True),
    *("U", "theta", "rho"),
)
def potential_vorticity(fields: Fields) -> Floats:
    absolute = vorticity(fields) + fields.coriolis_parameter * fields.up
    return (absolute * fields.gradient(fields.field("theta"))).sum(axis=1) / fields.field("rho")


@derived(
    Field("updraughtHelicity", "updraught helicity", "m2 s-2", "UH", "", True, is_of_columns=True),
    "U",
)
def updraught_helicity(fields: Fields) -> Floats:
    spin = fields.field("w") * (vorticity(fields) @ fields.up)
    return fields.column_integral(spin, *HELICITY_LAYER)


@derived(Field("thetaV", "virtual potential temperature", "K", "θv"), "rhoDry")
def virtual_theta(fields: Fields) -> Floats:
    """With the weight of the liquid and the ice."""
    moisture, vapour, liquid = _water(fields)
    return density_theta(moisture.gas, fields.field("theta"), vapour, vapour + liquid)


@derived(Field("thetaL", "liquid water potential temperature", "K", "θl"), "rhoDry")
def liquid_theta(fields: Fields) -> Floats:
    """Betts, "Non-precipitating cumulus convection and its parameterization". Ice counts with
    its heat of sublimation."""
    moisture, _, liquid = _water(fields)
    gas, temperature = moisture.gas, fields.field("T")
    latent = gas.latent_heat * liquid + FUSION * sum(map(fields.field, moisture.scheme.ices))
    return fields.field("theta") * (1 - latent / (gas.cp * temperature))


@derived(Field("qt", "total water", "kg kg-1"), "rhoDry")
def total_water(fields: Fields) -> Floats:
    return np.add(*_water(fields)[1:])


@derived(Field("cloudFraction", "cloud fraction", "1"), "rhoDry")
def cloud_fraction(fields: Fields) -> Floats:
    """1 in a cloudy cell, so that its mean is the cloudy share."""
    moisture = _water(fields)[0]
    cloud = sum(map(fields.field, (moisture.cloud, *moisture.scheme.ices[:1])))
    return np.greater(cloud, CLOUDY).astype(float)


@derived(Field("cloudCover", "cloud cover", "1", is_of_columns=True), "cloudWaterPath")
def cloud_cover(fields: Fields) -> Floats:
    return (fields.column_integral(cloud_fraction(fields), 0.0, np.inf) > 0).astype(float)
