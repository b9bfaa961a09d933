"""A run's results as numpy arrays, pyvista grids and xarray data sets."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, suggest
from gea_foam.foamfile.text import read_text
from gea_foam.post import stored, tables
from gea_foam.post.placement import Placement, sampled
from gea_foam.storage import results
from gea_foam.storage.table_files import FOLDER

if TYPE_CHECKING:
    import pyvista
    import xarray
    from matplotlib.figure import Figure

    from gea_foam.api.pictures import Film


class Results:
    """The times and tables that a case had written when this was made. Arrays are in mesh order."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._stored = results.StoredResults(Path(path).absolute())
        # Tables are small, and the next run changes them in place.
        case = self._stored.path
        paths = {each.name: tables.table_path(case, each.name) for each in case.glob(f"{FOLDER}/*")}
        self._tables = {name: read_text(path) for name, path in paths.items() if path.is_file()}

    def __repr__(self) -> str:
        return (
            f"Results({str(self._stored.path)!r}, {len(self.times)} times to {self.times[-1]:g} s)"
        )

    def _as_driver(self) -> results.StoredResults:
        return self._stored

    @property
    def times(self) -> tuple[float, ...]:
        """Earliest first, beginning with the initial state, s."""
        return self._stored.times

    @property
    def field_names(self) -> tuple[str, ...]:
        """The cell fields written at the last time."""
        return self._stored.field_names()

    @property
    def cell_centres(self) -> Floats:
        """At the last time. If the mesh changes, `field("C", time)` has those of another."""
        return self._stored.mesh.cell_centres.copy()

    @property
    def cell_volumes(self) -> Floats:
        """At the last time, like `field("V")`."""
        return self._stored.mesh.cell_volumes.copy()

    def field(self, name: str, time: float | None = None) -> Floats:
        """Cell values at one of `times`, by default the last.

        Beside `field_names` there are "u", "v", "w", "magU", "uPrime", "theta0" and "U0", and
        the cells' centres "C" and volumes "V".
        """
        return stored.named_field(self._stored, name, time)

    def sample(
        self,
        name: str,
        points: ArrayLike,
        time: float | None = None,
        *,
        coordinates: str = "mesh",
        heights_above: Literal["sea", "ground"] | None = None,
    ) -> Floats:
        """A scalar, interpolated to points of shape (n, 3); NaN outside the mesh.

        `coordinates` and `heights_above` mean what they do for probes.
        """
        return sample_points(self._stored, name, points, time, coordinates, heights_above)

    def table(self, name: str) -> dict[str, Floats]:
        """The columns that the function object `name` recorded."""
        case, known = self._stored.path, self._tables
        if name not in known:
            fix = suggest(name, known) if known else "Add it to `functions` in system/controlDict."
            raise InputError(f"there is no table '{name}'", Location(case), fix)
        path = tables.table_path(case, name)
        tables.report_earlier_rows(path)
        return tables.read_table(path, known[name])

    def plot(self, name: str = "thetaPrime", time: float | None = None, **options: Any) -> Figure:
        """A figure of a field, by default at the last time. The options are `geaFoam plot`'s."""
        from gea_foam.api.pictures import figure_of

        return figure_of(self._stored, name, time, options)

    def film(self, name: str = "thetaPrime", **options: Any) -> Film:
        """The same at all `times`. A notebook plays it, and its `save(path)` writes a GIF."""
        from gea_foam.api.pictures import film_of

        return film_of(self._stored, name, options)

    def to_pyvista(self, time: float | None = None) -> pyvista.UnstructuredGrid:
        """The mesh with the cell fields of one time, by default the last."""
        return self._stored.grid(time)

    def to_xarray(self, table: str | None = None) -> xarray.Dataset:
        """All fields at all times, for a mesh of columns, or one `table`. Needs xarray."""
        from gea_foam.post.export import to_xarray

        return tables.as_dataset(self.table(table)) if table else to_xarray(self._stored)


def sample_points(
    source: results.StoredResults,
    name: str,
    points: ArrayLike,
    time: float | None,
    coordinates: str,
    heights_above: Literal["sea", "ground"] | None,
) -> Floats:
    if heights_above not in (None, "ground", "sea"):
        raise InputError(f"heights_above must be 'ground' or 'sea', not {heights_above!r}")
    if np.shape(points)[-1:] != (3,) or not np.isfinite(points).all():
        raise InputError("each point must be three finite numbers")
    mesh, up = source.mesh_at(time), source.up
    sample = Placement(coordinates=coordinates, heights_above=heights_above).sampler(
        mesh, up, points
    )
    field = partial(stored.scalar_field, source, time=time)
    return sampled(sample, field, name, source.field_names(), mesh, up)
