"""Writes the case for an elevation map and weather files."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from gea_foam.api.in_memory.box import Axis
from gea_foam.api.model import Model
from gea_foam.case.drivers.files import WeatherFiles, lid_error, open_complete
from gea_foam.case.drivers.properties import lattice
from gea_foam.errors import InputError, notice, silenced, warn
from gea_foam.mesh.georeference import WGS84
from gea_foam.physics.driver import Driving, Relaxation
from gea_foam.physics.gas import Gas
from gea_foam.physics.land_cover import LEGEND_COVERS
from gea_foam.physics.site import Site, date_text, parse_date
from gea_foam.weather.domain import ZONE, even_cells, graded_levels, write_ground_map
from gea_foam.weather.options import Options, mixing, radiation_model
from gea_foam.wind import site as maps
from gea_foam.wind.case_files import keyword_texts
from gea_foam.wind.cover import SCRUB, find_cover
from gea_foam.wind.settings import Settings

COLUMNS, HOURS, HUMIDITY = 48**2, 6.0, 0.6
"""By default."""
USUAL_LID, OVER_SUMMIT, LEAST_ROOM = 14_000.0, 8000.0, 1500.0
"""m above the sea, and above the highest ground."""
_AIR = Gas(287.0, 1004.5)


def write_weather_case(
    elevations: str, files: Sequence[Path], path: Path, settings: Settings, options: Options
) -> None:
    contents = open_complete(files)
    start = parse_date(options.start) if options.start else contents.times[0]
    driver = WeatherFiles(contents, start, _AIR)
    ground = _plan_ground(elevations, settings)
    axes = [even_cells(low, high, ground.cell) for low, high in ground.bounds.T]
    place = replace(ground.place, sea_level=-ground.terrain.datum)
    site = Site(start, tuple(place.to_map(np.zeros((1, 3)), WGS84)[0]), place)
    driving = Driving(driver, site, np.eye(3), place.sea_level, Relaxation(), None)
    until = 3600 * (options.hours or _default_hours(driving))
    driving.check_until(until)
    box = replace(ground.whole, lower=np.r_[ground.bounds[0], 0], upper=np.r_[ground.bounds[1], 0])
    with silenced():
        heights = ground.terrain.ground(box, Path()).elevation
    summit = heights(box.grid([65, 65]).reshape(-1, 3)).max()
    time = next(iter(driving.weights(0.0)))
    first = driver.soundings(lattice(driving, np.array([box.lower, box.upper])), time)
    lid = _choose_lid(first.height[:, -1].min(), summit, options.lid)
    levels = graded_levels(0.0, lid + place.sea_level, ground.cell)
    with TemporaryDirectory() as folder:
        terrain = replace(ground.terrain, margin=0.0, max_slope=70.0)
        terrain = replace(terrain, smoothing=max(terrain.smoothing or 0.0, round(ground.cell / 2)))
        if first.ground is not None:
            edge = write_ground_map(
                Path(folder, "driverGround.tif"),
                place,
                axes,
                lambda at: np.array(
                    driver.soundings(driving.places(at[:, None], None), time).ground
                ),
            )
            terrain = replace(terrain, taper=round(ZONE * ground.cell), edge_map=str(edge))
        physics = _physics(ground, settings, options, contents.has_humidity)
        if (
            "land" in physics
            and terrain.sea_level is not None
            and physics["land"]["cover"] == "grass"
        ):
            codes = {cover: code for code, cover in LEGEND_COVERS["WorldCover"].items()}
            coast = write_ground_map(
                Path(folder, "coast.tif"),
                place,
                axes,
                lambda at: np.where(
                    heights(at) <= (terrain.sea_level or 0.0) + 0.5, codes["water"], codes["grass"]
                ),
            )
            physics["land"]["cover"] = {"file": coast, "legend": "WorldCover"}
        driven = {"files": list(files), "start": f"{start:%Y-%m-%dT%H:%M:%S}"} | physics.pop(
            "driver", {}
        )
        with silenced():  # The run will say it.
            model = Model(
                x=axes[0],
                y=axes[1],
                z=levels,
                terrain={"type": "file"} | keyword_texts(terrain),
                driver=driven,
                sources={
                    "rotation": {"type": "coriolis"},
                    "top": _damping(levels, summit + place.sea_level),
                },
                control={"maxCo": 0.9},
                solution={"PIMPLE": {"precision": "single"}},
                **physics,
            )
            model.save(
                path, until, options.every or min(900.0 if until <= 12 * 3600 else 1800.0, until)
            )


def _plan_ground(elevations: str, settings: Settings) -> maps.Site:
    if not settings.cell:
        with silenced():
            area = np.ptp(maps.plan_site(elevations, settings, [10.0], {}).bounds, axis=0).prod()
        settings = replace(settings, cell=min(float(f"{math.sqrt(area / COLUMNS):.2g}"), 1e4))
    ground = maps.plan_site(elevations, settings, [10.0], {})
    if not ground.place.crs:
        cause = "the map has no coordinate system, so it cannot be found in the weather files"
        raise InputError(cause, fix="Name it with -crs, as in -crs EPSG:32632.")
    return ground


def _default_hours(driving: Driving) -> float:
    times = np.array(driving.driver.times())
    driving.check_until(0.0)
    if len(later := times[times > 0]) == 0:
        cause = f"the weather files end at {date_text(driving.site.date_at(times[-1]))}"
        raise InputError(cause, fix="A run needs at least two times. Ask for the later ones too.")
    hours = min(HOURS, later[-1] / 3600)
    end = date_text(driving.site.date_at(3600 * hours))
    notice(f"the run lasts until {end}; -hours changes that")
    return hours


def _choose_lid(reach: float, summit: float, chosen: float | None) -> float:
    """`reach` is the altitude of the files' highest level."""
    highest = 100 * math.floor(reach / 100 - 0.5)
    lid = chosen or min(wanted := max(USUAL_LID, round(summit + OVER_SUMMIT, -2)), highest)
    if chosen and chosen > highest + 100:
        raise lid_error(chosen, highest)
    if lid < summit + LEAST_ROOM:
        cause = f"a lid at {lid:.0f} m leaves no room over the ground, which reaches {summit:.0f} m"
        raise InputError(cause, fix="Raise -lid." if chosen else "Ask for higher levels.")
    if not chosen and lid < wanted:
        say = warn if lid < summit + OVER_SUMMIT / 2 else notice
        say(f"the files' levels end near {highest:.0f} m, so deep clouds have no room")
    return float(lid)


