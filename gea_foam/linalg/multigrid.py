"""A rank's part of the multigrid hierarchy, its work arrays, and the passes over them."""

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.jit.sites import PACK_WIDTH, allocate
from gea_foam.jit.threads import thread_count
from gea_foam.linalg import passes
from gea_foam.linalg.coefficients import Profiles, pack_stencils
from gea_foam.linalg.exact import find_residual
from gea_foam.linalg.grid import gather_grid
from gea_foam.linalg.helmholtz import Helmholtz
from gea_foam.linalg.hierarchy import build_hierarchy
from gea_foam.linalg.layout import Layout
from gea_foam.linalg.schedule import Schedule, Stage, cycle, plan
from gea_foam.linalg.shares import Share, cut_into_shares

EASY = 0.35
"""A cycle ends on the first grid where plain Jacobi leaves at most this share of any error."""


class Multigrid:
    def __init__(self, layout: Layout, operator: Helmholtz) -> None:
        share = _deal_share(layout, operator)
        self.ranks, self.outline = layout.ranks, share.outline
        self.starts, self.trades = share.starts, share.trades
        self.cells = float(self.outline.starts[1] - 1) * layout.levels
        self.stencils = pack_stencils(share)
        self.profiles = Profiles(share, self.stencils)
        size = (len(share.ids) + 1) * self.stencils.width
        self.vectors = passes.Vectors(*(allocate(size, np.float32) for _ in range(4)))
        lanes = PACK_WIDTH if layout.levels > 1 else 1
        length = -(-layout.levels // lanes) * lanes
        self._storage = ((0,) * lanes, length, layout.stride, _places(layout, share))
        self._schedules: dict[tuple[tuple[Stage, ...], bool], Schedule] = {}
        self.rate = 0.0

    def prepare(self, rate: float, rhs: Floats, x: Floats) -> None:
        self.fields = passes.Fields(*self._storage, rhs, x)
        if rate == self.rate:
            return
        self.rate, self.unit = rate, rate * self.outline.mean_mass
        self.profiles.evaluate(rate, self.unit)
        sideways, overall = self.outline.stiffness.T / rate**2
        self.stiffness = 1 + float(overall[0])
        radii = sideways / (1 + sideways)  # of Jacobi's iteration on each grid
        depth = 1 + int(np.argmax(np.append(radii[:-1], 0) <= EASY))
        self.cycle = cycle(depth)
        self.weights = _smoothing_weights(radii[:depth], self.outline.neighbours[:depth])

    def run(self, stages: tuple[Stage, ...], first: float = 0.0, second: float = 0.0) -> float:
        """Do the stages with these two numbers, and return this rank's sum from the last."""
        key = (stages, thread_count() > 1)
        if key not in self._schedules:
            self._schedules[key] = plan(
                stages, self.starts, self.trades, self.vectors, self.stencils.width, key[1]
            )
        calls, last_sums = self._schedules[key]
        shared = (self.stencils, self.profiles.coefficients, self.vectors, self.fields)
        for trade, traded, blocks, tasks, sums in calls:
            if trade is not None:
                trade.carry_out(self.ranks, traded)
            per_block = len(tasks) // blocks
            passes.run_tasks(blocks, per_block, tasks, sums, self.weights, (first, second), *shared)
        return float(np.add.reduce(last_sums))

    def reload_residual(self, size: float) -> Floats:
        """Replace the residual by rhs - A x, scaled as if its sum were `size`.

        Returns this rank's sums of its magnitude and of the terms that cancel in it.
        """
        return find_residual(
            self.profiles, self.fields, self.vectors, self.starts[1], self.rate, self.cells, size
        )


def _deal_share(layout: Layout, operator: Helmholtz) -> Share:
    gathered = gather_grid(layout, operator)
    if gathered is None:
        return layout.ranks.deal(None)
    hierarchy, run_ids = build_hierarchy(gathered[0]), gathered[1]
    del gathered
    return layout.ranks.deal(cut_into_shares(hierarchy, run_ids, layout.ranks.size))


def _places(layout: Layout, share: Share) -> Ints:
    """Where the caller stores each row of the finest grid that he holds; -1 for the ground."""
    order = np.argsort(layout.run_ids, kind="stable")
    found = np.searchsorted(layout.run_ids[order], share.ids).clip(max=len(order) - 1)
    return np.where(share.ids < 0, -1, layout.first + order[found] * layout.stride)


def _smoothing_weights(radii: Floats, neighbours: Floats) -> Floats:
    """Each grid's ω before and after the coarse correction. T⁻¹A lies within 1 ± radius."""
    # The next grid cannot hold waves that reach from here to the top of that range: the
    # upper half of it in a row of columns, and the upper three quarters in a plane.
    lowest = 1 - radii * np.where(neighbours > 2, 0.5, 0)
    weights = np.repeat(2 / (lowest + 1 + radii), 2).reshape(-1, 2)
    # On the last grid the two sweeps follow one another, and make a Chebyshev polynomial.
    weights[-1] = 1 / (1 + np.array([1, -1]) * min(radii[-1], 0.7) / np.sqrt(2))
    return weights
