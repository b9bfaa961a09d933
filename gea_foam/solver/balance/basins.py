"""Divides the ground into basins, each of which can hold a pool of its own."""

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.fv.grid import Grid
from gea_foam.fv.topology import OUTSIDE
from gea_foam.jit.kernels import inline, serial_kernel

SHALLOWEST = 0.05
"""The share of the relief by which a basin must lie below its lowest pass."""
MOST_BASINS = 64


@inline
def _root(parents: Ints, column: int) -> int:
    while parents[column] != column:
        parents[column] = parents[parents[column]]
        column = parents[column]
    return column


@serial_kernel
def _flood(heights: Floats, pairs: Ints, least_depth: float, parents: Ints) -> None:
    """Columns rise with their numbers, and pairs with their higher column. Two pools join as the
    water reaches the pass between them, unless both are deep."""
    for pair in range(len(pairs)):
        a, b = _root(parents, pairs[pair, 0]), _root(parents, pairs[pair, 1])
        if heights[pairs[pair, 1]] - heights[max(a, b)] < least_depth:
            parents[max(a, b)] = min(a, b)
    for column in range(len(parents)):
        parents[column] = _root(parents, column)


def find_basins(grid: Grid, heights: Floats) -> tuple[Ints, int]:
    """The basin of each own and halo column, and their number. `heights` is a cell array."""
    layout, faces, ids = grid.layout, grid.face_columns, grid.layout.column_ids
    sides = ~faces.are_floors & (faces.neighbour != OUTSIDE)
    places = np.vstack([grid.own(grid.centres)[:, :, 0], grid.own(heights)[:, 0]]).round(6)
    mine = ids[: layout.own_columns], places, ids[[faces.owner[sides], faces.neighbour[sides]]]
    names, places, pairs = (
        np.hstack(part) for part in zip(*grid.ranks.allgather_objects(mine), strict=True)
    )
    order, number = np.lexsort(places), np.zeros(names.max() + 1, np.int64)
    number[names[order]] = np.arange(len(order))
    ground, pairs = places[-1, order], np.sort(number[pairs.T], axis=1)
    pairs, depth = pairs[np.lexsort(pairs.T)], SHALLOWEST * np.ptp(ground) + 1e-6
    while True:
        _flood(ground, pairs, depth, parents := np.arange(len(ground)))
        lowest, basins = np.unique(parents, return_inverse=True)
        if len(lowest) <= MOST_BASINS or depth > np.ptp(ground):
            return basins[number[ids]], len(lowest)
        depth *= 1.5
