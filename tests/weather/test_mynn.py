"""The boundary-layer scheme."""

import numpy as np
import pytest

from gea_foam import Model


def gabls(width, dt):
    cooling = {"type": "uniformFixedValue", "uniformValue": "table ((0 265) (32400 262.75))"}
    model = Model(
        x=(0, width, 1),
        z=(0, 400, 32),
        sides="periodic",
        background={"theta": [(0, 265), (100, 265), (400, 268)], "wind": (8, 0, 0)},
        turbulence="MYNN",
        sources={"rotation": {"type": "coriolis", "f": 1.39e-4}},
        conditions={
            "U": {"ground": {"type": "moninObukhov", "z0": 0.1}},
            "theta": {"ground": cooling},
        },
        dt=dt,
    )
    model.run(32400)
    return model


def test_a_stable_layer_is_as_deep_as_the_les_whatever_the_columns_width():
    wide, narrow = gabls(1e5, 60), gabls(1e3, 60)
    stress = np.hypot(wide.field("subgridFlux_u"), wide.field("subgridFlux_v"))
    friction, heights = wide.field("uStar")[0], wide.cell_centres[:, 2]
    assert 150 < heights[np.argmax(stress < 0.05 * friction**2)] / 0.95 < 251
    assert narrow.field("uStar")[0] == pytest.approx(friction, rel=1e-4)
    assert wide.field("magU").max() > 9 and wide.field("v")[0] > 1  # a jet, over a wind that backs
    assert 262.75 < wide.field("T2")[0] < wide.field("T")[0] + 0.05
    assert wide.field("magU")[0] < wide.field("U10")[0] < wide.field("magU")[1]


def test_air_at_rest_over_a_hill_is_not_mixed_along_its_slopes():
    model = Model(
        x=(0, 8000, 16),
        z=(0, 4000, 16, 4),
        terrain=lambda x: 700 * np.sin(np.pi * x / 8000) ** 2,
        background={"N": 0.012},
        turbulence="MYNN",
        dt=15,
    )
    model.run(900)
    assert model.field("magU").max() < 0.01
