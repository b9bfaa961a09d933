"""Run what a level needs and has not yet got, and write the report."""

from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from gea_foam.errors import InputError, suggest
from gea_foam.storage.lock import locked
from gea_foam.validation import markup
from gea_foam.validation.benchmarks import BENCHMARKS, askervein, day, measured_hills
from gea_foam.validation.checks import Benchmark
from gea_foam.validation.jobs import execute_all
from gea_foam.validation.reference import read_reference
from gea_foam.validation.report import Report
from gea_foam.validation.runs import Run, RunStore

REPORT = "report.html"
QUICK = (
    "risingBubble",
    "densityCurrent",
    "inertiaGravityWaves",
    "moistBubble",
    "squallLine",
    "askervein",
    "leipzig",
    "moninObukhov",
)
"""The benchmarks whose coarse runs take seconds."""


def select(
    names: Sequence[str],
    askervein_map: Path | None = None,
    level: str = "full",
    data: Path | None = None,
) -> list[Benchmark]:
    """With no names, all that the level has."""
    for name in names:
        if name not in BENCHMARKS:
            raise InputError(f"unknown benchmark '{name}'", fix=suggest(name, BENCHMARKS))
    given = measured_hills.benchmarks(data) if data else []
    if askervein_map := askervein_map or (data and min(data.rglob(askervein.MAP), default=None)):
        given.append(askervein.benchmark(askervein_map))
    chosen = names or (QUICK if level == "quick" else BENCHMARKS)
    if any(each.name in chosen for each in day.benchmarks()):
        given += day.benchmarks(data, looks_for_tables=True)
    known = BENCHMARKS | {each.name: each for each in given}
    return [each for each in known.values() if each.name in chosen]


def validate(
    benchmarks: Sequence[Benchmark],
    level: str,
    output: Path,
    *,
    reference: Path | None = None,
    page: Path | None = None,
    jobs: int = 1,
    threads: int | None = None,
    say: Callable[[str], None] = print,
) -> Report:
    wanted = {check.quantity.reference for each in benchmarks for check in each.checks}
    fields = read_reference(reference, sorted(wanted - {""}))
    output.mkdir(parents=True, exist_ok=True)
    if page:
        markup.split_page(page)  # Refuse a wrong page before the long work.
    runs = [run for each in benchmarks for run in each.runs(level)]
    with locked(output):
        store = RunStore(output / "runs")
        store.discard_stale(runs)
        # The last report would pass for this one's if the work were stopped.
        if not all(map(store.is_finished, runs)):
            (output / REPORT).unlink(missing_ok=True)
        finest = [each.finest for each in benchmarks]
        # With the longest runs first, several jobs end together.
        ordered = sorted(
            runs, key=lambda r: (r not in finest, -(r.refine**2) * r.end_time / (r.dt or 60))
        )
        _finish(store, ordered if jobs > 1 else runs, jobs, threads, say)
        outcomes = {run: store.outcome(run) for run in runs}
        report = Report.of(level, jobs, benchmarks, outcomes, fields)
        results = list(report.results())
        markup.write_html(output / REPORT, "gea_foam validation", [*results, *report.runs()])
        if page:
            markup.write_markdown(page, results)
    return report


def _finish(
    store: RunStore, runs: list[Run], jobs: int, threads: int | None, say: Callable[[str], None]
) -> None:
    pending = [run for run in runs if not store.is_finished(run)]
    kept = len(runs) - len(pending)
    say(f"Runs: {kept} finished earlier, {len(pending)} to make. Ctrl-C keeps the work so far.")
    with closing(execute_all(store, pending, jobs, threads or (1 if jobs > 1 else None))) as ended:
        for count, run in enumerate(ended, kept + 1):
            outcome = store.outcome(run)
            remark = f", diverged after t = {outcome.time:g} s" if outcome.divergence else ""
            say(f"[{count}/{len(runs)}] {run}: {outcome.wall_time:.1f} s{remark}")
