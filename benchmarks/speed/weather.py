"""What radiation and a run of real weather cost. Both need ecCKD's tables."""

import time

import numpy as np

from benchmarks.speed.common import BIN, command, report
from gea_foam.physics.radiation import two_stream
from gea_foam.physics.radiation.ecckd import EcCkd
from tests.support.outside import SHARED

FILES = ("davos_srtm_90m.tif", "era5_davos_levels.nc", "era5_davos_surface.nc")


def radiation(scratch):
    pressure = np.tile(np.geomspace(1e5, 10, 55), (2000, 1))
    temperature, cloud = np.maximum(290 * (pressure / 1e5) ** 0.19, 215), np.zeros((2000, 54))
    cloud[:, 2] = 0.05
    gases = 0.01 * (pressure[:, 1:] / 1e5) ** 3 + 4e-6, 1e-6 + 0 * cloud
    ground = np.tile([290, 1, 0.2, 0.6], (2000, 1))
    layers = two_stream.Layers(
        pressure, temperature, temperature[:, 1:].copy(), *gases, cloud, cloud, ground
    )
    optics, taken = EcCkd().ready(scratch).optics, []
    for _ in range(5):
        start = time.process_time()
        two_stream.solve(optics, layers)
        taken.append((time.process_time() - start) / 2000 * 1e6)
    cost = np.median(taken)
    report(
        "radiation, a cloudy column of 54 levels by day", f"{cost:.0f} µs", "< 100 µs", cost < 100
    )


def weather(scratch):
    """The whole command, with its pictures, in a gale and on a calm night."""
    if not SHARED.is_dir():
        return report("real weather", "not measured: ../shared is absent")
    given = [SHARED / "data/weather" / name for name in FILES]
    words = [
        "-centre",
        9.85,
        46.8,
        "-size",
        24000,
        "-cell",
        750,
        "-radiation",
        "ecCKD",
        "-threads",
        2,
    ]

    def run(name, start, hours):
        when = "-start", start, "-hours", hours
        return command(BIN / "geaFoam", "weather", *given, scratch / name, *words, *when)[0]

    run("compiling", "2020-01-28T06:00", 0.05)
    for name, start in ("a gale", "2020-01-28T06:00"), ("a clear night", "2020-01-20T18:00"):
        seconds = run(name, start, 6)
        report(
            f"6 h at Davos, 32 × 32 columns, {name}", f"{seconds:.0f} s", "< 300 s", seconds < 300
        )
    return None
