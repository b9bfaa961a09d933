"""`geaFoam new`."""

import shlex
from pathlib import Path

import click

from gea_foam.cli.common import foam_command


@foam_command("new")
@click.argument("tutorial", required=False)
@click.argument("directory", metavar="[DIR]", required=False, type=click.Path(path_type=Path))
def command(tutorial: str | None, directory: Path | None) -> None:
    """Copy TUTORIAL into DIR, which must be new or empty. DIR defaults to the tutorial's name.

    Without arguments, list the tutorials.
    """
    from gea_foam.case.tutorials import copy_tutorial, summary, tutorials

    if tutorial is None:
        known = tutorials()
        width = max(map(len, known), default=0)
        for name, path in known.items():
            click.echo(f"{name:<{width}}  {summary(path)}".rstrip())
        return
    directory = directory or Path(Path(tutorial).name)
    copy_tutorial(tutorial, directory)
    # One that comes with a plug-in or a gmsh geometry takes more than the bare command.
    if any(path.suffix in (".py", ".geo") for path in directory.iterdir()):
        click.echo(f"Copied {tutorial}. {directory / 'README.md'} says how to run it.")
    else:
        click.echo(f"Copied {tutorial}. Run it with: ce3Foam -case {shlex.quote(str(directory))}")
