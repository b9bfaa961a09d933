"""Runs a list of processes through the stages of a step. It is all that the step knows of them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.field_table import FIELDS, Sample
from gea_foam.physics.flow import field_of
from gea_foam.physics.process import SOURCES, Process, SourceTerm, Variable, overrides
from gea_foam.solver.forms.base import Form
from gea_foam.solver.processes.adjustment import HeatAdjustment
from gea_foam.solver.processes.air_terms import AirTerms
from gea_foam.solver.processes.flow_view import FlowView
from gea_foam.solver.processes.source_adapter import SourceAdapter, as_processes
from gea_foam.solver.processes.terms import TermList, net_rate
from gea_foam.solver.state import StepState
from gea_foam.solver.time_levels import Level

SAME_TIME = 1e-6
"""The share of a step by which a time may miss the schedule through rounding."""


class Processes:
    def __init__(
        self,
        step: StepState,
        form: Form,
        sources: Sequence[SourceTerm],
        built_in: Sequence[Process],
    ) -> None:
        """The case's source terms come first, and then the solver's own `built_in` processes."""
        self._step, self.air = step, AirTerms(step, form)
        self._built_in = built_in
        self._all = [*as_processes(sources), *built_in]
        self._names: dict[type, str] = {kind: name for name, kind in SOURCES.items()}
        self._last_updates: dict[int, Floats] = {}
        counts: Counter[str] = Counter()
        for process in self._all:
            for variable in process.state:
                self._declare(variable)
            if process.update_interval():
                counts[name := self._name(process)] += 1
                clock = Variable(f"updated.{name}.{counts[name]}", "s", on="domain", initial=-1e30)
                self._last_updates[id(process)] = step.state.declare(clock)
        adjusts = any(overrides(process, "adjust") for process in self._all)
        self._heat = HeatAdjustment(step) if adjusts and not step.setting.numerics.steady else None
        self.has_heated = False
        """Whether any has had a term of θ."""

    def prepare(self, time: float) -> None:
        """Give the first state, and try each process, so that a fault shows before the run."""
        flow = self.view(self._step.old, time, 1.0)
        for process in self._each("prepare", flow):
            process.prepare(flow)
        self.trial(flow)

    def trial(self, flow: FlowView) -> TermList:
        """All the terms that the source terms would add to this flow. It changes nothing."""
        terms = self._new_terms()
        for method in "tendencies", "adjust":
            for process in self._each(method, flow, terms):
                if all(process is not other for other in self._built_in):
                    getattr(process, method)(flow, terms)
        return terms

    def begin_pass(self, start: float, time: float, is_first: bool) -> None:
        """The guess for `time` is ready, and the boundaries are yet to be updated."""
        step = self._step
        flow = self._flow = self.view(step.new, time, step.weights.dt, start)
        for process in self._each("update", flow) if is_first else ():
            if (span := self._span_to_update(process, flow)) is not None:
                process.update(span)

    def add_tendencies(self, is_first: bool) -> None:
        """Scalars take those of the first pass, which has their values at the start of the step."""
        flow, terms = self._flow, self._new_terms()
        del self._flow  # Its arrays are large.
        for method in ("tendencies", "adjust") if flow.is_steady else ("tendencies",):
            for process in self._each(method, flow, terms):
                getattr(process, method)(flow, terms)
        self.air.add(flow, terms)
        self._step.ledger.enter_processes(terms, flow)
        self._step.ledger.enter("work")
        self.has_heated |= "theta" in terms.fields
        for field in terms.fields if is_first else ():
            if scalar := self._step.scalar_states.get(field):
                gain, loss = terms.total(field)
                scalar.add_tendency(*(self._times_mass(part, flow) for part in (gain, loss)))
        if self._heat:
            self._heat.anticipate()
            self._step.ledger.enter("adjustment")

    def adjust(self, start: float, time: float) -> None:
        """The air has moved, and the scalars are about to."""
        if not self._heat:
            return
        step = self._step
        self._heat.give_back()
        flow, terms = self.view(step.new, time, step.weights.dt, start), self._new_terms("U")
        for process in self._each("adjust", flow, terms):
            process.adjust(flow, terms)
        rates = {field: _over_step(*terms.total(field), flow, field) for field in terms.fields}
        self.has_heated |= "theta" in rates
        heating = rates.pop("theta", None)
        for field, rate in rates.items():
            step.scalar_states[field].add_adjustment(self._times_mass(rate, flow))
        shape = step.grid.own(step.grid.volumes).shape
        self._heat.add(0.0 if heating is None else heating.reshape(shape))
        step.ledger.enter_processes(terms, flow, is_adjustment=True)
        step.ledger.enter("adjustment")

    def after_step(self, start: float) -> None:
        step = self._step
        flow = self.view(step.old, step.time, step.weights.dt, start)
        for process in self._each("after_step", flow):
            process.after_step(flow)

    def fastest_rate(self, time: float) -> float:
        """On this rank, in the last complete level."""
        flow = self.view(self._step.old, time, 1.0)
        rates = (float(each.fastest_rate(flow)) for each in self._each("fastest_rate", flow))
        return max(rates, default=0.0)

    def view(self, level: Level, time: float, dt: float, start: float | None = None) -> FlowView:
        flow = FlowView(self._step, level, time, dt, start)
        flow.is_shared = True
        return flow

    def _each(
        self, method: str, flow: FlowView, terms: TermList | None = None
    ) -> Iterator[Process]:
        """Those that define the method. Meanwhile messages name the one whose turn it is."""
        for process in self._all:
            if overrides(process, method):
                flow.reader = self._name(process)
                if terms is not None:
                    terms.author = _as_given(process)
                yield process

    def _name(self, process: Process) -> str:
        kind = type(_as_given(process))
        return self._names.get(kind, kind.__name__)

    def _new_terms(self, *left_out: str) -> TermList:
        grid, fields = self._step.grid, ("U", "theta", *self._step.scalar_states)
        n_cells = grid.layout.own_columns * grid.layout.levels
        return TermList([name for name in fields if name not in left_out], n_cells)

    def _times_mass(self, rate: Floats | None, flow: FlowView) -> Floats | None:
        levels = self._step.grid.layout.levels
        return None if rate is None else (rate * flow.rho * flow.volumes).reshape(-1, levels)

    def _span_to_update(self, process: Process, flow: FlowView) -> FlowView | None:
        """On a schedule, the flow stands for the time up to the next multiple of the interval."""
        if not (interval := process.update_interval()):
            return flow
        last, slack = self._last_updates[id(process)], SAME_TIME * flow.dt
        if (count := math.floor((flow.start + slack) / interval)) <= last // interval:
            return None
        last[...] = flow.start + slack
        span = max((count + 1) * interval, flow.end) - flow.start
        return self.view(self._step.new, flow.start + span / 2, span, flow.start)

    def _declare(self, variable: Variable) -> None:
        """A name with a dot is the process's own affair, and no field."""
        step = self._step
        step.state.declare(variable)
        for name in variable.layer_names if "." not in variable.name else ():
            if name in FIELDS or name in step.model_fields:
                raise InputError(f"a process keeps '{name}', but that is the name of another field")
            step.add_field(variable.field(name), partial(_sampled, step, name))


def _as_given(process: Process) -> object:
    return process.source if isinstance(process, SourceAdapter) else process


def _sampled(step: StepState, name: str, at: Sample) -> Floats:
    return at.of_cells(step.state.in_cells(name))


def _over_step(gain: Floats | None, loss: Floats | None, flow: FlowView, field: str) -> Floats:
    """The mean rate of the exact solution over the step."""
    rate = net_rate(gain, loss, field_of(flow, field))
    if loss is None:
        return rate
    decay = np.maximum(loss * flow.dt, 1e-300)
    return rate * -np.expm1(-decay) / decay
