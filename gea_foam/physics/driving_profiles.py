"""Carries a driver's columns to other heights, over other ground."""

import numpy as np

from gea_foam.arrays import Floats, Ints

FADING = 1500.0
"""m: the least height over which the wind forgets the difference between the two grounds."""
ROUGHNESS = 0.1
"""m, for the wind below a driver's lowest level."""


class Between:
    """Where heights (columns, n) lie among the ascending `levels` (columns, m)."""

    def __init__(self, levels: Floats, heights: Floats) -> None:
        below = np.zeros(heights.shape, int)
        for level in levels.T[1:-1]:
            below += level[:, None] <= heights
        self._below: Ints = below
        low, high = self.ends(levels)
        self.share = np.clip((heights - low) / np.maximum(high - low, 1e-9), 0.0, 1.0)
        self.beyond = heights - np.clip(heights, levels[:, :1], levels[:, -1:])
        """How far above the highest level, or below the lowest."""

    def ends(self, values: Floats) -> tuple[Floats, Floats]:
        low, high = (np.take_along_axis(values, self._below + n, axis=1) for n in (0, 1))
        return low, high

    def __call__(self, values: Floats) -> Floats:
        """Linear, and constant beyond the ends."""
        low, high = self.ends(values)
        return low + self.share * (high - low)


def following_ground(altitude: Floats, ours: Floats | None, theirs: Floats | None) -> Floats:
    """The driver's altitudes that stand for ours: at the same height near the ground, and at the
    same altitude aloft."""
    if ours is None or theirs is None:
        return altitude
    step = (theirs - ours)[:, None]
    depth = np.maximum(3 * np.abs(step), FADING)
    return altitude + step * np.clip(1 - (altitude - ours[:, None]) / depth, 0.0, 1.0)


def logarithmic(height: Floats) -> Floats:
    """The coordinate in which the wind near the ground is linear."""
    return np.log1p(np.maximum(height, 0.0) / ROUGHNESS)
