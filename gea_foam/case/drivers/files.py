"""Weather files as a driver: across on their own levels, and then up to our heights."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.drivers.contents import ALOFT, GRAVITY, ON_GROUND, Contents
from gea_foam.case.drivers.grib import add_grib
from gea_foam.case.drivers.grids import Corners, area_text
from gea_foam.case.drivers.netcdf import Source, add_netcdf
from gea_foam.errors import InputError, Location
from gea_foam.physics.driver import Driver, DrivingAir, Places
from gea_foam.physics.driving_profiles import Between, following_ground, logarithmic
from gea_foam.physics.gas import Gas
from gea_foam.physics.land import LAPSE_RATE
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import (
    MELTING_POINT,
    MoistGas,
    ice_share,
    mixing_ratio,
    saturated_vapour,
    saturation_pressure,
    vapour_factor,
)
from gea_foam.physics.site import date_text

WATER = MoistGas(287.05, 1004.5)
SCALE = WATER.r / GRAVITY
"""The scale height for each kelvin, m."""
LEAST_HEIGHT = 15.0
"""m above its ground: a lower pressure level is dropped, in favour of the values at 2 and 10 m."""
SKIN_DEPTH = 300.0
"""m: the most over which the air at 2 m sets itself off from that above."""
SINKING = 500.0
"""m by which the highest level may sink under the lid, later in a run."""


def open_files(sources: Sequence[Source]) -> Contents:
    contents, gribs = Contents(), []
    for source in sources:
        where = Location(source) if isinstance(source, Path) else None
        try:
            head = b"CDF" if where is None else source.open("rb").read(1024)
            if head.startswith((b"CDF", b"\x89HDF")):
                add_netcdf(source, contents)
            elif b"GRIB" in head and not head.startswith(b"PK"):
                gribs.append(source)
            else:
                fix = "Unpack it first." if head.startswith((b"PK", b"\x1f\x8b", b"BZh")) else ""
                raise InputError("this is neither NetCDF nor GRIB", fix=fix)
        except InputError as error:
            raise InputError(error.cause, where, error.fix) from None
        except FileNotFoundError:
            raise InputError("there is no such weather file", where) from None
        except (OSError, ValueError, KeyError, RuntimeError) as error:
            raise InputError(
                f"this file cannot be read: {error}", where, "Was its download cut short?"
            ) from None
    if gribs:
        add_grib(gribs, contents)
    return contents


def open_complete(sources: Sequence[Source]) -> Contents:
    contents = open_files(sources)
    if lacks := contents.missing():
        fix = "Ask for that too, and give all the files. `geaFoam weather -describe FILE` tells."
        raise InputError(f"the weather files lack {', and '.join(lacks)}", fix=fix)
    if not contents.times:
        raise InputError("the weather files have the temperature and the wind at different times")
    return contents


class Soundings(NamedTuple):
    """By column and level, upwards. Levels under the ground repeat the lowest one above it."""

    height: Floats
    pressure: Floats
    temperature: Floats
    vapour: Floats
    wind: Floats
    """East and north."""
    ground: Floats | None


class WeatherFiles(Driver):
    def __init__(self, contents: Contents, start: datetime, gas: Gas) -> None:
        self.contents, self._start, self._gas = contents, start, gas
        times = [time for time in contents.times if not contents.missing(time)]
        if not times:
            raise InputError("the weather files have no time that has all the fields")
        self._times = np.array([(time - start).total_seconds() for time in times])

    def times(self) -> Floats:
        return self._times

    def air(self, places: Places, time: float) -> DrivingAir:
        given, z = self.soundings(places, time), places.altitude
        between = Between(given.height, z)
        if between.beyond.max() > SINKING:
            raise lid_error(z.max(), given.height[:, -1].min())
        # Between two levels T is linear in height, and ln p is then linear in ln T.
        (cold, warm), (low, high) = between.ends(given.temperature), between.ends(given.pressure)
        rise = np.where(np.abs(warm / cold - 1) > 1e-9, warm / cold - 1, 1e-9)
        pressure = low * (high / low) ** (np.log1p(between.share * rise) / np.log1p(rise))
        edge, vapour = between(given.temperature), between(given.vapour)
        humidity = vapour / saturated_vapour(WATER, edge, pressure)
        temperature = edge - LAPSE_RATE * np.minimum(between.beyond, 0.0)
        pressure *= np.exp(-2 * between.beyond / (SCALE * _virtual(edge + temperature, vapour)))
        if given.ground is not None and places.ground is not None:
            temperature, humidity = self._with_screen(places, time, given, temperature, humidity)
        vapour = humidity * saturated_vapour(WATER, temperature, pressure)
        east, north = self._wind(places, time, given)
        return DrivingAir(
            east, north, temperature / self._gas.exner(pressure), pressure, 0.0, {VAPOUR: vapour}
        )

    def surface(self, places: Places, time: float) -> tuple[Floats | None, Floats | None]:
        soil, skin, sea, ground = (
            self._field(name, places, time) for name in ("soil", "skin", "sst", "ground")
        )
        soil = skin if soil is None else soil if skin is None else np.where(soil > 0, soil, skin)
        if soil is not None and ground is not None and places.ground is not None:
            soil = soil - LAPSE_RATE * (places.ground - ground)
        return soil, None if sea is None else np.where(sea > 200, sea, np.nan)

    def soundings(self, places: Places, time: float) -> Soundings:
        levels, ground = self._levels(time), self._field("ground", places, time)
        lnsp = self._field("lnsp", places, time)
        surface = None if lnsp is None else np.exp(lnsp)
        temperature, height, pressure, q, humidity = (
            self._field(name, places, time, levels)
            for name in ("T", "height", "pressure", "q", "rh")
        )
        assert temperature is not None
        if pressure is None:
            pressure = (
                levels[0]
                + levels[1] * (0.0 if surface is None else surface[:, None])
                + 0 * temperature
            )
        if q is not None:
            vapour = np.maximum(q, 0.0) / (1 - q)
        elif humidity is not None:
            vapour = mixing_ratio(
                WATER, np.maximum(humidity, 0.0) * _mixed_saturation(temperature), pressure
            )
        else:
            vapour = (
                0 * pressure
                if height is None
                else _vapour_from_thickness(height, pressure, temperature)
            )
        if height is None:
            assert ground is not None and surface is not None
            height = _heights(pressure, _virtual(temperature, vapour), surface)
            height += ground[:, None]
        elif ground is None and surface is not None:
            ground = Between(-np.log(pressure), -np.log(surface)[:, None])(height)[:, 0]
        first = np.zeros((len(height), 1), int)
        if ground is not None and not levels[1].any():
            first += (height[:, :-1] < ground[:, None] + LEAST_HEIGHT).sum(axis=1, keepdims=True)
        kept = np.arange(len(height))[:, None], np.maximum(np.arange(height.shape[1]), first)
        wind = self._turned(("u", "v"), places, time, levels)
        assert wind is not None
        return Soundings(
            height[kept], pressure[kept], temperature[kept], vapour[kept], wind[:, *kept], ground
        )

    def _wind(self, places: Places, time: float, given: Soundings) -> Floats:
        z = following_ground(places.altitude, places.ground, given.ground)
        wind = np.array([*map(Between(given.height, z), given.wind)])
        if given.ground is None:
            return wind
        # Under the lowest level it falls as a logarithm, through the wind at 10 m.
        lowest, at = (
            logarithmic(given.height[:, :1] - given.ground[:, None]),
            logarithmic(z - given.ground[:, None]),
        )
        mast, mark = (
            self._turned(("u10", "v10"), places, time),
            np.minimum(logarithmic(np.array(10.0)), 0.9 * lowest),
        )
        first = given.wind[..., :1]
        mast = first * mark / lowest if mast is None else mast[..., None]
        near = np.where(
            at < mark, mast * at / mark, mast + (first - mast) * (at - mark) / (lowest - mark)
        )
        if places.ground is None:  # The air under its ground is only asked for as a background.
            near = np.where(at < mark, mast, near)
        return np.where(at < lowest, near, wind)

    def _with_screen(
        self, places: Places, time: float, given: Soundings, temperature: Floats, humidity: Floats
    ) -> tuple[Floats, Floats]:
        """What sets the air at 2 m off from that above follows our ground. The rest stays level."""
        screen, dew = (self._field(name, places, time) for name in ("T2", "Td2"))
        if screen is None or given.ground is None or places.ground is None:
            return temperature, humidity
        gap = np.maximum(given.height[:, 0] - given.ground, 3.0)
        share = 1 - (places.altitude - places.ground[:, None] - 2) / (
            np.minimum(gap, SKIN_DEPTH)[:, None] - 2
        )
        share, free = np.clip(share, 0.0, 1.0), given.temperature[:, 0] + LAPSE_RATE * (gap - 2)
        # A night's cold lies low: Stull (1988), An Introduction to Boundary Layer Meteorology, 12.
        share = np.where((screen < free)[:, None], share**3, share)
        if dew is not None:
            humidity = humidity + share * (
                (saturation_pressure(dew) / saturation_pressure(screen))[:, None] - humidity
            )
        return temperature + share * (screen - free)[:, None], humidity

    def _date(self, time: float) -> datetime:
        return self._start + timedelta(seconds=round(time))

    def _levels(self, time: float) -> Floats:
        """Those that the temperature, the wind and any heights all have, upwards."""
        records = (self.contents.find(name, self._date(time)) for name in ("T", "u", "v", "height"))
        each = [set(map(tuple, r.levels.T)) for r in records if r and r.levels is not None]
        if len(levels := sorted(set.intersection(*each), key=lambda ab: -ab[0] - 1e5 * ab[1])) < 3:
            raise InputError(
                f"the weather files have only {len(levels)} level(s) with all the fields"
            )
        return np.array(levels).T

    def _field(
        self, name: str, places: Places, time: float, levels: Floats | None = None
    ) -> Floats | None:
        if (record := self.contents.find(name, self._date(time))) is None:
            return None
        assert places.longitude is not None and places.latitude is not None
        grid, (row, column) = record.grid, record.grid.locate(places.longitude, places.latitude)
        if not grid.covers(row, column):
            fix = (
                f"Ask for at least {area_text(places.longitude, places.latitude)}, and a step more."
            )
            raise InputError(f"the weather files do not cover the mesh: they have {grid}", fix=fix)
        corners = Corners(row, column, grid.shape, grid.wraps)
        values = corners(record.read(corners.rows, corners.columns))
        if levels is not None and record.levels is not None:
            own, wanted = (each[0] + 1e5 * each[1] for each in (record.levels, levels))
            order, shape = np.argsort(own), (len(values), 1)
            values = values[:, order]
            values = (
                values[:, np.searchsorted(own[order], wanted)]
                if set(wanted) <= set(own)
                else (Between(np.tile(own[order], shape), np.tile(wanted, shape))(values))
            )
        if name not in ("soil", "skin", "sst") and np.isnan(values).any():
            cause = f"{(ALOFT | ON_GROUND)[name]} is missing over the mesh"
            cause += f" at {date_text(self._date(time))}"
            raise InputError(f"in the weather files, {cause}", fix="Ask for a wider area.")
        return values

    def _turned(
        self, names: tuple[str, str], places: Places, time: float, levels: Floats | None = None
    ) -> Floats | None:
        """A wind, towards true east and north."""
        (u, v), record = (
            (self._field(n, places, time, levels) for n in names),
            self.contents.find(names[0], self._date(time)),
        )
        if (
            u is None
            or v is None
            or record is None
            or places.longitude is None
            or places.latitude is None
        ):
            return None
        angle = record.grid.turn(places.longitude, places.latitude) * record.follows_grid
        wind = ((u + 1j * v).T * np.exp(1j * angle)).T
        return np.array([wind.real, wind.imag])


def lid_error(lid: float, highest: float) -> InputError:
    cause = f"the lid, at {lid:.0f} m, is over the weather's highest level, at {highest:.0f} m"
    return InputError(cause, fix="Lower the lid, or ask for more levels.")


def _virtual(temperature: Floats, vapour: Floats) -> Floats:
    return temperature * vapour_factor(WATER, vapour) / (1 + vapour)


def _mixed_saturation(temperature: Floats) -> Floats:
    """A file's relative humidity is over water above 0 °C, and over ice below −23 °C."""
    liquid = np.clip(1 + (temperature - MELTING_POINT) / 23, 0.0, 1.0) ** 2
    return saturation_pressure(temperature) * (
        liquid + (1 - liquid) * ice_share(WATER, temperature)
    )


