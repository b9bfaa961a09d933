"""Makes the initial wind of an open domain mass-consistent.

A wind that is set down on a hill, or that does not match the inflow, starts a sound wave as long as
the domain. Fixed fluxes and fixed pressures both reflect it, and short steps do not damp it.
"""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import notice
from gea_foam.fv.conditions import ZeroGradient
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.jit.allocation import allocate
from gea_foam.linalg.conjugate_gradient import PressureSolver
from gea_foam.linalg.tolerance import Tolerance
from gea_foam.physics.thermodynamics import density_departure
from gea_foam.solver.boundaries.openings import sound_speed
from gea_foam.solver.forms.base import departure_force
from gea_foam.solver.pressure import continuity
from gea_foam.solver.pressure.context import Context
from gea_foam.solver.pressure.coupling import Coupling
from gea_foam.solver.pressure.equation import build_helmholtz
from gea_foam.solver.step import SplitStep
from gea_foam.solver.time_levels import Level

CROSSINGS = 3.0
"""The projection is a step in which sound crosses the domain this often, made `PASSES` times."""
PASSES = 6
TOLERANCE = Tolerance(absolute=0.0, relative=1e-3)
NEGLIGIBLE = 1e-9
"""A divergence below this share of the fluxes is round-off."""
NOTICEABLE = 0.01
"""m/s"""


def remove_sound(step: SplitStep, even_if_closed: bool = False) -> bool:
    """Take from the wind the gradient that makes ∇·(ρθU) zero. Returns whether it changed.

    A start with a pressure of its own, such as an earlier result, is left as it is.
    """
    grid, reference, level, corrector = step.grid, step.reference, step.old, step.corrector
    openings, ranks = step.boundaries.openings, grid.ranks
    is_wanted = even_if_closed or openings.pass_air
    is_drivers = bool(step.boundaries.beyond) and step.time == 0  # Its wind had other ground.
    if not is_wanted or (ranks.largest(np.abs(grid.own(level.chi)).max()) and not is_drivers):
        return False

    at = weightless(step)
    pushed = level._replace(chi=grid.scalar())
    residual, change = allocate(grid.layout.size), allocate(grid.layout.size)

    def find_divergence() -> float:
        convergence(step, at, residual)
        return float(ranks.sum(np.array([np.abs(grid.own(residual)).sum()]))[0])

    sum_abs_flux = ranks.sum(np.array([np.abs(level.flux).sum() * reference.heat.max()]))[0]
    if not sum_abs_flux or find_divergence() <= NEGLIGIBLE * sum_abs_flux:
        return False

    coupling = Coupling(grid, corrector.coupling.walls, step.vector_workspace, departure_force)
    operator = build_helmholtz(grid, at.faces, reference, None, openings.patches)
    solver = PressureSolver(grid.layout, operator)
    forces = Boundary(grid, dict.fromkeys(openings.patches, ZeroGradient()), is_vector=True)
    before = np.array(grid.own(level.velocity))
    for index in range(PASSES * corrector.passes):
        if index:
            forces.apply(at.force)
            coupling.predict_flux(at, pushed, 1.0, level.flux)
            corrector.open_faces.adjust_flux(level.flux, level, at.air.rho, np.inf)
            find_divergence()
        solver.solve(at.rate, residual, change, TOLERANCE, 0.0)
        continuity.correct_flux(grid.faces, at, level.heat, change, level.flux)
        pushed.chi[:] += change
        coupling.accelerate(at, pushed, None)
        step.boundaries.velocity.apply(level.velocity)

    moved = np.linalg.norm(grid.own(level.velocity) - before, axis=0).max()
    if (moved := ranks.max(np.array([moved]))[0]) > NOTICEABLE:
        notice(f"the initial wind is changed by up to {moved:.2g} m/s, to conserve mass")
    return True


def weightless(step: SplitStep) -> Context:
    """Air without damping, which feels only the gradient of χ, over a very long step."""
    at = step.corrector.context(_rate(step))
    climb = at.air.climb
    if climb.excess is not None:
        climb = climb._replace(excess=step.grid.face_coefficients())
    return at._replace(
        sponge=at.sponge._replace(is_present=False),
        drag=at.drag._replace(is_present=False, damps_w=False),
        air=at.air._replace(force_term=step.grid.scalar(), climb=climb),
        force=step.grid.vector(),
    )


def convergence(step: SplitStep, at: Context, out: Floats) -> None:
    """−∇·(ρθU) of the present flux, times the cells' volumes."""
    grid, still = step.grid, Level.empty(step.grid)
    # Air that is merely warm takes up no more room: the flux carries θ, and ρθ is the same.
    carrying = still._replace(heat=step.old.heat, rho=_density_at_rest(step))
    no_lag = continuity.Lag(0.0, still.heat)
    continuity.pressure_residual(grid.cells, at, carrying, step.old.flux, no_lag, out)


def _density_at_rest(step: SplitStep) -> np.ndarray:
    rho: np.ndarray = density_departure(..., step.reference, step.old.heat, 0.0)
    return rho


def _rate(step: SplitStep) -> float:
    grid = step.grid
    centres = grid.own(grid.centres).reshape(3, -1)
    reach = grid.ranks.max(np.r_[centres.max(axis=1), -centres.min(axis=1)])
    size = max(np.linalg.norm(reach[:3] + reach[3:]), np.cbrt(grid.volumes.max()))
    background = step.form.background
    return float(sound_speed(background, np.array(background.h_ref)) / (CROSSINGS * size))
