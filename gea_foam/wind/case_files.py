"""Writes the case: the tutorial's dictionaries, with the site's mesh and the user's wind."""

import os
import shutil
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gea_foam.case.tutorials import copy_tutorial
from gea_foam.foamfile.edit import set_entry
from gea_foam.foamfile.schema import describe
from gea_foam.foamfile.values import Quoted
from gea_foam.foamfile.writer import format_value
from gea_foam.mesh.terrain.shapes import FileTerrain
from gea_foam.wind.cover import Cover
from gea_foam.wind.inflow import NORMALS, Inflow
from gea_foam.wind.site import Site

TEMPLATE = "steadyWind"
MOST_ITERATIONS = 500
FEWEST_TO_COARSEN = 24
"""Cells along a side."""
HEADER = "FoamFile {{ version 2.0; format ascii; class dictionary; object {}; }}\n\n"
BLOCK_MESH = """\
// The map, {site}. In a margin around it, the ground grows smoother.
vertices
(
{vertices}
);

blocks
(
    hex (0 1 2 3 4 5 6 7) ({counts})
    simpleGrading
    (
{grading}
    )
);

boundary
(
    ground  {{ type wall; faces ((0 3 2 1)); }}
    top     {{ type patch; faces ((4 5 6 7)); }}
    west    {{ type patch; faces ((0 4 7 3)); }}
    east    {{ type patch; faces ((1 2 6 5)); }}
    south   {{ type patch; faces ((0 1 5 4)); }}
    north   {{ type patch; faces ((3 7 6 2)); }}
);

terrain
{terrain}
"""
INFLOWS = {"U": "Velocity", "k": "K", "epsilon": "Epsilon"}
"""The endings of atmBoundaryLayerInlet."""


def write_case(
    path: Path, site: Site, cover: Cover, inflow: Inflow, copies_maps: bool = True
) -> None:
    copy_tutorial(TEMPLATE, path)
    for name in ("README.md", "picture.png"):
        (path / name).unlink(missing_ok=True)

    def entries_of(given: Any, folder: str) -> dict[str, str]:
        file = _copied(given.file, path, folder) if copies_maps else Path(given.file).absolute()
        return keyword_texts(replace(given, file=file.as_posix()))

    terrain = {"type": "file"} | entries_of(site.terrain, "terrain")
    _write(path / "system/blockMeshDict", _block_mesh(site, terrain))
    if cover.roughness:
        _write(path / "constant/roughness", f"z0\n{_block(entries_of(cover.roughness, 'cover'))}\n")
    if cover.trees:
        height = _block(entries_of(cover.trees, "trees"), 1)
        forest = {"type": "canopy", "leafAreaIndex": f"{cover.leaf_area:g}", "height": height}
        _write(path / "constant/fvOptions", f"forest\n{_block(forest)}\n")
    levels = int(min(axis.cells for axis in site.axes) >= FEWEST_TO_COARSEN)
    for file, entries in {
        "system/fvSolution": {
            "SIMPLE/startFromInflow": "yes",
            "SIMPLE/coarseLevels": str(levels),
            "SIMPLE/dampAfter": "20",
        },
        "system/controlDict": {
            "startFrom": "latestTime",
            "endTime": str(MOST_ITERATIONS),
            "writeControl": "clockTime",
            "writeInterval": "120",
            "purgeWrite": "1",
        },
    }.items():
        for entry, text in entries.items():
            set_entry(path / file, entry, text, path)
    write_inflow(path, cover, inflow)


def write_inflow(path: Path, cover: Cover, inflow: Inflow) -> None:
    """All that depends on the wind's speed and direction."""
    wind, profile = inflow.wind, {"z0": f"uniform {inflow.z0:.10g}"}
    if layer := inflow.layer:
        options = path / "constant/fvOptions"
        if not options.exists():
            _write(options, "")
        rotation = f"f {layer.f!r}; geostrophicWind ({_numbers(inflow.geostrophic_wind)});"
        for name, text in {
            "rotation": f"type coriolis; {rotation}",
            "top": f"type atmLengthScaleTurbSource; Lmax {layer.limit.longest:.10g}; n 1;",
            "freeAir": "type atmAmbientTurbSource;",
        }.items():
            set_entry(options, name, f"{{ {text} }}", path)
    else:
        profile |= {"Uref": f"{wind.speed:.10g}", "Zref": f"{wind.height:.10g}"}
        profile |= {"flowDir": f"({_numbers(inflow.heading)})", "zDir": "(0 0 1)"}
        profile |= {"obukhovLength": f"{inflow.obukhov_length:g}"} if inflow.obukhov_length else {}
    title = "// The wind over level ground upstream. The files in 0/ include this one.\n"
    lines = _lines([f"{key:<13} {text};" for key, text in profile.items()], 0)
    (path / "constant/windProfile").write_text(f"{title}{lines}\n", encoding="utf-8")
    for name, conditions in _conditions(cover, inflow).items():
        set_entry(path / "0" / name, "boundaryField", _block(conditions), path)


