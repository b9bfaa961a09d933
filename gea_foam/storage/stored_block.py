"""The mesh of a result that may not fit in memory, read a part at a time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import InputError, Location
from gea_foam.mesh.blockmesh.assembly import Layout
from gea_foam.mesh.blockmesh.selection import BlockParts
from gea_foam.mesh.partial import WholeMeshNeededError
from gea_foam.mesh.periodic import find_periods
from gea_foam.mesh.provenance import with_georeference
from gea_foam.mesh.source import mesh_directory, stored_layout
from gea_foam.storage.vtk_files import read_corners, read_points

SAMPLES = 200
"""Cells whose corners are checked, to tell a block from a mesh that has been renumbered since."""


class StoredBlock(BlockParts):
    """Its points are those of a time's .vtu file."""

    def __init__(self, layout: Layout, up: Floats, vtu: Path) -> None:
        super().__init__(layout, up)
        self._vtu = vtu

    def points(self, numbers: Ints) -> Floats:
        points = read_points(self._vtu, self.numbering.sizes.n_points, numbers)
        if points is None:
            raise InputError("this file has lost the mesh's points", Location(self._vtu))
        return points


def open_block(case: Path, vtu: Path, n_cells: int, up: Floats) -> StoredBlock | None:
    """None unless the cells are numbered as a box of blocks' are."""
    cells = np.unique(np.linspace(0, n_cells - 1, SAMPLES).astype(np.int64))
    layout, corners = stored_layout(case), read_corners(vtu, n_cells, cells)
    if layout is None or corners is None:
        return None
    corners = np.sort(corners)
    if len(layout.blocks) == 1:  # Its counts show in the file, whatever -set made of them.
        row, plane = corners[0, [2, 4]].tolist()
        ni, nj = max(row - 1, 1), max(plane // row - 1, 1)
        counts = (ni, nj, max(n_cells // (ni * nj), 1))
        layout = replace(layout, blocks=(replace(layout.blocks[0], counts=counts),))
    try:
        block = StoredBlock(layout, up, vtu)
    except (InputError, WholeMeshNeededError):
        return None
    if block.numbering.sizes.n_cells != n_cells:
        return None
    points, places = block.numbering.corners(block.numbering.indices(cells))
    if not np.array_equal(np.sort(points[places]), corners):
        return None
    frame = with_georeference(block.frame(), mesh_directory(case))
    block.georeference, block.periods = frame.georeference, find_periods(frame)
    return block
