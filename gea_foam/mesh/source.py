"""Where a case's mesh comes from: constant/polyMesh, or else blockMeshDict."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.errors import InputError, Location, logger, notice, warn
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.reader import read_dictionary
from gea_foam.foamfile.schema import read_entry
from gea_foam.foamfile.text import find_file
from gea_foam.foamfile.writer import format_entries
from gea_foam.mesh.blockmesh.assembly import Layout
from gea_foam.mesh.blockmesh.build import (
    Refinement,
    refined_layout,
    refinement_factors,
)
from gea_foam.mesh.blockmesh.dictionary import read_layout
from gea_foam.mesh.blockmesh.keywords import refuse_what_is_not_honoured
from gea_foam.mesh.checks import empty_patch_faults, require_sound
from gea_foam.mesh.georeference import Georeference
from gea_foam.mesh.io import MESH_FILES, read_polymesh
from gea_foam.mesh.partial import WholeMeshNeededError
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.mesh.provenance import (
    RECORD_FILE,
    Record,
    digest,
    discard_leftovers,
    has_mesh,
    is_untouched,
    read_record,
    store_mesh,
    with_georeference,
)
from gea_foam.mesh.recipe import Recipe
from gea_foam.mesh.size_limit import require_memory

_UNREFINED = [1.0, 1.0, 1.0]
_REBUILD = "'geaFoam blockMesh' builds it anew, and keeps the present one aside."


def mesh_directory(case_dir: Path | str) -> Path:
    return Path(case_dir) / "constant" / "polyMesh"


def load_mesh(
    case_dir: Path | str,
    up: ArrayLike | None = None,
    refine: Refinement = 1.0,
    write: bool = True,
    dictionary: Dictionary | None = None,
    defer: list[Callable[[], None]] | None = None,
) -> PolyMesh:
    """The mesh to run on. One that the user supplied or edited is used, and never overwritten.

    `dictionary` stands in for the case's blockMeshDict. `up` defaults to against constant/g.
    Given `defer`, the writing of a new mesh is appended to it instead of being done now.
    """
    directory = mesh_directory(case_dir)
    recipe, wanted, is_stored = _choose(Path(case_dir), up, refine, dictionary)
    if is_stored or not (recipe and wanted):
        return _read_to_run(directory)
    mesh = recipe.build(wanted.refine)
    for fault in empty_patch_faults(mesh, recipe.dictionary.location):
        raise fault
    if write and defer is not None:
        defer.append(lambda: store_mesh(mesh, directory, wanted))
    elif write:
        store_mesh(mesh, directory, wanted)
    return mesh


class MeshSource(NamedTuple):
    layout: Layout
    dictionary: Dictionary
    up: ArrayLike | None
    record: Record | None
    """To store with the mesh; None if constant/polyMesh holds this very mesh already."""


def mesh_source(
    case: Path, up: ArrayLike | None, refine: Refinement, dictionary: Dictionary | None
) -> MeshSource:
    """What `load_mesh` would build, or has built before."""
    recipe, wanted, is_stored = _choose(case, up, refine, dictionary)
    if not (recipe and wanted) or (is_stored and recipe.is_newer_than(wanted)):
        raise WholeMeshNeededError("the mesh is read from constant/polyMesh")
    layout = refined_layout(recipe.dictionary, wanted.refine)
    return MeshSource(layout, recipe.dictionary, up, None if is_stored else wanted)


def _choose(
    case: Path, up: ArrayLike | None, refine: Refinement, dictionary: Dictionary | None
) -> tuple[Recipe | None, Record | None, bool]:
    """What makes the mesh, unless it is the user's own; and whether the one on disk will do."""
    directory = mesh_directory(case)
    factors, record = refinement_factors(refine).tolist(), read_record(directory)
    exists = has_mesh(directory)
    if exists and not is_untouched(directory, record):
        _check_users_mesh_is_meant(case, up, factors, dictionary, record)
        return None, None, True
    if exists and dictionary is None and not _dictionary_file(case) and factors == _UNREFINED:
        return None, None, True

    recipe = Recipe(case, _read_dictionary(case) if dictionary is None else dictionary, up)
    refuse_what_is_not_honoured(recipe.dictionary)
    if exists and record and record.keep_refine and factors == _UNREFINED != record.refine:
        factors = record.refine
        notice(f"the mesh stays refined by {_shown(factors)}, as 'geaFoam blockMesh' built it")
    keep = bool(exists and record and record.keep_refine and factors == record.refine)
    if exists and record:
        if not (changed := _what_changed(recipe, record, factors)):
            return recipe, record, True
        notice(f"{changed} has changed, so the mesh is built again", Location(directory))
    return recipe, Record(recipe.fingerprint(), factors, keep), False


