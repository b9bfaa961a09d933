"""Runs a closure that mixes along the columns, implicitly, and also along true levels."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, warn
from gea_foam.field_table import TEMPERATURES, Field, Sample
from gea_foam.fv.transport import Diffusivity
from gea_foam.fv.true_levels import TrueLevels, cell_depths
from gea_foam.mesh.axes import local_axes
from gea_foam.physics.mynn import layer_depth
from gea_foam.solver.closures.arrays import ArrayMixing, ClosureView
from gea_foam.solver.closures.mixing import Mixing
from gea_foam.solver.ground_fluxes import holds_values_at_ground
from gea_foam.solver.state import StepState
from gea_foam.solver.time_levels import Level

DEPTH = Field(
    "boundaryLayerDepth",
    "depth of the boundary layer",
    "m",
    standard_name="atmosphere_boundary_layer_thickness",
    derived_from=("U", *TEMPERATURES),
    is_of_columns=True,
)
MOST_EXCHANGED = 0.4
"""The share of a cell's contrast with its neighbours that explicit mixing may take in a step."""


class ColumnMixing(ArrayMixing):
    """The diffusivities are those of the step's start: from its guess they would swing."""

    def __init__(self, step: StepState) -> None:
        grid, name = step.grid, type(step.setting.turbulence).__name__
        if step.setting.numerics.steady:
            raise InputError(f"the closure {name} has no steady state", fix="Use kEpsilon.")
        if not grid.has_columns:
            fix = "Use a mesh from blockMesh, and do not refine it (dynamicMeshDict)."
            raise InputError(f"the closure {name} needs a mesh of columns", fix=fix)
        super().__init__(step)
        depths, places = cell_depths(grid), np.arange(grid.face_size, dtype=float)
        self._floors = grid.by_face_column(places)[grid.face_columns.are_floors].astype(int)
        gaps = np.column_stack([depths[:, 0], depths[:, 1:] + depths[:, :-1], depths[:, -1]]) / 2
        self.gaps, self._conductance = gaps[:, 1:-1], grid.ground.areas[:, None] / gaps
        self.momentum = self.molecular_momentum._replace(ties=grid.flux())
        self.heat = self.molecular_heat._replace(ties=grid.flux())
        self._own_ties, self._gamma = grid.flux(), grid.scalar()
        self._levels, self._has_warned = TrueLevels(grid, step.reference.height), False
        step.add_field(DEPTH, self._depth)

    def view(self, level: Level) -> "ColumnView":
        self.measure(level)
        return ColumnView(self, level)

    def assess(self, level: Level) -> "ColumnView":  # type: ignore[override]
        self.step.boundaries.velocity.apply(level.velocity)
        self.find_velocity_gradient(level)
        flow, fields = self.view(level), (self.eddies.viscosity, self.eddies.conductivity)
        for given, mixed, field in zip(
            self.model.diffusivities(flow), (self.momentum, self.heat), fields, strict=True
        ):
            gamma = self._tie(flow, given, mixed.ties)
            self.extension.fill_ghosts(self.put((gamma[:, 1:] + gamma[:, :-1]) / 2, field))
        return flow

    def update(self, is_first_pass: bool) -> None:
        Mixing.update(self, is_first_pass)
        step, own = self.step, self.step.grid.own
        if is_first_pass:
            self._gains = self._mix_horizontally(self.assess(step.old))
            assert self.heat.ties is not None
            # The stored heat is a departure, but the eddies mix the background too.
            upwards = self.heat.ties[self._floors[:, 1:-1]] * np.diff(
                own(step.reference.potential_heat)
            )
            self._gains[1] += np.diff(upwards, prepend=0.0, append=0.0)
        own(step.equations.momentum)[...] += self._gains[0]
        own(step.equations.heat)[...] += self._gains[1]

    def diffusivity_of(self, flow: ClosureView, given: Floats) -> Diffusivity:
        self._tie(flow, given, self._own_ties)
        return self.molecular_momentum._replace(ties=self._own_ties)

    def _tie(self, flow: ClosureView, given: ArrayLike, ties: Floats | None) -> Floats:
        """Returns ρ times the diffusivity, given in the cells or between them, on all floors."""
        assert ties is not None
        rho, values = flow.by_column(flow.rho), np.asarray(given)
        if values.ndim < 2:
            values = flow.by_column(np.broadcast_to(values, rho.size))
            values = (values[:, 1:] + values[:, :-1]) / 2
        inner = values * (rho[:, 1:] + rho[:, :-1]) / 2
        gamma = np.column_stack([inner[:, 0], inner, inner[:, -1]])
        ties[self._floors] = gamma * self._conductance
        return gamma

    def _mix_horizontally(self, flow: "ColumnView") -> list[Floats]:
        """Adds to the scalars' equations, and returns the gains of momentum and of heat."""
        step, gain = self.step, self._levels.gain
        viscosity, conductivity = self.model.horizontal_diffusivities(flow)
        step.grid.layout.exchange_halo(step.old.heat, *(s.old for s in step.scalar_states.values()))
        gamma = self._stable(flow, viscosity)
        momentum = np.array([gain(gamma, part).copy() for part in step.old.velocity])
        gamma = self._stable(flow, conductivity)
        for scalar in step.scalar_states.values():
            if scalar.old.any():
                scalar.add_tendency(gain(gamma, scalar.old), None)
        return [momentum, gain(gamma, step.old.heat).copy()]

    def _stable(self, flow: "ColumnView", diffusivity: ArrayLike) -> Floats:
        """ρ times it, as a cell array, but no more than an explicit step can take."""
        grid, dt = self.step.grid, self.step.weights.dt
        most = (
            MOST_EXCHANGED
            * flow.volumes
            / np.maximum(dt * self._levels.conductances, 1e-30).ravel()
        )
        if not self._has_warned and (excess := flow.max(np.asarray(diffusivity) / most)) > 2:
            self._has_warned = True
            warn(
                f"the closure's horizontal diffusivity is {excess:.2g} times what a step of "
                f"{dt:.3g} s can take, and is cut to that. Shorten the step"
            )
        grid.layout.exchange_halo(self.put(flow.rho * np.minimum(diffusivity, most), self._gamma))
        return self._gamma

    def _depth(self, at: Sample) -> Floats:
        self.step.clear_patch_cache()
        return at.of_cells(
            self.step.grid.ground.spread(layer_depth(ColumnView(self, self.step.old)))
        )


class ColumnView(ClosureView):
    """`physics.closure.ColumnFlow`, on a level of the solver."""

    _mixing: ColumnMixing

    @cached_property
    def floor_n_squared(self) -> Floats:
        base, own, heat = self._step.reference, self._step.grid.own, self._level.heat
        rise = np.diff(own(base.potential_heat)).astype(float) + np.diff(own(heat))
        dry = base.g * rise / (self._mixing.gaps * own(base.heat)[:, 1:])
        if base.water is None:
            return dry
        return dry + (own(base.water.n_squared)[:, 1:] + own(base.water.n_squared)[:, :-1]) / 2

    @cached_property
    def widths(self) -> Floats:
        setting = self._step.setting
        areas = self.ground_areas / setting.thickness
        return areas ** (1 / max(2 - len(setting.empty_axes), 1))

    @cached_property
    def level_gradient(self) -> Floats:
        grid = self._step.grid
        axes = local_axes(grid.up, self.empty_axes)[:2, grid.axes]
        return np.einsum(
            "ai,bj,ijck->abck", axes, axes, grid.own(self._velocity_gradient), optimize=False
        )

    @property
    def holds_values_at_ground(self) -> bool:
        return holds_values_at_ground(self._step)
