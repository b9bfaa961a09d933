"""A driver gives the air at these places, at this time. That air is balanced for the solver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.foamfile.schema import keyword, non_negative, positive
from gea_foam.fv.conditions import CONDITIONS, Radiating
from gea_foam.physics.atmosphere.background import Background
from gea_foam.physics.gas import REFERENCE_PRESSURE
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import MoistGas, density_theta, saturated_vapour
from gea_foam.physics.process import SourceTerm
from gea_foam.physics.site import Site, date_text
from gea_foam.registry import Registry

LONGEST_GAP = 2.0
"""Between two of a driver's times, in its usual steps."""
SAME_TIME = 1e-3
"""s"""


class Places(NamedTuple):
    """Columns of points, from the ground up."""

    points: Floats
    """(columns, levels, 3), in the mesh."""
    altitude: Floats
    """(columns, levels), m above the sea."""
    ground: Floats | None
    """The altitude of each column's ground. None asks for the air as it is, whatever the ground."""
    longitude: Floats | None
    latitude: Floats | None
    """Of each column, in degrees, if the case has a place."""


class DrivingAir(NamedTuple):
    """Each part is one value, or one for each point."""

    east: ArrayLike
    north: ArrayLike
    """The wind, m/s. Without a place on the Earth, x is east."""
    theta: ArrayLike
    pressure: ArrayLike
    """Pa. Only its mean over each column is taken; θ and the vapour give the rest."""
    up: ArrayLike = 0.0
    scalars: Mapping[str, ArrayLike] = MappingProxyType({})
    """`qv`, and any other water or tracer, by name."""


class Driver:
    """The air around a run. Subclasses are dataclasses, whose fields are its keywords."""

    interval: ClassVar[float] = 60.0
    """Seconds between the times at which it is asked, unless it has `times` of its own."""

    def air(self, places: Places, time: float) -> DrivingAir:
        raise NotImplementedError

    def times(self) -> Floats | None:
        """The only times at which it may be asked, in the run's seconds, ascending."""
        return None

    def background(self, places: Places, time: float) -> DrivingAir:
        """The air whose mean over the columns is the run's background."""
        return self.air(places, time)

    def surface(self, places: Places, time: float) -> tuple[Floats | None, Floats | None]:
        """The temperatures of the soil and of open water, with NaN where it has none."""
        return None, None

    @property
    def is_real(self) -> bool:
        """Whether its pressure has the gradient that balances its wind, as real weather's does."""
        return True


DRIVERS: Registry[type[Driver]] = Registry("driver")


@CONDITIONS.register("driven")
@dataclass(frozen=True)
class Driven(Radiating):
    """An open side beyond which lies the air of constant/driverProperties."""

    inlet_value: ClassVar[None] = None  # type: ignore[misc]  # It is no keyword here.


@dataclass(frozen=True)
class Relaxation:
    """`relaxation` in constant/driverProperties: a zone along the driven sides."""

    cells: int = keyword(doc="Its width; 0 for none.", default=5, check=non_negative)
    time_scale: float = keyword("timeScale", "At the side, s.", 300.0, positive, unit="s")


@dataclass(frozen=True)
class Eddies:
    """`eddies` in constant/driverProperties: random patches of θ inside the inflow, for an LES."""

    depth: float = keyword(doc="Above the ground, m.", default=1000.0, check=positive, unit="m")
    amplitude: float | None = keyword(
        doc="K. Default: it suits the wind.", default=None, check=positive, unit="K"
    )


