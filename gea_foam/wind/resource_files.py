"""The tables, grids and pictures of a wind resource."""

import csv
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import import_extra
from gea_foam.field_table import Field
from gea_foam.physics.actuator_discs import Curves
from gea_foam.post.files import replacing
from gea_foam.post.map_grid import Pixels
from gea_foam.post.plot.style import save_figure
from gea_foam.wind.climate import Climate, Statistics
from gea_foam.wind.pictures import draw_rose, map_figure
from gea_foam.wind.sites import Turbines

MWH_A_YEAR_PER_WATT = 8766e-6
MEAN_SPEED = Field("meanSpeed", "mean wind speed", "m s-1", "mean speed")


class Transfer(NamedTuple):
    """From the mast to some points, with the mast's sectors on the last axis."""

    ratio: Floats
    turning: Floats
    """Clockwise, degrees."""
    turbulence: Floats
    shear: Floats
    inflow_angle: Floats
    elevation: Floats


class Grid(NamedTuple):
    pixels: Pixels
    crs: str | None
    heights: Floats


def write_sites(
    folder: Path,
    turbines: Turbines,
    climate: Climate,
    transfer: Transfer,
    density: float,
    curves: Curves | None,
) -> dict[str, np.ndarray]:
    """sites.csv, whose columns it returns, and sectors.csv."""
    names, (x, y), count = np.array(turbines.names), turbines.places.T, len(climate.shares)
    flow = {
        "turbulenceIntensity": transfer.turbulence,
        "shearExponent": transfer.shear,
        "inflowAngle": transfer.inflow_angle,
    }
    sites = {
        "name": names,
        "x": x,
        "y": y,
        "height": turbines.heights,
        "elevation": transfer.elevation[:, 0],
    }
    sites |= _weibull(climate.whole(transfer.ratio), density)
    sites |= {name: values @ climate.frequencies for name, values in flow.items()}
    statistics = climate.by_sector(transfer.ratio)
    sectors = {
        "direction": climate.directions + 0 * transfer.ratio,
        "frequency": statistics.frequency,
    }
    sectors |= (
        _weibull(statistics, density)
        | flow
        | {"speedRatio": transfer.ratio, "turning": transfer.turning}
    )
    if curves:
        power = climate.mean_power(transfer.ratio, curves, density)
        sectors["grossYield"] = MWH_A_YEAR_PER_WATT * power
        sites["grossYield"] = sectors["grossYield"].sum(axis=1)
        sites["capacityFactor"] = power.sum(axis=1) / curves.powers.max()
    _write_table(folder / "sites.csv", sites)
    _write_table(
        folder / "sectors.csv",
        {"name": names.repeat(count), "height": turbines.heights.repeat(count)} | sectors,
    )
    title = f"The wind at the mast, {climate.height:g} m above the ground"
    draw_rose(folder / "rose.png", climate.edges, climate.shares, climate.offset, title)
    return sites


def write_grids(
    folder: Path,
    grid: Grid,
    climate: Climate,
    transfer: Transfer,
    density: float,
    marks: Mapping[str, Floats],
) -> None:
    """The `transfer` is by height, row and column. The lowest height has the plain names."""
    whole, elevation = climate.whole(transfer.ratio), transfer.elevation[0, ..., 0]
    for level, height in enumerate(grid.heights):
        name = f"resource_{height:g}m" if level else "resource"
        sectors = climate.by_sector(transfer.ratio[level], transfer.turning[level] + climate.offset)
        at_level = Statistics(*(each[level] for each in whole))
        _write_wrg(
            folder / f"{name}.wrg", grid.pixels, elevation, height, (at_level, sectors), density
        )
        titles, shown = (
            (f"Mean wind {height:g} m above the ground", ""),
            (MEAN_SPEED, at_level.mean_speed),
        )
        figure = map_figure(grid.pixels, elevation, shown, titles, marks=marks)
        save_figure(figure, folder / f"{name}.png")
    _write_netcdf(folder / "resource.nc", grid, climate, transfer, _weibull(whole, density))


def _weibull(statistics: Statistics, density: float) -> dict[str, Floats]:
    _, mean, scale, shape, cube = statistics
    return {"meanSpeed": mean, "A": scale, "k": shape, "powerDensity": 0.5 * density * cube}


