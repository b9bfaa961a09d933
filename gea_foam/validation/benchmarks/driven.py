"""Runs whose sides follow weather files with a known future, and a nest in a coarser run."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.api.model import Model
from gea_foam.arrays import Floats
from gea_foam.validation.checks import (
    Benchmark,
    Check,
    Outcomes,
    Picture,
    Quantity,
    at_most,
    within,
)
from gea_foam.validation.drawing import chart, made
from gea_foam.validation.exact_weather import FLOWS, Weather, write_packed
from gea_foam.validation.reference import Reference
from gea_foam.validation.runs import Job, Run

NAME, ZONE = "realWeather", 4
UNDER_THE_LID = {"direction": (0, 0, 1), "start": 9000}


def driven_box(weather: Weather, driver: Any, half: float, cells: int = 32, **more: Any) -> Model:
    return Model(
        x=(-half, half, cells),
        y=(-half, half, cells),
        z=(0, 12_000, cells // 2, 4.9),
        driver={"files": driver, "relaxation": {"cells": ZONE}},
        site=dict(zip(("longitude", "latitude"), weather.origin, strict=True)),
        sources={
            "rotation": {"type": "coriolis", "f": weather.f},
            "top": {"type": "verticalDamping", "end": 12_000, "rate": 0.2} | UNDER_THE_LID,
        },
        **more,
    )


def errors_of(model: Model, weather: Weather) -> dict[str, Floats]:
    """Inside the zone and below 8 km."""
    x, y, z = model.cell_centres.T
    wind, theta, pressure = weather.air(x + 1j * y, z, model.time)
    lines = np.unique(x.round())
    inside = (np.maximum(np.abs(x), np.abs(y)) < lines[-ZONE] - 1) & (z < 8000)
    ours = model.field("u") + 1j * model.field("v")
    misses = {
        "wind": ours - wind,
        "theta": model.field("theta") - theta,
        "p": model.field("p") - pressure,
    }
    found = {name: np.sqrt(np.mean(np.abs(miss[inside]) ** 2)) for name, miss in misses.items()}
    lowest = {"speed": np.abs(ours), "miss": np.abs(ours - wind)}
    maps = {
        name: values[: len(lines) ** 2].reshape(len(lines), -1) for name, values in lowest.items()
    }
    return found | maps | {"mean": misses["p"][inside].mean(), "x": lines}


def follow_files(
    folder: Path, threads: int | None, name: str, half: float, hours: int
) -> dict[str, Floats]:
    folder.mkdir(exist_ok=True)
    file, path = (
        FLOWS[name].dataset(hours, hollow=0.0 if name == "jet" else 120e3),
        folder / "era5.nc",
    )
    write_packed(file, path) if name == "wave" else file.to_netcdf(path)
    model = driven_box(FLOWS[name], path, half, threads=threads)
    model.run(3600 * hours)
    return errors_of(model, FLOWS[name])


def nest(folder: Path, threads: int | None) -> dict[str, Floats]:
    def run(half: float, cell: float, **start: Any) -> Model:
        model = Model(
            x=(-half, half, round(2 * half / cell)),
            z=(0, 15_000, 50),
            sides="open",
            terrain=lambda x: 250 * np.exp(-((x / 5000) ** 2)) * np.cos(np.pi * x / 4000) ** 2,
            sources={
                "top": {"type": "rayleighDamping", "end": 15_000, "rate": 0.02} | UNDER_THE_LID
            },
            threads=threads,
            **start,
        )
        model.run(5400, every=300)
        return model

    patch = {
        "type": "cosine",
        "amplitude": 2,
        "centre": (-50e3, 0, 3750),
        "radius": (20e3, 20e3, 3750),
    }
    air = {
        "background": {"theta": 288, "N": 0.01, "wind": (10, 0, 0)},
        "perturbations": {"warm": patch},
    }
    truth, parent = run(150e3, 500, **air), run(150e3, 2000, **air)
    points, found = truth.cell_centres, {}
    points = points[(np.abs(points[:, 0]) < 15e3) & (points[:, 2] < 9000)]
    for label, model in ("nest", run(20e3, 500, driver=parent)), ("parent", parent):
        for name in "thetaPrime", "w":
            ours, right = (
                np.array([m.sample(name, points, t) for t in (1800, 3600, 5400)])
                for m in (model, truth)
            )
            found[f"{label}/{name}"] = (
                100 * np.sqrt(np.nanmean((ours - right) ** 2, 1) / np.mean(right**2, 1)).max()
            )
    return found


def _run(name: str, half: float, hours: int) -> Run:
    job = Job(follow_files, (name, half, hours))
    return Run(NAME, "ce3", f"{half / 16:.0f}", 0, 3600 * hours, name, job=job)


JET, LOW, WAVE = _run("jet", 250e3, 3), _run("low", 200e3, 6), _run("wave", 200e3, 6)
NEST = Run(NAME, "ce3", "500", 0, 5400, "nest", job=Job(nest))


def _of(name: str, label: str) -> Quantity:
    return Quantity(label, lambda run: float(run[name]), ".3g")


WIND, PRESSURE = _of("wind", "error of the wind (m/s)"), _of("p", "error of p (Pa)")


def draw(outcomes: Outcomes, reference: Reference) -> Iterator[Picture]:
    for run in made(outcomes, [LOW]):
        figure, axes = chart(columns=2, height=3.6)
        for ax, name, label in zip(axes, ("speed", "miss"), ("wind", "its error"), strict=True):
            shown = ax.contourf(run["x"] / 1000, run["x"] / 1000, run[name], 10)
            figure.colorbar(shown, label=f"{label} (m/s)")
            ax.set(xlabel="x (km)", ylabel="y (km)", aspect=1)
        yield Picture(
            "low", "The lowest level after six hours. The low came in by the west side.", figure
        )


BENCHMARK = Benchmark(
    NAME,
    "Driven sides and a nest",
    "A jet, a low and a wave solve the equations exactly, and are written as hourly ERA5 files. "
    "The last two move, but their files' interior never changes, so only the sides can bring them. "
    "Errors are r.m.s., inside the zone and below 8 km. The nest, ±20 km over a rippled ridge, "
    "lies in a run at 2 km that a warm patch crosses. Its errors are the worst at 30, 60 and 90 "
    "minutes, against a run at 500 m throughout.",
    [
        Check(LOW, WIND, at_most(0.4)),
        Check(LOW, PRESSURE, at_most(8)),
        Check(LOW, _of("mean", "mean error of p (Pa)"), within(5, 0)),
        Check(JET, WIND, at_most(0.15)),
        Check(JET, _of("theta", "error of θ (K)"), at_most(0.06)),
        Check(JET, PRESSURE, at_most(10)),
        Check(WAVE, WIND, at_most(0.35)),
        Check(WAVE, PRESSURE, at_most(8)),
        Check(NEST, _of("nest/thetaPrime", "error of θ′ (%)"), at_most(8)),
        Check(NEST, _of("nest/w", "error of w (%)"), at_most(18)),
        Check(NEST, _of("parent/thetaPrime", "the parent's error of θ′ (%)")),
        Check(NEST, _of("parent/w", "the parent's error of w (%)")),
    ],
    draw,
    coarse=[JET, LOW, WAVE, NEST],
    finest=LOW,
    lacks="" if find_spec("xarray") and find_spec("netCDF4") else "needs the extra `weather`",
)
