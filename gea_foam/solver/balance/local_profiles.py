"""A hydrostatic reconstruction that follows the run, basin by basin.

The weight of the air between two centres is taken from those two alone. Where the levels slope
through an inversion, that makes a false force. But the cells of a basin sample its heights far more
closely than one column does. So at each step a profile of buoyancy is fitted to them, and each face
gets the difference between that profile's true integral and what the two centres make of it. Air
that is level within its basin then feels the gradient of a potential, which the pressure cancels.

The fit is to the buoyancy of the last few minutes. One that followed gravity waves would feed them.
"""

import math
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.grid import Grid
from gea_foam.fv.operators import interpolate, jump
from gea_foam.fv.topology import OUTSIDE
from gea_foam.fv.true_levels import cell_depths
from gea_foam.jit.allocation import copy_aligned
from gea_foam.jit.kernels import inline, kernel, serial_kernel
from gea_foam.jit.packs import where
from gea_foam.jit.sites import Site
from gea_foam.physics.process import Variable
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.balance.basins import find_basins
from gea_foam.solver.declared_state import DeclaredState

BINS_PER_CELL = 4
GENTLE = 0.1
"""Where no level rises by more than this share of its depth to the next column, none is needed."""
DOUBT = 2.0
"""Detail within a cell's depth counts once its variance is this many times that of chance."""
OVERLAP = 0.04
"""Detail counts from this `Bins.overlap`, and in full from twice it. Where each height has only one
level, a pattern along that would pass for a profile, and grow."""
FAINTEST = 0.05 / 300**2
"""Profiles count from a departure of 0.05 K, so that noise in resting air gains no energy."""
MEMORY = 150.0
"""s"""
RECENT = Variable("balance.buoyancy", "K-1")
SURVEY = 4000
"""The heights at which the cells' depths are first counted."""


class Samples(NamedTuple):
    """Cells, each with the bin that it falls in among those of all the basins."""

    cells: Ints
    bins: Ints
    heights: Floats


class Bins(NamedTuple):
    """Those that hold cells, upwards in each basin. Means are by volume."""

    basin: Ints
    volume: Floats
    height: Floats
    spread: Floats
    """The variance of the heights."""
    cells: Floats
    """Their number, were they of one size."""
    overlap: Floats
    """The variance of their level numbers."""


@kernel
def _remember(cell: Site, buoyancy: Floats, theta: Floats, share: float, recent: Floats) -> None:
    recent[cell] = recent[cell] + share * (buoyancy[cell] / theta[cell] - recent[cell])


@serial_kernel
def _add_moments(samples: Samples, bins: Bins, weights: Floats, b: Floats, out: Floats) -> None:
    for n in range(len(samples.cells)):
        at, value = samples.bins[n], b[samples.cells[n]]
        weighed = weights[n] * value
        out[0, at] += weighed
        out[1, at] += weighed * value
        out[2, at] += weighed * (samples.heights[n] - bins.height[at])


@inline
def _window(bins: Bins, at: int, reach: int) -> tuple[int, int]:
    low, high = at, at
    while low > max(at - reach, 0) and bins.basin[low - 1] == bins.basin[at]:
        low -= 1
    while high < min(at + reach, len(bins.basin) - 1) and bins.basin[high + 1] == bins.basin[at]:
        high += 1
    return low, high


@inline
def _line(bins: Bins, values: Floats, at: int) -> float:
    """The straight line that best fits the bins within a cell's depth, at this one."""
    low, high = _window(bins, at, BINS_PER_CELL)
    w = z = zz = b = zb = 0.0
    for n in range(low, high + 1):
        weight, rise = (
            bins.volume[n] * (BINS_PER_CELL + 1 - abs(n - at)),
            bins.height[n] - bins.height[at],
        )
        w, z, zz = w + weight, z + weight * rise, zz + weight * rise * rise
        b, zb = b + weight * values[n], zb + weight * rise * values[n]
    return (zz * b - z * zb) / (w * zz - z * z) if high > low else values[at]


