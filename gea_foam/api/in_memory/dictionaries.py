"""A model's arguments as the dictionaries of a case, and the way back."""

import os
from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.api.in_memory.arguments import mapping, mistake, positive_number
from gea_foam.api.in_memory.box import Box
from gea_foam.case.system.control import CONTROL_DICT
from gea_foam.case.system.schemes import STEADY_SCHEMES
from gea_foam.errors import Argument, Location, suggest
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.from_python import dictionary_of
from gea_foam.foamfile.values import Dimensions
from gea_foam.foamfile.writer import format_value
from gea_foam.physics.closure import RAS_MODELS

Files = dict[str, Any]
"""The entries of each file, by its path in the case."""

BLOCK_MESH_DICT = "system/blockMeshDict"
NOWHERE = Path("<model>")
"""The folder of a case that has none."""
PLACES = {
    "terrain": (BLOCK_MESH_DICT, "terrain"),
    "background": ("system/setHydrostaticDict", "background"),
    "perturbations": ("system/setHydrostaticDict", "perturbations"),
    "transport": ("constant/thermophysicalProperties", "mixture", "transport"),
    "turbulence": ("constant/turbulenceProperties",),
    "moisture": ("constant/moistureProperties",),
    "site": ("constant/siteProperties",),
    "radiation": ("constant/radiationProperties",),
    "land": ("constant/landProperties",),
    "driver": ("constant/driverProperties",),
    "tracers": ("constant/tracerProperties", "tracers"),
    "sources": ("constant/fvOptions",),
    "refinement": ("constant/dynamicMeshDict",),
    "functions": (CONTROL_DICT, "functions"),
    "control": (CONTROL_DICT,),
    "schemes": ("system/fvSchemes",),
    "solution": ("system/fvSolution",),
}
"""For each argument that is a part of a dictionary: the file, and the entries that lead to it."""
SET_BY_RUN = ("startFrom", "startTime", "stopAt", "endTime", "writeControl", "writeInterval")
TYPICAL_WIND = 10.0
"""m/s. Air at rest would allow any step, so no step is longer than this wind would allow."""
_NEUTRAL = {"type": "constantN", "theta": 300, "N": 0}


def case_files(
    box: Box, dt: float | None, files: Any, arguments: dict[str, Any], gravity: float
) -> Files:
    """All but the fields. `arguments` are those of `PLACES`, and `files` has the last word."""
    case: Files = {
        BLOCK_MESH_DICT: box.entries(arguments["terrain"]),
        CONTROL_DICT: {"endTime": 0, "writeFormat": "binary"},
        "system/fvSchemes": {
            "ddtSchemes": {"default": "backward"},
            "divSchemes": {"default": "Gauss upwind3"},
        },
        "system/fvSolution": {"solvers": {}},
        "constant/g": {"dimensions": "[0 1 -2 0 0 0 0]", "value": (0, 0, -gravity)},
        "constant/thermophysicalProperties": {
            "mixture": {"specie": {"molWeight": 28.970279}, "thermodynamics": {"Cp": 1004.5}}
        },
    }
    given: Files = {}
    for name, value in _spelt_out(arguments).items():
        if value is not None:
            value = value if name == "tracers" else mapping(name, value)
            for key in reversed(PLACES[name]):
                value = {key: value}
            given = merged(given, value)
    for name, entries in mapping("files", files).items():
        if str(name).partition("/")[0] not in ("0", "constant", "system") or ".." in name:
            fix = 'Give its path in a case, such as "constant/g".'
            raise mistake("files", f"{name!r} is no file of a case", fix)
        given = merged(given, {name: mapping(f"files[{name!r}]", entries)})
    for key in given.get(CONTROL_DICT, {}).keys() & SET_BY_RUN:
        fix = "A model starts at 0. Give `until` and `every` to `run` or `save`."
        raise mistake("control", f"'{key}' does not apply", fix)
    is_steady = _is_steady(given.get("system/fvSchemes", {}))
    case[CONTROL_DICT] |= _time_step(box, 1 if is_steady and dt is None else dt)  # of iterations
    if not given.get("system/fvSolution", {}).keys() & {"SIMPLE", "PISO", "PIMPLE"}:
        case["system/fvSolution"]["SIMPLE" if is_steady else "PIMPLE"] = {}
    return merged(case, given)


def _is_steady(schemes: Mapping[str, Any]) -> bool:
    section = dictionary("system/fvSchemes", schemes, NOWHERE).get("ddtSchemes")
    entries = section.entries.values() if isinstance(section, Dictionary) else ()
    return any(str(word) in STEADY_SCHEMES for entry in entries for word in entry.items)


def _time_step(box: Box, dt: float | None) -> dict[str, Any]:
    if dt is not None:
        return {"deltaT": positive_number("dt", dt)}
    longest = box.spacing / TYPICAL_WIND
    return {"deltaT": longest / 10, "adjustTimeStep": True, "maxDeltaT": longest}


