"""Reads NetCDF on pressure levels, as both of ERA5's layouts are, and WRF's output."""

from datetime import datetime
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.case.drivers.contents import GRAVITY, Contents, Record
from gea_foam.case.drivers.grids import Grid
from gea_foam.errors import InputError, import_extra

Source = Any
"""A path, or an xarray dataset."""
_ALOFT = {
    "T": ("t", "ta", "air_temperature"),
    "u": ("u", "ua", "eastward_wind", "x_wind"),
    "v": ("v", "va", "northward_wind", "y_wind"),
    "height": ("z", "gh", "zg", "geopotential", "geopotential_height"),
    "q": ("q", "hus", "specific_humidity"),
    "rh": ("r", "relative_humidity"),
}
_ON_GROUND = {
    "ground": ("z", "orog", "geopotential", "surface_geopotential", "surface_altitude"),
    "lnsp": ("sp", "surface_air_pressure"),
    "T2": ("t2m", "2t"),
    "Td2": ("d2m", "2d"),
    "u10": ("u10", "10u"),
    "v10": ("v10", "10v"),
    "soil": ("stl2", "stl1"),
    "skin": ("skt",),
    "sst": ("sst",),
}
_PASCALS = {"pa": 1, **dict.fromkeys(("hpa", "millibars", "millibar", "mbar", "mb"), 100)}
_CELSIUS = ("degc", "°c", "c", "celsius", "degrees_celsius", "degree_celsius", "deg_c")
_WRF_GRAVITY, _WRF_KAPPA = 9.81, 2 / 7


@lru_cache(maxsize=16)
def _opened(path: Path, stamp: int) -> Any:
    import_extra("netCDF4")
    return import_extra("xarray").open_dataset(path, cache=False, decode_timedelta=False)


def _dataset(source: Source) -> Any:
    return _opened(source, source.stat().st_mtime_ns) if isinstance(source, Path) else source


def add_netcdf(source: Source, contents: Contents) -> None:
    file = _dataset(source)
    if {"XLAT", "PHB"} <= file.variables.keys():
        return _add_wrf(source, contents)
    (grid, plan), (clock, times) = _find_grid(file), _find_times(file)
    level, pressures = _find_levels(file)
    for table in _ALOFT, _ON_GROUND:
        for name, known in table.items():
            fitting = (
                key
                for wanted in known
                for key, each in file.data_vars.items()
                if wanted in (str(key).lower(), each.attrs.get("standard_name"))
                and set(plan) <= set(each.dims)
                and (level in each.dims) == (table is _ALOFT)
            )
            if (key := next(fitting, None)) is None:
                continue
            for other in set(file[key].dims) - {clock, level, *plan, "expver"}:
                if file.sizes[other] > 1:
                    fix = "Keep one member of an ensemble. Give model levels as GRIB."
                    raise InputError(
                        f"'{key}' has {file.sizes[other]} values of '{other}'", fix=fix
                    )
            follows_grid = file[key].attrs.get("standard_name") in ("x_wind", "y_wind")
            levels = np.array([pressures, 0 * pressures]) if table is _ALOFT else None
            for index, time in enumerate(times):
                read = partial(_read, source, (key, name), (clock, level, *plan), index)
                contents.records[name][time] = Record(grid, read, levels, follows_grid)
    return None


def _read(
    source: Source,
    names: tuple[str, str],
    axes: tuple[str, ...],
    index: int,
    rows: Ints,
    columns: Ints,
) -> Floats:
    (key, name), variable = names, _dataset(source)[names[0]]
    chosen = dict(zip(axes, (index, slice(None), rows, columns), strict=True))
    part = variable.isel(chosen, missing_dims="ignore").load()
    part = part.max("expver") if "expver" in part.dims else part  # Each time is in just one.
    part = part.squeeze([dim for dim in part.dims if dim not in axes])
    values, units = (
        part.transpose(..., *axes[2:]).to_numpy().astype(float),
        str(variable.attrs.get("units", "")).lower(),
    )
    if name in ("height", "ground"):
        is_height = units in ("m", "gpm", "metres", "meters") or (not units and key != "z")
        return values if is_height else values / GRAVITY
    if name == "lnsp":
        return np.log(values * _PASCALS.get(units, 1))
    if name == "rh":
        return values if units == "1" else values / 100
    return (
        values / 1000
        if units.startswith(("g/kg", "g kg"))
        else values + 273.15 * (units in _CELSIUS)
    )


def _named(file: Any, *words: str) -> Any:
    """The variable with one of these as its name, its standard name or its units."""
    for key, each in file.variables.items():
        if {str(key).lower(), each.attrs.get("standard_name"), each.attrs.get("units")} & set(
            words
        ):
            return each
    return None


