"""Find the place in a user's file that an error is about."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from gea_foam.errors import InputError, Location
from gea_foam.foamfile.text import find_file, read_source
from gea_foam.foamfile.tokens import COMMENT


@contextmanager
def located(where: Location | None) -> Iterator[None]:
    """Give a place to errors from code that knows of no files."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, error.where or where, error.fix) from None


def matching_lines(start: Location, pattern: bytes) -> Iterator[Location]:
    """The line of each match from `start` on, comments aside. Lists keep no lines of their own."""
    if find_file(start.file) is None:
        return
    data = read_source(start.file).data
    if re.search(rb"format\s+binary", data[:4096]):
        return
    data = re.sub(COMMENT, lambda comment: b" " + b"\n" * comment[0].count(b"\n"), data)
    line, position = 1, 0
    for match in re.finditer(pattern, data):
        line += data.count(b"\n", position, match.start())
        position = match.start()
        if line >= (start.line or 1):
            yield Location(start.file, line)


def nth_line(start: Location, pattern: bytes, index: int) -> Location:
    return next(islice(matching_lines(start, pattern), index, None), start)
