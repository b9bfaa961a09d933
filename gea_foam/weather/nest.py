"""Writes a finer case inside a finished run, with that run's coordinates and physics."""

import math
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from gea_foam.api.in_memory.box import Axis
from gea_foam.api.in_memory.dictionaries import BLOCK_MESH_DICT, with_data_files
from gea_foam.api.model import Model
from gea_foam.api.values import plain
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.drivers.parent import ParentRun
from gea_foam.case.drivers.properties import open_parent
from gea_foam.errors import InputError, Location, notice, silenced, warn
from gea_foam.foamfile.includes import with_case_folders
from gea_foam.mesh.georeference import WGS84, Georeference
from gea_foam.mesh.ground import ground_faces
from gea_foam.physics.driver import Places
from gea_foam.physics.site import parse_date
from gea_foam.storage.results import StoredResults
from gea_foam.weather.domain import ZONE, even_cells, graded_levels, write_ground_map
from gea_foam.weather.options import COARSEST_LES, Options, mixing

KEPT = (
    *(f"constant/{name}Properties" for name in ("thermophysical", "turbulence", "moisture")),
    *(f"constant/{name}Properties" for name in ("radiation", "land", "tracer")),
    *("constant/g", "constant/hRef", "constant/fvOptions", "system/fvSchemes", "system/fvSolution"),
)
"""The parent's files that hold in the nest."""
RAREST = 900.0
"""s between the parent's times."""


def write_nest(
    coarse: Path,
    path: Path,
    square: tuple[tuple[float, float] | None, float],
    cell: float,
    options: Options,
) -> None:
    """`square` has the nest's centre and its side."""
    case, results = CaseDirectory(coarse), StoredResults(coarse.absolute())
    mesh, (centre, size) = results.base_mesh, square
    if tuple(results.up) != (0, 0, 1) or mesh.empty_axes not in ((), (1,)):
        fix = 'Give a case of your own a constant/driverProperties with: case "../coarse";'
        raise InputError("geaFoam nest needs z upwards, and in 2D the plane of x and z", fix=fix)
    parent = open_parent(results, None, None, ())
    middle = _in_mesh(parent.site.place or mesh.georeference, centre, mesh.points)
    axes = [
        even_cells(at - size / 2, at + size / 2, cell) for at in middle[: 2 - len(mesh.empty_axes)]
    ]
    start, until, every = _hours(parent, options)
    files = {name: _entries(case, name) for name in KEPT if case.has(name)}
    sources = files.get("constant/fvOptions", {})
    for name in [name for name, entry in sources.items() if _damps_a_side(entry)]:
        notice(f"the parent's '{name}' damps its sides, so the nest does without it")
        del sources[name]
    lid = mesh.points[:, 2].max() if options.lid is None else options.lid + results.sea_level
    _lower_damping(sources, mesh.points[:, 2].max() - lid)
    driver: dict[str, Any] = {"case": coarse, "offset": start}
    site = {"date": date + timedelta(seconds=start)} if (date := parent.site.date) else {}
    conditions = _ground_conditions(case, results)
    if (
        (closure := files.get("constant/turbulenceProperties"))
        and cell <= COARSEST_LES
        and len(axes) == 2
    ):
        if "MYNN" in closure.get("RAS", {}).values():
            notice(f"cells of {cell:g} m resolve eddies, so the nest is an LES")
            closure = {"simulationType": "LES", "LES": {"model": mixing(cell)[0]}}
            files["constant/turbulenceProperties"] = closure
            conditions.pop("k", None)
        driver |= mixing(cell)[1] if closure.get("simulationType") == "LES" else {}
    with TemporaryDirectory() as folder:
        terrain = _entries(case, BLOCK_MESH_DICT).get("terrain")
        floor = 0.0 if terrain else mesh.points[:, 2].min()
        if terrain:
            terrain = _nested_terrain(terrain, parent, results, axes, Path(folder))
        with silenced():  # The run will say it.
            model = Model(
                x=axes[0],
                y=axes[1] if len(axes) == 2 else None,
                z=graded_levels(floor, lid, cell)
                if parent.is_real
                else _same_levels(results, floor, lid),
                terrain=terrain,
                driver=driver,
                site=site,
                conditions=conditions,
                control={"maxCo": 0.9},
                files=files,
            )
            model.save(path, until, every)


def _entries(case: CaseDirectory, name: str) -> dict[str, Any]:
    """With data files by their full paths."""
    entries = {
        key: value for key, value in plain(case.dictionary(name)).items() if key != "FoamFile"
    }
    return dict(
        with_data_files(entries, lambda file: case.path / with_case_folders(str(file), Path()))
    )


