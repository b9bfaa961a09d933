"""A mass flux of fourth order: `interpolate(U) cubic`.

The mean of two cells' winds errs by an eighth of their second difference along the line. That is
taken from the wind first. The force gets the transpose, so the pressure still does no net work.
"""

from typing import NamedTuple

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.grid import Grid
from gea_foam.fv.operators import jump
from gea_foam.jit.kernels import inline, kernel
from gea_foam.jit.packs import Pack, dot, minimum, where
from gea_foam.jit.sites import Site


class Cubic(NamedTuple):
    share: Floats
    """⅛ on inner faces, and less beside a cell that is smaller than its neighbour."""
    work: Floats
    """The force before its correction, or the wind after it."""


@inline
def corrected(
    cell: Site, cells: CellGeometry, share: Floats, pair: tuple[Floats, Floats], field: Floats
) -> Pack:
    """`pair` is (A, d) for the wind, and (d, A) for the force."""
    total = 0.0
    for face in cell.faces:
        change = face.sign * share[face] * dot(pair[0][face.geometry], jump(face, field))
        total += change * pair[1][face.geometry]
    return field[cell] - total * (1.0 / cells.volume[cell.geometry])


@kernel
def correct_wind(
    cell: Site, cells: CellGeometry, faces: FaceGeometry, cubic: Cubic, wind: Floats
) -> None:
    cubic.work[cell] = corrected(cell, cells, cubic.share, (faces.area, faces.d), wind)


@kernel
def _share(face: Site, faces: FaceGeometry, volumes: Floats, out: Floats) -> None:
    swept = dot(faces.area[face.geometry], faces.d[face.geometry])
    room = minimum(minimum(volumes[face.owner], volumes[face.neighbour]) / swept, 1.0)
    out[face] = where(faces.inner[face.geometry] > 0.0, 0.125 * room, 0.0)


def build_cubic(grid: Grid) -> Cubic:
    cubic = Cubic(grid.face_coefficients(), grid.vector())
    _share(grid.faces, grid.face_geometry, grid.volumes, cubic.share)
    return cubic
