"""The turbulence model, from constant/turbulenceProperties and thermophysicalTransport."""

import math
from dataclasses import dataclass, replace
from typing import Any, Literal

import gea_foam.physics.minimum_dissipation
import gea_foam.physics.turbulence  # noqa: F401 (both register models)
from gea_foam.case.closures.differential_filter import SECTION, read_filter
from gea_foam.case.dimensions import check_dimensions
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.fields.time_folder import TimeFolder, first_time_name
from gea_foam.case.system.schemes import refuse_misspelt
from gea_foam.errors import InputError, notice, warn
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import (
    describe,
    keyword,
    positive,
    read_entry,
    read_settings,
    refuse_unknown,
)
from gea_foam.foamfile.units import known_unit
from gea_foam.physics import mynn  # noqa: F401 (it registers a model)
from gea_foam.physics.closure import LES_MODELS, RAS_MODELS, Closure, TurbulenceModel
from gea_foam.physics.k_epsilon import KEpsilon, frozen
from gea_foam.registry import Registry
from gea_foam.solver.problem import InitialState

_OPENFOAM_MODELS = (
    "dynamicKEqn",
    "dynkEqn",
    "WALE",
    "dynamicSmagorinsky",
    "realizableKE",
    "kOmegaSST",
)
_LIMITS = {
    "nutMaxCoeff": (1e8, math.inf),
    **dict.fromkeys(("kMin", "epsilonMin", "omegaMin"), (0, 1e-9)),
}
"""With the range in which each would have no effect on the atmosphere."""
_WIDTH = "cubeRootVolCoeffs"
_LaminarHeat = Literal["Fourier", "unityLewisFourier"]
_TurbulentHeat = Literal["eddyDiffusivity", "unityLewisEddyDiffusivity"]


@dataclass(frozen=True)
class TurbulenceSettings:
    """constant/turbulenceProperties."""

    simulation_type: Literal["laminar", "LES", "RAS"] = keyword(
        "simulationType", "The kind of flow."
    )


@dataclass(frozen=True)
class LesSettings:
    """`LES` in constant/turbulenceProperties. A model's own keywords go in `<model>Coeffs`."""

    model: str = keyword("LESModel", doc="The model's name.", aliases=("model",))
    turbulence: bool = keyword(doc="Off makes the flow laminar.", default=True)
    delta: Literal["cubeRootVol"] = keyword(doc="The filter width.", default="cubeRootVol")


@dataclass(frozen=True)
class RasSettings:
    """`RAS` in constant/turbulenceProperties. A model's own keywords go in `<model>Coeffs`."""

    model: str = keyword("RASModel", doc="The model's name.", aliases=("model",))
    turbulence: bool = keyword(doc="Off freezes k and ε, and keeps their viscosity.", default=True)


@dataclass(frozen=True)
class _DeltaCoefficients:
    coefficient: float = keyword("deltaCoeff", default=1.0, check=positive)


def read_turbulence(case: CaseDirectory) -> TurbulenceModel | None:
    dictionary = case.optional_dictionary(case.name_of("constant/turbulenceProperties"))
    heat = case.optional_dictionary("constant/thermophysicalTransport")
    if dictionary is not None:
        if SECTION in dictionary:
            refuse_unknown(
                dictionary, ("FoamFile", "simulationType", *_subdictionaries(dictionary))
            )
            return read_filter(case, dictionary)
        settings = read_settings(TurbulenceSettings, dictionary, leave=_subdictionaries(dictionary))
        if settings.simulation_type == "LES":
            return _read_les(dictionary.subdict("LES"), _section(heat, "LES"))
        if settings.simulation_type == "RAS":
            ras, heat = dictionary.subdict("RAS"), _section(heat, "RAS")
            can_freeze = case.is_given(f"{first_time_name(case)}/epsilon")
            model = _read_model(ras, RasSettings, RAS_MODELS, heat, can_freeze=can_freeze)[0]
            if not model or read_entry(ras, "turbulence", bool, True):
                return model
            if not isinstance(model, KEpsilon):
                raise ras.error("turbulence", "only a k-ε model can be frozen", "Remove 0/epsilon.")
            return frozen(model)
    laminar = _section(dictionary, "laminar")
    for key in ("laminarModel", "model"):
        if laminar and str(laminar.get(key, "Stokes")) != "Stokes":
            fix = "The viscosity is the constant one of constant/thermophysicalProperties."
            raise InputError("the only laminar model is Stokes", laminar.location, fix)
    if conduction := _section(heat, "laminar"):
        read_entry(conduction, "model", _LaminarHeat, None)
    return None


