"""Runs a closure that is written with numpy arrays, as a plug-in is."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.errors import GeaFoamError, suggest
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.operators import Gradient
from gea_foam.fv.transport import Diffusivity
from gea_foam.jit.kernels import kernel
from gea_foam.jit.sites import Site
from gea_foam.physics.closure import GroundFluxes, TurbulenceModel
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.closures.mixing import Eddies, EddyMixing, measure
from gea_foam.solver.ground_fluxes import ground_fluxes
from gea_foam.solver.processes.flow_view import FlowView
from gea_foam.solver.scalars import Scalar
from gea_foam.solver.state import StepState
from gea_foam.solver.time_levels import Level


@kernel
def _measure(
    cell: Site,
    shapes: tuple[CellGeometry, FaceGeometry],
    reference: BaseState,
    level: Level,
    eddies: Eddies,
) -> None:
    measure(cell, shapes, reference, level, eddies)


class ArrayMixing(EddyMixing):
    def __init__(self, step: StepState) -> None:
        super().__init__(step)
        assert step.setting.turbulence
        self.model, grid = step.setting.turbulence, step.grid
        self._least = {field.name: field.least for field in self.model.carries}
        self._pending: list[str] = []
        self._field, self._gradient = grid.scalar(), Gradient(grid, "leastSquares")

    def view(self, level: Level) -> "ClosureView":
        """What a closure sees of a level whose velocity gradient has been found."""
        self.measure(level)
        return ClosureView(self, level)

    def measure(self, level: Level) -> None:
        grid = self.step.grid
        shapes = (grid.cell_geometry, grid.face_geometry)
        _measure(grid.cells, shapes, self.step.reference, level, self.eddies)

    def prepare(self) -> None:
        self.find_velocity_gradient(self.step.old)
        self.model.prepare(self.view(self.step.old))

    def find_diffusivities(self, level: Level) -> None:
        flow = self.view(level)
        nut, kappat = map(np.asarray, self.model.diffusivities(flow))
        self.put(flow.rho * nut, self.eddies.viscosity)
        self.put(flow.rho * kappat, self.eddies.conductivity)

    def after_step(self, time: float) -> None:
        if not self.scalars and type(self.model).after_step is TurbulenceModel.after_step:
            return
        flow = self.final_view()
        flow.keep_velocity_gradient()
        self.model.after_step(flow)
        for name in list(self._pending):
            flow.transport(name)

    def final_view(self) -> "ClosureView":
        """The step's result, in which each carried field waits to be transported."""
        step, self._pending = self.step, list(self.scalars)
        step.boundaries.velocity.apply(step.new.velocity)
        step.boundaries.heat.apply(step.new.heat)
        self.find_velocity_gradient(step.new)
        return self.view(step.new)

    def put(self, values: Floats, field: Floats) -> Floats:
        """Fill the own cells of a field from an array with a row for each."""
        own = self.step.grid.own(field)
        own[...] = values.reshape(own.shape)
        return field

    def scalar(self, name: str) -> Scalar:
        if name not in self.scalars:
            fix = suggest(name, self.scalars) if self.scalars else "List it in `carries`."
            raise GeaFoamError(f"the closure carries no field '{name}'. {fix}")
        return self.scalars[name]

    def gradient(self, values: Floats) -> Floats:
        out = self.step.scalar_workspace.gradients[1]
        self.extension.apply(self.put(values, self._field))
        self._gradient(self._field, out)
        return out

    def transport(
        self, name: str, flow: "ClosureView", gain: Floats, loss: Floats, by: Floats
    ) -> None:
        scalar, grid, mass = self.scalar(name), self.step.grid, flow.rho * flow.volumes
        if name not in self._pending:
            raise GeaFoamError(f"'{name}' can be transported once a step, in after_step")
        self._pending.remove(name)
        scalar.add_tendency(
            *((mass * rate).reshape(-1, grid.layout.levels) for rate in (gain, loss))
        )
        new = self.solve(scalar, flow.time, self.diffusivity_of(flow, by))
        scalar.close_step(np.maximum(new, self._least[name], out=new))

    def diffusivity_of(self, flow: "ClosureView", given: Floats) -> Diffusivity:
        """A carried field's, with the molecular viscosity."""
        self.extension.apply(self.put(flow.rho * (given + self.gas.nu), self._field))
        return Diffusivity(float(self.gas.mu), 1.0, self._field)


class ClosureView(FlowView):
    """`physics.closure.ResolvedFlow`, on a level of the solver."""

    def __init__(self, mixing: ArrayMixing, level: Level) -> None:
        step = mixing.step
        dt = (step.previous_dt or 0.0) if level is step.old else step.weights.dt
        super().__init__(step, level, step.time, dt)
        self._mixing, self._eddies = mixing, mixing.eddies
        self._velocity_gradient = self._eddies.velocity_gradient

    def keep_velocity_gradient(self) -> None:
        """A transport writes over the workspace."""
        self._velocity_gradient = self._velocity_gradient.copy()

    @cached_property
    def delta(self) -> Floats:
        return self._cells(self._eddies.delta)

    @cached_property
    def wall_distance(self) -> Floats:
        return self._mixing.wall_distance.copy()

    @cached_property
    def velocity_gradient(self) -> Floats:
        tensor = np.zeros((3, 3, len(self.delta)))
        for axis, row in zip(self._step.grid.axes, self._velocity_gradient, strict=True):
            tensor[axis] = self._cells(row).T
        return np.moveaxis(tensor, -1, 0)

    @cached_property
    def shear(self) -> Floats:
        return self._cells(self._eddies.shear)

    @cached_property
    def n_squared(self) -> Floats:
        return self._cells(self._eddies.n_squared)

    @cached_property
    def ground_fluxes(self) -> GroundFluxes:
        return ground_fluxes(self._step)

    def gradient(self, values: Floats) -> Floats:
        return self._cells(self._mixing.gradient(np.asarray(values, float)))

    def max(self, values: Floats) -> float:
        return float(self._step.grid.ranks.max(np.array([np.max(values)], float))[0])

    def carried(self, name: str) -> Floats:
        return self._cells(self._mixing.scalar(name).old)

    def transport(
        self, name: str, gain: ArrayLike = 0.0, loss: ArrayLike = 0.0, diffusivity: ArrayLike = 0.0
    ) -> None:
        gain, loss, diffusivity = (np.asarray(part, float) for part in (gain, loss, diffusivity))
        if not (np.isfinite(gain).all() and np.all(loss >= 0) and np.all(diffusivity >= 0)):
            raise GeaFoamError(
                f"to transport '{name}', the gain must be finite, and the loss and the "
                "diffusivity not negative"
            )
        self._mixing.transport(name, self, gain, loss, diffusivity)
