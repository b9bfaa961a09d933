"""A few numbers from which to tell whether a flow is still possible."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.grid import join_indices
from gea_foam.physics.thermodynamics import base_theta

if TYPE_CHECKING:
    from gea_foam.solver.step import SplitStep


class Span(NamedTuple):
    low: float
    high: float

    def joined(self, other: Span) -> Span:
        return Span(min(self.low, other.low), max(self.high, other.high))

    @property
    def width(self) -> float:
        return max(self.high - self.low, 0.0)

    @property
    def magnitude(self) -> float:
        return max(-self.low, self.high, 0.0)


class Spans(NamedTuple):
    theta: Span
    theta_prime: Span
    p_prime: Span

    def joined(self, other: Spans) -> Spans:
        return Spans(*map(Span.joined, self, other))


class Vitals(NamedTuple):
    """Extremes and means of the last complete level, on all ranks."""

    cells: Spans
    given: Spans
    """On the boundary faces whose conditions give a value."""
    background: Span
    """θ₀, up to the boundary."""
    depth: float
    mean_p_prime: float
    speed: float
    is_heated: bool
    """Or cooled: by a source term, by condensation, or by a flux or a gradient at the boundary."""
    is_open: bool


def measure_vitals(step: SplitStep) -> Vitals:
    grid, level, boundaries = step.grid, step.old, step.boundaries

    def span(values: Floats) -> Span:
        ends = np.array([-values.min(initial=np.inf), values.max(initial=-np.inf)])
        lowest, highest = grid.ranks.max(ends).tolist()
        return Span(-lowest, highest)

    def air(select: Callable[[Floats], Floats]) -> tuple[Floats, Floats, Floats]:
        """θ₀, θ′ and p′."""
        reference = step.reference.at(select)
        chi, powers = select(level.chi), (step.form.exner_power, 0.0)
        theta_prime = step.form.convert(reference, select(level.heat), chi, powers)
        return base_theta(..., reference), theta_prime, reference.rho_theta * chi

    def spans(theta0: Floats, theta_prime: Floats, p_prime: Floats) -> Spans:
        return Spans(span(theta0 + theta_prime), span(theta_prime), span(p_prime))

    theta0, theta_prime, p_prime = air(grid.own)
    ghosts = join_indices(patch.ghosts for patch in grid.patches.values())
    heated, (pressed, chi) = boundaries.heat.given_values()[0], boundaries.pressure.given_values()
    for name, look in boundaries.beyond.items():
        pressed, chi = np.r_[pressed, grid.patches[name].ghosts], np.r_[chi, look().chi]
    given = spans(*air(lambda field: field[heated])[:2], step.reference.rho_theta[pressed] * chi)
    volumes, velocity = grid.own(grid.volumes), grid.own(level.velocity)
    weighted, volume = grid.ranks.sum(np.array([(volumes * p_prime).sum(), volumes.sum()]))
    heats = step.processes.has_heated or step.setting.moisture is not None
    return Vitals(
        cells=spans(theta0, theta_prime, p_prime),
        given=given,
        background=span(theta0).joined(span(air(lambda field: field[ghosts])[0])),
        depth=span(grid.own(step.reference.height)).width,
        mean_p_prime=float(weighted / volume),
        speed=span(np.einsum("irk,irk->rk", velocity, velocity)).high ** 0.5,
        is_heated=span(np.array([float(heats or boundaries.heat.gives_flux())])).high > 0,
        is_open=boundaries.openings.pass_air,
    )
