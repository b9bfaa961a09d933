"""Matches buoyancy to the transport of heat, so that they trade energy and make none.

A flux changes the heat of a cell by the stratification between its centre and the height from which
the scheme takes the face's value. Buoyancy must do its work over those same heights.
"""

from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.grid import Grid
from gea_foam.fv.operators import jump
from gea_foam.fv.transport import Diffusivity, Discretisation, Transport, Workspace
from gea_foam.jit.allocation import allocate, copy_aligned
from gea_foam.jit.kernels import kernel
from gea_foam.jit.packs import Pack, maximum, minimum, where
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.balance.side_shift import SideShift, share_to_centre


class ConvectedHeight(NamedTuple):
    """From the height of a face's convected value to the neighbour's centre."""

    is_present: bool
    """If not, the value is that of the point where d meets the face."""
    height: Floats
    excess: Floats | None = None
    """What the two centres miss of the buoyancy's integral along d: see `local_profiles`."""


AT_FACE = ConvectedHeight(False, allocate(1))


@kernel
def _climb(face: Site, height: Floats, on_faces: Floats) -> None:
    on_faces[face] = height[face.neighbour] - on_faces[face]


@kernel
def _unmix(
    cell: Site, background: Floats, bias: Floats, flux: Floats, heat: Floats, source: Floats
) -> None:
    total: Pack = 0.0
    for face in cell.faces:
        step = jump(face, background)
        remaining = where(abs(step) > 0.0, 1.0 + jump(face, heat) / step, 1.0)
        total += face.sign * abs(flux[face]) * bias[face] * minimum(maximum(remaining, 0.0), 1.0)
    source[cell] = source[cell] + total


class Stratification:
    def __init__(
        self,
        grid: Grid,
        reference: BaseState,
        heat: Discretisation,
        workspace: Workspace,
        is_cubic: bool = False,
    ) -> None:
        self.grid, self._background = grid, reference.potential_heat
        self.climb, self._bias = AT_FACE, None
        self._shift: SideShift | None = None
        if grid.is_orthogonal and grid.line_halo:
            return
        transport = Transport(grid, heat, workspace)
        heights = _face_values(transport, reference.height)[0]
        _climb(grid.faces, reference.height, heights)
        heights = _stored(grid, heights)
        self.climb = ConvectedHeight(True, heights)
        spread = grid.ranks.max(np.array([-self._background.min(), self._background.max()])).sum()
        if spread and not heat.convection.is_bounded:
            self._bias = _stored(grid, _face_values(transport, self._background)[1])
            self._unmix = _unmix.pinned()
            if grid.has_columns and (share := share_to_centre(heat.convection, is_cubic)):
                self._shift = SideShift(grid, reference, heights, share)

    def undo_mixing(self, flux: Floats, heat: Floats, source: Floats) -> None:
        """Take back an upwind scheme's diffusion of the background along sloping levels.

        It would warm valleys and cool crests, whichever way the air moved, and so feed any noise.
        Air that has lost the background's stratification is left as the scheme carries it.
        """
        if self._bias is not None:
            self._unmix(self.grid.cells, self._background, self._bias, flux, heat, source)
        if self._shift is not None:
            self._shift.carry(flux, heat, source)


def _stored(grid: Grid, values: Floats) -> Floats:
    stored = grid.face_coefficients()
    stored[:] = values
    return stored


def _face_values(transport: Transport, field: Floats) -> tuple[Floats, Floats]:
    """The mean of what the scheme carries each way through a face, and half the difference."""
    grid, field = transport.grid, copy_aligned((field,), transport.grid.dtype)[0]
    flux, forward, backward = grid.flux(), grid.flux(), grid.flux()
    for direction, out in ((1.0, forward), (-1.0, backward)):
        flux[:] = direction
        transport.face_fluxes(field, flux, Diffusivity(0.0, 0.0, field), out)
    flux[:] = (forward - backward) / 2
    forward -= flux
    return flux, forward
