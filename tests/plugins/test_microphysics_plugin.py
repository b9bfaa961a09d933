"""Microphysics of the user's own."""

import re

import numpy as np
import pytest

from gea_foam import GeaFoamError
from gea_foam.physics.microphysics import MICROPHYSICS
from gea_foam.plugins import load_plugins
from tests.support.clouds import cloud_model
from tests.support.outside import ROOT

MANUAL = (ROOT / "docs/plugins.md").read_text("utf-8").partition("## Microphysics")[2]
EXAMPLE = re.search(r"```python\n(.*?)```", MANUAL, re.DOTALL)[1]


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(MICROPHYSICS, "_items", dict(MICROPHYSICS))

    def write_and_load(text):
        (tmp_path / "mine.py").write_text(text)
        load_plugins([tmp_path / "mine.py"])

    return write_and_load


def test_the_manuals_scheme_falls_at_its_speed_and_keeps_the_water(load):
    load(EXAMPLE)
    model = cloud_model({"microphysics": "drizzle", "drizzleCoeffs": {"speed": 6, "lifetime": 30}})
    model.run(300)
    budget = model.table("budgets")
    assert budget["mass(qd)"].max() > 0.1 * budget["mass(qc)"][0]
    assert np.ptp(budget["water"]) < 1e-13 * budget["water"][0]
    assert model.field("relativeHumidity").max() < 1 + 1e-9
    ground = slice(14)
    flux = 6 * (model.field("rhoDry") * model.field("qd"))[ground]
    assert flux.max() > 1e-5
    assert model.field("rainRate")[ground].max() == pytest.approx(flux.max(), rel=0.2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('("qc", "qd")', '("qc", "T")', "'T' cannot name a field"),
        ('("qd",)', '"qd"', "in tuples"),
        ('("qd",)', '("qc",)', "but not the cloud"),
        ("def fall_speeds", "def speeds", "fall_speeds"),
        ("(self.speed,)", "self.speed", r"(?s)mine.py, line 18.*a tuple of numbers.*qd"),
        ("air.fields", "air.water", r"mine.py, line 13.*no attribute 'water'"),
        ("(self.speed,)", "(len(self.falling),)", r"mine.py, line 18.*self.falling is no keyword"),
    ],
)
def test_a_faulty_scheme_is_refused_before_the_run(load, old, new, message):
    with pytest.raises(GeaFoamError, match=message):
        load(EXAMPLE.replace(old, new))
        cloud_model("drizzle").field("qv")


def test_a_scheme_that_asks_for_more_water_than_there_is_gets_all_of_it(load):
    greedy = re.sub(r"(?s)(def convert.*?\n)\s.*?(\n\n)", r"\1        return 0.03, 0.01\2", EXAMPLE)
    load(greedy)
    model = cloud_model("drizzle")
    before = model.field("rhoDry") @ sum(model.field(name) for name in ("qv", "qc", "qd"))
    model.step()
    assert not model.field("qv").any()
    assert model.field("qc") == pytest.approx(3 * model.field("qd"))
    assert 4 * model.field("rhoDry") @ model.field("qd") == pytest.approx(before, rel=1e-9)
