"""Turns a sequence of passes into calls of the kernel, with trades between ranks where needed."""

from collections.abc import Callable

import numpy as np

from gea_foam.arrays import Ints
from gea_foam.jit.bound import BoundKernel
from gea_foam.jit.threads import thread_count
from gea_foam.linalg import passes
from gea_foam.linalg.shares import INTERPOLATION, NEIGHBOURS, RESTRICTION
from gea_foam.linalg.stencils import BLOCK_CELLS
from gea_foam.linalg.trades import Trades

Stage = tuple[int, int]
"""A pass, and the grid that it covers."""

READS = {
    passes.DEFECT: (NEIGHBOURS, "guess"),
    passes.RESTRICT: (RESTRICTION, "result"),
    passes.INTERPOLATE: (INTERPOLATION, "result"),
    passes.SMOOTH: (NEIGHBOURS, "guess"),
    passes.MULTIPLY: (NEIGHBOURS, "direction"),
}
"""The passes that read other rows: in which way, and from which vector."""

FEWEST_TO_SPREAD = 4
"""A pass of fewer tasks is over before another thread has woken."""


def cycle(depth: int) -> tuple[Stage, ...]:
    """A V-cycle over the finest `depth` grids. Restriction presmooths what it brings."""
    stages = [(passes.PRESMOOTH, 0)]
    for grid in range(depth - 1):
        stages += [(passes.DEFECT, grid), (passes.RESTRICT, grid + 1)]
    stages.append((passes.SMOOTH, depth - 1))
    for grid in reversed(range(depth - 1)):
        stages += [(passes.INTERPOLATE, grid), (passes.SMOOTH, grid)]
    return tuple(stages)


class Schedule:
    """Stages share a call unless a trade or the threads need a break. The tasks are the same."""

    def __init__(
        self, stages: tuple[Stage, ...], starts: Ints, trades: Trades, work: passes.Work
    ) -> None:
        self.steps: list[Callable[[], None]] = []
        self.work, self.sums, width = work, np.zeros(0), work.stencils.width
        waiting: list[Ints] = []
        for action, grid in stages:
            tasks = _cut(action, grid, starts[grid], starts[grid + 1], width)
            way, vector = READS.get(action, (-1, ""))
            spread = thread_count() > 1 and len(tasks) >= FEWEST_TO_SPREAD
            if spread or (way, grid) in trades:
                self._call(waiting, 1)
            if (way, grid) in trades:
                rows = getattr(work.vectors, vector).reshape(-1, width)
                self.steps.append(trades.prepare(way, grid, rows))
            waiting.append(tasks)
            if spread:
                self._call(waiting, len(tasks))
        self._call(waiting, 1)
        self.sums = self.sums[-len(tasks) :]

    def _call(self, waiting: list[Ints], blocks: int) -> None:
        if waiting:
            tasks = np.concatenate(waiting)
            self.sums = np.zeros(len(tasks))
            arguments = (len(tasks) // blocks, tasks, self.sums, self.work)
            self.steps.append(BoundKernel(passes.run_tasks, blocks, *arguments))
            waiting.clear()

    def run(self) -> float:
        """Returns this rank's sum from the last stage."""
        for step in self.steps:
            step()
        return sum(self.sums.tolist())


def _cut(action: int, grid: int, first: int, end: int, width: int) -> Ints:
    count = 2 * (1 + (end - first) * width // (2 * BLOCK_CELLS))
    cuts = first + (end - first) * np.arange(count + 1) // count
    return np.column_stack([np.full(count, action), np.full(count, grid), cuts[:-1], cuts[1:]])
