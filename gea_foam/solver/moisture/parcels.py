"""Runs a microphysics scheme's methods, compiled, on every cell."""

import dataclasses
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.core.errors import NumbaError

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.jit.cache import rebind
from gea_foam.jit.fingerprint import fingerprint
from gea_foam.jit.frozen import frozen
from gea_foam.jit.kernels import BlockKernel, inline
from gea_foam.jit.sites import LENGTH, START, Columns
from gea_foam.jit.tuples import as_floats, values_at
from gea_foam.physics.microphysics import Microphysics, Parcel
from gea_foam.physics.moist_air import MoistGas, freezing_warming
from gea_foam.user_code import code_location, compile_error

METHOD: Any = None
"""The scheme's method in the loops below; `compiled` puts it in."""


class Cells(NamedTuple):
    """The arrays from which parcels are made."""

    temperature: Floats
    pressure: Floats
    rho: Floats
    vapour: Floats
    fields: tuple[Floats, ...]
    kinds: tuple[int, int]
    """How many of the fields, from the first, are liquid, and how many are liquid or ice."""
    gas: MoistGas
    keywords: Any
    """One record, which stands for the scheme's `self`."""


class HeatArrays(NamedTuple):
    base: Floats
    departure: Floats


def keywords_of(scheme: Microphysics) -> Any:
    values = {"_": 0.0} | dataclasses.asdict(scheme)  # type: ignore[call-overload]
    kinds = [(name, np.asarray(value).dtype, np.shape(value)) for name, value in values.items()]
    return np.rec.array([tuple(values.values())], np.dtype(kinds, align=True)).view(
        (np.record, np.dtype(kinds, align=True)), np.ndarray
    )


@inline
def _sums(cells: Cells, fields: tuple[float, ...]) -> tuple[float, float]:
    """The liquid and the ice."""
    liquid = ice = 0.0
    for index in range(len(fields)):
        liquid += max(fields[index], 0.0) if index < cells.kinds[0] else 0.0
        ice += max(fields[index], 0.0) if cells.kinds[0] <= index < cells.kinds[1] else 0.0
    return liquid, ice


@inline
def _parcel(cells: Cells, cell: int) -> Parcel:
    fields = values_at(cells.fields, cell)
    liquid, ice = _sums(cells, fields)
    state = (cells.temperature, cells.pressure, cells.rho, cells.vapour)
    temperature, pressure, rho, vapour = values_at(state, cell)
    return Parcel(temperature, pressure, rho, vapour, liquid, fields, cells.gas, ice)


def convert(
    block: int, columns: Columns, cells: Cells, heat: HeatArrays, dt: float, faults: Floats
) -> None:
    """The scheme sets its fields; vapour and heat follow. It cannot take more than there is."""
    for row in range(columns.block_starts[block], columns.block_starts[block + 1]):
        start = columns.table[row, START]
        for cell in range(np.uint64(start), np.uint64(start + columns.table[row, LENGTH])):
            air = _parcel(cells, cell)
            wanted, size = as_floats(METHOD(cells.keywords[0], air, dt)), 0.0
            if wanted == air.fields:
                continue
            for value in wanted:
                size += abs(value)
            if not size < np.inf:
                faults[block] = 1.0
            liquid, ice = _sums(cells, wanted)
            condensed, share = (liquid - air.liquid) + (ice - air.ice), 1.0
            if condensed > air.vapour:
                share = (air.liquid + air.ice + air.vapour) / (liquid + ice)
                condensed = air.vapour
            for index in range(len(wanted)):
                value = max(wanted[index], 0.0)
                cells.fields[index][cell] = value * share if index < cells.kinds[1] else value
            cells.vapour[cell], frozen = air.vapour - condensed, share * ice - air.ice
            water, gains = (air.vapour, air.liquid, air.ice), (condensed - frozen, frozen)
            warming = freezing_warming(air.gas, air.temperature, water, gains)
            per_kelvin = (heat.base[cell] + heat.departure[cell]) / air.temperature
            heat.departure[cell] += warming * per_kelvin


def find_fluxes(
    block: int,
    columns: Columns,
    cells: Cells,
    falling: tuple[Floats, ...],
    inverse_depth: Floats,
    out: tuple[Floats, ...],
    rates: Floats,
) -> None:
    """Set ρ V q of what falls, and the block's largest V over depth: infinite if V is no speed."""
    fastest = 0.0
    for row in range(columns.block_starts[block], columns.block_starts[block + 1]):
        start = columns.table[row, START]
        for cell in range(np.uint64(start), np.uint64(start + columns.table[row, LENGTH])):
            values = values_at(falling, cell)
            for flux in out:
                flux[cell] = 0.0
            if max(values) <= 0.0:
                continue
            speeds = as_floats(METHOD(cells.keywords[0], _parcel(cells, cell)))
            for index in range(len(values)):
                speed = speeds[index]
                out[index][cell] = cells.rho[cell] * speed * values[index]
                fastest = max(fastest, speed * inverse_depth[cell] if speed >= 0.0 else np.inf)
    rates[block] = fastest


def compiled(loop: Any, method: Any, *arguments: Any) -> BlockKernel:
    """For arguments like these. It is compiled now, so that a fault is found before the run."""
    kernel = _compiled(loop, method, fingerprint(method)).pinned()
    try:
        kernel(0, *arguments)
    except KeyError as error:  # how numba reports an attribute that the record lacks
        cause = f"{method.__qualname__} cannot be compiled: self.{error.args[0]} is no keyword"
        raise InputError(
            cause, code_location(method), "Annotate it, as in 'a: float = 1'."
        ) from error
    except NumbaError as error:
        raise compile_error(method.__qualname__, method, error) from error
    return kernel


@cache
def _compiled(loop: Any, method: Any, digest: str) -> BlockKernel:
    """The digest changes with any value that the method reads."""
    return BlockKernel(rebind(loop, {"METHOD": frozen(method)}))
