"""`geaFoam plot`."""

import math
from pathlib import Path
from typing import Any

import click

from gea_foam.cli.common import case_option, foam_command, option

Range = tuple[float, float]


def _ordered(
    context: click.Context, parameter: click.Parameter, pair: Range | None
) -> Range | None:
    if pair and not -math.inf < pair[0] < pair[1] < math.inf:
        raise click.BadParameter("give two numbers, the lower one first.")
    return pair


def _levels(_: click.Context, __: click.Parameter, text: str | None) -> Any:
    try:
        return text and (int(text) if text.isdecimal() else [*map(float, text.split(","))])
    except ValueError:
        raise click.BadParameter("give a count, or numbers with commas between them.") from None


RANGE: dict[str, Any] = {"type": float, "nargs": 2, "metavar": "LOW HIGH", "callback": _ordered}


@foam_command("plot")
@case_option
@option("field", metavar="NAME", help="A field, or u, v, w, uPrime, Ux... Default: thetaPrime.")
@option("time", metavar="TIME", help="A time, `latest` (the default), or `all` for a GIF.")
@option(
    "output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A .png, .pdf, .svg, .jpg or .gif. Default: named after the field, in the case.",
)
@option("slice", "slice_at", metavar="y=500", help="A plane of a 3D case, or a recorded slice.")
@option("profile", metavar="z=1200", help="Draw along a line (x=0,y=0 in 3D), or `mean` by height.")
@option(
    "through",
    type=float,
    nargs=4,
    metavar="X1 Y1 X2 Y2",
    help="A vertical slice, or with -profile a line, through two places.",
)
@option("heightsAbove", type=click.Choice(["ground", "sea"]), help="What heights count from.")
@option(
    "coordinates",
    metavar="NAME",
    help="Places are east and north in `map`, `lonLat` or a system such as EPSG:27700.",
)
@option("skewT", "skew_t", metavar="x=0,y=0", help="Draw this column as a skew-T, with its CAPE.")
@option("meteogram", metavar="x=0,y=0", help="Draw the weather at this place through the run.")
@option("3d", "three_d", is_flag=True, help="Draw surfaces of constant value in perspective.")
@option("table", metavar="NAME", help="Draw the table of a function object.")
@option("xlim", help="The part of x to show, m.", **RANGE)
@option("ylim", help="The part of y to show, m.", **RANGE)
@option("zlim", help="The part of z to show, m.", **RANGE)
@option("range", "value_range", help="The values that the scale spans.", **RANGE)
@option("cmap", "colour_map", metavar="NAME", help="A matplotlib colour map.")
@option("contours", metavar="NAME", help="Draw a second field as lines, such as theta.")
@option(
    "levels",
    metavar="N|A,B,...",
    callback=_levels,
    help="Of those lines, or else of the colours: about how many, or their values.",
)
@option("title", metavar="TEXT", help="In place of the field's name and the time.")
@option("mesh", "mesh_lines", is_flag=True, help="Draw the cells' edges.")
@option("arrows", is_flag=True, help="Draw the wind's arrows.")
@option("noClouds", is_flag=True, help="Leave out the clouds' outlines.")
@option("rain", is_flag=True, help="Draw the rain that has fallen.")
@option(
    "data",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Lay a table of measurements over the picture.",
)
@option(
    "columns", metavar="A,B", help="Its columns for the place and the value, by name or number."
)
def command(
    case: Path, field: str | None, time: str | None, output: Path | None, **given: Any
) -> None:
    """Draw a field, a profile or a table to a picture, or all times to a GIF."""
    given = {name: value for name, value in given.items() if value}
    spelt = {each.name: each.opts[0] for each in command.params}
    _refuse_clashes({spelt[name][1:] for name in given}, field, given.get("slice_at", "="))

    from gea_foam.post.plot.pictures import View, plot_field, plot_table
    from gea_foam.storage.results import StoredResults

    if "table" in given:
        data = given.get("data"), given.get("columns")
        path = plot_table(case, given["table"], field, time, output, data)
    else:
        limits = {axis: given.pop(f"{axis}lim") for axis in "xyz" if f"{axis}lim" in given}
        clouds = not given.pop("no_clouds", False)
        view = View(field or View.name, limits=limits, clouds=clouds, **given)
        path = plot_field(StoredResults(case), view, time, output)
    click.echo(f"Wrote {path}")


def _refuse_clashes(given: set[str], field: str | None, slice_at: str) -> None:
    shown, placed = "range xlim ylim zlim data columns title", "through coordinates heightsAbove"
    applies = {
        "table": "field data columns",
        "skewT": "coordinates title",
        "meteogram": "coordinates title",
        "3d": "field range cmap title",
        "profile": f"field {shown} {placed}",
    }
    if "=" not in slice_at:  # A recorded slice lies where it lies.
        applies["slice"] = f"field {shown} cmap mesh arrows noClouds rain contours levels"
    for kind in filter(given.__contains__, applies):
        for name in sorted({*given, *["field"] * bool(field)} - {kind, *applies[kind].split()}):
            raise click.UsageError(f"-{name} does not apply with -{kind}.")
