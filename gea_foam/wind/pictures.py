"""A map over shaded relief, and a wind rose."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from gea_foam.arrays import Floats
from gea_foam.field_table import Field
from gea_foam.post.map_grid import Pixels
from gea_foam.post.plot.style import ColourScale, new_figure, plain, save_figure, set_titles

ARROWS = 18
"""Along the longer side."""
METRES_IN_A_DEGREE = 111e3
HALO = [withStroke(linewidth=2.5, foreground="white")]


def map_figure(
    pixels: Pixels,
    elevation: Floats,
    shown: tuple[Field, Floats],
    titles: tuple[str, str],
    in_degrees: bool = False,
    directions: Floats | None = None,
    marks: Mapping[str, Floats] | None = None,
    scale: ColourScale | None = None,
) -> Figure:
    """With `directions`, the values are speeds and get arrows. `marks` are places by name."""
    (field, values), (rows, columns) = shown, pixels.shape
    x, y = pixels.centres.T.reshape(2, rows, columns)
    squeeze = np.cos(np.radians(y.mean())) if in_degrees else 1.0
    metres = pixels.size * (METRES_IN_A_DEGREE if in_degrees else 1.0)
    scale = scale or ColourScale.fitting(np.nanmin(values), np.nanmax(values), False, "Spectral_r")
    colours = scale.colours[np.searchsorted(scale.levels[1:-1], values)]
    ground = np.nan_to_num(elevation, nan=np.nanmin(elevation))
    if min(rows, columns) > 1 and np.ptp(ground) > 1e-3:
        light = LightSource(315, 45).hillshade(ground, dx=metres * squeeze, dy=metres)
        colours[..., :3] *= 0.55 + 0.45 * np.clip(light / np.median(light), 0, 1)[..., None]
    colours[np.isnan(values)] = 0.0
    figure = new_figure(np.clip(6 * columns * squeeze / rows, 3.5, 9) + 2, 6.6)
    ax, (west, north) = figure.subplots(), pixels.corner
    extent = (west, west + columns * pixels.size, north - rows * pixels.size, north)
    ax.imshow(colours, extent=extent, aspect=1 / squeeze, interpolation="bilinear")
    if min(rows, columns) > 1 and np.ptp(ground) > 1e-3:
        lines = ax.contour(x, y, elevation, 8, colors="0.15", linewidths=0.5)
        ax.clabel(lines, list(lines.levels)[::2], fmt="%g m", fontsize=7)
    if directions is not None:
        stride = max(max(rows, columns) // ARROWS, 1)
        at, angle = np.s_[stride // 2 :: stride, stride // 2 :: stride], np.radians(directions)
        wind = (-values * part(angle) for part in (np.sin, np.cos))
        ax.quiver(x[at], y[at], *(part[at] for part in wind), pivot="middle", width=0.003)
    for name, place in (marks or {}).items():
        ax.plot(*place, "k^", markeredgecolor="white", markersize=8)
        ax.annotate(
            plain(name),
            tuple(place),
            (6, 4),
            textcoords="offset points",
            fontsize=8,
            path_effects=HALO,
        )
    names = ("longitude (°)", "latitude (°)") if in_degrees else ("east", "north")
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    scale.add_bar(figure, ax.inset_axes((1.03, 0, 0.03, 1)), field)
    set_titles(ax, *titles)
    return figure


def draw_rose(path: Path, edges: Floats, shares: Floats, offset: float, title: str) -> None:
    """`shares` of all the time are by sector and by the bins of speed between the `edges`."""
    figure = new_figure(6.5, 5.5)
    ax, width = figure.add_subplot(projection="polar"), 2 * np.pi / len(shares)
    ax.set(theta_zero_location="N", theta_direction=-1)
    classes = np.array([0, 3, 6, 9, 12, 15, 20, 999])
    below = 100 * np.array([np.interp(classes, edges, np.cumsum([0, *row])) for row in shares]).T
    angles = np.radians(offset) + width * np.arange(len(shares))
    for index, colour in enumerate(colormaps["viridis_r"](np.linspace(0, 1, len(classes) - 1))):
        low, high = classes[index : index + 2]
        label = f"{low} to {high}" if high < classes[-1] else f"over {low}"
        ax.bar(
            angles,
            below[index + 1] - below[index],
            0.9 * width,
            below[index],
            color=colour,
            label=label,
        )
    ax.set_xticks(np.radians(range(0, 360, 45)), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    ax.set_yticks(MaxNLocator(5).tick_values(0, below.max())[1:])
    ax.yaxis.set_major_formatter("{x:g}%")
    ax.set_title(plain(title), fontsize=11)
    figure.legend(title="m/s", loc="outside right center", frameon=False)
    save_figure(figure, path)
