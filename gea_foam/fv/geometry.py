"""The geometry that kernels read. Runs of the same shape share one copy of it.

Over flat ground every column has the same shape, so the geometry stays in the processor's cache
and the step moves about half as many bytes.
"""

from typing import Any, NamedTuple

import numpy as np

from gea_foam.arrays import Bools, Floats, Ints
from gea_foam.fv.piece import FaceMeasures, padded_size
from gea_foam.jit.sites import allocate

SAME_SHAPE = 1e-10
"""Relative differences below this are the round-off of the mesh's points."""
FLATTEST_STENCIL = 0.02
"""The least determinant of Σ d dᵀ/|d|² (at least 1 in a box) that a gradient can rest on."""


class FaceGeometry(NamedTuple):
    """Indexed by `face.geometry`. A is the area vector and d joins the two cell centres."""

    area: Floats
    span: Floats
    """d"""
    skew: Any
    """From the middle of d to the face's centre."""
    weight: Floats
    """The neighbour's share in linear interpolation."""
    k: Floats
    """|A|²/(A·d)"""
    rise: Floats
    """The vertical part of d."""
    inner: Floats
    """1/|d|² between two cells; 0 on the boundary."""
    pushing: Floats
    """1/|d|² where pressure acts across the face: `inner`, and patches of fixed pressure."""


class CellGeometry(NamedTuple):
    """Indexed by `cell.geometry`."""

    volume: Floats
    gradient_inverse: Any
    """(Σ d dᵀ/|d|²)⁻¹ over the inner faces."""
    force_inverse: Any
    """(Σ d dᵀ/|d|² + Σ n nᵀ)⁻¹ over the pushing faces and the rest."""


def find_alike(parts: list[Any], sizes: list[Any]) -> tuple[Ints, Ints]:
    """Group the runs (the first axis) in which all `parts` agree, relative to their `sizes`.

    Returns one run of each group, and every run's group.
    """
    random = np.random.default_rng(0)
    signature = np.zeros(len(parts[0]))
    for part, size in zip(parts, sizes, strict=True):
        signature += part @ random.uniform(1, 2, part.shape[1]) / (np.mean(size) * part.shape[1])
    order = np.argsort(signature, kind="stable")
    starts_group = np.diff(signature[order], prepend=-np.inf) > 10 * SAME_SHAPE
    leader = np.empty_like(order)
    leader[order] = np.minimum.reduceat(order, np.flatnonzero(starts_group))[
        starts_group.cumsum() - 1
    ]
    for part, size in zip(parts, sizes, strict=True):
        differs = (np.abs(part - part[leader]) > SAME_SHAPE * size).any(axis=1)
        leader[differs] = np.flatnonzero(differs)
    return np.unique(leader, return_inverse=True)


def group_faces(measures: FaceMeasures, inner: Bools, pushing: Bools) -> tuple[Ints, Ints]:
    area, length = (np.sqrt(np.einsum("i...,i...", v, v)) for v in measures[:2])
    parts = [*measures.area, *measures.span, *measures.skew, inner.view(np.int8) + pushing]
    return find_alike(parts, [area] * 3 + [length] * 6 + [1.0])


def store(values: Any, stride: int, dtype: Any = np.float64) -> Any:
    """Lay out values of shape (..., runs, places) with `stride` places for each run."""
    *components, runs, places = values.shape
    stored = allocate((*components, padded_size(runs * stride)), dtype)
    by_run(stored, runs, stride)[..., :places] = values
    return stored


def by_run(stored: Any, runs: int, stride: int) -> Any:
    return stored[..., : runs * stride].reshape(*stored.shape[:-1], runs, stride)


def face_geometry(
    measures: FaceMeasures, inner: Bools, pushing: Bools, up: Floats, stride: int
) -> FaceGeometry:
    area, span, skew = measures
    along = np.einsum("i...,i...", area, span)
    weight = 0.5 + np.einsum("i...,i...", area, skew) / along
    closeness = 1 / np.einsum("i...,i...", span, span)
    inner_stored = store(inner * closeness, stride)
    return FaceGeometry(
        area=store(area, stride),
        span=store(span, stride),
        skew=store(skew, stride, np.float32),
        weight=store(np.where(inner, weight, weight.round()), stride),
        k=store(np.einsum("i...,i...", area, area) / along, stride),
        rise=store(np.tensordot(up, span, 1), stride),
        inner=inner_stored,
        pushing=store(pushing * closeness, stride) if np.any(pushing != inner) else inner_stored,
    )


def cell_geometry(
    faces: FaceGeometry, face_places: Ints, volumes: Floats, idle: Floats, stride: int
) -> CellGeometry:
    """`face_places` (runs, faces) says where each run's faces lie in `faces`; -1 pads it.

    `idle` is 1 for the axes along which the mesh has no faces.
    """
    runs, levels = volumes.shape
    count = len(idle)
    inverses = [allocate((count, count, padded_size(runs * stride)), np.float32) for _ in range(2)]
    step = max(1, 50_000 // levels)
    for start in range(0, runs, step):
        part = slice(start, start + step)
        matrices = _stencil_matrices(faces, face_places[part], levels, idle)
        for stored, matrix in zip(inverses, matrices, strict=True):
            by_run(stored, runs, stride)[..., part, :levels] = _invert(matrix)[0]
    return CellGeometry(store(volumes, stride), *inverses)


def _stencil_matrices(
    faces: FaceGeometry, places: Ints, levels: int, idle: Floats
) -> tuple[Floats, Floats]:
    at = places.T[:, :, None] + np.arange(levels)
    exists = (places.T >= 0)[:, :, None]
    span, area = faces.span[:, at], faces.area[:, at]
    inner, pushing = faces.inner[at] * exists, faces.pushing[at] * exists
    area_weight = exists / np.maximum(np.einsum("i...,i...", area, area), np.finfo(float).tiny)

    def moment(vectors: Floats, weights: Floats) -> Floats:
        return np.einsum("ifrk,jfrk->ijrk", vectors * weights, vectors)

    unit = np.diag(idle)[:, :, None, None]
    gradient = moment(span, inner) + unit
    # A corner triangle has too few neighbours, so its gradient gets no part across the walls.
    too_flat = _invert(gradient)[1] < FLATTEST_STENCIL
    if too_flat.any():
        gradient += moment(area, area_weight * (inner == 0) * too_flat)
    return gradient, moment(span, pushing) + moment(area, area_weight * (pushing == 0)) + unit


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
