"""Runs a driver: the air beyond the driven sides, and the zone that is drawn to it."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import InputError
from gea_foam.fv.conditions import Condition, InletOutlet, PatchState, Rule
from gea_foam.fv.true_levels import cell_depths
from gea_foam.physics.driver import Driven, DrivenColumns, Driving
from gea_foam.physics.flow import Flow
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import vapour_factor
from gea_foam.physics.process import Process, Terms
from gea_foam.solver.boundaries.departures import Beyond
from gea_foam.solver.ground_fluxes import heat_name
from gea_foam.solver.state import StepState
from gea_foam.solver.weather.seeding import Rim, Seeds


class _Side:
    """The driver's air on the faces of one patch."""

    def __init__(self, step: StepState, driving: Driving, name: str, floors: Floats) -> None:
        grid, self._step, self.patch = step.grid, step, step.grid.patches[name]
        stacks: Ints = np.argsort(self.patch.faces).reshape(-1, grid.layout.levels)
        self.feet, self._order = stacks[:, 0], np.argsort(stacks, axis=None)
        columns = grid.layout.rows(self.patch.cells[self.feet]) // grid.layout.levels
        points, z = self.patch.centres[stacks], step.reference.height
        ground = floors[columns] + z[self.patch.ghosts[self.feet]] - z[self.patch.cells[self.feet]]
        self._columns = DrivenColumns(driving, step.form.background, points, ground)

    def value(self, field: str, time: float) -> Floats | None:
        """As a condition on that field must give it."""
        air, form, base = self._columns.at(time), self._step.form, self._step.reference
        if field == "U":
            return air.velocity.reshape(3, -1).T[self._order]
        if field not in ("theta", "T"):
            return self._on_faces(air.scalars[field]) if field in air.scalars else None
        heat = self._on_faces(air.theta * form.gas.exner(air.pressure) ** form.exner_power)
        exner = 1 / (form.gas.r * base.inverse_r_exner[self.patch.ghosts].astype(float))
        return heat * exner ** ((field == "T") - form.exner_power)

    def beyond(self) -> Beyond:
        step, ghosts = self._step, self.patch.ghosts
        air, gas, moisture = self._columns.at(step.time), step.form.gas, step.setting.moisture
        rho_theta = air.pressure / (gas.r * gas.exner(air.pressure))
        wetter = vapour_factor(moisture.gas, air.scalars.get(VAPOUR, 0.0)) if moisture else 1.0
        base = step.form.background.pressure(step.reference.height[ghosts])
        wind = np.einsum("fi,fi->f", air.velocity.reshape(3, -1).T[self._order], self.patch.normals)
        chi = (self._on_faces(air.pressure) - base) / step.reference.rho_theta[ghosts]
        return Beyond(
            wind, self._on_faces(rho_theta / (air.theta * wetter)), self._on_faces(rho_theta), chi
        )

    def _on_faces(self, values: Floats) -> Floats:
        return values.ravel()[self._order]


@dataclass(frozen=True)
class _Entering(Condition):
    """Where the driver lacks the field, an amount enters as nothing, and a closure's as it is."""

    side: _Side
    field: str
    is_amount: bool

    def rule(self, patch: PatchState) -> Rule:
        value = self.side.value(self.field, patch.time)
        if value is None and not self.is_amount:
            return Rule()
        return Rule(value=0.0 if value is None else value, use_value=patch.outflow < 0)


