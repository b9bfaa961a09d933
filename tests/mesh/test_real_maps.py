"""Published maps, against heights that were worked out without gea_foam."""

import json

import numpy as np
import pytest

from gea_foam.validation.benchmarks.askervein import hilltop
from tests.support.outside import SHARED, needs_shared
from tests.support.terrain import (
    entry,
    ground,
)

pytest.importorskip("rasterio")


@needs_shared
def test_real_maps():
    expected = json.loads((SHARED / "data/expected.json").read_text())
    for name, known in expected["terrain"].items():
        folder = next((SHARED / "data").glob(f"*/{name}")).parent
        tolerance = expected["tolerance"].get(f"height_m_{name.split('.')[0]}", 1)
        for value in known.get("values", ()):
            # The mesh's corner lies at the place in question.
            east, north = value["east"], value["north"]
            box = {"lower": (east, north, 0), "upper": (east + 1, north + 1, 9000)}
            origin = "origin ({} {}); maxSlope 90;".format(*known["centre"])
            z = ground(entry(name, origin), case_dir=folder, **box, cells=(2, 2, 2))[2]
            assert z[0] == pytest.approx(value["height"], abs=tolerance), (name, value)


@needs_shared
def test_the_contours_of_askervein_give_its_grid():
    box = {"lower": (-900, -900, 0), "upper": (900, 900, 900), "cells": (30, 30, 2)}
    contours, grid = (
        ground(entry(name, f"origin (75383 {north});"), case_dir=SHARED / "data/askervein", **box)[
            2
        ]
        for name, north in (
            ("Askervein_Neutral_elevation-roughness.map", 23737),
            ("askervein_20m.asc", 823737),
        )
    )
    assert contours.max() == pytest.approx(124)
    assert np.abs(contours - grid).mean() < 0.5


@needs_shared
@pytest.mark.parametrize("pattern", ["*.map", "*_20m.asc"])
def test_the_validation_finds_the_top_of_askervein_on_either_map(pattern):
    (path,) = (SHARED / "data/askervein").glob(pattern)
    origin = "origin ({} {});".format(*hilltop(path))
    box = {"lower": (-20, -20, 0), "upper": (20, 20, 900), "cells": (2, 2, 2)}
    z = ground(entry(path.name, origin), case_dir=path.parent, **box)[2]
    assert z.max() == pytest.approx(124, abs=1)
