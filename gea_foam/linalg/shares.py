"""Cuts the hierarchy into one share for each rank."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.linalg.grid import Links
from gea_foam.linalg.hierarchy import Hierarchy, Outline
from gea_foam.linalg.ranks import Ranks

NEIGHBOURS, RESTRICTION, INTERPOLATION = range(3)
"""The three ways in which a node reads others."""


@dataclass
class Trade:
    """The rows that go to and come from each partner, before one kind of reading on one grid."""

    sent: dict[int, Ints] = field(default_factory=dict)
    received: dict[int, Ints] = field(default_factory=dict)

    def carry_out(self, ranks: Ranks, rows: Any) -> None:
        partners, none = sorted({*self.sent, *self.received}), np.zeros(0, int)
        wanted = [self.received.get(partner, none) for partner in partners]
        parcels = [np.empty((len(places), rows.shape[1]), rows.dtype) for places in wanted]
        sent = [rows.take(self.sent.get(partner, none), axis=0) for partner in partners]
        ranks.swap(partners, sent, parcels)
        for places, parcel in zip(wanted, parcels, strict=True):
            rows[places] = parcel


@dataclass(frozen=True)
class Share:
    """A rank's nodes lie in *rows*: the ground, its own nodes, then copies of those it reads."""

    outline: Outline
    ids: Ints
    """For each row, the id of its run in the mesh; -1 for the ground and for coarse grids."""
    starts: Ints
    """Each grid's first own row, and one past the last own row."""
    kinds: Ints
    columns: Floats
    faces: Floats
    links: tuple[Links, ...]
    """Between rows, for each way of reading, in the order of their targets."""
    trades: dict[tuple[int, int], Trade]
    """By way of reading and by the grid that reads."""


def cut_into_shares(hierarchy: Hierarchy, run_ids: Ints, count: int) -> list[Share]:
    owners, starts = hierarchy.owners, hierarchy.outline.starts
    ways = (hierarchy.neighbours, hierarchy.interpolation.transposed(), hierarchy.interpolation)
    own_nodes = _group(owners, np.arange(len(owners)), count)
    own_links = [_group(owners[way.targets], way.targets, count) for way in ways]
    trades: list[dict[tuple[int, int], Trade]] = [defaultdict(Trade) for _ in range(count)]
    rows, home_rows = np.zeros((2, len(owners)), np.int32)
    for own in own_nodes:
        home_rows[own] = 1 + np.arange(len(own))

    shares, node_ids = [], np.full(len(owners), -1)
    node_ids[1 : starts[1]] = run_ids
    for rank, own in enumerate(own_nodes):
        links = [way.picked(chosen[rank]) for way, chosen in zip(ways, own_links, strict=True)]
        remote = [way.picked((owners[way.sources] != rank) & (way.sources > 0)) for way in links]
        halo = np.unique(np.concatenate([way.sources for way in remote]))
        nodes = np.concatenate([[0], own, halo])
        rows[nodes] = np.arange(len(nodes))
        for way, (targets, sources, _) in enumerate(remote):
            grids = np.searchsorted(starts, targets, "right") - 1
            for grid, partner in np.unique(np.column_stack([grids, owners[sources]]), axis=0):
                wanted = np.unique(sources[(grids == grid) & (owners[sources] == partner)])
                trades[rank][way, int(grid)].received[int(partner)] = rows[wanted]
                trades[partner][way, int(grid)].sent[rank] = home_rows[wanted]

        columns, kinds = _used(hierarchy.columns, hierarchy.kinds[own])
        faces, face_kinds = _used(hierarchy.faces, links[NEIGHBOURS].values)
        links[NEIGHBOURS] = links[NEIGHBOURS]._replace(values=face_kinds)
        local = tuple(Links(rows[way.targets], rows[way.sources], way.values) for way in links)
        ids, own_starts = node_ids[nodes], 1 + np.searchsorted(own, starts)
        shares.append(
            Share(hierarchy.outline, ids, own_starts, kinds, columns, faces, local, trades[rank])
        )
    return shares


def _group(ranks: Ints, nodes: Ints, count: int) -> list[Ints]:
    """For each rank, which of the items are its own, in the order of their nodes."""
    order = np.lexsort([nodes, ranks])
    return np.split(order, np.searchsorted(ranks[order], np.arange(count)))[1:]


def _used(profiles: Floats, kinds: Ints) -> tuple[Floats, Ints]:
    """Only the profiles that are named, and their new numbers."""
    named = np.zeros(len(profiles), bool)
    named[kinds] = True
    return profiles if named.all() else profiles[named], (np.cumsum(named) - 1)[kinds]