def stored_layout(case: Path) -> Layout | None:
    """What blockMeshDict says now, if constant/polyMesh was built from one."""
    with suppress(InputError):
        if record := read_record(mesh_directory(case)):
            return refined_layout(_read_dictionary(case), record.refine)
    return None


def _what_changed(recipe: Recipe, record: Record, factors: list[float]) -> str:
    if not recipe.made(record):
        return "blockMeshDict or its terrain"
    if record.refine != factors:
        return "-refine"
    if not recipe.is_newer_than(record):
        return ""
    if not any(path.name != "0" for path in recipe.case.glob("[0-9]*/")):
        return "the way that gea_foam lays a mesh on its terrain"
    warn(
        "the case has results on this mesh, so it is kept. An "
        "earlier release built it: it follows the map's grid, not true north, and soundings "
        "follow neither its datum nor its azimuth. To start afresh, run: geaFoam clean",
        Location(mesh_directory(recipe.case)),
    )
    return ""


def generate_mesh(case_dir: Path | str, refine: Refinement = 1.0, binary: bool = True) -> PolyMesh:
    """Build constant/polyMesh from blockMeshDict, whatever is there."""
    recipe = Recipe(Path(case_dir), _read_dictionary(Path(case_dir)))
    factors = refinement_factors(refine).tolist()
    mesh = recipe.build(factors)
    for fault in empty_patch_faults(mesh, recipe.dictionary.location):
        logger.warning(f"the solvers will refuse this mesh. {fault}")
    record = Record(recipe.fingerprint(), factors, keep_refine=True)
    store_mesh(mesh, mesh_directory(case_dir), record, binary)
    return mesh


def read_existing_mesh(case_dir: Path | str, check: bool = False) -> PolyMesh:
    """constant/polyMesh as it stands, which is the mesh that the case's results lie on."""
    if not has_mesh(directory := mesh_directory(case_dir)):
        raise InputError("there is no mesh", Location(directory), "Run: geaFoam blockMesh")
    mesh = with_georeference(read_polymesh(directory, check), directory)
    return mesh if mesh.georeference else _with_unrecorded_datum(mesh, Path(case_dir))


def _with_unrecorded_datum(mesh: PolyMesh, case: Path) -> PolyMesh:
    """Release 0.1 recorded no datum, but the dictionary that it built from still tells it."""
    record = read_record(mesh_directory(case))
    with suppress(InputError):
        if record and (recipe := Recipe(case, _read_dictionary(case))).is_newer_than(record):
            terrain, up = recipe.dictionary.subdict("terrain"), recipe.up()
            if up is not None and recipe.made(record):
                layout = read_layout(recipe.dictionary)
                floor = float((layout.vertices * layout.scale @ up).min())
                datum = read_entry(terrain, "datum", float) if "datum" in terrain else 0.0
                return replace(mesh, georeference=Georeference(tuple(up.tolist()), floor - datum))
    return mesh


