"""The passes over rows that make up an iteration, and the one kernel that runs a list of them.

The operator is A = T - H: T is tridiagonal within each column, and H joins it to its neighbours.
Smoothing is Jacobi by whole columns, z += ω T⁻¹ (r - A z), which favours no direction and needs no
order. Each pass handles one row, and returns its part of a sum or nothing.
"""

from typing import Any, NamedTuple

import gea_foam.jit._lanes  # noqa: F401
from gea_foam.arrays import Floats, Ints
from gea_foam.jit.kernels import block_kernel, inline
from gea_foam.jit.lanes import Lanes, Width, scan_down, scan_up, span, total, widen, zeros
from gea_foam.linalg.coefficients import Coefficients, Singles, Stencils, links_of
from gea_foam.linalg.shares import INTERPOLATION, NEIGHBOURS, RESTRICTION

MEASURE, LOAD, PRESMOOTH, DEFECT, RESTRICT, INTERPOLATE, SMOOTH, TURN, MULTIPLY, ADVANCE = range(10)

FLOOR = 1e-12
"""Added to a residual of order one, to keep its decaying tails from turning subnormal and slow."""


class Vectors(NamedTuple):
    residual: Singles
    guess: Singles
    """The smoothed correction within a cycle; afterwards the operator times `direction`."""
    result: Singles
    """The defect of `guess` on the way down a cycle, and the finished correction on the way up."""
    direction: Singles


class Fields(NamedTuple):
    """The caller's arrays, in double precision."""

    lanes: Width
    length: int
    """The levels of a run, rounded up to whole vectors."""
    stride: int
    places: Ints
    """Where each row of the finest grid starts."""
    rhs: Floats
    x: Floats


@inline
def _solve_column(
    row: int, s: Stencils, a: Coefficients, given: Singles, out: Singles, weight: float
) -> None:
    """out = weight T⁻¹ given"""
    here, kind, step = row * s.width, s.kinds[row], len(s.lanes)
    if step == 1:
        out[here] = weight * a.inverse_pivot[kind] * given[here]
        return
    values = zeros(s.lanes)
    for level in range(0, s.width, step):
        part = span(level, s.lanes)
        values = scan_up(a.multiplier[part + kind + -1], given[part + here], values)
        out[part + here] = values
    values = zeros(s.lanes)
    for level in range(s.width - step, -1, -step):
        part = span(level, s.lanes)
        scaled = weight * a.inverse_pivot[part + kind] * out[part + here]
        values = scan_down(a.multiplier[part + kind], scaled, values)
        out[part + here] = values


@inline
def _add_neighbours(row: int, s: Stencils, a: Coefficients, v: Vectors, weight: float) -> None:
    """result = weight residual + H guess"""
    here, links = row * s.width, links_of(s, NEIGHBOURS, row)
    for level in range(0, s.width, len(s.lanes)):
        part = span(level, s.lanes)
        values = weight * v.residual[part + here]
        for link in links:
            values += a.horizontal[part + s.faces[link]] * v.guess[part + s.sources[link]]
        v.result[part + here] = values


@inline
def _transfer(row: int, s: Stencils, way: int, given: Singles, out: Singles) -> None:
    """Restriction replaces `out`, and interpolation adds to it."""
    here, links = row * s.width, links_of(s, way, row)
    for level in range(0, s.width, len(s.lanes)):
        part = span(level, s.lanes)
        values = out[part + here] if way == INTERPOLATION else zeros(s.lanes)
        for link in links:
            values += s.weights[link] * given[part + s.sources[link]]
        out[part + here] = values


@inline
def _smooth(row: int, s: Stencils, a: Coefficients, v: Vectors, weight: float) -> Lanes:
    """result = guess + weight T⁻¹ (residual - A guess). Sums residual · result."""
    _add_neighbours(row, s, a, v, 1.0)
    _solve_column(row, s, a, v.result, v.result, weight)
    product = zeros(s.lanes)
    for level in range(0, s.width, len(s.lanes)):
        cells = span(row * s.width + level, s.lanes)
        values = v.result[cells] + (1 - weight) * v.guess[cells]
        v.result[cells] = values
        product += values * v.residual[cells]
    return product