@serial_kernel
def _fit(bins: Bins, moments: Floats, least_overlap: float, out: Floats) -> None:
    """The means of the bins, less the detail that their scatter would give by chance."""
    mean, count = moments[0], len(out)
    detail, chance = np.zeros(count), np.zeros(count)
    for at in range(count):
        low, high = _window(bins, at, 1)
        slope = (mean[high] - mean[low]) / max(bins.height[high] - bins.height[low], 1e-9)
        scatter = (
            moments[1, at] - mean[at] ** 2 + slope * (slope * bins.spread[at] - 2 * moments[2, at])
        )
        detail[at] = mean[at] - _line(bins, mean, at)
        chance[at] = max(scatter, 0.0) / max(bins.cells[at] - 1, 0.5)
    for at in range(count):
        low, high = _window(bins, at, 2 * BINS_PER_CELL)
        seen, expected = (detail[low : high + 1] ** 2).sum(), chance[low : high + 1].sum()
        overlap = bins.overlap[low : high + 1].mean()
        real = max(1.0 - DOUBT * expected / (seen + 1e-300), 0.0)
        real *= min(max(overlap / least_overlap - 1.0, 0.0), 1.0)
        out[at] = mean[at] - detail[at] * (1.0 - real)


@serial_kernel
def _evaluate(samples: Samples, bins: Bins, profile: Floats, out: Floats) -> None:
    """The profile and its integral. A sample's bin is the lower of the two that it lies between."""
    integral = np.zeros(len(profile))
    for at in range(1, len(profile)):
        if bins.basin[at] == bins.basin[at - 1]:
            rise = bins.height[at] - bins.height[at - 1]
            integral[at] = integral[at - 1] + rise * (profile[at] + profile[at - 1]) / 2
    for n in range(len(samples.cells)):
        at = samples.bins[n]
        rise, slope = samples.heights[n] - bins.height[at], profile[at + 1] - profile[at]
        value = profile[at] + rise * slope / (bins.height[at + 1] - bins.height[at])
        out[0, samples.cells[n]] = value
        out[1, samples.cells[n]] = integral[at] + rise * (profile[at] + value) / 2


