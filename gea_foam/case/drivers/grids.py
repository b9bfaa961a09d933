"""Where places lie among the points of a weather file, and interpolation between those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gea_foam.arrays import Floats, Ints

EDGE = 1e-4
"""In steps: a place this far outside a grid is on its edge."""


def fractions(line: Floats, positions: Floats) -> Floats:
    """Counted along a `line` that rises or falls, and carried on beyond its ends."""
    if len(line) == 1:
        return positions - line[0]
    order = np.argsort(line)
    rising = line[order]
    cell = np.clip(np.searchsorted(rising, positions) - 1, 0, len(line) - 2)
    share = (positions - rising[cell]) / (rising[cell + 1] - rising[cell])
    return np.asarray(order[cell] + share * (order[cell + 1] - order[cell]), float)


class Corners:
    """Bilinear interpolation, from only the `rows` and `columns` that it needs."""

    def __init__(
        self, row: Floats, column: Floats, shape: tuple[int, int], wraps: bool = False
    ) -> None:
        ends, shares = [], []
        for position, count, is_round in (row, shape[0], False), (column, shape[1], wraps):
            position = position if is_round else np.clip(position, 0, count - 1)
            first = np.floor(position).astype(int)
            shares.append(np.array([first + 1 - position, position - first]))
            ends.append(
                np.array([first, first + 1]) % count
                if is_round
                else np.minimum([first, first + 1], count - 1)
            )
        self.rows, self.columns = (np.unique(each) for each in ends)
        self._at: tuple[Ints, Ints] = (
            np.searchsorted(self.rows, ends[0])[:, None],
            np.searchsorted(self.columns, ends[1])[None],
        )
        self._weights = shares[0][:, None] * shares[1][None]

    def __call__(self, window: Floats) -> Floats:
        """From (..., rows, columns) to (places, ...)."""
        parts = np.where(self._weights > EDGE**2, window[..., *self._at] * self._weights, 0.0)
        return np.moveaxis(parts.sum(axis=(-3, -2)), -1, 0)


@dataclass(frozen=True, eq=False)
class Grid:
    """Its longitudes and latitudes: a line of each, or each by row and column."""

    longitude: Floats
    latitude: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.latitude), self.longitude.shape[-1]

    @cached_property
    def _eastward(self) -> Floats:
        return np.unwrap(self.longitude, period=360)

    @property
    def wraps(self) -> bool:
        line = self._eastward
        return (
            line.ndim == 1
            and len(line) > 2
            and bool(line[-1] - line[0] + 1.01 * (line[1] - line[0]) >= 360)
        )

    def locate(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """The row and the column, with their fractions."""
        if self.longitude.ndim == 2:
            return self._search(self._plane(longitude, latitude))
        line = self._eastward
        west = line[0] if self.wraps else (line[0] + line[-1]) / 2 - 180
        return fractions(self.latitude, latitude), fractions(line, (longitude - west) % 360 + west)

    def covers(self, row: Floats, column: Floats) -> bool:
        inside = np.abs(row - (self.shape[0] - 1) / 2) <= (self.shape[0] - 1) / 2 + EDGE
        within = np.abs(column - (self.shape[1] - 1) / 2) <= (self.shape[1] - 1) / 2 + EDGE
        return bool(np.all(inside & (within | self.wraps)))

    def turn(self, longitude: Floats, latitude: Floats) -> Floats:
        """The angle from east to the grid's rows, anticlockwise, in radians."""
        if self.longitude.ndim == 1:
            return np.zeros(len(longitude))
        here, along = (
            self._plane(longitude, latitude),
            self._slopes(*self.locate(longitude, latitude))[2],
        )
        return np.angle(along / (self._plane(longitude + 1e-4, latitude) - here))

    def __str__(self) -> str:
        east = np.unwrap(self.longitude.ravel(), period=360)
        east = east - 360 * (east.min() >= 180)
        return f"{self.shape[1]} × {self.shape[0]} points, {area_text(east, self.latitude)}"

    def _plane(self, longitude: Floats, latitude: Floats) -> np.ndarray:
        """Stereographic about the grid's middle, as complex numbers."""
        middle = self.shape[0] // 2, self.shape[1] // 2
        east, north = np.radians(longitude - self.longitude[middle]), np.radians(latitude)
        sin, cos = (f(np.radians(self.latitude[middle])) for f in (np.sin, np.cos))
        near = np.cos(north) * np.cos(east)
        point = np.cos(north) * np.sin(east) + 1j * (cos * np.sin(north) - sin * near)
        return point / (1 + sin * np.sin(north) + cos * near)

    def _slopes(self, row: Floats, column: Floats) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The position on that plane, and its change for a row and for a column."""
        j, i = (
            np.clip(np.floor(p), 0, n - 2).astype(int)
            for p, n in zip((row, column), self.shape, strict=True)
        )
        a, b, c, d = (
            self._plane(self.longitude[j + n, i + m], self.latitude[j + n, i + m])
            for n, m in ((0, 0), (0, 1), (1, 0), (1, 1))
        )
        up, on = row - j, column - i
        along = b - a + np.clip(up, 0, 1) * (d - c - b + a)
        across = c - a + np.clip(on, 0, 1) * (d - c - b + a)
        return a + on * (b - a) + up * across, across, along

    def _search(self, wanted: np.ndarray) -> tuple[Floats, Floats]:
        """By Newton's method."""
        row, column = (np.full(len(wanted), count / 2) for count in self.shape)
        for _ in range(20):
            here, across, along = self._slopes(row, column)
            miss, area = wanted - here, (across * along.conj()).imag
            row, column = (
                row + (miss * along.conj()).imag / area,
                column - (miss * across.conj()).imag / area,
            )
        return row, column


def area_text(longitude: Floats, latitude: Floats) -> str:
    east, north = (f"{np.min(each):.2f}° to {np.max(each):.2f}°" for each in (longitude, latitude))
    return f"{east} E and {north} N"
