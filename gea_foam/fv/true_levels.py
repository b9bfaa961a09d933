"""Diffusion between columns at equal heights, where the mesh's own levels slope.

Diffusion along those would carry the stratification up and down the slopes: see Zängl (2002), "An
improved method for computing horizontal diffusion in a sigma-coordinate model". Here two cells
exchange over the heights that they share, and each value is carried to the middle of those along
its own column. So nothing passes through the ground, and a linear profile is left as it is.
"""

from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.grid import Grid
from gea_foam.fv.topology import OUTSIDE
from gea_foam.jit.kernels import kernel, serial_kernel
from gea_foam.jit.sites import Site

SLIVER = 1e-6
"""m: a smaller overlap is the round-off of level ground."""


class Overlaps(NamedTuple):
    """Each array has two rows, for the two cells, and `conductance` one."""

    cells: Ints
    offsets: Floats
    """From a cell's centre up to the middle of the overlap."""
    conductance: Floats
    """Its area over the distance between the columns."""


@kernel
def _copy_conductance(face: Site, faces: FaceGeometry, out: Floats) -> None:
    out[face] = faces.k[face.geometry]


@serial_kernel
def _find_overlaps(starts: Ints, levels: int, bounds: Floats, cells: Ints, spans: Floats) -> int:
    """Walk up each pair of columns. `spans` takes the middle, the depth and the pair's number."""
    count = 0
    for pair in range(starts.shape[1]):
        a, b = starts[0, pair], starts[1, pair]
        while a < starts[0, pair] + levels and b < starts[1, pair] + levels:
            low, high = max(bounds[0, a], bounds[0, b]), min(bounds[1, a], bounds[1, b])
            if high - low > SLIVER:
                cells[0, count], cells[1, count] = a, b
                spans[0, count], spans[1, count] = (low + high) / 2, high - low
                spans[2, count] = pair
                count += 1
            a, b = a + (bounds[1, a] <= high), b + (bounds[1, b] <= high)
    return count


@serial_kernel
def _find_slopes(starts: Ints, levels: int, z: Floats, q: Floats, out: Floats) -> None:
    """Van Leer's mean of the slopes below and above, which makes no new extremum."""
    for start in starts:
        below = (q[start + 1] - q[start]) / (z[start + 1] - z[start])
        for cell in range(start, start + levels):
            above = below
            if cell + 1 < start + levels:
                above = (q[cell + 1] - q[cell]) / (z[cell + 1] - z[cell])
            out[cell] = 2 * below * above / (below + above) if below * above > 0.0 else 0.0
            below = above


@serial_kernel
def _exchange(overlaps: Overlaps, gamma: Floats, q: Floats, slope: Floats, out: Floats) -> None:
    cells, offsets, conductance = overlaps
    out[:] = 0.0
    for n in range(len(conductance)):
        a, b = np.uint32(cells[0, n]), np.uint32(cells[1, n])
        step = q[b] - q[a] + slope[b] * offsets[1, n] - slope[a] * offsets[0, n]
        flux = 0.5 * (gamma[a] + gamma[b]) * conductance[n] * step
        out[a] += flux
        out[b] -= flux


def cell_depths(grid: Grid) -> Floats:
    """Of the own cells, by column and level."""
    return grid.own(grid.volumes) / grid.ground.areas[:, None]


class TrueLevels:
    def __init__(self, grid: Grid, heights: Floats) -> None:
        """`heights` are those of the centres, as a cell array."""
        layout, faces, depths = grid.layout, grid.face_columns, cell_depths(grid)
        self._grid, self._heights = grid, heights
        self._starts = layout.first + layout.stride * np.arange(len(layout.column_ids))
        bounds = np.zeros((2, layout.size))
        tops = grid.own(heights)[:, :1] - depths[:, :1] / 2 + np.cumsum(depths, axis=1)
        grid.own(bounds)[...] = tops - depths, tops
        layout.exchange_halo(bounds)
        are_inner = ~faces.are_floors & (faces.neighbour != OUTSIDE)
        starts = self._starts[np.array([faces.owner[are_inner], faces.neighbour[are_inner]])]
        _copy_conductance(grid.faces, grid.face_geometry, conductances := grid.flux())
        sides = grid.by_face_column(conductances)[are_inner, : layout.levels].sum(axis=1)
        tall = (bounds[1, starts + layout.levels - 1] - bounds[0, starts]).mean(axis=0)
        most = 2 * layout.levels * len(sides)
        cells, spans = np.zeros((2, most), np.int32), np.zeros((3, most))
        count = _find_overlaps(starts, layout.levels, bounds, cells, spans)
        cells, (middle, depth, pair) = cells[:, :count].copy(), spans[:, :count]
        offsets = (middle - heights[cells]).astype(grid.dtype)
        conductance = (depth * (sides / tall)[pair.astype(int)]).astype(grid.dtype)
        self._overlaps = Overlaps(cells, offsets, conductance)
        self._is_level = not np.any(np.abs(offsets) > SLIVER)
        self._slope, self._gain = grid.scalar(), grid.scalar()
        total = np.bincount(cells.ravel(), np.tile(conductance, 2), layout.size)
        self.conductances = layout.own(total)
        """The sum of each own cell's, m."""

    def gain(self, gamma: Floats, q: Floats) -> Floats:
        """Σ Γ A·∇q of the own cells. The halos must be up to date. It lasts until the next call."""
        if not self._is_level:
            _find_slopes(self._starts, self._grid.layout.levels, self._heights, q, self._slope)
        _exchange(self._overlaps, gamma, q, self._slope, self._gain)
        return self._grid.own(self._gain)
