"""Applies conditions on whole fields (θ, T, p) to the departures that the solver stores."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, notice
from gea_foam.fv.boundary import Boundary, Offset
from gea_foam.fv.conditions import BackgroundValue, Condition, FixedValue, ZeroGradient
from gea_foam.fv.grid import BoundaryFaces, Grid
from gea_foam.physics.state import Reference
from gea_foam.solver.form import Form

Conditions = Mapping[str, Mapping[str, Condition]]
PRESSURE_FIELDS = ("pPrime", "p_rgh", "p")
FIXING = (FixedValue, BackgroundValue)


@dataclass(frozen=True)
class Boundaries:
    velocity: Boundary
    heat: Boundary
    pressure: Boundary
    open_patches: tuple[str, ...]
    pressure_patches: tuple[str, ...]
    """Those where the pressure is fixed."""


def _pressure_conditions(conditions: Conditions) -> tuple[str, Mapping[str, Condition]]:
    name = next((name for name in PRESSURE_FIELDS if name in conditions), "pPrime")
    return name, conditions.get(name, {})


def with_outlets(conditions: Conditions) -> Conditions:
    """Unless the case says otherwise, air that a fixed inflow drives leaves at a fixed pressure.

    With no pressure fixed, the slowest gravity wave gains a little at each reflection.
    """
    passable = {name: rule for name, rule in conditions["U"].items() if not rule.impermeable}
    outlets = [name for name, rule in passable.items() if not isinstance(rule, FIXING)]
    field, given = _pressure_conditions(conditions)
    if not 0 < len(outlets) < len(passable) or find_pressure_patches(conditions):
        return conditions
    if given:
        notice(
            f"the inflow is fixed but {field} is fixed nowhere, so disturbances can grow over "
            f"hours. Give '{outlets[0]}' a sponge, or the condition 'background' for {field}."
        )
        return conditions
    notice(f"the pressure has no conditions, so it is the background's on {', '.join(outlets)}")
    return {**conditions, field: dict.fromkeys(outlets, BackgroundValue())}


def find_pressure_patches(conditions: Conditions) -> tuple[str, ...]:
    field, given = _pressure_conditions(conditions)
    patches = tuple(name for name, condition in given.items() if isinstance(condition, FIXING))
    for name in patches:
        velocity = conditions["U"][name]
        if velocity.impermeable or isinstance(velocity, FIXING):
            raise InputError(
                f"on patch '{name}' both U and {field} are fixed, and only one can be",
                fix=f"Use fixedFluxPressure for {field}, or zeroGradient or inletOutlet for U.",
            )
    for name, condition in given.items():
        if not isinstance(condition, (*FIXING, ZeroGradient)):
            raise InputError(
                f"on patch '{name}', {field} has a condition that does not suit a pressure",
                fix="Use fixedFluxPressure, zeroGradient, fixedValue or background.",
            )
    return patches


def build_boundaries(
    grid: Grid, form: Form, reference: Reference, conditions: Conditions, wind: Floats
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

    pressure_name, given = _pressure_conditions(conditions)

    def pressure_zero(z: Floats) -> Floats:
        column = (
            background.density(z)
            * background.g
            * (z - background.h_ref)
            * (pressure_name == "p_rgh")
        )
        return (background.pressure(z) + column) * (pressure_name != "pPrime")

    def pressure_offset(patch: BoundaryFaces) -> Offset:
        return offset(pressure_zero, 1 / reference.rho_theta[patch.ghosts], patch)

    open_patches = tuple(name for name in grid.patches if not conditions["U"][name].impermeable)
    pressure = {name: given.get(name, ZeroGradient()) for name in open_patches}
    return Boundaries(
        Boundary(grid, conditions["U"], is_vector=True, offset=wind_offset),
        Boundary(grid, conditions[heat_name], offset=heat_offset),
        Boundary(grid, pressure, offset=pressure_offset),
        open_patches,
        find_pressure_patches(conditions),
    )
