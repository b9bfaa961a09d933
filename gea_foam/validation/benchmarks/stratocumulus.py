"""A large-eddy simulation of stratocumulus at night (DYCOMS-II, research flight 1)."""

from collections.abc import Iterator

import numpy as np

from gea_foam.validation.benchmarks.boundary_layers import mean
from gea_foam.validation.checks import Benchmark, Check, Outcomes, Picture, Quantity, between
from gea_foam.validation.drawing import chart, made
from gea_foam.validation.reference import Reference
from gea_foam.validation.runs import Outcome, Run

RUN = Run("dycoms", "ce3", "35 × 35 × 5", 2, 14_400, "adjusted steps")
INVERSION = 0.008 / 0.992
"""The total water there, as a mixing ratio."""


def _inversion(run: Outcome) -> float:
    z, water = mean(run, "layers/height"), mean(run, "layers/qt")
    top = np.flatnonzero(water > INVERSION)[-1]
    return float(np.interp(-INVERSION, -water[top : top + 2], z[top : top + 2]))


_FIGURES = (
    (
        Quantity("water path (g/m²)", lambda r: 1e3 * mean(r, "layers/cloudWaterPath")[0], ".1f"),
        "35, with quartiles of 25 and 48",
        between(25, 65),
    ),
    (
        Quantity("cloud cover", lambda run: mean(run, "layers/cloudCover")[0], ".3f"),
        "0.88",
        between(0.85, 1),
    ),
    (Quantity("inversion (m)", _inversion, ".0f"), "858 ± 11", between(835, 880)),
)


def draw(outcomes: Outcomes, reference: Reference) -> Iterator[Picture]:
    for run in made(outcomes, [RUN]):
        figure, axes = chart(columns=3, height=3.6)
        shown = (
            ("theta", "θ (K)", 1),
            ("qt", "total water (g/kg)", 1e3),
            ("qc", "cloud (g/kg)", 1e3),
        )
        for ax, (name, label, factor) in zip(axes, shown, strict=True):
            ax.plot(factor * mean(run, f"layers/{name}"), mean(run, "layers/height"))
            ax.set(xlabel=label, ylim=(0, 1200))
        axes[0].set(ylabel="z (m)")
        yield Picture("profiles", "Means over the fourth hour.", figure)


BENCHMARK = Benchmark(
    RUN.tutorial,
    "Stratocumulus (DYCOMS-II)",
    "Figures are means over the fourth hour. The domain is half as wide as the published one. The "
    'literature is the sixteen models of Stevens and others (2005), "Evaluation of large-eddy '
    'simulations via observations of nocturnal marine stratocumulus".',
    [Check(RUN, quantity, target, literature=theirs) for quantity, theirs, target in _FIGURES],
    draw,
    coarse=[],
    finest=RUN,
)