def mesh_to_check(case_dir: Path | str) -> PolyMesh:
    """The mesh on disk, faults and all. If that is absent or stale, what a solver would build."""
    case, directory = Path(case_dir), mesh_directory(case_dir)
    record = read_record(directory)
    if not has_mesh(directory):
        notice("there is no constant/polyMesh, so this is the mesh that a solver would build")
        return Recipe(case, _read_dictionary(case)).build(_UNREFINED)
    if record and is_untouched(directory, record) and _dictionary_file(case):
        recipe = Recipe(case, _read_dictionary(case))
        if not recipe.made(record):
            notice(
                "constant/polyMesh is out of date, so this is the mesh that a solver would build"
            )
            return recipe.build(record.refine if record.keep_refine else _UNREFINED)
    return read_polymesh(directory, check=False)


def is_generated(case_dir: Path | str) -> bool:
    """Whether we built constant/polyMesh from a blockMeshDict, and nobody has changed it since."""
    directory = mesh_directory(case_dir)
    return is_untouched(directory, read_record(directory))


def remove_generated_mesh(case_dir: Path | str) -> bool:
    """Remove the mesh if it is ours and can be built again. Returns whether it did."""
    directory = mesh_directory(case_dir)
    discard_leftovers(directory)
    if directory.is_symlink() or not (_dictionary_file(Path(case_dir)) and is_generated(case_dir)):
        return False
    for name in (*MESH_FILES, RECORD_FILE):
        (directory / name).unlink()
    with suppress(OSError):  # The user's own files stay.
        directory.rmdir()
    return True


def _dictionary_file(case: Path) -> Path | None:
    return find_file(case / "system/blockMeshDict") or find_file(
        mesh_directory(case) / "blockMeshDict"
    )


def _read_dictionary(case: Path) -> Dictionary:
    if (path := _dictionary_file(case)) is None:
        raise InputError(
            "the file is missing",
            Location(case / "system/blockMeshDict"),
            "A case needs it or a mesh in constant/polyMesh, which 'geaFoam importMesh' can make.",
        )
    return read_dictionary(path, case)


def _read_to_run(directory: Path) -> PolyMesh:
    mesh = with_georeference(read_polymesh(directory, check=False), directory)
    require_memory(mesh.n_cells, Location(directory))
    return require_sound(mesh, Location(directory))


def _check_users_mesh_is_meant(
    case: Path,
    up: ArrayLike | None,
    factors: list[float],
    dictionary: Dictionary | None,
    record: Record | None,
) -> None:
    """Refuse changes that cannot reach the user's own mesh, and say if it looks out of date."""
    where, path = Location(mesh_directory(case)), _dictionary_file(case)
    overridden = dictionary is not None and (
        path is None or format_entries(dictionary) != format_entries(_read_dictionary(case))
    )
    if overridden or factors not in (_UNREFINED, record and record.refine):
        change = "a change to blockMeshDict" if overridden else "-refine"
        cause = f"{change} cannot apply to this mesh, which gea_foam did not build as it stands"
        raise InputError(cause, where, _REBUILD if path else "")
    if path is None:
        return
    points = find_file(mesh_directory(case) / "points") or path
    if record:
        stale = not Recipe(case, _read_dictionary(case), up).made(record)
    else:
        stale = path.stat().st_mtime > points.stat().st_mtime + 2
    if stale:
        logger.warning(
            f"{where}: using this mesh, though blockMeshDict has changed since. {_REBUILD}"
        )
    elif "terrain" in _top_keywords(case) and not (
        record and record.files["points"] == digest(points)
    ):
        logger.warning(
            f"{where}: using this mesh as it stands. If OpenFOAM's blockMesh built it, it lacks "
            f"the terrain. {_REBUILD}"
        )


def _top_keywords(case: Path) -> list[str]:
    try:
        return list(_read_dictionary(case))
    except InputError:  # It may be meant for OpenFOAM's blockMesh alone.
        return []


def _shown(factors: list[float]) -> str:
    return " × ".join(f"{factor:g}" for factor in (factors if np.ptp(factors) else factors[:1]))