def _find_grid(file: Any) -> tuple[Grid, tuple[str, ...]]:
    """With the dimensions of its rows and columns."""
    east = _named(file, "longitude", "lon", "degrees_east")
    north = _named(file, "latitude", "lat", "degrees_north")
    if east is not None and north is not None and east.ndim == north.ndim in (1, 2):
        grid = Grid(*(each.to_numpy().astype(float) for each in (east, north)))
        return grid, north.dims if north.ndim == 2 else (*north.dims, *east.dims)
    x, y = (_named(file, name, f"projection_{name}_coordinate") for name in "xy")
    mappings = (each.attrs.get("grid_mapping") for each in file.data_vars.values())
    mapping = next((file[name].attrs for name in mappings if name in file.variables), None)
    if x is None or y is None or mapping is None:
        raise InputError("it has neither longitudes and latitudes nor a map's projection")
    from pyproj import CRS, Transformer

    crs = CRS(mapping["proj_params"]) if "proj_params" in mapping else CRS.from_cf(mapping)
    places = np.meshgrid(
        *(each.to_numpy() * (1000 if each.attrs.get("units") == "km" else 1) for each in (x, y))
    )
    east, north = Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True).transform(*places)
    return Grid(east, north), (*y.dims, *x.dims)


def _find_times(file: Any) -> tuple[str, list[datetime]]:
    """Valid times, and their dimension."""
    dated = [
        key for key, each in file.variables.items() if each.dtype.kind == "M" and each.ndim < 2
    ]
    if not dated:
        raise InputError("it has no times that are dates")
    clock = file["valid_time" if "valid_time" in dated else dated[0]]
    return next(iter(clock.dims), ""), np.ravel(clock).astype("M8[s]").tolist()


def _find_levels(file: Any) -> tuple[str, Floats]:
    for name in file.dims:
        units = str(file[name].attrs.get("units", "")).lower()
        if units in _PASCALS or (not units and name in ("pressure_level", "isobaricInhPa")):
            return name, _PASCALS.get(units, 100) * file[name].to_numpy().astype(float)
    return "", np.zeros(0)


def _add_wrf(source: Source, contents: Contents) -> None:
    """Its attributes may describe a larger grid, so XLONG and XLAT place it."""
    file = _dataset(source)
    ends = [
        file[name].isel(Time=[0, -1], missing_dims="ignore").to_numpy()
        for name in ("XLONG", "XLAT")
    ]
    east, north = (each.reshape(-1, *each.shape[-2:]).astype(float) for each in ends)
    if np.ptp(east, axis=0).max() + np.ptp(north, axis=0).max() > 1e-4:
        raise InputError("this WRF domain moves", fix="Use the output of one that stays.")
    grid, count = Grid(east[0], north[0]), file.sizes["bottom_top"]
    levels = np.array([np.zeros(count), np.linspace(1, 0, count)])
    for index, text in enumerate(file["Times"].to_numpy()):
        time = datetime.fromisoformat(bytes(text).decode().replace("_", "T"))
        for name, needs in _WRF.items():
            if set(needs) <= file.variables.keys():
                read = partial(_read_wrf, source, name, index)
                contents.records[name][time] = Record(
                    grid, read, levels if name in _WRF_ALOFT else None, True
                )


_WRF_ALOFT = {"T": ("T", "P", "PB"), "u": ("U",), "v": ("V",), "q": ("QVAPOR",)}
_WRF_ALOFT |= {"height": ("PH", "PHB"), "pressure": ("P", "PB")}
_WRF = _WRF_ALOFT | {"ground": ("HGT",), "u10": ("U10",), "v10": ("V10",), "T2": ("T2",)}
_WRF |= {"soil": ("TSLB",), "skin": ("TSK",), "sst": ("SST",)}


def _read_wrf(source: Source, name: str, index: int, rows: Ints, columns: Ints) -> Floats:
    def at_centres(key: str) -> Floats:
        chosen = {"Time": index, "south_north": rows, "west_east": columns}
        variable, edges = (
            _dataset(source)[key],
            {"south_north_stag": rows, "west_east_stag": columns},
        )
        sides = ({dim: at + n for dim, at in edges.items()} for n in (0, 1))
        return np.mean(
            [variable.isel(chosen | s, missing_dims="ignore").to_numpy() for s in sides],
            axis=0,
            dtype=float,
        )

    first, *others = map(at_centres, _WRF[name])
    if name == "T":
        return (first + 300) * (sum(others) / 1e5) ** _WRF_KAPPA
    whole = sum(others, first)
    if name == "height":
        return (whole[1:] + whole[:-1]) / (2 * _WRF_GRAVITY)
    return whole / (1 + whole) if name == "q" else whole[1] if name == "soil" else whole
