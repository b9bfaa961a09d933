"""A case's date and its place on the Earth, and where the sun stands there."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.mesh.georeference import WGS84, Georeference

YEARS = 1800, 2200
_NOON_OF_2000 = datetime(2000, 1, 1, 12)


def parse_date(text: str) -> datetime:
    """In UTC, which it is taken to be in unless it names an offset."""
    fix = 'Write year-month-day and the time in UTC, as "2020-01-28T06:00", or add an offset.'
    try:
        date = datetime.fromisoformat(text.strip())
    except ValueError as error:
        why = "" if "isoformat" in str(error) else f" ({error})"
        raise InputError(f"'{text}' is no date{why}", fix=fix) from None
    if not YEARS[0] <= date.year <= YEARS[1]:
        raise InputError(f"the year {date.year} is not from {YEARS[0]} to {YEARS[1]}", fix=fix)
    return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date


def date_text(date: datetime) -> str:
    date += timedelta(microseconds=500_000)
    return f"{date:%Y-%m-%d %H:%M}{f':{date:%S}' if date.second else ''} UTC"


@dataclass(frozen=True)
class Site:
    date: datetime | None = None
    """Of the time 0, in UTC."""
    centre: tuple[float, float] | None = None
    """The longitude and the latitude, in degrees."""
    place: Georeference | None = None
    """If the mesh spreads over the Earth. Otherwise all of it is at the `centre`."""

    def date_at(self, time: float) -> datetime:
        assert self.date
        return self.date + timedelta(seconds=time)

    def degrees(self, points: Floats) -> Floats:
        """The longitudes and the latitudes, as two rows."""
        if self.place:
            return self.place.to_map(points, WGS84).T
        return np.tile(np.array(self.centre, float), (len(points), 1)).T

    def compass(self, points: Floats, axes: Floats) -> tuple[Floats, Floats]:
        """True east and north at each point. The first two `axes` are those at the origin."""
        if not self.place:
            return np.tile(axes[0], (len(points), 1)), np.tile(axes[1], (len(points), 1))
        degrees, step = self.degrees(points).T, np.array([0.0, 1e-4])
        north = self.place.from_map(degrees + step, WGS84) - self.place.from_map(degrees, WGS84)
        north /= np.linalg.norm(north, axis=1, keepdims=True)
        return np.cross(north, self.place.up), north


def sun_position(date: datetime, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, float]:
    """The unit vector to the sun, as rows east, north and up; and its distance in AU.

    The short formulae of The Astronomical Almanac, section C, without refraction.
    """
    days = (date - _NOON_OF_2000) / timedelta(days=1)
    anomaly, tilt = np.radians([357.528 + 0.9856003 * days, 23.439 - 4e-7 * days])
    ecliptic = 280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    x, across = np.cos(np.radians(ecliptic)), np.sin(np.radians(ecliptic))
    y, polar = np.cos(tilt) * across, np.sin(tilt) * across
    sidereal = np.radians(np.add(longitude, 280.46061837 + 360.98564736629 * days))
    east = y * np.cos(sidereal) - x * np.sin(sidereal)
    outward = x * np.cos(sidereal) + y * np.sin(sidereal)
    sin, cos = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return np.array([east, cos * polar - sin * outward, sin * polar + cos * outward]), distance
