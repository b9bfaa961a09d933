"""Error against time for three tutorials, beside those of the last release. One core, CPU time."""

import json
import sys

import numpy as np

from benchmarks.speed.common import cpu_time, report
from benchmarks.speed.release import check_out
from benchmarks.tutorial_checks import mixed_layer
from gea_foam import Results
from gea_foam.validation.benchmarks.mountains import HIGHEST, NARROW_RIDGE
from gea_foam.validation.measures import relative_l2
from gea_foam.validation.reference import read_reference
from tests.support.outside import ROOT

RUN = """
import json, sys
from gea_foam import Case
name, path, settings = json.loads(sys.argv[1])
case = Case.from_tutorial(name, path)
for place, value in settings.items():
    case.set(*place.split(":"), value)
case.run(threads=1)
"""
CONTROL, PIMPLE = "system/controlDict:", "system/fvSolution:PIMPLE/"
SINGLE = {f"{PIMPLE}precision": "single"}
MOST_ROUNDS, ENOUGH = 7, 20.0
"""A short run is repeated, up to so many seconds in all: start-up varies by as much as it takes."""


def cells(*counts):
    block = f"(hex (0 1 2 3 4 5 6 7) ({' '.join(map(str, counts))}) simpleGrading (1 1 1))"
    return {"system/blockMeshDict:blocks": block}


def timed(name, scratch, end, settings, root=ROOT, writes=1):
    """The results, the CPU time beyond that of a single step, and the peak memory."""
    every = {f"{CONTROL}writeInterval": end / writes, f"{CONTROL}functions": {}} | settings

    def run(last):
        path = scratch / f"{name}{len(list(scratch.iterdir()))}"
        arguments = json.dumps([name, str(path), every | {f"{CONTROL}endTime": last}])
        return path, *cpu_time(sys.executable, "-c", RUN, arguments, cwd=root)

    step = settings[f"{CONTROL}deltaT"]
    run(2 * step)  # compiles
    rounds = []
    while len(rounds) < MOST_ROUNDS and sum(seconds for _, seconds in rounds) < ENOUGH:
        (_, start_up, _), (path, seconds, peak) = run(step), run(end)
        rounds.append((start_up, seconds))
    start_up, seconds = np.median(rounds, axis=0)
    return Results(path), seconds - start_up, peak


def by_level(results, values):
    x = results.cell_centres[:, 0]
    return values.reshape(-1, np.argmax(np.diff(x) < 0) + 1)


def current_error(field, reference):
    """Per cent, against a finer field averaged over the cells."""
    levels, columns = field.shape
    factor = len(reference) // levels
    return 100 * relative_l2(field, reference.reshape(levels, factor, columns, factor).mean((1, 3)))


def w_error(x, z, w):
    """Per cent, against linear theory in the window of the validation."""
    left, right, _ = (1000 * edge for edge in NARROW_RIDGE.window)
    columns, levels = (x >= left) & (x <= right), z <= HIGHEST
    return 100 * relative_l2(
        w[np.ix_(levels, columns)], NARROW_RIDGE.theory.w(x[columns], z[levels])
    )


def mountain_error(results):
    x, z = (by_level(results, results.cell_centres[:, axis]) for axis in (0, 2))
    return w_error(x[0], z[:, 0], by_level(results, results.field("U")[:, 2]))


def current(scratch):
    if not (release := check_out(scratch)):
        return
    reference = read_reference(None, ["densityCurrent"])["densityCurrent"]["thetaPrime"]

    def measure(what, settings, root=ROOT):
        results, seconds, _ = timed("densityCurrent", scratch, 900, settings, root)
        error = current_error(by_level(results, results.field("thetaPrime")), reference)
        return f"density current, {what}", f"{error:.1f}% in {seconds:.2f} s", error, seconds

    *row, _, before = measure(
        "last release, 50 m", cells(512, 1, 128) | {f"{CONTROL}deltaT": 1}, release
    )
    report(*row)
    for precision, settings in (("double", {}), ("single", SINGLE)):
        what, measured, error, now = measure(
            f"100 m, {precision}", settings | {f"{CONTROL}deltaT": 2}
        )
        measured += f", {before / now:.1f}× cheaper"
        met = error <= 7.5 and before >= 7 * now
        report(what, measured, *(("≤ 7.5%, ≥ 7×", met) if settings else ()))


def waves(scratch):
    if not (release := check_out(scratch)):
        return
    name = "nonHydrostaticMountain"
    old, before, _ = timed(name, scratch, 28800, {f"{CONTROL}deltaT": 12}, release)
    new, now, _ = timed(name, scratch, 28800, {f"{CONTROL}deltaT": 24})
    was, error = mountain_error(old), mountain_error(new)
    measured = f"{error:.1f}% in {now:.0f} s, against {was:.1f}% in {before:.0f} s"
    met = 2 * error <= was and now <= before
    report("mountain waves, w", measured, "halved, at no more cost", met)


def statistics(results):
    """The mixed layer's depth, and the largest variance of w over the last two times."""
    depth = next(iter(mixed_layer(results, "").values())).measured
    w = np.stack([results.field("U", time)[:, 2].reshape(64, -1) for time in results.times[-2:]])
    return f"depth {depth:.0f} m, w² up to {w.var(axis=2).mean(axis=0).max():.2f} m²/s²"


def eddies(scratch, root=ROOT, size=64, end=7200, flux=0.12):
    settings = cells(size, size, size) | {f"{CONTROL}deltaT": 5} | (SINGLE if root == ROOT else {})
    settings["0/theta:boundaryField/ground/flux"] = f"uniform {flux}"
    return timed("convectiveBoundaryLayer", scratch, end, settings, root, writes=4)


def les(scratch):
    if not (release := check_out(scratch)):
        return
    (old, before, _), (new, now, peak) = eddies(scratch, release), eddies(scratch)
    report("convective layer, 64³, last release", f"{before:.0f} s; {statistics(old)}")
    measured = f"{now:.0f} s, {before / now:.1f}× cheaper; {statistics(new)}"
    report("convective layer, 64³, single", measured, "≥ 3×", before >= 3 * now)
    per_cell = (peak - eddies(scratch, size=8, end=40)[2]) / 64**3
    report("its peak memory, beyond a tiny run's", f"{per_cell:.0f} B", "≤ 600 B", per_cell <= 600)
