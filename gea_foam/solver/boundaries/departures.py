"""Applies conditions on whole fields (θ, T, p) to the departures that the solver stores."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.conditions import (
    BackgroundValue,
    Condition,
    FixedGradient,
    InletOutlet,
    PatchState,
    Rule,
    SurfaceFlux,
    ZeroGradient,
)
from gea_foam.fv.ghost_cells import Boundary, Offset
from gea_foam.fv.grid import BoundaryFaces, Grid
from gea_foam.fv.patch_air import PatchAir
from gea_foam.fv.timed_conditions import UniformSurfaceFlux
from gea_foam.physics.surface_layer import SurfaceLayer
from gea_foam.physics.thermodynamics import BaseState, HeatVariable
from gea_foam.solver.boundaries.openings import Openings, driving, pressure_conditions
from gea_foam.solver.boundaries.rule_trial import pressure_zero

Conditions = Mapping[str, Mapping[str, Condition]]


class Beyond(NamedTuple):
    """The air outside an open side, on each of its faces."""

    wind: Floats
    """Outwards."""
    rho: Floats
    rho_theta: Floats
    chi: Floats


@dataclass(frozen=True)
class Boundaries:
    velocity: Boundary
    heat: Boundary
    pressure: Boundary
    open_patches: tuple[str, ...]
    openings: Openings
    inlets: set[str]
    """The openings whose pressure now drives air in. Their conditions hold as they are."""
    beyond: dict[str, Callable[[], Beyond]] = field(default_factory=dict)
    """The sides beyond which a driver's air lies, and not the background."""

    def find_inlets(self, rho_theta: Floats) -> None:
        """From the pressure's present rules. Collective."""
        grid, held = self.pressure.grid, [n for n, o in self.openings.patches.items() if o.is_held]
        if len(held) > 1:
            given = np.zeros(grid.layout.size)
            ghosts, chi = self.pressure.given_values()
            given[ghosts] = rho_theta[ghosts] * chi
            sums = [
                (given[grid.patches[n].ghosts].sum(), len(grid.patches[n].ghosts)) for n in held
            ]
            totals, counts = grid.ranks.sum(np.array(sums)).T
            means = (totals / np.maximum(counts, 1)).tolist()
            self.inlets.clear()
            self.inlets.update(driving(dict(zip(held, means, strict=True))))


@dataclass(frozen=True)
class _OutsideAir(Condition):
    """Air that enters by an opening is the background's, unless `given` says what it is.

    Were it a copy of the air inside, a disturbance would feed itself, and grow.
    """

    given: Condition
    is_inlet: Callable[[], bool]

    def rule(self, patch: PatchState) -> Rule:
        rule = self.given.rule(patch)
        if rule.gradient is not None or rule.flux is not None or self.is_inlet():
            return rule
        enters = patch.outflow < 0
        if rule.value is None:
            return Rule(value=patch.background, use_value=enters)
        has_value = np.broadcast_to(rule.use_value, enters.shape).astype(bool)
        value = np.where(
            has_value, np.broadcast_to(rule.value, patch.inside.shape).T, patch.background.T
        )
        return Rule(value=value.T, use_value=has_value | enters)


def with_outside_air(
    given: Mapping[str, Condition], openings: Openings, inlets: set[str]
) -> dict[str, Condition]:
    return dict(given) | {
        name: _OutsideAir(given[name], partial(inlets.__contains__, name))
        for name in openings.patches
    }


@dataclass(frozen=True)
class _AtActualPressure(Condition):
    """A value of θ where the form carries T, or the reverse. The stored departure is converted
    at the background's pressure, so this makes up for the pressure's own departure."""

    given: Condition
    background_exner: Floats
    power: float

    def rule(self, patch: PatchState) -> Rule:
        factor = (patch.air.face_exner / self.background_exner) ** self.power
        rule = self.given.rule(replace(patch, inside=patch.inside / factor))
        return rule if rule.value is None else replace(rule, value=np.multiply(rule.value, factor))


def _gives_own_value(condition: Condition) -> bool:
    if isinstance(condition, InletOutlet):
        return condition.inlet_value is not None
    plain = (ZeroGradient, BackgroundValue, FixedGradient, SurfaceFlux, UniformSurfaceFlux)
    return not isinstance(condition, plain)


def build_boundaries(
    grid: Grid,
    form: HeatVariable,
    reference: BaseState,
    conditions: Conditions,
    openings: Openings,
    wind: Floats,
    air: Callable[[str], PatchAir],
) -> Boundaries:
    background = form.background

    def wind_offset(patch: BoundaryFaces) -> Offset:
        beside = np.zeros((len(patch.cells), 3))
        beside[:, grid.axes] = wind[:, patch.cells].T
        return Offset(background=beside)

    def offset(profile: Callable[[Floats], Floats], scale: Floats, patch: BoundaryFaces) -> Offset:
        z = reference.height[patch.ghosts]
        lapse = profile(z + 0.5) - profile(z - 0.5)
        in_cells = profile(reference.height[patch.cells])
        return Offset(profile(z), in_cells, lapse * (patch.normals @ grid.up), scale)

    heat_name, power = ("theta", 0) if "theta" in conditions else ("T", 1)

    def heat_offset(patch: BoundaryFaces) -> Offset:
        scale = background.exner(reference.height[patch.ghosts]) ** (form.exner_power - power)
        return offset(background.temperature if power else background.theta, scale, patch)

    pressure_name, given = pressure_conditions(conditions)
    gauges = {id(grid.patches[name]): opening.gauge for name, opening in openings.patches.items()}

    def pressure_offset(patch: BoundaryFaces) -> Offset:
        def zero(z: Floats) -> Floats:
            return pressure_zero(background, pressure_name, z) - gauges.get(id(patch), 0.0)

        return offset(zero, 1 / reference.rho_theta[patch.ghosts], patch)

    open_patches = tuple(name for name in grid.patches if not conditions["U"][name].impermeable)
    ruled = {name: rule for name, rule in given.items() if name in openings.patches}
    pressure = dict.fromkeys(open_patches, ZeroGradient()) | ruled

    inlets: set[str] = set()
    heats = dict(conditions[heat_name])
    for name, given_heat in heats.items() if power != form.exner_power else ():
        if _gives_own_value(given_heat) and not isinstance(conditions["U"][name], SurfaceLayer):
            exner = background.exner(reference.height[grid.patches[name].ghosts])
            heats[name] = _AtActualPressure(given_heat, exner, form.exner_power - power)
    winds, heats = (with_outside_air(each, openings, inlets) for each in (conditions["U"], heats))
    return Boundaries(
        Boundary(grid, winds, is_vector=True, offset=wind_offset, air=air),
        Boundary(grid, heats, offset=heat_offset, air=air),
        Boundary(grid, pressure, offset=pressure_offset, air=air),
        open_patches,
        openings,
        inlets,
    )
