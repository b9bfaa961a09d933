"""Pictures of a slice, with all that is laid over it."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.field_table import Field
from gea_foam.post.plot import fields, overlays, style
from gea_foam.post.plot.measurements import Measurements, read_measurements
from gea_foam.post.plot.sources import Written
from gea_foam.post.plot.view import View
from gea_foam.post.sections import Section
from gea_foam.simulation.quantities import PARTS, is_of_columns

CONTOURS = 20


def draw_slices(source: Written, view: View, times: Sequence[str]) -> Iterator[Figure]:
    def values(time: str) -> Floats:
        return source.section(time).at_points(source.in_cells(view.name, time))

    section, shown = source.section(times[0]), source.results.quantity(view.name)
    ax = view.ax or fields.field_figure(section, view.limits, view.rain and section.is_vertical)[1]
    ranges = [fields.visible_range(source.section(t), values(t), view.limits) for t in times]
    measured = _measurements(section, view, shown)
    if measured:
        ranges.append((measured.values.min(), measured.values.max()))
    scale = style.scale_for(
        shown, ranges, view.value_range, view.colour_map, None if view.contours else view.levels
    )
    fields.draw_frame(ax, section, shown, scale, view.limits)
    if section.ground is not None and np.ptp(section.ground) > 1e-3:
        overlays.draw_isolines(ax, section, section.ground, "0.15", "m")
    if measured:
        _draw_points(ax, section, measured, scale)
    layers = _Layers(source, view, ax, times)
    drawn: list[Artist] = []
    for time in times:
        for artist in drawn:
            artist.remove()
        section = source.section(time)
        drawn = fields.draw_bands(
            ax, section, values(time), scale, view.mesh_lines, not view.contours
        )
        drawn += layers.draw(time)
        style.set_field_titles(ax, shown, section.title, source.moment(time), view.title)
        yield style.figure_around(ax)


class _Layers:
    """Those that change with time, to one scale for all times."""

    def __init__(self, source: Written, view: View, ax: Axes, times: Sequence[str]) -> None:
        self._source, self._view, self._ax = source, view, ax
        self._longest = self._most_rain = 0.0
        self._levels = np.array(CONTOURS if view.levels is None else view.levels, float)
        if view.contours and not self._levels.ndim:
            ends = [
                fields.visible_range(source.section(t), self._lines(t), view.limits) for t in times
            ]
            locator = MaxNLocator(int(self._levels), steps=[1, 2, 2.5, 5, 10])
            self._levels = np.asarray(locator.tick_values(np.min(ends), np.max(ends)))
        for time in times:
            if view.arrows:
                arrows = overlays.Arrows(ax, source.section(time)).on_picture(self._wind(time))
                self._longest = np.linalg.norm(arrows, axis=1).max(initial=self._longest)
            if view.rain:
                if "rainTotal" not in source.field_names(time):
                    raise InputError("-rain needs the field rainTotal, which these results lack")
                self._most_rain = source.in_cells("rainTotal", time).max(initial=self._most_rain)

    def draw(self, time: str) -> list[Artist]:
        source, view, ax = self._source, self._view, self._ax
        section, names = source.section(time), source.field_names(time)
        drawn: list[Artist] = []
        from_above = is_of_columns(source.results.quantity(view.name)) and not section.is_vertical
        cloud = "cloudWaterPath" if from_above else "qc"
        if view.clouds and cloud in names and cloud in source.results.described:  # no tracer
            water = section.at_points(source.in_cells(cloud, time))
            drawn += overlays.draw_outline(ax, section, water, overlays.CLOUD[cloud])
        if view.contours:
            drawn += overlays.draw_isolines(ax, section, self._lines(time), "k", "", self._levels)
        if view.arrows:
            drawn += overlays.Arrows(ax, section).draw(self._wind(time), self._longest)
        if view.rain:
            fallen = source.in_cells("rainTotal", time)
            if section.is_vertical:
                return drawn + overlays.draw_rain(ax, section, fallen, self._most_rain)
            fallen = section.at_points(fallen)
            drawn += overlays.draw_isolines(ax, section, fallen, overlays.RAIN, "mm")
        return drawn

    def _lines(self, time: str) -> Floats:
        values = self._source.in_cells(self._view.contours or "", time)
        return self._source.section(time).at_points(values)

    def _wind(self, time: str) -> Floats:
        """The mean wind goes with a mean field."""
        is_mean = self._source.results.quantity(self._view.name).is_statistic
        name = "UMean" if is_mean and "UMean" in self._source.field_names(time) else "U"
        return np.column_stack([self._source.in_cells(part, time) for part in PARTS[name]])


def _measurements(section: Section, view: View, shown: Field) -> Measurements | None:
    if not view.data:
        return None
    axes = [
        Field(name, name, "m" if fields.is_in_metres(section) else "") for name in section.names
    ]
    return read_measurements(view.data, view.columns, axes, shown)


def _draw_points(ax: Axes, section: Section, data: Measurements, scale: style.ColourScale) -> None:
    """In the field's own colours, so that a point which agrees melts into it."""
    places = data.places / fields.unit_of(section)[1]
    data.report_outside(places, [ax.get_xlim(), ax.get_ylim()])
    norm, colours = BoundaryNorm(scale.levels, len(scale.colours)), ListedColormap(scale.colours)
    x, y = places.T
    ax.scatter(x, y, 45, data.values, cmap=colours, norm=norm, edgecolors="k", zorder=5)
