"""A case whose files are dicts in memory. The readers of a case folder read it unchanged."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.api.in_memory import dictionaries, fields
from gea_foam.api.in_memory.arguments import mapping
from gea_foam.api.in_memory.box import Box
from gea_foam.api.in_memory.dictionaries import BLOCK_MESH_DICT, NOWHERE, PLACES, Files
from gea_foam.api.in_memory.patch_values import with_face_values
from gea_foam.api.in_memory.profiles import Tabulator
from gea_foam.arrays import Floats
from gea_foam.case.closures.turbulence import read_turbulence
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.dynamic_mesh import read_refinement
from gea_foam.case.initial.hydrostatic_dict import DICTIONARY
from gea_foam.case.initial.mismatch import holds_to_background
from gea_foam.case.load import load_problem
from gea_foam.case.physics.land import has_land
from gea_foam.case.physics.site import DRIVER_PROPERTIES
from gea_foam.case.system.control import CONTROL_DICT, Control, read_control
from gea_foam.errors import (
    DivergedError,
    Errors,
    InputError,
    Kind,
    Location,
    all_or_errors,
    kind_of,
    logger,
)
from gea_foam.field_table import find_field
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.mesh.blockmesh.build import build_block_mesh
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.physics.atmosphere.background_fit import median_by_height
from gea_foam.post.function_objects.reader import read_functions
from gea_foam.simulation.adaptation.rules import Refinement
from gea_foam.solver.problem import FormName, InitialState, Problem

FV_OPTIONS = PLACES["sources"][0]


class MemoryCase(CaseDirectory):
    control: Control
    refinement: Refinement | None
    problem: Problem
    """These three are there after `load`, on the root rank."""

    def __init__(
        self, box: Box, files: Files, conditions: dict[str, Any], has_profile: bool
    ) -> None:
        """`has_profile` says that the user has given the background's θ."""
        self._has_profile = has_profile
        self.box, self._conditions = box, conditions
        self.files: Files = {}
        self._given = {*files, *(f"0/{name}" for name in conditions)}
        self._said: set[str] = set()
        self.data_stamps: dict[Path, object] = {}
        """Each data file as it was when the model read it."""
        super().__init__(NOWHERE)
        control = files[CONTROL_DICT]
        step = control.get("maxDeltaT", control["deltaT"])
        self._tables = Tabulator(self._heights, float(step) if isinstance(step, Real) else 1.0)
        for name in sorted(files, reverse=True):  # The fields' defaults depend on the others.
            self.provide(name)
            self.change(name, files[name])
        for name, key in (DICTIONARY, "background"), (DICTIONARY, "air"), (FV_OPTIONS, ""):
            if entries := self.files.get(name, {}).get(key) if key else self.files.get(name):
                with self.naming_arguments():
                    entries = self._tables.entries(key or "sources", entries)
                self.files[name] = self.files[name] | {key: entries} if key else entries
        for name in ("U", "T" if "T" in conditions else "theta", *conditions):
            self.provide(f"0/{name}")

    def _heights(self, count: int) -> Floats:
        """So many in each level, with its centre among them, and down to the lowest ground."""
        faces = self.box.axes[2].faces()
        if count == 1:
            return (faces[1:] + faces[:-1]) / 2
        z = np.interp(np.arange(1, count * (len(faces) - 1) + 1) / count, range(len(faces)), faces)
        if "terrain" not in self.files[BLOCK_MESH_DICT]:
            return np.r_[faces[0] + 1e-3 * (z[0] - faces[0]), z]  # A logarithm has no ground.
        return np.unique(np.r_[np.linspace(self.mesh().points[:, 2].min(), z[-1], len(z))[1:], z])

    def change(self, name: str, entries: dict[str, Any]) -> None:
        entries = dictionaries.with_data_files(entries, self._note_data_file)
        self.files[name] = dictionaries.merged(self.files.get(name, {}), entries)

    def provide(self, name: str) -> bool:
        folder, _, field = name.partition("/")
        if folder == "0" and not self.has(name):
            dimensions, conditions = self._dimensions(field), self._conditions.get(field)
            conditions = {
                side: self._with_face_values(field, side, entry)
                for side, entry in mapping(f"conditions[{field!r}]", conditions).items()
            }
            if field in ("U", "theta", "T", "qv") and has_land(self):
                conditions = {"ground": "landSurface"} | conditions
            parts = field, dimensions, conditions, self.is_given(DRIVER_PROPERTIES)
            self.change(name, dictionaries.field_file(self.box, *parts))
        return self.has(name)

    def _with_face_values(self, field: str, side: str, entry: Any) -> Any:
        given = entry.values() if isinstance(entry, Mapping) and side in self.box.sides else ()
        if not any(callable(value) or hasattr(value, "shape") for value in given):
            return entry
        with self.naming_arguments():
            return with_face_values(field, side, entry, self.box, self.mesh(), self._tables)

    def _dimensions(self, field: str) -> tuple[float, ...]:
        with self.naming_arguments(), suppress(InputError):  # Loading will report it.
            for carried in closure.carries if (closure := read_turbulence(self)) else ():
                if carried.name == field:
                    return carried.field.dimensions
        return find_field(field).dimensions

    def has(self, name: str) -> bool:
        return name in self.files

    def is_given(self, name: str) -> bool:
        return name in self._given

    def has_folder(self, name: str) -> bool:
        return name in ("", "0", "constant", "system")

    def _read(self, name: str) -> Dictionary:
        return dictionaries.dictionary(name, self.files[name], self.path)

    def _load_mesh(self, up: Floats | None) -> PolyMesh:
        return build_block_mesh(self.dictionary(BLOCK_MESH_DICT), up, case_dir=self.path)

    def _note_data_file(self, path: Path) -> Path:
        self.outside_files.add(path := path.expanduser().absolute())
        self.data_stamps[path] = stamp_of(path)
        return path

    def load(self, form: FormName) -> None:
        self.control, _, self.refinement, self.problem = all_or_errors(
            lambda: read_control(self.dictionary(CONTROL_DICT)),
            lambda: read_functions(self),
            lambda: read_refinement(self),
            lambda: load_problem(self, form),
        )
        self._refuse_unread_files()

    def set_initial_fields(self, form: FormName, values: Mapping[str, Any]) -> None:
        """If they are refused, all stays as it was."""
        state = fields.changed_state(self.box, self.problem, self.problem.initial, values)
        before = dict(self.files)
        try:
            for name, cells in fields.as_field_files(self.problem, state, set(values)).items():
                self.provide(f"0/{name}")
                self.change(f"0/{name}", {"internalField": cells})
            if values.keys() & {"theta", "T"} and holds_to_background(self.problem):
                self._take_background_from(state)
            self.problem = load_problem(self, form)
        except BaseException:
            self.files = before
            raise

    def _take_background_from(self, state: InitialState) -> None:
        """The default of 300 K only serves where nothing would pull the air to it."""
        if self._has_profile:
            return
        air, mesh = self.problem.background, self.problem.mesh
        z = air.height(mesh.cell_centres)
        heights, thetas = median_by_height(z, air.theta(z) + state.theta_prime, self.box.shape["z"])
        entries = dict(self.files[DICTIONARY]["background"])
        entries.pop("N", None)
        entries |= {"type": "profile", "theta": np.column_stack([heights, thetas]).tolist()}
        self.change(DICTIONARY, {"background": entries})

    def _refuse_unread_files(self) -> None:
        for name in self.files.keys() - self.usage.keys():
            field = name.removeprefix("0/")
            place = f"conditions[{field!r}]" if field in self._conditions else self.path / name
            raise InputError("nothing in this model reads it", Location(place), "Is it misspelt?")

    @contextmanager
    def naming_arguments(self) -> Iterator[None]:
        """Errors and notices then speak of the model's arguments, and not of files and lines."""
        if self._reword_record in logger.filters:
            yield
            return
        logger.addFilter(self._reword_record)
        try:
            yield
        except InputError as error:
            reworded = Errors()
            for each in getattr(error, "errors", [error]):
                cause, fix = map(_in_arguments, (each.cause, each.fix))
                reworded.add(InputError(cause, _argument_for(each.where), fix))
            try:
                reworded.raise_any()
            except InputError as new:
                raise new from error.__cause__
        except DivergedError as error:
            raise DivergedError(_in_arguments(str(error))) from None
        finally:
            logger.removeFilter(self._reword_record)

    def _reword_record(self, record: logging.LogRecord) -> bool:
        """The case is read again whenever an initial field is set, but a thing is said once."""
        text = _in_arguments(getattr(record, "text", None) or record.getMessage())
        where = _argument_for(getattr(record, "where", None))
        record.msg, record.args = f"{where}: {text}" if where else text, ()
        is_new = record.msg not in self._said
        self._said.add(record.msg)
        return is_new and kind_of(record) is not Kind.OWN_VALUES


def stamp_of(path: Path) -> object:
    with suppress(OSError):
        return path.stat().st_mtime_ns, path.stat().st_size
    return None


def _argument_for(where: Location | None) -> Location | None:
    """An entry knows its argument already. This is for a message about a whole file."""
    if not (where and isinstance(where.file, Path) and where.file.is_relative_to(NOWHERE)):
        return where
    file = where.file.relative_to(NOWHERE).as_posix()
    return Location(dictionaries.argument_at(file) if "/" in file else "the model")


def _in_arguments(text: str) -> str:
    for argument, (file, *keys) in PLACES.items():
        text = text if keys else text.replace(f" {file}", f" `{argument}`")
    return text
