"""What a radiation model is: fluxes from whole columns of air."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, NamedTuple

from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.foamfile.schema import keyword, non_negative
from gea_foam.physics.process import SourceTerm
from gea_foam.physics.radiation.shadows import Relief
from gea_foam.physics.site import Site
from gea_foam.registry import Registry

STEFAN_BOLTZMANN = 5.670374e-8


class AirColumns(NamedTuple):
    """Arrays of (columns, levels) from the ground up, or with one more for the cells' floors and
    the lid. The ground's have a value for each column."""

    floor_heights: Floats
    """Above the ground, m."""
    floor_pressure: Floats
    floor_temperature: Floats
    temperature: Floats
    vapour: Floats
    """kg per kg of dry air"""
    liquid_path: Floats
    ice_path: Floats
    """The cloud in each cell, kg/m²."""
    dry_path: Floats
    """The same of its dry air."""
    ground_temperature: Floats
    albedo: Floats
    emissivity: Floats
    cos_zenith: Floats
    """0 at night."""
    sunshine: float
    """Square to the beam above the atmosphere, W/m²."""


class RadiativeFluxes(NamedTuple):
    """In W/m², through level surfaces."""

    net: ArrayLike | None = None
    """Upwards, through the floors and the lid. The air is heated by its convergence."""
    direct: ArrayLike = 0.0
    diffuse: ArrayLike = 0.0
    longwave: ArrayLike = 0.0
    """These three come down to the ground."""


class Radiation:
    """A radiation model. Subclasses are dataclasses, whose fields are its keywords."""

    has_sun: ClassVar[bool] = True
    """Whether it gives the ground's sunshine and longwave, and so needs a date and a place."""
    needs_cloud: ClassVar[bool] = False
    heats_air: ClassVar[bool] = True

    def ready(self, case: Path) -> "Radiation":
        """The same, with any files read."""
        return self

    def fluxes(self, air: AirColumns) -> RadiativeFluxes:
        raise NotImplementedError


RADIATION_MODELS: Registry[type[Radiation]] = Registry("radiation model")


def share(value: float) -> str | None:
    return None if 0 <= value <= 1 else "must be from 0 to 1, and not in per cent"


def ground_kelvin(value: float) -> str | None:
    return None if 170 <= value <= 370 else "must be in kelvin, from 170 to 370"


def _sunshine(value: float) -> str | None:
    return None if 0 <= value <= 3000 else "must be from 0 to 3000 W/m²"


@dataclass(frozen=True)
class RadiationSettings:
    """constant/radiationProperties. A model's own keywords stand beside these."""

    model: str = keyword("radiationModel", "The model's name, or `none`.")
    is_on: bool = keyword("radiation", "Off leaves it out.", True)
    interval: float | None = keyword(
        doc="Between calls, s. Default: 300, or every step for a model without a sun.",
        default=None,
        check=non_negative,
        unit="s",
    )
    slopes: bool = keyword(doc="The direct beam meets the ground at its own angle.", default=True)
    shadows: bool = keyword(doc="The terrain casts shadows.", default=True)
    solar_constant: float = keyword("solarConstant", "W/m²", 1361.0, _sunshine, unit="W/m^2")
    humidity: float | None = keyword(
        "relativeHumidity",
        "For a dry case: what radiation and the land take it to be.",
        None,
        share,
    )
    albedo: float | None = keyword(
        doc="Of a ground without a land model.", default=None, check=share
    )
    emissivity: float | None = keyword(doc="The same; default 1.", default=None, check=share)
    ground_temperature: float | None = keyword(
        "groundTemperature",
        "The same. Default: the value of θ or T on the ground, or else the lowest air's.",
        None,
        ground_kelvin,
        unit="K",
    )


@dataclass(frozen=True)
class Sky(SourceTerm):
    """A case's radiation, which `solver.weather.radiation` runs."""

    model: Radiation
    settings: RadiationSettings
    site: Site
    relief: Relief | None
    """None if nothing casts a shadow."""
