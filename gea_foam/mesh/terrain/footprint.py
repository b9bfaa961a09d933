"""The flat box that terrain lifts, and operations on heights over its floor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import InputError
from gea_foam.mesh.geometry import faces_by_size
from gea_foam.mesh.periodic import find_periods
from gea_foam.mesh.polymesh import PolyMesh

Ground = Callable[[Floats], Floats]
"""Heights above the floor at (n, 3) positions."""
FADING = 0.2
"""The length of the smoothing in a margin, over the distance into it."""


@dataclass(frozen=True)
class Footprint:
    up: Floats
    axes: tuple[int, ...]
    """The horizontal axes along which the ground may vary: one in 2D, two in 3D."""
    lower: Floats
    upper: Floats
    floor_faces: Ints
    spacing: float
    """The smallest horizontal size of a cell on the floor."""
    periods: Floats

    @classmethod
    def of(cls, mesh: PolyMesh, up: Floats) -> Footprint:
        vertical = int(np.argmax(np.abs(up)))
        if np.abs(up).sum() > (1 + 1e-9) * abs(up[vertical]):
            raise InputError("terrain needs gravity along x, y or z", fix="Change constant/g.")
        axes = tuple(axis for axis in range(3) if axis not in (vertical, *mesh.empty_axes))
        if vertical in mesh.empty_axes or not axes:
            raise InputError(
                "terrain needs cells along the vertical and along a horizontal direction",
                fix="Check the direction of constant/g, and which sides are empty.",
            )
        up = np.eye(3)[vertical] * np.sign(up[vertical])
        height = mesh.points[:, vertical] * up[vertical]
        on_floor = height <= height.min() + 1e-9 * np.ptp(height)
        inner, faces, spacing = mesh.n_internal_faces, [], np.inf
        for batch, corners in faces_by_size(mesh.face_offsets[inner:], mesh.face_points):
            flat = on_floor[corners].all(axis=1)
            faces.append((np.r_[batch] + inner)[flat])
            sizes = np.ptp(mesh.points[corners[flat]], axis=1)[:, axes]
            spacing = sizes.min(initial=spacing)
        if not np.isfinite(spacing):
            raise InputError("terrain needs blocks with a flat floor", fix="Remove curved edges.")
        bounds = mesh.points.min(axis=0), mesh.points.max(axis=0)
        return cls(up, axes, *bounds, np.concatenate(faces), float(spacing), find_periods(mesh))

    @property
    def floor(self) -> float:
        return float(min(self.lower @ self.up, self.upper @ self.up))

    @property
    def depth(self) -> float:
        return float(abs((self.upper - self.lower) @ self.up))

    @property
    def middle(self) -> Floats:
        return (self.lower + self.upper) / 2

    def project(self, points: Floats) -> Floats:
        """Positions that differ only where the ground may differ."""
        return np.where(np.isin(np.arange(3), self.axes), points, self.middle)

    def grid(self, counts: list[int]) -> Floats:
        """Evenly spaced positions from edge to edge, indexed [along each axis..., component]."""
        lines = (
            np.linspace(self.lower[axis], self.upper[axis], count)
            for axis, count in zip(self.axes, counts, strict=True)
        )
        positions = np.tile(self.middle, (*counts, 1))
        positions[..., self.axes] = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
        return positions

    def smoothed(self, ground: Ground, length: float) -> Ground:
        """A Gaussian average, of standard deviation `length`."""
        from scipy import ndimage

        axes = list(self.axes)
        extent = (self.upper - self.lower)[axes]
        per_length, most = (64, 2**16) if len(axes) == 1 else (8, 2**10)
        counts = np.clip(np.ceil(per_length * extent / length), 16, most).astype(int) + 1
        steps = extent / (counts - 1)
        heights = ground(self.grid(counts.tolist()).reshape(-1, 3)).reshape(counts)
        for axis, width in enumerate(np.minimum(length / steps, counts)):
            # An odd reflection keeps the height and the slope of the edges, so sides that
            # matched before still match.
            reach = int(4 * width) + 1
            padding = [(reach, reach) if n == axis else (0, 0) for n in range(len(axes))]
            padded = np.pad(heights, padding, mode="reflect", reflect_type="odd")
            averaged = ndimage.gaussian_filter1d(padded, width, axis=axis, radius=reach)
            heights = averaged.take(np.arange(counts[axis]) + reach, axis=axis)

        def interpolate(positions: Floats) -> Floats:
            index = ((positions - self.lower)[:, axes] / steps).T
            return np.asarray(ndimage.map_coordinates(heights, index, order=1, mode="nearest"))

        return interpolate

    def fading(self, ground: Ground, width: float) -> Ground:
        """Within `width` of the sides, smooth the ground ever more, and end it level across them.

        Valleys and steps run on to the sides, so that air enters them as it does further in.
        """
        axes = list(self.axes)
        if 2 * width >= (narrowest := (self.upper - self.lower)[axes].min()):
            raise InputError(
                f"a margin of {width:g} m from each side does not fit in {narrowest:g} m"
            )
        lengths = FADING * width * np.array([0.0, 0.25, 0.5, 1.0])
        grounds = [ground, *(self.smoothed(ground, length) for length in lengths[1:])]

        def heights(positions: Floats) -> Floats:
            inner = np.clip(positions[:, axes], self.lower[axes] + width, self.upper[axes] - width)
            outwards = positions[:, axes] - inner
            shares = np.abs(outwards) / width
            places = positions.copy()
            places[:, axes] -= np.sign(outwards) * width * np.maximum(shares - 0.5, 0.0) ** 2
            length = FADING * width * shares.max(axis=1)
            weights = (np.interp(length, lengths, one) for one in np.eye(len(lengths)))
            return np.sum([w * each(places) for w, each in zip(weights, grounds, strict=True)], 0)

        return heights

    def tapered(self, ground: Ground, width: float, edge: Ground | float | None) -> Ground:
        """Blend the ground, as sin² over `width`, to one height or another ground at the edges."""
        axes = list(self.axes)
        if 2 * width > (narrowest := (self.upper - self.lower)[axes].min()):
            raise InputError(
                f"a taper of {width:g} m from each side does not fit in {narrowest:g} m",
                fix=f"Use a taper of at most {narrowest / 2:g}.",
            )

        def inside(positions: Floats) -> Floats:
            distance = np.minimum(positions - self.lower, self.upper - positions)[:, axes]
            return np.prod(np.sin(np.pi / 2 * np.clip(distance / width, 0, 1)) ** 2, axis=1)

        if edge is None:
            samples = self.grid([129] * len(axes)).reshape(-1, 3)
            edge = float(ground(samples[inside(samples) == 0]).mean())

        def heights(positions: Floats) -> Floats:
            outer = edge(positions) if callable(edge) else edge
            return outer + inside(positions) * (ground(positions) - outer)

        return heights
