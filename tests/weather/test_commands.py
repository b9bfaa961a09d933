"""`geaFoam weather` and `geaFoam nest`, on the tutorial's map and its made-up weather."""

import numpy as np
import pytest
from click.testing import CliRunner

from gea_foam import Case, Model, Results
from gea_foam.case.tutorials import tutorials
from gea_foam.cli.main import gea_foam
from gea_foam.errors import InputError
from gea_foam.weather import options

xarray, rasterio = pytest.importorskip("xarray"), pytest.importorskip("rasterio")
MAP, FILE = (tutorials()["realWeather"] / "constant" / name for name in ("dem.asc", "weather.nc"))
SQUARE = ("-crs", "EPSG:4326", "-size", 9000, "-cell", 600)


def call(*words, fails=False):
    done = CliRunner().invoke(gea_foam, list(map(str, words)), catch_exceptions=False)
    assert bool(done.exit_code) == fails, done.output
    return done.output


@pytest.fixture(scope="module")
def coarse(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")
    ground = xarray.load_dataset(FILE)[["z"]].isel(pressure_level=0, drop=True) * 0 + 450 * 9.80665
    ground.to_netcdf(folder / "ground.nc")
    words = MAP, FILE, folder / "ground.nc", folder / "run", *SQUARE, "-physics", "simple"
    said = call("weather", *words, "-start", "2022-11-05T21:00", "-hours", 0.1, "-every", 120)
    assert said.index("min of one core") < said.index("Time =")
    return folder / "run"


def test_the_command_leaves_maps_a_film_a_meteogram_and_real_dates(coarse):
    for name in "wind.png", "temperature.png", "meteogram.png", "wind.gif":
        assert (coarse / name).stat().st_size > 10_000
    results = xarray.load_dataset(coarse / "results.nc")
    assert str(results.time.values[-1]).startswith("2022-11-05T21:06")
    with rasterio.open(coarse / "weather.tif") as raster:
        assert raster.descriptions == ("wind", "windDirection", "temperature")
        wind, _, celsius = (band.mean() for band in raster.read(masked=True))
    assert wind == pytest.approx(results.U10[-1, 5:-5, 5:-5].values.mean(), rel=0.15)
    assert celsius + 273.15 == pytest.approx(results.T2[-1, 5:-5, 5:-5].values.mean(), abs=0.5)


def test_the_ground_ends_at_the_drivers(coarse):
    heights = Results(coarse).to_xarray().ground.values
    assert np.abs(heights[0] - 450).max() < 25 and np.ptp(heights) > 200


def test_a_meteogram_is_drawn_for_any_place(coarse):
    call("plot", "-case", coarse, "-meteogram", "x=-84.25,y=36.6", "-coordinates", "lonLat")
    assert len(list(coarse.glob("meteogram_*.png"))) == 1
    assert "outside the mesh" in call(
        "plot", "-case", coarse, "-meteogram", "x=9000,y=0", fails=True
    )


def test_a_nest_lies_where_it_is_asked_to_and_is_an_les_on_fine_cells(coarse, tmp_path):
    place = "-centre", -84.25, 36.6, "-size", 3000, "-cell", 200
    call("nest", coarse, tmp_path / "fine", *place, "-start", "2022-11-05T21:02", "-noRun")
    case = Case(tmp_path / "fine")
    assert case.get("constant/turbulenceProperties", "LES/model") == "Smagorinsky"
    assert case.get("constant/driverProperties", "eddies") == {}
    assert case.get("system/controlDict", "endTime") == 240
    fine = case.run(callback=lambda step: step.stop()).to_xarray()
    assert [fine.longitude.mean(), fine.latitude.mean()] == pytest.approx([-84.25, 36.6], abs=1e-4)
    aloft = [(-84.25, 36.6, 3000)]
    ours, parents = (
        Results(path).sample("u", aloft, t, coordinates="lonLat")
        for path, t in ((case.path, 0), (coarse, 120))
    )
    assert ours == pytest.approx(parents, abs=0.3)


def test_a_nest_in_an_idealised_slab_keeps_its_hill_and_its_top(tmp_path):
    damping = {"type": "rayleighDamping", "rate": 0.02}
    parent = Model(
        x=(-30e3, 30e3, 30),
        z=(0, 8000, 10),
        sides="open",
        terrain={"type": "agnesi", "height": 200, "halfWidth": 3000},
        background={"N": 0.01, "wind": (10, 0, 0)},
        sources={
            "top": damping | {"direction": (0, 0, 1), "start": 5000, "end": 8000},
            "side": damping | {"direction": (1, 0, 0), "start": 20e3, "end": 30e3},
        },
    )
    parent.save(tmp_path / "coarse", until=600, every=200).run()
    call(
        "nest",
        tmp_path / "coarse",
        tmp_path / "fine",
        "-size",
        16000,
        "-cell",
        500,
        "-centre",
        2000,
        0,
    )
    assert (
        "side" not in (text := (tmp_path / "fine/constant/fvOptions").read_text()) and "top" in text
    )
    x, _, z = Results(tmp_path / "fine").cell_centres[:32].T
    assert abs(x[z.argmax()]) < 500 and x.mean() == pytest.approx(2000, abs=5)


def test_without_its_tables_the_default_radiation_is_clear_sky_with_a_warning(
    tmp_path, monkeypatch
):
    def offline():
        raise InputError("ecCKD's tables could not be downloaded")

    monkeypatch.setattr(options, "find_tables", offline)
    assert "Warning: ecCKD's tables" in call("weather", MAP, FILE, tmp_path, *SQUARE, "-noRun")
    case = Case(tmp_path)
    assert case.get("constant/radiationProperties", "radiationModel") == "clearSky"
    assert case.get("constant/moistureProperties", "microphysics") == "wsm6"
    assert "another -hours" in call(
        "weather", MAP, FILE, tmp_path, *SQUARE, "-hours", 1, fails=True
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("-hours", 5), "has only"),
        (("-start", "5.11.2022"), "is no date"),
        (("-lid", 12000), "highest level"),
        (("-lid", 1500), "no room"),
        (("-cell", 2000), "smaller -cell"),
    ],
)
def test_a_request_that_cannot_be_met_leaves_nothing(tmp_path, words, message):
    assert message in call("weather", MAP, FILE, tmp_path / "run", *SQUARE, *words, fails=True)
    assert not (tmp_path / "run").exists()


def test_a_file_is_described():
    said = call("weather", "-describe", FILE)
    assert "4, from 2022-11-05 20:00 UTC" in said and "from 1000 to 400 hPa" in said
