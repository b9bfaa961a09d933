"""Build the mesh that a blockMeshDict describes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.includes import case_of
from gea_foam.mesh.blockmesh.assembly import Layout, assemble
from gea_foam.mesh.blockmesh.block import Block
from gea_foam.mesh.blockmesh.dictionary import read_layout
from gea_foam.mesh.checks import shape_faults
from gea_foam.mesh.cyclic import order_cyclic_faces
from gea_foam.mesh.io import MAX_COORDINATE
from gea_foam.mesh.partial import PartialMesh
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.mesh.size_limit import require_memory

Refinement = float | Sequence[float]
"""A factor on the cell counts, or one along each of x, y and z."""


def build_block_mesh(
    dictionary: Dictionary,
    up: ArrayLike | None = None,
    refine: Refinement = 1.0,
    case_dir: Path | None = None,
) -> PolyMesh:
    """Terrain needs `up`, and finds its files from `case_dir`.

    Misplaced empty patches are let through, since a mesh for snappyHexMesh often has them.
    """
    layout = refined_layout(dictionary, refine)
    require_memory(
        sum(math.prod(block.counts) for block in layout.blocks), dictionary.where("blocks")
    )
    mesh = order_cyclic_faces(assemble(layout))
    if terrain := terrain_of(dictionary, up):
        from gea_foam.mesh.terrain.lift import lift_mesh

        case_dir = case_dir or case_of(Path(dictionary.location.file))
        mesh = lift_mesh(mesh, *terrain, case_dir)
    check_shapes(mesh, layout, dictionary)
    return mesh


def refined_layout(dictionary: Dictionary, refine: Refinement) -> Layout:
    layout = _refined(read_layout(dictionary), refinement_factors(refine))
    if not np.abs(layout.vertices).max() < MAX_COORDINATE / layout.scale.max():
        raise InputError("the scale is too large", dictionary.where("scale"))
    return layout


def terrain_of(dictionary: Dictionary, up: ArrayLike | None) -> tuple[Dictionary, Floats] | None:
    if "terrain" not in dictionary:
        return None
    if up is None:
        raise InputError("terrain needs the direction of gravity", dictionary.where("terrain"))
    return dictionary.subdict("terrain"), np.asarray(up, float)


def check_shapes(mesh: PolyMesh, layout: Layout, dictionary: Dictionary) -> None:
    _refuse_inverted_blocks(mesh, layout)
    for fault in shape_faults(mesh, Location(dictionary.location.file)):
        raise fault


def refinement_factors(refine: Refinement) -> Floats:
    factors = np.ravel(np.asarray(refine, float))
    if len(factors) not in (1, 3) or not ((factors > 0) & (factors < 1e9)).all():
        raise InputError(f"refine takes one positive factor, or one each for x, y, z, not {refine}")
    return np.broadcast_to(factors, 3)


def _refined(layout: Layout, factors: Floats) -> Layout:
    flat = {
        side
        for patch, sides in layout.patches
        if patch.type in ("empty", "wedge")
        for side in sides
    }

    def count(number: int, block: Block, axis: int) -> int:
        if {(number, 2 * axis), (number, 2 * axis + 1)} <= flat:
            return block.counts[axis]
        ends = layout.vertices[[block.edge(edge) for edge in range(4 * axis, 4 * axis + 4)]]
        along = np.argmax(np.abs(ends[:, 1] - ends[:, 0]).sum(axis=0))
        return max(1, math.floor(block.counts[axis] * factors[along] + 0.5))

    blocks = (
        replace(block, counts=tuple(count(number, block, axis) for axis in range(3)))
        for number, block in enumerate(layout.blocks)
    )
    return replace(layout, blocks=tuple(blocks))


def _refuse_inverted_blocks(mesh: PolyMesh, layout: Layout) -> None:
    ends = np.cumsum([math.prod(block.counts) for block in layout.blocks])
    if isinstance(mesh, PartialMesh):
        ends = np.searchsorted(mesh.cell_numbers, ends)
    for number, volumes in enumerate(np.split(mesh.cell_volumes, ends[:-1])):
        if len(volumes) and (volumes < 0).all():
            block = layout.blocks[number]
            swapped = " ".join(map(str, block.vertices[4:] + block.vertices[:4]))
            raise InputError(
                f"block {number} is inside out, so its cells are inverted",
                block.where,
                f"Its three directions must be right-handed, as in: hex ({swapped})",
            )
