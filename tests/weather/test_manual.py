"""The manual's examples of a day of weather, a nest, and their plug-ins."""

import re

import numpy as np
import pytest

from gea_foam import Model
from gea_foam.physics.driver import DRIVERS
from gea_foam.physics.radiation.model import RADIATION_MODELS
from gea_foam.plugins import load_plugins
from tests.support.outside import ROOT


def example(page, heading=""):
    text = (ROOT / f"docs/{page}.md").read_text("utf-8")
    return re.search(r"```py(?:thon)?\n(.*?)```", text[text.index(heading) :], re.DOTALL)[1]


@pytest.fixture
def load(tmp_path, monkeypatch):
    for registry in DRIVERS, RADIATION_MODELS:
        monkeypatch.setattr(registry, "_items", dict(registry))

    def write_and_load(heading):
        (tmp_path / "mine.py").write_text(example("plugins", heading))
        load_plugins([tmp_path / "mine.py"])

    return write_and_load


@pytest.mark.parametrize("page", ["day-of-weather", "real-weather"])
def test_a_pages_script_draws_its_picture(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    exec(example(page), {})
    assert len(list(tmp_path.glob("*.png"))) == 1


def test_the_air_gains_the_sunshine_that_the_smoke_takes_up(load):
    load("## Radiation")
    model = Model(
        x=(0, 4000, 4),
        z=(0, 2000, 8),
        site={"date": "2021-03-20T12:07", "longitude": 0, "latitude": 60},
        radiation={"radiationModel": "smoke", "albedo": 0, "relativeHumidity": 0},
        dt=10,
    )
    model.run(100)
    taken = model.field("shortwaveDown")[0] * np.expm1(0.2)
    warming = model.field("rho") * 1004.5 * model.field("radiativeHeating")
    assert taken == pytest.approx(1372 / 2 * -np.expm1(-0.2), rel=0.01)
    assert warming.mean() * 2000 == pytest.approx(taken, rel=0.005)


def test_the_wind_inside_freshens_with_the_drivers(load):
    load("## A driver")
    model = Model(x=(0, 40e3, 20), z=(0, 3000, 6), driver={"type": "freshening"}, dt=20)
    model.run(1000)
    assert model.field("u") == pytest.approx(6, abs=0.02)
