"""How fast the flow changes, by each of the three processes that limit the step."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.operators import jump
from gea_foam.jit.kernels import kernel, serial_kernel
from gea_foam.jit.packs import Pack, maximum, where
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.time_levels import Level

if TYPE_CHECKING:
    from gea_foam.solver.step import SplitStep

LONGEST_REACH = 1000.0
"""m: the most that the stratification is averaged over. Wider cells count by their waves."""
RESOLVED = (np.pi / 8) ** 2
"""The square of the wavenumber of a wave eight cells long, over the largest that a column holds."""
COLUMN_SHARE = 0.2
"""The share of N that counts however wide the cells are, since buoyancy is only partly implicit."""


class Rates(NamedTuple):
    """Per second; or, times a step, plain numbers."""

    courant: float
    buoyancy: float
    """The frequency of the fastest gravity wave, or the growth rate of convection."""
    rotation: float
    """The Coriolis parameter, or the fastest rate of any other explicit term."""

    def over(self, allowed: Rates) -> Rates:
        return Rates(*(rate / limit for rate, limit in zip(self, allowed, strict=True)))


def adjusted_limits(max_courant: float, is_centred: bool = False) -> Rates:
    """`backward` then damps a wave by 2% a period, and `CrankNicolson 1` slows it by 2%."""
    return Rates(max_courant, 0.5 if is_centred else 0.25, 0.1)


@kernel
def _local_rates(
    cell: Site,
    cells: CellGeometry,
    faces: FaceGeometry,
    reference: BaseState,
    level: Level,
    relief: Floats,
) -> tuple[Pack, Pack, Pack]:
    """The Courant number per second, |N²|, and what acts of it along a column's level."""
    sum_abs_flux: Pack = 0.0
    steepest: Pack = 0.0
    along: Pack = 0.0
    for index, face in enumerate(cell.faces):
        sum_abs_flux += abs(level.flux[face])
        step = jump(face, reference.potential_heat) + jump(face, level.heat)
        slope = abs(step * faces.dz[face.geometry] * faces.inner[face.geometry])
        steepest = maximum(slope, steepest)
        if index == 1:
            sum_abs_flux = sum_abs_flux * (1.0 - relief[cell])
        elif index > 1:
            along = maximum(slope, along)
    mass = cells.volume[cell.geometry] * (reference.rho[cell] + level.rho[cell])
    buoyancy = reference.g / reference.heat[cell]
    return 0.5 * sum_abs_flux / mass, buoyancy * steepest, buoyancy * along


@kernel
def _wavenumbers(cell: Site, cells: CellGeometry, faces: FaceGeometry, out: Floats) -> None:
    """The largest horizontal k² that a column can hold: 4/Δx² + 4/Δy²."""
    total: Pack = 0.0
    for index, face in enumerate(cell.faces):
        if index > 1:
            total += where(faces.inner[face.geometry] > 0.0, faces.k[face.geometry], 0.0)
    out[cell] = 2.0 * total / cells.volume[cell.geometry]


@serial_kernel
def _fastest_wave(
    z: Floats, potential: Floats, departure: Floats, base: Floats, reach_squared: Floats, held: bool
) -> float:
    """A bound on ω²/g: the largest M in (1 − k⁻² ∂²/∂z²) M = |N²|/g, solved between the levels.

    A wave moves the air within 1/k of an inversion too, and is slowed by its weight. If `held`,
    M is zero at the ground and the lid, as w is.
    """
    gaps, largest = z.shape[1] - 1, 0.0
    ratio, value = np.zeros(gaps + 1), np.zeros(gaps + 1)
    for column in range(len(z)):
        height = z[column]
        below = held * reach_squared[column] / (height[1] - height[0])
        for k in range(gaps):
            change = potential[column, k + 1] - potential[column, k]
            change += departure[column, k + 1] - departure[column, k]
            above = held * reach_squared[column] / (height[k + 1] - height[k])
            if k + 1 < gaps:
                above = 2 * reach_squared[column] / (height[k + 2] - height[k])
            pivot = 1 / (height[k + 1] - height[k] + below * (1 - ratio[k]) + above)
            ratio[k + 1] = above * pivot
            value[k + 1] = (abs(change) / base[column, k] + below * value[k]) * pivot
            below = above
        smoothed = 0.0
        for k in range(gaps, 0, -1):
            smoothed = value[k] + ratio[k] * smoothed
            largest = max(largest, smoothed)
    return largest


class StepLimits:
    def __init__(self, step: SplitStep) -> None:
        grid = step.grid
        self._step, self._relief = step, grid.scalar()
        if grid.has_columns:
            squares = grid.scalar()
            _wavenumbers(grid.cells, grid.cell_geometry, grid.face_geometry, squares)
            most = grid.own(squares).max(axis=1).astype(float)
            self._reach_squared = 1 / np.maximum(most, LONGEST_REACH**-2)
            self._is_coarse = grid.ranks.largest(most.max()) < LONGEST_REACH**-2
            sides = max(2 - len(step.setting.empty_axes), 1)
            self._long_reach_squared = sides / (RESOLVED * np.maximum(most, 1e-12))
            if (relief := _relief(grid.own(grid.volumes))).any():
                grid.own(self._relief)[...] = relief

    def rates(self, allowed: Rates, time: float) -> Rates:
        """The last complete level's rates. Buoyancy that is not the limit is an upper bound."""
        step, grid = self._step, self._step.grid
        reference, level = step.reference, step.old
        grid.layout.exchange_halo(level.heat)
        found = _local_rates(
            grid.cells, grid.cell_geometry, grid.face_geometry, reference, level, self._relief
        )
        mine = np.append(found.maxima()[:3], step.processes.fastest_rate(time))
        courant, steepest, along, rotation = grid.ranks.max(mine).tolist()
        rates = Rates(courant, steepest**0.5, rotation)
        shares = rates.over(allowed)
        if grid.has_columns and shares.buoyancy > max(shares.courant, shares.rotation):
            wave = self._wave(self._reach_squared, held=False)
            if self._is_coarse:
                resolved = self._wave(self._long_reach_squared, held=True)
                wave = min(wave, max(resolved, COLUMN_SHARE**2 * wave))
            rates = rates._replace(buoyancy=min(max(wave, along), steepest) ** 0.5)
        return rates

    def _wave(self, reach_squared: Floats, held: bool) -> float:
        """ω²"""
        grid, base = self._step.grid, self._step.reference
        z, potential, whole = map(grid.own, (base.height, base.potential_heat, base.heat))
        found = _fastest_wave(
            z, potential, grid.own(self._step.old.heat), whole, reach_squared, held
        )
        return grid.ranks.largest(base.g * found)


def _relief(volumes: Floats) -> Floats:
    """The share of a cell's vertical Courant number that does not count.

    The columns are implicit, so a level or two between thicker ones may be crossed in a step. The
    median of five levels finds those, and leaves steady stretching alone.
    """
    around = np.lib.stride_tricks.sliding_window_view(
        np.pad(volumes, ((0, 0), (2, 2)), mode="reflect"), 5, axis=1
    )
    relief = np.zeros(volumes.shape)
    thin = 2 * volumes < np.maximum.reduce(around, axis=2)
    relief[thin] = np.maximum(1 - volumes[thin] / np.median(around[thin], axis=1), 0.0)
    return relief
