"""Results on a column mesh as an xarray dataset or a NetCDF file, following the CF conventions."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from datetime import datetime
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import GeaFoamError, InputError, import_extra, notice
from gea_foam.field_table import Field
from gea_foam.mesh.georeference import WGS84
from gea_foam.mesh.ground import ground_faces
from gea_foam.mesh.refinement.refined import RefinedMesh
from gea_foam.post.files import check_destination, replacing
from gea_foam.post.heights import require_columns
from gea_foam.post.stored import date_of, place_of, scalar_field, times_with
from gea_foam.post.surfaces import face_edges
from gea_foam.simulation.quantities import FROM_MEAN, PARTS, component, local_axes
from gea_foam.storage import results as stored_results
from gea_foam.storage.times import listed

if TYPE_CHECKING:
    import xarray

    from gea_foam.storage.results import StoredResults

Times = Sequence[float | str] | None
TIME = {
    "long_name": "simulated time",
    "standard_name": "time",
    # CF wants a date. With the capital, which UDUNITS allows, xarray keeps the values as seconds.
    "units": "seconds Since 1970-01-01 00:00:00",
    "calendar": "standard",
    "axis": "T",
    "comment": "the date is arbitrary",
}


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray
    attributes: dict[str, str]


class Layout:
    """Cells as an array: (z, y, x) where the columns form a lattice, with no y in 2D, and
    (z, column) where they do not. Over terrain `level` takes the place of z, and the heights
    are an auxiliary coordinate. They count from the sea. x, y and z are the directions of u, v
    and w."""

    def __init__(self, results: StoredResults, may_be_flat: bool = True) -> None:
        mesh, up, self._quantity = results.base_mesh, results.up, results.quantity
        columns, faces = require_columns(mesh, up)
        if results.is_refined:
            notice("refined cells are exported as their means over the cells of the base mesh")
        axes = local_axes(up, mesh.empty_axes)
        floors = faces[:, 0]
        # Over a slope centroids stray from the lattice; the means of the corners do not.
        face, corner, _ = face_edges(mesh, floors)
        x, y = (
            np.bincount(face, component(mesh.points[corner], axis))[floors]
            / np.bincount(face)[floors]
            for axis in axes[:2]
        )
        order, plan, self.coordinates = _plan(x, y, is_2d=bool(mesh.empty_axes))
        self.cells: Ints = np.moveaxis(columns[order], -1, 0)
        place, self.sea_level = place_of(results), results.sea_level
        z = component(mesh.cell_centres, up)[self.cells] - self.sea_level
        profile = z.reshape(len(z), -1)
        height = {"standard_name": "altitude", "units": "m", "positive": "up"}
        height["long_name"] = "altitude of the cell's centre"
        if may_be_flat and np.ptp(profile, axis=1).max() <= 1e-9 * np.abs(z).max():
            self.dimensions = ("z", *plan)
            self.coordinates["z"] = Variable(("z",), profile[:, 0], height | {"axis": "Z"})
        else:
            self.dimensions = ("level", *plan)
            level = {"standard_name": "model_level_number", "units": "1", "positive": "up"}
            numbers = np.arange(len(z), dtype=np.int32)
            self.coordinates["level"] = Variable(("level",), numbers, level | {"axis": "Z"})
            self.coordinates["z"] = Variable(self.dimensions, z, height)
        ground = component(mesh.face_centres[floors], up)[order] - self.sea_level
        self.ground = Variable(plan, ground, {"standard_name": "surface_altitude", "units": "m"})
        self.placing: dict[str, Any] = {}
        if place and place.origin:
            self.placing["azimuth_of_u"] = (
                np.degrees(np.arctan2(*place.east_and_north @ axes[0])) % 360
            )
            self.placing["map_position_of_origin"] = place.to_map(np.zeros((1, 3)))[0]
        self.mapping: dict[str, Any] = {}
        """The attributes of the variable `crs`, which ties x and y to the Earth."""
        if place and place.crs:
            if "crs" not in results.field_names():
                with warnings.catch_warnings(action="ignore"):  # crs_wkt has what CF's words lack
                    self.mapping = place.crs_of_axes(axes[0], axes[1]).to_cf()
            degrees = place.to_map(mesh.face_centres[floors], WGS84).T
            for name, towards, values in zip(
                ("longitude", "latitude"), ("east", "north"), degrees, strict=True
            ):
                attributes = {"standard_name": name, "units": f"degrees_{towards}"}
                if name in results.field_names():
                    notice(f"your tracer '{name}' is exported in place of the coordinate")
                else:
                    self.coordinates[name] = Variable(plan, values[order], attributes)

    def of(self, name: str) -> tuple[tuple[str, ...], Ints]:
        """A field's dimensions and its cells. One of whole columns has no levels."""
        if self._quantity(name).is_of_columns:
            return self.dimensions[1:], self.cells[0]
        return self.dimensions, self.cells

    def auxiliary(self, dimensions: Sequence[str]) -> dict[str, str]:
        """The attribute that names a variable's coordinates other than its dimensions."""
        names = [
            name
            for name, variable in self.coordinates.items()
            if name not in dimensions and set(variable.dimensions) <= set(dimensions)
        ]
        return ({"coordinates": " ".join(names)} if names else {}) | self.grid_mapping

    @property
    def grid_mapping(self) -> dict[str, str]:
        return {"grid_mapping": "crs"} if self.mapping else {}