def _spelt_out(arguments: dict[str, Any]) -> dict[str, Any]:
    """The short forms as dictionaries, and with their defaults."""
    full = arguments | {"terrain": None}
    background = arguments["background"]
    if isinstance(background, str | os.PathLike):
        background = {"type": "sounding", "file": background}
    background = mapping("background", background)
    is_table = callable(theta := background.get("theta", 0)) or not np.isscalar(theta)
    default = {} if "type" in background else {"type": "profile"} if is_table else _NEUTRAL
    is_driven = arguments["driver"] is not None and not background
    full["background"] = {"type": "driver"} if is_driven else default | background
    transport = mapping("transport", arguments["transport"])
    full["transport"] = transport if "nu" in transport else {"mu": 0} | transport
    if isinstance(model := arguments["turbulence"], str):
        kind = "RAS" if model in RAS_MODELS else "LES"
        full["turbulence"] = {"simulationType": kind, kind: {"model": model}}
    for name, key in (
        ("moisture", "microphysics"),
        ("radiation", "radiationModel"),
        ("land", "cover"),
    ):
        if isinstance(arguments[name], str):
            full[name] = {key: arguments[name]}
    if (date := mapping("site", arguments["site"]).get("date")) is not None:
        full["site"] = {**arguments["site"], "date": '"{}"'.format(str(date).strip('"'))}
    if isinstance(arguments["tracers"], str):
        full["tracers"] = [arguments["tracers"]]
    return full


def field_file(
    box: Box, name: str, dimensions: tuple[float, ...], conditions: Any, is_driven: bool
) -> dict[str, Any]:
    """Its uniform value is a placeholder, which the background overrules."""
    kinds = {"wall": "slip" if name == "U" else "zeroGradient"}
    kinds |= {"periodic": "cyclic", "open": "driven" if is_driven else "radiating"}
    if name in ("p", "pPrime", "p_rgh"):
        kinds |= dict.fromkeys(("wall", "open"), "fixedFluxPressure")
    if name in ("nut", "alphat"):
        kinds |= dict.fromkeys(("wall", "open"), "calculated")
    patches: dict[str, Any] = {patch: {"type": kinds[kind]} for patch, kind in box.sides.items()}
    argument = f"conditions[{name!r}]"
    for patch, entry in mapping(argument, conditions).items():
        if patch not in patches:
            raise mistake(argument, f"the box has no side {patch!r}", suggest(str(patch), patches))
        patches[patch] = {"type": entry} if isinstance(entry, str) else entry
    if box.is_2d:
        patches["frontAndBack"] = {"type": "empty"}
    return {
        "dimensions": format_value(Dimensions(dimensions)),
        "internalField": "uniform (0 0 0)" if name == "U" else "uniform 0",
        "boundaryField": patches,
    }


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """An entry that names a `type` starts afresh, and other dicts add to what is there."""
    result = dict(base)
    for key, value in changes.items():
        old = result.get(key)
        adds = isinstance(old, Mapping) and isinstance(value, Mapping) and "type" not in value
        result[key] = merged(old, value) if adds else value  # type: ignore[arg-type]
    return result


def with_data_files(value: Any, place: Callable[[Path], Path], key: str = "") -> Any:
    """A copy, in which each path to a sounding, a map or a table is what `place` makes of it."""
    if isinstance(value, Mapping):
        return {name: with_data_files(item, place, name) for name, item in value.items()}
    if key == "files" and isinstance(value, list):
        return [with_data_files(item, place) for item in value]
    if isinstance(value, os.PathLike) or (
        key in ("file", "fileName", "edgeMap") and isinstance(value, str)
    ):
        return place(Path(str(os.fspath(value)).strip('"')))
    return deepcopy(value) if isinstance(value, list | tuple | np.ndarray) else value


def dictionary(name: str, entries: Mapping[str, Any], folder: Path) -> Dictionary:
    return dictionary_of(entries, lambda keys: Location(argument_at(name, keys)), folder)


def argument_at(file: str, keys: Sequence[str] = ()) -> Argument:
    """How the user's call reaches an entry, such as `background['N']`."""
    path = (file, *keys)
    start, rest = "files", path
    if file.startswith("0/"):
        field = file.removeprefix("0/")
        is_condition = path[1:2] == ("boundaryField",)
        start, rest = ("conditions", (field, *keys[1:])) if is_condition else (field, ())
    elif file == BLOCK_MESH_DICT and path[1:2] != ("terrain",):
        start, rest = "x, y, z", ()
    for argument, place in reversed(PLACES.items()):
        if path[: len(place)] == place:
            start, rest = argument, path[len(place) :]
    return Argument(start + "".join(f"[{key!r}]" for key in rest))
