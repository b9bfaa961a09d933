"""The density current with cells of 12.5 m where it needs them, against such cells everywhere."""

import time

from benchmarks.speed.common import report
from benchmarks.tutorial_checks import current_error
from gea_foam import Case

FILE, CONTROL = "constant/dynamicMeshDict", "system/controlDict"


def _run(folder, refine, settings):
    """On one thread, writing the end only. A first short run compiles."""
    case = Case.from_tutorial("adaptiveCurrent", folder)
    for entry, value in settings.items():
        case.set(FILE, entry, value)
    for entry, value in (
        ("writeInterval", 900),
        ("deltaT", 0.125),
        ("functions", {}),
        ("maxCo", 0.8),
    ):
        case.set(CONTROL, entry, value)
    case.run(refine=0.25, threads=1, callback=lambda step: step.index == 2 and step.stop())
    case.clean()
    start = time.perf_counter()
    results = case.run(refine=refine, threads=1)
    return time.perf_counter() - start, current_error(results), len(results.cell_volumes)


def adaptive(scratch):
    rule = {"adaptCriteria/lowerBound": 0.03, "adaptCriteria/nLayer": 20, "refineInterval": 100}
    seconds, error, cells = _run(scratch / "adaptive", 4, rule | {"maxRefinement": 2})
    report("two levels from 50 m", f"{seconds:.0f} s, {error:.2%}, {cells:,} cells at the end")
    plain_seconds, plain_error, _ = _run(scratch / "uniform", 16, {"refineInterval": 0})
    measured = f"{error / plain_error:.2f}× ({error:.2%} against {plain_error:.2%})"
    report("its θ′ error against 12.5 m everywhere", measured, "≤ 1.5×", error <= 1.5 * plain_error)
    measured = f"{seconds / plain_seconds:.2f}× ({seconds:.0f} against {plain_seconds:.0f} s)"
    report("its time", measured, "≤ 0.5×", seconds <= plain_seconds / 2)
