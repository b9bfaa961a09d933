"""The whole mesh, renumbered into columns of cells and columns of faces (see `jit.sites`).

On a mesh that is not made of columns, each cell is a column of one level. The faces between two
columns make a column of faces, and so do a column's floors. Cyclic patches become ordinary
faces here, and empty ones vanish.
"""

from dataclasses import dataclass

import numpy as np

from gea_foam.arrays import Bools, Floats, Ints
from gea_foam.mesh.columns import Columns, stack_cells
from gea_foam.mesh.polymesh import PolyMesh

OUTSIDE = -1
MIN_LEVELS = 4
"""Shorter columns would leave most of each pack of eight cells idle."""
STRETCH = 2048
"""Cells without columns are sorted this many at a time, which keeps neighbours in the cache."""


@dataclass(frozen=True)
class Topology:
    cells: Ints
    """Shape (columns, levels): the mesh's cell numbers."""
    floors: Ints | None
    """Shape (columns, levels + 1) in a mesh of columns: the mesh's face numbers."""
    sides: Ints
    """Shape (side columns, levels): the mesh's face numbers."""
    side_columns: Ints
    """Shape (side columns, 2): the columns that own and neighbour them; OUTSIDE on the boundary."""
    twins: Ints
    """For each boundary face, its match on a cyclic patch, or OUTSIDE."""

    @property
    def levels(self) -> int:
        return self.cells.shape[1]


def build_topology(
    mesh: PolyMesh, up: Floats, use_columns: bool = True, column_of_cell: Ints | None = None
) -> Topology:
    """Columns go row by row, or else in the order of `column_of_cell`."""
    twins, faces = _connect(mesh)
    columns = stack_cells(mesh, _column_axis(mesh, up)) if use_columns else None
    if columns is not None and _suits(mesh, columns, twins):
        if column_of_cell is not None:
            order = np.argsort(column_of_cell[columns.cells[:, 0]])
            columns = Columns(*(each[order] for each in columns))
        is_side = np.ones(mesh.n_faces, bool)
        is_side[columns.floors] = False
        sides = _group_sides(mesh, columns.cells, faces[is_side[faces]], twins)
        if sides is not None:
            return Topology(columns.cells, columns.floors, *sides, twins)
    cells = _space_filling_order(mesh.cell_centres)[:, None]
    sides = _group_sides(mesh, cells, faces, twins)
    assert sides is not None
    order = _by_kind(sides[1], len(cells))
    place = np.full(len(cells) + 1, OUTSIDE, np.int32)
    place[order] = np.arange(len(cells))
    return Topology(cells[order], None, sides[0], place[sides[1]], twins)


def _by_kind(pairs: Ints, count: int) -> Ints:
    """Within short stretches, brings together the cells that can share a batch."""
    owned, others = (np.bincount(cells[cells != OUTSIDE], minlength=count) for cells in pairs.T)
    return np.argsort(np.arange(count) // STRETCH << 40 | others << 20 | owned, kind="stable")


def far_cells(mesh: PolyMesh, twins: Ints, faces: Ints) -> Ints:
    """The cells across these faces from their owners, or OUTSIDE."""
    beyond = np.where(twins == OUTSIDE, OUTSIDE, mesh.owner[twins])
    return np.concatenate([mesh.neighbour, beyond])[faces]


def _column_axis(mesh: PolyMesh, up: Floats) -> Floats:
    solved = [axis for axis in (2, 1, 0) if axis not in mesh.empty_axes] or [2]
    axis = max(solved, key=lambda axis: abs(up[axis]))
    return np.eye(3)[axis] * (-1.0 if up[axis] < 0 else 1.0)


def _connect(mesh: PolyMesh) -> tuple[Ints, Ints]:
    """The twins, and the faces that take part: one of each cyclic pair, and no empty ones."""
    twins = np.full(mesh.n_faces - mesh.n_internal_faces, OUTSIDE, np.int32)
    takes_part = np.ones(mesh.n_faces, bool)
    for patch in mesh.patches:
        if patch.type == "cyclic":
            match = mesh.patch(str(patch.neighbour_patch))
            first = patch.start - mesh.n_internal_faces
            twins[first : first + patch.size] = np.arange(match.start, match.start + match.size)
            takes_part[patch.faces] = patch.start < match.start
        elif patch.type == "empty":
            takes_part[patch.faces] = False
    return twins, np.flatnonzero(takes_part).astype(np.int32)


def _suits(mesh: PolyMesh, columns: Columns, twins: Ints) -> bool:
    ends = columns.floors[:, [0, -1]] - mesh.n_internal_faces
    return columns.cells.shape[1] >= MIN_LEVELS and bool(np.all(twins[ends] == OUTSIDE))


def _group_sides(mesh: PolyMesh, cells: Ints, faces: Ints, twins: Ints) -> tuple[Ints, Ints] | None:
    """Sort faces into columns; None if they do not join the columns level by level."""
    columns, levels = cells.shape
    place = np.empty(mesh.n_cells, np.int32)
    place[cells.ravel()] = np.arange(mesh.n_cells, dtype=np.int32)
    far = far_cells(mesh, twins, faces)
    inside = far != OUTSIDE
    near_column, level = np.divmod(place[mesh.owner[faces]], levels)
    far_column, far_level = np.divmod(place[far], levels)
    if len(faces) % levels or np.any(inside & (far_level != level)):
        return None
    far_column[~inside] = OUTSIDE
    internal = faces < mesh.n_internal_faces
    swap = internal & (far_column < near_column)
    pairs = np.stack(
        [np.where(swap, far_column, near_column), np.where(swap, near_column, far_column)], 1
    )

    key = pairs[:, 0].astype(np.int64) * (columns + 1) + pairs[:, 1] + 1
    repeat = _count_repeats(mesh, faces, key * levels + level, ~internal)
    key = key * (repeat.max(initial=0) + 1) + repeat
    order = np.argsort(key * levels + level, kind="stable").reshape(-1, levels)
    if np.any(level[order] != np.arange(levels)) or np.any(key[order] != key[order[:, :1]]):
        return None
    return faces[order], pairs[order[:, 0]]


def _count_repeats(mesh: PolyMesh, faces: Ints, key: Ints, on_boundary: Bools) -> Ints:
    """Tell apart, by where they lie, the boundary faces of one cell: 1, 2, ...; inside, 0."""
    chosen = np.flatnonzero(on_boundary)
    areas = mesh.face_areas[faces[chosen]]
    bearing = areas @ [1.0, 0.31, 0.097] / np.linalg.norm(areas, axis=1)
    chosen = chosen[np.lexsort((bearing, key[chosen]))]
    repeat = np.zeros(len(faces), np.int32)
    repeat[chosen] = 1 + np.arange(len(chosen)) - np.searchsorted(key[chosen], key[chosen])
    return repeat


def _space_filling_order(centres: Floats) -> Ints:
    """Morton's order, which keeps neighbours close in memory."""
    bits = 20
    extent = np.ptp(centres, axis=0).max() or 1.0
    steps = np.round((centres - centres.min(axis=0)) / extent * (2**bits - 1)).astype(np.int64)
    spread = (np.arange(1024)[:, None] >> np.arange(10) & 1) @ 8 ** np.arange(10)
    code = (spread[steps & 1023] | spread[steps >> 10] << 30) @ [1, 2, 4]
    return np.argsort(code, kind="stable").astype(np.int32)
