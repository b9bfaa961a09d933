"""The options that the commands over a map share."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import click

from gea_foam.cli.common import Function, finite, option
from gea_foam.wind.settings import RANGES, flag

FILE = click.Path(exists=True, dir_okay=False)


def number(name: str, metavar: str, text: str, **more: Any) -> Callable[[Function], Function]:
    kind = click.FloatRange(*RANGES[name])
    return option(
        flag(name)[1:], name, type=kind, callback=finite, metavar=metavar, help=text, **more
    )


def place(name: str, text: str, **more: Any) -> Callable[[Function], Function]:
    text += ": east and north on the map, or longitude and latitude."
    return option(name, type=(float, float), metavar="X Y", help=text, **more)


def _number_or_file(_: click.Context, __: click.Parameter, value: str | None) -> float | str | None:
    try:
        return None if value is None else float(value)
    except ValueError:
        return value


def z0_option(text: str) -> Callable[[Function], Function]:
    return option("z0", callback=_number_or_file, metavar="M|MAP", help=text)


_THREADS = option("threads", type=click.IntRange(min=1), metavar="N", help="Cores to compute with.")
_OPTIONS = (
    z0_option(
        "The roughness length, or a map of it or of land cover. Default: a WAsP map's own "
        "lines, or else 0.1, for scrub.",
    ),
    option(
        "landCover",
        metavar="NAME|FILE",
        help="That map's legend: WorldCover, CORINE, CORINE44, NLCD, or a table of class and z0. "
        "Default: the one that fits.",
    ),
    option("trees", type=FILE, metavar="MAP", help="The trees' heights, for a forest's drag."),
    number("leaf_area", "LAI", "Their leaf area index. Default: 3."),
    number(
        "cell", "M", "Even cells of this width. Default: finest on steep ground, or at the sites."
    ),
    number("size", "M", "Take only a square of this side."),
    place("centre", "Of that square"),
    number("max_slope", "DEG", "Steeper ground is smoothed. Default: 60.", default=60.0),
    option(
        "crs", metavar="CODE", help="The map's coordinate system, as EPSG:27700, if it names none."
    ),
    option("heightUnits", type=click.Choice(["metres", "feet"]), help="Of the map's elevations."),
    number("sea_level", "M", "Water covers lower ground. Default: 0 on a coast."),
    number("latitude", "DEG", "Adds the Coriolis force, and a top to the boundary layer."),
    number(
        "length_limit",
        "M",
        "The same, with eddies no longer than this. Less stands for stable air.",
    ),
    number("obukhov_length", "M", "A stable (positive) or unstable (negative) surface layer."),
    _THREADS,
)
_OF_A_RUN = (
    option("start", metavar="DATE", help="As 2020-01-28T06:00, UTC. Default: the driver's first."),
    number("hours", "H", "How long to run. Default: 6, or for a nest all of the parent's."),
    number(
        "every", "S", "Between written times. Default: 900, or 1800 over 12 h, or the parent's."
    ),
    number(
        "lid", "M", "Above the sea. Default: 14000 if the driver reaches that, or the parent's."
    ),
    _THREADS,
    option("noRun", is_flag=True, help="Only write the case."),
)


def _with_all(options: Sequence[Callable[[Function], Function]], function: Function) -> Function:
    for add in reversed(options):
        function = add(function)
    return function


site_options, run_options = partial(_with_all, _OPTIONS), partial(_with_all, _OF_A_RUN)
