"""geaFoam checkMesh"""

from pathlib import Path

import click

from gea_foam.cli.common import case_option, foam_command
from gea_foam.errors import GeaFoamError, Location


@foam_command("checkMesh")
@case_option
def command(case: Path) -> None:
    """Report the mesh's size, quality and faults. A fault makes the exit status non-zero."""
    from gea_foam.mesh.quality import check_mesh
    from gea_foam.mesh.report import describe_mesh, describe_quality
    from gea_foam.mesh.source import mesh_directory, mesh_to_check

    mesh = mesh_to_check(case)
    quality = check_mesh(mesh, Location(mesh_directory(case)))
    click.echo(f"{describe_mesh(mesh)}\n\n{describe_quality(quality)}\n")
    if quality.faults:
        faults = "\n".join(map(str, quality.faults))
        raise GeaFoamError(f"the mesh failed {len(quality.faults)} of its checks.\n{faults}")
    click.echo("Mesh OK.\n\nEnd")
