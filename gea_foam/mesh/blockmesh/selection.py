"""Parts of a box of blocks, chosen by where they lie."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats, Ints
from gea_foam.mesh.blockmesh.assembly import Layout
from gea_foam.mesh.blockmesh.numbering import BlockNumbering, union
from gea_foam.mesh.cyclic import nearest, order_cyclic_faces
from gea_foam.mesh.geometry import norm
from gea_foam.mesh.georeference import Georeference
from gea_foam.mesh.partial import PartialMesh
from gea_foam.mesh.periodic import find_periods, shortest

REACH = 3
"""How many cells from a point its interpolation may look."""


class BlockParts(ABC):
    georeference: Georeference | None = None
    periods: Floats | None = None

    def __init__(self, layout: Layout, up: ArrayLike | None) -> None:
        self.numbering = BlockNumbering(layout)
        self._layout = replace(layout, curves={})
        ends = layout.vertices[[layout.blocks[0].edge(edge) for edge in (0, 4, 8)]] * layout.scale
        edges = ends[:, 1] - ends[:, 0]
        rises = edges @ np.asarray((0, 0, 1) if up is None else up, float) / norm(edges)
        self.vertical = int(np.abs(rises).argmax())
        """The blocks' axis that lies nearest to it."""
        self.runs_down = bool(rises[self.vertical] < 0)
        self.horizontal = [axis for axis in range(3) if axis != self.vertical]

    @abstractmethod
    def points(self, numbers: Ints) -> Floats: ...

    def mesh(self, cells: Ints) -> PartialMesh:
        return self._placed(self.numbering.mesh(cells, self.points))

    def layers(self, first: int, end: int) -> PartialMesh:
        """Counted from the ground."""
        return self.mesh(self._layers(first, end))

    def strips(self, size: int) -> Iterator[PartialMesh]:
        """Rows of whole columns, of about this many cells, which make up the mesh."""
        axis, sizes = self.horizontal[1], self.numbering.sizes
        rows = range(self.numbering.counts[axis])
        step = max(size * len(rows) // sizes.n_cells, 1)
        return (self.mesh(self.numbering.cells({axis: rows[j : j + step]})) for j in rows[::step])

    def frame(self) -> PartialMesh:
        """The lowest cells and the corners, which have the mesh's extent."""
        return self.mesh(self._frame())

    def around(self, points: Floats, up: Floats) -> PartialMesh:
        """Whole columns near these points, enough to interpolate in, and those at the corners."""
        ground, numbering = self.layers(0, 1), self.numbering
        middle = (ground.points.min(axis=0) + ground.points.max(axis=0)) / 2
        wrapped = middle + shortest(points - middle, find_periods(ground))
        seen_from_above = np.eye(3) - np.outer(up, up)
        seen_from_above[:, list(ground.empty_axes)] = 0
        places = np.vstack([points, wrapped]) @ seen_from_above
        near = ground.cell_numbers[nearest(ground.cell_centres @ seen_from_above, places)]
        cells = union([numbering.grown(union([near]), REACH), self._corners()])
        return self.mesh(numbering.columns(cells, self.vertical))

    def near_plane(self, normal: Floats, position: float) -> PartialMesh:
        """The cells around those where `points @ normal` passes `position`, and the frame."""
        (ni, nj, nk), found = self.numbering.counts, []
        below = self._lattice(2, 0) @ normal - position
        for k in range(nk):
            above = self._lattice(2, k + 1) @ normal - position
            corners = [
                z[j : j + nj, i : i + ni] for z in (below, above) for j in (0, 1) for i in (0, 1)
            ]
            is_cut = (np.min(corners, axis=0) <= 0) & (np.max(corners, axis=0) >= 0)
            found.append(self.numbering.lattice({2: [k]})[is_cut.ravel()])
            below = above
        return self.mesh(union([self.numbering.grown(np.concatenate(found), 2), self._frame()]))

    def near_height(self, height: float, up: Floats) -> PartialMesh:
        """The layers around a height above the ground. The others are merged."""
        count = self.numbering.counts[self.vertical]
        ground = self._lattice(self.vertical, count * self.runs_down) @ up
        rises = (self._lattice(self.vertical, plane) @ up - ground for plane in range(count + 1))
        low, high = np.array([(rise.min(), rise.max()) for rise in rises]).T
        near = np.r_[
            np.flatnonzero((low <= height) & (high >= height)), np.abs(low - height).argmin()
        ]
        kept = np.r_[0, near.min() - REACH : near.max() + REACH + 1, count].clip(0, count)
        return self.merged({self.vertical: np.unique(kept)})

    def merged(self, kept: Mapping[int, Ints]) -> PartialMesh:
        """A coarser block, with only these planes of points along some axes.

        Each of its cells has the number of the middle one of those that it merges.
        """
        fine = self.numbering
        planes = [kept.get(axis, np.arange(count + 1)) for axis, count in enumerate(fine.counts)]
        coarse = fine.as_one_block(self._layout, tuple(len(each) - 1 for each in planes))

        def points(numbers: Ints) -> Floats:
            index = [each[i] for each, i in zip(planes, coarse.point_indices(numbers), strict=True)]
            return self.points(fine.point_numbers(index))

        mesh = self._placed(coarse.mesh(np.arange(coarse.sizes.n_cells), points))
        middles = {axis: (each[:-1] + each[1:]) // 2 for axis, each in enumerate(planes)}
        return replace(mesh, cell_numbers=fine.lattice(middles), whole=fine.sizes)

    def _placed(self, mesh: PartialMesh) -> PartialMesh:
        mesh = cast(PartialMesh, order_cyclic_faces(mesh))
        return replace(mesh, georeference=self.georeference, periods=self.periods)

    def _layers(self, first: int, end: int) -> Ints:
        levels = range(self.numbering.counts[self.vertical])
        chosen = levels[::-1][first:end][::-1] if self.runs_down else levels[first:end]
        return self.numbering.cells({self.vertical: chosen})

    def _corners(self) -> Ints:
        ends = {axis: sorted({0, count - 1}) for axis, count in enumerate(self.numbering.counts)}
        return self.numbering.cells(ends)

    def _frame(self) -> Ints:
        return union([self._layers(0, 1), self._corners()])

    def _lattice(self, axis: int, index: int) -> Floats:
        """One plane of points, indexed [slow axis, fast axis, component]."""
        fast, slow = (np.arange(n + 1) for a, n in enumerate(self.numbering.counts) if a != axis)
        plane = [fast, slow[:, None]]
        plane.insert(axis, np.array(index))
        numbers = self.numbering.point_numbers(plane)
        return self.points(numbers.ravel()).reshape(*numbers.shape, 3)
