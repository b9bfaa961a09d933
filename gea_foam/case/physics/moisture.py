"""constant/moistureProperties, which makes a case moist."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from gea_foam.case.directory import CaseDirectory
from gea_foam.errors import InputError
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import Check, keyword, read_entry, read_settings
from gea_foam.physics import wsm6  # noqa: F401 (it registers a scheme)
from gea_foam.physics.gas import Gas
from gea_foam.physics.microphysics import MICROPHYSICS, Microphysics, Moisture, Parcel
from gea_foam.physics.moist_air import MoistGas
from gea_foam.user_code import blaming_user_code, code_location

MOISTURE_PROPERTIES = "constant/moistureProperties"
_WATER = MoistGas(0.0, 0.0)


def _in_joules(usual: float) -> Check:
    return lambda value: (
        None if value > usual / 100 else f"must be in J, as its default {usual:g} is"
    )


def _constant(name: str, doc: str, default: float, unit: str = "J/kg/K") -> float:
    value: float = keyword(name, doc, default, _in_joules(default), unit=unit)
    return value


@dataclass(frozen=True)
class MoistureSettings:
    """constant/moistureProperties."""

    microphysics: str = keyword(doc="The scheme for clouds, rain and ice.")
    r_vapour: float = _constant("Rv", "The gas constant of vapour, J/(kg K).", _WATER.r_vapour)
    cp_vapour: float = _constant("Cpv", "Its heat capacity, J/(kg K).", _WATER.cp_vapour)
    c_liquid: float = _constant("Cl", "That of liquid water, J/(kg K).", _WATER.c_liquid)
    latent_heat: float = _constant(
        "L0", "The latent heat of condensation at 0 °C, J/kg.", _WATER.latent_heat, "J/kg"
    )


def read_moisture(case: CaseDirectory, gas: Gas) -> Moisture | None:
    if (dictionary := case.optional_dictionary(MOISTURE_PROPERTIES)) is None:
        return None
    kind = _scheme_class(dictionary)
    coefficients = [f"{name}Coeffs" for name in MICROPHYSICS]
    settings = read_settings(MoistureSettings, dictionary, leave=coefficients)
    own = f"{settings.microphysics}Coeffs"
    entries = dictionary.subdict(own) if own in dictionary else Dictionary(dictionary.location)
    water = (settings.r_vapour, settings.cp_vapour, settings.c_liquid, settings.latent_heat)
    moisture = Moisture(
        MoistGas(*map(float, (gas.r, gas.cp, *water))), read_settings(kind, entries)
    )
    _try_scheme(moisture, f"the microphysics '{settings.microphysics}'")
    return moisture


def _try_scheme(moisture: Moisture, what: str) -> None:
    """Python's own errors are clearer than the compiler's."""
    scheme, kind = moisture.scheme, type(moisture.scheme)
    names = (*scheme.liquids, *scheme.ices, *scheme.others)
    fields, liquid = (1e-3,) * len(names), 1e-3 * len(scheme.liquids)
    air = Parcel(285.0, 8.5e4, 1.0, 0.01, liquid, fields, moisture.gas, 1e-3 * len(scheme.ices))
    calls: list[tuple[Any, ...]] = [(kind.convert, names, 1.0), (kind.fall_speeds, scheme.falling)]
    for method, wanted, *step in calls:
        where = code_location(method)
        with blaming_user_code(what, where):
            values = method(scheme, air, *step)
        is_tuple = isinstance(values, tuple) and all(isinstance(v, Real) for v in values)
        if not is_tuple or len(values) != len(wanted):
            cause = f"in {what}, {method.__name__} must return a tuple of numbers"
            raise InputError(cause, where, f"Give one for each of: {', '.join(wanted)}.")


def optional_fields(case: CaseDirectory) -> tuple[str, ...]:
    """Those of the microphysics, which are zero if they have no file."""
    if not case.has(MOISTURE_PROPERTIES):
        return ()
    try:
        kind = _scheme_class(case.dictionary(MOISTURE_PROPERTIES))
    except InputError:  # `read_moisture` reports it.
        return ()
    return (*kind.liquids, *kind.ices, *kind.others)


def _scheme_class(dictionary: Dictionary) -> type[Microphysics]:
    if "microphysics" not in dictionary:
        fix = f"Add 'microphysics NAME;'. Valid choices: {', '.join(sorted(MICROPHYSICS))}."
        raise InputError("the keyword 'microphysics' is missing", dictionary.location, fix)
    name = read_entry(dictionary, "microphysics", str)
    return MICROPHYSICS.select(name, dictionary.where("microphysics"))
