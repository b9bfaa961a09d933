import sys
import tempfile
from pathlib import Path

from benchmarks.speed import (
    adaptive,
    askervein,
    bandwidth,
    baseline,
    cm1,
    commands,
    microhh,
    moisture,
    parts,
    ranks,
    release,
    scaling,
    unstructured,
    weather,
)

MEASUREMENTS = [
    commands.startup,
    commands.tutorial,
    commands.memory,
    baseline.step,
    scaling.threads,
    scaling.busy,
    scaling.size,
    scaling.mountain,
    scaling.levels,
    scaling.order,
    unstructured.unstructured,
    release.release_step,
    release.release_current,
    release.release_storm,
    release.release_les,
    release.release_wind,
    cm1.cm1_current,
    cm1.cm1_waves,
    cm1.cm1_les,
    cm1.cm1_storm,
    cm1.cm1_ice,
    cm1.cm1_breeze,
    microhh.microhh_les,
    moisture.kessler,
    moisture.supercell,
    weather.radiation,
    weather.weather,
    bandwidth.bandwidth,
    ranks.mpi,
    parts.balance,
    parts.division,
    parts.thousand,
    baseline.solution,
    adaptive.adaptive,
    askervein.askervein,
]

by_name = {measurement.__name__: measurement for measurement in MEASUREMENTS}
if unknown := set(sys.argv[1:]) - set(by_name):
    sys.exit(f"unknown: {', '.join(unknown)}. Choose from: {', '.join(by_name)}")
print("| | measured | target | |\n| --- | --- | --- | --- |")
with tempfile.TemporaryDirectory() as scratch:
    for name in sys.argv[1:] or by_name:
        by_name[name](Path(scratch))
