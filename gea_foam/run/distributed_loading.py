"""Reads a case so that no rank holds the whole mesh.

The root reads it as usual, but on the mesh's *outline*: the cells along the boundary. That gives
the conditions and the background. Each rank then builds its own part, and its initial state there.
"""

from __future__ import annotations

import logging
import socket
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case import dynamic_mesh
from gea_foam.case.continued.changes import refuse_change
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.initial.hydrostatic_dict import wants_balance
from gea_foam.case.load import load_initial_state, load_problem
from gea_foam.case.system.functions import functions_of_type
from gea_foam.errors import InputError, Kind, kind_of, logger, notice
from gea_foam.jit.allocation import release_freed_memory
from gea_foam.mesh import size_limit
from gea_foam.mesh.blockmesh.part import MeshPart, cell_counts
from gea_foam.mesh.blockmesh.plan import BlockPlan
from gea_foam.mesh.partial import WholeMeshNeededError
from gea_foam.mesh.provenance import store_mesh
from gea_foam.mesh.source import mesh_directory
from gea_foam.parallel.root_work import on_demand
from gea_foam.run import restart
from gea_foam.run.distributed_snapshot import MESH_SLABS, write_polymesh
from gea_foam.simulation.distributed import DistributedSimulation, OwnStart
from gea_foam.solver.problem import InitialState
from gea_foam.storage import fingerprint
from gea_foam.storage.distributed import MeshSlabs

if TYPE_CHECKING:
    from gea_foam.parallel.communicator import Communicator
    from gea_foam.physics.atmosphere.background import Background
    from gea_foam.physics.closure import TurbulenceModel
    from gea_foam.solver.problem import FormName, Problem
    from gea_foam.storage.times import Record

Loaded = tuple["Problem", dict[str, Any] | None]


class _Message(NamedTuple):
    level: int
    text: str
    kind: Hashable


Messages = list[_Message]


