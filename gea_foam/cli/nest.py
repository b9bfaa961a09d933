"""`geaFoam nest`."""

import sys
from pathlib import Path
from typing import Any

import click

from gea_foam.cli.common import foam_command
from gea_foam.cli.site_options import number, place, run_options


@foam_command("nest")
@click.argument("coarse", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("fine", type=click.Path(path_type=Path))
@number("cell", "M", "The cells' width.", required=True)
@number("size", "M", "The side of the nest.", required=True)
@place("centre", "Of the nest, by default the parent's own")
@run_options
def command(
    coarse: Path,
    fine: Path,
    cell: float,
    size: float,
    centre: tuple[float, float] | None,
    no_run: bool,
    threads: int | None,
    **given: Any,
) -> None:
    """Run a finer mesh inside the finished case COARSE, which drives its sides.

    It makes an ordinary case in FINE, with the parent's physics, and leaves what `geaFoam weather`
    does. Repeat the command to continue after a stop.
    """
    from gea_foam.weather.job import do_job
    from gea_foam.weather.nest import write_nest
    from gea_foam.weather.options import Options

    request = {"COARSE": coarse.resolve(), "cell": cell, "size": size, "centre": centre, **given}

    def write() -> None:
        write_nest(coarse, fine, (centre, size), cell, Options(**given))

    if stopped := do_job(fine, request, write, not no_run, threads):
        sys.exit(128 + stopped)
