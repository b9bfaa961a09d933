"""The moist tutorials and their validation, on a few cells and uncompiled."""

import os
import subprocess
import sys

from tests.support.outside import ROOT

SCRIPT = """
import sys
from dataclasses import replace
from pathlib import Path
import numpy as np
from gea_foam import Case
from gea_foam.validation import suite
from gea_foam.validation.runs import RunStore
from tests.support.clouds import MOIST_TUTORIALS

class Shortened(RunStore):
    def folder(self, run):
        return super().folder(replace(run, end_time=0, refine=1, settings=()))

    def execute(self, run, threads=None):
        cells = "4 2 12" if run.tutorial in ("supercell", "bomex") else "4 1 12"
        blocks = f"(hex (0 1 2 3 4 5 6 7) ({cells}) simpleGrading (1 1 1))"
        mesh = f"system/blockMeshDict:blocks={blocks}"
        early = ("system/controlDict:functions/layers/timeStart=0",) * (run.tutorial == "bomex")
        super().execute(replace(run, end_time=run.dt, refine=1, settings=(mesh, *early)), threads)

folder, suite.RunStore = Path(sys.argv[1]), Shortened
chosen = suite.select(["moistBubble", "squallLine", "supercell", "bomex"])
report = suite.validate(chosen, "quick", folder)
assert len(report.outcomes) == 4 and not any(each.divergence for each in report.outcomes.values())
assert (folder / "report.html").read_text("utf-8").count("<img") == 4
case = Case.from_tutorial("ridgeRain", folder / "ridge")
case.set("system/controlDict", "endTime", 15)
assert case.run(refine=0.05).field("relativeHumidity").max() > 0.9
for name in set(MOIST_TUTORIALS) - {"ridgeRain", *(each.name for each in chosen)}:
    case = Case.from_tutorial(name, folder / name)
    refine = {"diurnalColumn": 1, "dycoms": 0.1}.get(name, 0.2)
    results = case.run(refine=refine, callback=lambda step: step.stop())
    assert results.times[-1] > 0 and np.isfinite(results.field("theta")).all(), name
"""


def test_each_starts_and_its_figures_are_measured_and_drawn(tmp_path):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", SCRIPT, str(tmp_path)]
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
