"""A case folder: its dictionaries, with any changes held in memory, and its mesh."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, Any

from gea_foam.errors import InputError, Location, suggest
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.reader import read_dictionary
from gea_foam.foamfile.text import find_file
from gea_foam.foamfile.usage import Usage

if TYPE_CHECKING:
    from gea_foam.arrays import Floats
    from gea_foam.mesh.polymesh import PolyMesh
    from gea_foam.mesh.source import MeshSource

BLOCK_MESH_DICTS = ("system/blockMeshDict", "constant/polyMesh/blockMeshDict")
OTHER_NAMES = {
    "constant/thermophysicalProperties": "constant/physicalProperties",
    "constant/turbulenceProperties": "constant/momentumTransport",
}
"""What openfoam.org calls these files."""
_SMALLEST_FILES = {
    "constant/g": "dimensions [0 1 -2 0 0 0 0]; value (0 0 -9.81);",
    "constant/thermophysicalProperties": "mixture { specie { molWeight 28.97; } "
    "thermodynamics { Cp 1002.5; } transport { mu 0; Pr 1; } }",
    "system/fvSchemes": "ddtSchemes { default backward; } divSchemes { default Gauss upwind3; }",
    "system/fvSolution": "solvers {} PIMPLE {}",
}


class CaseDirectory:
    """`overrides` maps a file to new texts for its entries: {"system/controlDict": {"a/b": "1"}}.

    `refine` multiplies the cell counts of blockMeshDict.
    """

    def __init__(
        self,
        path: Path | str,
        overrides: Mapping[str, Mapping[str, str]] | None = None,
        refine: float = 1.0,
    ) -> None:
        self.path, self.refine = Path(path), refine
        self.overrides = {
            str(PurePosixPath(name)): dict(entries) for name, entries in (overrides or {}).items()
        }
        self.deferred_writes: list[Callable[[], None]] | None = None
        """Set it to a list to collect the writing of a generated mesh, instead of doing it."""
        self._mesh: PolyMesh | None = None
        self.usage: dict[str, Usage] = defaultdict(Usage)
        """What has been read of each file."""
        self.sought: set[str] = set()
        """The optional files that were looked for, and are absent."""
        self.excused: set[str] = set()
        """Files that need no warning if they are never read."""
        self.outside_files: set[Path] = set()
        """Data files that a script has given by their full paths."""
        self.driver_source: Any = None
        """A dataset or a model's results that a script has given as the driver."""
        self.driving: Any = None
        """The driver as it was last opened, and for which mesh."""
        if not self.has_folder(""):
            raise InputError("there is no such case folder", Location(self.path))
        for name in self.overrides:
            if not self.has(name):
                files = [p.relative_to(self.path).as_posix() for p in self.path.glob("[0cs]*/*")]
                cause = f"cannot set an entry of '{name}': the case has no such file"
                raise InputError(cause, Location(self.path), suggest(name, files))

    def has(self, name: str) -> bool:
        return find_file(self.path / name) is not None

    def is_given(self, name: str) -> bool:
        """Whether the user gave a file, though a case in memory may not have made it yet."""
        return self.has(name)

    def has_folder(self, name: str) -> bool:
        return (self.path / name).is_dir()

    def provide(self, name: str) -> bool:
        """Whether a file that a run needs is there. A case in memory makes up a field's."""
        return self.has(name)

    def dictionary(self, name: str) -> Dictionary:
        """The file `name`, such as "system/controlDict", as it is now."""
        if not self.has(name):
            raise InputError("the file is missing", Location(self.path / name), self._supply(name))
        dictionary = self._read(name)
        self.usage[name].follow(dictionary)
        return dictionary

    def _read(self, name: str) -> Dictionary:
        return read_dictionary(self.path / name, self.path, self.overrides.get(name))

    def name_of(self, name: str) -> str:
        """`name`, or openfoam.org's name for that file if the case has only that one."""
        return OTHER_NAMES[name] if not self.has(name) and self.has(OTHER_NAMES[name]) else name

    def optional_dictionary(self, name: str) -> Dictionary | None:
        if self.has(name):
            return self.dictionary(name)
        if lookalike := self._lookalike(name):
            fix = f"Rename it to {Path(name).name}, or move it away if it is not wanted."
            raise InputError("this file would not be read", Location(lookalike), fix)
        self.sought.add(name)
        return None

    def mesh(self) -> PolyMesh:
        if self._mesh is None:
            self._mesh = self._load_mesh(self._up())
        return self._mesh

    def mesh_source(self) -> MeshSource:
        """What `mesh` is built from, for those who want only parts of it."""
        from gea_foam.mesh.source import mesh_source

        return mesh_source(self.path, self._up(), self.refine, self._changed_blocks())

    def resized_mesh(self, factors: Floats) -> PolyMesh:
        """The mesh of blockMeshDict with these multiples of its cells along x, y and z."""
        from gea_foam.mesh.blockmesh.build import build_block_mesh

        blocks = self.dictionary(next(filter(self.has, BLOCK_MESH_DICTS), BLOCK_MESH_DICTS[0]))
        refine = (factors * self.refine).tolist()
        return build_block_mesh(blocks, self._up(), refine, case_dir=self.path)

    def use_mesh(self, mesh: PolyMesh | None) -> None:
        """In place of the one that the case's files give."""
        self._mesh = mesh

    def _load_mesh(self, up: Floats | None) -> PolyMesh:
        from gea_foam.mesh.source import load_mesh

        dictionary, defer = self._changed_blocks(), self.deferred_writes
        return load_mesh(self.path, up, self.refine, dictionary=dictionary, defer=defer)

    def _changed_blocks(self) -> Dictionary | None:
        changed = (self.dictionary(name) for name in BLOCK_MESH_DICTS if name in self.overrides)
        return next(changed, None)

    def _up(self) -> Floats | None:
        from gea_foam.case.gravity import read_gravity
        from gea_foam.physics.atmosphere.background import split_gravity

        file = self.dictionary("constant/g") if self.has("constant/g") else None
        g, up = split_gravity((0, 0, 0) if file is None else read_gravity(file))
        return up if g else None

    def refuse_unread_overrides(self) -> None:
        """Call this once the case is loaded. Field files of other times may well be unread."""
        for name in self.overrides.keys() - self.usage.keys() - {"system/controlDict"}:
            if name.startswith(("system/", "constant/")):
                cause = "an entry is set in this file, which the solver does not read by itself"
                fix = "If another file includes it, set the entry in that one."
                raise InputError(cause, Location(self.path / name), fix)

    def _supply(self, name: str) -> str:
        if lookalike := self._lookalike(name):
            return f"Rename {lookalike.name} to {Path(name).name}."
        if not (self.path / "system").is_dir():
            return "This folder is no case. Go to one, give -case DIR, or make one: geaFoam new"
        if name in _SMALLEST_FILES:
            return f"Create it. This is enough: {_SMALLEST_FILES[name]}"
        return "Create it, or copy it from a tutorial (geaFoam new)."

    def _lookalike(self, name: str) -> Path | None:
        """The file under the name that an editor or a slip of the shift key gave it."""
        wanted = self.path / name
        files = sorted(wanted.parent.iterdir()) if wanted.parent.is_dir() else []
        lower = wanted.name.lower()
        return next((p for p in files if p.name.lower().removesuffix(".txt") == lower), None)
