"""What a case adds to the Euler equations: turbulence, source terms and tracers."""

import re
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

from gea_foam.case.directory import Case
from gea_foam.case.schemes import refuse_misspelt
from gea_foam.errors import InputError, Location, notice, suggest
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import keyword, positive, read_entry, read_settings
from gea_foam.physics.sources import SOURCES, Source
from gea_foam.physics.turbulence import LES_MODELS, TurbulenceModel
from gea_foam.registry import Registry

T = TypeVar("T")

_OPENFOAM_MODELS = ("dynamicKEqn", "dynkEqn", "WALE", "dynamicSmagorinsky")
_TAKEN_NAMES = re.compile(
    r"(U|T|theta|p|rho)(0|Prime)?|p_rgh|phi|[hKkeuvw]|U[xyz]|magU|uPrime|nut|alphat|uniform"
    r"|time|default|height|[xyz]"
)


@dataclass(frozen=True)
class TurbulenceSettings:
    """constant/turbulenceProperties."""

    simulation_type: Literal["laminar", "LES"] = keyword("simulationType", doc="The kind of flow.")


@dataclass(frozen=True)
class LesSettings:
    """`LES` in constant/turbulenceProperties. A model's own keywords go in `<model>Coeffs`."""

    model: str = keyword("LESModel", doc="The model's name.", aliases=("model",))
    turbulence: bool = keyword(doc="Off makes the flow laminar.", default=True)
    delta: Literal["cubeRootVol"] = keyword(doc="The filter width.", default="cubeRootVol")


@dataclass(frozen=True)
class _DeltaCoefficients:
    coefficient: float = keyword("deltaCoeff", default=1.0, check=positive)


@dataclass(frozen=True)
class SourceSettings:
    """What every entry of fvOptions takes, besides the keywords of its type."""

    active: bool = keyword(doc="Off leaves the source out.", default=True)
    selection: Literal["all"] = keyword("selectionMode", doc="Only `all`.", default="all")


@dataclass(frozen=True)
class TracerSettings:
    """constant/tracerProperties."""

    tracers: tuple[str, ...] = keyword(doc="Passive tracers; each has a field file of its name.")


def select_type(registry: Registry[T], entry: Dictionary) -> T:
    """The class that the entry's `type` names."""
    if "type" not in entry:
        fix = f"Add 'type NAME;'. Valid choices: {', '.join(sorted(registry))}."
        raise InputError(f"this {registry.kind} has no 'type'", entry.location, fix)
    words = entry.items_of("type")
    if len(words) > 1:
        raise entry.error("type", "'type' takes one word", "Is a ';' missing?")
    return registry.select(" ".join(map(str, words)), entry.where("type"))


def read_turbulence(case: Case) -> TurbulenceModel | None:
    dictionary = case.optional_dictionary("constant/turbulenceProperties")
    if dictionary is None:  # OpenFOAM 8 renamed the file
        dictionary = case.optional_dictionary("constant/momentumTransport")
    if dictionary is None:
        return None
    settings = read_settings(TurbulenceSettings, dictionary, allow=_subdictionaries(dictionary))
    if settings.simulation_type == "LES":
        return _read_les(dictionary.subdict("LES"))
    laminar = dictionary.subdict("laminar") if "laminar" in dictionary else {}
    for key in ("laminarModel", "model"):
        if str(laminar.get(key, "Stokes")) != "Stokes":
            fix = "The viscosity is the constant one of constant/thermophysicalProperties."
            raise InputError("the only laminar model is Stokes", dictionary.where("laminar"), fix)
    return None


def _read_les(les: Dictionary) -> TurbulenceModel | None:
    # Users keep the coefficients of the models that they are not running today.
    settings = read_settings(LesSettings, les, allow=("printCoeffs", *_subdictionaries(les)))
    if not settings.turbulence:
        return None
    where = les.where("LESModel" if "LESModel" in les else "model")
    model = LES_MODELS.select(settings.model, where)
    wanted = (f"{settings.model}Coeffs", "cubeRootVolCoeffs")
    others = [f"{name}Coeffs" for name in (*LES_MODELS, *_OPENFOAM_MODELS)]
    refuse_misspelt(les, wanted[:1], others)
    if spare := [key for key in _subdictionaries(les) if key not in wanted]:
        notice(f"{settings.model} does not read {', '.join(spare)}", les.location)
    own = les.subdict(wanted[0]) if wanted[0] in les else Dictionary(les.location)
    turbulence = read_settings(model, own)
    if wanted[1] not in les:
        return turbulence
    if "deltaCoeff" in own:
        raise InputError("deltaCoeff is given twice", own.where("deltaCoeff"), "Keep one.")
    width = read_settings(_DeltaCoefficients, les.subdict(wanted[1]))
    return replace(turbulence, delta_coeff=width.coefficient)


