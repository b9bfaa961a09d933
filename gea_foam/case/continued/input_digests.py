"""Checksums of a case's entries, which tell what has changed since a time was computed.

A key is "file:entry", or "file:entry:name" for a data file that the entry names.
"""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING

from gea_foam.case.physics.site import DRIVER_PROPERTIES
from gea_foam.case.system.control import CONTROL_DICT
from gea_foam.errors import InputError, silenced
from gea_foam.foamfile.reader import read_dictionary
from gea_foam.foamfile.text import find_file
from gea_foam.foamfile.writer import format_value
from gea_foam.storage import times

if TYPE_CHECKING:
    from gea_foam.case.directory import CaseDirectory

Digests = dict[str, int]

LARGEST_PARSED = 1 << 20
"""Bytes. A longer file counts as one entry."""

_OUTPUT_ONLY = re.compile(
    rf".*:FoamFile|{CONTROL_DICT}:(start|stop|end|write|purge|time|run|application).*"
)
_INITIAL = re.compile(r"[-+.\d].*|system/setHydrostaticDict:(perturbations|air)\b.*")
_DATA_FILE = re.compile(r'\bfile\s+"?([^";\n\0]{1,200})"?\s*;')
_LISTED = re.compile(r'"([^"\0]{1,200})"|([^\s()"\0]{1,200})')
_CASE_MARKS = re.compile(r"^(<case>|\$FOAM_CASE)/|[<>]")


def of_case(case: CaseDirectory, time_names: Iterable[str] = ()) -> Digests:
    """Digests of system/, constant/, the user's own among these times, and the overrides."""
    users = [name for name in time_names if not times.own_record(case.path / name)]
    digests: Digests = {}
    with silenced():
        for folder in ("system", "constant", *dict.fromkeys(users)):
            for path in sorted((case.path / folder).glob("*")):
                if path.is_file() and (name := path.name.removesuffix(".gz")).isidentifier():
                    digests |= _of_file(case, f"{folder}/{name}")
    for name, entries in case.overrides.items():
        if is_initial(name) and name.partition("/")[0] not in users:
            digests[f"{name}:"] = of_text(json.dumps(entries))
    return {key: value for key, value in digests.items() if not _OUTPUT_ONLY.fullmatch(key)}


def since(case: CaseDirectory, record: times.Record) -> tuple[Digests, list[str]]:
    """The digests now, and the keys that differ from the record's; none if it has no digests."""
    folders = {key.partition("/")[0] for key in record.inputs} - {"system", "constant"}
    now = of_case(case, sorted(folders))
    # A restart does without the files that the run began with.
    keys = [*now, *(key for key in record.inputs if key not in now and not is_initial(key))]
    return now, [key for key in keys if record.inputs and now.get(key) != record.inputs.get(key)]


def is_initial(key: str) -> bool:
    """Whether only a run that starts there reads the entry."""
    return bool(_INITIAL.fullmatch(key))


def is_overridden(case: CaseDirectory, key: str) -> bool:
    file, entry = key.split(":")[:2]
    return any(entry in ("", path.partition("/")[0]) for path in case.overrides.get(file, ()))


def updated(old: Mapping[str, int], new: Mapping[str, int], files: tuple[str, ...]) -> Digests:
    """`old`, with the entries of these files from `new`."""
    kept = {key: value for key, value in old.items() if not key.startswith(files)}
    return kept | {key: value for key, value in new.items() if key.startswith(files)}


def shown(keys: Iterable[str]) -> str:
    parts = [key.split(":") for key in keys]
    names = [p[2] if len(p) > 2 else f"{p[1]} in {p[0]}" if p[1] else p[0] for p in parts]
    return ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")


def of_text(text: str) -> int:
    return zlib.crc32(text.encode(errors="replace"))


def _of_file(case: CaseDirectory, name: str) -> Digests:
    path, overrides = find_file(case.path / name) or case.path / name, case.overrides.get(name)
    # What is no dictionary, or cannot be opened, is for its own reader to report.
    with suppress(InputError, OSError):
        if path.stat().st_size <= LARGEST_PARSED:
            dictionary = read_dictionary(case.path / name, case.path, overrides)
            texts = {key: format_value(dictionary[key]) for key in dictionary}
            return dict(
                part for key in texts for part in _of_entry(case, f"{name}:{key}", texts[key])
            )
    with suppress(OSError):
        return {f"{name}:": times.checksum(path) ^ of_text(json.dumps(overrides))}
    return {}


def _of_entry(case: CaseDirectory, key: str, text: str) -> Iterator[tuple[str, int]]:
    text = text.replace(str(case.path.resolve()), "<case>")
    yield key, of_text(text)
    listed = [a or b for a, b in _LISTED.findall(text)] * (key == f"{DRIVER_PROPERTIES}:files")
    for name in _DATA_FILE.findall(text) + listed:
        if (path := case.path / _CASE_MARKS.sub("", name)).is_file():
            yield f"{key}:{name}", times.checksum(path)
