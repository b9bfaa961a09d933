"""Weather whose future is known exactly, and files of it in ERA5's layouts.

On an f-plane over level ground without friction, a steady flow in hydrostatic and geostrophic (or
gradient-wind) balance stays a solution while it is carried round an inertial circle. Each flow is
given by its Exner pressure, from which θ and the wind follow.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import import_extra

R, CP, G, P0, ROTATION = 287.0, 1004.5, 9.80665, 1e5, 7.292115e-5
LIGHTNESS = 0.608
"""Of vapour against dry air."""
THETA, N = 283.0, 0.011
LEVELS = np.r_[1000:700:-25, 700:100:-50].astype(float)
"""hPa"""
START = np.datetime64("2022-11-05T20:00", "ns")


@dataclass(frozen=True)
class Weather:
    shape: Literal["jet", "wave", "low"]
    winds: tuple[float, float]
    """The strongest at the ground, and far aloft, m/s."""
    size: float
    start: complex = 0j
    drift: complex = 0j
    """The first place and velocity of the whole pattern, as x + iy."""
    origin: tuple[float, float] = (-0.5, 60.0)
    humidity: float = 0.0
    """Specific, at 1000 hPa."""

    @property
    def f(self) -> float:
        return float(2 * ROTATION * np.sin(np.radians(self.origin[1])))

    def air(self, place: np.ndarray, z: Floats, time: Any) -> tuple[np.ndarray, Floats, Floats]:
        """The wind as u + iv, the virtual θ, and the pressure."""
        turned = np.exp(-1j * self.f * time)
        at = place - self.start - 1j * self.drift * (turned - 1) / self.f
        exner = self._exner(at, z)
        theta = G / CP / (self._exner(at, z - 0.5) - self._exner(at, z + 0.5))
        east, north = (
            (self._exner(at + step, z) - self._exner(at - step, z)) / 20 for step in (10, 10j)
        )
        force = CP * theta * (east + 1j * north)
        balance = self.f / 2 + np.sqrt(
            self.f**2 / 4 + (self.shape == "low") * np.abs(force) / (np.abs(at) + 1e-9)
        )
        return 1j * force / balance + self.drift * turned, theta, P0 * exner ** (CP / R)

    def vapour(self, pressure: Floats) -> Floats:
        """The specific humidity. It is constant along the wind, as the pressure is."""
        return self.humidity * (pressure / P0) ** 4

    def _exner(self, at: np.ndarray, z: Floats) -> Floats:
        wind = self.winds[0] + (self.winds[1] - self.winds[0]) * np.tanh(z / 8000)
        across = (at * np.exp(-0.6j)).imag / self.size
        pattern = {
            "jet": lambda: np.tanh(across),
            "wave": lambda: np.sin(across),
            "low": lambda: (
                np.exp(0.5 - np.abs(at / self.size) ** 2 / 2) * (1 + wind / (self.f * self.size))
            ),
        }[self.shape]()
        growth = np.exp(N**2 * z / G)
        resting = 1.002 + G**2 / (CP * THETA * N**2) * (1 / growth - 1)
        return resting - self.f * self.size * wind * pattern / (CP * THETA * growth)

    def dataset(self, hours: int, reach: float = 3.0, hollow: float = 0.0) -> Any:
        """Hourly, to `reach` degrees of latitude. Within `hollow` metres nothing changes."""
        from pyproj import Proj

        north = self.origin[1] + np.arange(reach, -reach - 0.1, -0.25)
        wide = np.ceil(4 * reach / np.cos(np.radians(self.origin[1]))) / 4
        east = self.origin[0] + np.arange(-wide, wide + 0.1, 0.25)
        project = Proj(proj="aeqd", lon_0=self.origin[0], lat_0=self.origin[1], ellps="WGS84")
        place, beyond = (
            np.dot(np.stack(project(*np.meshgrid(east, north + step)), -1), [1, 1j])
            for step in (0, 1e-4)
        )
        is_rim = np.maximum(np.abs(place.real), np.abs(place.imag)) >= hollow
        time, pressure = (
            3600.0 * np.arange(hours + 1)[:, None, None, None],
            100 * LEVELS[:, None, None],
        )
        z = 7500 * np.log(P0 / pressure) + 0 * time * is_rim
        for _ in range(5):
            wind, theta, found = self.air(place, z, time * is_rim)
            virtual = theta * (pressure / P0) ** (R / CP)
            z = z + R * virtual / G * np.log(found / pressure)
        wind, q = (
            wind * 1j * np.abs(beyond - place) / (beyond - place),
            self.vapour(pressure) + 0 * z,
        )
        fields = {
            "z": G * z,
            "t": virtual / (1 + LIGHTNESS * q),
            "u": wind.real,
            "v": wind.imag,
            "q": q,
        }
        axes = {
            "valid_time": (START + time.ravel().astype("m8[s]"), {}),
            "pressure_level": (LEVELS, {"units": "hPa"}),
            "latitude": (north, {"units": "degrees_north"}),
            "longitude": (east, {"units": "degrees_east"}),
        }
        return import_extra("xarray").Dataset(
            {name: (tuple(axes), values.astype("f4")) for name, values in fields.items()},
            {name: (name, *axis) for name, axis in axes.items()},
        )


def write_packed(weather: Any, path: Path) -> None:
    """As ERA5 was until 2024: other names, levels from the top down, and 16 bits."""
    old = weather.rename(valid_time="time", pressure_level="level").sortby("level")
    old["level"].attrs["units"] = "millibars"
    packing = {
        name: {
            "dtype": "i2",
            "_FillValue": -32767,
            "add_offset": float(field.max() + field.min()) / 2,
            "scale_factor": float(field.max() - field.min()) / 65000 or 1.0,
        }
        for name, field in old.data_vars.items()
    }
    old.to_netcdf(path, format="NETCDF3_64BIT", encoding=packing)


FLOWS = {
    "jet": Weather("jet", (25.0, 50.0), 400e3),
    "low": Weather("low", (12.0, 3.0), 100e3, -230e3 - 60e3j, 5 + 15j),
    "wave": Weather("wave", (2.5, 6.0), 64e3, 0j, -7 + 9j),
}
