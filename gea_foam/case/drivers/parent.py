"""A finished run as the driver of a finer one."""

from pathlib import Path

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.drivers.grids import Corners, fractions
from gea_foam.errors import InputError, Location
from gea_foam.mesh.axes import east_and_north, local_axes
from gea_foam.mesh.columns import stack_cells
from gea_foam.mesh.georeference import WGS84
from gea_foam.physics.atmosphere.background import Background
from gea_foam.physics.driver import Driver, DrivingAir, Places
from gea_foam.physics.driving_profiles import Between, following_ground
from gea_foam.physics.land import LAPSE_RATE
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.site import Site
from gea_foam.storage.results import StoredResults


class ParentRun(Driver):
    """Departures from its background are interpolated, so still air stays still on new ground.

    Two meshes that both lie on the Earth are matched by that, and others by their coordinates.
    """

    def __init__(
        self,
        results: StoredResults,
        air: tuple[Background, Site, bool],
        offset: float,
        scalars: tuple[str, ...],
    ) -> None:
        """`air` is its background, its site and `is_real`. Our time 0 is its `offset`."""
        mesh, up, where = results.base_mesh, results.up, Location(Path(results.path))
        self._results, (self._air, self.site, self._is_real), self._offset = results, air, offset
        if (
            results.is_refined
            or results.is_steady(results.time_names[-1])
            or not (columns := stack_cells(mesh, up))
        ):
            raise InputError("a parent must be a run in time, on a fixed mesh of columns", where)
        self._axes, self._compass = local_axes(up, mesh.empty_axes), east_and_north(mesh, up)
        corners = mesh.points[
            mesh.face_points[mesh.face_offsets[columns.floors[:, :1]] + np.arange(4)]
        ]
        plan = corners.mean(axis=1) @ self._axes[:2].T
        rounded = np.round(plan / (1e-7 * np.ptp(mesh.points)))
        (_, i), (_, j) = (np.unique(each, return_inverse=True) for each in rounded.T)
        self._lines = [
            np.bincount(k, each) / np.bincount(k) for k, each in zip((i, j), plan.T, strict=True)
        ]
        if len(self._lines[0]) * len(self._lines[1]) != len(plan):
            raise InputError("a parent's columns must stand in rows, as in a box of blocks", where)
        order = np.lexsort((i, j)).reshape(len(self._lines[1]), -1)
        self._cells = np.moveaxis(columns.cells[order], -1, 0)
        self._heights = (mesh.cell_centres @ up)[self._cells]
        self._ground = (mesh.face_centres[columns.floors[:, 0]] @ up)[order]
        self._bounds = np.array(
            [take(mesh.points @ self._axes.T, axis=0) for take in (np.min, np.max)]
        )
        self._scalars = [
            name for name in dict.fromkeys((VAPOUR, *scalars)) if name in results.field_names()
        ]
        self._sea_level = results.sea_level

    @property
    def is_real(self) -> bool:
        return self._is_real

    def times(self) -> Floats:
        return np.array(self._results.times) - self._offset

    def ground(self, places: Places) -> Floats:
        """Its altitude."""
        corners = self._corners(self._inside(places)[0])
        return corners(self._ground[np.ix_(corners.rows, corners.columns)]) - self._sea_level

    def air(self, places: Places, time: float) -> DrivingAir:
        points, ground = self._inside(places)
        corners, z, base = self._corners(points), points @ self._axes[2], self._air
        window = ..., corners.rows[:, None], corners.columns
        name, cells, heights = self._name(time), self._cells[window], self._heights[window]
        between, read = Between(levels := corners(heights), z), self._results.field

        def departure(field: str, background: Floats) -> Floats:
            return between(corners(read(field, name)[cells] - background))

        vapour, here = (base.vapour_and_cloud(each)[0] for each in (heights, z))
        scalars = {
            n: np.maximum(departure(n, vapour * (n == VAPOUR)) + here * (n == VAPOUR), 0.0)
            for n in self._scalars
        }
        along = Between(levels, following_ground(z, ground, corners(self._ground[window])))
        wind = np.array(
            [along(corners(part)) for part in np.moveaxis(read("U", name)[cells], -1, 0)]
        )
        east, north, up = self._in_compass(places, points, wind)
        theta = base.theta(z) + departure("thetaPrime", np.zeros(()))
        pressure = base.pressure(z) + departure("p", base.pressure(heights))
        return DrivingAir(east, north, theta, pressure, up, scalars)

    def background(self, places: Places, time: float) -> DrivingAir:
        points, base = self._inside(places)[0], self._air
        z = points @ self._axes[2]
        east, north, _ = self._in_compass(places, points, np.moveaxis(base.wind(z), -1, 0))
        return DrivingAir(
            east, north, base.theta(z), base.pressure(z), 0.0, {VAPOUR: base.vapour_and_cloud(z)[0]}
        )

    def surface(self, places: Places, time: float) -> tuple[Floats | None, Floats | None]:
        if "soilT_4" not in self._results.field_names():
            return None, None
        corners = self._corners(self._inside(places)[0])
        cells = self._cells[0][np.ix_(corners.rows, corners.columns)]
        soil = corners(self._results.field("soilT_4", self._name(time))[cells])
        return soil - LAPSE_RATE * (
            0.0 if places.ground is None else places.ground - self.ground(places)
        ), None

    def _name(self, time: float) -> str:
        return self._results.time_names[int(np.abs(self.times() - time).argmin())]

    def _inside(self, places: Places) -> tuple[Floats, Floats | None]:
        """The points and the height of their ground, in the parent's mesh."""
        points, up = places.points, self._axes[2]
        shift = (points[0, 0] @ up) - places.altitude[0, 0]
        if self.site.place and places.longitude is not None and places.latitude is not None:
            plan = self.site.place.from_map(
                np.column_stack([places.longitude, places.latitude]), WGS84
            )
            points, shift = (
                plan[:, None] + (places.altitude + self._sea_level)[..., None] * up,
                self._sea_level,
            )
        at, (low, high) = points.reshape(-1, 3) @ self._axes.T, self._bounds
        slack, counts = 1e-4 * (high - low), [len(line) > 1 for line in self._lines]
        if np.any(
            ((at < low - slack) & [*counts, False]) | ((at > high + slack) & [*counts, True])
        ):
            fix = "It must lie within the parent's sides, and under its lid."
            raise InputError(
                "the mesh reaches beyond its parent's", Location(Path(self._results.path)), fix
            )
        return points, None if places.ground is None else places.ground + shift

    def _corners(self, points: Floats) -> Corners:
        x, y = (
            fractions(line, points[:, 0] @ axis)
            for line, axis in zip(self._lines, self._axes, strict=False)
        )
        return Corners(y, x, self._ground.shape)

    def _in_compass(self, places: Places, points: Floats, wind: Floats) -> list[Floats]:
        site, axes = (
            (Site(), self._axes) if places.longitude is None else (self.site, self._compass)
        )
        east, north = site.compass(points[:, 0], axes)
        towards = east, north, np.tile(self._axes[2], (len(points), 1))
        return [np.einsum("ick,ci->ck", wind, each) for each in towards]
