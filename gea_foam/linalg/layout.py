"""Where a rank's cells lie in its arrays, and how it gets copies of its neighbours' cells."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gea_foam.arrays import Ints
from gea_foam.linalg.ranks import Ranks


@dataclass
class Layout:
    """Cells in runs of equal length: whole columns, bottom to top, or else single cells.

    Level k of run r lies at `first + r * stride + k` along an array's last axis. The rank's own
    runs come first, then its halo: the other ranks' runs that touch them, rank by rank.
    """

    levels: int
    stride: int
    first: int
    size: int
    """The length of an array; it has room for ghost cells and for reading past a run's end."""
    own_runs: int
    run_ids: Ints
    """For own and halo runs, their numbers in the whole mesh."""
    partners: tuple[int, ...] = ()
    sent_runs: tuple[Ints, ...] = ()
    """For each partner, the own runs that are in its halo, in the order that it stores them."""
    halo_runs: tuple[slice, ...] = ()
    """For each partner, where its runs lie here."""
    ranks: Ranks = field(default_factory=Ranks)

    def by_run(self, array: Any) -> Any:
        """A view of the own and halo cells, of shape (..., runs, levels)."""
        count = len(self.run_ids)
        stored = array[..., self.first : self.first + count * self.stride]
        return stored.reshape(*array.shape[:-1], count, self.stride)[..., : self.levels]

    def own(self, array: Any) -> Any:
        return self.by_run(array)[..., : self.own_runs, :]

    def exchange(self, *arrays: Any) -> None:
        """Refresh the halo of arrays of one type, in one message to each partner."""
        if not self.partners:
            return
        views = [self.by_run(array.reshape(-1, array.shape[-1])) for array in arrays]
        sent = [np.concatenate([view[:, runs] for view in views]) for runs in self.sent_runs]
        sent = [np.ascontiguousarray(part) for part in sent]
        received = [
            np.empty((len(part), runs.stop - runs.start, self.levels), part.dtype)
            for part, runs in zip(sent, self.halo_runs, strict=True)
        ]
        self.ranks.swap(self.partners, sent, received)
        for part, runs in zip(received, self.halo_runs, strict=True):
            start = 0
            for view in views:
                view[:, runs] = part[start : start + len(view)]
                start += len(view)
