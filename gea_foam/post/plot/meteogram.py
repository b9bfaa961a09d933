"""The weather at one place through a run."""

from datetime import timedelta
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, silenced
from gea_foam.mesh.ground import heights_above_ground
from gea_foam.physics.moist_air import MELTING_POINT
from gea_foam.post.placement import DIRECTION, Placement, sampled
from gea_foam.post.plot import style
from gea_foam.post.plot.view import View, coordinates
from gea_foam.post.stored import date_of, scalar_field
from gea_foam.storage.results import StoredResults

DEEPEST = 4000.0
"""m above the ground: the top of the panel of heights."""
CLOUDS, THINNEST = ("qc", "qi"), 1e-5


class Shown(NamedTuple):
    name: str
    height: float
    title: str


def at_the_ground(results: StoredResults) -> dict[str, Shown]:
    """The fields that best tell its wind, temperature and precipitation."""
    stored = results.field_names()
    wind = (
        Shown("U10", 10.0, "Wind at 10 m")
        if "U10" in stored
        else Shown("windSpeed", 10.0, "Wind near the ground")
    )
    air = (
        Shown("T2", 2.0, "Temperature at 2 m")
        if "T2" in stored
        else Shown("T", 2.0, "Temperature near the ground")
    )
    fallen = {"precipitation": Shown("rainTotal", 2.0, "Precipitation since the start")}
    return {"wind": wind, "temperature": air} | (fallen if "rainTotal" in stored else {})


@silenced()
def meteogram_figure(results: StoredResults, view: View) -> Figure:
    mesh, up, stored, names = (
        results.base_mesh,
        results.up,
        results.field_names(),
        results.time_names,
    )
    given, level = coordinates(view.meteogram), np.flatnonzero(up == 0)
    if results.is_refined or not set(given) <= set(level):
        raise InputError("a meteogram needs a place on a fixed mesh", fix="Give it as x=0,y=500.")
    placing = Placement(coordinates=view.coordinates, heights_above="ground")
    place = np.array(
        [
            given.get(axis, 0.0 if placing.is_on_map else mesh.points[:, axis].mean())
            for axis in range(3)
        ]
    )
    heights = np.linspace(2.0, min(DEEPEST, heights_above_ground(mesh, up).max()), 200)
    heights[1] = 10.0
    heights.sort()
    sample = placing.sampler(
        mesh, up, place * (up == 0) + np.outer(heights, np.eye(3)[2] if placing.is_on_map else up)
    )
    if not sample.inside[0]:
        raise InputError(f"{view.meteogram} is outside the mesh", fix=placing.extent(mesh))

    def series(name: str) -> Floats:
        """By height and time."""
        fields = (partial(scalar_field, results, time=time) for time in names)
        return np.array([sampled(sample, field, name, stored, mesh, up) for field in fields]).T

    shown, date, seconds = at_the_ground(results), date_of(results), np.array(results.times)
    times = np.array([date + timedelta(seconds=t) for t in seconds]) if date else seconds / 3600
    mast, figure = np.searchsorted(heights, 10.0), style.new_figure(8, 4.6 + 1.3 * len(shown))
    aloft, *panels = figure.subplots(
        1 + len(shown), sharex=True, height_ratios=[2.2] + [1] * len(shown)
    )
    speeds = aloft.contourf(times, heights, series("windSpeed"), 12, cmap="YlGnBu", alpha=0.6)
    figure.colorbar(speeds, ax=aloft, label="wind speed (m s⁻¹)", pad=0.01)
    aloft.clabel(
        aloft.contour(times, heights, series("theta"), 12, colors="0.2", linewidths=0.6),
        fmt="%g K",
        fontsize=7,
    )
    cloud = sum(series(name) for name in CLOUDS if name in stored)
    if np.nanmax(cloud) > THINNEST:
        aloft.contourf(
            times, heights, cloud, [THINNEST, 1.0], colors="white", alpha=0.5, hatches=[".."]
        )
    aloft.set_ylabel("height above the ground (m)")
    style.set_titles(aloft, view.title or f"Meteogram at {view.meteogram}", "lines: θ; dots: cloud")
    for ax, (kind, (name, _, title)) in zip(panels, shown.items(), strict=True):
        values = series(name)[mast * (kind == "wind")] - MELTING_POINT * (kind == "temperature")
        ax.plot(times, values, color={"wind": "k", "temperature": "tab:red"}.get(kind, "tab:blue"))
        ax.set_ylabel({"wind": "m s⁻¹", "temperature": "°C"}.get(kind, "mm"))
        if kind != "temperature":
            ax.set_ylim(0.0, max(1.1 * values.max(), 1.0))
        ax.grid(alpha=0.3)
        style.set_titles(ax, title)
    compass = panels[0].twinx()
    compass.plot(times, series(DIRECTION)[mast], ".", color="tab:green", markersize=4)
    compass.set_yticks(range(0, 361, 90), list("NESWN"), color="tab:green")
    if date:
        panels[-1].xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    panels[-1].set_xlabel("UTC" if date else "time (h)")
    return figure
