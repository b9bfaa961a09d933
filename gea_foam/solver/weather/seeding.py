"""Seeds eddies inside the inflow sides, with random patches of θ that come and go.

Muñoz-Esparza, Kosović, van Beeck and Mirocha (2015), "A stochastic perturbation method to generate
inflow turbulence in large-eddy simulation models". The numbers follow from the place and the time
alone, so they are the same on any ranks and after a restart.
"""

from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import notice
from gea_foam.physics.driver import Eddies
from gea_foam.physics.flow import Flow
from gea_foam.solver.state import StepState

PATCH, ROWS = 4, 2
"""The columns along a patch's side, and the rows of patches."""
ECKERT = 0.2
"""U²/(cp Δθ), at which they found the eddies to grow soonest."""
CALMEST, WARMEST = 3.0, 1.0
"""m/s and K"""
GROWING = 900.0
"""s: about an eddy's turnover."""


class Rim(NamedTuple):
    """For each own column, of the nearest driven side."""

    cells: Floats
    """How far it lies inside."""
    normals: Floats
    width: float
    """Of the cells along the sides, m."""


class Seeds:
    def __init__(self, step: StepState, eddies: Eddies, rim: Rim) -> None:
        grid, air = step.grid, step.form.background
        self._eddies, self._rim, (self._columns,) = (
            eddies,
            rim,
            np.nonzero(rim.cells < PATCH * ROWS),
        )
        lowest = -grid.ranks.largest(-grid.own(step.reference.height).min())
        speed = max(float(np.linalg.norm(air.wind(lowest + eddies.depth))), CALMEST)
        self._life = PATCH * ROWS * rim.width / speed
        self._amplitude = eddies.amplitude or min(
            max(speed**2 / (ECKERT * air.gas.cp), 0.2), WARMEST
        )
        centres = grid.own(grid.centres)[:, self._columns, 0].T * (1 - np.abs(grid.up))
        patches = np.floor(centres / (PATCH * rim.width) + 0.013).astype(np.int64) @ [
            1,
            1 << 14,
            1 << 28,
        ]
        self._patches = patches[:, None] * 1024 + np.arange(grid.layout.levels) // 2
        if grid.ranks.is_root:
            notice(
                f"eddies are seeded with patches of ±{self._amplitude:.2g} K. They need time to "
                f"grow, so distrust the first {speed * GROWING / 1000:.2g} km or so from the inflow"
            )

    def heating(self, flow: Flow) -> Floats:
        heights = flow.by_column(flow.above_ground)
        wind = flow.by_column(flow.velocity)[:, self._columns]
        enters = np.einsum("ick,ci->ck", wind, self._rim.normals[self._columns]) < 0
        random = _scattered(self._patches, int(flow.time // self._life))
        gain = np.zeros(heights.shape)
        gain[self._columns] = random * (enters & (heights[self._columns] < self._eddies.depth))
        return self._amplitude / self._life * gain.ravel()


def _scattered(keys: Ints, seed: int) -> Floats:
    """From −1 to 1, by the mixing function of Steele, Lea and Flood's SplitMix."""
    bits = keys.astype(np.uint64) + np.uint64((seed + 1) * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return (bits >> np.uint64(11)) * 2.0**-52 - 1
