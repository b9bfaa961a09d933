"""The time loop of the solvers, made to keep in memory what they would write."""

from __future__ import annotations

import signal
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from gea_foam.api.in_memory.frames import Frame, take_frame
from gea_foam.errors import warn
from gea_foam.parallel.root_work import on_root
from gea_foam.post.function_objects.reader import FunctionObject, read_functions
from gea_foam.post.tables import Columns, TableWriter
from gea_foam.run.adaptive_mesh import AdaptiveMesh, initial_state_on, made_refinable
from gea_foam.run.clock import Clock
from gea_foam.run.first_guess import with_first_guess
from gea_foam.run.health import HealthCheck
from gea_foam.run.loop import Run
from gea_foam.run.monitor import RunMonitor
from gea_foam.run.signals import StopSignals
from gea_foam.simulation.simulation import NEVER, Simulation

if TYPE_CHECKING:
    from gea_foam.api.in_memory.case import MemoryCase
    from gea_foam.case.directory import CaseDirectory
    from gea_foam.case.system.control import Control
    from gea_foam.parallel.communicator import Communicator
    from gea_foam.run.observer import Observer
    from gea_foam.solver.problem import FormName


class MemoryTable(TableWriter):
    def __init__(self, text: bytes) -> None:
        self.text = bytearray(text)

    def append(self, rows: bytes) -> None:
        self.text += rows

    def sync(self) -> None:
        pass

    def close(self) -> None:
        pass


class MemoryFunction(FunctionObject):
    def _open(self) -> MemoryTable:
        self._table = table = MemoryTable(self._header + self._first_rows)
        return table

    def flush(self) -> None:
        pass

    def _write_frame(self, time: float, columns: Columns) -> None:
        if self._has_frames and not self._flight:
            warn(
                "a model keeps only this slice's table; a saved case writes its files", self._where
            )

    @property
    def text(self) -> str:
        table = self._table
        return (table if isinstance(table, MemoryTable) else self._open()).text.decode()


class MemoryRecorder(RunMonitor):
    def __init__(
        self, case: CaseDirectory, simulation: Simulation, control: Control, clock: Clock
    ) -> None:
        super().__init__(
            case, simulation, control, clock, "0", read_functions(case, MemoryFunction)
        )
        for function in self._functions:
            function.start(self, False)
        self.frames: dict[float, Frame] = {}
        self.write()

    @property
    def tables(self) -> Path:
        return self.case.path

    @property
    def table_texts(self) -> dict[str, str]:
        return {f.name: f.text for f in self._functions if isinstance(f, MemoryFunction)}

    def begin(self, control: Control, observers: Sequence[Observer]) -> None:
        self._control, self._observers, self.is_asked_to_stop = control, observers, False
        for observer in observers:
            observer.start(self, self.step > 0)

    def close(self) -> None:
        self._flush()
        for observer in self._observers:
            observer.close()

    def _flush(self) -> None:
        """Averages then join the fields that are written."""
        for function in self._functions:
            function.flush()

    def write(self) -> None:
        self._flush()
        self.frames[self.time] = take_frame(self.simulation)


class MemoryRun(Run):
    """It goes on from call to call. All ranks make the calls; the root alone has the case."""

    recorder: MemoryRecorder

    def __init__(
        self, case: MemoryCase, form: FormName, threads: int | None, ranks: Communicator
    ) -> None:
        control, refinement = on_root(ranks, lambda: (case.control, case.refinement))
        control = replace(control, end_time=NEVER)
        problem, mesh = case.problem if ranks.is_root else None, AdaptiveMesh(refinement)
        if problem:
            problem = with_first_guess(case, form, problem, "0", threads)
        if problem and refinement:
            problem = made_refinable(problem, None, refinement)[0]
        simulation = Simulation(problem, form, 0.0, threads, ranks=ranks)
        mesh.start(simulation)
        clock = Clock(0.0, 0, control.delta_t, origin=0.0)
        super().__init__(simulation, control, clock, StopSignals(), mesh)
        self._settings, self._step_begun, self._case = control, 0, case
        self._begin_recording()

    def _begin_recording(self) -> None:
        simulation = self._simulation

        def begin() -> None:
            self.recorder = MemoryRecorder(self._case, simulation, self._settings, self._clock)

        simulation.on_root(begin)

    def _refine_start(self) -> None:
        """As a case does. It waits for the first step, as until then fields are set on the box."""
        start = partial(initial_state_on, self._case, self._simulation.form, "0")
        if (refined := self._mesh.before_step(self._simulation, 0, start)) is not self._simulation:
            self._simulation, self._health = refined, HealthCheck(refined)
            self._begin_recording()

    @property
    def simulation(self) -> Simulation:
        return self._simulation

    @property
    def clock(self) -> Clock:
        return self._clock

    def go_on(
        self, changes: dict[str, object], steps: int | None, observers: Sequence[Observer]
    ) -> signal.Signals | None:
        """Until the end time of `changes`, or for `steps`. Returns the signal that came."""
        self._control = control = replace(self._settings, **changes)  # type: ignore[arg-type]
        # Only the first step, which may compile for long, can be given up half way.
        is_alone = self._simulation.ranks.size == 1
        self._signals = StopSignals(may_interrupt=is_alone and not self._clock.step)
        if not self._clock.step:
            self._refine_start()
        self._simulation.on_root(lambda: self.recorder.begin(control, observers))
        with self._signals, closing(self):
            if steps is None:
                self.execute()
            else:
                all(self._take_step() for _ in range(steps))
        return self._signals.received

    def _take_step(self) -> bool:
        self._step_begun = self._clock.step + 1
        return super()._take_step()

    @property
    def is_within_step(self) -> bool:
        return self._step_begun > self._clock.step

    def close(self) -> None:
        if self._simulation.ranks.is_root:
            self.recorder.close()

    def accept_changed_fields(self) -> None:
        self._health.accept_changed_fields()

        def renew_frame() -> None:
            if self._clock.time in self.recorder.frames:
                self.recorder.write()

        self._simulation.on_root(renew_frame)
