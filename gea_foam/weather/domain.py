"""The levels of a driven mesh, and the ground on which its sides meet the driver's."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from gea_foam.api.in_memory.box import Axis
from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.mesh.georeference import Georeference
from gea_foam.physics.driver import Relaxation
from gea_foam.post.map_files import Band, write_raster
from gea_foam.post.map_grid import Pixels

THICKEST_FIRST, THICKEST, GROWTH = 30.0, 600.0, 1.15
"""Levels, m, and each one's depth over the last's."""
ZONE = Relaxation().cells
FEWEST = 3 * ZONE
"""Columns along a side."""


def graded_levels(floor: float, lid: float, cell: float) -> Axis:
    """They thicken upwards, until they are even."""
    depth, first = lid - floor, min(THICKEST_FIRST, cell / 5)
    thickest = min(THICKEST, 4 * cell, depth / 12)
    count = max(math.ceil(math.log(thickest / first, GROWTH)), 2)
    growing = first * (GROWTH**count - 1) / (GROWTH - 1)
    even = max(round((depth - growing) / thickest), 1)
    sections = [
        (round(growing), count, round(GROWTH ** (count - 1), 2)),
        (round(depth - growing), even, 1),
    ]
    return Axis(floor, lid, count + even, sections)


def even_cells(start: float, end: float, cell: float) -> Axis:
    if (count := round((end - start) / cell)) < FEWEST:
        cause = f"cells of {cell:g} m make only {count} along a side of {end - start:.0f} m"
        raise InputError(
            cause, fix=f"The zones at the sides need {FEWEST}. Choose a smaller -cell."
        )
    return Axis(float(start), float(end), count)


def write_ground_map(
    path: Path, place: Georeference, axes: list[Axis], values: Callable[[Floats], Floats]
) -> Path:
    """A raster of these values under the mesh, in its map's coordinates, two pixels to a cell."""
    low, high = (np.array([axes[0][n], axes[1][n], 0.0]) for n in (0, 1))
    rim = np.stack(np.meshgrid(*np.linspace(low, high, 9).T), axis=-1).reshape(-1, 3)
    corners = place.to_map(rim)
    size = float(np.ptp(corners, axis=0).max() / (2 * max(axis.cells for axis in axes)))
    columns, rows = (np.ceil(np.ptp(corners, axis=0) / size).astype(int) + 8).tolist()
    corner = np.array([corners[:, 0].min() - 4 * size, corners[:, 1].max() + 4 * size])
    pixels = Pixels(corner, size, (rows, columns))
    found = values(np.clip(place.from_map(pixels.centres), low, high))
    write_raster(path, pixels, place.crs, [Band(path.stem, 0.0, "", found.reshape(pixels.shape))])
    return path
