"""A flow in a box, held in memory."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from numpy.typing import ArrayLike

from gea_foam.api.case import FORMS, Case
from gea_foam.api.in_memory import arguments, dictionaries, fields, saving
from gea_foam.api.in_memory.arguments import mistake
from gea_foam.api.in_memory.box import Box
from gea_foam.api.in_memory.case import MemoryCase
from gea_foam.api.in_memory.driver import read_driver
from gea_foam.api.in_memory.frames import Frame, Frames, take_frame
from gea_foam.api.in_memory.plugin_file import PluginFile
from gea_foam.api.in_memory.running import MemoryRun
from gea_foam.api.results import sample_points
from gea_foam.api.step import Callback, Step
from gea_foam.arrays import Floats
from gea_foam.errors import GeaFoamError, InputError, suggest
from gea_foam.parallel.root_work import on_root
from gea_foam.plugins import load_plugins
from gea_foam.post import stored, tables
from gea_foam.post.function_objects.diagnostic import Solution
from gea_foam.run.progress import is_watched, progress_report
from gea_foam.simulation import launch
from gea_foam.simulation.simulation import NEVER

if TYPE_CHECKING:
    import pyvista
    import xarray
    from matplotlib.figure import Figure

    from gea_foam.api.pictures import Film
    from gea_foam.mesh.polymesh import PolyMesh

T = TypeVar("T")
Entries = Mapping[str, Any]
Axis = Sequence[Any] | Floats
File = str | os.PathLike[str]


class Model:
    """Air in a box, to step, change and look at without a case folder.

    A dict holds the keywords of the same part of a case, which docs/keywords.md lists.

    Args:
        x: `(start, end, cells)` in metres, with a grading as a fourth item if you like, or an
            array of the cells' faces.
        z: The same, upwards.
        y: The same. Without it the model is 2D.
        sides: "wall", "periodic" or "open", or a dict of them by "x", "y", "west", "east",
            "south" and "north". By default they are walls, or open under a `driver`.
        terrain: A function of x and y, heights at the columns' corners, an elevation file, or
            the entries of `terrain` in blockMeshDict.
        background: The entries of `background` in setHydrostaticDict, or a sounding's file. By
            default the air is at rest, with θ = 300 K and N = 0.
        initial: Fields by name, as for `set`.
        perturbations: The entries of `perturbations` in setHydrostaticDict.
        transport: `mu` or `nu`, and `Pr`. By default there is no viscosity.
        turbulence: A closure's name, or the entries of turbulenceProperties.
        moisture: A microphysics scheme's name, or the entries of moistureProperties.
        site: The `date`, `longitude` and `latitude` of siteProperties.
        radiation: A model's name, or the entries of radiationProperties.
        land: A cover's name, or the entries of landProperties. It gives the ground's conditions.
        driver: What the open sides and the start follow: weather files, an xarray dataset, a
            `Model` that has run, `Results`, or the entries of driverProperties.
        tracers: Their names.
        sources: The entries of fvOptions.
        conditions: By field, then by side, "ground" or "top": a type's name, or its entries.
        functions: The function objects of controlDict.
        dt: A fixed time step, s. By default the step adjusts itself.
        control: Further entries of controlDict, such as `maxCo`.
        schemes: Entries of fvSchemes.
        solution: Entries of fvSolution.
        refinement: The entries of dynamicMeshDict, for an adaptive mesh.
        files: Entries of any other file, by its path in a case.
        solver: The form of the equations.
        threads: By default, as many as the mesh can use.
        parallel: Share the work among the ranks of `mpiexec`, which all run the same script.
    """

    def __init__(
        self,
        *,
        x: Axis,
        z: Axis,
        y: Axis | None = None,
        sides: str | Mapping[str, str] | None = None,
        terrain: Callable[..., Any] | Floats | File | Entries | None = None,
        background: Entries | File | None = None,
        initial: Entries | None = None,
        perturbations: Entries | None = None,
        transport: Entries | None = None,
        turbulence: str | Entries | None = None,
        moisture: str | Entries | None = None,
        site: Entries | None = None,
        radiation: str | Entries | None = None,
        land: str | Entries | None = None,
        driver: Any = None,
        tracers: Sequence[str] | None = None,
        sources: Entries | None = None,
        conditions: Entries | None = None,
        functions: Entries | None = None,
        dt: float | None = None,
        control: Entries | None = None,
        schemes: Entries | None = None,
        solution: Entries | None = None,
        refinement: Entries | None = None,
        files: Entries | None = None,
        solver: Literal["ce1Foam", "ce2Foam", "ce3Foam"] = "ce3Foam",
        threads: int | None = None,
        parallel: bool = False,
    ) -> None:
        parts = {name: value for name, value in locals().items() if name in dictionaries.PLACES}
        if solver not in FORMS:
            raise mistake("solver", f"unknown solver {solver!r}", suggest(str(solver), FORMS))
        source, gravity = None, 9.81
        if driver is not None:
            parts["driver"], site, source, gravity = read_driver(
                driver, arguments.mapping("site", site)
            )
            parts["site"] = site or None
        if sides is None:
            sides = "wall" if driver is None else "open"
        self._solver, self._box = solver, Box(x, y, z, sides)
        self._threads = None if threads is None else arguments.whole_number("threads", threads)
        self._ranks = launch.ranks_of_script(parallel)
        self._run: MemoryRun | None = None
        self._calls: list[tuple[float, float | None] | None] = []
        """The end and the interval of each `run` so far, and None for any other change."""
        self._is_sound = True
        self._plugins: PluginFile | InputError | None = None
        load_plugins()
        entries = dictionaries.case_files(self._box, dt, files, parts, gravity)
        has_profile = driver is not None or (
            background is not None
            and (
                not isinstance(background, Mapping)
                or bool(background.keys() & {"type", "theta", "N"})
            )
        )
        sided = arguments.mapping("conditions", conditions)
        self._case = MemoryCase(self._box, entries, sided, has_profile)
        self._case.driver_source = source
        self._on_root(lambda: self._case.load(FORMS[solver]))
        if values := arguments.mapping("initial", initial):
            self.set(**values)

    def __repr__(self) -> str:
        axes = [a for name, a in zip("xyz", self._box.axes, strict=True) if name in self._box.shape]
        cells = " × ".join(str(axis.cells) for axis in axes)
        size = " × ".join(f"{(axis.end - axis.start) / 1000:g}" for axis in axes)
        return f"<Model: {cells} cells, {size} km, {self._solver}, t = {self.time:g} s>"

    @property
    def time(self) -> float:
        """The present time, s."""
        return self._run.clock.time if self._run else 0.0

    @property
    def times(self) -> tuple[float, ...]:
        """The times that `run` has kept, the start and the present, s."""
        present = [self.time] if self._is_sound else []
        return self._on_root(lambda: tuple(dict.fromkeys([*self._kept(), *present])))

    @property
    def field_names(self) -> tuple[str, ...]:
        """The cell fields that each time holds."""
        simulation = (self._run or self._started()).simulation
        return self._on_root(lambda: simulation.field_names)

    @property
    def cell_centres(self) -> Floats:
        """Shape (cells, 3), m. x counts fastest, then y, then z."""
        return self._on_root(lambda: self._mesh().cell_centres.copy())

    @property
    def cell_volumes(self) -> Floats:
        """Shape (cells,), m³."""
        return self._on_root(lambda: self._mesh().cell_volumes.copy())

    def run(
        self,
        until: float,
        every: float | None = None,
        progress: bool | None = None,
        *,
        callback: Callable[[Step], object] | None = None,
    ) -> None:
        """Step to the time `until`, and keep the fields then and at each multiple of `every`.

        Ctrl-C finishes the step, so that the model can go on. A progress bar is shown by default
        in a notebook and on a terminal. The `callback` gets a `Step` after each, as in `Case.run`.
        """
        changes: dict[str, Any] = {"end_time": self._checked_end(until)}
        if every is not None:
            interval = arguments.positive_number("every", every)
            changes |= {"write_control": "adjustableRunTime", "write_interval": interval}
        shows = is_watched() if progress is None else progress
        called = Callback(callback) if callback else None
        self._go_on(changes, None, shows, called)
        if called and called.failure:
            raise called.failure
        self._calls[-1] = None if callback and self.time < until else (until, every)

    def step(self, count: int = 1) -> None:
        """Take `count` time steps."""
        self._go_on({"end_time": NEVER}, arguments.whole_number("count", count), False)

    def field(self, name: str, time: float | None = None) -> Floats:
        """A copy of a field's cell values, now or at one of `times`, as `Results.field` gives."""
        if time is None and name not in ("U0", "C", "V"):
            simulation = self._started().simulation
            return self._on_root(lambda: Solution(simulation, self.time).field(name).copy())
        return self._looking(lambda frames: stored.named_field(frames, name, time))

    def set(self, **values: Any) -> None:
        """Change `theta`, `thetaPrime`, `T`, `U`, `u`, `v`, `w`, `p`, `pPrime` or a carried field.

        Each is a number, an array of cell values or a function of x, y and z. The pressure may
        also be "balanced", so that the air starts without sound.
        The time scheme starts anew, with a first-order step.
        """
        if not (self._run and self._run.clock.step):
            self._on_root(lambda: self._case.set_initial_fields(FORMS[self._solver], values))
            self._run = None
            return
        simulation = self._started().simulation

        def change() -> None:
            state = simulation.present_state()
            changed = fields.changed_state(self._box, simulation.problem, state, values)
            simulation.change_state(state, changed)

        self._on_root(change)
        self._run.accept_changed_fields()
        self._calls.append(None)

    def table(self, name: str) -> dict[str, Floats]:
        """The columns that the function object `name` has recorded."""
        run = self._run or self._started()

        def read() -> dict[str, Floats]:
            texts = run.recorder.table_texts
            if name not in texts:
                fix = suggest(name, texts) if texts else "Give the model `functions`."
                raise mistake("name", f"there is no table {name!r}", fix)
            return tables.read_table(name, texts[name])

        return self._on_root(read)

    def sample(
        self,
        name: str,
        points: ArrayLike,
        time: float | None = None,
        *,
        coordinates: str = "mesh",
        heights_above: Literal["sea", "ground"] | None = None,
    ) -> Floats:
        """A scalar at points of shape (n, 3), as `Results.sample` gives."""
        place = (points, time, coordinates, heights_above)
        return self._looking(lambda frames: sample_points(frames, name, *place))

    def to_pyvista(self, time: float | None = None) -> pyvista.UnstructuredGrid:
        """The mesh with the cell fields, now or at one of `times`."""
        return self._looking(lambda frames: frames.grid(time))

    def to_xarray(self, table: str | None = None) -> xarray.Dataset:
        """All fields at all `times`, or one `table`. Needs the extra `netcdf`."""
        from gea_foam.post.export import to_xarray

        return tables.as_dataset(self.table(table)) if table else self._looking(to_xarray)

    def plot(self, name: str = "thetaPrime", time: float | None = None, **options: Any) -> Figure:
        """A figure of a field, now or at one of `times`. The options are `geaFoam plot`'s."""
        from gea_foam.api.pictures import figure_of

        return self._looking(lambda frames: figure_of(frames, name, time, options))

    def film(self, name: str = "thetaPrime", **options: Any) -> Film:
        """The same at all `times`. A notebook plays it, and its `save(path)` writes a GIF."""
        from gea_foam.api.pictures import film_of

        return self._looking(lambda frames: film_of(frames, name, options))

    def save(self, path: File, until: float | None = None, every: float | None = None) -> Case:
        """Write a case into a new or empty directory. It runs as `run(until, every)` would.

        Without these, it repeats the model's run if that was a single call of `run`. Otherwise
        it holds the present time, from which a solver goes on.
        """
        once = self._calls[0] if len(self._calls) == 1 and until is every is None else None
        until, every = once or (self.time if until is None else until, every)
        control: dict[str, Any] = {"application": self._solver, "endTime": self._checked_end(until)}
        if every is not None:
            control["writeControl"] = "adjustableRunTime"
            control["writeInterval"] = arguments.positive_number("every", every)
        control["startFrom"] = "latestTime" if self.time and not once else "firstTime"
        run = self._started() if self.time else None

        def write() -> None:
            saving.write_case(self._case, Path(path), control, self._plugins)
            if run:
                saving.write_present_time(Path(path), run)

        self._on_root(write)
        return Case(path)

    def _started(self) -> MemoryRun:
        """The solver is set up, and compiled, only when it is first needed."""
        if not self._is_sound:
            raise GeaFoamError(
                f"the step after t = {self.time:g} s failed, so there is no present state.\n"
                "  `times` lists what can still be read and drawn. To go on, make a new model."
            )
        if self._run is None:
            with self._case.naming_arguments(), self._ranks.failing_together():
                self._run = MemoryRun(self._case, FORMS[self._solver], self._threads, self._ranks)
        return self._run

    def _go_on(
        self,
        changes: dict[str, Any],
        steps: int | None,
        shows_progress: bool,
        callback: Callback | None = None,
    ) -> None:
        run = self._started()
        observers: list[Any] = [progress_report()] if shows_progress and self._ranks.is_root else []
        observers += filter(None, [callback])
        self._calls.append(None)
        if not run.clock.step:  # A sweep goes on to change the values that a plug-in reads.
            self._plugins = saving.plugins_of(self._case)
        with self._noting_failure(run), self._case.naming_arguments():
            received = run.go_on(changes, steps, observers)
        if received:  # The step is done, so the signal may now do what it would have done.
            signal.raise_signal(received)

    @contextmanager
    def _noting_failure(self, run: MemoryRun) -> Iterator[None]:
        try:
            with self._ranks.failing_together():
                yield
        except BaseException:
            if not run.clock.step:
                self._run, self._calls = None, []
            self._is_sound = not (run.clock.step and run.is_within_step)
            raise

    def _checked_end(self, until: float) -> float:
        if until != self.time and arguments.positive_number("until", until) < self.time:
            raise mistake("until", f"the model is at {self.time:g} s already, past {until:g} s")
        return float(until)

    def _mesh(self) -> PolyMesh:
        return self._run.simulation.problem.mesh if self._run else self._case.mesh()

    def _kept(self) -> dict[float, Frame]:
        return self._run.recorder.frames if self._run else {}

    def _as_driver(self) -> Frames:
        if not self.time:
            raise mistake("driver", "that model has not run", "Call its run(until, every) first.")
        return self._looking(lambda frames: frames)

    def _frames(self) -> Frames:
        assert self._run
        simulation, kept = self._run.simulation, self._kept()
        if self._is_sound and self.time not in kept:
            kept = kept | {self.time: take_frame(simulation)}
        return Frames(simulation, kept, self._case.mesh())

    def _looking(self, look: Callable[[Frames], T]) -> T:
        if self._run is None:
            self._started()
        return self._on_root(lambda: look(self._frames()))

    def _on_root(self, work: Callable[[], T]) -> T:
        with self._case.naming_arguments():
            return on_root(self._ranks, work, self._run.simulation if self._run else None)
