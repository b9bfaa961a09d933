"""Fields from the results that a run has written."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, UnknownFieldError, suggest
from gea_foam.mesh.axes import east_and_north
from gea_foam.mesh.gradient import CellGradient
from gea_foam.mesh.ground import heights_above_ground
from gea_foam.physics.derived_fields import derived_fields
from gea_foam.physics.sources import coriolis_parameter
from gea_foam.post.heights import require_columns
from gea_foam.simulation.quantities import (
    STRESSES,
    available_names,
    component,
    derive,
    derived_names,
    local_axes,
)

if TYPE_CHECKING:
    from datetime import datetime

    from gea_foam.mesh.georeference import Georeference
    from gea_foam.physics.microphysics import Moisture
    from gea_foam.physics.process import SourceTerm
    from gea_foam.physics.site import Site
    from gea_foam.storage.results import StoredResults


def scalar_field(results: StoredResults, name: str, time: float | str | None = None) -> Floats:
    """A stored or derived field, at the latest time by default. `U` is the speed."""
    return as_scalar(name, _any_field(results, "magU" if name == "U" else name, time))


def as_scalar(name: str, values: Floats) -> Floats:
    """A vector counts by its length."""
    if values.shape[1:] == (6,):
        raise InputError(f"{name} is a tensor", fix=f"Choose one of {', '.join(STRESSES)}.")
    return np.linalg.norm(values, axis=1) if values.ndim == 2 else values


def named_field(results: StoredResults, name: str, time: float | None) -> Floats:
    """The same, but a vector stays one."""
    if name in ("C", "V") and name not in results.field_names(time):
        mesh = results.mesh_at(time)
        return (mesh.cell_centres if name == "C" else mesh.cell_volumes).copy()
    return results.field(name, time) if name == "U0" else _any_field(results, name, time)


def names_at(results: StoredResults, time: float | str | None) -> list[str]:
    """All the fields that can be read or derived."""
    stored = results.field_names(time)
    return available_names([*stored, "theta0", "uPrime", *derived_names(stored)])


def times_with(results: StoredResults, name: str, times: Sequence[str]) -> list[str]:
    """A field may start late, or end early. For one that is stored at no time, they all count."""
    return [t for t in times if name in names_at(results, t)] or list(times)


def _any_field(results: StoredResults, name: str, time: float | str | None) -> Floats:
    if name in (stored := results.field_names(time)):
        return results.field(name, time)  # It needs no mesh.
    axes = local_axes(results.up, results.base_mesh.empty_axes)
    if name not in (known := names_at(results, time)):
        raise UnknownFieldError(f"unknown field '{name}'", fix=suggest(name, known))
    for field, formula, _ in derived_fields(stored).values():
        if name in (field.name, *field.parts):
            whole, cells = results.whole_and_cells()  # A part's edges would spoil gradients.
            values = np.asarray(formula(_WrittenFields(whole, time)), float)[cells]
            return values if name == field.name else values[:, field.parts.index(name)]

    def read(name: str) -> Floats:
        if name == "uPrime":
            return component(results.field("U", time) - results.field("U0", time), axes[0])
        return results.field(name, time)

    return derive(name, read, [*stored, "theta0", "uPrime"], axes)


class _WrittenFields:
    """`physics.derived_fields.Fields`, at a written time."""

    def __init__(self, results: StoredResults, time: float | str | None) -> None:
        self._results, self._time, self._mesh = results, time, results.mesh_at(time)
        self.up, self.east_and_north = results.up, east_and_north(self._mesh, results.up)

    @property
    def g(self) -> float:
        return self._physics[0]

    @property
    def moisture(self) -> Moisture | None:
        return self._physics[1]

    @property
    def coriolis_parameter(self) -> float:
        return coriolis_parameter(sources_of(self._results))

    @cached_property
    def above_ground(self) -> Floats:
        return heights_above_ground(self._mesh, self.up)

    def field(self, name: str) -> Floats:
        return _any_field(self._results, name, self._time)

    def gradient(self, values: Floats) -> Floats:
        return self._gradient(values)

    def column_integral(self, values: Floats, low: float, high: float) -> Floats:
        columns, integrals = require_columns(self._mesh, self.up), np.empty(len(values))
        floors = self._mesh.face_centres[columns.floors] @ self.up
        inside = np.diff(np.clip(floors - floors[:, :1], low, high))
        integrals[columns.cells] = (inside * values[columns.cells]).sum(axis=1, keepdims=True)
        return integrals

    @cached_property
    def _gradient(self) -> CellGradient:
        return CellGradient(self._mesh)

    @cached_property
    def _physics(self) -> tuple[float, Moisture | None]:
        from gea_foam.case.directory import CaseDirectory
        from gea_foam.case.physics.constants import read_constants

        if problem := self._results.problem:
            return problem.background.g, problem.moisture
        constants = read_constants(CaseDirectory(self._results.path))
        return constants.g, constants.moisture


def sources_of(results: StoredResults) -> Sequence[SourceTerm]:
    """The case's fvOptions, as they stand now."""
    from gea_foam.case.directory import CaseDirectory
    from gea_foam.case.physics.sources import read_sources
    from gea_foam.errors import silenced

    if results.problem:
        return results.problem.sources
    case = CaseDirectory(results.path)
    case.use_mesh(results.base_mesh)
    with silenced():
        return read_sources(case, results.field_names())


def site_of(results: StoredResults) -> Site:
    """The case's date and place, as they stand now."""
    from gea_foam.case.directory import CaseDirectory
    from gea_foam.case.physics.site import read_site
    from gea_foam.errors import silenced

    if results.problem:
        return results.problem.site
    case = CaseDirectory(results.path)
    case.use_mesh(results.base_mesh)
    with silenced():
        return read_site(case)


def place_of(results: StoredResults) -> Georeference | None:
    """A driver puts even a mesh without a map on the Earth."""
    from gea_foam.case.physics.site import DRIVER_PROPERTIES

    is_driven = results.problem or (results.path / DRIVER_PROPERTIES).exists()
    return (site_of(results).place if is_driven else None) or results.base_mesh.georeference


def date_of(results: StoredResults) -> datetime | None:
    """The same date, which needs no mesh."""
    from gea_foam.case.directory import CaseDirectory
    from gea_foam.case.physics.site import read_date

    return results.problem.site.date if results.problem else read_date(CaseDirectory(results.path))
