"""The sun, the two-stream solver and its tables, and slopes and shadows."""

import hashlib
import threading
from datetime import datetime, timedelta
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import platformdirs
import pytest

from gea_foam import InputError, Model
from gea_foam.physics.radiation import downloads, two_stream
from gea_foam.physics.radiation.ecckd import EcCkd
from gea_foam.physics.site import sun_position
from tests.support.outside import SHARED, needs_shared

TABLES, EPOCH = SHARED / "data/radiation", datetime(1970, 1, 1)
CLEAR = {"radiationModel": "clearSky", "relativeHumidity": 0.4, "albedo": 0.0}


def reference(name):
    return dict(np.load(SHARED / f"reference/physics/{name}.npz"))


def solved(*layers):
    return two_stream.solve(
        EcCkd(tables=str(TABLES)).ready(Path()).optics, two_stream.Layers(*layers)
    )


@needs_shared
def test_the_sun_stands_where_nrels_algorithm_has_it():
    given = reference("sunPosition")
    zenith, azimuth = np.radians([given["zenith"], given["azimuth"]])
    right = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
    for n, seconds in enumerate(given["unixTime"].tolist()):
        place = given["longitude"][n], given["latitude"][n]
        towards, distance = sun_position(EPOCH + timedelta(seconds=seconds), *place)
        assert np.degrees(np.linalg.norm(towards - np.array(right)[:, n])) < 0.02
        assert distance == pytest.approx(given["distance"][n], abs=2e-4)


def test_at_the_solstice_the_sun_rises_in_the_north_east_and_passes_over_the_tropic():
    assert sun_position(datetime(2021, 6, 21, 10, 2), 30.0, 23.44)[0][2] > np.cos(np.radians(0.2))
    east, north, up = sun_position(datetime(2021, 6, 21, 4), 0.0, 50.0)[0]
    assert east > 0.7 and north > 0.5 and abs(up) < 0.03


@needs_shared
@pytest.mark.parametrize("sun", range(5))
def test_clear_fluxes_agree_with_line_by_line_ones(sun):
    given = reference("radiationClear")
    p, t = given["pFace"], given["TFace"]
    mean, none = ((p * t)[:, 1:] + (p * t)[:, :-1]) / (p[:, 1:] + p[:, :-1]), 0 * given["h2o"]
    ground = np.column_stack(np.broadcast_arrays(t[:, 0], 1, 0.15, given["mu0"][sun]))
    ours = solved(p, t, mean, given["h2o"], given["o3"], none, none, ground)
    for up, down, right_up, right_down in (
        (ours.longwave_up, ours.longwave_down, given["longwaveUp"], given["longwaveDown"]),
        (
            *(1361 * part for part in ours[2:4]),
            given["shortwaveUp"][:, sun],
            given["shortwaveDown"][:, sun],
        ),
    ):
        assert np.sqrt(np.mean((up - right_up)[:, -1] ** 2)) < 1
        assert np.sqrt(np.mean((down - right_down)[:, 0] ** 2)) < 1
        heating = np.diff(up - down - right_up + right_down) / np.diff(p) * 9.81 / 1004 * 86400
        assert np.average(heating**2, weights=-np.diff(p) * (p[:, 1:] > 1e4)) ** 0.5 < 0.15


@needs_shared
def test_cloudy_fluxes_agree_with_another_solvers():
    given = reference("radiationCloudy")
    air = (np.tile(given[name], (4, 1)) for name in ("pFace", "TFace", "T", "h2o", "o3"))
    ours = solved(
        *air, given["liquidPath"], given["icePath"], np.tile([292.5, 1, 0.07, 0.5], (4, 1))
    )
    for n, name in enumerate(("longwaveUp", "longwaveDown", "shortwaveUp", "shortwaveDown")):
        fluxes, end = ours[n] * (1361 if n > 1 else 1), n % 2 - 1
        np.testing.assert_allclose(fluxes[:, end], given[f"ecckd_{name}"][:, end], atol=3)


@needs_shared
def test_a_clear_winter_noon_in_colorado():
    given = reference("clearWinterDay")
    noon = np.nanargmin(given["zenith"])
    theta = given["T"][noon] * (1e5 / given["p"][noon]) ** (2 / 7)
    column = Model(
        x=(0, 1e4, 1),
        z=(0, 9000, 30, 10),
        sides="periodic",
        background={"theta": theta, "N": 0.013},
        files={"constant/pRef": {"value": float(given["p"][noon])}},
        site={"date": "2016-01-01T19:05", "longitude": -105.92, "latitude": 37.7},
        radiation=CLEAR | {"radiationModel": "ecCKD", "tables": TABLES, "albedo": 0.18},
    )
    column.step()
    assert column.field("shortwaveDown")[0] == pytest.approx(580, abs=20)
    assert column.field("longwaveDown")[0] == pytest.approx(183, abs=20)


def sunshine(terrain, date, **options):
    model = Model(
        x=(0, 8000, 16),
        z=(0, 6000, 6),
        terrain=terrain,
        background={"N": 0.01},
        site={"date": date, "longitude": 0, "latitude": 0},
        radiation=CLEAR | options,
        dt=1,
    )
    model.step()
    return model.field("shortwaveDown")[:16]


def test_a_plane_gets_the_beam_at_its_own_angle():
    """At the equinox, on the equator, the morning sun stands due east and 45° high."""
    date = "2021-03-20T09:05"
    east, level, west = (
        sunshine(lambda x, s=s: 2000 + s * (x - 4000), date)[8] for s in (-0.3, 0, 0.3)
    )
    assert (east - west) / level == pytest.approx(2 * np.sin(np.arctan(0.3)), rel=0.1)
    assert (east - west) / level < 2 * np.sin(np.arctan(0.3))  # The sky's own light has no side.


def test_a_ridge_shades_the_ground_as_far_as_the_sun_is_low():
    def ridge(x):
        return 1000 * np.maximum(1 - np.abs(x - 6500) / 1000, 0)

    shaded, open_ground = (sunshine(ridge, "2021-03-20T07:05", shadows=s) for s in (True, False))
    # The sun is 15° high, so the shadow ends 3730 m west of the crest.
    assert np.flatnonzero(shaded < 0.5 * open_ground)[0] in (5, 6)
    np.testing.assert_array_equal(shaded[:5], open_ground[:5])


@pytest.fixture
def server(tmp_path, monkeypatch):
    (served := tmp_path / "served").mkdir()
    (served / "table.nc").write_bytes(b"optics")
    host = ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=served)
    )
    threading.Thread(target=host.serve_forever, daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv(downloads.VARIABLE, raising=False)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.setattr(downloads, "ADDRESS", f"http://127.0.0.1:{host.server_port}/")
    monkeypatch.setattr(downloads, "CHECKSUMS", {"table.nc": hashlib.sha256(b"optics").hexdigest()})
    yield served / "table.nc"
    host.shutdown()
    host.server_close()


def test_tables_are_downloaded_once(server):
    (path,) = downloads.find_tables()
    server.unlink()
    assert downloads.find_tables() == [path] and path.read_bytes() == b"optics"


def test_a_damaged_download_is_refused_and_not_kept(server, tmp_path):
    server.write_bytes(b"opt")
    with pytest.raises(InputError, match=r"(?s)wrong checksum.*clearSky"):
        downloads.find_tables()
    assert not list(tmp_path.glob("cache/tables/*"))


def test_a_named_folder_is_never_filled(server, tmp_path):
    with pytest.raises(InputError, match="missing or damaged"):
        downloads.find_tables(tmp_path)
