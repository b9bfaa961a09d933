"""Patches as dictionaries describe them, in a blockMeshDict or a polyMesh's boundary file."""

import re
from collections.abc import Iterable
from dataclasses import replace

from gea_foam.errors import InputError, Location, suggest
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import read_entry
from gea_foam.mesh.polymesh import Patch

PATCH_TYPES = ("patch", "wall", "empty", "symmetry", "symmetryPlane", "wedge", "cyclic")
NOT_IN_A_NAME = r"[\s\"'/;{}\x00-\x1f]"


def new_patch(name: str, kind: str, where: Location | None = None) -> Patch:
    """A patch with no faces yet."""
    if not name or re.search(NOT_IN_A_NAME, name):
        raise InputError(f"'{name}' cannot name a patch", where, "Use one word, without quotes.")
    if kind not in PATCH_TYPES:
        fix = suggest(kind, PATCH_TYPES)
        if kind.startswith("processor"):
            fix = "Join the case with reconstructParMesh; parallel runs need no decomposition."
        raise InputError(f"the patch type '{kind}' of '{name}' is not supported", where, fix)
    return Patch(name, kind, 0, 0, where=where)


def read_patch(name: str, entries: Dictionary) -> Patch:
    """All but its faces."""
    patch = new_patch(name, read_entry(entries, "type", str), entries.where("type"))
    patch = replace(patch, groups=read_entry(entries, "inGroups", tuple[str, ...], ()))
    if patch.type != "cyclic":
        return patch
    if read_entry(entries, "transform", str, "") == "rotational":
        raise InputError(
            f"the cyclic patch '{name}' is rotational",
            entries.where("transform"),
            "Only translational cyclic patches are supported.",
        )
    return replace(patch, neighbour_patch=read_entry(entries, "neighbourPatch", str))


def with_type_group(patch: Patch) -> Patch:
    """OpenFOAM puts every patch but a plain one in a group named after its type."""
    if patch.type in ("patch", *patch.groups):
        return patch
    return replace(patch, groups=(*patch.groups, patch.type))


def require_distinct_names(patches: Iterable[Patch]) -> None:
    names = set()
    for patch in patches:
        if patch.name in names:
            raise InputError(f"there are two patches named '{patch.name}'", patch.where)
        names.add(patch.name)
