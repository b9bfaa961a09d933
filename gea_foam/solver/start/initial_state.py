"""Puts a rank's solver in its initial state."""

from collections.abc import Mapping
from typing import NamedTuple

from gea_foam.arrays import Floats
from gea_foam.fv.grid import Grid
from gea_foam.jit.kernels import kernel
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState, density_departure
from gea_foam.solver.settings import SolverSettings
from gea_foam.solver.start.projection import remove_sound
from gea_foam.solver.steady.step import build_step
from gea_foam.solver.step import SplitStep
from gea_foam.solver.time_levels import Level


class InitialValues(NamedTuple):
    """In a rank's own and halo cells, as (..., columns, levels)."""

    velocity: Floats
    theta_prime: Floats
    p_prime: Floats
    background_wind: Floats
    scalars: Mapping[str, Floats]


@kernel
def _set_density(cell: Site, reference: BaseState, level: Level) -> None:
    level.rho[cell] = density_departure(cell, reference, level.heat[cell], level.chi[cell])


def start_solver(
    grid: Grid, settings: SolverSettings, time: float, initial: InitialValues
) -> SplitStep:
    step = build_step(grid, settings, grid.from_columns(initial.background_wind))
    take_values(step, time, initial, removes_sound=True)
    step.processes.prepare(time)
    step.mixing.prepare()
    return step


def take_values(step: SplitStep, time: float, initial: InitialValues, removes_sound: bool) -> None:
    """Fill the present level, with the flux and the density that go with the values."""
    grid = step.grid
    by_column, reference, level = grid.layout.by_column, step.reference, step.old
    by_column(level.velocity)[...] = initial.velocity
    by_column(level.chi)[...] = initial.p_prime / by_column(reference.rho_theta)
    theta_prime = grid.from_columns(initial.theta_prime)
    level.heat[:] = step.form.convert(reference, theta_prime, level.chi, (0, step.form.exner_power))
    for name, values in initial.scalars.items():
        by_column(step.scalars[name].old)[...] = values
    # A condition may depend on the direction of the flux, which depends on the condition.
    for _ in range(2):
        step.update_boundaries(time, level)
        step.corrector.initial_flux(level)
    if removes_sound and remove_sound(step):
        step.update_boundaries(time, level)
    _set_density(grid.cells, reference, level)
