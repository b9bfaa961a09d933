"""Sedimentation: rain falls through the faces by upwind fluxes, in short steps of its own."""

import math

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import GeaFoamError
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.ground import UPRIGHT
from gea_foam.jit.kernels import kernel
from gea_foam.jit.packs import Pack, along, dot, maximum, where
from gea_foam.jit.sites import Site
from gea_foam.physics.microphysics import Microphysics
from gea_foam.physics.process import Variable
from gea_foam.solver.moisture import parcels
from gea_foam.solver.moisture.swath import Swath
from gea_foam.solver.state import StepState

RAIN_TOTAL = Variable("rainTotal", "kg m-2", "precipitation", "ground")
SNOW_TOTAL = Variable("snowTotal", "kg m-2", "frozen precipitation", "ground")
RAIN_RATE = Variable("rainRate", "kg m-2 s-1", "rate of precipitation", "ground")
LARGEST_COURANT = 0.9
"""The CFL number of a short step. Upwind fluxes keep water positive up to 1."""
MOST_STEPS = 10_000


@kernel
def _shadow(face: Site, faces: FaceGeometry, up: tuple[float, ...], out: Floats) -> None:
    """The face's area as seen from above: positive if the neighbour is the upper cell."""
    area = faces.area[face.geometry]
    seen = along(up, area)
    out[face] = where(seen * seen > UPRIGHT**2 * dot(area, area), seen, 0.0)


@kernel
def _inverse_depth(cell: Site, cells: CellGeometry, shadow: Floats, out: Floats) -> None:
    floor: Pack = 0.0
    for face in cell.faces:
        floor += maximum(-face.sign * shadow[face], 0.0)
    out[cell] = floor / cells.volume[cell.geometry]


@kernel
def _fall(
    cell: Site, cells: CellGeometry, shadow: Floats, rho: Floats, flux: Floats, dt: float, q: Floats
) -> None:
    """The ghost cells' flux is zero, so no rain comes in."""
    gain: Pack = 0.0
    for face in cell.faces:
        upper = where(shadow[face] > 0.0, flux[face.neighbour], flux[face.owner])
        gain += face.sign * shadow[face] * upper
    q[cell] = maximum(q[cell] + dt * gain / (rho[cell] * cells.volume[cell.geometry]), 0.0)


class Sedimentation:
    def __init__(self, step: StepState, scheme: Microphysics, cells: parcels.Cells) -> None:
        grid = self.grid = step.grid
        self._scheme, self._shadow, self._inverse_depth = scheme, grid.flux(), grid.scalar()
        _shadow(grid.faces, grid.face_geometry, tuple(grid.up[grid.axes].tolist()), self._shadow)
        # A large mesh's geometry has fewer digits, but what lands must be just what has left.
        for name, (chosen, _, areas) in grid.ground.patches.items():
            patch = grid.patches[name]
            self._shadow[patch.faces[chosen]] = -patch.outward[chosen] * areas
        _inverse_depth(grid.cells, grid.cell_geometry, self._shadow, self._inverse_depth)
        self._fluxes = tuple(grid.scalar() for _ in scheme.falling)
        example = (grid.cells, cells, self._fluxes, self._inverse_depth, self._fluxes, np.zeros(1))
        self._find_fluxes = parcels.compiled(
            parcels.find_fluxes, type(scheme).fall_speeds, *example
        )
        self._fall = _fall.pinned()
        self.total, self.rate = step.state.declare(RAIN_TOTAL), step.state.declare(RAIN_RATE)
        self.snow = step.state.declare(SNOW_TOTAL) if scheme.ices else np.zeros(len(self.total))
        self._step, self._swath = step, None if grid.velocity is None else Swath(step)

    def advance(self, cells: parcels.Cells, falling: tuple[Floats, ...], dt: float) -> None:
        grid, ground, remaining = self.grid, self.grid.ground.cells, dt
        fallen, frozen = np.zeros((2, len(ground)))
        while remaining > 0 and (rate := self._update_fluxes(cells, falling, dt)):
            duration = remaining / math.ceil(remaining * rate / LARGEST_COURANT)
            grid.layout.exchange_halo(*self._fluxes)
            for name, flux, q in zip(self._scheme.falling, self._fluxes, falling, strict=True):
                self._fall(
                    grid.cells, grid.cell_geometry, self._shadow, cells.rho, flux, duration, q
                )
                if name not in self._scheme.others:
                    fallen += duration * flux[ground]
                if name in self._scheme.ices:
                    frozen += duration * flux[ground]
            remaining -= duration
        if self._swath:
            for totals in self.total, self.snow:
                self._swath.follow(totals, self._step.time - dt, self._step.time)
        self.total += fallen
        self.snow += frozen
        self.rate[:] = fallen / dt

    def _update_fluxes(self, cells: parcels.Cells, falling: tuple[Floats, ...], dt: float) -> float:
        """Returns the largest Courant number per second."""
        columns = self.grid.cells
        rates = np.zeros(len(columns.block_starts) - 1)
        self._find_fluxes(
            len(rates), columns, cells, falling, self._inverse_depth, self._fluxes, rates
        )
        rate = float(self.grid.ranks.max(np.array([rates.max()]))[0])
        if rate * dt > MOST_STEPS:
            raise GeaFoamError(
                f"{type(self._scheme).__name__}.fall_speeds gave a speed that is negative, not a "
                f"number, or so large that it crosses over {MOST_STEPS} cells in a step"
            )
        return rate