def _write_table(path: Path, columns: Mapping[str, np.ndarray]) -> None:
    def text(name: str, value: object) -> str:
        if isinstance(value, str):  # A spreadsheet would run a name that begins like a formula.
            return "'" * value.startswith(("=", "+", "-", "@")) + value
        return f"{value:.{10 if name in 'xy' else 5}g}"

    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        cells = ([text(name, value) for value in each.ravel()] for name, each in columns.items())
        csv.writer(file, lineterminator="\n").writerows([list(columns), *zip(*cells, strict=True)])


def _write_wrg(
    path: Path,
    pixels: Pixels,
    elevation: Floats,
    height: float,
    statistics: tuple[Statistics, Statistics],
    density: float,
) -> None:
    """WAsP's resource grid, of fixed widths. Its sectors are those of each point's own wind."""
    (whole, sectors), (rows, columns) = statistics, pixels.shape
    places = pixels.centres.reshape(rows, columns, 2)
    triples = np.stack([1e3 * sectors.frequency, 10 * sectors.scale, 100 * sectors.shape], axis=-1)
    lines = [f"{columns} {rows} {places[-1, 0, 0]:.1f} {places[-1, 0, 1]:.1f} {pixels.size:g}"]
    for at in ((row, column) for row in reversed(range(rows)) for column in range(columns)):
        line = f"{'GridPoint':10}{places[at][0]:10.1f}{places[at][1]:10.1f}{elevation[at]:8.1f}"
        line += f"{height:5.1f}{whole.scale[at]:5.2f}{whole.shape[at]:6.3f}"
        line += f"{0.5 * density * whole.mean_cube[at]:15.4f}{len(triples[at]):3}"
        lines.append(line + "".join("{:4.0f}{:4.0f}{:5.0f}".format(*each) for each in triples[at]))
    with replacing(path) as draft:
        draft.write_text("\n".join(lines) + "\n", encoding="ascii")


def _write_netcdf(
    path: Path, grid: Grid, climate: Climate, transfer: Transfer, whole: Mapping[str, Floats]
) -> None:
    """PyWake's `XRSite` multiplies the Weibull distribution's speeds by `Speedup`, so that
    distribution is the mast's. Its sectors must start at north."""
    from pyproj import CRS

    count = len(climate.shares)
    wd, mast = (
        np.linspace(0, 360, count, endpoint=False),
        climate.by_sector(np.ones(count), np.full(count, climate.offset)),
    )
    weights = np.array(
        [np.interp(wd, climate.directions, one, period=360) for one in np.eye(count)]
    )
    by_sector = {
        "Speedup": (transfer.ratio @ weights, "1", "speed over the mast's"),
        "Turning": (transfer.turning @ weights, "degree", "clockwise turn from the mast's wind"),
        "TI": (transfer.turbulence @ weights, "1", "turbulence intensity, sqrt(2k/3)/U"),
        "Weibull_A": (mast.scale + 0 * transfer.ratio, "m s-1", "Weibull scale at the mast"),
        "Weibull_k": (mast.shape + 0 * transfer.ratio, "1", "Weibull shape at the mast"),
        "Sector_frequency": (mast.frequency + 0 * transfer.ratio, "1", "share of the time"),
        "meanSpeed": (whole["meanSpeed"], "m s-1", "mean wind speed"),
        "powerDensity": (whole["powerDensity"], "W m-2", "mean power density"),
    }
    variables: dict[str, tuple[object, ...]] = {
        name: (
            ("h", "y", "x", "wd")[: values.ndim],
            values.astype(np.float32),
            {"units": units, "long_name": text},
        )
        for name, (values, units, text) in by_sector.items()
    }
    variables["Elevation"] = ("y", "x"), transfer.elevation[0, ..., 0], {"units": "m"}
    x, y = grid.pixels.centres.T.reshape(2, *grid.pixels.shape)
    coordinates = {"x": x[0], "y": y[:, 0], "h": grid.heights.astype(float), "wd": wd}
    data = (
        import_extra("xarray").Dataset(variables, coordinates).sortby("y").transpose("x", "y", ...)
    )
    packed = {name: {"zlib": True} for name in variables}
    if grid.crs:
        for name in variables:
            data[name].attrs["grid_mapping"] = "crs"
        data["crs"] = (), 0, CRS(grid.crs).to_cf()
    with replacing(path) as draft:
        data.to_netcdf(draft, engine="netcdf4", encoding=packed)
