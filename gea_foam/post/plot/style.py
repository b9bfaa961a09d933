"""What all pictures share: the figure, labels, colour scales and the file."""

import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, Literal, cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, ListedColormap, to_rgba_array
from matplotlib.figure import Figure, FigureBase
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import MaxNLocator
from PIL import Image
from scipy.spatial import KDTree

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, suggest
from gea_foam.field_table import Field
from gea_foam.post.files import replacing
from gea_foam.simulation.quantities import WATER_MAPS, is_of_columns

DPI = 150
FILM_DPI = 100
BANDS = 22
CUSTOMARY = dict.fromkeys(("qc", "cloudWaterPath", "cloudFraction", "cloudCover"), "Greys")
CUSTOMARY |= dict.fromkeys(("qr", "rainRate", "rainTotal", "reflectivity"), "YlGnBu")
"""The colours of the fields that clear air lacks."""
RADAR_COLOURS = (
    *("#04e9e7", "#019ff4", "#0300f4", "#02fd02", "#01c501", "#008e00", "#fdf802"),
    *("#e5bc00", "#fd9500", "#fd0000", "#d40000", "#bc0000", "#f800fd", "#9854c6"),
)
"""From 5 dBZ, as the US National Weather Service has them."""


class InlineFigure(Figure):
    """A notebook shows it, whether or not pyplot has been imported."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=FILM_DPI)
        return png.getvalue()


def new_figure(width: float = 8, height: float = 4.5) -> Figure:
    """A figure that pyplot does not know of, so that no display or backend is looked for."""
    figure = InlineFigure(figsize=(width, height), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def figure_around(ax: Axes) -> Figure:
    return cast(Figure, ax.figure.figure)  # which is itself, unless it is a subfigure


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower(), dpi=DPI)


def save_film(figures: Iterable[Figure], path: Path, n_frames: int) -> None:
    with replacing(path) as partial:
        write_film(figures, partial, n_frames)


def write_film(figures: Iterable[Figure], target: Path | BinaryIO, n_frames: int) -> None:
    """A looping GIF of about eight seconds."""
    frames: list[Image.Image] = []
    for figure in figures:
        figure.set_dpi(FILM_DPI)
        canvas = cast(FigureCanvasAgg, figure.canvas)
        canvas.draw()
        frames.append(_with_few_colours(np.asarray(canvas.buffer_rgba())))
    pause = min(max(8000 // n_frames, 40), 400)
    frames[0].save(
        target,
        format="gif",
        save_all=True,
        append_images=frames[1:],
        duration=[*[pause] * (n_frames - 1), 1500] if n_frames > 1 else pause,
        loop=0,
    )


def _with_few_colours(rgba: np.ndarray) -> Image.Image:
    """Keep the commonest colours exactly, so that bands do not flicker from frame to frame."""
    packed, places, counts = np.unique(
        rgba.view(np.uint32), return_inverse=True, return_counts=True
    )
    colours = packed.view(np.uint8).reshape(-1, 4)[:, :3]
    palette = colours[np.argsort(-counts)[:255]]
    nearest = KDTree(palette).query(colours)[1].astype(np.uint8)
    image = Image.fromarray(nearest[places].reshape(rgba.shape[:2]))
    image.putpalette(palette.tobytes())
    return image


def plain(text: str) -> str:
    """Names come from users' files, and must not be read as mathtext."""
    return text.replace("$", r"\$")


def is_mathtext(text: str) -> bool:
    """Whether matplotlib can draw it as it stands."""
    try:
        MathTextParser("path").parse(text)
    except ValueError:
        return False
    return True


def with_units(text: str, units: str) -> str:
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    units = (
        "" if units == "1" else re.sub(r"-?\d+", lambda power: power[0].translate(raised), units)
    )
    return plain(f"{text} ({units})" if units else text)


def field_label(field: Field) -> str:
    return with_units(field.symbol, field.units)


def set_titles(ax: Axes, left: str, right: str = "") -> None:
    ax.set_title(plain(left), loc="left", fontsize=11)
    ax.set_title(plain(right), loc="right", fontsize=10, color="0.3")


def set_field_titles(
    ax: Axes, shown: Field, place: str, moment: str, title: str | None = None
) -> None:
    if title is not None:
        ax.set_title(title if is_mathtext(title) else plain(title), loc="left", fontsize=11)
        return
    place = "" if is_of_columns(shown) and "above" in place and "from" not in place else place
    room = 9.5 * (ax.bbox.width / ax.figure.dpi + 2.3) - 25
    fits = len(shown.long_name) + len(place) < room
    what = shown.long_name if fits else shown.symbol
    if what != shown.symbol:
        what = what[0].upper() + what[1:]
    set_titles(ax, ", ".join(filter(None, [what, place])), moment)


def length_unit(extent: float) -> tuple[str, float]:
    return ("km", 1000.0) if extent >= 4000 else ("m", 1.0)


def time_unit(duration: float) -> tuple[str, float]:
    if duration >= 4 * 86400:
        return "days", 86400.0
    return ("h", 3600.0) if duration >= 3 * 3600 else ("s", 1.0)


