"""Output files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gea_foam.errors import InputError, Location


def check_destination(path: Path) -> None:
    """Refuse, before any long work, a path that cannot be written."""
    if path.is_dir():
        raise InputError("this is a directory", Location(path), "Give the name of a file.")
    if not path.parent.is_dir():
        raise InputError("no such directory", Location(path.parent), "Make it first.")
    if not os.access(path.parent, os.W_OK):
        fix = "Choose another place with -output."
        raise InputError("this directory is read-only", Location(path.parent), fix)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write, which takes the place of `path` if all goes well."""
    check_destination(path)
    partial = path.with_name(f".partial-{os.getpid()}{path.suffix}")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
