"""`geaFoam weather`."""

import sys
from pathlib import Path
from typing import Any

import click

from gea_foam.cli.common import foam_command, option
from gea_foam.cli.site_options import number, place, run_options, z0_option


@foam_command("weather")
@click.argument("paths", metavar="MAP FILE... DIR", nargs=-1, type=click.Path(path_type=Path))
@option("describe", is_flag=True, help="Only say what each FILE holds. It takes no MAP or DIR.")
@number("cell", "M", "The cells' width. Default: about 48 by 48 fit.")
@number("size", "M", "Take only a square of this side.")
@place("centre", "Of that square")
@option(
    "physics",
    type=click.Choice(["full", "simple", "none"]),
    default="full",
    help="full (default): boundary layer, land, radiation and clouds. simple: dry, with only the "
    "boundary layer over rough ground. none: dry and without friction.",
)
@option("radiation", type=click.Choice(["ecCKD", "clearSky"]), help="Default: ecCKD.")
@z0_option("The roughness length, or a map of it or of land cover. Default: grass, 0.1.")
@option("landCover", metavar="NAME", help="That map's legend. Default: the one that fits.")
@number("max_slope", "DEG", "Steeper ground is smoothed. Default: 35.", default=35.0)
@option("crs", metavar="CODE", help="The map's coordinate system, if it names none.")
@option("heightUnits", type=click.Choice(["metres", "feet"]), help="Of the map's elevations.")
@number("sea_level", "M", "Water covers lower ground. Default: 0 on a coast.")
@run_options
def command(
    paths: tuple[Path, ...], describe: bool, no_run: bool, threads: int | None, **given: Any
) -> None:
    """Carry the weather of each FILE (ERA5, GRIB or wrfout) down to the elevation MAP.

    It makes an ordinary case in DIR, runs it, and writes maps, a film, a meteogram and results.nc
    there. Repeat the command to continue after a stop.
    """
    from gea_foam.case.drivers.files import open_files

    if describe and paths:
        click.echo(open_files(paths))
        return
    if len(paths) < 3 or paths[-1].is_file():
        raise click.UsageError(
            "give an elevation map, one or more weather files, and a new folder."
        )
    from gea_foam.weather.downscale import write_weather_case
    from gea_foam.weather.job import do_job
    from gea_foam.weather.options import Options
    from gea_foam.wind.settings import Settings

    (elevations, *files, folder), own = paths, vars(Options())
    options = Options(**{name: given[name] for name in own})
    settings = Settings(**{name: given[name] for name in given.keys() - own.keys()})
    request = {"map": elevations, **given} | {f"FILE {n + 1}": file for n, file in enumerate(files)}

    def write() -> None:
        write_weather_case(str(elevations), files, folder, settings, options)

    if stopped := do_job(folder, request, write, not no_run, threads):
        sys.exit(128 + stopped)