def _thickness(pressure: Floats, temperature: Floats) -> Floats:
    """The hypsometric equation, from the first level."""
    layers = -SCALE * np.diff(np.log(pressure)) * (temperature[:, 1:] + temperature[:, :-1]) / 2
    return np.cumsum(np.pad(layers, ((0, 0), (1, 0))), axis=1)


def _heights(pressure: Floats, virtual: Floats, surface: Floats) -> Floats:
    """Above the ground. They count from the lowest level that is above it."""
    first = (pressure[:, :-1] > surface[:, None]).sum(axis=1)
    at, heights = (np.arange(len(surface)), first), _thickness(pressure, virtual)
    lowest = SCALE * virtual[at] * np.log(surface / pressure[at])
    lowest *= 1 + LAPSE_RATE * lowest / (2 * virtual[at])
    return heights + (lowest - heights[at])[:, None]


def _vapour_from_thickness(height: Floats, pressure: Floats, temperature: Floats) -> Floats:
    """The profile, falling as p², that best explains how much thicker the layers are than dry air.

    Layer by layer, the 16 bits of a packed file would leave an error of a kelvin.
    """
    shape, low = (pressure / 1e5) ** 2, pressure[0] >= 3e4
    excess, model = (
        (a - a[:, low].mean(axis=1, keepdims=True))[:, low]
        for a in (
            height - _thickness(pressure, temperature),
            _thickness(pressure, temperature * shape),
        )
    )
    lightness = np.maximum(
        (excess * model).sum(axis=1) / ((model * model).sum(axis=1) + 1e-30), 0.0
    )
    vapour = lightness[:, None] * shape / (WATER.r_vapour / WATER.r - 1)
    return np.minimum(vapour, 0.95 * saturated_vapour(WATER, temperature, pressure))
