"""Makes the background's buoyancy implicit, for steps that are long beside 1/N.

A change δφ of the flux through a floor changes the heat, and so the force on it by −N²τ δφ. That is
a drag at the rate σ = N²τ towards the flux that has carried the heat so far, and it enters the
pressure equation as a sponge does. It vanishes as that flux comes right.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.grid import Grid
from gea_foam.jit.kernels import kernel
from gea_foam.jit.sites import Site
from gea_foam.linalg.conjugate_gradient import PressureSolver
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.pressure.context import Context, Drag, face_response

EXPLICIT = 0.4
"""Nτ, up to which the step is stable without it."""


@kernel
def _hold_back(face: Site, at: Context, drag: Floats, carrying: Floats, flux: Floats) -> None:
    change = flux[face] - carrying[face]
    flux[face] = carrying[face] + change / (1.0 + drag[face] * face_response(face, at))


class Stiffened(NamedTuple):
    added: Floats
    """σ"""
    drag: Drag
    """With σ."""
    solver: PressureSolver

    def hold_back(self, grid: Grid, at: Context, carrying: Floats, flux: Floats) -> Context:
        """Changes the predicted `flux`, and returns the context in which to correct it."""
        _hold_back(grid.faces, at, self.added, carrying, flux)
        return at._replace(drag=self.drag)


class ImplicitBuoyancy:
    def __init__(
        self,
        grid: Grid,
        reference: BaseState,
        damping: tuple[Drag, Floats | None],
        build: Callable[[Floats], PressureSolver],
    ) -> None:
        """`damping` is what the faces have already. `build` makes a solver for another."""
        self._grid, self._reference, self._damping, self._build = grid, reference, damping, build
        self._most = math.sqrt(grid.ranks.largest(self._n_squared().max(initial=0.0)))
        self._kept: dict[float, Stiffened] = {}

    def at_rate(self, rate: float) -> Stiffened | None:
        """τ is rounded up to a power of two, so that a matrix serves many steps."""
        if self._most <= EXPLICIT * rate * (1 + 1e-6):
            return None
        tau = 2.0 ** math.ceil(-math.log2(rate))
        if tau not in self._kept:
            grid, (drag, damping) = self._grid, self._damping
            added, whole = grid.flux(), grid.flux()
            grid.by_face_column(added)[grid.face_columns.are_floors, 1:-1] = tau * self._n_squared()
            whole[:] = added if damping is None else added + damping
            found = Stiffened(
                added, drag._replace(is_present=True, on_faces=whole), self._build(whole)
            )
            self._kept = dict(list(self._kept.items())[-1:]) | {tau: found}
        return self._kept[tau]

    def _n_squared(self) -> Floats:
        """On the floors between the cells of the columns."""
        base, own = self._reference, self._grid.own
        rise = np.diff(own(base.potential_heat)) / np.diff(own(base.height))
        return np.maximum(base.g * rise / own(base.heat)[:, 1:], 0.0)
