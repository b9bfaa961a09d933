"""Ever coarser grids, joined into one graph of *nodes*: the ground, then each grid's runs.

The hierarchy is built for the whole mesh, so it is the same however the mesh is partitioned.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.linalg.grid import MASS, Coarsening, Grid, Links, join
from gea_foam.linalg.lattice import coarsen_lattice, row_length

ALIKE = 1e-11
"""Profiles that differ by no more than this, which is the round-off of geometry, are one kind."""


class Outline(NamedTuple):
    """What every rank knows of the whole hierarchy."""

    starts: Ints
    """Each grid's first node, and one past the last node."""
    stiffness: Floats
    """Shape (grids, 2): see `Grid.stiffness`."""
    mean_mass: float
    neighbours: Floats
    """For each grid, how many neighbours a run has on average."""


@dataclass(frozen=True)
class Hierarchy:
    """Equal profiles are stored once, so that over flat ground they all stay in the cache."""

    outline: Outline
    owners: Ints
    kinds: Ints
    """For each node, its row of `columns`. Nodes of one kind have the same kinds of faces too."""
    columns: Floats
    faces: Floats
    neighbours: Links
    """The values are rows of `faces`."""
    interpolation: Links


def build_hierarchy(finest: Grid) -> Hierarchy:
    mean_mass = float(finest.columns[:, MASS].mean())
    starts, stiffness, degrees = [1], [], []
    owners, kinds = [np.array([-1])], [np.array([0])]
    columns: list[Floats] = []
    faces: list[Floats] = []
    neighbours, interpolation = [], [Links(*np.zeros((2, 0), int), np.zeros(0))]
    for grid, coarsening in _grids(finest):
        start, end = starts[-1], starts[-1] + len(grid)
        runs, others, pairs = grid.links()
        face_kinds, examples = _renumber(_find_alike(grid.faces))
        nodes = np.append(np.arange(start, end), 0)  # GROUND picks the last
        neighbours.append(
            Links(nodes[runs], nodes[others], face_kinds[pairs] + sum(map(len, faces)))
        )
        faces.append(grid.faces[examples])
        column_kinds, examples = _classify_runs(grid, runs, face_kinds[pairs])
        kinds.append(column_kinds + sum(map(len, columns)))
        columns.append(grid.columns[examples])
        if coarsening is not None:
            fine, coarse, weights = coarsening.interpolation
            interpolation.append(Links(start + fine, end + coarse, weights))
        starts.append(end)
        owners.append(grid.owners)
        stiffness.append(grid.stiffness())
        degrees.append(2 * grid.inner.sum() / len(grid))
    return Hierarchy(
        Outline(np.array(starts), np.array(stiffness), mean_mass, np.array(degrees)),
        *map(np.concatenate, (owners, kinds, columns, faces)),  # type: ignore[call-arg]
        neighbours=join(neighbours),
        interpolation=join(interpolation),
    )


def _grids(grid: Grid) -> Iterator[tuple[Grid, Coarsening | None]]:
    """Every grid and the way to the next, until no two runs touch."""
    while grid.inner.any():
        if length := row_length(grid):
            coarsening = coarsen_lattice(grid, length)
        else:
            from gea_foam.linalg.aggregation import coarsen_graph  # slow to import

            coarsening = coarsen_graph(grid)
        if coarsening.parents.max() + 1 == len(grid):
            break
        yield grid, coarsening
        grid = grid.coarsened(coarsening)
    yield grid, None


def _find_alike(profiles: Floats) -> Ints:
    """For each profile, one that stands for all that equal it."""
    count = len(profiles)
    if count == 0 or profiles.shape[-1] == 1:  # a single number is as quick to read as its kind
        return np.arange(count)
    rows = profiles.reshape(count, -1)
    weights = np.random.default_rng(0).uniform(1, 2, rows.shape[1])
    largest = rows.max(axis=0)
    keys = np.einsum("ij,j->i", rows, weights / np.where(largest > 0, largest, 1))
    order = np.argsort(keys, kind="stable")
    is_new = np.append(True, np.diff(keys[order]) > ALIKE * keys[order[1:]])
    examples = np.empty(count, int)
    examples[order] = order[is_new][np.cumsum(is_new) - 1]
    for chunk in np.array_split(np.arange(count), 1 + rows.size // 2**16):
        differs = (abs(rows[chunk] - rows[examples[chunk]]) > ALIKE * rows[chunk]).any(axis=1)
        examples[chunk[differs]] = chunk[differs]
    return examples


def _classify_runs(grid: Grid, runs: Ints, face_kinds: Ints) -> tuple[Ints, Ints]:
    """Runs are of one kind if their columns and faces are: then a sum of random tags agrees."""
    tags = np.random.default_rng(0).integers(2**63, size=len(grid) + len(grid.pairs))
    sums = tags[_find_alike(grid.columns)]
    np.add.at(sums, runs, tags[len(grid) + face_kinds])
    return _renumber(sums)


def _renumber(labels: Ints) -> tuple[Ints, Ints]:
    """Number the labels as they first appear, and say where that is."""
    _, first, inverse = np.unique(labels, True, True)
    is_first = np.zeros(len(labels), bool)
    is_first[first] = True
    return (np.cumsum(is_first) - 1)[first][inverse], np.flatnonzero(is_first)
