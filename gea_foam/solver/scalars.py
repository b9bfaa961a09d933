"""Scalars that ride on the final flux of a step: tracers, and the subgrid kinetic energy."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.boundary import Boundary
from gea_foam.fv.geometry import CellGeometry
from gea_foam.fv.transport import Diffusivity, Transport
from gea_foam.jit.kernels import kernel
from gea_foam.jit.packs import Pack, maximum, where
from gea_foam.jit.sites import Site
from gea_foam.physics.state import Reference
from gea_foam.solver.levels import Level, TimeWeights, extrapolate, past_masses

if TYPE_CHECKING:
    from gea_foam.solver.forcing import FlowView
    from gea_foam.solver.step import SplitStep

LIMITER_PASSES = 30
NEGLIGIBLE = 1e-15
"""A deficit this small, relative to the largest value, is round-off."""


@kernel
def _open_step(
    cell: Site,
    cells: CellGeometry,
    reference: Reference,
    weights: TimeWeights,
    levels: tuple[Level, Level],
    values: tuple[Floats, Floats],
    out: tuple[Floats, Floats],
) -> None:
    """Set the inertia and the source, and put the guess in place of the older values."""
    old, older = values
    inertia, source = out
    volume = cells.volume[cell.geometry]
    a, b = past_masses(cell, weights, volume, reference.rho[cell], levels[0], levels[1])
    inertia[cell] = a - b
    source[cell] = a * old[cell] - b * older[cell]
    older[cell] = extrapolate(cell, weights, old, older)


class Scalar:
    def __init__(self, step: SplitStep, name: str) -> None:
        grid = step.grid
        self.step, self.name = step, name
        self.old, self.older = grid.scalar(), grid.scalar()
        self.inertia, self.source = grid.scalar(), grid.scalar()
        self.boundary = Boundary(grid, step.setting.boundaries[name])

    @property
    def guess(self) -> Floats:
        """Between `open_step` and `close_step`."""
        return self.older

    def configure(self) -> None:
        discretisation = self.step.numerics.transport[self.name]
        self.transport = Transport(self.step.grid, discretisation, self.step.scalar_workspace)

    def open_step(self) -> None:
        step, grid = self.step, self.step.grid
        levels, values = (step.old, step.older), (self.old, self.older)
        out = (self.inertia, self.source)
        _open_step(
            grid.cells, grid.cell_geometry, step.reference, step.weights, levels, values, out
        )

    def solve(self, diffusivity: Diffusivity) -> Floats:
        self.boundary.apply(self.guess)
        equation = (self.step.new.flux, self.inertia, self.source, diffusivity)
        tolerance = self.transport.discretisation.final_tolerance
        return self.transport.solve(self.guess, self.boundary, equation, tolerance)[0]

    def close_step(self, new: Floats) -> None:
        self.old, self.older = new, self.old


@kernel
def _accumulate(face: Site, weights: TimeWeights, flux: Floats, moved: Floats) -> None:
    """BDF2 as a plain budget: what crosses a face in a step is a mean of fluxes so far."""
    moved[face] = (flux[face] + weights.older * moved[face]) * (1 / weights.rate)


@kernel
def _stock(
    cell: Site, cells: CellGeometry, rho: tuple[Floats, Floats], q: Floats, dt: float, rate: Floats
) -> tuple[Pack, Pack]:
    """Turn the emission `rate` into the mass at hand. Returns it, and its negative."""
    mass = cells.volume[cell.geometry] * (rho[0][cell] + rho[1][cell]) * q[cell] + dt * rate[cell]
    rate[cell] = mass
    return mass, -mass


@kernel
def _affordable(cell: Site, stock: Floats, moved: Floats, trust: float, out: Floats) -> tuple[Pack]:
    """The share of its outflow that a cell must give up. Returns the deficit."""
    inflow = outflow = 0.0
    for face in cell.faces:
        outflow += maximum(face.sign * moved[face], 0.0)
        inflow += maximum(-face.sign * moved[face], 0.0)
    deficit = outflow - (stock[cell] + trust * inflow)
    out[cell] = where(deficit > 0.0, deficit / outflow, 0.0)
    return (deficit,)


@kernel
def _hold_back(face: Site, withheld: Floats, moved: Floats) -> None:
    share = where(moved[face] > 0.0, withheld[face.owner], withheld[face.neighbour])
    moved[face] = moved[face] * (1.0 - share)


@kernel
def _settle(
    cell: Site,
    cells: CellGeometry,
    rho: tuple[Floats, Floats],
    budget: tuple[Floats, Floats],
    floor: float,
    out: Floats,
) -> None:
    stock, moved = budget
    mass = stock[cell]
    for face in cell.faces:
        mass -= face.sign * moved[face]
    air = cells.volume[cell.geometry] * (rho[0][cell] + rho[1][cell])
    out[cell] = where(mass < floor, floor, mass) / air


class Tracer(Scalar):
    """A mixing ratio. The implicit solution only sets the fluxes; the new value is the exact
    budget of those, so the tracer is conserved whatever the tolerance."""

    def __init__(self, step: SplitStep, name: str) -> None:
        super().__init__(step, name)
        self.moved, self._flux = step.grid.flux(), step.grid.flux()
        self._stock, self._withheld = step.grid.scalar(), step.grid.scalar()

    def advance(self, flow: FlowView, diffusivity: Diffusivity) -> None:
        step, grid, stock = self.step, self.step.grid, self._stock
        rho0, cells = step.reference.rho, grid.cell_geometry
        self.boundary.update(flow.time, self.guess, step.new.flux)
        stock[:] = 0.0
        if (emission := flow.total("emission", self.name)) is not None:
            grid.own(stock)[...] = emission
        self.boundary.add_surface_fluxes(stock, rho0)
        self.source += stock
        extremes = _stock(grid.cells, cells, (rho0, step.old.rho), self.old, flow.dt, stock)
        most, most_negative = grid.ranks.max(extremes.maxima()[:2])
        stays_positive = self.transport.scheme.is_bounded and most_negative <= 0

        new = self.solve(diffusivity)
        if stays_positive:
            # An undershoot that left by an open side would count as tracer coming in.
            self.boundary.apply(np.maximum(new, 0.0, out=new))
        self.transport.face_fluxes(new, step.new.flux, diffusivity, self._flux)
        _accumulate(grid.faces, step.weights, self._flux, self.moved)
        if stays_positive:
            self._limit_outflow(NEGLIGIBLE * most)
        floor = 0.0 if stays_positive else -np.inf
        _settle(grid.cells, cells, (rho0, step.new.rho), (stock, self.moved), floor, new)
        self.close_step(new)

    def _limit_outflow(self, negligible: float) -> None:
        """Let no cell give more than it has and gets. The last resort counts on no inflow."""
        grid = self.step.grid
        for trust in (1.0,) * LIMITER_PASSES + (0.0,):
            deficit = _affordable(grid.cells, self._stock, self.moved, trust, self._withheld)
            if grid.ranks.max(deficit.maxima()[:1])[0] <= negligible:
                return
            grid.layout.exchange(self._withheld)
            _hold_back(grid.faces, self._withheld, self.moved)
