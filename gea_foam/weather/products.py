"""The maps, the film, the meteogram and the NetCDF of a finished run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pyproj import CRS

from gea_foam.errors import silenced
from gea_foam.field_table import Field
from gea_foam.physics.moist_air import MELTING_POINT
from gea_foam.physics.site import date_text
from gea_foam.post.export import write_netcdf
from gea_foam.post.map_files import Band, write_raster
from gea_foam.post.map_grid import MapGrid
from gea_foam.post.placement import DIRECTION
from gea_foam.post.plot import style
from gea_foam.post.plot.meteogram import at_the_ground
from gea_foam.post.plot.pictures import plot_field
from gea_foam.post.plot.view import View
from gea_foam.post.stored import site_of
from gea_foam.storage.results import StoredResults
from gea_foam.wind.pictures import map_figure

MAPS = {
    "wind": (Field("wind", "wind speed", "m s-1"), "Spectral_r"),
    "temperature": (Field("temperature", "temperature", "°C"), "RdYlBu_r"),
    "precipitation": (Field("precipitation", "precipitation", "mm"), "YlGnBu"),
}


@silenced()  # Values at 2 and 10 m lie under the lowest cells, as the titles say.
def write_products(path: Path) -> list[Path]:
    results = StoredResults(path)
    write_netcdf(results, path / "results.nc")
    if results.base_mesh.empty_axes:
        return [path / "results.nc", plot_field(results, View("w"), None, path / "wind.png")]
    x, y, _ = (results.base_mesh.points.min(axis=0) + results.base_mesh.points.max(axis=0)) / 2
    written = [
        plot_field(
            results,
            View(meteogram=f"x={x:g},y={y:g}", title="In the middle of the map"),
            None,
            path / "meteogram.png",
        )
    ]
    grid, shown, bands = MapGrid(results), at_the_ground(results), []
    for kind, (name, height, _) in shown.items():
        values = grid.values(name, height) - MELTING_POINT * (kind == "temperature")
        bands.append(Band(kind, 0.0, MAPS[kind][0].units, values))
        written.append(path / f"{kind}.png")
        style.save_figure(_map(grid, kind, values, None), written[-1])
    bands.insert(1, Band(DIRECTION, 0.0, "degree", grid.values(DIRECTION, 10.0)))
    write_raster(path / "weather.tif", grid.pixels, grid.place.crs, bands, time=_moment(grid))
    style.save_film(_film(results), path / "wind.gif", len(results.time_names))
    return [*written, *(path / name for name in ("weather.tif", "wind.gif", "results.nc"))]


def _film(results: StoredResults) -> Iterator[Figure]:
    name, height, _ = at_the_ground(results)["wind"]
    speeds = [MapGrid(results, time).values(name, height) for time in results.time_names]
    span = 0.0, float(np.nanmax(speeds))
    for time, values in zip(results.time_names, speeds, strict=True):
        yield _map(MapGrid(results, time), "wind", values, span)


def _map(grid: MapGrid, kind: str, values: np.ndarray, span: tuple[float, float] | None) -> Figure:
    (field, colours), title = MAPS[kind], at_the_ground(grid.results)[kind].title
    if kind == "precipitation":
        span = 0.0, max(float(np.nanmax(values)), 1.0)
    low, high = span or (np.nanmin(values), np.nanmax(values))
    scale = style.ColourScale.fitting(low, high, False, colours)
    in_degrees = bool(grid.place.crs and CRS(grid.place.crs).is_geographic)
    arrows = grid.values(DIRECTION, 10.0) if kind == "wind" else None
    titles = title, _moment(grid)
    return map_figure(
        grid.pixels, grid.elevation, (field, values), titles, in_degrees, arrows, scale=scale
    )


def _moment(grid: MapGrid) -> str:
    site, time = site_of(grid.results), float(grid.time)
    return date_text(site.date_at(time)) if site.date else style.readable_time(time)
