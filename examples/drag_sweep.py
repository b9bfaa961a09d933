"""Sweep the height of an isolated hill, and plot its drag against the Froude number U/(N h).

    python examples/drag_sweep.py [-heights 100 500 1000] [-refine 1] [-output drag.png]

A low hill has the drag of linear theory. A higher one makes steeper waves and more drag, until the
air can no longer climb it and goes round.
"""

import argparse
import math
import tempfile

from matplotlib.figure import Figure

import gea_foam

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument(
    "-heights", type=float, nargs="+", default=[100, 300, 600, 1000, 1500, 2200, 3000]
)
parser.add_argument("-refine", type=float, default=0.5, help="of the tutorial's mesh")
parser.add_argument("-output", default="drag.png")
options = parser.parse_args()

froude_numbers, drags = [], []
with tempfile.TemporaryDirectory() as folder:
    case = gea_foam.Case.from_tutorial("isolatedHill", folder)
    n = case.get("system/setHydrostaticDict", "background/N")
    wind = case.get("system/setHydrostaticDict", "background/wind")[0]
    half_width = case.get("system/blockMeshDict", "terrain/halfWidth")
    # The wind over a high hill is several times that upstream, so let the step follow it.
    for entry, value in {"adjustTimeStep": True, "maxCo": 0.7, "maxDeltaT": 40}.items():
        case.set("system/controlDict", entry, value)

    for height in options.heights:
        case.set("system/blockMeshDict", "terrain/height", height)
        table = case.run(refine=options.refine).table("drag")
        drag = table["drag"][table["time"] > 0.8 * table["time"][-1]].mean()
        density = 1e5 / (287 * 300)
        linear = math.pi / 4 * density * n * wind * half_width * height**2  # Smith (1980)
        froude_numbers.append(wind / (n * height))
        drags.append(drag / linear)
        print(f"h = {height:4.0f} m   Fr = {froude_numbers[-1]:5.2f}   D/D0 = {drags[-1]:.3f}")

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
axes.semilogx(froude_numbers, drags, "o-", label="gea_foam")
axes.axhline(1, color="grey", linestyle="--", label="linear hydrostatic theory")
axes.set(xlabel="Froude number U/(N h)", ylabel="drag / (π/4 ρ N U a h²)", ylim=(0, None))
axes.set_xticks([0.3, 0.5, 1, 2, 5, 10])
axes.xaxis.set_major_formatter("{x:g}")
axes.legend()
figure.savefig(options.output)
