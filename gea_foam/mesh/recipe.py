"""What a generated mesh is made from, and whether a stored one was made from the same."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.reader import read_dictionary
from gea_foam.foamfile.schema import Vector, read_entry
from gea_foam.foamfile.writer import format_entries
from gea_foam.mesh.blockmesh.build import (
    build_block_mesh,
)
from gea_foam.mesh.blockmesh.keywords import KEYWORDS
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.mesh.provenance import (
    Record,
    digest,
)


@dataclass(frozen=True)
class Recipe:
    """All but the refinement."""

    case: Path
    dictionary: Dictionary
    given_up: ArrayLike | None = None

    def up(self) -> Floats | None:
        if "terrain" not in self.dictionary:
            return None
        if self.given_up is not None:
            return np.asarray(self.given_up, float)
        gravity = read_dictionary(self.case / "constant/g", self.case)
        g = np.array(read_entry(gravity, "value", Vector))
        if not g.any():
            raise InputError("terrain needs gravity, to know which way is up", gravity.location)
        return -g / np.linalg.norm(g)

    def fingerprint(self, record: Record | None = None) -> str:
        """As `record` would have it: release 0.1 knew of no file beside a map but its .prj."""
        parts = [format_entries({k: self.dictionary[k] for k in KEYWORDS if k in self.dictionary})]
        if (up := self.up()) is not None:
            from gea_foam.mesh.terrain.lift import data_files

            parts.append(str((np.round(up, 6) + 0.0).tolist()))
            files = data_files(self.dictionary.subdict("terrain"), self.case)
            if record and not record.georeference:
                files = files[:1] + [file for file in files[1:2] if file.suffix == ".prj"]
            parts += map(digest, files)
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()

    def made(self, record: Record) -> bool:
        return self.fingerprint(record) == record.recipe

    def is_newer_than(self, record: Record) -> bool:
        """Whether terrain from a file was laid by release 0.1, which knew no true north."""
        terrain = self.dictionary.subdict("terrain") if "terrain" in self.dictionary else None
        return terrain is not None and "file" in terrain and not record.georeference

    def build(self, refine: list[float]) -> PolyMesh:
        return build_block_mesh(self.dictionary, self.up(), refine, self.case)
