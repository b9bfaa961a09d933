"""A squall line with ice, over three hours."""

from collections.abc import Iterator

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.validation.checks import (
    Benchmark,
    Check,
    Outcomes,
    Picture,
    Quantity,
    between,
    within,
    within_percent,
)
from gea_foam.validation.cloud_measures import ROUND_OFF, WATER_KEPT, over, series, value_at
from gea_foam.validation.drawing import KM, chart, made
from gea_foam.validation.reference import Reference
from gea_foam.validation.runs import Outcome, Run

_PER_METRE = 1 / 1000 / 1e3
"""From kg in a mesh 1000 m thick to t/m."""
WATER = {"qc": (30, 4.1), "qr": (104, 2.3), "qi": (7.2, 9.6), "qs": (98, 7.4), "qg": (184, 6.6)}
"""CM1's mean in t/m, and the height of its profile's centroid in km."""
LAST_HOUR = tuple(range(7200, 10801, 120))
RUN = Run(
    "squallLineIce", "ce3", "1000 × 400", 5, 10_800, kept=("thetaPrime", *WATER), moments=LAST_HOUR
)


def _profile(run: Outcome, name: str) -> Floats:
    return np.mean([run.at(name, moment).mean(axis=1) for moment in LAST_HOUR], axis=0)


def _ice_aloft(run: Outcome) -> float:
    return _PER_METRE * sum(
        series(run, f"budgets/mass({q})", 1800, 1800)[0] for q in list(WATER)[2:]
    )


def _coldest(run: Outcome) -> float:
    return float(np.mean([run.at("thetaPrime", moment)[0].min() for moment in LAST_HOUR]))


def _front(run: Outcome) -> float:
    x = run["x"][0] / KM
    return float(x[(run.at("thetaPrime", 10_800)[0] < -1) & (x < 100)].max(initial=-np.inf))


def _centroid(name: str) -> Quantity:
    return Quantity(
        f"centroid of {name}, 2 to 3 h (km)",
        lambda run: float(np.average(run["z"][:, 0], weights=_profile(run, name))) / KM,
        ".1f",
    )


def _checks() -> Iterator[Check]:
    fallen = "fallen by {} s (t/m)", "budgets/fallen"
    for quantity, theirs, target in (
        (over("peak w by 1800 s (m/s)", "extrema/max(w)", np.max, 0, 1800), "31 to 35", (28, 42)),
        (Quantity("ice aloft at 1800 s (t/m)", _ice_aloft), "185 to 218", (165, 255)),
        (
            value_at("rain aloft at {} s (t/m)", "budgets/mass(qr)", 1800, _PER_METRE),
            "47 to 56",
            (38, 70),
        ),
        (value_at(*fallen, 3600, _PER_METRE), "111 to 139", (95, 180)),
        (value_at(*fallen, 10_800, _PER_METRE), "1117 to 1342", (1000, 1500)),
        (Quantity("coldest θ′ on the ground, 2 to 3 h (K)", _coldest), "−8.7 to −7.0", (-10, -6)),
        (Quantity("the gust front at 3 h (km)", _front), "22 to 35", (15, 48)),
    ):
        yield Check(RUN, quantity, between(*target), literature=theirs)
    for name, (mass, height) in WATER.items():
        label = f"mean {name}, 1 to 3 h (t/m)"
        mean = over(label, f"budgets/mass({name})", np.mean, 3600, 10_800, _PER_METRE)
        yield Check(RUN, mean, within_percent(25, mass))
        yield Check(RUN, _centroid(name), within(0.5, height))
    yield Check(RUN, WATER_KEPT, ROUND_OFF)


def draw(outcomes: Outcomes, reference: Reference) -> Iterator[Picture]:
    for run in made(outcomes, [RUN]):
        figure, (ax,) = chart(height=3.6)
        for name in WATER:
            ax.plot(1e3 * _profile(run, name), run["z"][:, 0] / KM, label=name)
        ax.set(xlabel="mean along x (g/kg)", ylabel="z (km)", ylim=(0, 15))
        ax.legend(frameon=False)
        yield Picture("water", "Each kind of water, in the last hour.", figure)


BENCHMARK = Benchmark(
    RUN.tutorial,
    "Squall line with ice",
    "Three hours in two dimensions, with WSM6 and no viscosity. Totals are per metre of line. The "
    "literature is four runs of CM1 (release 21) with WSM6. After the first cell the storm is "
    "chaotic, so most figures are means.",
    list(_checks()),
    draw,
    coarse=[RUN],
    finest=RUN,
)
