"""WSM6, one parcel at a time and in a cloud."""

import logging

import numpy as np
import pytest

from gea_foam import Model
from gea_foam.physics.microphysics import Parcel
from gea_foam.physics.moist_air import MoistGas, saturated_vapour
from gea_foam.physics.wsm6 import Wsm6
from tests.support.outside import SHARED, needs_shared

GAS, SPECIES = MoistGas(287.04, 1005.7), ("qc", "qr", "qi", "qs", "qg")


def parcel(temperature, pressure, rho, vapour, water):
    return Parcel(temperature, pressure, rho, vapour, sum(water[:2]), water, GAS, sum(water[2:]))


@needs_shared
def test_single_steps_and_fall_speeds_agree_with_cm1s():
    given, misses, fluxes = dict(np.load(SHARED / "reference/physics/wsm6Parcels.npz")), [], []
    for n, (t, p) in enumerate(zip(given["T"], given["p"], strict=True)):
        water = tuple(float(given[name][n]) for name in SPECIES)
        vapour = given["qv"][n] * saturated_vapour(GAS, t, p) / given["saturationWater"][n]
        air = parcel(t, p, given["rho"][n], vapour, water)
        ours = np.subtract(Wsm6().convert(air, 5.0), water)
        theirs = np.array([given[f"change_{name}"][n] for name in SPECIES])
        misses.append(np.abs(ours - theirs).max() / max(np.abs(theirs).max(), 1e-12))
        fluxes.append(air.rho * np.dot(Wsm6().fall_speeds(air), water[1:]))
    assert np.mean(np.array(misses) < 0.05) > 0.99
    np.testing.assert_allclose(fluxes, given["fallFlux"], rtol=0.005)


def test_no_step_takes_more_than_there_is():
    random = np.random.default_rng(3)
    for _ in range(400):
        t, p, dt = random.uniform((210, 2e4, 1), (300, 1e5, 200))
        water = tuple(10 ** random.uniform(-8, -2.3, 5) * (random.random(5) < 0.7))
        vapour = random.uniform(0, 1.1) * saturated_vapour(GAS, t, p)
        after = Wsm6().convert(parcel(t, p, p / (287 * t), vapour, water), dt)
        assert min(after) >= 0
        assert sum(after) <= (sum(water) + vapour) * (1 + 1e-12)


def cold_cloud(scheme, theta):
    return Model(
        x=(0, 4000, 4),
        z=(0, 3000, 10),
        sides="periodic",
        background={"theta": theta, "N": 0.012, "relativeHumidity": 0.97},
        moisture=scheme,
        initial={"qc": lambda z: 2e-3 * (z > 1500)},
        functions={"budgets": {"type": "budgets"}},
        dt=20,
    )


@pytest.mark.parametrize(("theta", "share"), [(262, 1), (288, 0)])
def test_it_snows_on_a_cold_ground_and_rains_on_a_warm_one(theta, share):
    (model := cold_cloud("wsm6", theta)).run(3000)
    fallen, water = model.field("rainTotal").mean(), model.table("budgets")["water"]
    assert fallen > 0.05
    assert model.field("snowTotal").mean() / fallen == pytest.approx(share, abs=0.05)
    assert np.ptp(water) < 1e-13 * water[0]


def test_warm_rain_says_when_its_cloud_should_freeze(caplog):
    with caplog.at_level(logging.INFO):
        cold_cloud("kessler", 262).run(600)
    assert "wsm6" in caplog.text