def _damping(levels: Axis, summit: float) -> dict[str, Any]:
    start = round(levels.end - (levels.end - summit) / 3)
    return {
        "type": "verticalDamping",
        "direction": (0, 0, 1),
        "start": start,
        "end": levels.end,
        "rate": 0.2,
    }


def _physics(
    ground: maps.Site, settings: Settings, options: Options, is_moist: bool
) -> dict[str, Any]:
    """Arguments of `Model`."""
    if options.physics == "none":
        if settings.z0 is not None:
            raise InputError("-z0 does not apply with -physics none, whose ground has no friction")
        return {}
    closure, seeding = mixing(ground.cell)
    chosen: dict[str, Any] = {"turbulence": closure, "driver": seeding}
    rough = find_cover(ground, settings).roughness
    if options.physics == "simple":
        z0 = keyword_texts(rough) if rough else settings.z0 or SCRUB
        return chosen | {"conditions": {"U": {"ground": {"type": "moninObukhov", "z0": z0}}}}
    land: dict[str, Any] = {"cover": "grass"}
    if rough and isinstance(rough.classes, str):
        land["cover"] = keyword_texts(replace(rough, classes=None)) | {"legend": rough.classes}
    elif rough and rough.classes:
        fix = "Name a legend instead, or choose -physics simple."
        raise InputError("the land needs each class's cover, which a table of z0 lacks", fix=fix)
    else:
        notice("all land is grass; -z0 takes a map of land cover")
        land |= (
            {"z0": keyword_texts(rough) if rough else settings.z0} if rough or settings.z0 else {}
        )
    chosen |= {"land": land, "radiation": {"radiationModel": radiation_model(options.radiation)}}
    if is_moist:
        return chosen | {"moisture": "wsm6"}
    warn(
        "the weather files have no humidity, so the run is dry, with no clouds or precipitation. "
        f"Radiation and the land take the relative humidity as {HUMIDITY:.0%}"
    )
    chosen["radiation"]["relativeHumidity"] = HUMIDITY
    return chosen
