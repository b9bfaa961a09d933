"""The steady wind over a map, from its case to its files."""

import math
import shlex
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.errors import InputError, import_extra, silenced, suggest, warn
from gea_foam.post.function_objects.reader import read_functions
from gea_foam.post.speed_units import SPEED_UNITS
from gea_foam.run.first_guess import iterated, with_first_guess
from gea_foam.run.loop import run_case
from gea_foam.solver.problem import InitialState
from gea_foam.storage.results import StoredResults
from gea_foam.storage.times import own_times
from gea_foam.wind import flows
from gea_foam.wind.case_files import MOST_ITERATIONS, write_case, write_inflow
from gea_foam.wind.cover import Cover, find_cover
from gea_foam.wind.inflow import Wind, plan_inflow
from gea_foam.wind.request import as_text, is_begun, note_begun
from gea_foam.wind.settings import File, Settings, check_place, check_ranges
from gea_foam.wind.site import Site, plan_site

FORMATS = ("tif", "asc", "atm", "kmz", "csv")
SAME_SPEED, SAME_DIRECTION, MOST_MATCHES = 0.004, 0.5, 6
"""A mast is matched to this share and these degrees, in at most so many runs."""


@dataclass(frozen=True)
class Outputs:
    heights: Sequence[float] = (10.0,)
    formats: Sequence[str] = ()
    """Beside the GeoTIFF and the picture."""
    units: str = "m/s"
    date: datetime | None = None

    def __post_init__(self) -> None:
        check_ranges(map_height=self.heights)
        for given, known in (self.formats, FORMATS), ([self.units], SPEED_UNITS):
            for name in set(given) - set(known):
                raise InputError(f"unknown format or unit {name!r}", fix=suggest(str(name), known))


def find_wind(
    elevations: File,
    directory: Path,
    wind: Wind,
    mast: tuple[float, float] | None,
    settings: Settings,
    outputs: Outputs | None,
    heights: Sequence[float],
    threads: int | None,
    say: Callable[[str], None] | None,
) -> signal.Signals | None:
    """Without `outputs` it only writes the case. Returns the signal that stopped it, if any."""
    check_ranges(**vars(wind), threads=threads)
    tell = say or (lambda _: None)
    if mast is not None:
        check_place("mast_at", mast)
        if not outputs:
            raise InputError("-mastAt needs a run to match the mast, so it cannot go with -noRun")
    if outputs:
        import_extra("rasterio")
    request = as_text({"map": elevations, **vars(wind), "mast_at": mast, **vars(settings)})
    is_new = not is_begun(record := directory / "wind.json", request)
    places, start = {} if mast is None else {"the mast": mast}, None
    if is_new or (places and not own_times(directory)):
        site = plan_site(elevations, settings, [*heights, *[wind.height] * len(places)], places)
        cover = find_cover(site, settings)
        if outputs and "kmz" in outputs.formats and not site.place.crs:
            raise InputError("a KMZ needs a coordinate system", fix="Name the map's with -crs.")
        if is_new:
            write_case(directory, site, cover, plan_inflow(site, cover, settings, wind))
            note_begun(record, request)
            tell(f"Wrote the case {directory}: {site}")
        if places:
            start = _matched(directory, site, cover, settings, wind, threads, tell)
    if not outputs:
        tell(f"Run it with: ce3Foam -case {shlex.quote(str(directory))}")
        return None
    case = CaseDirectory(directory)
    if stopped := run_case(
        case,
        "ce3",
        threads=threads,
        functions=read_functions,
        progress=bool(say),
        first_guess=start,
    ):
        return stopped
    tell("Wrote " + ", ".join(map(str, _write_maps(directory, wind, outputs))))
    return None


def _matched(
    path: Path,
    site: Site,
    cover: Cover,
    settings: Settings,
    measured: Wind,
    threads: int | None,
    tell: Callable[[str], None],
) -> InitialState:
    """Leaves the case with the inflow that gives the mast its wind, and returns that flow."""
    point, upstream = site.points + np.array([0, 0, measured.height]), measured
    solved, last, is_linear = None, None, not settings.has_top
    for _ in range(MOST_MATCHES):
        write_inflow(path, cover, plan_inflow(site, cover, settings, upstream))
        with silenced():  # The run itself will say it.
            case, problem = flows.load(path, solved.mesh if solved else None)
            guess = replace(problem, initial=solved.initial) if solved else None
            guess = guess or with_first_guess(case, "ce3", problem, "0", threads)
            solved = iterated(guess, "ce3", threads, MOST_ITERATIONS)[0]
        speed, direction = (float(each[0]) for each in flows.read_at(solved, point)[:2])
        tell(f"Upstream {_text(upstream)} gives the mast {_text(Wind(speed, 0, direction))}")
        factor, miss = measured.speed / speed, math.remainder(measured.direction - direction, 360)
        if not 0.2 < factor < 5:
            fix = "It is in a wake, where the wind says little of the inflow. Choose another."
            raise InputError(f"the mast has {1 / factor:.2g} times the upstream speed", fix=fix)
        solved = replace(solved, initial=_scaled(solved.initial, factor))
        upstream = replace(upstream, speed=factor * upstream.speed)
        if abs(miss) < SAME_DIRECTION and (is_linear or abs(factor - 1) < SAME_SPEED):
            break
        gain = np.clip((last[1] - miss) / last[0], 0.3, 3) if last and last[0] else 1.0
        last = float(np.clip(miss / gain, -45, 45)), miss
        upstream = replace(upstream, direction=(upstream.direction + last[0]) % 360)
    else:
        warn(f"no inflow was found that matches the mast: the last was {abs(miss):.1f}° out")
    write_inflow(path, cover, plan_inflow(site, cover, settings, upstream))
    assert solved
    return solved.initial


def _scaled(state: InitialState, factor: float) -> InitialState:
    scalars = {"k": factor**2 * state.scalars["k"], "epsilon": factor**3 * state.scalars["epsilon"]}
    return replace(
        state, velocity=factor * state.velocity, p_prime=factor**2 * state.p_prime, scalars=scalars
    )


def _text(wind: Wind) -> str:
    return f"{wind.speed:.2f} m/s from {wind.direction:.1f}°"


def _write_maps(path: Path, wind: Wind, outputs: Outputs) -> list[Path]:
    from pyproj import CRS

    from gea_foam.post.map_files import WIND, Contents, write_map
    from gea_foam.post.map_grid import MapGrid
    from gea_foam.post.plot.style import save_figure
    from gea_foam.wind.pictures import map_figure

    grid, written = MapGrid(StoredResults(path)), [path / "wind.png"]
    contents = Contents(outputs.heights, WIND, outputs.units, outputs.date)
    for ending in dict.fromkeys(["tif", *outputs.formats]):
        written += write_map(grid, path / f"wind.{ending}", contents)
    speed, direction = replace(contents, heights=outputs.heights[:1]).bands(grid)
    field = grid.results.quantity(speed.name)._replace(units=speed.units)
    titles = f"Wind {speed.height:g} m above the ground", f"from {wind.direction:g}°"
    in_degrees = bool(grid.place.crs and CRS(grid.place.crs).is_geographic)
    figure = map_figure(
        grid.pixels, grid.elevation, (field, speed.values), titles, in_degrees, direction.values
    )
    save_figure(figure, written[0])
    return written
