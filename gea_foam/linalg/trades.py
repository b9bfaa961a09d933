"""Refreshes a rank's copies of the other ranks' rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gea_foam.linalg.ranks import Ranks
from gea_foam.linalg.shares import Trade


class Trades:
    def __init__(self, ranks: Ranks, lists: dict[tuple[int, int], Trade]) -> None:
        self.ranks, self.lists = ranks, lists

    def __contains__(self, way_and_grid: tuple[int, int]) -> bool:
        return way_and_grid in self.lists

    def prepare(self, way: int, grid: int, rows: Any) -> Callable[[], None]:
        """A function that brings the rows which this grid reads in this way up to date."""
        trade = self.lists[way, grid]
        partners = sorted({*trade.sent, *trade.received})
        outgoing, outbox, sent = _parcels(trade.sent, partners, rows)
        incoming, inbox, received = _parcels(trade.received, partners, rows)

        def carry_out() -> None:
            rows.take(outgoing, 0, outbox, "clip")
            self.ranks.swap(partners, sent, received)
            rows[incoming] = inbox

        return carry_out


def _parcels(wanted: dict[int, Any], partners: list[int], rows: Any) -> tuple[Any, Any, list[Any]]:
    """Which rows travel, a buffer for them, and each partner's part of it."""
    lists = [wanted.get(partner, np.zeros(0, int)) for partner in partners]
    places = np.concatenate(lists).astype(np.intp)
    buffer = np.empty((len(places), rows.shape[1]), rows.dtype)
    return (
        places,
        buffer,
        np.split(buffer, np.cumsum([len(part) for part in lists[:-1]], dtype=int)),
    )
