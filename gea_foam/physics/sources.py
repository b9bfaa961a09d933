"""The plain kind of source term, and those for damping, rotation and a tracer's release."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.foamfile.schema import Vector, keyword, non_negative, positive
from gea_foam.physics.flow import Flow, in_cells
from gea_foam.physics.process import SOURCES, Process, SourceTerm, Terms
from gea_foam.physics.profile import Profile
from gea_foam.physics.site import Site

EARTH_ROTATION = 7.292115e-5
"""The Earth's angular velocity in WGS 84, rad/s."""


class Source(SourceTerm):
    """A source term without state, whose rates are explicit. `Process` can do more.

    Override what applies. Each method returns a value for every cell of `flow`, or None.
    """

    def acceleration(self, flow: Flow) -> Floats | None:
        """m/s², shape (cells, 3)."""
        return None

    def heating(self, flow: Flow) -> Floats | None:
        """The rate of change of θ, K/s."""
        return None

    def emission(self, flow: Flow, tracer: str) -> Floats | None:
        """The rate of change of a tracer's mixing ratio, 1/s."""
        return None


@dataclass(frozen=True)
class _Layer(SourceTerm):
    direction: Vector = keyword(doc="The direction in which the layer gets stronger.")
    start: float = keyword(
        doc="Where along `direction` the rate begins to rise from 0, m.", unit="m"
    )
    end: float = keyword(doc="Where it has risen, as sin², to `rate`, m.", unit="m")
    rate: float = keyword(doc="1/s", check=non_negative, unit="1/s")

    def __post_init__(self) -> None:
        if not any(self.direction):
            raise InputError("direction is zero", fix="For a layer at the top of z: (0 0 1).")
        if self.end <= self.start:
            raise InputError(
                f"end ({self.end:g}) must be greater than start ({self.start:g})",
                fix="Both count along direction: with (-1 0 0), start 40000 is x = -40000.",
            )

    def rates(self, points: Floats) -> Floats:
        along = points @ np.array(self.direction) / np.linalg.norm(self.direction)
        depth = np.clip((along - self.start) / (self.end - self.start), 0, 1)
        return self.rate * np.sin(np.pi / 2 * depth) ** 2


@SOURCES.register("rayleighDamping")
@dataclass(frozen=True)
class RayleighDamping(_Layer):
    """A sponge layer that pulls U and θ to the background. Overlapping layers add."""

    def damping(self, points: Floats) -> Floats:
        return self.rates(points)


@SOURCES.register("verticalDamping")
@dataclass(frozen=True)
class VerticalDamping(_Layer):
    """A layer under the top that damps w alone, and leaves the horizontal wind and θ free."""

    def vertical_damping(self, points: Floats) -> Floats:
        return self.rates(points)


@SOURCES.register("coriolis")
@dataclass(frozen=True)
class Coriolis(Process):
    """The Coriolis force on an f-plane, and the pressure gradient of a geostrophic wind."""

    three_dimensional = True

    f: float | None = keyword(doc="The Coriolis parameter, 1/s.", default=None, unit="1/s")
    latitude: float | None = keyword(
        doc="In place of `f`, degrees north. Default: the case's own.", default=None, unit="deg"
    )
    geostrophic_wind: Profile | None = keyword(
        "geostrophicWind", "m/s; left out, the background wind at each height.", None, unit="m/s"
    )

    def __post_init__(self) -> None:
        if self.f is not None and self.latitude is not None:
            raise InputError("give one of f and latitude", fix="For example: f 1e-4;")
        if self.latitude is not None and abs(self.latitude) > 90:
            raise InputError(f"latitude is {self.latitude:g}", fix="Give -90 to 90 degrees.")
        if self.geostrophic_wind:
            self.geostrophic_wind.require("geostrophicWind", is_vector=True)

    @property
    def parameter(self) -> float:
        return self.f or 2 * EARTH_ROTATION * float(np.sin(np.radians(self.latitude or 0.0)))

    def tendencies(self, flow: Flow, terms: Terms) -> None:
        given = self.geostrophic_wind
        balanced = in_cells(flow, given) if given else flow.background_wind
        turn = np.cross(np.eye(3), self.parameter * flow.up)
        terms.add("U", "coriolis", (flow.velocity - balanced) @ turn)

    def fastest_rate(self, flow: Flow) -> float:
        return abs(self.parameter)


class CoriolisAtSite(Coriolis):
    """Its latitude was left to the case's own."""


@dataclass(frozen=True)
class WholeWindCoriolis(Coriolis):
    """Under a driver, whose pressure has the large-scale gradient."""

    site: Site | None = None
    """If f follows the latitude."""

    def tendencies(self, flow: Flow, terms: Terms) -> None:
        turned = flow.velocity @ np.cross(np.eye(3), flow.up)
        terms.add(
            "U", "coriolis", turned * (flow.once(self._local) if self.site else self.parameter)
        )

    def _local(self, flow: Flow) -> Floats:
        assert self.site
        return 2 * EARTH_ROTATION * np.sin(np.radians(self.site.degrees(flow.centres)[1]))[:, None]


@SOURCES.register("tracerSource")
@dataclass(frozen=True)
class TracerSource(Process):
    """Releases a tracer evenly into the cells whose centres lie in a sphere (in 2D, a circle)."""

    tracer: str = keyword(doc="The tracer's name.")
    centre: Vector = keyword(doc="m", unit="m")
    radius: float = keyword(doc="m", check=positive, unit="m")
    rate: float = keyword(
        doc="kg/s, into the mesh as thick as it is.", check=non_negative, unit="kg/s"
    )
    start: float = keyword("timeStart", "When the release begins, s.", default=-np.inf, unit="s")
    end: float = keyword("timeEnd", "When it ends, s.", default=np.inf, unit="s")

    def __post_init__(self) -> None:
        if self.end <= self.start:
            raise InputError(f"timeEnd ({self.end:g}) must be after timeStart ({self.start:g})")

    def tracers_needed(self) -> tuple[str, ...]:
        return (self.tracer,)

    def tendencies(self, flow: Flow, terms: Terms) -> None:
        per_volume = flow.once(self._per_volume)
        active = max(min(flow.end, self.end) - max(flow.start, self.start), 0.0)
        terms.add(self.tracer, "release", per_volume * (self.rate * active / flow.dt) / flow.rho)

    def _per_volume(self, flow: Flow) -> Floats:
        inside = flow.sphere(self.centre, self.radius)
        if (volume := flow.sum(flow.volumes[inside])) == 0:
            raise InputError(
                f"no cell's centre lies within {self.radius:g} m of {self.centre}, where "
                f"fvOptions releases '{self.tracer}'",
                fix="Move the centre into the mesh, or make the radius larger.",
            )
        return inside / volume


@SOURCES.register("movingFrame")
@dataclass(frozen=True)
class MovingFrame(SourceTerm):
    """The mesh slides over level ground, to follow a storm. U stays the wind over the ground."""

    velocity: Vector = keyword(doc="Horizontal, m/s.", unit="m/s")


def frame_velocity(sources: Iterable[SourceTerm]) -> Floats:
    frames = [each.velocity for each in sources if isinstance(each, MovingFrame)]
    return np.array([(0.0, 0.0, 0.0), *frames]).sum(axis=0)


def coriolis_parameter(sources: Iterable[SourceTerm]) -> float:
    return sum(each.parameter for each in sources if isinstance(each, Coriolis))
