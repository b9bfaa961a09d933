"""Weather files, real and made up."""

import json
from pathlib import Path

import numpy as np
import pytest

from gea_foam import InputError, Model
from gea_foam.case.drivers.files import WeatherFiles, open_files
from gea_foam.physics.driver import Driving, Places, Relaxation
from gea_foam.physics.gas import Gas
from gea_foam.physics.site import Site, parse_date
from gea_foam.validation.exact_weather import FLOWS, write_packed
from tests.support.outside import SHARED, needs_shared

pytest.importorskip("xarray")
REAL, JET = SHARED / "data/weather", FLOWS["jet"]
EXPECTED = json.loads((REAL / "expected.json").read_text()) if SHARED.is_dir() else {"about": 0}


def air_at(sources, longitude, latitude, altitude, date):
    driver = WeatherFiles(open_files(sources), parse_date(date), Gas(287.0, 1004.5))
    place = Places(
        np.zeros((1, 1, 3)),
        np.array([[altitude]], float),
        None,
        *np.array([[longitude], [latitude]]),
    )
    total = 0
    for time, weight in (
        Driving(driver, Site(), np.eye(3), 0, Relaxation(), None).weights(0).items()
    ):
        air = driver.air(place, time)
        total += weight * np.ravel([*air[:4], air.scalars["qv"]])
    return dict(zip(("u", "v", "theta", "p", "qv"), total, strict=True))


@needs_shared
@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"about"}))
def test_a_real_file_gives_the_values_that_other_programs_read(name):
    for row in EXPECTED[name]:
        ours = air_at([REAL / name], *(row[key] for key in ("lon", "lat", "altitude", "time")))
        for key, tolerance in row["tolerance"].items():
            assert ours[key] == pytest.approx(row[key], abs=tolerance), key


@needs_shared
def test_both_layouts_of_one_day_give_the_same_start():
    old, new = (
        Model(
            x=(-30e3, 30e3, 6),
            y=(-30e3, 30e3, 6),
            z=(0, 12e3, 24, 3),
            site={"longitude": -8.5, "latitude": 39.5},
            driver={"files": REAL / f"era5_portugal_{layout}.nc", "start": "2023-10-13T14:00"},
        )
        for layout in ("old", "new")
    )
    for name in "U", "theta":
        np.testing.assert_allclose(old.field(name), new.field(name), rtol=0, atol=0.05)


@pytest.fixture(scope="module")
def jet():
    return JET.dataset(3, reach=1)


def as_grib(weather, path, edition):
    codes = pytest.importorskip("eccodes")
    grid = {"Ni": weather.longitude.size, "Nj": weather.latitude.size}
    for axis, letter in ("longitude", "i"), ("latitude", "j"):
        first, last = weather[axis].values[[0, -1]] % 360
        grid |= {f"{axis}OfFirstGridPointInDegrees": first, f"{axis}OfLastGridPointInDegrees": last}
        grid[f"{letter}DirectionIncrementInDegrees"] = 0.25
    with path.open("wb") as file:
        for name in "ztuvq":
            for hour, level in np.ndindex(weather[name].shape[:2]):
                message = codes.codes_grib_new_from_samples(f"regular_ll_pl_grib{edition}")
                keys = {"dataDate": 20221105, "dataTime": 1800, "step": 2 + hour, "shortName": name}
                keys |= {"level": int(weather.pressure_level[level]), "bitsPerValue": 24}
                for key, value in (grid | keys).items():
                    codes.codes_set(message, key, value)
                codes.codes_set_values(
                    message, weather[name].values[hour, level].ravel().astype(float)
                )
                codes.codes_write(message, file)
                codes.codes_release(message)


def in_other_units(weather, path):
    other = weather.sortby("latitude").rename(
        t="ta", z="zg", pressure_level="plev", longitude="lon"
    )
    other = other.assign_coords(
        lon=other.lon % 360, plev=("plev", 100 * other.plev.values, {"units": "Pa"})
    )
    other["ta"], other["zg"] = (
        (other.ta - 273.15).assign_attrs(units="degC"),
        (other.zg / 9.80665).assign_attrs(units="m"),
    )
    other.to_netcdf(path)


WRITERS = {
    "new": lambda weather, path: weather.to_netcdf(path),
    "packed": write_packed,
    "units": in_other_units,
    "grib1": lambda weather, path: as_grib(weather, path, 1),
    "grib2": lambda weather, path: as_grib(weather, path, 2),
}


@pytest.mark.parametrize("layout", WRITERS)
def test_each_layout_gives_the_exact_air_between_its_points_levels_and_times(jet, tmp_path, layout):
    WRITERS[layout](jet, tmp_path / "file")
    ours = air_at(
        [tmp_path / "file"], JET.origin[0], JET.origin[1] + 0.1, 3333, "2022-11-05T22:20+01:00"
    )
    wind, theta, pressure = JET.air(np.array(11141j), np.array(3333.0), 4800)
    assert ours["u"] + 1j * ours["v"] == pytest.approx(wind, abs=0.05)
    assert ours["theta"] == pytest.approx(theta, abs=0.05)
    assert ours["p"] == pytest.approx(pressure, abs=4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.drop_vars("v"), "lack the northward wind"),
        (lambda file: file.drop_vars("z"), "lack the geopotential"),
        (
            lambda file: file.sel(longitude=slice(-0.5, 5)),
            r"(?s)do not cover.*Ask for at least -0.86°",
        ),
        (
            lambda file: file.sel(pressure_level=slice(1000, 600)),
            "over the weather's highest level",
        ),
        (lambda file: file.isel(valid_time=[0, 1]), r"(?s)has only.*21:00 UTC.*must cover.*22:00"),
        (lambda file: file.where(file.latitude != 60), "is missing over the mesh"),
        (lambda file: file.expand_dims(number=3), "3 values of 'number'"),
    ],
)
def test_a_file_that_lacks_something_is_refused_before_the_first_step(jet, change, message):
    steps = []
    with pytest.raises(InputError, match=message):
        site = {"longitude": JET.origin[0], "latitude": JET.origin[1]}
        box = {"x": (-2e4, 2e4, 4), "y": (-2e4, 2e4, 4), "z": (0, 8000, 4)}
        Model(**box, site=site, driver=change(jet)).run(7200, callback=steps.append)
    assert not steps


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (b"<html>", "neither NetCDF nor GRIB"),
        (b"PK\x03\x04", "Unpack"),
        (b"\x89HDF\r\n", "cut short"),
        (b"GRIB\0\0\0\2", "cut short"),
    ],
)
def test_a_failed_download_is_named(tmp_path, start, message):
    (path := Path(tmp_path, "era5.nc")).write_bytes(start + bytes(range(40)))
    with pytest.raises(InputError, match=rf"(?s)era5.nc.*{message}"):
        open_files([path])
