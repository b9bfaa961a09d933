"""Writes the keyword reference from the code: python -m gea_foam.cli.reference docs/keywords.md"""

import dataclasses
import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import gea_foam.case.load
import gea_foam.fv.timed_conditions  # noqa: F401 (registers its conditions)
from gea_foam.case import ground_maps
from gea_foam.case.closures import turbulence
from gea_foam.case.drivers.properties import DriverSettings
from gea_foam.case.fields import roughness
from gea_foam.case.initial import atmospheres, hydrostatic_dict
from gea_foam.case.physics import constants, land, moisture, site, sources, tracers
from gea_foam.case.system import control, numerics, steady
from gea_foam.foamfile.schema import Keyword, describe
from gea_foam.fv.conditions import CONDITIONS
from gea_foam.fv.schemes import CONVECTION_SCHEMES
from gea_foam.mesh.terrain.flattening import FLATTENINGS
from gea_foam.mesh.terrain.shapes import TERRAIN_TYPES
from gea_foam.physics.atmosphere.perturbations import PERTURBATIONS
from gea_foam.physics.closure import LES_MODELS, RAS_MODELS
from gea_foam.physics.differential_filter import FilterKeywords
from gea_foam.physics.driver import DRIVERS, Eddies, Relaxation
from gea_foam.physics.microphysics import MICROPHYSICS
from gea_foam.physics.process import SOURCES
from gea_foam.physics.radiation.model import RADIATION_MODELS, RadiationSettings
from gea_foam.post.function_objects.reader import DIAGNOSTICS
from gea_foam.registry import Registry
from gea_foam.simulation.adaptation import rules

INTRODUCTION = """\
# Keywords

The keywords of each dictionary, and all that a case can select by name. An empty default means
that the keyword may be left out. This page is generated from the code by
`python -m gea_foam.cli.reference docs/keywords.md`; edit the code, not the page."""

BASIC_MODULES = ("conditions", "sources", "builtin", "turbulence")
"""Their entries come first."""

SECTIONS: dict[str, dict[str, Any]] = {
    "system/controlDict": {"": control.Control, "Types in `functions`": DIAGNOSTICS},
    "system/fvSchemes": {"Convection schemes, after `Gauss`": CONVECTION_SCHEMES},
    "system/fvSolution": {
        "An entry of `solvers`": numerics.SolverSettings,
        "`PIMPLE` or `PISO`": numerics.PimpleSettings,
        "`SIMPLE`": steady.SimpleSettings,
    },
    "system/blockMeshDict": {
        "Types of `terrain`": TERRAIN_TYPES,
        "Types of `flattening`": FLATTENINGS,
    },
    "system/setHydrostaticDict": {
        "": hydrostatic_dict.HydrostaticSettings,
        "Types of `background` and `air`": atmospheres.ATMOSPHERES,
        "Types in `perturbations`": PERTURBATIONS,
    },
    "constant/thermophysicalProperties": {
        "": constants.Thermophysical,
        "`mixture/specie`": constants.Specie,
        "`mixture/thermodynamics`": constants.Thermodynamics,
        "`mixture/transport`": constants.Transport,
        "`thermoType`": constants.ThermoType,
    },
    "constant/turbulenceProperties": {
        "": turbulence.TurbulenceSettings,
        "`FilteringProperties`": FilterKeywords,
        "`LES`": turbulence.LesSettings,
        "Models, whose keywords go in `<model>Coeffs`": LES_MODELS,
        "`RAS`": turbulence.RasSettings,
        "RAS models, whose keywords go in `<model>Coeffs`": RAS_MODELS,
    },
    "constant/moistureProperties": {
        "": moisture.MoistureSettings,
        "Schemes, whose keywords go in `<scheme>Coeffs`": MICROPHYSICS,
    },
    "constant/siteProperties": {"": site.SiteSettings},
    "constant/radiationProperties": {"": RadiationSettings, "Models": RADIATION_MODELS},
    "constant/landProperties": {
        "": land.LandSettings,
        "`soil`": land.Soil,
        "`cover { ... }`": land.CoverMap,
    },
    "constant/driverProperties": {
        "": DriverSettings,
        "Types": DRIVERS,
        "`relaxation`": Relaxation,
        "`eddies`": Eddies,
    },
    "constant/fvOptions": {
        "Every entry": sources.SourceSettings,
        "Source terms": SOURCES,
        "A map in place of a number": ground_maps.GroundMap,
    },
    "constant/dynamicMeshDict": {
        "": rules.Schedule,
        "Without `adaptCriteria`": rules.RefineLevels,
        "`adaptCriteria` of the type `fieldBounds`": rules.FieldBounds,
        "`adaptCriteria` of the type `errorEstimator`": rules.ErrorEstimator,
    },
    "constant/tracerProperties": {"": tracers.TracerSettings},
    "Field files": {"Boundary conditions": CONDITIONS, "`z0 { ... }`": roughness.RoughnessMap},
}
"""By file, then by heading: a settings class, or a registry."""


