"""The gas and the ground, from constant/thermophysicalProperties, g, pRef and hRef."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.dimensions import check_dimensions
from gea_foam.errors import InputError, Location, notice
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import (
    Vector,
    keyword,
    non_negative,
    positive,
    read_entry,
    read_settings,
)
from gea_foam.physics.background import split_gravity
from gea_foam.physics.gas import REFERENCE_PRESSURE, Gas

if TYPE_CHECKING:
    from gea_foam.case.directory import Case

GAS_CONSTANT = 8314.47
"""J/(kmol K), as OpenFOAM v1912 has it."""


@dataclass(frozen=True)
class Constants:
    gas: Gas
    g: float
    up: Floats
    h_ref: float
    p_ground: float
    p_ground_is_given: bool


@dataclass(frozen=True)
class ThermoType:
    """Optional: the gas is always perfect, with constant properties."""

    type: Literal["heRhoThermo", "hePsiThermo"] = "heRhoThermo"
    mixture: Literal["pureMixture"] = "pureMixture"
    transport: Literal["const"] = "const"
    thermo: Literal["hConst"] = "hConst"
    equation_of_state: Literal["perfectGas"] = keyword("equationOfState", default="perfectGas")
    specie: Literal["specie"] = "specie"
    energy: Literal["sensibleEnthalpy", "sensibleInternalEnergy"] = "sensibleEnthalpy"


@dataclass(frozen=True)
class Specie:
    mol_weight: float = keyword("molWeight", doc="kg/kmol; R = 8314.47/molWeight.", check=positive)


@dataclass(frozen=True)
class Thermodynamics:
    cp: float = keyword("Cp", doc="Heat capacity at constant pressure, J/(kg K).", check=positive)


@dataclass(frozen=True)
class Transport:
    mu: float | None = keyword(doc="Dynamic viscosity, kg/(m s).", default=None, check=non_negative)
    nu: float | None = keyword(
        doc="Kinematic viscosity, m²/s, in place of mu.", default=None, check=non_negative
    )
    prandtl: float = keyword("Pr", doc="Prandtl number.", check=positive, default=1.0)

    def __post_init__(self) -> None:
        if (self.mu and self.nu) or (self.mu is None and self.nu is None):
            fix = "mu is dynamic, in kg/(m s); nu is kinematic, in m²/s."
            raise InputError("give the viscosity as one of mu and nu", fix=fix)


@dataclass(frozen=True)
class Thermophysical:
    mixture: Dictionary = keyword(doc="Holds `specie`, `thermodynamics` and `transport`.")
    thermo_type: ThermoType | None = keyword("thermoType", doc="Optional.", default=None)
    dpdt: bool = keyword(doc="Must be on: the energy equation keeps ∂p/∂t.", default=True)
    p_ref: float | None = keyword("pRef", doc="Passed over; see constant/pRef.", default=None)


@dataclass(frozen=True)
class _Mixture:
    specie: Dictionary
    thermodynamics: Dictionary
    transport: Dictionary


def read_constants(case: Case) -> Constants:
    gravity = read_gravity(case)
    empty = case.mesh().empty_axes
    for axis in empty:
        if abs(gravity[axis]) > 1e-9 * np.abs(gravity).max():
            raise InputError(
                f"gravity acts along {'xyz'[axis]}, in which the mesh is empty",
                case.dictionary("constant/g").where("value"),
                f"Point it along {' or '.join('xyz'[a] for a in range(3) if a not in empty)}.",
            )
    g, up = split_gravity(gravity, max({0, 1, 2} - set(empty), default=2))
    p_ground, h_ref = (_read_scalar(case, name) for name in ("pRef", "hRef"))
    if p_ground is not None and p_ground <= 0:
        where = case.dictionary("constant/pRef").where("value")
        raise InputError("the ground pressure must be positive", where, "In Pa: 'value 1e5;'.")
    if p_ground is not None and p_ground < 2000:
        notice(
            f"the ground pressure is only {p_ground:g} Pa", Location(case.path / "constant/pRef")
        )
    pressure = p_ground or REFERENCE_PRESSURE
    return Constants(_read_gas(case, pressure), g, up, h_ref or 0.0, pressure, bool(p_ground))


def read_gravity(case: Case) -> Floats:
    dictionary = case.dictionary("constant/g")
    check_dimensions(dictionary, "g")
    return np.array(read_entry(dictionary, "value", Vector), float)


def _read_scalar(case: Case, name: str) -> float | None:
    dictionary = case.optional_dictionary(f"constant/{name}")
    if dictionary is None:
        return None
    check_dimensions(dictionary, name)
    return read_entry(dictionary, "value", float)


def _read_gas(case: Case, p_ground: float) -> Gas:
    dictionary = case.dictionary("constant/thermophysicalProperties")
    settings = read_settings(Thermophysical, dictionary)
    if not settings.dpdt:
        raise InputError("∂p/∂t cannot be left out", dictionary.where("dpdt"), "Remove 'dpdt'.")
    if settings.p_ref not in (None, p_ground):
        text = f"pRef is passed over here; the ground pressure is constant/pRef's, {p_ground:g} Pa"
        notice(text, dictionary.where("pRef"))
    if settings.thermo_type and settings.thermo_type.energy != "sensibleEnthalpy":
        where = dictionary.subdict("thermoType").where("energy")
        notice("the solver's name chooses the energy variable, not 'energy'", where)
    parts = read_settings(_Mixture, settings.mixture)
    r = GAS_CONSTANT / read_settings(Specie, parts.specie, allow=("nMoles",)).mol_weight
    # These only shift the zero of the enthalpy.
    offsets = ("Hf", "hf", "Tref", "Href", "Hsref")
    cp = read_settings(Thermodynamics, parts.thermodynamics, allow=offsets).cp
    if cp <= r:
        raise InputError(
            f"Cp must exceed the gas constant, which molWeight makes {r:g} J/(kg K)",
            parts.thermodynamics.where("Cp"),
            "Air has molWeight 28.97 and Cp 1004.",
        )
    transport = read_settings(Transport, parts.transport)
    return Gas(r, cp, transport.mu or 0.0, transport.nu or 0.0, transport.prandtl)
