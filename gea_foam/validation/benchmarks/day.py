"""A day of weather: a column over cropland, and a sea breeze."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.physics.radiation.downloads import CHECKSUMS, find_tables
from gea_foam.validation.checks import Benchmark, Check, Outcomes, Picture, Quantity, within
from gea_foam.validation.drawing import KM, chart, made
from gea_foam.validation.reference import Reference
from gea_foam.validation.runs import Outcome, Run

HOUR = 3600
LAND, RADIATION = "constant/landProperties:", "constant/radiationProperties:"
SOURCE = (
    " The land is set to CM1's bare slab, radiation is ecCKD's, and the literature is CM1 "
    "(release 21) with RRTMG, under YSU and under MYNN."
)


def _like_cm1(**land: float) -> tuple[str, ...]:
    """Its ground has no skin, one roughness length and one resistance."""
    entries = land | {"z0h": land["z0"], "skinConductance": 1e4}
    own = (f"{LAND}{key.replace('_', '/')}={value:g}" for key, value in entries.items())
    return (*own, f"{RADIATION}radiationModel=ecCKD", f"{RADIATION}solarConstant=1370")


NIGHT = tuple(range(22 * HOUR, 28 * HOUR + 1, HOUR))
COLUMN = Run(
    "diurnalColumn",
    "ce3",
    "",
    60,
    36 * HOUR,
    settings=_like_cm1(
        z0=0.15,
        emissivity=0.985,
        surfaceResistance=150,
        soil_heatCapacity=2.36e6,
        soil_conductivity=1.18,
    ),
    kept=("theta", "magU"),
    moments=(15 * HOUR, *NIGHT),
)
BREEZE = Run(
    "seaBreeze",
    "ce3",
    "1000",
    20,
    12 * HOUR,
    settings=(
        *_like_cm1(
            z0=0.4,
            albedo=0.14,
            emissivity=0.95,
            surfaceResistance=180,
            soil_heatCapacity=2.96e6,
            soil_conductivity=1.48,
        ),
        f"{RADIATION}CO2=384e-6",
    ),
    kept=("u", "groundT", "sensibleHeatFlux"),
    moments=tuple(range(HOUR, 12 * HOUR + 1, HOUR // 2)),
)
COAST, DAWN = 75e3, 5


def _ground(run: Outcome, name: str) -> Floats:
    return run[f"ground/{name}[0]"]


def _over(label: str, name: str, take: Callable[[Floats], float], start: int, end: int) -> Quantity:
    def measure(run: Outcome) -> float:
        hours = run["ground/time"] / HOUR
        return take(_ground(run, name)[(hours >= start) & (hours <= end)])

    return Quantity(label, measure)


def _mixed_top(run: Outcome) -> float:
    """Where θ first exceeds its value at 200 m by 0.5 K."""
    z, theta = run["z"][:, 0], run.at("theta", 15 * HOUR)[:, 0]
    rising = np.maximum.accumulate(theta[z > 200])
    return float(np.interp(np.interp(200, z, theta) + 0.5, rising, z[z > 200]))


def _theta_at_500(run: Outcome) -> float:
    return float(np.interp(500, run["z"][:, 0], run.at("theta", 15 * HOUR)[:, 0]))


def _jet(run: Outcome) -> float:
    return max(run.at("magU", moment)[run["z"] < 1000].max() for moment in NIGHT)


_COLUMN_FIGURES = (
    (_over("heat flux, 9 to 15 h (W/m²)", "sensibleHeatFlux", np.mean, 9, 15), 220, 25, "222, 219"),
    (_over("evaporation then (W/m²)", "latentHeatFlux", np.mean, 9, 15), 297, 30, "299, 305"),
    (_over("sunshine at noon (W/m²)", "shortwaveDown", np.mean, 12, 12), 990, 15, "996"),
    (_over("longwave at noon (W/m²)", "longwaveDown", np.mean, 12, 12), 327, 8, "328"),
    (_over("warmest ground on day 1 (K)", "groundT", np.max, 0, 24), 301, 1, "300.9"),
    (_over("coldest ground after it (K)", "groundT", np.min, 15, 36), 286, 1.5, "285.9, 285.7"),
    (Quantity("θ at 500 m, 15 h (K)", _theta_at_500), 298.5, 0.5, "298.5"),
    (Quantity("top of the mixed layer then (m)", _mixed_top), 1830, 200, "1912, 1819"),
    (_over("u*, 9 to 15 h (m/s)", "uStar", np.mean, 9, 15), 0.55, 0.06, "0.56, 0.57"),
    (_over("u*, 22 to 28 h (m/s)", "uStar", np.mean, 22, 28), 0.18, 0.06, "0.21, 0.15"),
    (_over("heat flux then (W/m²)", "sensibleHeatFlux", np.mean, 22, 28), -21, 10, "−26, −16"),
    (Quantity("fastest wind below 1 km then (m/s)", _jet), 10.7, 1, "10.2, 11.1"),
)


def _lowest(run: Outcome, name: str, hour: float) -> Floats:
    return run.at(name, round((hour - DAWN) * HOUR))[0]


def _front(hour: int) -> Quantity:
    def measure(run: Outcome) -> float:
        x, u = run["x"][0], _lowest(run, "u", hour)
        west = np.diff(u[: len(u) // 2 + 1]).argmin()
        return float(x[west : west + 2].mean() - COAST) / KM

    return Quantity(f"the front at {hour} UTC (km inland)", measure)


def _most(label: str, name: str, where: slice) -> Quantity:
    return Quantity(label, lambda run: max(run.at(name, t)[0, where].max() for t in BREEZE.moments))


_MIDDLE = slice(100, 101)
_BREEZE_FIGURES = (
    (_front(12), 10, 4, ""),
    (_front(14), 22, 4, ""),
    (
        Quantity("strongest lowest wind then (m/s)", lambda r: _lowest(r, "u", 14).max()),
        4.85,
        1,
        "",
    ),
    (_most("warmest ground mid-island (K)", "groundT", _MIDDLE), 304.4, 1.5, ""),
    (_most("its largest heat flux (W/m²)", "sensibleHeatFlux", _MIDDLE), 185, 25, ""),
)


def _draw_column(wanted: Run, outcomes: Outcomes, reference: Reference) -> Iterator[Picture]:
    for run in made(outcomes, [wanted]):
        figure, axes = chart(columns=3, height=3.0)
        lines = (
            ("K", "groundT", "T2"),
            ("W/m²", "sensibleHeatFlux", "latentHeatFlux", "groundHeatFlux"),
            ("m", "boundaryLayerDepth"),
        )
        for ax, (unit, *names) in zip(axes, lines, strict=True):
            for name in names:
                ax.plot(run["ground/time"] / HOUR, _ground(run, name), label=name)
            ax.set(xlabel="hours", ylabel=unit)
            ax.legend(frameon=False, fontsize=8, loc="upper center")
            ax.margins(y=0.3)
        yield Picture("day", "The ground and the boundary layer through 36 hours.", figure)


def _draw_breeze(wanted: Run, outcomes: Outcomes, reference: Reference) -> Iterator[Picture]:
    for run in made(outcomes, [wanted]):
        figure, (ax,) = chart()
        for hour in 10, 12, 14, 16:
            ax.plot(run["x"][0] / KM, _lowest(run, "u", hour), label=f"{hour} UTC")
        ax.axvspan(75, 126, color="0.93", zorder=0)
        ax.set(xlabel="x (km)", ylabel="u (m/s)", xlim=(0, 201))
        ax.legend(frameon=False)
        yield Picture("wind", "The wind in the lowest level. The land is grey.", figure)


def benchmarks(data: Path | None = None, looks_for_tables: bool = False) -> list[Benchmark]:
    """ecCKD's tables are taken from `data` if they are there."""
    folder = min(data.rglob(next(iter(CHECKSUMS))), default=None) if data else None
    tables, lacks = (f'{RADIATION}tables="{folder.parent.absolute()}"',) if folder else (), ""
    try:
        if looks_for_tables and not folder:
            find_tables()
    except InputError:
        lacks = "needs ecCKD's tables"
    column = "A column over cropland at 45° N, for 36 hours from midnight on 21 June."
    breeze = "An island 51 km wide at 30° N, in calm air from 5 to 17 UTC on 1 June."
    found = []
    for plain, title, text, figures, draw in (
        (COLUMN, "A day and a night", column, _COLUMN_FIGURES, _draw_column),
        (BREEZE, "Sea breeze", breeze, _BREEZE_FIGURES, _draw_breeze),
    ):
        run = replace(plain, settings=(*plain.settings, *tables))
        checks = [
            Check(run, quantity, within(margin, value), literature=theirs)
            for quantity, value, margin, theirs in figures
        ]
        found.append(
            Benchmark(
                run.tutorial,
                title,
                text + SOURCE,
                checks,
                partial(draw, run),
                [run],
                run,
                lacks=lacks,
            )
        )
    return found
