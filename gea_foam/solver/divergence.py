"""Notices that a run has blown up, and says where, when and what to change."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gea_foam.errors import DivergedError
from gea_foam.solver.correction import step_limits

if TYPE_CHECKING:
    from gea_foam.solver.corrector import Outcome
    from gea_foam.solver.step import SplitStep

FASTEST_WIND = 700.0
"""m/s: about twice the speed of sound."""
BUOYANCY_LIMIT = 0.5
"""The largest N Δt of an adjusted step. Buoyancy is explicit."""


def limits(step: SplitStep) -> tuple[float, float]:
    """The largest Courant number per second and buoyancy frequency of the last complete level."""
    grid = step.grid
    grid.layout.exchange(step.old.heat)
    found = step_limits(
        grid.cells, grid.cell_geometry, grid.face_geometry, step.reference, step.old
    )
    courant_rate, n_squared = grid.ranks.max(found.maxima()[:2]).tolist()
    return courant_rate, n_squared**0.5


def check(step: SplitStep, outcome: Outcome, time: float, dt: float) -> float:
    """Return the step's Courant number, if its result can be air."""
    courant_rate, unphysical = outcome.air.maxima()[:2]
    is_lost = unphysical or not np.isfinite(outcome.speed.sums()[0])
    mine = [courant_rate, outcome.speed.maxima()[0], is_lost]
    courant_rate, speed_squared, unphysical = step.grid.ranks.max(np.array(mine, float)).tolist()
    if unphysical:
        raise explain(step, "density or temperature is no longer a positive number", time, dt)
    if speed_squared > FASTEST_WIND**2:
        raise explain(step, f"the wind has reached {speed_squared**0.5:.3g} m/s", time, dt)
    return float(courant_rate * dt)


def explain(step: SplitStep, symptom: str, time: float, dt: float) -> DivergedError:
    courant_rate, frequency = limits(step)
    place = ", ".join(f"{coordinate:.6g}" for coordinate in _worst_place(step))
    safe = min(0.8 / max(courant_rate, 1e-30), BUOYANCY_LIMIT / max(frequency, 1e-30), dt / 2)
    advice = [
        f"Reduce deltaT in system/controlDict (to {safe:.2g} s, say), or set adjustTimeStep yes."
    ]
    if step.momentum_transport.scheme.name in ("linear", "cubic"):
        advice.append("A scheme with some dissipation, such as Gauss upwind3, is more robust.")
    if (angle := step.grid.non_orthogonality) > 5:
        advice.append(
            f"The mesh is up to {angle:.0f} degrees from orthogonal: raise "
            f"nNonOrthogonalCorrectors (now {step.corrector.passes - 1}) in system/fvSolution."
        )
    return DivergedError(
        f"the run diverged at t = {time + dt:.8g} s, near ({place}): {symptom}.\n"
        f"  Before this step of {dt:.4g} s the Courant number was {courant_rate * dt:.3g} and "
        f"N deltaT was {frequency * dt:.3g}.\n  " + "\n  ".join(advice)
    )


def _worst_place(step: SplitStep) -> list[float]:
    """Where the wind changed most in the failed step, or, if that is lost, where it was fastest."""
    grid, old = step.grid, step.grid.own(step.old.velocity)
    with np.errstate(all="ignore"):
        change = ((grid.own(step.new.velocity) - old) ** 2).sum(axis=0)
    lost = grid.ranks.max(np.array([float(not np.isfinite(change).all())]))[0]
    score = (old**2).sum(axis=0) if lost else change
    run, level = np.unravel_index(score.argmax(), score.shape)
    candidates = grid.ranks.all_gather(np.r_[score.max(), grid.own(grid.centres)[:, run, level]])
    return list(candidates[candidates[:, 0].argmax(), 1:])