@dataclass(frozen=True, eq=False)
class Driving(SourceTerm):
    """A case's driver, which `solver.weather.driven` runs."""

    three_dimensional = True

    driver: Driver
    site: Site
    axes: Floats
    """East, north and up at the mesh's origin, as rows."""
    sea_level: float
    relaxation: Relaxation
    eddies: Eddies | None

    def places(self, points: Floats, ground: Floats | None) -> Places:
        """`ground` is its height in the mesh."""
        degrees = self.site.degrees(points[:, 0]) if self.site.centre else (None, None)
        ground = None if ground is None else ground - self.sea_level
        return Places(points, points @ self.axes[2] - self.sea_level, ground, *degrees)

    def velocity(self, air: DrivingAir, points: Floats) -> Floats:
        """In the mesh's axes, as (3, columns, levels)."""
        east, north = self.site.compass(points[:, 0], self.axes)
        up, shape = np.tile(self.axes[2], (len(points), 1)), points.shape[:2]
        parts = zip((air.east, air.north, air.up), (east, north, up), strict=True)
        return np.sum([np.broadcast_to(a, shape) * b.T[..., None] for a, b in parts], axis=0)

    def surface(self, floors: Floats) -> list[Floats]:
        """The driver's soil and water at the start, under these points of the ground."""
        weights, places = self.weights(0.0), self.places(floors[:, None], floors @ self.axes[2])
        found = self.driver.surface(places, max(weights, key=weights.__getitem__))
        return [np.full(len(floors), np.nan if each is None else each) for each in found]

    def weights(self, time: float) -> dict[float, float]:
        """Of the driver's times, in a cubic through the four nearest that no gap parts."""
        own, step = self.driver.times(), self.driver.interval
        times = step * (max(time // step - 1, 0) + np.arange(4.0)) if own is None else own
        self._check(times, time, time)
        if abs((nearest := float(times[np.abs(times - time).argmin()])) - time) <= SAME_TIME:
            return {nearest: 1.0}
        stretch = np.append(0, np.cumsum(_are_gaps(times)))
        times = times[stretch == stretch[np.searchsorted(times, time)]]
        first = max(min(int(np.searchsorted(times, time)) - 2, len(times) - 4), 0)
        four = times[first : first + 4].tolist()
        return {t: math.prod((time - o) / (t - o) for o in four if o != t) for t in four}

    def check_until(self, end: float) -> None:
        if (times := self.driver.times()) is not None:
            self._check(times, 0.0, end)

    def _check(self, times: Floats, start: float, end: float) -> None:
        def text(time: float) -> str:
            return date_text(self.site.date_at(time)) if self.site.date else f"{time:g} s"

        fix = (
            f"It must cover {text(start)} to {text(end)}. Ask for those hours, or shorten the run."
        )
        if start < times[0] - SAME_TIME or end > times[-1] + SAME_TIME:
            raise InputError(f"the driver has only {text(times[0])} to {text(times[-1])}", fix=fix)
        is_crossed = (times[1:] > start + SAME_TIME) & (times[:-1] < end - SAME_TIME)
        for gap in np.flatnonzero(_are_gaps(times) & is_crossed)[:1]:
            cause = f"the driver has a gap from {text(times[gap])} to {text(times[gap + 1])}"
            raise InputError(cause, fix=fix)


def _are_gaps(times: Floats) -> np.ndarray:
    steps = np.diff(times)
    whole = np.sort(steps[: max(len(steps) - 1, 1)])  # A run's last step is often cut short.
    return steps > LONGEST_GAP * whole[(len(whole) - 1) // 2 :][:1] + SAME_TIME


class Outside(NamedTuple):
    """The driver's air in balance, by column and level. A dry run has its virtual θ."""

    velocity: Floats
    theta: Floats
    pressure: Floats
    scalars: dict[str, Floats]


class DrivenColumns:
    """The start, the sides and the zone all take their air from this. It keeps four times."""

    def __init__(
        self, driving: Driving, background: Background, points: Floats, ground: Floats
    ) -> None:
        self._driving, self._background = driving, background
        self._places, self._z = driving.places(points, ground), background.height(points)
        self._kept: dict[float, Outside] = {}
        self._last: tuple[float, Outside] | None = None

    def at(self, time: float) -> Outside:
        if self._last and self._last[0] == time:
            return self._last[1]
        weights = self._driving.weights(time)
        kept = {t: self._kept.get(t) or self._balanced(t) for t in weights}
        self._kept = kept if len(kept) > 1 else dict(list((self._kept | kept).items())[-5:])
        shares, frames = list(weights.values()), list(kept.values())

        def mixed(parts: list[Floats]) -> Floats:
            return sum((s * part for s, part in zip(shares, parts, strict=True)), np.zeros(()))

        velocity, theta, pressure = (mixed([frame[n] for frame in frames]) for n in range(3))  # type: ignore[misc]
        scalars = {
            n: np.maximum(mixed([f.scalars[n] for f in frames]), 0.0) for n in frames[0].scalars
        }
        self._last = time, Outside(velocity, theta, pressure, scalars)
        return self._last[1]

    def _balanced(self, time: float) -> Outside:
        """The pressure is integrated up each column, and then shifted to the driver's mean."""
        base, z, gas = self._background, self._z, self._background.gas
        if not z.size:
            return Outside(np.zeros((3, *z.shape)), z, z, {})
        air = self._driving.driver.air(self._places, time)
        theta, given = (np.broadcast_to(part, z.shape) + 0.0 for part in (air.theta, air.pressure))
        scalars = {name: np.broadcast_to(part, z.shape) + 0.0 for name, part in air.scalars.items()}
        water, vapour = base.water.gas if base.water else MoistGas(gas.r, gas.cp), 0.0 * z
        if VAPOUR in scalars:
            saturated = saturated_vapour(water, theta * gas.exner(given), given)
            vapour = scalars[VAPOUR] = np.minimum(scalars[VAPOUR], saturated)
        weighed = density_theta(water, theta, vapour, vapour)
        lighter = base.g / gas.cp * (1 / base.density_theta(z) - 1 / weighed)
        rise = np.diff(z) * (lighter[:, 1:] + lighter[:, :-1]) / 2
        exner = base.exner(z) + np.cumsum(np.pad(rise, ((0, 0), (1, 0))), axis=1)
        depths = np.gradient(z, axis=1)
        for _ in range(3):
            pressure = REFERENCE_PRESSURE * exner ** (1 / gas.kappa)
            missing = (depths * (given - pressure)).sum(axis=1)
            exner += (missing / (depths * pressure / (gas.kappa * exner)).sum(axis=1))[:, None]
        pressure = REFERENCE_PRESSURE * exner ** (1 / gas.kappa)
        velocity = self._driving.velocity(air, self._places.points)
        return Outside(velocity, theta if base.water else weighed, pressure, scalars)
