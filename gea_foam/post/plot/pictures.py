"""From what `geaFoam plot` was asked for to a file."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
from matplotlib.figure import Figure

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, suggest, warn
from gea_foam.field_table import Field
from gea_foam.mesh.axes import east_and_north
from gea_foam.mesh.ground import ground_faces, heights_above_ground
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.post.files import check_destination
from gea_foam.post.function_objects.residuals import holds_residuals
from gea_foam.post.placement import sampled
from gea_foam.post.plot import charts, scene, style
from gea_foam.post.plot.large import mean_in_strips
from gea_foam.post.plot.measurements import read_measurements
from gea_foam.post.plot.meteogram import meteogram_figure
from gea_foam.post.plot.profiles import Profile, draw_profile
from gea_foam.post.plot.skew_t import skew_t_figure
from gea_foam.post.plot.slices import draw_slices
from gea_foam.post.plot.sources import Written, source_of
from gea_foam.post.plot.view import View, coordinates, number
from gea_foam.post.tables import read_table, report_earlier_rows, table_path
from gea_foam.simulation.quantities import (
    COMPONENTS,
    available_names,
    derived_names,
    is_of_columns,
    vertical_axis,
)
from gea_foam.storage.results import StoredResults
from gea_foam.storage.times import listed, own_times

STILL_FORMATS = (".png", ".pdf", ".svg", ".jpg")


def plot_field(results: StoredResults, view: View, time: str | None, output: Path | None) -> Path:
    """Draw one time, or all of them as a film if `time` is "all" or the output is a GIF."""
    is_gif = output is not None and output.suffix.lower() == ".gif"
    is_film = time == "all" or (time is None and is_gif)
    times = film_times(results, view) if is_film else [source_of(results, view).time_name(time)]
    if output is None:
        kind = (
            "3d" if view.three_d else view.meteogram or view.skew_t or view.profile or view.slice_at
        )
        what = "meteogram" if view.meteogram else "skewT" if view.skew_t else view.name
        words = [what, kind, "through" * bool(view.through), None if is_film else times[0]]
        stem = "_".join(filter(None, words))
        output = results.path / (_file_name(stem) + (".gif" if is_film else ".png"))
    _check_output(output, (".gif",) if is_film else (*STILL_FORMATS, ".gif"))
    figures = draw(results, view, times)
    if is_film or is_gif:
        style.save_film(figures, output, len(times))
    else:
        style.save_figure(next(figures), output)
    return output


def draw(results: StoredResults, view: View, times: Sequence[str]) -> Iterator[Figure]:
    """A figure for each time, which may be the same one drawn again."""
    if view.meteogram:
        if len(times) > 1 or view.ax:
            raise InputError("a meteogram is one figure of its own, with all the times")
        return iter([meteogram_figure(results, view)])
    if view.columns and not view.data:
        raise InputError("-columns does not apply without -data")
    if is_of_columns(results.quantity(view.name)) and not (
        view.slice_at or view.profile or view.through
    ):
        view = _from_above(results, view)
    elif not (view.slice_at or view.profile or view.skew_t or view.three_d) and _is_column(results):
        view = replace(view, profile="mean")
    if view.profile and (view.contours or view.levels is not None):
        raise InputError("contours and levels do not apply to a profile")
    if view.ax and (view.skew_t or len(times) > 1):
        raise InputError("ax does not apply to a skew-T or a film")
    kind = _scenes if view.three_d else _profiles if view.profile else draw_slices
    return (_skew_ts if view.skew_t else kind)(source_of(results, view, is_drawn=True), view, times)


def _is_column(results: StoredResults) -> bool:
    return (
        len(ground_faces(results.block.layers(0, 1) if results.block else results.mesh, results.up))
        == 1
    )


def _from_above(results: StoredResults, view: View) -> View:
    """A field with one value for each column is a map, or in 2D a curve."""
    mesh = results.block.layers(0, 1) if results.block else results.mesh
    axis = vertical_axis(results.up)
    if not results.quantity(view.name).units or view.three_d:
        return view
    lowest = heights_above_ground(mesh, results.up)[mesh.owner[ground_faces(mesh, results.up)]]
    level: dict[str, Any] = {
        "profile" if mesh.empty_axes else "slice_at": f"{'xyz'[axis]}={lowest.max()}"
    }
    return replace(view, heights_above="ground", **level)


def plot_table(
    case: Path,
    name: str,
    column: str | None,
    time: str | None,
    output: Path | None,
    data: tuple[Path | None, str | None] = (None, None),
) -> Path:
    """Draw the table of the function object `name`, or the table at that path."""
    known = [p.stem for p in case.glob("postProcessing/*/*.dat") if p.stem == p.parent.name]
    path = table_path(case, name) if name in known else Path(name)
    if not path.is_file():
        fix = suggest(name, known) if known else "Add `functions` to system/controlDict and run."
        raise InputError(f"there is no table '{name}'", Location(case / "postProcessing"), fix)
    output = output or case / f"{_file_name(path.stem)}.png"
    _check_output(output, STILL_FORMATS)
    report_earlier_rows(path)
    moment = None if time in (None, "all") else math.inf if time == "latest" else number(time)
    measured = partial(read_measurements, data[0], data[1]) if data[0] else None
    records = [*own_times(case).values()] if name in known else []
    is_steady = any(each.is_steady for each in records[-1:])
    described = {name: field for each in records for name, field in each.model_fields.items()}
    table = read_table(path)
    if holds_residuals(path) and moment is None and not measured and column in (None, *table):
        shown = {key: table[key] for key in ("time", column)} if column else table
        figure = charts.residuals_figure(shown, path.stem)
    else:
        figure = charts.table_figure(
            table, path.stem, column, moment, measured, is_steady, described
        )
    style.save_figure(figure, output)
    return output


def film_times(results: StoredResults, view: View) -> list[str]:
    """A field may start late, or end early. For one that is stored at no time, they all count."""
    source = source_of(results, view)
    times = source.time_names
    shown = [t for t in times if view.name in _drawable(source.field_names(t))] or list(times)
    if absent := [time for time in times if time not in shown]:
        warn(f"the film leaves out the times that have no {view.name}: {listed(absent)}")
    return shown


def _drawable(stored: Sequence[str]) -> list[str]:
    return available_names([*stored, *derived_names(stored)])


def _profiles(source: Written, view: View, times: Sequence[str]) -> Iterator[Figure]:
    fixed, up = {} if view.profile == "mean" else coordinates(view.profile), source.results.up
    profiles: dict[PolyMesh, Profile] = {}

    def line(time: str) -> tuple[Profile, Floats]:
        if (mesh := source.mesh(time)) not in profiles:
            profiles.clear()
            profiles[mesh] = Profile(mesh, up, fixed, view.cut())
        read, names = partial(source.field, time=time), source.field_names(time)
        sample: Callable = profiles[mesh].values
        if source.results.block and not fixed:
            sample = mean_in_strips(source.results, profiles[mesh].positions, view.cut(), time)
            return profiles[mesh], sampled(
                sample, cast("Callable", str), view.name, names, mesh, up
            )
        return profiles[mesh], sampled(sample, read, view.name, names, mesh, up)

    lines, value_range = list(map(line, times)), view.value_range
    first = lines[0][0]
    along = "xyz"[first.axis]
    for name in set(view.limits) - {along}:
        fix = "Limit the values with -range."
        raise InputError(f"-{name}lim does not apply to a profile along {along}", fix=fix)
    if value_range is None and len(times) > 1:
        every = np.concatenate([values for _, values in lines])
        low, high = np.nanmin(every), np.nanmax(every)
        value_range = low - 0.05 * (high - low), high + 0.05 * (high - low)
    shown = source.results.quantity(view.name)
    axes = [Field(first.name, first.label, "m")]
    measured = view.data and read_measurements(view.data, view.columns, axes, shown)
    for time, (profile, values) in zip(times, lines, strict=True):
        size = (5.5, 5.5) if profile.is_vertical else (8.5, 4)
        ax = view.ax or style.new_figure(*size).subplots()
        metres = draw_profile(ax, profile, values, shown, value_range, view.limits.get(along))
        if measured:
            measured.draw_on_line(ax, metres, profile.is_vertical)
            ax.legend(frameon=False, fontsize=9)
        style.set_field_titles(ax, shown, profile.title, source.moment(time), view.title)
        yield style.figure_around(ax)


def _skew_ts(source: Written, view: View, times: Sequence[str]) -> Iterator[Figure]:
    up, cut = source.results.up, replace(view.cut(), heights_above="ground")
    for time in times:
        mesh = source.mesh(time)
        profile = Profile(mesh, up, coordinates(view.skew_t), cut, interpolate=False)
        if not profile.is_vertical:
            raise InputError("a skew-T needs a column", fix="Give its place, such as x=0,y=500.")
        met = profile.values(np.arange(mesh.n_cells, dtype=float))
        cells = list(dict.fromkeys(met[np.isfinite(met)].astype(int)))
        names = source.field_names(time)
        is_moist = "qv" in names and bool(source.results.quantity("qv").units)
        column = {
            n: source.field(n, time)[cells] for n in ("p", "T", *COMPONENTS, *["qv"] * is_moist)
        }
        wind = np.column_stack([column[name] for name in COMPONENTS]) @ east_and_north(mesh, up).T
        yield skew_t_figure(column, wind, (view.title or profile.title, source.moment(time)))


def _scenes(source: Written, view: View, times: Sequence[str]) -> Iterator[Figure]:
    if source.results.base_mesh.empty_axes:
        raise InputError("this case is 2D", fix="Leave out -3d to see its whole plane.")
    ranges = ((f.min(), f.max()) for f in (source.field(view.name, time) for time in times))
    shown = source.results.quantity(view.name)
    scale = style.scale_for(shown, ranges, view.value_range, view.colour_map)
    images = scene.render(source.results.path, view.name, times, scale)
    for time, image in zip(times, images, strict=True):
        figure = style.new_figure(9, 6)
        ax = figure.subplots()
        ax.imshow(image)
        ax.set_axis_off()
        scale.add_bar(figure, ax.inset_axes((1.02, 0.15, 0.025, 0.7)), shown)
        style.set_field_titles(ax, shown, "", source.moment(time), view.title)
        yield figure


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.+-]+", "_", text.replace("=", "")).lstrip(".")


def _check_output(output: Path, suffixes: Sequence[str]) -> None:
    if output.suffix.lower() not in suffixes:
        fix = f"End its name in {' or '.join(suffixes)}."
        raise InputError("this picture cannot be saved in that format", Location(output), fix)
    check_destination(output)
