"""The true residual, in double precision, for tolerances that single precision cannot vouch for."""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.jit.kernels import block_kernel
from gea_foam.linalg.coefficients import (
    BLOCK_CELLS,
    Profiles,
    Singles,
    Stencils,
    coupling,
    links_of,
)
from gea_foam.linalg.grid import MASS
from gea_foam.linalg.passes import FLOOR, Fields, Vectors
from gea_foam.linalg.shares import NEIGHBOURS


def find_residual(
    profiles: Profiles,
    fields: Fields,
    vectors: Vectors,
    end_row: int,
    rate: float,
    factor: float,
    size: float,
) -> Floats:
    """residual = factor (rhs - A x) / size. Returns the sums of |rhs - A x| and of |diag(A) x|."""
    stencils = profiles.stencils
    sums = np.zeros((1 + end_row * stencils.width // BLOCK_CELLS, 2))
    tables = (stencils, profiles.columns, profiles.faces)
    numbers = (rate, factor, size)
    _find_residual(len(sums), int(end_row) - 1, tables, fields, numbers, vectors.residual, sums)
    return sums.sum(axis=0)  # type: ignore[no-any-return]


@block_kernel
def _find_residual(
    block: int,
    rows: int,
    tables: tuple[Stencils, Floats, Floats],
    fields: Fields,
    numbers: tuple[float, float, float],
    residual: Singles,
    sums: Floats,
) -> None:
    (stencils, columns, faces), (rate, factor, size), x = tables, numbers, fields.x
    levels, is_damped, width = columns.shape[2], faces.shape[1] > 1, stencils.width
    per_row = 1 / width  # offsets are whole rows, and multiplying is quicker than dividing
    left = cancelled = 0.0
    for row in range(1 + rows * block // len(sums), 1 + rows * (block + 1) // len(sums)):
        kind, place = stencils.kinds[row] // width - 1, fields.places[row]
        from_below = 0.0
        for level in range(levels):
            centre = x[place + level]
            diagonal = rate * columns[kind, MASS, level]
            value = fields.rhs[place + level] - diagonal * centre + from_below
            if level + 1 < levels:
                above = coupling(columns, kind, level, is_damped, rate)
                from_below = above * (centre - x[place + level + 1])
                value -= from_below
                diagonal += 2 * above
            for link in links_of(stencils, NEIGHBOURS, row):
                face = int(stencils.faces[link] * per_row + 0.5)
                other = fields.places[int(stencils.sources[link] * per_row + 0.5)]
                side = coupling(faces, face, level, is_damped, rate)
                value -= side * (centre - (x[other + level] if other >= 0 else 0.0))
                diagonal += side
            residual[row * width + level] = value / size * factor + FLOOR
            left += abs(value)
            cancelled += abs(diagonal * centre)
    sums[block, 0], sums[block, 1] = left, cancelled
