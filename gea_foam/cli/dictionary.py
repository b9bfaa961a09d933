"""Private: `geaFoam dictionary`."""

from pathlib import Path

import click

from gea_foam.cli.common import foam_command, option


@foam_command("dictionary")
@click.argument("file", type=click.Path(path_type=Path))
@option("entry", metavar="a/b", help="The entry, by its path. Default: the whole file.")
@option("value", "value_only", is_flag=True, help="Print the value without its keyword.")
@option("set", "new_value", metavar="VALUE", help="Change or add the entry. Comments are kept.")
@option(
    "case",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="The case directory that FILE counts from.",
)
def command(
    file: Path, entry: str | None, value_only: bool, new_value: str | None, case: Path | None
) -> None:
    """Print an entry of a dictionary or field file, expanded, or change it."""
    from gea_foam.foamfile.edit import set_entry
    from gea_foam.foamfile.reader import read_contents
    from gea_foam.foamfile.text import read_source
    from gea_foam.foamfile.writer import format_entries, format_value

    if not entry and (value_only or new_value is not None):
        raise click.UsageError("-value and -set need -entry.")
    path = case / file if case else file
    if entry and new_value is not None:
        set_entry(path, entry, new_value, case)
    dictionary = read_contents(read_source(path), case).with_named_body()
    if not entry:
        click.echo(format_entries(dictionary), nl=False)
        return
    parent, key = dictionary.parent_of(entry)
    if value_only:
        click.echo(format_value(parent[key]).strip())
    else:
        click.echo(format_entries({key: parent[key]}), nl=False)