class PartLoader:
    """Every rank has one. The root calls `load`, and the others join in."""

    def __init__(self, ranks: Communicator, case: CaseDirectory, form: FormName) -> None:
        self.ranks, self._case, self._form = ranks, case, form
        self.own: OwnStart | None = None
        """None if the root has the whole mesh after all."""
        self.state: dict[str, Any] | None = None
        self._store_mesh: Callable[..., None] | None = None
        self._n_cells = 0

    def load(self, start: restart.Start, load_whole: Callable[[], Loaded]) -> Loaded:
        """The problem on the outline and the stored state, or else what `load_whole` gives."""
        try:
            return self._load(start), self.state
        except WholeMeshNeededError as reason:
            notice(f"{reason}, so the first rank holds the whole mesh")
            self._forget()
            return load_whole()
        except InputError:
            # On the whole mesh the message is exact, down to the numbers of the cells.
            if self._n_cells > size_limit.most_cells():
                raise
        self._forget()
        loaded = load_whole()
        notice("this case cannot be read in parts, so the first rank holds the whole mesh")
        return loaded

    def simulation(
        self, outline: Problem | None, time: float, threads: int | None
    ) -> DistributedSimulation:
        assert self.own
        simulation = DistributedSimulation(outline, self.own, self._form, time, threads, self.ranks)
        simulation.shared[MESH_SLABS] = self._slabs
        if self._store_mesh:
            store = partial(
                self._store_mesh, write=lambda to: simulation.apply(partial(write_polymesh, to))
            )
            self._case.deferred_writes = [store]
        return simulation

    def _load(self, start: restart.Start) -> Problem:
        case, record = self._case, start.record
        if dynamic_mesh.is_adaptive(case):
            raise WholeMeshNeededError("the mesh is adaptive")
        if ":" in str(case.path):
            raise WholeMeshNeededError("MPI-IO cannot write to a path with a colon")
        with _holding_messages() as said:
            if record:
                restart.require_unedited(case, record)
            source = case.mesh_source()
            plan = BlockPlan(source.layout, source.up)
            self._n_cells = plan.numbering.sizes.n_cells
            counts = cell_counts(plan, self.ranks.size)
            where, has_terrain = source.dictionary.where("blocks"), "terrain" in source.dictionary
            size_limit.require_memory_by_rank(counts, self._machines(), where, has_terrain)
            outline = plan.outline(source.dictionary, source.up, case.path)
            case.use_mesh(outline)
            problem, state = load_problem(case, self._form, start.name), None
            if record:
                problem, state = restart.resume(case, problem, self._form, record)
        steady = None if record else problem.numerics.steady
        if steady and (steady.coarse_levels or steady.starts_from_inflow):
            raise WholeMeshNeededError("the first guess comes from the inflow or coarser meshes")
        if (wants_balance(case) and not record) or functions_of_type(case, "parcels"):
            raise WholeMeshNeededError("the case has parcels, or starts from a balanced pressure")
        air = problem.background
        if not np.array_equal(problem.background_wind, air.wind(air.height(outline.cell_centres))):
            raise WholeMeshNeededError("the background wind is not a profile")
        if source.record:
            self._store_mesh = partial(
                store_mesh, outline, mesh_directory(case.path), source.record
            )
        spans = np.column_stack([air.height(outline.points), outline.points])
        extremes = outline.points[np.r_[spans.argmin(axis=0), spans.argmax(axis=0)]]
        first = {name: values[0] for name, values in problem.initial.scalars.items()}
        common = _Common(start.name, record, air, problem.turbulence, first, extremes)
        for level, text, _ in _merged(said, self._load_parts(plan, common, state)):
            logger.log(level, text)
        if record and fingerprint.differences(record.mesh, self._slabs.fingerprint):
            raise refuse_change("mesh", start.directory)
        return problem

    @on_demand
    def _machines(self) -> list[tuple[str, int]]:
        return self.ranks.allgather_objects((socket.gethostname(), size_limit.available_memory()))

    @on_demand
    def _load_parts(self, plan: BlockPlan, common: _Common, state: Any) -> list[Messages]:
        failure = None
        with _holding_messages() as said:
            try:
                part = MeshPart(plan, self.ranks.rank, self.ranks.size)
                up = common.background.up
                self.own = OwnStart(part, self.ranks.rank, up, *self._initial_state(part, common))
            except (InputError, WholeMeshNeededError) as error:
                failure = error
        self.ranks.raise_any(failure)
        self._slabs, self.state = MeshSlabs(self.ranks, part), state
        release_freed_memory()
        return self.ranks.gather(said) or []

    def _initial_state(self, part: MeshPart, common: _Common) -> tuple[InitialState, Floats]:
        case, air = CaseDirectory(self._case.path, self._case.overrides), common.background
        # Some backgrounds are tabulated over the mesh's range of heights.
        mesh = part.mesh.with_spare_points(common.extremes)
        case.use_mesh(mesh)
        wind = air.wind(air.height(mesh.cell_centres))
        if common.record:
            new = {name: np.full(mesh.n_cells, value) for name, value in common.scalars.items()}
            return restart.stored_state(case, air, new, self._form, common.record), wind
        reference, initial = load_initial_state(
            case, self._form, common.start_name, tuple(common.scalars), common.turbulence
        )
        ours, roots = (
            fingerprint.of_background(each, mesh) for each in (reference.background, air)
        )
        if ours != roots or not np.array_equal(reference.wind, wind):
            raise WholeMeshNeededError("the background depends on the cells")
        return initial, wind

    @on_demand
    def _forget(self) -> None:
        self._case.use_mesh(None)
        self.own = self.state = self._store_mesh = None
        self.__dict__.pop("_slabs", None)


class _Common(NamedTuple):
    """What the root has found on the outline."""

    start_name: str
    record: Record | None
    background: Background
    turbulence: TurbulenceModel | None
    scalars: dict[str, float]
    """Each one's value in one cell, which is all there is to a tracer that a restart adds."""
    extremes: Floats
    """The mesh's outermost points."""


@contextmanager
def _holding_messages() -> Iterator[Messages]:
    said: Messages = []

    def hold(record: logging.LogRecord) -> bool:
        said.append(_Message(record.levelno, record.getMessage(), kind_of(record)))
        return False

    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addFilter(hold)
    try:
        yield said
    finally:
        logger.removeFilter(hold)
        logger.setLevel(level)


def _merged(on_outline: Messages, on_parts: list[Messages]) -> Messages:
    """The outline's messages, and each kind of warning that only the cells inside give rise to."""
    messages = [
        message
        for message in on_outline
        if message.kind is not Kind.NOTHING_PERTURBED or all(message in said for said in on_parts)
    ]
    for message in (message for said in on_parts for message in said):
        if message.level >= logging.WARNING and all(message.kind != m.kind for m in messages):
            messages.append(message)
    return messages
