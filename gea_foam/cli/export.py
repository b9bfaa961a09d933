"""`geaFoam export`."""

from datetime import datetime, timedelta
from pathlib import Path

import click

from gea_foam.cli.common import case_option, finite, foam_command, option
from gea_foam.post.speed_units import SPEED_UNITS


@foam_command("export")
@case_option
@option("field", "fields", multiple=True, metavar="NAME", help="Only this field. May be repeated.")
@option(
    "time",
    "times",
    multiple=True,
    metavar="TIME",
    help="Only this time, or `latest`. May be repeated.",
)
@option(
    "output",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Default: results.nc in the case. The endings .tif, .asc, .atm, .kmz and .csv make a map.",
)
@option(
    "height",
    "heights",
    type=click.FloatRange(min=0, min_open=True),
    multiple=True,
    callback=finite,
    metavar="M",
    help="Of a map above the ground. May be repeated. Default: 10.",
)
@option("units", type=click.Choice(list(SPEED_UNITS)), help="Of a map's speeds. Default: m/s.")
@option("date", type=click.DateTime(), metavar="DATE", help="Of the time 0, if not the case's own.")
def command(
    case: Path,
    fields: tuple[str, ...],
    times: tuple[str, ...],
    output: Path | None,
    heights: tuple[float, ...],
    units: str | None,
    date: datetime | None,
) -> None:
    """Write the results as CF NetCDF. The mesh's cells must stand in columns.

    A map holds one time, by default the latest, and by default the wind's speed and direction.
    """
    from gea_foam.post import map_files
    from gea_foam.post.export import write_netcdf
    from gea_foam.post.map_grid import MapGrid
    from gea_foam.post.stored import date_of
    from gea_foam.storage.results import StoredResults

    path = output or case / "results.nc"
    written, ending = [path], path.suffix.lower()
    if ending in map_files.WRITERS:
        if len(times) > 1:
            raise click.UsageError("a map holds only one -time.")
        if ending == ".atm" and (fields or heights or units not in (None, *map_files.FARSITE)):
            raise click.UsageError("FARSITE takes the wind in km/h at 10 m, or in mph at 20 feet.")
        results = StoredResults(case)
        if (start := date_of(results)) and not date:
            date = start + timedelta(seconds=float(results.time_name(*times)))
        contents = map_files.Contents(
            heights or [10], fields or map_files.WIND, units or "m/s", date
        )
        written = map_files.write_map(MapGrid(results, *times), path, contents)
    elif ending not in ("", ".nc", ".nc4", ".cdf", ".netcdf"):
        choices = ", ".join([".nc", *map_files.WRITERS])
        raise click.UsageError(f"no format ends in '{path.suffix}'. Choose from {choices}.")
    elif heights or units:
        raise click.UsageError("-height and -units are for a map: add -output wind.tif.")
    else:
        write_netcdf(StoredResults(case), path, fields or None, times or None, date)
    click.echo(f"Wrote {', '.join(map(str, written))}")
