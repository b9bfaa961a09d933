"""The geometry that kernels read. Columns of the same shape share one copy of it.

Over flat ground every column has the same shape, so the geometry stays in the processor's cache
and the step moves about half as many bytes.
"""

from typing import Any, NamedTuple

import numpy as np

from gea_foam.arrays import Bools, Floats, Ints
from gea_foam.fv.subdomain import CHUNK, FaceMeasures, padded_size
from gea_foam.jit.allocation import allocate

SAME_SHAPE = 1e-10
"""Relative differences below this are the round-off of the mesh's points."""
MOST_IN_DOUBLE = 100_000
"""Distinct faces of a 3D mesh. More are stored in single precision, for memory and bandwidth."""
MOST_IN_BATCHES = 50_000
"""The same for any mesh without columns, which holds each face three times."""
FLATTEST_STENCIL = 0.02
"""The least determinant of Σ d dᵀ/|d|² (at least 1 in a box) that a gradient can rest on."""


class FaceGeometry(NamedTuple):
    """Indexed by `face.geometry`. A is the area vector and d joins the two cell centres."""

    area: Floats
    d: Floats
    skew: Any
    """From the middle of d to the face's centre."""
    weight: Floats
    """The neighbour's share in linear interpolation."""
    k: Floats
    """|A|²/(A·d)"""
    dz: Floats
    """The vertical part of d."""
    inner: Floats
    """1/|d|² between two cells; 0 on the boundary."""
    pressure_weight: Floats
    """1/|d|² where pressure acts across the face: `inner`, and patches of fixed pressure."""
    behind: Any
    beyond: Any
    far_behind: Any
    far_beyond: Any
    """The stretch of the steps to these cells (see `Lines`), where the mesh has lines."""


class CellGeometry(NamedTuple):
    """Indexed by `cell.geometry`."""

    volume: Floats
    gradient_inverse: Any
    """(Σ d dᵀ/|d|²)⁻¹ over the inner faces."""
    force_inverse: Any
    """(Σ d dᵀ/|d|² + Σ n nᵀ)⁻¹ over the faces that pressure acts across, and the rest."""


