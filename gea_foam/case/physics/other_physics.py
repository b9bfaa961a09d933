"""What OpenFOAM's solvers would act on if it is in a case, and ours cannot."""

import re

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.case.dynamic_mesh import report_fixed_mesh
from gea_foam.case.physics.sources import typed_entries
from gea_foam.errors import InputError, Location, each_or_all_errors, notice, warn
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import read_entry
from gea_foam.foamfile.values import NUMBER
from gea_foam.mesh.io import read_polymesh
from gea_foam.mesh.partial import require_whole
from gea_foam.mesh.refinement.refined import RefinedMesh
from gea_foam.storage import times


def refuse_other_physics(case: CaseDirectory) -> None:
    checks = {
        "constant/MRFProperties": _refuse_frames,
        "system/fvConstraints": _refuse_constraints,
        "constant/fvConstraints": _refuse_constraints,
    }

    def check(name: str) -> None:
        if dictionary := case.optional_dictionary(name):
            dictionary.excuse(*dictionary)
            checks[name](dictionary)

    report_fixed_mesh(case)
    each_or_all_errors(check, checks)


def _refuse_frames(frames: Dictionary) -> None:
    for frame in typed_entries(frames).values():
        if read_entry(frame, "active", bool, default=True):
            fix = "Remove the file. The Earth's rotation is the source 'coriolis' in fvOptions."
            raise InputError("rotating frames are not supported", frame.location, fix)


def _refuse_constraints(constraints: Dictionary) -> None:
    for name, entry in constraints.items():
        if not isinstance(entry, Dictionary) or not read_entry(entry, "active", bool, True):
            continue
        kind = read_entry(entry, "type", str, "")
        # A limit is a safeguard, which a sound run never reaches.
        if kind.startswith(("limit", "bound")):
            warn(f"'{name}' ({kind}) is not applied: no field is limited", entry.location)
        elif kind:
            fix = "Remove it. A source term of your own can stand in: see docs/plugins.md."
            raise InputError(f"the constraint '{kind}' is not supported", entry.location, fix)


def refuse_mesh_in_time(case: CaseDirectory, start_name: str) -> None:
    """OpenFOAM takes the newest mesh at or before the start, and its fields lie on that one."""
    numbered = [path.name for path in case.path.glob("*") if re.fullmatch(NUMBER, path.name)]
    meshes = [
        f"{name}/polyMesh"
        for name in sorted(numbered, key=float)
        if float(name) <= float(start_name)
        and (case.has(f"{name}/polyMesh/points") or case.has(f"{name}/polyMesh/faces"))
    ]
    if not meshes or isinstance(case.mesh(), RefinedMesh):
        return
    require_whole(case.mesh(), f"there is a mesh in {meshes[-1]}")
    name, where = meshes[-1], Location(case.path / meshes[-1])
    if times.own_record(case.path / start_name):
        warn("this mesh is not read: the run continues on constant/polyMesh", where)
    elif _is_same_mesh(case, name):
        notice("this mesh is not read, but constant/polyMesh is the same", where)
    else:
        raise InputError(
            "the fields lie on this mesh, but a run and its results use constant/polyMesh",
            where,
            f"Move the files of {name} into constant/polyMesh, or run the utility that made "
            "them with -overwrite.",
        )


def _is_same_mesh(case: CaseDirectory, name: str) -> bool:
    try:
        ours, other = case.mesh(), read_polymesh(case.path / name, check=False)
    except InputError:
        return False
    return (
        [(p.name, p.type, p.size) for p in ours.patches]
        == [(p.name, p.type, p.size) for p in other.patches]
        and np.array_equal(ours.owner, other.owner)
        and np.array_equal(ours.neighbour, other.neighbour)
        and np.allclose(ours.cell_centres, other.cell_centres, 0, 1e-6 * np.ptp(ours.points))
    )
