"""What a case adds to the Euler equations: source terms."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeVar

import gea_foam.case.physics.forests
import gea_foam.case.physics.turbines
import gea_foam.physics.forcing
import gea_foam.physics.turbulence_sources  # noqa: F401 (these register their sources)
from gea_foam.arrays import Floats
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.physics.placed_source import PlacedSource
from gea_foam.case.physics.site import SITE_PROPERTIES, read_site
from gea_foam.errors import InputError, each_or_all_errors, silenced, suggest, warn
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import describe, keyword, read_entry, read_settings
from gea_foam.mesh.located import located
from gea_foam.physics.process import SOURCES, SourceTerm
from gea_foam.physics.sources import Coriolis, CoriolisAtSite, RayleighDamping, VerticalDamping
from gea_foam.registry import Registry

T = TypeVar("T")

FV_OPTIONS = "constant/fvOptions"
SAME_ROTATION = 3e-6
"""1/s: the change of f over a degree or two of latitude."""
_SELECTIONS = ("select", "cellZone")
"""What openfoam.org calls `selectionMode`."""


@dataclass(frozen=True)
class SourceSettings:
    """What every entry of fvOptions takes, besides the keywords of its type."""

    active: bool = keyword(doc="Off leaves the source out.", default=True)
    selection: Literal["all"] = keyword("selectionMode", doc="Only `all`.", default="all")


def select_type(registry: Registry[T], entry: Dictionary) -> T:
    """The class that the entry's `type` names."""
    if "type" not in entry:
        fix = f"Add 'type NAME;'. Valid choices: {', '.join(sorted(registry))}."
        raise InputError(f"this {registry.kind} has no 'type'", entry.location, fix)
    words = entry.items_of("type")
    if len(words) > 1:
        raise entry.error("type", "'type' takes one word", "Is a ';' missing?")
    return registry.select(" ".join(map(str, words)), entry.where("type"))


def read_sources(case: CaseDirectory, tracers: tuple[str, ...]) -> tuple[SourceTerm, ...]:
    found = map(case.optional_dictionary, (FV_OPTIONS, "system/fvOptions"))
    files = [dictionary for dictionary in found if dictionary is not None]
    if len(files) == 2:
        fix = "Move its entries into constant/fvOptions."
        raise InputError("the case has two fvOptions files", files[1].location, fix)
    if models := case.optional_dictionary("constant/fvModels"):
        files.append(models)
    entries = [entry for file in files for entry in typed_entries(_options(file)).items()]
    sources = each_or_all_errors(
        lambda each: _read_source(case, each[0], each[1], tracers), entries
    )
    return tuple(source for source in sources if source is not None)


def _options(file: Dictionary) -> Dictionary:
    is_wrapped = isinstance(file.get("options"), Dictionary) and "type" not in file["options"]
    return file.subdict("options") if is_wrapped else file


def typed_entries(dictionary: Dictionary) -> dict[str, Dictionary]:
    """The sub-dictionaries, but for those that only serve as macros."""
    return {
        key: dictionary.subdict(key)
        for key, value in dictionary.items()
        if key not in dictionary.variables or (isinstance(value, Dictionary) and "type" in value)
    }


def _read_source(
    case: CaseDirectory, label: str, entry: Dictionary, tracers: tuple[str, ...]
) -> SourceTerm | None:
    if not read_settings(SourceSettings, entry, allow=tuple(entry)).active:
        return None
    kind = select_type(SOURCES, entry)
    own = [row.keyword for row in describe(kind)]
    selections = [key for key in _SELECTIONS if key not in own]
    common = ("type", "active", "selectionMode", *selections)
    _check_selection(entry, selections)
    if (nested := f"{entry['type']}Coeffs") in entry:
        read_settings(SourceSettings, entry, allow=("type", nested, *selections))
        entry = entry.subdict(nested)
        read_settings(SourceSettings, entry, allow=tuple(entry))
        _check_selection(entry, selections)
    source = read_settings(kind, entry, allow=common)
    for name in source.tracers_needed():
        if name not in tracers:
            fix = f"List it in constant/tracerProperties: 'tracers ({name});'."
            fix = suggest(name, tracers) if tracers else fix
            raise InputError(f"there is no tracer '{name}'", entry.location, fix)
    with located(entry.location):
        if isinstance(source, Coriolis):
            return _at_site(source, case, entry)
        return source.placed(case, label) if isinstance(source, PlacedSource) else source


def _at_site(given: Coriolis, case: CaseDirectory, entry: Dictionary) -> Coriolis:
    is_open = given.f is None and given.latitude is None
    if not (is_open or case.has(SITE_PROPERTIES)):
        return given
    with silenced():
        centre = read_site(case).centre
    if is_open and not centre:
        fix = f"For example: f 1e-4; Or give the case a place, in {SITE_PROPERTIES} or by a map."
        raise InputError("give one of f and latitude", fix=fix)
    own = CoriolisAtSite(None, centre[1], given.geostrophic_wind) if centre else given
    if not is_open and abs(own.parameter - given.parameter) > SAME_ROTATION:
        text = f"f is {given.parameter:.3g}, but {own.parameter:.3g} at the case's own latitude"
        warn(f"{text}. Leave it out to take that", entry.location)
    return own if is_open else given


def _check_selection(entry: Dictionary, keys: list[str]) -> None:
    for key in keys:
        read_entry(entry, key, Literal["all"], None)


def report_idle_layers(sources: Iterable[SourceTerm], centres: Floats) -> None:
    for layer in sources:
        if not isinstance(layer, RayleighDamping | VerticalDamping):
            continue
        if layer.rate and not layer.rates(centres).any():
            text = f"the damping layer from {layer.start:g} to {layer.end:g} m holds no cell"
            warn(f"{text}, so it has no effect. Both lengths count along its direction")
