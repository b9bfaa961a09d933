import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from gea_foam.errors import InputError
from gea_foam.field_table import FIELDS
from gea_foam.post.export import to_xarray
from gea_foam.storage.results import StoredResults
from tests.support.post import (
    UP,
    gea_foam_command,
    hill_height,
    hill_mesh,
    run,
    triangle_mesh,
    with_y_up,
    write_case,
)
from tests.support.terrain import write_grid

xarray = pytest.importorskip("xarray")
pytest.importorskip("netCDF4")

HILL = "terrain { type agnesi; height 300; halfWidth 800; centre (2000 0 0); }"


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return run(write_case(tmp_path_factory.mktemp("crête 1"), terrain=HILL))


@pytest.fixture(scope="module")
def on_a_map(tmp_path_factory):
    path = tmp_path_factory.mktemp("plateau")
    write_grid(path / "dem.asc", np.full((10, 10), 1000), (495_000, 5_000_000), 1000)
    terrain = 'terrain { type file; file "dem.asc"; crs "EPSG:32632"; datum 900; }'
    return run(write_case(path, terrain=terrain, cells=(8, 6, 6)))


def wind_equal_to_position(mesh, up, tmp_path):
    return SimpleNamespace(
        path=tmp_path,
        problem=None,
        mesh=mesh,
        base_mesh=mesh,
        mesh_at=lambda time: mesh,
        is_refined=False,
        up=np.array(up, float),
        sea_level=0.0,
        quantity=FIELDS.get,
        time_names=["0"],
        field_names=lambda time: ["U"],
        field=lambda name, time: mesh.cell_centres,
    )


def test_the_file_holds_the_results_with_cf_names(case):
    assert gea_foam_command("export", "-case", case).exit_code == 0
    results = StoredResults(case)
    with xarray.open_dataset(case / "results.nc", decode_timedelta=False) as data:
        xarray.testing.assert_identical(data, to_xarray(results))
        assert data.w.dims == ("time", "level", "x")
        assert data.time.values.tolist() == [0, 10, 20]
        assert data.w.attrs["standard_name"] == "upward_air_velocity"
        assert all("units" in variable.attrs for variable in data.variables.values())
        np.testing.assert_array_equal(
            data.w.sel(time=10).values.ravel(), results.field("U", 10)[:, 2]
        )
        np.testing.assert_array_equal(data.w.z.values.ravel(), results.mesh.cell_centres[:, 2])


def test_the_file_passes_the_cf_checker(on_a_map):
    checker = shutil.which("compliance-checker", path=Path(sys.executable).parent)
    if not checker:
        pytest.skip("needs compliance-checker")
    gea_foam_command("export", "-case", on_a_map)
    command = [checker, "--test=cf:1.10", "--criteria=normal", on_a_map / "results.nc"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_heights_count_from_the_sea_and_columns_have_their_longitudes(on_a_map):
    data = to_xarray(StoredResults(on_a_map))
    np.testing.assert_allclose(data.ground, 1000)
    np.testing.assert_allclose(data.z[0], 1000 + 1900 / len(data.z) / 2)
    assert data.longitude.mean() == pytest.approx(9, abs=1e-4)


def test_a_tracer_keeps_the_name_of_a_newer_coordinate(on_a_map, monkeypatch):
    results = StoredResults(on_a_map)
    monkeypatch.setattr(results, "field_names", lambda time=None: ("latitude",))
    monkeypatch.setattr(results, "field", lambda name, time: np.full(results.mesh.n_cells, 0.7))
    np.testing.assert_array_equal(to_xarray(results).latitude, 0.7)


def test_over_flat_ground_a_sounding_tells_the_altitude(tmp_path):
    files = {
        "system/setHydrostaticDict": 'background { type sounding; file "s"; groundHeight 0; }',
        "s": "z,p,theta,u,v\n900,910,290,0,0\n2900,712,300,0,0\n",
    }
    data = to_xarray(StoredResults(run(write_case(tmp_path, files=files))))
    np.testing.assert_allclose(data.ground, 900)


def test_fields_and_times_can_be_chosen(case, tmp_path):
    words = ["-field", "w", "-field", "theta0", "-time", "latest", "-time", "0"]
    gea_foam_command("export", "-case", case, *words, "-output", tmp_path / "a.nc")
    with xarray.open_dataset(tmp_path / "a.nc", decode_timedelta=False) as data:
        assert set(data) == {"ground", "w", "theta0"}
        assert data.time.values.tolist() == [0, 20]


def test_a_refusal_leaves_the_earlier_file(case, tmp_path, monkeypatch):
    (tmp_path / "a.nc").write_text("earlier")
    words = ["export", "-case", case, "-output", tmp_path / "a.nc"]
    assert "Did you mean 'theta'" in gea_foam_command(*words, "-field", "teta").output
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    assert "pip install netCDF4" in gea_foam_command(*words).output
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("turn", [False, True])
def test_a_hill_in_3d_is_a_lattice_with_z_up(tmp_path, turn):
    mesh = hill_mesh((20, 16, 4))
    mesh, up = (with_y_up(mesh), (0, 1, 0)) if turn else (mesh, UP)
    data = to_xarray(wind_equal_to_position(mesh, up, tmp_path)).isel(time=0)
    assert data.w.dims == ("level", "y", "x")
    np.testing.assert_allclose(data.x, np.arange(-9500, 10000, 1000))
    assert abs(data.u - data.x).max() < 20
    assert abs(data.v - data.y).max() < 20
    assert (data.w == data.z).all()
    assert abs(data.ground - hill_height(data.x, data.y)).max() < 100


def test_flat_levels_have_height_as_their_coordinate(tmp_path):
    data = to_xarray(wind_equal_to_position(hill_mesh((4, 1, 5), height=0), UP, tmp_path))
    assert data.w.dims == ("time", "z", "x")
    np.testing.assert_allclose(data.z, [500, 1500, 2500, 3500, 4500])


def test_prisms_are_columns_only_if_they_stand(tmp_path):
    mesh = triangle_mesh(tmp_path)
    data = to_xarray(wind_equal_to_position(mesh, UP, tmp_path))
    assert data.u.dims == ("time", "z", "column")
    np.testing.assert_allclose(data.v[0, 0], data.y)
    with pytest.raises(InputError, match="vertical columns"):
        to_xarray(wind_equal_to_position(mesh, (0, 1, 0), tmp_path))
