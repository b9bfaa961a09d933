"""The shadows of terrain, by following the sun's ray from each place over the whole ground."""

import math
from dataclasses import dataclass

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.jit.kernels import serial_kernel


@serial_kernel
def _trace(
    heights: Floats, wraps: tuple[bool, bool], starts: Floats, steps: Floats, lit: Floats
) -> None:
    """Positions are in the lattice's spacings, with the height last."""
    top, (rows, columns) = heights.max(), heights.shape
    for ray in range(len(lit)):
        x, y, z = starts[ray, 0], starts[ray, 1], starts[ray, 2]
        for _ in range(4 * (rows + columns)):
            x, y, z = x + steps[ray, 0], y + steps[ray, 1], z + steps[ray, 2]
            x, y = x % (rows - 1) if wraps[0] else x, y % (columns - 1) if wraps[1] else y
            if not (z < top and 0.0 <= x <= rows - 1 and 0.0 <= y <= columns - 1):
                break
            i, j = min(math.floor(x), rows - 2), min(math.floor(y), columns - 2)
            near = heights[i, j] + (y - j) * (heights[i, j + 1] - heights[i, j])
            far = heights[i + 1, j] + (y - j) * (heights[i + 1, j + 1] - heights[i + 1, j])
            if near + (x - i) * (far - near) > z + 1e-6:
                lit[ray] = 0.0
                break


@dataclass(frozen=True, eq=False)
class Relief:
    """The ground's heights on an even lattice. Beyond it there is no terrain, unless it repeats."""

    axes: Floats
    """The lattice's two directions and the vertical, as rows."""
    corner: Floats
    spacing: Floats
    heights: Floats
    wraps: tuple[bool, bool]

    def lit(self, points: Floats, to_sun: Floats) -> Floats:
        """1 for the points of the ground that see the sun, else 0."""
        starts = (points @ self.axes.T - np.append(self.corner, 0.0)) / np.append(self.spacing, 1.0)
        steps = to_sun @ self.axes.T / np.append(self.spacing, 1.0)
        steps *= 0.5 / np.maximum(np.abs(steps[:, :2]).max(axis=1, keepdims=True), 1e-9)
        lit = np.ones(len(points))
        _trace(self.heights, self.wraps, starts, steps, lit)
        return lit