@inline
def _turn(row: int, s: Stencils, v: Vectors, kept: float) -> None:
    """direction = result + kept direction"""
    for level in range(0, s.width, len(s.lanes)):
        cells = span(row * s.width + level, s.lanes)
        values = v.result[cells]
        v.direction[cells] = values + kept * v.direction[cells] if kept else values


@inline
def _multiply(row: int, s: Stencils, a: Coefficients, v: Vectors) -> Lanes:
    """guess = A direction. Sums direction · guess.

    Differences are taken first: close numbers subtract exactly, so a stiff operator keeps the
    precision of its fluxes.
    """
    here, kind, links = row * s.width, s.kinds[row], links_of(s, NEIGHBOURS, row)
    p, product = v.direction, zeros(s.lanes)
    for level in range(0, s.width, len(s.lanes)):
        part = span(level, s.lanes)
        centre = p[part + here]
        values = a.mass[part + kind] * centre
        if len(s.lanes) > 1:
            values += a.vertical[part + kind] * (centre - p[part + here + 1])
            values += a.vertical[part + kind + -1] * (centre - p[part + here + -1])
        for link in links:
            values += a.horizontal[part + s.faces[link]] * (centre - p[part + s.sources[link]])
        v.guess[part + here] = values
        product += values * centre
    return product


@inline
def _advance(row: int, s: Stencils, v: Vectors, f: Fields, step: float, unit: float) -> Lanes:
    """Move x along the direction, and the residual with it. Sums |residual|."""
    here, place, size = row * s.width, f.places[row], zeros(s.lanes)
    for level in range(0, f.length, len(f.lanes)):
        part = span(level, f.lanes)
        f.x[part + place] += step * unit * widen(v.direction[part + here])
    for level in range(0, s.width, len(s.lanes)):
        cells = span(here + level, s.lanes)
        values = v.residual[cells] - step * v.guess[cells]
        v.residual[cells] = values
        size += abs(values)
    return size


@inline
def _measure(row: int, f: Fields) -> Lanes:
    """x = 0. Sums |rhs|."""
    size = widen(zeros(f.lanes))
    for level in range(0, f.stride, len(f.lanes)):
        cells = span(f.places[row] + level, f.lanes)
        size += abs(f.rhs[cells])
        f.x[cells] = zeros(f.lanes)
    return size


@inline
def _load(row: int, s: Stencils, v: Vectors, f: Fields, factor: float, size: float) -> None:
    """residual = factor rhs / size"""
    for level in range(0, f.length, len(f.lanes)):
        part = span(level, f.lanes)
        v.residual[part + row * s.width] = f.rhs[part + f.places[row]] / size * factor + FLOOR


@block_kernel
def run_tasks(
    block: int,
    per_block: int,
    tasks: Ints,
    sums: Floats,
    weights: Floats,
    numbers: tuple[float, float],
    s: Stencils,
    a: Coefficients,
    v: Vectors,
    f: Any,
) -> None:
    """Do tasks in order. Each is a pass, a grid and a range of rows, and gets an entry in `sums`.

    `weights` has each grid's ω before and after the coarse correction.
    """
    for task in range(block * per_block, (block + 1) * per_block):
        action, grid, rows = tasks[task, 0], tasks[task, 1], range(tasks[task, 2], tasks[task, 3])
        before, after = weights[grid, 0], weights[grid, 1]
        single, double = zeros(s.lanes), widen(zeros(f.lanes))
        for row in rows:
            if action == DEFECT:
                _add_neighbours(row, s, a, v, 1 - before)
            elif action == INTERPOLATE:
                _transfer(row, s, INTERPOLATION, v.result, v.guess)
            elif action == SMOOTH:
                single += _smooth(row, s, a, v, after)
            elif action == TURN:
                _turn(row, s, v, numbers[0])
            elif action == MULTIPLY:
                single += _multiply(row, s, a, v)
            elif action == MEASURE:
                double += _measure(row, f)
            else:
                # These leave a new residual, which is smoothed while it is in the cache.
                if action == RESTRICT:
                    _transfer(row, s, RESTRICTION, v.result, v.residual)
                elif action == ADVANCE:
                    single += _advance(row, s, v, f, numbers[0], numbers[1])
                elif action == LOAD:
                    _load(row, s, v, f, numbers[0], numbers[1])
                _solve_column(row, s, a, v.residual, v.guess, before)
        sums[task] = total(single) + total(double)