class DrivenSides(Process):
    def __init__(self, step: StepState, driving: Driving) -> None:
        grid, conditions = step.grid, step.setting.boundaries
        if step.setting.numerics.steady:
            raise InputError("a driver has no steady state", fix="Use a time scheme.")
        if not grid.has_columns:
            fix = "Use a mesh from blockMesh, and do not refine it (dynamicMeshDict)."
            raise InputError("a driver needs a mesh of columns", fix=fix)
        self._step, self._driving = step, driving
        floors = grid.own(step.reference.height)[:, 0] - cell_depths(grid)[:, 0] / 2
        names = [name for name, wind in conditions["U"].items() if isinstance(wind, Driven)]
        sides = {name: _Side(step, driving, name, floors) for name in names}
        for name, side in sides.items():
            self._set_conditions(name, side)
        centres = np.moveaxis(grid.own(grid.centres), 0, -1)
        rim = self._find_rim(list(sides.values()), centres[:, 0])
        width = driving.relaxation.cells
        (self._zone,) = np.nonzero(rim.cells < width)
        self._rates = (
            1 - rim.cells[self._zone, None] / max(width, 1)
        ) ** 2 / driving.relaxation.time_scale
        self._columns = DrivenColumns(
            driving, step.form.background, centres[self._zone], floors[self._zone]
        )
        self._seeds = Seeds(step, driving.eddies, rim) if driving.eddies else None

    def tendencies(self, flow: Flow, terms: Terms) -> None:
        """w, the density and the pressure are left free."""
        air, rates = self._columns.at(flow.time), np.minimum(self._rates, 0.5 * flow.stable_rate)
        add = partial(self._add, flow, terms, rates)
        lack = air.velocity - flow.by_column(flow.velocity)[:, self._zone]
        add("U", lack - np.multiply.outer(flow.up, np.einsum("i,ick->ck", flow.up, lack)))
        add("theta", air.theta - flow.by_column(flow.theta)[self._zone])
        if VAPOUR in terms and self._step.setting.moisture:
            add(
                VAPOUR,
                air.scalars.get(VAPOUR, 0.0) - flow.by_column(flow.tracer(VAPOUR))[self._zone],
            )
        if self._seeds:
            terms.add("theta", "seeds", self._seeds.heating(flow))

    def _add(self, flow: Flow, terms: Terms, rates: Floats, field: str, lack: Floats) -> None:
        gain = np.zeros((*lack.shape[:-2], *self._step.grid.own(self._step.grid.volumes).shape))
        gain[..., self._zone, :] = rates * lack
        terms.add(field, "relaxation", gain.reshape(*gain.shape[:-2], -1).T)

    def _set_conditions(self, name: str, side: _Side) -> None:
        step, moisture = self._step, self._step.setting.moisture
        step.boundaries.beyond[name] = side.beyond
        step.boundaries.velocity.conditions[name] = _Entering(side, "U", True)
        step.boundaries.heat.conditions[name] = _Entering(side, heat_name(step), True)
        amounts = (*step.setting.tracers, *(moisture.scalars if moisture else ()))
        for field, scalar in step.scalar_states.items():
            given: Any = step.setting.boundaries[field][name]
            if isinstance(given, InletOutlet) and given.inlet_value is None:
                scalar.boundary.conditions[name] = _Entering(side, field, field in amounts)

    def _find_rim(self, sides: list[_Side], feet: Floats) -> Rim:
        from scipy.spatial import KDTree  # slow to import

        grid, parts = self._step.grid, [np.zeros((0, 7))]
        for side in sides:
            patch, at = side.patch, side.feet
            parts.append(
                np.column_stack([patch.centres[at], patch.normals[at], 2 * patch.distances[at]])
            )
        faces = np.vstack(grid.ranks.allgather_objects(np.vstack(parts)))
        faces, level = faces[np.lexsort(faces.T)], 1 - np.abs(grid.up)
        # Centroids stray over slopes, and a corner's must choose the same side on any ranks.
        nearest = faces[
            KDTree(faces[:, :3] * level).query(
                feet * level + 1e-4 * np.array([3, 2, 1]) * faces[0, 6]
            )[1]
        ]
        inward = np.einsum("ci,ci->c", nearest[:, :3] - feet, nearest[:, 3:6])
        return Rim(inward / nearest[:, 6], nearest[:, 3:6], float(np.median(faces[:, 6])))
