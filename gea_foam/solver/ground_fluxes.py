"""What the ground's conditions give the air, as closures and radiation see it.

The rules are asked anew, so that the answer does not depend on when they were last updated.
"""

from collections.abc import Iterator

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.conditions import Rule, ZeroGradient
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.fv.grid import Grid
from gea_foam.physics.closure import GroundFluxes
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.solver.state import StepState


def _fields(step: StepState) -> list[tuple[Boundary, Floats]]:
    """The wind, the heat and any vapour."""
    sides, level = step.boundaries, step.new
    fields = [(sides.velocity, level.velocity), (sides.heat, level.heat)]
    if step.setting.moisture:
        fields.append((step.scalar_states[VAPOUR].boundary, step.scalar_states[VAPOUR].old))
    return fields


def _rules(step: StepState, boundary: Boundary, field: Floats) -> Iterator[tuple[str, Rule]]:
    """All ranks ask the same conditions, which may take a mean."""
    for name, condition in boundary.conditions.items():
        if name not in step.boundaries.open_patches and not isinstance(condition, ZeroGradient):
            rule = condition.rule(boundary.state(name, step.time, field, step.new.flux))
            if name in step.grid.ground.patches:
                yield name, rule


def ground_fluxes(step: StepState) -> GroundFluxes:
    ground, base = step.grid.ground, step.reference
    stress, heat, vapour = found = np.zeros((3, len(ground.cells)))
    for row, (boundary, field) in enumerate(_fields(step)):
        for name, rule in _rules(step, boundary, field):
            chosen, places, _ = ground.patches[name]
            flux = np.asarray(0.0 if rule.flux is None else rule.flux)
            flux = np.linalg.norm(flux, axis=-1) if row == 0 and flux.ndim else flux
            found[row, places] = np.broadcast_to(flux, chosen.shape)[chosen]
    exner = 1 / (step.form.gas.r * base.inverse_r_exner[ground.cells])
    heat /= exner if "T" in step.setting.boundaries else 1.0
    lightness = heat * exner**step.form.exner_power / base.heat[ground.cells]
    if moisture := step.setting.moisture:
        lightness += (moisture.gas.r_vapour / moisture.gas.r - 1) * vapour
    return GroundFluxes(np.sqrt(stress), heat, vapour, base.g * lightness)


def holds_values_at_ground(step: StepState) -> bool:
    """Whether a flux there would have to follow from a diffusivity."""
    rules = [rule for each in _fields(step) for _, rule in _rules(step, *each)]
    return bool(step.grid.ranks.largest(any(rule.value is not None for rule in rules)))


def ground_temperature(step: StepState) -> Floats:
    """That which the heat's condition gives, or else the lowest air's."""
    ground, boundary = step.grid.ground, step.boundaries.heat
    found = np.zeros(len(ground.cells))
    step.clear_patch_cache()
    for name, condition in step.setting.boundaries[heat_name(step)].items():
        if name not in step.grid.patches or name in step.boundaries.open_patches:
            continue
        patch = boundary.state(name, step.time, step.new.heat, step.new.flux)
        rule, to_kelvin = condition.rule(patch), patch.air.face_exner
        kelvin = patch.air.theta * to_kelvin
        if rule.value is not None:
            given = np.multiply(rule.value, to_kelvin if heat_name(step) == "theta" else 1.0)
            kelvin = np.where(rule.use_value, given, kelvin)
        if name in ground.patches:
            chosen, places, _ = ground.patches[name]
            found[places] = kelvin[chosen]
    return found


def heat_name(step: StepState) -> str:
    return "theta" if "theta" in step.setting.boundaries else "T"


def ground_faces(grid: Grid) -> tuple[Floats, Floats]:
    """The centre of the ground under each column, and its upward normal."""
    found = np.zeros((2, len(grid.ground.cells), 3))
    for name, (chosen, places, _) in grid.ground.patches.items():
        found[:, places] = grid.patches[name].centres[chosen], -grid.patches[name].normals[chosen]
    return found[0], found[1]
