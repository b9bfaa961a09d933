"""system/setHydrostaticDict: the background, the initial air and its perturbations."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.case.initial import (
    driven,  # noqa: F401
    moist_atmospheres,  # noqa: F401 (they register types)
    sounding_atmosphere,  # noqa: F401 (they register types)
)
from gea_foam.case.initial.atmospheres import ATMOSPHERES
from gea_foam.case.initial.column import Column, check_depth
from gea_foam.case.physics.constants import Constants
from gea_foam.case.physics.moisture import MOISTURE_PROPERTIES
from gea_foam.case.physics.sources import select_type, typed_entries
from gea_foam.errors import InputError, Location, suggest, warn
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import keyword, read_settings
from gea_foam.physics.atmosphere.perturbations import PERTURBATIONS, Perturbation

DICTIONARY = "system/setHydrostaticDict"
BUOYANCY = "buoyancy"


@dataclass(frozen=True)
class HydrostaticSettings:
    """system/setHydrostaticDict."""

    background: Dictionary | None = keyword(
        doc="The reference atmosphere. By default it comes from the fields.", default=None
    )
    air: Dictionary | None = keyword(
        doc="The initial air, in its own balance, if it differs from the background.", default=None
    )
    perturbations: Dictionary | None = keyword(doc="Named anomalies, which add.", default=None)
    pressure: Literal["balanced"] | None = keyword(
        doc="The solver first finds the pressure with which the wind and θ start without sound.",
        default=None,
    )


def wants_balance(case: CaseDirectory) -> bool:
    return "pressure" in (case.optional_dictionary(DICTIONARY) or ())


@dataclass(frozen=True)
class InitialConditions:
    """The dictionary, read and checked."""

    background: Column | None
    air: Column | None
    perturbations: tuple[tuple[Perturbation, Location], ...]
    where: Location

    @property
    def winds(self) -> list[Column]:
        """The columns that have a wind, the initial air's first."""
        return [column for column in (self.air, self.background) if column and column.has_wind]

    @property
    def has_water(self) -> bool:
        return any(column and column.water for column in (self.air, self.background))

    def perturbs(self, field: str) -> bool:
        return any(perturbation.field == field for perturbation, _ in self.perturbations)


def read_recipe(
    case: CaseDirectory, constants: Constants, scalars: tuple[str, ...]
) -> InitialConditions | None:
    dictionary = case.optional_dictionary(DICTIONARY)
    if dictionary is None:
        return None
    settings = read_settings(HydrostaticSettings, dictionary)
    if settings.background is settings.air is settings.perturbations is settings.pressure is None:
        fix = "Give it a background or perturbations, or delete it to start from the fields."
        raise InputError("the dictionary is empty", dictionary.location, fix)
    entries = typed_entries(settings.perturbations) if settings.perturbations else {}
    perturbations = []
    for entry in entries.values():
        perturbation = read_settings(select_type(PERTURBATIONS, entry), entry, allow=("type",))
        if perturbation.field not in (fields := ("theta", "T", "U", BUOYANCY, *scalars)):
            cause = f"there is no field '{perturbation.field}' to perturb"
            raise InputError(cause, entry.where("field"), suggest(perturbation.field, fields))
        perturbations.append((perturbation, entry.location))
    background, air = (
        None if entry is None else _read_column(entry, case, constants)
        for entry in (settings.background, settings.air)
    )
    return InitialConditions(background, air, tuple(perturbations), dictionary.location)


def _read_column(entry: Dictionary, case: CaseDirectory, constants: Constants) -> Column:
    atmosphere = read_settings(select_type(ATMOSPHERES, entry), entry, allow=("type",))
    try:
        with np.errstate(all="ignore"):  # check_depth reports what overflows
            column = atmosphere.build(case, constants, entry.location)
    except InputError as error:
        raise InputError(error.cause, error.where or entry.location, error.fix) from None
    check_depth(column.air, case.mesh().points, entry.location)
    if not column.water:
        return column
    if not constants.moisture:
        text = f"the air is dry without {MOISTURE_PROPERTIES}, so the humidity is dropped"
        warn(text, entry.location)
        return replace(column, water=None)
    return replace(
        column, air=column.moistened(column.water, constants, case.mesh(), entry.location)
    )
