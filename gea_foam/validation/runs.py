"""One run of a tutorial, which is kept when finished and continued when interrupted."""

import functools
import hashlib
import json
import logging
import shlex
import shutil
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.atomic_write import move
from gea_foam.case import tutorials
from gea_foam.case.directory import CaseDirectory
from gea_foam.errors import DivergedError, Kind, kind_of, logger, notice, silenced
from gea_foam.post.files import replacing
from gea_foam.post.function_objects.diagnostic import Solution
from gea_foam.post.function_objects.reader import read_functions
from gea_foam.post.heights import require_columns
from gea_foam.post.stored import scalar_field
from gea_foam.post.tables import read_table
from gea_foam.run.loop import run_case
from gea_foam.run.observer import RunView
from gea_foam.solver.problem import FormName
from gea_foam.storage.results import StoredResults

PACKAGE = Path(__file__).resolve().parents[1]
NUMERICAL_CODE = ("[!v]*/**/*.py", "validation/runs.py")
"""All packages but this one, so that a new one cannot be forgotten; no targets or pictures."""
KEY_LENGTH = 12
FIELDS = ("uPrime", "w", "thetaPrime")
RESUMABLE = {
    "startFrom": "latestTime",
    "writeControl": "clockTime",
    "writeInterval": "60",
    "purgeWrite": "1",
    "runTimeModifiable": "no",
}


@dataclass(frozen=True)
class Job:
    """A call in place of a tutorial's run. It takes a folder to work in and the threads, and then
    its `arguments`, and returns arrays by name."""

    function: Callable[..., dict[str, Floats]]
    arguments: tuple[Any, ...] = ()

    def __str__(self) -> str:
        arguments = ", ".join(map(str, ("folder", "threads", *self.arguments)))
        return f"{self.function.__module__}.{self.function.__name__}({arguments})"


@dataclass(frozen=True)
class Run:
    tutorial: str
    form: FormName
    cells: str
    """Their size in metres, for labels: `refine` and `settings` make the mesh."""
    dt: float
    end_time: float
    variant: str = ""
    refine: float = 1.0
    settings: tuple[str, ...] = ()
    """FILE:ENTRY=VALUE, as a solver's -set takes them."""
    kept: tuple[str, ...] = ()
    """Fields that the outcome holds at each of the `moments`."""
    moments: tuple[int, ...] = ()
    is_steady: bool = False
    inputs: str = ""
    """A digest of the files that it reads from outside the tutorial."""
    job: Job | None = None

    @classmethod
    def of_job(cls, name: str, variant: str, function: Any, *arguments: Any) -> "Run":
        """Steady. Any `arguments` that are paths count by their contents."""
        files = (each for each in arguments if isinstance(each, Path))
        inputs, job = _digest(b"".join(map(Path.read_bytes, files))), Job(function, arguments)
        return cls(name, "ce3", "", 1, 1, variant, is_steady=True, inputs=inputs, job=job)

    def __str__(self) -> str:
        return f"{self.tutorial} ({self.label})"

    @property
    def label(self) -> str:
        step = "steady" if self.is_steady else f"{self.dt:g} s" if self.dt else "adjusted steps"
        parts = (self.form.upper(), self.cells and f"{self.cells} m", step, self.variant)
        return ", ".join(filter(None, parts))

    @property
    def name(self) -> str:
        """For its folder. Runs that differ in any setting have different names."""
        return f"{self.tutorial}-{self.form}-{_digest((self.command + self.inputs).encode())}"

    @property
    def command(self) -> str:
        """Repeats the run in a copy of the tutorial."""
        if self.job:
            return str(self.job)
        words = [f"{self.form}Foam", "-deltaT", f"{self.dt:.12g}"]
        words += ["-endTime", f"{self.end_time:.12g}"]
        words += ["-refine", f"{self.refine:.12g}"] if self.refine != 1 else []
        return shlex.join(words + [word for text in self.settings for word in ("-set", text)])

    def overrides(self) -> dict[str, dict[str, str]]:
        times = {"deltaT": repr(self.dt), "endTime": repr(self.end_time)}
        overrides = {"system/controlDict": RESUMABLE | times}
        for text in self.settings:
            place, _, value = text.partition("=")
            file, _, entry = place.partition(":")
            overrides.setdefault(file, {})[entry] = value
        return overrides


@dataclass(frozen=True)
class Outcome:
    """What is kept of a run."""

    run: Run
    time: float
    """The last time that it reached."""
    wall_time: float
    threads: int | None
    divergence: str
    """The solver's message, if the run diverged."""
    arrays: dict[str, Floats]
    """`x`, `y`, `z` and the final `FIELDS` by [level, column], and each table's `NAME/COLUMN`."""

    def __getitem__(self, name: str) -> Floats:
        return self.arrays[name]

    def at(self, name: str, moment: int) -> Floats:
        """One of the run's `kept` fields."""
        return self.arrays[f"{name}@{moment}"]


