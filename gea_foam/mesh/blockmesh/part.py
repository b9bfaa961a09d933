"""One rank's part of a box of blocks: a rectangle of whole columns, and those around it."""

import numpy as np

from gea_foam.arrays import Ints
from gea_foam.errors import InputError
from gea_foam.mesh.blockmesh.plan import BlockPlan
from gea_foam.mesh.checks import shape_faults
from gea_foam.mesh.partial import WholeMeshNeededError

HALO_DEPTH = 2
"""The nearer layer then has all its faces, so its cells get the same bits as on their own rank."""

Rectangle = tuple[range, range]


class MeshPart:
    def __init__(self, plan: BlockPlan, rank: int, n_ranks: int) -> None:
        self.plan, self.rectangles = plan, rectangles(plan, n_ranks)
        numbering, around = plan.numbering, {}
        for axis, span in zip(plan.horizontal, self.rectangles[rank], strict=True):
            wide = np.arange(span.start - HALO_DEPTH, span.stop + HALO_DEPTH)
            last = numbering.counts[axis] - 1
            around[axis] = np.unique(
                wide % (last + 1) if numbering.is_cyclic(axis) else wide.clip(0, last)
            )
        self.mesh = plan.mesh(numbering.cells(around))
        self.own = np.searchsorted(self.mesh.cell_numbers, self.cells_of(rank)).astype(np.int32)
        """The places of the rank's own cells in `mesh`."""
        for fault in shape_faults(self.mesh):
            raise InputError(
                f"in the part of the mesh on rank {rank}, {fault.cause}", fix=fault.fix
            )

    def cells_of(self, rank: int) -> Ints:
        spans = zip(self.plan.horizontal, self.rectangles[rank], strict=True)
        return self.plan.numbering.cells(dict(spans))

    def ranks_of(self, cells: Ints) -> Ints:
        index, ranks = self.plan.numbering.indices(cells), np.zeros(cells.shape, np.int32)
        a, b = (index[axis] for axis in self.plan.horizontal)
        for rank, (along_a, along_b) in enumerate(self.rectangles):
            inside = (a >= along_a.start) & (a < along_a.stop)
            ranks[inside & (b >= along_b.start) & (b < along_b.stop)] = rank
        return ranks

    def columns_of(self, cells: Ints) -> Ints:
        """The numbers of their columns in the whole mesh, row by row."""
        index, (a, b) = self.plan.numbering.indices(cells), self.plan.horizontal
        return index[a] + index[b] * self.plan.numbering.counts[a]


def rectangles(plan: BlockPlan, n_ranks: int) -> list[Rectangle]:
    a, b = (range(plan.numbering.counts[axis]) for axis in plan.horizontal)
    return _bisect(a, b, n_ranks)


def cell_counts(plan: BlockPlan, n_ranks: int) -> list[int]:
    """How many each rank holds. The first has those along the boundary as well."""
    numbering = plan.numbering
    counts = [
        len(a) * len(b) * numbering.counts[plan.vertical] for a, b in rectangles(plan, n_ranks)
    ]
    counts[0] += sum(patch.size for patch in numbering.sizes.patches if patch.type != "empty")
    return counts


def _bisect(a: range, b: range, parts: int) -> list[Rectangle]:
    """Cut across the longer side, again and again, which keeps the borders short."""
    if not (a and b):
        raise WholeMeshNeededError("there are too few columns to give each rank a rectangle")
    if parts == 1:
        return [(a, b)]
    half = parts // 2
    cut = round(max(len(a), len(b)) * half / parts)
    if len(a) > len(b):
        return _bisect(a[:cut], b, half) + _bisect(a[cut:], b, parts - half)
    return _bisect(a, b[:cut], half) + _bisect(a, b[cut:], parts - half)