def check_carried_fields(folder: TimeFolder, model: TurbulenceModel, start: InitialState) -> None:
    for carried in model.carries:
        name = carried.name
        check_dimensions(folder.file(name).dictionary, name, carried.field.dimensions)
        if start.scalars[name].min() < 0 <= carried.least:
            raise InputError(f"{name} is negative in places", folder.where(name), "It cannot be.")


def _section(dictionary: Dictionary | None, name: str) -> Dictionary | None:
    return dictionary.subdict(name) if dictionary and name in dictionary else None


def _read_model(
    section: Dictionary,
    kind: type[LesSettings | RasSettings],
    models: Registry[Any],
    heat: Dictionary | None,
    also_read: tuple[str, ...] = (),
    can_freeze: bool = False,
) -> tuple[Any, Dictionary]:
    """The model, or None if it is off, and the dictionary that holds its keywords."""
    # Users keep the coefficients of the models that they are not running today.
    spare = ("printCoeffs", *_subdictionaries(section), *_check_limits(section))
    inline = {row.keyword for model in models.values() for row in describe(model)}
    settings = read_settings(kind, section, allow=spare, leave=(*inline, "viscosityModel"))
    read_entry(section, "viscosityModel", Literal["Newtonian"], None)
    if not (settings.turbulence or can_freeze):
        warn("'turbulence off' makes the flow laminar here", section.where("turbulence"))
        return None, section
    key = describe(kind)[0].keyword
    model = models.select(settings.model, section.where(key if key in section else "model"))
    wanted = f"{settings.model}Coeffs"
    refuse_misspelt(section, [wanted], [f"{name}Coeffs" for name in (*models, *_OPENFOAM_MODELS)])
    if unused := [key for key in _subdictionaries(section) if key not in (wanted, *also_read)]:
        notice(f"{settings.model} does not read {', '.join(unused)}", section.location)
    # As in OpenFOAM, the coefficients may do without a dictionary of their own.
    own = section.subdict(wanted) if wanted in section else section
    turbulence = read_settings(model, own, leave=tuple(section) if own is section else ())
    if heat and hasattr(turbulence, "prt"):
        turbulence = _with_prandtl_number(turbulence, own, heat)
    return turbulence, own


def _check_limits(section: Dictionary) -> list[str]:
    """OpenFOAM's limits on k, ε and νt, of which we have our own."""
    given = [key for key in _LIMITS if key in section]
    for key in given:
        low, high = _LIMITS[key]
        say = notice if low <= read_entry(section, key, float) <= high else warn
        say(f"'{key}' is not applied", section.where(key))
    return given


def _read_les(les: Dictionary, heat: Dictionary | None) -> Closure | None:
    turbulence: Closure | None
    turbulence, own = _read_model(les, LesSettings, LES_MODELS, heat, (_WIDTH,))
    if turbulence is None or _WIDTH not in les:
        return turbulence
    if "deltaCoeff" in own:
        raise InputError("deltaCoeff is given twice", own.where("deltaCoeff"), "Keep one.")
    width = read_settings(_DeltaCoefficients, les.subdict(_WIDTH))
    return replace(turbulence, delta_coeff=width.coefficient)


def _with_prandtl_number(model: Any, own: Dictionary, heat: Dictionary) -> Any:
    name = read_entry(heat, "model", _TurbulentHeat, "eddyDiffusivity")
    heat = _section(heat, f"{name}Coeffs") or heat
    prt = read_entry(heat, "Prt", float, model.prt, positive, known_unit("1"))
    if "Prt" in own and prt != model.prt:
        warn(f"Prt is ignored in favour of the model's own, {model.prt:g}", heat.where("Prt"))
        return model
    return replace(model, prt=prt)


def _subdictionaries(dictionary: Dictionary) -> tuple[str, ...]:
    return tuple(key for key in dictionary if dictionary.entries[key].dictionary is not None)
