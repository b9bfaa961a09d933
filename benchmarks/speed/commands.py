"""What a user waits for at the command line, and the memory that a run takes."""

import numpy as np

import gea_foam
from benchmarks.speed.common import BIN, command, report

SOLVER = BIN / "ce3Foam"
ONE_MILLION = (
    "system/blockMeshDict:blocks=(hex (0 1 2 3 4 5 6 7) (100 100 100) simpleGrading (1 1 1))"
)


def _tutorial(name, scratch):
    if not (scratch / name).exists():
        gea_foam.Case.from_tutorial(name, scratch / name)
    case = gea_foam.Case(scratch / name)
    case.clean()
    return case.path


def _median(name, scratch, *flags, rounds=5):
    runs = [command(SOLVER, "-case", _tutorial(name, scratch), *flags) for _ in range(rounds)]
    return np.median(runs, axis=0)


def startup(scratch):
    case = _tutorial("densityCurrent", scratch)
    cold = command(SOLVER, "-case", case, "-endTime", 2, GEA_FOAM_CACHE=str(scratch / "cache"))[0]
    report("the first compile", f"{cold:.0f} s", "< 60 s", cold < 60)
    helped = np.median([command(SOLVER, "-help")[0] for _ in range(5)])
    report("`-help`", f"{helped:.2f} s", "< 0.5 s", helped < 0.5)
    warm = _median("densityCurrent", scratch, "-endTime", 1)[0]
    report("start-up, one step and its output", f"{warm:.2f} s", "< 1.5 s", warm < 1.5)


def tutorial(scratch):
    once = ("-set", "system/controlDict:writeInterval=900")
    rounds = [
        [_median("densityCurrent", scratch, *flags, rounds=1)[0] for flags in (once, ())]
        for _ in range(7)
    ]
    bare, whole = np.median(rounds, axis=0)
    report("the density current tutorial", f"{whole:.1f} s", "< 10 s", whole < 10)
    writes = len(gea_foam.Results(scratch / "densityCurrent").times)
    # Both runs write the first and the last time.
    share = (whole - bare) * writes / (writes - 2) / whole
    report("the share of it spent writing", f"{share:.0%}", "< 10%", share < 0.1)


def memory(scratch):
    for name, ground, dt in (("bubble3D", "flat ground", 0.5), ("isolatedHill", "terrain", 2)):
        flags = ("-deltaT", dt, "-endTime", 3 * dt)
        _median(name, scratch, *flags, "-refine", 0.2, rounds=1)
        interpreter = _median(name, scratch, *flags, "-refine", 0.2, rounds=1)[1]
        _median(
            name, scratch, *flags, "-refine", 1.1, rounds=1
        )  # large meshes have their own kernels
        seconds, peak = _median(name, scratch, *flags, "-set", ONE_MILLION, rounds=1)
        what = f"a million cells over {ground}: mesh, balance, three steps, write"
        report(what, f"{seconds:.1f} s", "< 15 s", seconds < 15)
        per_cell = (peak - interpreter) / 1e6
        report(
            "its peak memory, beyond a tiny run's",
            f"{per_cell:.0f} B a cell",
            "< 1100 B",
            per_cell < 1100,
        )
