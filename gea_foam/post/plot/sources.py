"""Where a slice's values come from: the written times, or a `slice` function object's files."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, suggest
from gea_foam.mesh.ground import faces_below
from gea_foam.mesh.partial import PartialMesh
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.physics.site import date_text
from gea_foam.post.cuts import Cut
from gea_foam.post.function_objects.slices import read_cut
from gea_foam.post.placement import sampled
from gea_foam.post.plot.large import for_view
from gea_foam.post.plot.style import readable_time
from gea_foam.post.plot.view import View
from gea_foam.post.sections import Section
from gea_foam.post.stored import as_scalar, date_of, scalar_field
from gea_foam.post.tables import read_table, table_path
from gea_foam.simulation.quantities import (
    FROM_VELOCITY,
    available_names,
    derive,
    local_axes,
)
from gea_foam.storage.results import StoredResults, nearest_time_name
from gea_foam.storage.table_files import FOLDER, find_frames
from gea_foam.storage.vtk_files import read_cell_field


class Written:
    """The time directories."""

    def __init__(
        self, results: StoredResults, cut: Cut | None = None, view: View | None = None
    ) -> None:
        self._cut = cut or Cut()
        self.results = for_view(results, view, self._cut) if view else results
        self.time_names: Sequence[str] = results.time_names
        self._section: tuple[PolyMesh, Section] | None = None

    def time_name(self, time: float | str | None) -> str:
        return self.results.time_name(time)

    def moment(self, time: str) -> str:
        """As a picture's title gives it."""
        known = time if time in self.results.time_names else self.results.time_names[-1]
        if self.results.is_steady(known):
            return f"iteration {time}"
        if date := date_of(self.results):
            return date_text(date + timedelta(seconds=float(time)))
        return f"t = {readable_time(float(time))}"

    def field_names(self, time: str) -> Sequence[str]:
        return self.results.field_names(time)

    def mesh(self, time: str) -> PolyMesh:
        return self.results.mesh_at(time)

    def section(self, time: str) -> Section:
        mesh = self.mesh(time)
        if not self._section or self._section[0] is not mesh:
            self._section = mesh, self._cut.section(mesh, self.results.up)
        return self._section[1]

    def field(self, name: str, time: str) -> Floats:
        """In the mesh's cells."""
        values, mesh = scalar_field(self.results, name, time), self.mesh(time)
        if values.shape != (mesh.n_cells,) or not np.isfinite(values).all():
            cause = f"'{name}' does not hold one finite number for each cell"
            raise InputError(cause, Location(self.results.path / time))
        if self.results.quantity(name).is_of_columns and not isinstance(mesh, PartialMesh):
            # Where the solver had no columns, only the cells on the ground hold it.
            return np.where(values, values, values[mesh.owner[faces_below(mesh, self.results.up)]])
        return values

    def in_cells(self, name: str, time: str) -> Floats:
        """In the section's cells."""
        read, mesh = partial(self.field, time=time), self.mesh(time)
        sample = self.section(time).in_cells
        return sampled(sample, read, name, self.field_names(time), mesh, self.results.up)


class Recorded(Written):
    def __init__(self, results: StoredResults, name: str, is_drawn: bool) -> None:
        tables = {
            p.name: table_path(results.path, p.name) for p in results.path.glob(f"{FOLDER}/*")
        }
        cuts = {n: cut for n, path in tables.items() if path.is_file() and (cut := read_cut(path))}
        if name not in cuts:
            fix = "Give an axis and a position in metres, such as z=1200."
            fix += f" Or name a recorded slice: {', '.join(cuts)}." * bool(cuts)
            raise InputError(f"'{name}' is not a position", fix=fix)
        if results.is_refined:
            cause = "a slice that was recorded on a changing mesh cannot be drawn here"
            raise InputError(cause, fix=f"Open {tables[name].with_suffix('.pvd')} in ParaView.")
        super().__init__(results, cuts[name], View() if is_drawn else None)
        self._table, self._frames = tables[name], find_frames(tables[name])
        self._names = [column[4:-1] for column in read_table(self._table) if column[:4] == "max("]
        self.time_names = list(self._frames)
        if not self._frames:
            raise InputError(f"the slice '{name}' has no times yet", Location(self._table))

    def time_name(self, time: float | str | None) -> str:
        return nearest_time_name(time, {n: float(n) for n in self._frames}, self._table.parent)

    def field_names(self, time: str) -> Sequence[str]:
        return self._names

    def mesh(self, time: str) -> PolyMesh:
        return self.results.mesh

    def in_cells(self, name: str, time: str) -> Floats:
        path, count = self._frames[time], self.section(time).n_cells

        def read(name: str) -> Floats:
            if (values := read_cell_field(path, name, count)) is None:
                raise InputError(f"this file holds no whole {name}", Location(path))
            return values

        lost = () if "U" in self._names else FROM_VELOCITY
        known = [n for n in available_names(self._names) if n in self._names or n not in lost]
        if name not in known:
            cause = f"the slice has no field '{name}'"
            raise InputError(cause, Location(self._table.parent), suggest(name, known))
        axes = local_axes(self.results.up, self.mesh(time).empty_axes)
        values = as_scalar(name, derive(name, read, self._names, axes))
        if not np.isfinite(values).all():
            raise InputError(f"{name} has no values yet at this time", Location(path))
        return values


def source_of(results: StoredResults, view: View, is_drawn: bool = False) -> Written:
    """Unless it `is_drawn`, only its times and names are wanted, and no cells are read."""
    if view.is_recorded:
        return Recorded(results, view.slice_at or "", is_drawn)
    return Written(results, view.cut(), view if is_drawn else None)