def _plan(x: Floats, y: Floats, is_2d: bool) -> tuple[Ints, tuple[str, ...], dict[str, Variable]]:
    """The columns' order, its dimensions, and their coordinates."""
    (i, x_lines), (j, y_lines) = _lines(x, np.hypot(x, y).max()), _lines(y, np.hypot(x, y).max())
    order = np.lexsort((i, j))
    if len(x_lines) * len(y_lines) != len(x):
        places = {"x": x[order], "y": y[order]}
        return (
            order,
            ("column",),
            {n: Variable(("column",), v, _along(n)) for n, v in places.items()},
        )
    lines = {"x": x_lines} if is_2d and len(y_lines) == 1 else {"y": y_lines, "x": x_lines}
    coordinates = {n: Variable((n,), v, _along(n) | {"axis": n.upper()}) for n, v in lines.items()}
    return order.reshape([len(v) for v in lines.values()]), tuple(lines), coordinates


def _lines(values: Floats, size: float) -> tuple[Ints, Floats]:
    """Group values that are nearly equal: each one's group, and the groups' means."""
    order = np.argsort(values)
    gaps = np.diff(values[order])
    group = np.empty(len(values), int)
    group[order] = np.concatenate([[0], np.cumsum(gaps > 1e-7 * size)])
    return group, np.bincount(group, values) / np.bincount(group)


def _along(name: str) -> dict[str, str]:
    wind = {"x": "u", "y": "v"}[name]
    return {
        "standard_name": f"projection_{name}_coordinate",
        "long_name": f"distance along {wind}",
        "units": "m",
    }


def to_xarray(
    results: StoredResults, fields: Sequence[str] | None = None, times: Times = None
) -> xarray.Dataset:
    """All fields at all times by default, in memory. The velocity is `u`, `v` and `w`."""
    xarray = import_extra("xarray")
    layout, names = Layout(results), _time_names(results, times)
    data: dict[str, Any] = {"ground": tuple(layout.ground)}
    for name in _field_names(results, fields, names, layout):
        _report_absence(results, name, names)
        values = np.stack(list(_values(results, name, names, layout)))
        data[name] = (
            ("time", *layout.of(name)[0]),
            values,
            _attributes(results.quantity(name)) | layout.grid_mapping,
        )
    if layout.mapping:
        data["crs"] = ((), np.int32(0), layout.mapping)
        data["ground"] = (*layout.ground[:2], layout.ground.attributes | layout.grid_mapping)
    coordinates = {name: tuple(variable) for name, variable in layout.coordinates.items()}
    coordinates["time"] = (("time",), np.array(names, float), _time_attributes(date_of(results)))
    dataset = xarray.Dataset(data, coordinates, _global_attributes(results, layout))
    for name in coordinates:  # CF allows a coordinate no gaps.
        dataset[name].encoding["_FillValue"] = None
    return dataset


def write_netcdf(
    results: StoredResults,
    path: Path,
    fields: Sequence[str] | None = None,
    times: Times = None,
    date: datetime | None = None,
) -> None:
    """The same as `to_xarray`, holding one field of one time in memory, or some of its levels."""
    netcdf = import_extra("netCDF4")
    check_destination(path)
    names, (n_levels, parts) = _time_names(results, times), _in_layers(results)
    lowest = next(parts)
    layout = Layout(lowest)
    fields = _field_names(results, fields, names, layout)
    sizes = (None, n_levels or len(layout.cells), *layout.cells.shape[1:])
    try:
        with replacing(path) as partial, netcdf.Dataset(partial, "w") as file:
            _define(file, results, layout, sizes, fields, names)
            file["time"].setncatts(_time_attributes(date or date_of(results)))
            first, may_be_flat = 0, layout.dimensions[0] == "z"
            for part in chain([lowest], parts):
                layout = Layout(part, may_be_flat) if first else layout
                levels = slice(first, first + len(layout.cells))
                file["z"][levels] = layout.coordinates["z"].values
                for name in fields:
                    has_levels = not results.quantity(name).is_of_columns
                    each_time = (
                        _values(part, name, names, layout) if has_levels or not first else ()
                    )
                    for index, values in enumerate(each_time):
                        file[name][index, levels if has_levels else ...] = values
                first = levels.stop
    except RuntimeError as error:  # how netCDF4 reports a full disk, or a name that it cannot take
        raise GeaFoamError(f"{path} could not be written: {error}") from None


def _time_attributes(date: datetime | None) -> dict[str, str]:
    if date is None:
        return TIME
    dated = TIME | {"units": f"seconds since {date:%Y-%m-%d %H:%M:%S}"}
    return {key: value for key, value in dated.items() if key != "comment"}