def _subdictionaries(dictionary: Dictionary) -> tuple[str, ...]:
    return tuple(key for key, value in dictionary.items() if isinstance(value, Dictionary))


def read_tracers(case: Case) -> tuple[str, ...]:
    dictionary = case.optional_dictionary("constant/tracerProperties")
    if dictionary is None:
        return ()
    names, where = read_settings(TracerSettings, dictionary).tracers, dictionary.where("tracers")
    for name in names:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
            fix = "Use letters, digits and '_', beginning with a letter."
            raise InputError(f"'{name}' cannot name a tracer", where, fix)
        # Some file systems take 'Smoke' and 'smoke' for one file.
        if _TAKEN_NAMES.fullmatch(name) or [n.lower() for n in names].count(name.lower()) > 1:
            raise InputError(f"the name '{name}' is taken", where, "Give the tracer another.")
    return names


def read_sources(case: Case, tracers: tuple[str, ...]) -> tuple[Source, ...]:
    found = map(case.optional_dictionary, ("constant/fvOptions", "system/fvOptions"))
    files = [dictionary for dictionary in found if dictionary is not None]
    if len(files) == 2:
        fix = "Move its entries into constant/fvOptions."
        raise InputError("the case has two fvOptions files", files[1].location, fix)
    if case.has("constant/fvModels"):
        fix = "Put source terms in constant/fvOptions."
        raise InputError("fvModels is not read", Location(case.path / "constant/fvModels"), fix)
    if not files:
        return ()
    options = files[0]
    if isinstance(options.get("options"), Dictionary) and "type" not in options.subdict("options"):
        options = options.subdict("options")
    sources = (_read_source(entry, tracers) for entry in typed_entries(options).values())
    return tuple(source for source in sources if source is not None)


def typed_entries(dictionary: Dictionary) -> dict[str, Dictionary]:
    """The sub-dictionaries, but for those that only serve as macros."""
    return {
        key: dictionary.subdict(key)
        for key, value in dictionary.items()
        if key not in dictionary.variables or (isinstance(value, Dictionary) and "type" in value)
    }


def _read_source(entry: Dictionary, tracers: tuple[str, ...]) -> Source | None:
    if not read_settings(SourceSettings, entry, allow=tuple(entry)).active:
        return None
    kind = select_type(SOURCES, entry)
    common = ("type", "active", "selectionMode")
    if (nested := f"{entry['type']}Coeffs") in entry:
        read_settings(SourceSettings, entry, allow=("type", nested))
        entry = entry.subdict(nested)
        read_settings(SourceSettings, entry, allow=tuple(entry))
    source = read_settings(kind, entry, allow=common)
    for name in source.tracers_needed():
        if name not in tracers:
            fix = f"List it in constant/tracerProperties: 'tracers ({name});'."
            fix = suggest(name, tracers) if tracers else fix
            raise InputError(f"there is no tracer '{name}'", entry.location, fix)
    return source


def refuse_other_physics(case: Case) -> None:
    """OpenFOAM's solvers act on these files if they are there, and ours cannot."""
    radiation = case.optional_dictionary("constant/radiationProperties")
    if (
        radiation
        and read_entry(radiation, "radiation", bool, default=True)
        and read_entry(radiation, "radiationModel", str, default="none") != "none"
    ):
        raise InputError("radiation is not supported", radiation.location, "Remove the file.")
    frames = case.optional_dictionary("constant/MRFProperties")
    for frame in typed_entries(frames).values() if frames else ():
        if read_entry(frame, "active", bool, default=True):
            fix = "Remove the file. The Earth's rotation is the source 'coriolis' in fvOptions."
            raise InputError("rotating frames are not supported", frame.location, fix)
    if case.has("constant/dynamicMeshDict"):
        where = Location(case.path / "constant/dynamicMeshDict")
        notice("this file is not read: the mesh stays fixed, as in any static-mesh solver", where)
