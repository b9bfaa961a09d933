"""A running flow, seen from outside: every array is in the mesh's own order and axes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.errors import InputError, suggest
from gea_foam.field_table import Field
from gea_foam.fv.grid import Grid
from gea_foam.fv.subdomain import Subdomain
from gea_foam.fv.timed_conditions import functions_of_time
from gea_foam.jit import threads as threading
from gea_foam.jit.allocation import release_freed_memory
from gea_foam.jit.parking import parked
from gea_foam.mesh.axes import local_axes
from gea_foam.mesh.partial import whole_sizes
from gea_foam.mesh.refinement.refined import RefinedMesh
from gea_foam.mesh.risks import Risk, find_risks
from gea_foam.parallel.communicator import Communicator
from gea_foam.parallel.root_work import on_demand, on_root
from gea_foam.physics.driver import Driving
from gea_foam.simulation.decomposition import Decomposition, cyclic_cells, join_patches
from gea_foam.solver import stability
from gea_foam.solver.diagnostics import output_fields
from gea_foam.solver.diagnostics.derived import add_derived_fields
from gea_foam.solver.diagnostics.limits import Rates, StepLimits, adjusted_limits
from gea_foam.solver.diagnostics.term_budgets import add_term_budgets
from gea_foam.solver.diagnostics.vertical_fluxes import add_subgrid_fluxes
from gea_foam.solver.diagnostics.vitals import Vitals, measure_vitals
from gea_foam.solver.problem import FormName, InitialState, Numerics, Problem
from gea_foam.solver.restart_arrays import (
    DECLARED,
    NOTE,
    PREVIOUS_DT,
    RestartArrays,
    is_on_faces,
    is_time_level,
)
from gea_foam.solver.settings import SolverSettings
from gea_foam.solver.start.changed_fields import change_fields
from gea_foam.solver.start.initial_state import InitialValues, start_solver
from gea_foam.solver.step import SplitStep, StepReport

if TYPE_CHECKING:
    from gea_foam.mesh.blockmesh.part import MeshPart

T = TypeVar("T")

CELLS_PER_THREAD = 15_000
"""With fewer, waking a thread costs more than it saves."""
NOTHING = np.zeros(0)
"""What the other ranks have in place of an array of the whole mesh."""

NEVER = 1e15
"""s: the end of a run that stops by its count of steps."""


class Simulation:
    """Every rank has one, for its subdomain, and all call its methods together.

    Arrays of the whole mesh come from the root rank, and are gathered to it.
    """

    outline: Problem
    """On the root rank only; `settings` is on all. Its mesh has at least the boundary's cells."""

    part: MeshPart | None = None
    """This rank's part of the mesh, if it has built that itself."""

    def __init__(
        self,
        problem: Problem | None,
        form: FormName,
        time: float = 0.0,
        threads: int | None = None,
        *,
        ranks: Communicator | None = None,
        use_columns: bool = True,
    ) -> None:
        """Without `use_columns`, a mesh of columns is treated like any other."""
        self.form, self.time, self._wanted_threads = form, time, threads
        self.ranks = ranks = ranks or Communicator()
        self.settings = on_root(ranks, lambda: self._decompose(problem, use_columns))
        self.sizes = on_root(ranks, lambda: whole_sizes(cast("Problem", problem).mesh))
        self._grid = self._build_grid()
        release_freed_memory()
        self._threads = self._choose_threads(threads)
        threading.set_threads(self._threads)
        initial = self._own_initial_values(problem)
        self.scalar_names = tuple(initial.scalars)
        self._step = start_solver(self._grid, self.settings, float(time), initial)
        del initial
        if problem:  # The ranks have the initial state now, and a large run can use its memory.
            nothing, wind = InitialState(NOTHING, NOTHING, NOTHING), parked(problem.background_wind)
            self.outline = replace(problem, initial=nothing, background_wind=wind)
        release_freed_memory()

        axes = local_axes(self.settings.background.up, self.settings.empty_axes)
        add_subgrid_fluxes(self._step, axes)
        add_derived_fields(self._step)
        add_term_budgets(self._step)
        self.fields = output_fields.cell_fields(self._step)
        """Every cell field that this run can give."""
        self.also_written: dict[str, None] = {}
        """On the root: the fields that function objects want written, in their order."""
        self.shared: dict[str, Any] = {}
        """What function objects keep on this rank from one reading of controlDict to the next."""
        self.notes: dict[str, Floats] = {}
        """On the root: what function objects need for a restart. The keys begin with `NOTE`."""
        self._unclaimed: dict[str, Floats] = {}
        self.kept: list[Any] = []
        """What `distribute` has given this rank."""
        self._to_distribute: Iterable[Any] = ()
        self._limits: StepLimits | None = None
        self._is_within_step = False

    @property
    def problem(self) -> Problem:
        """On the root, with the whole mesh, which a large run may have to build first."""
        return self.outline

    @property
    def step(self) -> SplitStep:
        """This rank's solver."""
        return self._step

    @property
    def field_names(self) -> tuple[str, ...]:
        """Those that are written."""
        return (*(n for n, field in self.fields.items() if field.is_written), *self.also_written)

    def successor(self, problem: Problem | None) -> Simulation:
        """One that runs as this does, on another mesh."""
        new = Simulation(problem, self.form, self.time, self._wanted_threads, ranks=self.ranks)
        new.notes = self.notes
        return new

    def add_field(self, field: Field, values: Floats | None) -> None:
        """Offer the root's cell values, which do not change, to the output."""
        parts = () if values is None else self._whole.split(values, on_faces=False)
        array = self._grid.from_columns(self.ranks.scatter_in_turn(parts))
        self._step.add_field(field, lambda at: at.of_cells(array))
        self.fields = output_fields.cell_fields(self._step)

    def on_root(self, work: Callable[[], T]) -> T:
        """Work for the root alone, which may call the `on_demand` methods. All get its result."""
        return on_root(self.ranks, work, self)

    def advance(self, dt: float) -> StepReport:
        threading.set_threads(self._threads)
        self._is_within_step = True
        report = self._step.advance(float(self.time), float(dt))
        self.time, self._is_within_step = self.time + dt, False
        return report

    def go_back_to(self, time: float) -> bool:
        """After a failure: whether the fields are those of the last complete step, at `time`."""
        is_whole = not self._is_within_step or self._step.abandon(time)
        self._is_within_step = False
        return not self.ranks.largest(not is_whole)

    def check_until(self, end: float) -> None:
        """Refuse now a table in time that would run out before the `end`."""
        for conditions in self.settings.boundaries.values():
            for function in (f for c in conditions.values() for f in functions_of_time(c)):
                function.check(end)
        for source in self.settings.sources:
            if isinstance(source, Driving) and end < NEVER:
                source.check_until(end)

    @property
    def residuals(self) -> dict[str, float]:
        """The residuals of a steady run's last iteration; the same on all ranks."""
        return self._step.residuals

    def stable_step(self, max_courant: float) -> float:
        """The longest step that keeps within the Courant number, and keeps waves and rotation."""
        allowed = adjusted_limits(max_courant, self.settings.numerics.is_centred_in_time)
        speed = max(self.rates(allowed).over(allowed))
        return 1 / speed if speed else math.inf

    @on_demand
    def rates(self, allowed: Rates) -> Rates:
        """Exact for the process that is nearest to what it is `allowed` in a step."""
        self._limits = self._limits or StepLimits(self._step)
        return self._limits.rates(allowed, float(self.time))

    @on_demand
    def vitals(self) -> Vitals:
        return measure_vitals(self._step)

    @on_demand
    def totals(self) -> dict[str, float]:
        mine = output_fields.totals(self._step)
        sums = self.ranks.all_gather(np.array(list(mine.values()))).sum(axis=0).tolist()
        return dict(zip(mine, sums, strict=True))

    def faulty_inputs(self, dt: float) -> list[str]:
        """What the conditions and source terms did wrong in a step that failed."""
        mine = stability.faulty_inputs(self._step, self._step.processes, float(self.time + dt), dt)
        found = self.ranks.allgather_objects(mine)
        return list(dict.fromkeys(fault for faults in found for fault in faults))

    def mesh_risks(self) -> list[Risk]:
        return self.on_root(lambda: find_risks(self.problem.mesh, self.settings.background.up))

    def reconfigure(self, numerics: Numerics) -> None:
        self._step.configure(numerics)
        self.settings = replace(self.settings, numerics=numerics)
        if self.ranks.is_root:
            self.outline = replace(self.outline, numerics=numerics)

    @on_demand
    def field(self, name: str) -> Floats:
        """A copy of a cell field, or for `phi` of the flux through every face."""
        if name == "phi":
            return self._gather(self._grid.by_face_column(self._step.old.flux), on_faces=True)
        self._require(name)
        if parts := self.fields[name].parts:
            return np.stack([self.field(part) for part in parts], axis=-1)
        return self._gather(output_fields.InCells(self._step).in_parts(name), on_faces=False)

    @cached_property
    def own_cells(self) -> Ints:
        """The mesh's numbers of this rank's cells, in rising order."""
        return np.sort(self._own_ids, axis=None)

    def own_field(self, name: str) -> Floats:
        """A cell field in `own_cells`."""
        if self.ranks.size == 1:
            return self.field(name)
        if parts := self.fields[name].parts:
            return np.stack([self.own_field(part) for part in parts], axis=-1)
        return self.in_own_cells(output_fields.InCells(self._step).in_parts(name))

    def in_own_cells(self, values: Floats) -> Floats:
        """From the solver's (..., own columns, levels)."""
        values = values.reshape(*values.shape[:-2], -1)[..., self._own_order]
        if values.ndim == 1:
            return values
        vectors = np.zeros((values.shape[1], 3))
        vectors[:, self.settings.axes] = values.T
        return vectors

    def pick(self, own_values: Floats, cells: Ints) -> Floats:
        """Gather what the ranks have in `own_cells` for a few cells, which all of them name."""
        places = np.searchsorted(self.own_cells, cells).clip(max=len(self.own_cells) - 1)
        is_mine = self.own_cells[places] == cells
        picked = np.zeros((*cells.shape, *own_values.shape[1:]))
        for is_theirs, values in self.ranks.gather((is_mine, own_values[places[is_mine]])) or ():
            picked[is_theirs] = values
        return picked if self.ranks.is_root else NOTHING

    @on_demand
    def boundary_values(self, name: str) -> Floats:
        """A cell field on the boundary faces (empty ones aside), by face − n_internal_faces."""
        self._require(name)
        if components := self.fields[name].parts:
            return np.stack([self.boundary_values(part) for part in components], axis=-1)
        cyclic = self.on_root(lambda: cyclic_cells(self.outline.mesh))
        beside = self.pick(self.own_field(name), cyclic) if cyclic.size else NOTHING
        values = output_fields.OnPatches(self._step, float(self.time)).by_patch(name)
        mine = {
            patch: (faces.numbers, values[patch]) for patch, faces in self._grid.patches.items()
        }
        parts = self.ranks.gather(mine)
        axes = self.settings.axes if self.fields[name].is_vector else ()
        return join_patches(self.sizes, parts, beside, axes) if parts else NOTHING

    @on_demand
    def apply(self, function: Callable[[Simulation], T]) -> T:
        """How the root, when it is alone, has all ranks work out something together."""
        return function(self)

    def distribute(self, make: Callable[[Ints], object]) -> int:
        """From `on_root`: each rank keeps `make(own_cells)`. Returns its place in `kept`."""
        self._to_distribute = map(make, self._cells_by_rank())
        return self._keep_distributed()

    def keeps_together(self, groups: Ints) -> bool:
        """On the root: whether each row of cells lies on a single rank."""
        rank_of_cell = np.zeros(self.sizes.n_cells, np.int32)
        for rank, cells in enumerate(self._cells_by_rank()):
            rank_of_cell[cells] = rank
        return not np.ptp(rank_of_cell[groups], axis=1).any()

    def state(self) -> dict[str, Floats]:
        """All that is needed to go on bit for bit, with any number of threads or ranks."""
        return dict(self.state_items())

    def state_items(self) -> Iterator[tuple[str, Floats]]:
        """The same, gathered one array at a time. Take no step until they are all out."""
        yield PREVIOUS_DT, np.array(self._step.previous_dt or 0.0)
        for key in RestartArrays(self._step):
            yield key, self.stored(key)

    def restore(self, state: Mapping[str, Floats]) -> None:
        """Take up the root's `state`, of the same form. What it lacks keeps its present values."""
        keys, previous_dt = self.on_root(lambda: (set(state), float(state[PREVIOUS_DT])))
        self._step.previous_dt = previous_dt or None
        arrays = RestartArrays(self._step)
        for key in arrays:
            if key in keys:
                self._restore_array(state, key)
            elif is_time_level(key):
                self._step.previous_dt = None
        self.notes.update({key: state[key] for key in state if key.startswith(NOTE)})
        self._unclaimed = {
            k: v for k, v in state.items() if k not in set(arrays) and not is_time_level(k)
        }

    def shift_unclaimed(self, name: str, change: Floats, least: float) -> None:
        """On the root: add to a variable that has been restored, and is yet to be declared."""
        key = DECLARED + name
        self._unclaimed[key] = np.maximum(self._unclaimed[key] + change, least)

    def take_up(self, added: Sequence[str]) -> None:
        """Follow additions to the step's fields and its declared state, restoring all or none."""
        self.fields = output_fields.cell_fields(self._step)
        keys = [DECLARED + name for name in added]
        if self.on_root(lambda: self._unclaimed.keys() >= set(keys)):
            for key in keys:
                self._restore_array(self._unclaimed, key)
                self._unclaimed.pop(key, None)

    def _restore_array(self, state: Mapping[str, Floats], key: str) -> None:
        arrays = RestartArrays(self._step)
        self._scatter(state, key, array := arrays[key])
        arrays.take(key, array)

    def _scatter(self, state: Mapping[str, Floats], key: str, array: Floats) -> None:
        on_faces = is_on_faces(key)
        parts = self._whole.split(state[key], on_faces) if self.ranks.is_root else ()
        view = self._grid.by_face_column if on_faces else self._grid.layout.by_column
        view(array)[...] = self.ranks.scatter_in_turn(parts)

    def present_state(self) -> InitialState:
        """From `on_root`: the fields from which a run could start."""
        scalars = {name: self.field(name) for name in self.scalar_names}
        return InitialState(
            self.field("U"), self.field("thetaPrime"), self.field("pPrime"), scalars
        )

    def change_state(self, present: InitialState, wanted: InitialState) -> None:
        """From `on_root`: go on from other fields."""
        problems = (replace(self.problem, initial=state) for state in (present, wanted))
        self._to_distribute = zip(*map(self._whole.initial_values, problems), strict=True)
        self._take_change()

    @on_demand
    def _take_change(self) -> None:
        present, wanted = self.ranks.scatter_in_turn(self._to_distribute)
        change_fields(self._step, float(self.time), present, wanted)

    def _decompose(self, problem: Problem | None, use_columns: bool) -> SolverSettings:
        assert problem is not None
        settings = SolverSettings.of(problem, self.form, self.time)
        use_columns &= not isinstance(problem.mesh, RefinedMesh)  # It is soon to lose them.
        self._whole = Decomposition(problem, settings.axes, self.ranks.size, use_columns)
        return settings

    def _build_grid(self) -> Grid:
        ranks, settings = self.ranks, self.settings
        subdomain = self._own_subdomain()
        self._own_ids = subdomain.cell_ids[: subdomain.layout.own_columns]
        up, anchors = settings.background.up, tuple(settings.openings.patches)
        precision = settings.numerics.precision
        return Grid(subdomain, up, settings.axes, settings.empty_axes, anchors, ranks, precision)

    def _choose_threads(self, wanted: int | None) -> int:
        useful = max(self._own_ids.size // CELLS_PER_THREAD, 1)
        default = 1 if self.ranks.size > 1 else min(useful, threading.available_threads())
        return threading.usable_threads(wanted or default)

    def _own_subdomain(self) -> Subdomain:
        return self.ranks.scatter_in_turn(self._whole.subdomains if self.ranks.is_root else ())

    def _own_initial_values(self, problem: Problem | None) -> InitialValues:
        return self.ranks.scatter_in_turn(self._whole.initial_values(problem) if problem else ())

    def _cells_by_rank(self) -> Iterator[Ints]:
        return (np.sort(index.own, axis=None) for index in self._whole.indices)

    def _require(self, name: str) -> None:
        if name not in self.fields:
            raise InputError(
                f"there is no field '{name}'", fix=suggest(name, [*self.fields, "phi"])
            )

    @cached_property
    def _own_order(self) -> Ints:
        return np.argsort(self._own_ids, axis=None)

    @on_demand
    def _keep_distributed(self) -> int:
        self.kept.append(self.ranks.scatter_in_turn(self._to_distribute))
        return len(self.kept) - 1

    @on_demand
    def stored(self, key: str) -> Floats:
        array, on_faces = RestartArrays(self._step)[key], is_on_faces(key)
        own = self._grid.by_face_column(array) if on_faces else self._grid.own(array)
        return self._gather(own, on_faces)

    def _gather(self, own: Floats, on_faces: bool) -> Floats:
        parts = self.ranks.gather(own)
        return self._whole.join(parts, on_faces) if parts else NOTHING