@dataclass(frozen=True)
class ColourScale:
    """Bands of colour centred on round values."""

    levels: Floats
    colours: Floats
    """RGBA, one for each band."""
    beyond: Literal["neither", "min", "max", "both"] = "neither"
    """The ends whose colours also stand for all values past them."""

    @classmethod
    def fitting(
        cls,
        low: float,
        high: float,
        signed: bool,
        colour_map: str | None = None,
        bands: int = BANDS,
    ) -> "ColourScale":
        """A signed field is blue below zero and red above, with a white band around zero."""
        if high - low <= max(1e-11 * max(abs(low), abs(high)), 1e-200):
            margin = 1e-3 * abs(low) if abs(low) > 1e-200 else 1.0
            low, high = low - margin, high + margin
        locator = MaxNLocator(bands, steps=[1, 2, 2.5, 5, 10])
        step = float(np.diff(locator.tick_values(0, high - low))[0])
        # On the edge of a band, undisturbed air at 0 or 300 K would show its round-off.
        shift = 0.5
        first, last = math.floor(low / step - shift + 1e-9), math.ceil(high / step - shift - 1e-9)
        return cls.between((np.arange(first, last + 1) + shift) * step, signed, colour_map)

    @classmethod
    def between(cls, levels: Floats, signed: bool, colour_map: str | None) -> "ColourScale":
        if colour_map is not None and colour_map not in matplotlib.colormaps:
            maps = [name for name in matplotlib.colormaps if not name.endswith("_r")]
            raise InputError(f"unknown colour map '{colour_map}'", fix=suggest(colour_map, maps))
        middles, step = (levels[1:] + levels[:-1]) / 2, np.diff(levels).min()
        low, high = levels[[0, -1]]
        # Far from zero, shades of one colour would be hard to tell apart.
        if signed and colour_map is None and max(low, -high) <= high - low:
            # The power makes the weakest bands stand out from the white one.
            strength = (np.abs(middles) / max(np.abs(middles).max(), step)) ** 0.8
            colours = matplotlib.colormaps["RdBu_r"](0.5 + 0.48 * np.sign(middles) * strength)
            colours[np.abs(middles) < step / 2] = 1.0
        else:
            colours = matplotlib.colormaps[colour_map or "viridis"](np.linspace(0, 1, len(middles)))
        return cls(levels, colours)

    def showing(self, low: float, high: float) -> "ColourScale":
        """For values that may pass the ends, where the bar then has arrows."""
        below, above = low < self.levels[0], high > self.levels[-1]
        if below:
            return replace(self, beyond="both" if above else "min")
        return replace(self, beyond="max" if above else "neither")

    def add_bar(self, figure: FigureBase, bar_axes: Axes, field: Field) -> Colorbar:
        norm = BoundaryNorm(self.levels, len(self.colours))
        colours = ScalarMappable(norm, ListedColormap(self.colours))
        bar = figure.colorbar(colours, cax=bar_axes, extend=self.beyond)
        low, high = self.levels[[0, -1]]
        ticks = np.asarray(MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high))
        bar.set_ticks(list(ticks[(ticks >= low) & (ticks <= high)]))
        bar.minorticks_off()
        bar.ax.ticklabel_format(
            scilimits=(-3, 6), useOffset=bool(high - low < 1e-5 * abs(high)), useMathText=True
        )
        bar.ax.yaxis.set_offset_position("left")
        bar.set_label(field_label(field))
        return bar


def scale_for(
    field: Field,
    ranges: Iterable[tuple[float, float]],
    chosen: tuple[float, float] | None,
    colour_map: str | None,
    levels: int | Sequence[float] | None = None,
) -> ColourScale:
    """For a field that has these ranges, unless the user has `chosen` one, or the `levels`."""
    ends = np.array(list(ranges))
    held = float(np.nanmin(ends)), float(np.nanmax(ends))
    customary = CUSTOMARY.get(field.name) if field.units and not colour_map else None
    colour_map = colour_map or customary or ("Blues" if field.name in WATER_MAPS else None)
    colour_map = None if field.signed and colour_map == "Blues" and not customary else colour_map
    if customary and field.units == "dBZ" and levels is None:
        return _radar(*(chosen or (5, 75))).showing(5, held[1])
    if levels is not None and np.ndim(levels):
        scale = ColourScale.between(np.array(levels, float), field.signed, colour_map)
        return scale.showing(*held)
    scale = ColourScale.fitting(*(chosen or held), field.signed, colour_map, int(levels or BANDS))  # type: ignore[arg-type]
    if customary and scale.levels[0] <= 0:
        scale.colours[scale.levels[:-1] <= 0] = 1.0
    return scale.showing(*held) if chosen else scale


def _radar(low: float, high: float) -> ColourScale:
    """Bands of 5 dBZ in the colours of weather radars. Under 5 dBZ the air is blank."""
    levels = np.arange(5 * math.floor(low / 5) - 5, high + 4.9, 5.0)
    palette = to_rgba_array(["white", *RADAR_COLOURS])
    return ColourScale(levels, palette[np.clip(levels[:-1] // 5, 0, len(palette) - 1).astype(int)])


def readable_time(seconds: float) -> str:
    """As 900 s, 1 h 30 min or 2 d 6 h."""
    if seconds < 3600:
        return f"{seconds:.10g} s"
    minutes, rest = divmod(round(seconds, 6), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24) if hours >= 48 else (0, hours)
    parts = zip((days, hours, minutes, rest), ("d", "h", "min", "s"), strict=True)
    return " ".join(f"{count:g} {unit}" for count, unit in parts if count)