class Stopped(Exception):
    """A signal asked for the work to end."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.signal = signal.Signals(number)


class RunStore:
    """A folder for each run, named by its settings and a key to the tutorial and the code."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._code = code_hash()
        self._keys: dict[str, str] = {}

    def folder(self, run: Run) -> Path:
        if run.tutorial not in self._keys:
            source = tutorials.tutorials()["steadyWind" if run.job else run.tutorial]
            inputs = _hash_files(source, ("0/*", "constant/*", "system/*"))
            self._keys[run.tutorial] = _digest(f"{self._code} {inputs}".encode())
        return self.path / f"{run.name}-{self._keys[run.tutorial]}"

    def is_finished(self, run: Run) -> bool:
        return (self.folder(run) / "outcome.npz").is_file()

    def outcome(self, run: Run) -> Outcome:
        with np.load(self.folder(run) / "outcome.npz", allow_pickle=False) as archive:
            arrays = dict(archive)
        return Outcome(run, **json.loads(str(arrays.pop("summary"))), arrays=arrays)

    def discard_stale(self, runs: list[Run]) -> None:
        stale = [
            folder
            for run in runs
            for folder in self.path.glob(f"{run.name}-{'[0-9a-f]' * KEY_LENGTH}")
            if folder != self.folder(run)
        ]
        if stale:
            notice(
                f"the code or a tutorial has changed, so {len(stale)} kept run(s) are made again"
            )
        for folder in stale:
            shutil.rmtree(folder)

    def execute(self, run: Run, threads: int | None = None) -> None:
        """Finish the run, or raise `Stopped` with its last time written."""
        folder = self.folder(run)
        case = folder / "case"
        if run.job:
            folder.mkdir(parents=True, exist_ok=True)
            start = time.monotonic()
            with silenced():
                found = run.job.function(case, threads, *run.job.arguments)
            _keep(folder, found, time=0, wall_time=time.monotonic() - start, threads=threads)
            return
        if not case.is_dir():
            shutil.rmtree(folder, ignore_errors=True)
            tutorials.copy_tutorial(run.tutorial, folder / "copy")
            move(folder / "copy", case)
        watch, divergence = _Stopwatch(folder / "wallTime"), ""
        logger.addFilter(_suits_validation)
        try:
            stopped_by = run_case(
                CaseDirectory(case, run.overrides(), run.refine),
                run.form,
                threads=threads,
                observers=[watch, _Keeper(run, folder)],
                functions=read_functions,
            )
        except DivergedError as error:
            stopped_by, divergence = None, str(error)
        finally:
            logger.removeFilter(_suits_validation)
        watch.flush()
        if stopped_by:
            raise Stopped(stopped_by)
        arrays = _tables(case) | ({} if divergence else _fields(case, folder))
        end = watch.time if divergence else run.end_time
        _keep(folder, arrays, divergence, time=end, wall_time=watch.seconds, threads=threads)


def _keep(folder: Path, arrays: dict[str, Any], divergence: str = "", **summary: Any) -> None:
    with replacing(folder / "outcome.npz") as partial:
        np.savez(partial, summary=json.dumps(summary | {"divergence": divergence}), **arrays)
    for name in "kept", "case":  # The cases of the full level would fill gigabytes.
        shutil.rmtree(folder / name, ignore_errors=True)


def _suits_validation(record: logging.LogRecord) -> bool:
    """A solver's advice on how to continue a stopped case does not apply here."""
    return kind_of(record) is not Kind.HOW_TO_CONTINUE


class _Stopwatch:
    """An observer that adds up a run's wall time over its restarts."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.seconds = float(path.read_text()) if path.is_file() else 0.0
        self._origin = time.monotonic() - self.seconds
        self.time = 0.0

    def start(self, run: RunView, restarted: bool) -> None:
        self.time = run.time

    def after_step(self, run: RunView) -> None:
        self.time = run.time

    def flush(self) -> None:
        self.seconds = time.monotonic() - self._origin
        with replacing(self._path) as partial:
            partial.write_text(repr(self.seconds))

    def close(self) -> None:
        """Nothing is held open."""


class _Keeper:
    """An observer that saves the run's `kept` fields. One that ends early gives its last."""

    def __init__(self, run: Run, folder: Path) -> None:
        self._run, self._folder = run, folder / "kept"

    def start(self, run: RunView, restarted: bool) -> None:
        self._folder.mkdir(exist_ok=True)

    def after_step(self, run: RunView) -> None:
        for moment in self._run.moments:
            if abs(run.time - min(moment, run.end_time)) < run.dt / 2:
                solution = Solution(run.simulation, run.time)
                for name in self._run.kept:
                    np.save(self._folder / f"{name}@{moment}.npy", solution.field(name))

    def flush(self) -> None:
        """Each is saved at once."""

    def close(self) -> None:
        """Nothing is held open."""


def _tables(case: Path) -> dict[str, Floats]:
    return {
        f"{path.stem}/{column}": values
        for path in case.glob("postProcessing/*/*.dat")
        for column, values in read_table(path).items()
    }


def _fields(case: Path, folder: Path) -> dict[str, Floats]:
    results = StoredResults(case)
    cells = require_columns(results.mesh, results.up).cells.T
    x, y, z = results.mesh.cell_centres.T
    fields = {name: scalar_field(results, name) for name in FIELDS}
    fields |= {path.stem: np.load(path) for path in folder.glob("kept/*.npy")}
    return {name: values[cells] for name, values in {"x": x, "y": y, "z": z, **fields}.items()}


@functools.cache
def code_hash() -> str:
    return _hash_files(PACKAGE, NUMERICAL_CODE)


def _hash_files(root: Path, patterns: tuple[str, ...]) -> str:
    files = sorted(path for pattern in patterns for path in root.glob(pattern) if path.is_file())
    return _digest(b"\0".join(path.name.encode() + path.read_bytes() for path in files))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:KEY_LENGTH]
