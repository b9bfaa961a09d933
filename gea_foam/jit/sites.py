"""How a kernel finds its cells and faces.

Cells are stored in *runs*: stretches of memory whose neighbours are stretches of memory too.
In a mesh of columns a run is a whole column; in any other mesh it is a single cell. One table
describes every run, a row each, and a `Site` is one pack's worth of a run:

    field[cell]                     the values in the cell
    table[cell.geometry]            geometry, which runs of the same shape share
    for face in cell.faces:         its faces, with face.sign = 1 where the cell is the owner
        flux[face], field[face.owner], field[face.neighbour]
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from gea_foam.arrays import Ints

START, LENGTH, GEOMETRY, OWNER, NEIGHBOUR, SIGN = range(6)
"""The columns of the table."""
FIRST_FACE, END_FACE = OWNER, NEIGHBOUR
"""A run of cells keeps here the range of rows that describe its faces."""

PACK_WIDTH = 8
MAX_RESULTS = 4
"""How many numbers a kernel may return for summing."""


class Runs(NamedTuple):
    """The rows of the table that a kernel visits, cut into blocks for the threads."""

    table: Ints
    block_starts: Ints
    # The lengths of these two tuples are compile-time constants; their values mean nothing.
    dimensions: tuple[int, ...]
    lanes: tuple[int, ...]


class Site(tuple[Any, ...]):
    """A site with the JIT off: a numpy index. `_sites` has the compiled twin."""

    def __new__(cls, table: Ints, row: int, column: int = START) -> "Site":
        start = table[row, column]
        return super().__new__(cls, (..., slice(start, start + table[row, LENGTH])))

    def __init__(self, table: Ints, row: int, column: int = START) -> None:
        self._table, self._row = table, row

    @property
    def geometry(self) -> "Site":
        return Site(self._table, self._row, GEOMETRY)

    @property
    def owner(self) -> "Site":
        return Site(self._table, self._row, OWNER)

    @property
    def neighbour(self) -> "Site":
        return Site(self._table, self._row, NEIGHBOUR)

    @property
    def sign(self) -> float:
        return float(self._table[self._row, SIGN])

    @property
    def faces(self) -> Iterator["Site"]:
        first, end = self._table[self._row, [FIRST_FACE, END_FACE]]
        return (Site(self._table, row) for row in range(first, end))
