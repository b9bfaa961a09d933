"""Compare our reading of every dictionary among OpenFOAM's examples with foamDictionary's.

    python benchmarks/openfoam_examples_dictionaries.py [EXAMPLES]

This needs OpenFOAM and its examples (on Debian: openfoam, openfoam-examples). It works on a
temporary copy, prints counts and each file that is not read alike, and exits non-zero if a file
that OpenFOAM reads is read differently, or is refused without the name of a feature.
"""

import gzip
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from gea_foam.errors import InputError
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.includes import CONSTRAINT_TYPES, case_of
from gea_foam.foamfile.reader import read_contents
from gea_foam.foamfile.text import Source, read_source
from gea_foam.foamfile.values import Dimensions, Value
from gea_foam.foamfile.writer import format_entries, format_value

EXAMPLES = "/usr/share/doc/openfoam-examples/examples"
COMPILED = re.compile(rb"#\s*(?:codeStream|calc)")
NAMED_FEATURE = re.compile(r"#\w+|decimal comma|block without a keyword")
# Meshes and clouds are lists, which foamDictionary does not read.
LIST_CLASS = re.compile(
    rb"class\s+\"?(?:\w+List|vectorField|scalarField|\w*[eE]dgeMesh|Cloud<.*>)\"?;"
)
FAILURES = ("READ DIFFERENTLY", "REFUSED WITHOUT A FEATURE'S NAME")


def unpacked_copy(examples: Path, folder: Path) -> Iterator[Path]:
    """The dictionaries and fields, in a copy of the examples."""
    shutil.copytree(examples, folder, ignore_dangling_symlinks=True)
    for packed in list(folder.rglob("*.gz")):
        packed.with_suffix("").write_bytes(gzip.decompress(packed.read_bytes()))
        packed.unlink()
    for path in sorted(folder.rglob("*")):
        start = path.read_bytes()[:4000] if path.is_file() else b""
        if re.search(rb"(?m)^\s*FoamFile", start) and not LIST_CLASS.search(start):
            yield path


def openfoam_reading(path: Path) -> bytes | None:
    """None where OpenFOAM fails, or would have to compile code."""
    if COMPILED.search(re.sub(rb"//.*|/\*(?s:.*?)\*/", b"", path.read_bytes())):
        return None
    command = ["foamDictionary", "-precision", "17", "-expand", str(path)]
    try:
        done = subprocess.run(command, cwd=case_of(path), capture_output=True, timeout=20)
    except subprocess.TimeoutExpired:
        return None
    # Warnings come before the banner.
    return done.stdout[max(done.stdout.find(b"/*---"), 0) :] if done.returncode == 0 else None


def differences(ours: Value, theirs: Value, path: str = "") -> Iterator[str]:
    if isinstance(ours, Dictionary) and isinstance(theirs, Dictionary):
        yield from (f"{path}/{key}: only one has it" for key in set(ours) ^ set(theirs))
        for key in set(ours) & set(theirs):
            yield from differences(ours[key], theirs[key], f"{path}/{key}")
        return
    ours, theirs = (v.tolist() if isinstance(v, np.ndarray) else v for v in (ours, theirs))
    if isinstance(ours, Dimensions) and isinstance(theirs, Dimensions):
        ours, theirs = (v.exponents() or "".join(map(str, v)) for v in (ours, theirs))
    if all(isinstance(v, list | tuple) for v in (ours, theirs)) and len(ours) == len(theirs):
        for left, right in zip(ours, theirs, strict=True):
            yield from differences(left, right, path)
    elif all(isinstance(v, int | float) for v in (ours, theirs)):
        if not math.isclose(ours, theirs, rel_tol=1e-12):
            yield f"{path}: {ours} against {theirs}"
    elif ours != theirs:
        yield f"{path}: {format_value(ours)[:60]!r} against {format_value(theirs)[:60]!r}"


def is_in_template(difference: str, text: bytes) -> bool:
    """Whether it lies inside an entry for which we have a shorter template of our own."""
    keys = difference.partition(": ")[0].split("/")[1:]
    if b"setConstraintTypes" in text and len(keys) == 3 and keys[1] in CONSTRAINT_TYPES:
        return True
    functions = re.findall(r"#includeFunc\s+\"?(\w+)", text.decode("latin-1"))
    return len(keys) > 2 and keys[1].partition("(")[0] in functions


def compare(path: Path) -> tuple[str, str]:
    """The verdict on a file, and its reason."""
    source, printed = read_source(path), openfoam_reading(path)
    try:
        ours = read_contents(source).with_named_body()
        format_entries(ours)  # asks for every value
    except InputError as error:
        if feature := NAMED_FEATURE.search(error.cause):
            return f"refused by name: {feature[0]}", str(error)
        return ("refused by both" if printed is None else FAILURES[1]), str(error)
    if printed is None:
        return "read by us; OpenFOAM fails or needs a compiler", ""
    try:
        # Whatever the header says, foamDictionary prints text.
        text = re.sub(rb"(FoamFile\s*\{[^}]*format\s+)binary", rb"\1ascii", printed, count=1)
        theirs = read_contents(Source("foamDictionary", text)).with_named_body()
    except InputError as error:
        return FAILURES[0], str(error)
    found = list(differences(ours, theirs))
    if real := [line for line in found if not is_in_template(line, source.data)]:
        return FAILURES[0], "; ".join(real[:3])
    return "read alike, but for built-in templates" if found else "read alike", ""


def main() -> int:
    os.environ.setdefault("WM_PROJECT_DIR", "/usr/share/openfoam")
    verdicts = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, "examples")
        for path in unpacked_copy(Path(sys.argv[1] if sys.argv[1:] else EXAMPLES), folder):
            verdict, reason = compare(path)
            verdicts[verdict].append(path)
            if not verdict.startswith("read alike"):
                line = f"{verdict}: {path}: {reason.partition(chr(10))[0]}"
                print(line.replace(f"{folder}/", ""), flush=True)
    for verdict, paths in sorted(verdicts.items(), key=lambda pair: -len(pair[1])):
        print(f"{len(paths):6}  {verdict}")
    return int(any(verdict in verdicts for verdict in FAILURES))


if __name__ == "__main__":
    sys.exit(main())
