"""`geaFoam`: the utilities, each imported only when it is asked for."""

import importlib

import click

from gea_foam.cli.common import HELP_OPTIONS
from gea_foam.errors import suggest

# Name: (module under gea_foam.cli, the line in `geaFoam -help`).
UTILITIES = {
    "new": ("new", "Copy a tutorial into a new case directory."),
    "wind": ("wind", "Find the steady wind over an elevation map."),
    "resource": ("resource", "Carry a mast's wind climate to turbine sites over a map."),
    "weather": ("weather", "Carry real weather down to an elevation map."),
    "nest": ("nest", "Run a finer mesh inside a finished run."),
    "blockMesh": ("block_mesh", "Build constant/polyMesh from system/blockMeshDict."),
    "importMesh": ("import_mesh", "Convert a gmsh mesh to constant/polyMesh."),
    "checkMesh": ("check_mesh", "Report the mesh's size, quality and faults."),
    "mapFields": ("map_fields", "Start a case from the results of a run on another mesh."),
    "dictionary": ("dictionary", "Print or change an entry of a dictionary or field file."),
    "plot": ("plot", "Draw results as a picture or a film."),
    "export": ("export", "Write results as NetCDF, or as a map for another program."),
    "validate": ("validate", "Run the benchmarks and compare them with published figures."),
    "clean": ("clean", "Remove the results that gea_foam wrote."),
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(UTILITIES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in UTILITIES:
            ctx.fail(f"unknown command '{cmd_name}'. {suggest(cmd_name, UTILITIES)}")
        return importlib.import_module(f"gea_foam.cli.{UTILITIES[cmd_name][0]}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in UTILITIES.items()])


@click.group("geaFoam", cls=LazyGroup, context_settings=HELP_OPTIONS)
@click.version_option(None, "-version", "--version", package_name="gea_foam")
def gea_foam() -> None:
    """Utilities for gea_foam cases. Run a case with ce1Foam, ce2Foam or ce3Foam."""
