"""Sides that follow weather files, or a coarser run."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

from gea_foam import InputError, Model, Results
from gea_foam.physics.driver import Driver, Driving, Relaxation
from gea_foam.physics.site import Site
from gea_foam.validation.benchmarks.driven import driven_box, errors_of
from gea_foam.validation.exact_weather import FLOWS
from tests.pairs.runs import MPIEXEC

pytest.importorskip("xarray")
LOW = FLOWS["low"]


@pytest.fixture(scope="module")
def low():
    return LOW.dataset(6, hollow=120e3)


@pytest.mark.parametrize("humidity", [0.0, 0.002])
def test_a_low_comes_in_by_the_sides(humidity):
    weather = replace(LOW, humidity=humidity)
    model = driven_box(
        weather, weather.dataset(6, hollow=120e3), 200e3, moisture="kessler" if humidity else None
    )
    first, steps = model.field("U"), []
    model.run(6 * 3600, callback=steps.append)
    errors = errors_of(model, weather)
    assert np.abs(model.field("U") - first).max() > 20
    assert errors["wind"] < 0.4 and errors["p"] < 8 and abs(errors["mean"]) < 5
    assert 6 * 3600 / len(steps) > 60
    assert not humidity or (model.field("qc").max() == 0 < model.field("qv").min())


def test_winds_are_turned_from_true_north_cell_by_cell():
    jet = FLOWS["jet"]
    assert errors_of(driven_box(jet, jet.dataset(1), 250e3), jet)["wind"] < 0.05


@pytest.fixture
def case(low, tmp_path):
    return driven_box(LOW, low, 200e3, cells=12, dt=100).save(
        tmp_path / "low", until=5000, every=2500
    )


def test_a_restart_is_exact_and_notices_other_files(case, low, caplog):
    whole = case.run().field("U")
    case.clean()
    case.set("system/controlDict", "startFrom", "latestTime")
    for end in 2500, 5000:
        case.set("system/controlDict", "endTime", end)
        parts = case.run().field("U")
    np.testing.assert_array_equal(parts, whole)
    (case.path / "constant/driver.nc").unlink()
    low.assign(u=low.u + 1).to_netcdf(case.path / "constant/driver.nc")
    case.set("system/controlDict", "endTime", 5100)
    with caplog.at_level("INFO"):
        case.run()
    assert "driver.nc" in caplog.text


@pytest.mark.skipif(not MPIEXEC.exists(), reason="needs the packages mpich and mpi4py")
def test_two_ranks_read_their_parts_and_agree_with_one(case):
    case.set("system/fvSolution", "solvers", {'".*"': {"tolerance": 1e-13, "relTol": 1e-10}})
    case.set("system/controlDict", "endTime", 2500)
    case.save()
    one = case.run().field("U")
    case.clean()
    command = [MPIEXEC, "-n", "2", MPIEXEC.with_name("ce3Foam"), "-parallel", "-case", case.path]
    done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
    assert done.returncode == 0 and "whole mesh" not in done.stdout + done.stderr, done.stderr
    np.testing.assert_allclose(Results(case.path).field("U"), one, atol=1e-5)


@pytest.mark.parametrize(
    ("file", "entry", "value", "message"),
    [
        ("constant/fvOptions", "rotation/geostrophicWind", (5, 0, 0), "count it twice"),
        ("constant/fvOptions", "top/type", "rayleighDamping", "Use verticalDamping"),
        ("0/theta", "boundaryField/west", {"type": "zeroGradient"}, "so theta must be too"),
        ("constant/driverProperties", "start", '"2022-11-05T21:00"', "another date"),
        ("constant/driverProperties", "case", '"."', "one of files, case and type"),
    ],
)
def test_what_would_fight_the_driver_is_refused(case, file, entry, value, message):
    case.set(file, entry, value)
    with pytest.raises(InputError, match=message):
        case.run()


def test_uneven_times_are_joined_by_a_cubic_but_not_across_a_gap():
    class Hours(Driver):
        def times(self):
            return np.array([0.0, 60, 100, 160, 220, 900, 960])

    driving = Driving(Hours(), Site(), np.eye(3), 0, Relaxation(), None)
    for time in 10.0, 130.0, 215.0:
        assert sum(share * t**3 for t, share in driving.weights(time).items()) == pytest.approx(
            time**3
        )
    with pytest.raises(InputError, match="gap from 220 s to 900 s"):
        driving.check_until(950)


def slab(half, cells, **more):
    return Model(x=(-half, half, cells), z=(0, 6000, 12), sides="open", dt=20, **more)


@pytest.fixture(scope="module")
def parent():
    patch = {
        "type": "cosine",
        "amplitude": 1,
        "centre": (-25e3, 0, 3000),
        "radius": (12e3, 1e3, 3000),
    }
    model = slab(
        60e3, 60, background={"N": 0.01, "wind": (10, 0, 0)}, perturbations={"warm": patch}
    )
    model.run(1200, every=100)
    return model


def test_a_nest_with_its_parents_cells_repeats_it(parent):
    (nest := slab(10e3, 10, driver=parent)).run(1200)
    right = parent.field("thetaPrime").reshape(12, 60)[:, 25:35].ravel()
    assert not nest.field("thetaPrime", 0).round(9).any()
    assert np.linalg.norm(nest.field("thetaPrime") - right) < 0.1 * np.linalg.norm(right)


def test_a_nest_cannot_outreach_or_outlast_its_parent(parent, tmp_path):
    with pytest.raises(InputError, match="beyond its parent"):
        slab(70e3, 10, driver=parent)
    with pytest.raises(InputError, match="has only 0 s to 1200 s"):
        slab(10e3, 10, driver=parent).run(1300)
    with pytest.raises(InputError, match="model in memory"):
        slab(10e3, 10, driver=parent).save(tmp_path / "nest")


def test_eddies_are_seeded_low_down_inside_the_inflow_only(parent):
    eddies = {"case": parent, "eddies": {"depth": 1000, "amplitude": 1}}
    plain, seeded = (slab(20e3, 40, driver=driver) for driver in (parent, eddies))
    for model in plain, seeded:
        model.step()
    added = (seeded.field("theta") - plain.field("theta")).reshape(12, 40)
    assert np.abs(added[:2, :8]).mean() > 30 * max(
        np.abs(added[4:]).mean(), np.abs(added[:, 12:]).mean()
    )


def test_a_parents_short_last_interval_makes_no_gap_of_the_others():
    (parent := slab(20e3, 10, background={"N": 0.01, "wind": (10, 0, 0)})).run(240, every=200)
    (nest := slab(5e3, 5, driver=parent)).run(240)
    assert nest.field("u") == pytest.approx(10)
