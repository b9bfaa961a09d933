"""Turns a sequence of passes into calls of the kernel, with trades between ranks where needed."""

from typing import Any, NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.linalg import passes
from gea_foam.linalg.coefficients import BLOCK_CELLS
from gea_foam.linalg.shares import INTERPOLATION, NEIGHBOURS, RESTRICTION, Trade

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


class Call(NamedTuple):
    trade: Trade | None
    traded: Any
    blocks: int
    tasks: Ints
    sums: Floats


class Schedule(NamedTuple):
    calls: list[Call]
    last_sums: Floats
    """Where the tasks of the last stage leave their sums."""


def cycle(depth: int) -> tuple[Stage, ...]:
    """A V-cycle over the finest `depth` grids, for a residual that has been presmoothed."""
    stages = []
    for grid in range(depth - 1):
        stages += [(passes.DEFECT, grid), (passes.RESTRICT, grid + 1)]
    stages.append((passes.SMOOTH, depth - 1))
    for grid in reversed(range(depth - 1)):
        stages += [(passes.INTERPOLATE, grid), (passes.SMOOTH, grid)]
    return tuple(stages)


def plan(
    stages: tuple[Stage, ...],
    starts: Ints,
    trades: dict[tuple[int, int], Trade],
    vectors: passes.Vectors,
    width: int,
    threaded: bool,
) -> Schedule:
    """Stages share a call unless a trade or the threads need a break. The tasks are the same."""
    calls: list[Call] = []
    can_join = False
    for action, grid in stages:
        tasks = _tasks(action, grid, starts[grid], starts[grid + 1], width)
        last_count = len(tasks)
        way, name = READS.get(action, (-1, "guess"))
        trade, traded = trades.get((way, grid)), getattr(vectors, name).reshape(-1, width)
        spread = threaded and len(tasks) >= FEWEST_TO_SPREAD
        if can_join and trade is None and not spread:
            trade, traded, _, earlier, _ = calls.pop()
            tasks = np.concatenate([earlier, tasks])
        calls.append(Call(trade, traded, len(tasks) if spread else 1, tasks, np.zeros(len(tasks))))
        can_join = not spread
    return Schedule(calls, calls[-1].sums[-last_count:])


def _tasks(action: int, grid: int, first: int, end: int, width: int) -> Ints:
    count = 2 * (1 + (end - first) * width // (2 * BLOCK_CELLS))
    cuts = first + (end - first) * np.arange(count + 1) // count
    return np.column_stack([np.full(count, action), np.full(count, grid), cuts[:-1], cuts[1:]])
