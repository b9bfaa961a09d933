"""A rank's share of the hierarchy as kernels read it, and its coefficients at a given rate.

Every row of values or coefficients is padded with zeros to a whole number of vectors, and the
tables hold offsets into flat arrays: a row's number times that `width`.
"""

from typing import Any, NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.jit.kernels import block_kernel, inline
from gea_foam.jit.lanes import Width
from gea_foam.jit.sites import allocate
from gea_foam.linalg.grid import CONDUCTANCE, DAMPED, MASS
from gea_foam.linalg.shares import INTERPOLATION, NEIGHBOURS, RESTRICTION, Share

Singles = Any
LANES = 16
BLOCK_CELLS = 8192


class Stencils(NamedTuple):
    lanes: Width
    width: int
    kinds: Ints
    """For each own row, the offset of its column's coefficients."""
    link_starts: Ints
    """Shape (ways of reading, rows + 1): where each row's links begin."""
    sources: Ints
    """For each link, the offset of the row that it reads."""
    faces: Ints
    """For each link to a neighbour, the offset of its `horizontal` coefficients."""
    weights: Singles
    """For each link between grids."""


class Coefficients(NamedTuple):
    mass: Singles
    vertical: Singles
    """Between each level and the one above."""
    horizontal: Singles
    inverse_pivot: Singles
    multiplier: Singles
    """With `inverse_pivot`, the LDLᵀ factors of a column's tridiagonal part of the operator."""


def pack_stencils(share: Share) -> Stencils:
    levels = share.columns.shape[-1]
    lanes = LANES if levels > 1 else 1
    width = -(-levels // lanes) * lanes
    ends = np.cumsum([0, *(len(way.targets) for way in share.links)])
    rows = np.arange(share.starts[-1] + 1)
    link_starts = [np.searchsorted(way.targets, rows) for way in share.links] + ends[:-1, None]
    transfers = [share.links[way].values for way in (RESTRICTION, INTERPOLATION)]
    return Stencils(
        (0,) * lanes,
        width,
        # The first row of coefficients stays zero, for reading below the bottom of the next.
        (np.append(0, share.kinds + 1) * width).astype(np.uint32),
        link_starts.astype(np.uint32),
        np.concatenate([way.sources for way in share.links]).astype(np.uint32) * np.uint32(width),
        (share.links[NEIGHBOURS].values * width).astype(np.uint32),
        np.concatenate([np.zeros(ends[1]), *transfers], dtype=np.float32),
    )


class Profiles:
    """The coefficients apart from the rate, in double precision."""

    def __init__(self, share: Share, stencils: Stencils) -> None:
        self.columns, self.faces, self.stencils = share.columns, share.faces, stencils
        self.examples = 1 + np.unique(share.kinds, return_index=True)[1]
        column_size, face_size = (len(self.columns) + 1) * stencils.width, len(self.faces)
        sizes = [column_size] * 2 + [face_size * stencils.width] + [column_size] * 2
        self.coefficients = Coefficients(*(allocate(size, np.float32) for size in sizes))

    def evaluate(self, rate: float, unit: float) -> None:
        """Set `coefficients` to those of the operator at this rate, divided by `unit`."""
        blocks = 1 + len(self.coefficients.mass) // BLOCK_CELLS
        shared = (blocks, self.stencils, self.coefficients, rate, 1 / unit)
        _evaluate_faces(blocks, *shared, self.faces)
        _factorise_columns(blocks, *shared, self.columns, self.examples)


@inline
def coupling(profiles: Floats, kind: int, level: int, is_damped: bool, rate: float) -> Any:
    conductance = profiles[kind, CONDUCTANCE, level]
    if is_damped and conductance > 0:
        return conductance * conductance / (rate * conductance + profiles[kind, DAMPED, level])
    return conductance * (1 / rate)


@inline
def links_of(stencils: Stencils, way: int, row: int) -> Any:
    return range(stencils.link_starts[way, row], stencils.link_starts[way, row + 1])


@block_kernel
def _evaluate_faces(
    block: int,
    blocks: int,
    stencils: Stencils,
    out: Coefficients,
    rate: float,
    scale: float,
    faces: Floats,
) -> None:
    count, channels, levels = faces.shape
    for kind in range(count * block // blocks, count * (block + 1) // blocks):
        horizontal = out.horizontal[kind * stencils.width :]
        for level in range(levels):
            horizontal[level] = scale * coupling(faces, kind, level, channels > 1, rate)


@block_kernel
def _factorise_columns(
    block: int,
    blocks: int,
    stencils: Stencils,
    out: Coefficients,
    rate: float,
    scale: float,
    columns: Floats,
    examples: Ints,
) -> None:
    count, channels, levels = columns.shape
    for kind in range(count * block // blocks, count * (block + 1) // blocks):
        from_below = 0.0
        for level in range(levels):
            mass = scale * rate * columns[kind, MASS, level]
            above = scale * coupling(columns, kind, level, channels > 2, rate)
            rest = mass
            for link in links_of(stencils, NEIGHBOURS, examples[kind]):
                rest += out.horizontal[stencils.faces[link] + level]
            # Written without a subtraction, the pivot keeps a mass far below the couplings.
            rest += from_below
            inverse_pivot = 1 / (rest + above)
            from_below = rest * above * inverse_pivot
            at = (kind + 1) * stencils.width + level
            out.mass[at], out.vertical[at] = mass, above
            out.inverse_pivot[at], out.multiplier[at] = inverse_pivot, above * inverse_pivot
