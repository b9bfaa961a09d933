"""Finite-volume operators: formulae for one face, and the kernels for gradients."""

from typing import Any

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.grid import Grid
from gea_foam.fv.schemes import Stencil
from gea_foam.jit.kernels import inline, kernel
from gea_foam.jit.packs import Pack, component_sum, dot, minimum, outer, sqrt, where
from gea_foam.jit.sites import Site


@inline
def jump(face: Site, field: Floats) -> Pack:
    """Δ: the neighbour's value less the owner's."""
    return field[face.neighbour] - field[face.owner]


@inline
def blend(face: Site, faces: FaceGeometry, owners: Pack, neighbours: Pack) -> Pack:
    return owners + faces.weight[face.geometry] * (neighbours - owners)


@inline
def interpolate(face: Site, faces: FaceGeometry, field: Floats) -> Pack:
    return blend(face, faces, field[face.owner], field[face.neighbour])


@inline
def stencil(
    face: Site, faces: FaceGeometry, flux: Pack, field: Floats, gradient: Floats, coefficient: float
) -> Any:
    """A face as a convection scheme sees it. What the scheme does not use is never computed."""
    forward = flux >= 0.0
    weight = faces.weight[face.geometry]
    span = where(forward, 1.0, -1.0) * faces.span[face.geometry]
    owners, neighbours = field[face.owner], field[face.neighbour]
    upwind = where(forward, owners, neighbours)
    upwind_gradient = where(forward, gradient[face.owner], gradient[face.neighbour])
    return Stencil(
        upwind,
        where(forward, neighbours, owners),
        where(forward, weight, 1.0 - weight),
        dot(span, upwind_gradient),
        dot(span, where(forward, gradient[face.neighbour], gradient[face.owner])),
        upwind + dot(0.5 * span + faces.skew[face.geometry], upwind_gradient),
        coefficient,
    )


@inline
def inner_or_boundary(face: Site, faces: FaceGeometry, value: Pack, field: Floats) -> Pack:
    """`value` between two cells; on the boundary, what the condition put in the ghost cell."""
    return where(faces.inner[face.geometry] > 0.0, value, interpolate(face, faces, field))


@inline
def corrected(face: Site, faces: FaceGeometry, direct: Pack, gradient: Pack, limit: float) -> Pack:
    """A·∇ at a face: `direct`, which is k Δ, and the non-orthogonal correction (A − k d)·∇.

    Under a `limit` below 1, the correction is at most limit / (1 − limit) times the direct part.
    """
    aside = faces.area[face.geometry] - faces.k[face.geometry] * faces.span[face.geometry]
    correction = where(faces.inner[face.geometry] > 0.0, dot(aside, gradient), 0.0)
    if limit < 1.0:
        ratio = component_sum(direct * direct) / (component_sum(correction * correction) + 1e-300)
        correction = correction * minimum(limit / (1.0 - limit) * sqrt(minimum(ratio, 1e30)), 1.0)
    return direct + correction


@inline
def least_squares(cell: Site, cells: CellGeometry, faces: FaceGeometry, field: Floats) -> Pack:
    """The gradient that best fits the neighbours, weighted by 1/|d|². Walls take no part."""
    total = 0.0
    for face in cell.faces:
        total += outer(faces.inner[face.geometry] * faces.span[face.geometry], jump(face, field))
    return dot(cells.gradient_inverse[cell.geometry], total)


@kernel
def _least_squares_gradient(
    cell: Site, cells: CellGeometry, faces: FaceGeometry, field: Floats, out: Floats
) -> None:
    out[cell] = least_squares(cell, cells, faces, field)


@kernel
def _gauss_gradient(
    cell: Site, cells: CellGeometry, faces: FaceGeometry, field: Floats, out: Floats
) -> None:
    total = 0.0
    for face in cell.faces:
        change = interpolate(face, faces, field) - field[cell]
        total += outer(face.sign * faces.area[face.geometry], change)
    out[cell] = total * (1.0 / cells.volume[cell.geometry])


GRADIENTS = {"leastSquares": _least_squares_gradient, "Gauss linear": _gauss_gradient}


def compute_gradient(grid: Grid, scheme: str, field: Floats, out: Floats) -> None:
    """out[i] = ∂field/∂xᵢ, in the own cells and the halo."""
    GRADIENTS[scheme](grid.cells, grid.cell_geometry, grid.face_geometry, field, out)
    grid.layout.exchange(out)
