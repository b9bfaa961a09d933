"""Moves the heat that crosses the side of a column to the height of the face's centre.

Over a crest the cells' centres lie below the curve of their level. A uniform wind would seem to
sink there, at every height, and that makes waves.
"""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.grid import Grid
from gea_foam.fv.operators import jump
from gea_foam.fv.schemes import ConvectionScheme
from gea_foam.jit.kernels import kernel
from gea_foam.jit.packs import Pack, dot, maximum, minimum, where
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState

LARGEST_SHIFT = 0.25
"""The largest shift, in cell depths. Thin cells on rough ground would reach through many."""


@kernel
def _shift_to_centre(
    face: Site, faces: FaceGeometry, up: Floats, depth: Floats, climb: Floats, shift: Floats
) -> None:
    """`shift` comes as 1 on the sides of columns, and leaves as the height that each gains. The
    length of `up` is the share of the way from the middle of d to the face's centre."""
    at = face.geometry
    miss = climb[face] - 0.5 * faces.dz[at] + dot(up[face.owner], faces.skew[at])
    most = LARGEST_SHIFT * minimum(depth[face.owner], depth[face.neighbour])
    gained = where(faces.inner[at] > 0.0, shift[face] * minimum(maximum(miss, -most), most), 0.0)
    shift[face], climb[face] = gained, climb[face] - gained


@kernel
def _lapse(cell: Site, faces: FaceGeometry, background: Floats, heat: Floats, out: Floats) -> None:
    rise: Pack = 0.0
    height: Pack = 0.0
    for index, face in enumerate(cell.faces):
        if index < 2:
            is_inner = faces.inner[face.geometry] > 0.0
            rise += where(is_inner, jump(face, background) + jump(face, heat), 0.0)
            height += where(is_inner, faces.dz[face.geometry], 0.0)
    out[cell] = rise / height


@kernel
def _carry_shift(cell: Site, shift: Floats, lapse: Floats, flux: Floats, source: Floats) -> None:
    total: Pack = 0.0
    for face in cell.faces:
        total += face.sign * flux[face] * shift[face] * (lapse[face.owner] + lapse[face.neighbour])
    source[cell] = source[cell] - 0.5 * total


def share_to_centre(scheme: ConvectionScheme, is_cubic: bool) -> float:
    """With a linear flux, upwind3 goes as far as its ⅓ linear and ⅔ linearUpwind would off the
    mesh's lines. Along those its heights are right only to second order, and a coarse ridge would
    lose some of its drag."""
    return 1.0 if is_cubic else 2 / 3 * (scheme.name == "upwind3")


class SideShift:
    def __init__(self, grid: Grid, reference: BaseState, climb: Floats, share: float) -> None:
        """Changes `climb` to match, so that buoyancy works over the new heights."""
        self.grid, self._background = grid, reference.potential_heat
        self._shift, self._lapse = grid.face_coefficients(), grid.scalar()
        grid.by_face_column(self._shift)[~grid.face_columns.are_floors] = 1.0
        by_column, depth, up = grid.layout.by_column, grid.scalar(), grid.vector()
        by_column(depth)[...] = np.abs(np.gradient(by_column(reference.height), axis=-1))
        up[...] = share * grid.up[grid.axes, None]
        _shift_to_centre(grid.faces, grid.face_geometry, up, depth, climb, self._shift)

    def carry(self, flux: Floats, heat: Floats, source: Floats) -> None:
        grid = self.grid
        _lapse(grid.cells, grid.face_geometry, self._background, heat, self._lapse)
        grid.layout.exchange_halo(self._lapse)
        _carry_shift(grid.cells, self._shift, self._lapse, flux, source)