def _in_layers(results: StoredResults) -> tuple[int | None, Iterator[StoredResults]]:
    """A large result's number of levels, and a few of them at a time from the ground up."""
    if (block := results.block) is None:
        return None, iter([results])
    count = block.numbering.counts[block.vertical]
    step = max(stored_results.PART_CELLS * count // block.numbering.sizes.n_cells, 1)
    return count, (results.part(block.layers(k, k + step)) for k in range(0, count, step))


def _define(
    file: Any,
    results: StoredResults,
    layout: Layout,
    sizes: Sequence[int | None],
    fields: Sequence[str],
    times: Sequence[str],
) -> None:
    """All but the values of the fields, and of `z` above the layout's levels."""
    file.setncatts(_global_attributes(results, layout))
    for dimension, size in zip(("time", *layout.dimensions), sizes, strict=True):
        file.createDimension(dimension, size)
    _add(file, "time", Variable(("time",), np.array(times, float), {}))
    for name, variable in {**layout.coordinates, "ground": layout.ground}.items():
        levels = variable._replace(values=np.arange(sizes[1] or 0, dtype=np.int32))
        _add(file, name, levels if name == "level" else variable)
    if layout.mapping:
        file.createVariable("crs", "i4").setncatts(layout.mapping)
        file["crs"].assignValue(0)
    file["ground"].setncatts(layout.auxiliary(layout.ground.dimensions))
    for name in fields:
        _report_absence(results, name, times)
        dimensions, cells = layout.of(name)
        chunk = (1, *cells.shape) if results.block else None
        dimensions = ("time", *dimensions)
        stored = file.createVariable(
            name, "f8", dimensions, zlib=True, complevel=1, chunksizes=chunk, fill_value=np.nan
        )
        stored.set_var_chunk_cache(size=1 << 20)  # Each chunk is written whole, and only once.
        stored.setncatts(_attributes(results.quantity(name)) | layout.auxiliary(dimensions))


def _report_absence(results: StoredResults, name: str, times: Sequence[str]) -> None:
    present = set(times_with(results, name, times))
    if absent := [time for time in times if time not in present]:
        notice(f"{name} is marked as missing at the times that lack it: {listed(absent)}")


def _values(
    results: StoredResults, name: str, times: Sequence[str], layout: Layout
) -> Iterator[Floats]:
    present, cells = set(times_with(results, name, times)), layout.of(name)[1]
    for time in times:
        is_present = time in present
        yield (
            _on_base_mesh(results, name, time)[cells]
            if is_present
            else np.full(cells.shape, np.nan)
        )


def _on_base_mesh(results: StoredResults, name: str, time: str) -> Floats:
    mesh, values = results.mesh_at(time), scalar_field(results, name, time)
    if not isinstance(mesh, RefinedMesh):
        return values
    cells, weights = np.arange(mesh.n_cells), mesh.cell_volumes
    if results.quantity(name).is_of_columns:  # Only the cells on the ground hold it.
        faces = ground_faces(mesh, results.up)
        cells, weights = mesh.owner[faces], -component(mesh.face_areas[faces], results.up)
    roots, count = mesh.cells_in(mesh.base)[cells], mesh.base.n_cells
    sums, sizes = (np.bincount(roots, part, count) for part in (values[cells] * weights, weights))
    return sums / np.where(sizes > 0, sizes, np.nan)


def _add(file: Any, name: str, variable: Variable) -> None:
    stored = file.createVariable(name, variable.values.dtype, variable.dimensions)
    stored.setncatts(variable.attributes)
    stored[: len(variable.values)] = variable.values


def _time_names(results: StoredResults, times: Times) -> list[str]:
    if times is None:
        return list(results.time_names)
    return sorted({results.time_name(time) for time in times}, key=float)


def _field_names(
    results: StoredResults, fields: Sequence[str] | None, times: Sequence[str], layout: Layout
) -> list[str]:
    if fields is None:
        fields = [name for time in reversed(times) for name in results.field_names(time)]
    for name in set(fields) & {"time", "ground", *layout.coordinates, *layout.dimensions}:
        fix = "List the other fields with -field."
        raise InputError(f"the field '{name}' has the name of a coordinate", fix=fix)
    parts = PARTS | {"U": tuple("uvw"), "UMean": FROM_MEAN[:3]}
    return list(dict.fromkeys(part for name in fields for part in parts.get(name, [name])))


def _attributes(shown: Field) -> dict[str, str]:
    attributes = {"long_name": shown.long_name, "units": shown.units or "1"}
    if shown.is_statistic:
        attributes["cell_methods"] = "time: " + (
            "mean" if shown.name.endswith("Mean") and "Prime2" not in shown.name else "variance"
        )
    return attributes | ({"standard_name": shown.standard_name} if shown.standard_name else {})


def _global_attributes(results: StoredResults, layout: Layout) -> dict[str, Any]:
    return {
        "Conventions": "CF-1.10",
        "title": results.path.resolve().name,
        "source": f"gea_foam {version('gea_foam')}",
        "history": "exported from the results of a run",
        "mesh_height_of_sea_level": layout.sea_level + 0.0,
    } | layout.placing