def _conditions(cover: Cover, inflow: Inflow) -> dict[str, dict[str, str]]:
    z0 = "z0 $wind/z0;"
    if cover.roughness:
        z0 += '\n        #include "<constant>/roughness"  // in its place\n   '
    passed = [side for side in NORMALS if side not in inflow.closed]
    held = [side for side in (*NORMALS, "ground", "top") if side not in inflow.outlets]
    by_field = {
        "nut": [(["ground"], f"atmNutkWallFunction; {z0}"), ([*NORMALS, "top"], "calculated;")],
        "theta": [(["ground", "top", *inflow.closed], "zeroGradient;"), (passed, "inletOutlet;")],
        "pPrime": [(held, "fixedFluxPressure;"), (inflow.outlets, "fixedValue; value uniform 0;")],
    }
    walls = {"U": "noSlip;", "k": "kqRWallFunction;", "epsilon": f"atmEpsilonWallFunction; {z0}"}
    for name, ending in INFLOWS.items():
        kind = "balancedInflow" if inflow.layer else f"atmBoundaryLayerInlet{ending}"
        beside = (inflow.closed, "slip;" if name == "U" else "zeroGradient;")
        by_field[name] = [(["ground"], walls[name]), ([*passed, "top"], f"{kind}; $wind;"), beside]
    return {
        name: {_pattern(sides): f"{{ type {text} }}" for sides, text in groups if sides}
        for name, groups in by_field.items()
    }


def _pattern(names: list[str]) -> str:
    return f'"({"|".join(names)})"' if len(names) > 1 else names[0]


def _copied(name: str, case: Path, folder: str) -> Path:
    """Copies a map into the case, with the files that belong to it."""
    files = [Path(os.path.abspath(each)) for each in FileTerrain(file=name).data_files(Path())]  # noqa: PTH100
    root = Path(os.path.commonpath([file.parent for file in files]))
    copies = [Path("constant", folder) / file.relative_to(root) for file in files]
    for file, copy in zip(files, copies, strict=True):
        (case / copy).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, case / copy)
    return copies[0]


def _block_mesh(site: Site, terrain: dict[str, str]) -> str:
    axes, levels = [axis.with_margin(site.terrain.margin) for axis in site.axes], site.levels
    (west, east), (south, north) = (axis.edges[[0, -1]] for axis in axes)
    corners = (west, south), (east, south), (east, north), (west, north)
    grading = [f"({' '.join(f'({_numbers(part, 7)})' for part in axis.parts)})" for axis in axes]
    return BLOCK_MESH.format(
        site=site,
        vertices=_lines(
            [" ".join(f"({_numbers((*c, z))})" for c in corners) for z in (0, levels.length)]
        ),
        counts=_numbers([*(axis.cells for axis in axes), levels.cells]),
        grading=_lines([*grading, f"{levels.ratio:.6g}"], 8),
        terrain=_block(terrain),
    )


def keyword_texts(settings: Any) -> dict[str, str]:
    """Those of its keywords that are not at their defaults."""
    values = zip(describe(type(settings)), vars(settings).values(), strict=True)
    defaults = vars(type(settings)(file="")).values()
    return {
        row.keyword: f"({_numbers(value, 15)})"
        if isinstance(value, tuple)
        else format_value(Quoted(value) if row.keyword in ("file", "crs", "edgeMap") else value)
        for (row, value), default in zip(values, defaults, strict=True)
        if value != default
    }


def _block(entries: Mapping[str, str], depth: int = 0) -> str:
    lines = [f"{key:<13} {text}{';' * (text[-1] != '}')}" for key, text in entries.items()]
    return f"{{\n{_lines(lines, 4 * depth + 4)}\n{'    ' * depth}}}"


def _write(path: Path, text: str) -> None:
    header = HEADER.format(path.name) * (path.name != "roughness")
    path.write_text(header + text, encoding="utf-8")


def _numbers(values: Iterable[float] | Any, digits: int = 10) -> str:
    return " ".join(f"{value + 0:.{digits}g}" for value in values)


def _lines(lines: list[str], indent: int = 4) -> str:
    return "\n".join(" " * indent + line for line in lines)
