"""`geaFoam validate`."""

import signal
import sys
from pathlib import Path

import click

from gea_foam.cli.common import foam_command, option


@foam_command("validate")
@click.argument("benchmarks", nargs=-1, metavar="[BENCHMARK]...")
@option(
    "level",
    type=click.Choice(["quick", "coarse", "full"]),
    default="quick",
    help="quick runs the short benchmarks, and coarse all of them. full adds the 25 days of rest "
    "and the finest meshes. Default: quick.",
)
@option(
    "output",
    type=click.Path(file_okay=False, path_type=Path),
    default="validation",
    metavar="DIR",
    help="Where the report and the finished runs are kept. Default: validation.",
)
@option(
    "reference",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="Reference fields (.npz) to compare with, in place of the shipped ones.",
)
@option(
    "markdown",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Also write the tables into this page, and the pictures beside it.",
)
@option(
    "askervein",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="MAP",
    help="Askervein's elevations, on the British National Grid. The report says where to get them.",
)
@option(
    "data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="A folder of maps and measurements that are not shipped. The report names the files.",
)
@option("jobs", type=click.IntRange(min=1), default=1, metavar="N", help="Runs to make at once.")
@option("threads", type=click.IntRange(min=1), metavar="N", help="Threads for each run.")
def command(
    benchmarks: tuple[str, ...],
    level: str,
    output: Path,
    reference: Path | None,
    markdown: Path | None,
    askervein: Path | None,
    data: Path | None,
    jobs: int,
    threads: int | None,
) -> None:
    """Run the benchmarks and compare them with published figures, in one HTML report.

    A BENCHMARK is risingBubble, densityCurrent, inertiaGravityWaves, restingAtmosphere,
    hydrostaticMountain, nonHydrostaticMountain, stableBoundaryLayer, neutralBoundaryLayer,
    moistBubble, squallLine, squallLineIce, supercell, bomex, dycoms, diurnalColumn, seaBreeze,
    realWeather, askervein, bolund, bigSouthernButte, mast, wake, leipzig, canopy or moninObukhov;
    by default the level chooses. Repeat the command to continue after a stop.
    It exits with 1 if a target is missed.
    """
    from gea_foam.run.progress import say
    from gea_foam.validation import suite
    from gea_foam.validation.checks import Verdict
    from gea_foam.validation.runs import Stopped

    try:
        report = suite.validate(
            suite.select(benchmarks, askervein, level, data),
            level,
            output,
            reference=reference,
            page=markdown,
            jobs=jobs,
            threads=threads,
            say=say,
        )
    except (Stopped, KeyboardInterrupt) as stop:
        say("Stopped. Repeat the command to continue.")
        sys.exit(128 + (stop.signal if isinstance(stop, Stopped) else signal.SIGINT))
    misses = report.with_verdict(Verdict.FAIL)
    for row in misses:
        say(f"MISSED {row}")
    say(f"{report.summary} The report is {output / suite.REPORT}")
    if misses:
        sys.exit(1)
