"""How each field follows from the solver's variables, in a rank's cells and on its patches."""

from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.field_table import FIELDS, Field
from gea_foam.fv.subdomain import CHUNK
from gea_foam.mesh.geometry import chunks
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import internal_energy
from gea_foam.physics.thermodynamics import (
    BaseState,
    base_theta,
    buoyancy,
    density_departure,
    p_rgh,
    pressure,
    with_water,
)
from gea_foam.solver.step import SplitStep


class InCells:
    """The flow in a rank's own cells, as arrays of shape (..., columns, levels)."""

    def __init__(self, step: SplitStep) -> None:
        self.step, self.form, self._columns = step, step.form, slice(None)
        step.moisture.refresh()

    def in_parts(self, name: str) -> Floats:
        """One field. The air's go a few columns at a time, as their formulae take many arrays."""
        if name not in AIR or name == "U":
            return self[name]
        layout = self.step.grid.layout
        values = np.empty((layout.own_columns, layout.levels))
        for columns in chunks(len(values), size=CHUNK // layout.levels + 1):
            part = copy(self)
            part._columns = columns
            vars(part).pop("base", None)
            values[columns] = part[name]
        return values

    def __getitem__(self, name: str) -> Floats:
        if name in self.step.model_fields:
            return self.step.model_fields[name][1](self)
        return self.scalar(name) if name in self.step.scalars else AIR[name](self)

    def of(self, array: Floats) -> Floats:
        return self.step.grid.own(array)[..., self._columns, :].astype(float, copy=False)

    def of_cells(self, array: Floats) -> Floats:
        return self.of(array)

    def scalar(self, name: str) -> Floats:
        return self.of(self.step.scalars[name].old)

    @cached_property
    def base(self) -> BaseState:
        return self.step.reference.at(self.of)

    @property
    def chi(self) -> Floats:
        return self.of(self.step.old.chi)

    def rho_departure(self) -> Floats:
        """ρ′ of the dry air, as continuity gave it."""
        return self.of(self.step.old.rho)

    def dry_density(self) -> Floats:
        return self.base.rho + self.rho_departure()

    def departure(self, exner_power: int) -> Floats:
        """The departure of θ times a power of the Exner function: θ′ for 0, and T′ for 1."""
        heat, powers = self.of(self.step.old.heat), (self.form.exner_power, exner_power)
        return self.form.convert(self.base, heat, self.chi, powers)


class OnPatches(InCells):
    """The flow on a rank's boundary faces, one patch after another."""

    def __init__(self, step: SplitStep, time: float) -> None:
        super().__init__(step)
        self._time, patches = time, step.grid.patches
        step.update_boundaries(time, step.old)
        step.corrector.fill_open_pressure(step.old)
        self._ghosts = _joined([faces.ghosts for faces in patches.values()])
        self._cells = _joined([faces.cells for faces in patches.values()])
        is_open = [name in step.boundaries.open_patches for name in patches]
        self._is_wall = ~np.repeat(np.array(is_open, bool), self._sizes())

    def by_patch(self, name: str) -> dict[str, Floats]:
        parts = np.split(self[name], np.cumsum(self._sizes(), dtype=int), axis=-1)
        return dict(zip(self.step.grid.patches, parts, strict=False))

    def of(self, array: Floats) -> Floats:
        return array[..., self._ghosts].astype(float, copy=False)

    def of_cells(self, array: Floats) -> Floats:
        return array[..., self._cells].astype(float, copy=False)

    def scalar(self, name: str) -> Floats:
        scalar = self.step.scalars[name]
        scalar.boundary.update(self._time, scalar.old, self.step.old.flux)
        scalar.boundary.fill_ghosts(scalar.old)
        return self.of(scalar.old)

    @property
    def chi(self) -> Floats:
        """On a wall, the pressure that leaves no force between it and its cell."""
        base, level, beside = self.step.reference, self.step.old, self.of_cells
        chi = beside(level.chi)
        weight = beside(base.rho) * buoyancy(self._cells, base, beside(level.rho), chi) * base.g
        dz = self.of(base.height) - beside(base.height)
        on_wall = chi - weight * dz / beside(base.rho_theta)
        return np.where(self._is_wall, on_wall, self.of(level.chi))

    def rho_departure(self) -> Floats:
        """By the gas law, as continuity gives none on a face."""
        rho: Floats = density_departure(..., self.base, self.of(self.step.old.heat), self.chi)
        return rho

    def _sizes(self) -> Ints:
        return np.array([len(faces.ghosts) for faces in self.step.grid.patches.values()], int)


def _joined(parts: list[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, int), *parts])


def _base_temperature(at: InCells) -> Floats:
    return base_theta(..., at.base) / (at.form.gas.r * at.base.inverse_r_exner)


def _base_theta(at: InCells) -> Floats:
    return at.form.background.theta(at.base.height) if at.form.exner_power else at.base.heat


AIR: dict[str, Callable[[InCells], Floats]] = {
    "U": lambda at: at.of(at.step.old.velocity),
    "p": lambda at: pressure(..., at.base, at.chi),
    "rho": lambda at: with_water(..., at.base.water, at.dry_density()),
    "T": lambda at: _base_temperature(at) + at.departure(1),
    "theta": lambda at: at["theta0"] + at["thetaPrime"],
    "thetaPrime": lambda at: at.departure(0),
    "theta0": _base_theta,
    "pPrime": lambda at: at.base.rho_theta * at.chi,
    "p_rgh": lambda at: p_rgh(..., at.base, at.rho_departure(), at.chi),
}


def cell_fields(step: SplitStep) -> dict[str, Field]:
    """All that this run can give, in the order in which they are written."""
    air = {name: FIELDS[name] for name in AIR}
    for name in {"pPrime", "p_rgh"} - {step.form.pressure_name}:
        air[name] = air[name]._replace(is_written=False)
    scalars = {name: scalar.field for name, scalar in step.scalars.items()}
    return air | scalars | {name: field for name, (field, _) in step.model_fields.items()}


def totals(step: SplitStep) -> dict[str, float]:
    """A rank's dry mass, ρθ, energy and water. To keep digits, ρ₀ and ρ′ are summed apart."""
    at = InCells(step)
    volumes, rho, gas = at.of(step.grid.volumes), at["rho"], step.form.gas
    kinetic = 0.5 * np.einsum("irk,irk->rk", at["U"], at["U"])
    internal = at["T"] * (gas.cp - gas.r)
    if moisture := step.setting.moisture:
        kinds = moisture.scheme.liquids, moisture.scheme.ices
        liquid, ice = (sum(at[name] for name in names) for names in kinds)
        internal = internal_energy(moisture.gas, at["T"], at[VAPOUR], liquid, ice)
    energy = rho * (internal + kinetic + at.base.g * at.base.height)
    mass = (volumes * at.base.rho).sum() + (volumes * at.of(step.old.rho)).sum()
    rho_theta = (volumes * at.dry_density() * at["theta"]).sum()
    air = {"mass": mass, "rhoTheta": rho_theta, "energy": (volumes * energy).sum()}
    return air | step.moisture.totals()
