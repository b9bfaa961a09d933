"""Calm air that is not the background stays calm over slopes, and wide cells take long steps."""

import numpy as np
import pytest

from gea_foam import Model
from gea_foam.solver.balance import local_profiles


def strongest_wind_in_two_pools():
    model = Model(
        x=(0, 16e3, 40),
        z=(0, 5000, 30, 8),
        terrain=lambda x: 500 * (1 + np.cos(2 * np.pi * x / 8e3)),
        background={"theta": 296, "N": 0.011},
    )
    model.set(
        thetaPrime=lambda x, z: -6 * np.clip((np.where(x < 8e3, 450, 800) - z) / 250, 0, 1),
        p="balanced",
    )
    model.run(1800)
    return model.field("magU").max()


def test_pools_of_two_depths_stay_in_their_valleys(monkeypatch):
    assert strongest_wind_in_two_pools() < 0.15
    monkeypatch.setattr(local_profiles, "GENTLE", np.inf)
    assert strongest_wind_in_two_pools() > 0.4


def test_a_pool_that_forms_during_the_run_stays_calm():
    cooling = {"heights": [600, 900], "times": [0], "values": [[-6 / 3600, 0]]}
    model = Model(
        x=(0, 8e3, 20),
        z=(0, 5000, 30, 8),
        terrain=lambda x: 600 * (1 + np.cos(2 * np.pi * x / 8e3)),
        background={"theta": 296, "N": 0.011},
        sources={"night": {"type": "prescribedTendency", "rates": {"theta": cooling}}},
    )
    model.run(3600)
    assert model.field("thetaPrime").min() < -5.5
    assert model.field("magU").max() < 0.3


def test_on_wide_cells_a_long_step_keeps_a_gravity_waves_speed():
    length, depth, n = 384e3, 10e3, 0.015

    def wave(**step):
        model = Model(
            x=(0, length, 32),
            z=(0, depth, 12),
            sides="periodic",
            background={"N": n},
            initial={
                "thetaPrime": lambda x, z: (
                    np.sin(2 * np.pi * x / length) * np.sin(np.pi * z / depth) / 10
                )
            },
            **step,
        )
        steps = []
        model.run(2000, callback=steps.append)
        return model.field("u"), 2000 / len(steps)

    (ours, step), (fine, _) = wave(), wave(dt=10)
    assert step > 50
    assert ours == pytest.approx(fine, abs=0.03 * np.abs(fine).max())
