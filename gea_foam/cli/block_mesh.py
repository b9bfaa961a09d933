"""geaFoam blockMesh"""

from pathlib import Path

import click

from gea_foam.cli.common import case_option, foam_command, option


def _factors(context: click.Context, parameter: click.Parameter, text: str) -> list[float]:
    try:
        return [float(word) for word in text.strip("() ").split()]
    except ValueError:
        raise click.BadParameter("give one factor such as 1.5, or three as '(2 1 4)'") from None


@foam_command("blockMesh")
@case_option
@option(
    "refine",
    default="1",
    callback=_factors,
    metavar="FACTOR",
    help="Multiply the cell counts, except across empty patches. '(2 1 4)' sets x, y and z apart.",
)
@option("ascii", "as_text", is_flag=True, help="Write the mesh as text instead of binary.")
def command(case: Path, refine: list[float], as_text: bool) -> None:
    """Build constant/polyMesh from system/blockMeshDict."""
    from gea_foam.mesh.report import describe_mesh
    from gea_foam.mesh.source import generate_mesh

    click.echo(describe_mesh(generate_mesh(case, refine, binary=not as_text)))
    click.echo("\nEnd")