def _in_mesh(
    place: Georeference | None, centre: tuple[float, float] | None, points: np.ndarray
) -> np.ndarray:
    """A centre is on the parent's map, or a longitude and a latitude, or else in its mesh."""
    low, high = points.min(axis=0)[:2], points.max(axis=0)[:2]
    if centre is None:
        return (low + high) / 2
    readings = [np.array(centre)]
    if place and place.origin:
        systems = [None, WGS84] if place.crs and abs(centre[1]) <= 90 else [None]
        readings = [place.from_map([centre], crs)[0, :2] for crs in systems]
    for reading in readings:
        if np.all((low <= reading) & (reading <= high)):
            return reading.round(1)
    fix = "Give a place on its map, or its x and y if it lies on none."
    raise InputError(f"the centre ({centre[0]:g} {centre[1]:g}) is outside the parent", fix=fix)


def _hours(parent: ParentRun, options: Options) -> tuple[float, float, float]:
    """The parent's time that is the nest's 0, the nest's end, and its interval of writing."""
    times, start = parent.times(), float(parent.times()[0])
    if len(times) < 2:
        raise InputError("the parent has not run", fix="Run it first, and let it write often.")
    if options.start:
        try:
            start = float(options.start)
        except ValueError:
            if not parent.site.date:
                raise InputError(
                    "the parent has no date", fix="Give -start in its seconds."
                ) from None
            start = (parse_date(options.start) - parent.site.date).total_seconds()
    until = 3600 * options.hours if options.hours else times[-1] - start
    if not times[0] <= start < start + until <= times[-1] + 1e-6:
        cause = f"the parent covers only {times[0]:g} to {times[-1]:g} s"
        raise InputError(f"{cause}, and the nest would need {start:g} to {start + until:g} s")
    if (step := float(np.median(np.diff(times)))) > RAREST:
        warn(
            f"the parent wrote only every {step:g} s, so the nest's sides miss all that is quicker"
        )
    return start, float(until), options.every or min(step, until)


def _damps_a_side(entry: Any) -> bool:
    return (
        isinstance(entry, dict)
        and entry.get("type") == "rayleighDamping"
        and any(entry["direction"][:2])
    )


def _lower_damping(sources: dict[str, Any], drop: float) -> None:
    for entry in sources.values() if drop else ():
        if isinstance(entry, dict) and str(entry.get("type")).endswith("Damping"):
            entry["start"], entry["end"] = entry["start"] - drop, entry["end"] - drop


def _ground_conditions(case: CaseDirectory, results: StoredResults) -> dict[str, Any]:
    mesh, found = results.base_mesh, {}
    face = ground_faces(mesh, results.up)[0]
    patch = next(p.name for p in mesh.patches if p.faces.start <= face < p.faces.stop)
    for name in ("U", "theta", "T", *results.field_names()):
        if case.has(f"0/{name}") and not (name in ("T", "p", "rho") and "theta" in found):
            with suppress(KeyError):
                entry = plain(case.dictionary(f"0/{name}").subdict("boundaryField")[patch])
                if any(
                    isinstance(value, np.ndarray) for key, value in entry.items() if key != "value"
                ):
                    cause = f"a value for each face of '{patch}' cannot be carried to a finer mesh"
                    raise InputError(
                        cause, Location(case.path / "0" / name), "Give a map or a formula."
                    )
                entry = {k: v for k, v in entry.items() if not isinstance(v, np.ndarray)}
                found[name] = {"ground": with_data_files(entry, lambda file: case.path / file)}
    return found


def _same_levels(results: StoredResults, floor: float, lid: float) -> np.ndarray:
    """Those of the parent's lowest column."""
    points = results.base_mesh.points
    heights = np.unique(
        points[np.all(points[:, :2] == points[points[:, 2].argmin(), :2], axis=1), 2]
    )
    return floor + (heights - heights[0]) / np.ptp(heights) * (lid - floor)


def _nested_terrain(
    given: dict[str, Any], parent: ParentRun, results: StoredResults, axes: list[Axis], folder: Path
) -> dict[str, Any]:
    """The same ground, as finely as the nest can hold it. On a map it ends at the parent's."""
    terrain = {
        k: v for k, v in given.items() if k not in ("taper", "margin", "edgeHeight", "edgeMap")
    }
    if not ((place := results.base_mesh.georeference) and place.origin):
        return terrain
    cell = (axes[0].end - axes[0].start) / axes[0].cells
    terrain |= {"origin": place.to_map(np.zeros((1, 3)))[0].tolist(), "smoothing": math.ceil(cell)}
    if len(axes) < 2:
        return terrain

    def ground(at: np.ndarray) -> np.ndarray:
        return parent.ground(Places(at[:, None], at[:, 2:] - place.sea_level, None, None, None))

    edge = write_ground_map(folder / "driverGround.tif", place, axes, ground)
    return terrain | {"taper": round(ZONE * cell), "edgeMap": edge}
