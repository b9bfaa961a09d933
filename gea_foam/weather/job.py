"""Writes a case unless that is done, says what it will cost, runs it, and draws it."""

import shlex
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.case.drivers.properties import lattice, read_driving
from gea_foam.case.system.control import CONTROL_DICT, read_control
from gea_foam.errors import import_extra, silenced
from gea_foam.foamfile.edit import set_entry
from gea_foam.mesh.ground import ground_faces
from gea_foam.post.function_objects.reader import read_functions
from gea_foam.run.loop import run_case
from gea_foam.run.progress import say
from gea_foam.weather.products import write_products
from gea_foam.wind.request import as_text, is_begun, note_begun

CELL_STEP = {
    "constant/g": 1.0e-6,
    "constant/turbulenceProperties": 0.8e-6,
    "constant/moistureProperties": 1.2e-6,
}
"""Seconds of one core for a cell and a step, that each of these files adds."""
CELL_BYTES = 200
"""In a written time."""


def do_job(
    path: Path, request: dict[str, Any], write: Callable[[], None], runs: bool, threads: int | None
) -> signal.Signals | None:
    """Returns the signal that stopped it, if any."""
    for module in "rasterio", "netCDF4":
        import_extra(module)
    if not is_begun(record := path / "weather.json", text := as_text(request)):
        write()
        set_entry(path / CONTROL_DICT, "startFrom", "latestTime", path)
        note_begun(record, text)
        say(f"Wrote the case {path}")
    with silenced():  # Writing the case has said it, and the run will again.
        say(_cost(CaseDirectory(path)))
    if not runs:
        say(f"Run it with: ce3Foam -case {shlex.quote(str(path))}")
        return None
    case = CaseDirectory(path)
    if stopped := run_case(case, "ce3", threads=threads, functions=read_functions, progress=True):
        return stopped
    say("Wrote " + ", ".join(map(str, write_products(path))))
    return None


def _cost(case: CaseDirectory) -> str:
    """The step is that of the driver's strongest wind, or of gravity waves."""
    mesh, driving, control = (
        case.mesh(),
        read_driving(case),
        read_control(case.dictionary(CONTROL_DICT)),
    )
    assert driving
    floors, places = ground_faces(mesh, driving.axes[2]), lattice(driving, mesh.points)
    cell = (
        np.ptp(mesh.points[:, 0]) / len(floors)
        if mesh.empty_axes
        else np.sqrt(-mesh.face_areas[floors, 2].mean())
    )
    times = (next(iter(driving.weights(time))) for time in np.linspace(0, control.end_time, 4))
    winds = [
        (np.abs(air.east) + np.abs(air.north)).max()
        for air in (driving.driver.air(places, t) for t in times)
    ]
    step = min(control.max_co * cell / (1.3 * np.mean(winds) + 1), max(10.0, cell / 150), cell / 10)
    steps = control.end_time / step
    minutes = (
        steps * mesh.n_cells * sum(cost for name, cost in CELL_STEP.items() if case.has(name)) / 60
    )
    stored = CELL_BYTES * mesh.n_cells * control.end_time / control.write_interval / 1e6
    return (
        f"{len(floors)} columns of {cell:.0f} m and {mesh.n_cells // len(floors)} levels, for "
        f"{control.end_time / 3600:.3g} h: roughly {float(f'{steps:.2g}'):.0f} steps, "
        f"{float(f'{max(minutes, 1):.1g}'):.0f} min of one core, and {float(f'{stored:.1g}'):g} MB"
    )
