"""Centres, areas and volumes of faces and cells, by OpenFOAM's definitions.

A face is a fan of triangles about the mean of its points. A cell is a set of pyramids that
stand on its faces and meet at the mean of its face centres. The work goes chunk by chunk, so
temporaries stay in the processor's cache whatever the size of the mesh.
"""

from collections.abc import Iterator

import numpy as np

from gea_foam.arrays import Floats, Ints

CHUNK = 8192


def chunks(stop: int, start: int = 0, size: int = CHUNK) -> Iterator[slice]:
    for first in range(start, stop, size):
        yield slice(first, min(first + size, stop))


def dot(a: Floats, b: Floats) -> Floats:
    """Row-by-row scalar products."""
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1] + a[:, 2] * b[:, 2]


def norm(a: Floats) -> Floats:
    return np.sqrt(dot(a, a))


def faces_by_size(offsets: Ints, labels: Ints) -> Iterator[tuple[slice | Ints, Ints]]:
    """Batches of faces with the same number of points: which faces, and their (n, size) labels."""
    for part in chunks(len(offsets) - 1):
        bounds = offsets[part.start : part.stop + 1]
        sizes = np.diff(bounds)
        if sizes.min() == sizes.max():
            yield part, labels[bounds[0] : bounds[-1]].reshape(len(sizes), -1)
            continue
        for size in np.unique(sizes):
            chosen = np.flatnonzero(sizes == size)
            yield part.start + chosen, labels[bounds[chosen, None] + np.arange(size)]


def face_geometry(points: Floats, offsets: Ints, labels: Ints) -> tuple[Floats, Floats]:
    """The centres and area vectors of the faces that `offsets` marks out in `labels`."""
    centres, areas = np.empty((len(offsets) - 1, 3)), np.empty((len(offsets) - 1, 3))
    components = np.ascontiguousarray(points.T)
    for faces, corners in faces_by_size(offsets, labels):
        centre, area = _polygons(components.take(corners.T, axis=1))
        centres[faces], areas[faces] = centre.T, area.T
    return centres, areas


def _polygons(corners: Floats) -> tuple[Floats, Floats]:
    """Centres and areas from corners indexed (component, corner, face)."""
    size = corners.shape[1]
    # Measuring from the first corner keeps a flat face exactly flat far from the origin.
    origin = corners[:, 0].copy()
    corners -= origin[:, None]
    middle = corners.sum(axis=1) / size
    corners -= middle[:, None]
    area, moment, weight = np.zeros_like(middle), np.zeros_like(middle), np.zeros(middle.shape[1])
    normal = np.empty_like(middle)
    for corner in range(size):
        a, b = corners[:, corner], corners[:, (corner + 1) % size]
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
            np.subtract(a[j] * b[k], a[k] * b[j], out=normal[i])
        magnitude = np.sqrt(dot(normal.T, normal.T))
        area += normal
        weight += magnitude
        moment += magnitude * (a + b)
    weight[weight == 0] = 1
    return origin + (middle + moment / (3 * weight)), 0.5 * area


def cell_geometry(
    n_cells: int, owner: Ints, neighbour: Ints, face_centres: Floats, face_areas: Floats
) -> tuple[Floats, Floats]:
    """The centres and volumes of the cells."""
    apex, count = np.zeros((3, n_cells)), np.zeros(n_cells)
    for faces, cells, _ in face_sides(owner, neighbour):
        np.add.at(count, cells, 1.0)
        for axis in range(3):
            np.add.at(apex[axis], cells, face_centres[faces, axis])
    apex /= np.maximum(count, 1)

    moment, volumes = np.zeros((3, n_cells)), np.zeros(n_cells)
    for faces, cells, sign in face_sides(owner, neighbour):
        height = face_centres[faces].T - apex.take(cells, axis=1)
        pyramid = dot(height.T, face_areas[faces]) * (sign / 3)
        np.add.at(volumes, cells, pyramid)
        for axis in range(3):
            np.add.at(moment[axis], cells, pyramid * height[axis])
    # A pyramid's centroid lies three quarters of the way from its apex to its base.
    moment *= 0.75 / np.where(volumes == 0, np.inf, volumes)
    apex += moment
    return np.ascontiguousarray(apex.T), volumes


def face_sides(owner: Ints, neighbour: Ints) -> Iterator[tuple[slice, Ints, float]]:
    """Chunks of faces, the cell on one side of each, and +1 if the faces point out of it."""
    for cells, sign in ((owner, 1.0), (neighbour, -1.0)):
        for faces in chunks(len(cells)):
            yield faces, cells[faces].astype(np.intp), sign
