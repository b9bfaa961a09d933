"""Races against NCAR's CM1, on one core. `CM1` in the environment is the folder of a built one.

Each case starts from one of CM1's own examples, in `run/config_files`, and changes a few entries.
"""

import os
import re
import tempfile
from functools import wraps
from pathlib import Path

import numpy as np

from benchmarks.speed import accuracy
from benchmarks.speed.accuracy import CONTROL, SINGLE, by_level, cells, timed
from benchmarks.speed.common import cpu_time, report
from gea_foam import Case
from tests.support.outside import ROOT

MICROPHYSICS = "constant/moistureProperties:microphysics"
DRY = {"icor": 0, "lspgrad": 0, "advwenos": 0, "apmasscon": 0, "output_interp": 0, "statfrq": 1e6}
"""Nothing that gea_foam's cases do without."""


def _race(measure):
    @wraps(measure)
    def unless_absent(scratch):
        if (Path(os.environ.get("CM1", "nowhere")) / "run/cm1.exe").exists():
            measure(scratch)
        else:
            report(measure.__name__, "not measured: set CM1 to the folder of a built CM1")

    return unless_absent


def _run(scratch, example, entries, field, files):
    """The last time's field as one row of numbers, the CPU time and the peak memory."""
    home = Path(os.environ["CM1"]).absolute() / "run"
    text = (home / "config_files" / example / "namelist.input").read_text()
    text = re.sub(r"(?m)^( *output_(?!format|filetype)\w+ *=).*$", r"\1 0,", text)
    once = {"tapfrq": entries["timax"], "rstfrq": -1, "output_format": 1, "output_filetype": 1}
    for name, value in (entries | once | {f"output_{field}": 1}).items():
        text, count = re.subn(rf"(?m)^( *{name} *=).*$", rf"\1 {value},", text)
        assert count == 1, name
    (folder := scratch / f"cm1-{len(list(scratch.iterdir()))}").mkdir()
    for name, contents in (files | {"namelist.input": text.encode()}).items():
        (folder / name).write_bytes(contents)
    for table in home.glob("*.TBL"):
        (folder / table.name).symlink_to(table)
    seconds, peak = cpu_time(home / "cm1.exe", cwd=folder)
    size = entries["nx"] * entries["ny"] * entries["nz"]
    return np.fromfile(folder / "cm1out_s.dat", np.float32)[-size:], seconds, peak


def _timed(scratch, example, entries, field="thpert", files=None):
    start_up = _run(scratch, example, entries | {"timax": entries["dtl"]}, field, files or {})[1]
    values, seconds, peak = _run(scratch, example, entries, field, files or {})
    return values.reshape(entries["nz"], -1), seconds - start_up, peak


def _slab(width, height, dx, dz):
    counts = {"nx": round(width / dx), "ny": 1, "nz": round(height / dz)}
    return DRY | counts | {"dx": dx, "dy": dx, "dz": dz, "ztop": height}


def _straka(scratch, dx):
    entries = _slab(25600, 6400, dx, dx) | {"dtl": 0.03 * dx, "timax": 900, "psolver": 2}
    entries |= {"terrain_flag": ".false.", "itern": 0, "iorigin": 1, "wbc": 3, "ebc": 3}
    entries |= {"isnd": 1, "iwnd": 0, "iinit": 5, "irdamp": 0, "idiff": 1, "difforder": 2}
    return _timed(scratch, "nh_mountain_waves", entries | {"kdiff2": 75})