def _chunks(columns: int, places: int) -> list[slice]:
    step = max(1, CHUNK // places)
    return [slice(start, min(start + step, columns)) for start in range(0, columns, step)]


def _square(vectors: Floats) -> Floats:
    return np.einsum("i...,i...", vectors, vectors)


def find_alike(parts: list[Any], sizes: list[Any], apart: Any = False) -> tuple[Ints, Ints]:
    """Group the columns (the first axis) in which all `parts` agree, relative to their `sizes`.

    Columns marked `apart` join no other. Returns a column of each group, and each one's group.
    """
    random, columns = np.random.default_rng(0), len(parts[0])
    signature = np.zeros(columns)
    for part, size in zip(parts, sizes, strict=True):
        signature += part @ random.uniform(1, 2, part.shape[1]) / (np.mean(size) * part.shape[1])
    order = np.argsort(signature, kind="stable")
    starts_group = np.diff(signature[order], prepend=-np.inf) > 10 * SAME_SHAPE
    firsts = np.minimum.reduceat(order, np.flatnonzero(starts_group))
    leader = np.empty_like(order)
    leader[order] = firsts[starts_group.cumsum() - 1]
    leader = np.where(apart, np.arange(columns), leader)

    followers = np.flatnonzero(leader != np.arange(columns))
    for chunk in _chunks(len(followers), parts[0].shape[1]):
        some = followers[chunk]
        differs = np.zeros(len(some), bool)
        for part, size in zip(parts, sizes, strict=True):
            allowed = SAME_SHAPE * (size[some] if np.ndim(size) else size)
            differs |= (np.abs(part[some] - part[leader[some]]) > allowed).any(axis=1)
        leader[some[differs]] = some[differs]
    return np.unique(leader, return_inverse=True)


def group_faces(
    measures: FaceMeasures, stretch: list[Any], inner: Bools, pressure_weight: Bools, apart: Bools
) -> tuple[Ints, Ints]:
    area, length = (np.sqrt(_square(vectors), dtype=np.float32) for vectors in measures[:2])
    parts = [*measures.area, *measures.d, *measures.skew, inner.view(np.int8) + pressure_weight]
    return find_alike(
        parts + stretch, [area] * 3 + [length] * 6 + [1.0] * (1 + len(stretch)), apart
    )


def store(values: Any, stride: int, dtype: Any = np.float64) -> Any:
    """Lay out values of shape (..., columns, places) with `stride` places for each column."""
    *components, columns, places = values.shape
    stored = allocate((*components, padded_size(columns * stride)), dtype)
    by_column(stored, columns, stride)[..., :places] = values
    return stored


def by_column(stored: Any, columns: int, stride: int) -> Any:
    return stored[..., : columns * stride].reshape(*stored.shape[:-1], columns, stride)


def face_geometry(
    measures: FaceMeasures,
    stretch: list[Any],
    kinds: tuple[Bools, Bools],
    chosen: tuple[list[int], Ints],
    up: Floats,
    stride: int,
    dtype: Any,
) -> tuple[FaceGeometry, float]:
    """The geometry of the `chosen` axes and columns, given the `kinds` inner and open to pressure.

    Also returns the largest angle between A and d at an inner face, in degrees.
    """
    (axes, columns), places = chosen, measures.area.shape[-1]
    size = padded_size(len(columns) * stride)
    vectors = [allocate((len(axes), size), kind) for kind in (dtype, dtype, np.float32)]
    scalars = [allocate(size, dtype) for _ in range(4)]
    has_anchors = np.any(kinds[0] != kinds[1])
    stored = [*vectors, *scalars, allocate(size, dtype) if has_anchors else scalars[-1]]
    tangent_squared = 0.0
    for chunk in _chunks(len(columns), places):
        area, d, skew = (part[:, columns[chunk]][axes] for part in measures)
        inner, pressure_weight = (kind[columns[chunk]] for kind in kinds)
        along, area_squared = np.einsum("i...,i...", area, d), _square(area)
        weight = 0.5 + np.einsum("i...,i...", area, skew) / along
        k, closeness = area_squared / along, 1 / _square(d)
        weight, dz = np.where(inner, weight, weight.round()), np.einsum("i,i...", up[axes], d)
        values = (area, d, skew, weight, k, dz, inner * closeness, pressure_weight * closeness)
        for array, part in zip(stored, values, strict=True):
            by_column(array, len(columns), stride)[..., chunk, :places] = part
        aside = _square(area - k * d) / area_squared
        tangent_squared = max(tangent_squared, (aside * inner).max())
    stored += [store(part[columns], stride, np.float32) for part in stretch]
    stored += [allocate(1, np.float32)] * (len(FaceGeometry._fields) - len(stored))
    return FaceGeometry(*stored), float(np.degrees(np.arctan(np.sqrt(tangent_squared))))


def cell_geometry(
    faces: FaceGeometry, face_places: Ints, volumes: Floats, idle: Floats, stride: int
) -> CellGeometry:
    """`face_places` (columns, faces) says where each column's faces lie in `faces`; -1 pads it.

    `idle` is 1 for the axes along which the mesh has no faces.
    """
    columns, levels = volumes.shape
    count = len(idle)
    inverses = [
        allocate((count, count, padded_size(columns * stride)), np.float32) for _ in range(2)
    ]
    for part in _chunks(columns, levels * face_places.shape[1]):
        matrices = _stencil_matrices(faces, face_places[part], levels, idle)
        for stored, matrix in zip(inverses, matrices, strict=True):
            by_column(stored, columns, stride)[..., part, :levels] = _invert(matrix)[0]
    return CellGeometry(store(volumes, stride, volumes.dtype), *inverses)


def _stencil_matrices(
    faces: FaceGeometry, places: Ints, levels: int, idle: Floats
) -> tuple[Floats, Floats]:
    at = places.T[:, :, None] + np.arange(levels)
    exists = (places.T >= 0)[:, :, None]
    d, area = (vectors.take(at, axis=1).astype(float) for vectors in (faces.d, faces.area))
    inner, pressure_weight = faces.inner[at] * exists, faces.pressure_weight[at] * exists
    area_weight = exists / np.maximum(_square(area), np.finfo(float).tiny)

    def moment(vectors: Floats, weights: Floats) -> Floats:
        return np.einsum("ifrk,jfrk->ijrk", vectors * weights, vectors)

    unit = np.diag(idle)[:, :, None, None]
    gradient = moment(d, inner) + unit
    # A corner triangle has too few neighbours, so its gradient gets no part across the walls.
    too_flat = _invert(gradient)[1] < FLATTEST_STENCIL
    if too_flat.any():
        gradient += moment(area, area_weight * (inner == 0) * too_flat)
    return gradient, moment(d, pressure_weight) + moment(
        area, area_weight * (pressure_weight == 0)
    ) + unit


def _invert(matrix: Floats) -> tuple[Floats, Floats]:
    """The inverses and determinants of symmetric matrices of shape (n, n, ...), n = 2 or 3."""
    if len(matrix) == 2:
        (a, b), (_, d) = matrix
        adjugate = np.array([[d, -b], [-b, a]])
    else:
        adjugate = np.array([np.cross(matrix[i - 2], matrix[i - 1], axis=0) for i in range(3)])
    determinant = np.einsum("i...,i...", matrix[0], adjugate[0])
    with np.errstate(divide="ignore", invalid="ignore"):
        return adjugate / determinant, determinant
