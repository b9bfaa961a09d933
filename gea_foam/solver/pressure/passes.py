"""How many passes the pressure needs on a mesh that is not orthogonal.

A pass takes the part of the force that lies aside from d as the last one left it. Where many faces
lean, that overshoots, and the error would grow from step to step.
"""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.grid import Grid
from gea_foam.jit.kernels import kernel
from gea_foam.jit.packs import Pack, dot, sqrt, where
from gea_foam.jit.sites import Site
from gea_foam.solver.problem import Numerics

CORRECTOR_ANGLES = (16.0, 70.0, 78.0)
"""Degrees of non-orthogonality from which one, two and three more passes are the default."""


@kernel
def _lean(cell: Site, faces: FaceGeometry, out: tuple[Floats, Floats]) -> None:
    """Σ |A| tan(angle), and Σ |A|."""
    leaning: Pack = 0.0
    surface: Pack = 0.0
    for face in cell.faces:
        area = faces.area[face.geometry]
        aside = area - faces.k[face.geometry] * faces.d[face.geometry]
        leaning += where(faces.inner[face.geometry] > 0.0, sqrt(dot(aside, aside)), 0.0)
        surface += sqrt(dot(area, area))
    out[0][cell], out[1][cell] = leaning, surface


@kernel
def _mean_around(cell: Site, sums: tuple[Floats, Floats]) -> tuple[Pack]:
    leaning: Pack = 0.0
    surface: Pack = 0.0
    for face in cell.faces:
        leaning += sums[0][face.owner] + sums[0][face.neighbour]
        surface += sums[1][face.owner] + sums[1][face.neighbour]
    return (leaning / surface,)


def _steepest_patch(grid: Grid) -> float:
    """The even slope, in degrees, that leans as much as any cell does with its neighbours.

    On such a slope in 3D, four faces of six lean.
    """
    sums = grid.scalar(), grid.scalar()
    _lean(grid.cells, grid.face_geometry, sums)
    grid.layout.exchange_halo(*sums)
    tangent = grid.ranks.max(_mean_around(grid.cells, sums).maxima()[:1])[0]
    return float(np.degrees(np.arctan(tangent * len(grid.axes) / 2)))


def count_passes(grid: Grid, numerics: Numerics) -> int:
    if numerics.non_orthogonal_correctors is not None:
        return 1 + numerics.non_orthogonal_correctors
    # Each of these adds to the overshoot.
    first = CORRECTOR_ANGLES[0] / 2 ** ((numerics.time_fraction < 1) + numerics.cubic_flux)
    angle = grid.non_orthogonality
    if not grid.has_columns and first < angle < 2 * first:  # as at a change of level
        angle = _steepest_patch(grid)
    return 1 + int(np.searchsorted((first, *CORRECTOR_ANGLES[1:]), angle))