class LocalProfiles:
    def __init__(self, grid: Grid, reference: BaseState, state: DeclaredState) -> None:
        self._grid, layout = grid, grid.layout
        self.excess = grid.face_coefficients()
        """What each face's two centres miss of ∫ b dz."""
        self._theta = copy_aligned((reference.rho_theta / reference.rho,))[0]
        self._basins, count = find_basins(grid, reference.height)
        cells = layout.by_column(np.arange(layout.size, dtype=np.int32))
        own, z = cells[: layout.own_columns].ravel(), reference.height
        edges, volumes = _bin_edges(grid, z), grid.volumes[own]
        keys = np.repeat(self._basins[: layout.own_columns], layout.levels) * (len(edges) + 1)
        keys += np.searchsorted(edges, z[own])
        level = np.arange(len(own)) % layout.levels
        parts = [volumes * each for each in (1, z[own], z[own] ** 2, volumes, level, level**2)]
        sums = grid.ranks.sum(
            np.array([np.bincount(keys, p, count * (len(edges) + 1)) for p in parts])
        )
        (used,) = sums[0].nonzero()
        volume = sums[0, used]
        height, square, size, level, level_squared = sums[1:, used] / volume
        spread = np.maximum(square - height**2, 0.0)
        overlap = level_squared - level**2
        self._bins = Bins(used // (len(edges) + 1), volume, height, spread, volume / size, overlap)
        self._own = Samples(own, np.searchsorted(used, keys).astype(np.int32), z[own])
        self._weights = volumes / volume[self._own.bins]
        self._everywhere = self._between(
            cells.ravel(), np.repeat(self._basins, layout.levels), z[cells.ravel()]
        )
        self._find_passes(cells, z)
        self._recent, self._share = state.adopt(RECENT, grid.scalar()), 0.0
        self._fitted = np.zeros((2, layout.size))

    def begin(self, dt: float, is_fresh: bool) -> None:
        self._share = 1.0 if is_fresh else -math.expm1(-dt / MEMORY)

    def refit(self, buoyancy: Floats, climb: Floats) -> None:
        """Once a step, to the form's `force_term`."""
        grid, bins, share, self._share = self._grid, self._bins, self._share, 0.0
        if not share:
            return
        _remember(grid.cells, buoyancy, self._theta, share, self._recent)
        moments, profile = np.zeros((3, len(bins.volume))), np.zeros(len(bins.volume))
        _add_moments(self._own, bins, self._weights, self._recent, moments)
        _fit(bins, grid.ranks.sum(moments), OVERLAP, profile)
        profile *= np.clip(np.abs(profile).max() / FAINTEST - 1, 0.0, 1.0)
        _evaluate(self._everywhere, bins, profile, self._fitted)
        _find_excess(
            grid.faces,
            grid.face_geometry,
            self._theta,
            self._fitted[0],
            self._fitted[1],
            climb,
            self.excess,
        )
        faces, ends, samples = self._passes
        _evaluate(samples, bins, profile, found := np.zeros((2, ends.size)))
        (values, integrals), theta = found.reshape(2, *ends.shape), self._theta[ends]
        b, rise = values * theta, np.diff(samples.heights.reshape(ends.shape), axis=0)[0]
        true = theta.mean(axis=0) * (integrals[1] - integrals[0])
        self.excess[faces] = true - b[0] * rise - (b[1] - b[0]) * climb[faces]

    def _between(self, cells: Ints, basins: Ints, heights: Floats) -> Samples:
        bins, span = self._bins, 2 * np.abs(self._bins.height).max() + 1e5
        above = np.searchsorted(bins.basin * span + bins.height, basins * span + heights)
        first, end = (np.searchsorted(bins.basin, basins, side) for side in ("left", "right"))
        return Samples(cells, np.clip(above - 1, first, end - 2).astype(np.int32), heights)

    def _find_passes(self, cells: Ints, z: Floats) -> None:
        """A face between two basins takes the profile of its lower column's."""
        grid, faces = self._grid, self._grid.face_columns
        pairs = np.array([faces.owner, faces.neighbour])
        basins = self._basins[pairs]
        crosses = ~faces.are_floors & (faces.neighbour != OUTSIDE) & (basins[0] != basins[1])
        ends, basins = cells[pairs[:, crosses]], basins[:, crosses]
        lower = np.where(z[ends[0, :, 0]] < z[ends[1, :, 0]], basins[0], basins[1])
        places = grid.by_face_column(np.arange(grid.face_size, dtype=float))[
            crosses, : cells.shape[1]
        ]
        ends = ends.reshape(2, -1)
        chosen = np.tile(np.repeat(lower, cells.shape[1]), 2)
        samples = self._between(np.arange(ends.size, dtype=np.int32), chosen, z[ends.ravel()])
        self._passes = places.ravel().astype(int), ends, samples


@kernel
def _find_excess(
    face: Site,
    faces: FaceGeometry,
    theta: Floats,
    values: Floats,
    integrals: Floats,
    climb: Floats,
    out: Floats,
) -> None:
    owners, neighbours = (
        values[face.owner] * theta[face.owner],
        values[face.neighbour] * theta[face.neighbour],
    )
    seen = owners * faces.dz[face.geometry] + (neighbours - owners) * climb[face]
    true = interpolate(face, faces, theta) * jump(face, integrals)
    out[face] = where(faces.inner[face.geometry] > 0.0, true - seen, 0.0)


def _bin_edges(grid: Grid, heights: Floats) -> Floats:
    """They follow the depth of the cells that fill each height."""
    z, depths, ranks = grid.own(heights).ravel(), cell_depths(grid).ravel(), grid.ranks
    low, high = -ranks.largest(-z.min()), ranks.largest(z.max())
    steps = np.minimum((np.sqrt((z - low) / (high - low)) * SURVEY).astype(int), SURVEY - 1)
    sums = ranks.sum(np.array([np.bincount(steps, depths**n, SURVEY) for n in (1, 2)]))
    survey = low + (high - low) * (np.arange(SURVEY + 1) / SURVEY) ** 2
    (known,) = sums[0].nonzero()
    typical = np.interp(np.arange(SURVEY), known, sums[1, known] / sums[0, known])
    counted = np.append(0.0, np.cumsum(BINS_PER_CELL * np.diff(survey) / typical))
    return np.interp(np.arange(0.618, counted[-1]), counted, survey)


def is_steep(grid: Grid, heights: Floats) -> bool:
    if not grid.has_columns or grid.is_orthogonal:
        return False
    faces, z = grid.face_columns, grid.layout.by_column(heights)
    sides = ~faces.are_floors & (faces.neighbour != OUTSIDE)
    here, there = z[faces.owner[sides]], z[faces.neighbour[sides]]
    rises = np.abs(there - here)[:, :-1] / (np.diff(here) + np.diff(there)) * 2
    return grid.ranks.largest(rises.max(initial=0.0)) > GENTLE
