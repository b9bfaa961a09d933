"""Where the sides or a sponge would act on a background that the air does not have."""

import numpy as np

from gea_foam.arrays import Bools
from gea_foam.errors import InputError, Location, warn
from gea_foam.fv.conditions import BackgroundValue, Condition, InletOutlet, ZeroGradient
from gea_foam.mesh.periodic import find_periods
from gea_foam.physics.driver import Driven
from gea_foam.physics.forcing import Nudging
from gea_foam.solver.problem import Problem

NOTICEABLE = {"θ": 0.5, "the wind": 1.0}
"""K and m/s"""


def held_cells(problem: Problem) -> Bools:
    """Those in a sponge, or beside a side beyond which the background lies."""
    mesh = problem.mesh
    held = np.zeros(mesh.n_cells, bool)
    for source in problem.sources:
        if (rates := source.damping(mesh.cell_centres)) is not None:
            held |= np.asarray(rates) > 0
    for name, condition in problem.boundaries["U"].items():
        if _lets_background_in(condition):
            held[mesh.owner[mesh.patch(name).faces]] = True
    return held


def _lets_background_in(condition: Condition) -> bool:
    if isinstance(condition, InletOutlet):
        return condition.inlet_value is None and not isinstance(condition, Driven)
    return type(condition) in (BackgroundValue, ZeroGradient)


def holds_to_background(problem: Problem) -> bool:
    nudged = (s for s in problem.sources if isinstance(s, Nudging) and "theta" in s.fields)
    return bool(held_cells(problem).any()) or any("theta" not in s.targets for s in nudged)


def report_mismatch(problem: Problem, where: Location) -> None:
    """An anomaly that reaches a side is meant. One that fills most of them is a profile."""
    if not (held := held_cells(problem)).any():
        return
    start = problem.initial
    gaps = {
        "θ": np.abs(start.theta_prime),
        "the wind": np.linalg.norm(start.velocity - problem.background_wind, axis=1),
    }
    for (name, gap), unit in zip(gaps.items(), ("K", "m/s"), strict=True):
        if np.median(gap[held]) > NOTICEABLE[name]:
            warn(
                f"{name} starts up to {gap[held].max():.3g} {unit} from the background, to which "
                "the open sides or a sponge will pull it. Give that profile as the background",
                where,
            )


def check_level_seams(problem: Problem, where: Location) -> None:
    air, mesh = problem.background, problem.mesh
    rises = np.abs(find_periods(mesh) @ air.up)
    if not air.g or (rise := rises.max(initial=0)) <= 1e-6 * np.ptp(mesh.points, axis=0).max():
        return
    cause = f"gravity puts the two sides of a cyclic patch {rise:.4g} m apart in height"
    if np.ptp(air.theta(air.height(mesh.points))) > 1e-6:
        fix = "Keep cyclic sides level, and give a slope as terrain between open sides."
        raise InputError(f"{cause}, so the stratified background is not periodic", where, fix)
    warn(f"{cause}, so the background's density jumps there", where)