def reference() -> str:
    anchors = {file: re.sub(r"[^\w-]", "", file.lower().replace(" ", "-")) for file in SECTIONS}
    blocks = [INTRODUCTION, "\n".join(f"- [{file}](#{anchors[file]})" for file in SECTIONS)]
    for file, parts in SECTIONS.items():
        blocks.append(f"## {file}")
        for heading, part in parts.items():
            if isinstance(part, Registry) and not part:  # Only plug-ins fill it.
                continue
            blocks += [f"### {heading}"] if heading else []
            blocks += _choices(part) if isinstance(part, Registry) else _keywords(describe(part))
    return "\n\n".join(blocks) + "\n"


def _choices(registry: Registry[Any]) -> Iterator[str]:
    """Only what ships with gea_foam, whichever plug-ins are loaded."""
    names: dict[Any, str] = {}
    # The order in which modules register depends on who imports them first.
    for name, item in sorted(registry.items(), key=lambda pair: _rank(pair[1].__module__)):
        if item.__module__.startswith("gea_foam."):
            names[item] = f"{names[item]}, `{name}`" if item in names else f"`{name}`"
    if registry is CONVECTION_SCHEMES:
        yield _table(("name", "what it is"), [(name, item.doc) for item, name in names.items()])
        return
    rows = {item: describe(item) for item in names}
    shared = [row for row in next(iter(rows.values())) if all(_has(r, row) for r in rows.values())]
    if shared:
        yield "All of them take:"
        yield from _keywords(shared)
    for item, name in names.items():
        yield f"#### {name}"
        suits = f" For: {', '.join(item.fields)}." if registry is CONDITIONS else ""
        yield _summary(item) + suits
        yield from _keywords([row for row in rows[item] if row not in shared])


def _rank(module: str) -> tuple[bool, str]:
    return module.rpartition(".")[2] not in BASIC_MODULES, module


def _has(rows: list[Keyword], wanted: Keyword) -> bool:
    return any(row.keyword == wanted.keyword and row.type == wanted.type for row in rows)


def _summary(cls: type) -> str:
    text = inspect.cleandoc(cls.__doc__ or "")
    if dataclasses.is_dataclass(cls) and text.startswith(f"{cls.__name__}("):
        raise ValueError(f"{cls.__module__}.{cls.__name__} needs a docstring for the reference")
    return text


def _keywords(rows: list[Keyword]) -> Iterator[str]:
    if rows:
        cells = [(f"`{row.keyword}`", row.type, _default(row.default), row.doc) for row in rows]
        yield _table(("keyword", "value", "default", "meaning"), cells)


def _default(text: str) -> str:
    if text in ("inf", "-inf"):
        return "no limit"
    return text if text in ("", "required") else f"`{text}`"


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(" ".join(c.split()).replace("|", r"\|") for c in cells) + " |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows]))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    Path(sys.argv[1]).write_text(reference(), encoding="utf-8", newline="\n")