def _our_straka(scratch, dx):
    settings = {
        "system/setHydrostaticDict:perturbations/coldBubble/field": "T",
        "constant/thermophysicalProperties:mixture/transport": {"nu": 75, "Pr": 1},
        f"{CONTROL}deltaT": 0.0125 * dx,
    }
    settings |= SINGLE | cells(25600 // dx, 1, 6400 // dx)
    results, seconds, peak = timed("densityCurrent", scratch, 900, settings)
    return by_level(results, results.field("thetaPrime")), seconds, peak


def _converge(scratch, name, solve):
    if not (kept := ROOT / f"run/straka_{name}.npy").exists():
        kept.parent.mkdir(exist_ok=True)
        np.save(kept, solve(scratch, 25)[0])
    for dx in (200, 100, 50):
        field, seconds, _ = solve(scratch, dx)
        error = accuracy.current_error(field, np.load(kept))
        report(f"Straka's current, {dx} m, {name}", f"{error:.1f}% in {seconds:.2f} s")


@_race
def cm1_current(scratch):
    """Straka's set-up, which CM1 has built in. Each model is judged by its own run at 25 m."""
    _converge(scratch, "CM1", _straka)
    _converge(scratch, "gea_foam", _our_straka)


@_race
def cm1_waves(scratch):
    """The tutorial's ridge on cells twice its size. CM1 has one rate for all its sponges."""
    dx, dz, dt = 480, 300, 40
    x, z = np.arange(-72e3 + dx / 2, 72e3, dx), np.arange(dz / 2, 30e3, dz)
    entries = _slab(144e3, 30e3, dx, dz) | {
        "dtl": dt,
        "timax": 28800,
        "itern": 4,
        "wbc": 1,
        "ebc": 1,
    }
    entries |= {"hrdamp": 1, "xhd": 40e3, "zd": 15e3, "rdalpha": 0.01, "isnd": 7}
    entries["alph"] = 1  # With its usual 0.6, sound grows under the lid.
    heights = np.arange(50, 31e3, 50)
    rows = [f"{h} {280 * np.exp(1e-4 * h / 9.81)} 0 10 0" for h in heights]
    files = {
        "perts.dat": (1 / (1 + (x / 1000) ** 2)).astype(np.float32).tobytes(),
        "input_sounding": "\n".join(["1000 280 0", *rows, ""]).encode(),
    }
    w, seconds, _ = _timed(scratch, "nh_mountain_waves", entries, "winterp", files)
    report("mountain waves, 480 m, CM1", f"{accuracy.w_error(x, z, w):.1f}% in {seconds:.0f} s")
    settings = SINGLE | cells(len(x), 1, len(z)) | {f"{CONTROL}deltaT": dt}
    results, seconds, _ = timed("nonHydrostaticMountain", scratch, 28800, settings)
    report("the same, gea_foam", f"{accuracy.mountain_error(results):.1f}% in {seconds:.0f} s")


@_race
def cm1_les(scratch):
    """The tutorial on 64³ cells, with the 0.24 K m/s that CM1 has built in. It runs anelastic."""
    entries = DRY | {"nx": 64, "ny": 64, "nz": 64, "dx": 50, "dy": 50, "dz": 20, "ztop": 1280}
    entries |= {"stretch_z": 0, "dtl": 5, "timax": 7200, "psolver": 4, "sgsmodel": 2, "isnd": 7}
    entries |= {"zd": 1000, "rdalpha": 0.01, "dodomaindiag": ".false."}
    files = {"input_sounding": b"1000 300 0\n1 300.005 0 2 0\n1500 307.5 0 2 0\n"}
    w, seconds, peak = _timed(scratch, "les_ConvBoundLayer", entries, "winterp", files)
    report("convective layer, 64³, CM1", accuracy.variance_of_w(w, seconds, peak))
    report("the same, gea_foam", accuracy.our_eddies(scratch))


@_race
def cm1_storm(scratch):
    """A sixth of the supercell's two hours, on the tutorial's mesh, with Kessler's rain."""
    results, ours, _ = timed("supercell", scratch, 1200, SINGLE | accuracy.STORM)
    nx, ny, nz = (len(np.unique(axis.round())) for axis in results.cell_centres.T)
    entries = {"nx": nx, "ny": ny, "nz": nz, "dx": 1000, "dy": 1000, "dz": 500, "dtl": 7.5}
    entries |= {"timax": 1200, "ptype": 1, "cm1setup": 0, "idiff": 1, "difforder": 2, "kdiff2": 500}
    theirs = _timed(scratch, "supercell", entries | {"advwenos": 0, "statfrq": 1e6})[1]
    report("the supercell's first 20 minutes", f"{ours:.0f} s, and CM1 {theirs:.0f} s")


def _sounding(name):
    """A tutorial's background, as CM1's input_sounding."""
    with tempfile.TemporaryDirectory() as folder:
        results = Case.from_tutorial(name, folder).run(callback=lambda step: step.stop())
        z, theta, qv, u = (
            by_level(results, values)[:, 0]
            for values in (
                results.cell_centres[:, 2],
                *(results.field(n, 0) for n in ("theta", "qv", "u")),
            )
        )
    rows = [
        f"{h} {t} {1000 * q} {wind} 0"
        for h, t, q, wind in zip([*z[:-1], 21e3], theta, qv, u, strict=True)
    ]
    return "\n".join([f"1000 {theta[0]} {1000 * qv[0]}", *rows, ""]).encode()


@_race
def cm1_ice(scratch):
    """The tutorial's three hours, with WSM6. CM1 starts from its own line of warm air."""
    settings = SINGLE | {f"{CONTROL}deltaT": 5}
    ours = timed("squallLineIce", scratch, 10800, settings)[1]
    rain = timed("squallLineIce", scratch, 10800, settings | {MICROPHYSICS: "kessler"})[1]
    entries = _slab(288e3, 20e3, 1000, 400) | {"dtl": 7.5, "timax": 10800, "ptype": 7, "ihail": 0}
    entries |= {"cm1setup": 0, "sgsmodel": 0, "idiss": 0, "wbc": 1, "ebc": 1, "iorigin": 2}
    entries |= {"isnd": 7, "iwnd": 0, "iinit": 8, "imove": 0, "umove": 0}
    files = {"input_sounding": _sounding("squallLineIce")}
    theirs = _timed(scratch, "squall_line", entries, files=files)[1]
    report("a squall line with ice", f"{ours:.1f} s, and CM1 {theirs:.1f} s", "less", ours < theirs)
    report("the same, against Kessler's rain", f"{ours / rain:.2f}×", "≤ 1.7×", ours <= 1.7 * rain)


@_race
def cm1_breeze(scratch):
    """CM1's example and the tutorial, both with a two-stream scheme every 600 s and with WSM6."""
    home = Path(os.environ["CM1"]).absolute() / "run"
    files = {path.name: path.read_bytes() for path in home.glob("RRTMG_*")}
    files["input_sounding"] = (home / "config_files/sea_breeze/input_sounding").read_bytes()
    entries = {"nx": 201, "ny": 1, "nz": 34, "dtl": 15, "timax": 43200, "ptype": 7, "dtrad": 600}
    theirs = _timed(scratch, "sea_breeze", entries | {"statfrq": 1e6}, files=files)[1]
    settings = {f"{CONTROL}deltaT": 20, "constant/radiationProperties:radiationModel": "ecCKD"}
    ours = timed("seaBreeze", scratch, 43200, SINGLE | settings | {MICROPHYSICS: "wsm6"})[1]
    report("a sea breeze", f"{ours:.1f} s, and CM1 {theirs:.1f} s")
