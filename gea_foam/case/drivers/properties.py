"""constant/driverProperties."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.drivers.contents import GRAVITY
from gea_foam.case.drivers.files import WeatherFiles, lid_error, open_complete
from gea_foam.case.drivers.parent import ParentRun
from gea_foam.case.physics.constants import Constants, read_constants
from gea_foam.case.physics.site import DRIVER_PROPERTIES, SITE_PROPERTIES, read_site
from gea_foam.case.physics.tracers import read_tracers
from gea_foam.errors import InputError, notice, silenced, warn
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.includes import with_case_folders
from gea_foam.foamfile.schema import describe, keyword, read_settings
from gea_foam.mesh.axes import east_and_north, local_axes
from gea_foam.mesh.located import located
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.physics.atmosphere.background import Background
from gea_foam.physics.driver import DRIVERS, Driver, Driving, Eddies, Places, Relaxation
from gea_foam.physics.site import Site, date_text
from gea_foam.storage import background_file
from gea_foam.storage.results import StoredResults

LATTICE, LEVELS = 5, 240
"""The columns along each side, and the levels, of the air whose mean is the background."""


@dataclass(frozen=True)
class DriverSettings:
    """constant/driverProperties. It has one of `files`, `case` and `type`."""

    files: tuple[str, ...] | str | None = keyword(
        doc="NetCDF, GRIB or wrfout, by their paths from the case.", default=None
    )
    case: str | None = keyword(doc="A finished run, by its path from the case.", default=None)
    kind: str | None = keyword("type", "A plug-in, whose keywords stand beside these.", None)
    start: str | None = keyword(doc="The case's date, in place of siteProperties'.", default=None)
    offset: float | None = keyword(
        doc="The parent's time that is our 0. Default: by their dates, or 0.",
        default=None,
        unit="s",
    )
    relaxation: Relaxation = field(default_factory=Relaxation)
    eddies: Eddies | None = keyword(doc="For an LES.", default=None)


def read_driving(case: CaseDirectory) -> Driving | None:
    """The files are looked through once for a case."""
    if (dictionary := case.optional_dictionary(DRIVER_PROPERTIES)) is None:
        return None
    plugin = (
        DRIVERS.select(str(dictionary["type"]), dictionary.where("type"))
        if "type" in dictionary
        else None
    )
    given = read_settings(
        DriverSettings,
        dictionary,
        leave=[row.keyword for row in describe(plugin)] if plugin else (),
    )
    if sum(each is not None for each in (given.files, given.case, plugin, case.driver_source)) != 1:
        fix = 'As in: files ("constant/era5.nc"); or: case "../coarse";'
        raise InputError("give one of files, case and type", dictionary.location, fix)
    own = read_settings(plugin, dictionary, leave=tuple(dictionary)) if plugin else None
    mesh = case.mesh()
    if case.driving is None or case.driving[0] is not mesh:
        with silenced():
            constants, site = read_constants(case), read_site(case)
        sea_level = mesh.georeference.sea_level if mesh.georeference else 0.0
        axes = np.vstack([east_and_north(mesh, constants.up), constants.up])
        with located(dictionary.location):
            driver = own or _open(case, dictionary, given, constants, site)
            if isinstance(driver, ParentRun) and not (driver.site.place and site.place):
                site, axes = Site(site.date), local_axes(constants.up, mesh.empty_axes)
            driving = Driving(driver, site, axes, sea_level, given.relaxation, given.eddies)
            _check_reach(driving, mesh)
        case.driving = mesh, driving
    found: Driving = case.driving[1]
    return found


def _open(
    case: CaseDirectory,
    dictionary: Dictionary,
    given: DriverSettings,
    constants: Constants,
    site: Site,
) -> Driver:
    source = case.driver_source
    if given.case is not None or isinstance(source, StoredResults):
        results = source or StoredResults(_path(case, given.case or ""))
        return open_parent(
            results, site.date, given.offset, (*constants.scalars, *read_tracers(case))
        )
    if given.offset is not None:
        raise dictionary.error("offset", "offset is for a parent case", "Give files a `start`.")
    names = (given.files,) if isinstance(given.files, str) else given.files or ()
    contents = open_complete(
        [source] if source is not None else [_path(case, name) for name in names]
    )
    if not site.centre:
        fix = f"Give the terrain a map with a crs, or {SITE_PROPERTIES} a longitude and latitude."
        raise InputError("the mesh has no place on the Earth", fix=fix)
    if not site.date:
        first = f"{contents.times[0]:%Y-%m-%dT%H:%M}"
        raise InputError("the run has no date", fix=f'Add: start "{first}";')
    if abs(constants.g - GRAVITY) > 1e-4:
        text = f"the files take g = {GRAVITY}, so {constants.g:g} in constant/g costs some pascals"
        notice(text, dictionary.location)
    driver = WeatherFiles(contents, site.date, constants.gas)
    if constants.moisture and not contents.has_humidity:
        warn(
            "the files have no humidity, so the vapour is a guess from their thickness",
            dictionary.location,
        )
    return driver


def _path(case: CaseDirectory, name: str) -> Path:
    return (case.path / Path(with_case_folders(name, Path())).expanduser()).absolute()


def open_parent(
    results: StoredResults, date: datetime | None, offset: float | None, scalars: tuple[str, ...]
) -> ParentRun:
    air = parent_air(results)
    if date and (theirs := air[1].date):
        by_dates = (date - theirs).total_seconds()
        if offset is not None and abs(offset - by_dates) > 1:
            raise InputError(
                f"the parent starts at {date_text(theirs)}, so the offset is {by_dates:g} s"
            )
        offset = by_dates
    return ParentRun(results, air, offset or 0.0, scalars)


def parent_air(results: StoredResults) -> tuple[Background, Site, bool]:
    """Its background, its site, and whether real weather drove it."""
    if problem := results.problem:
        driving = next((each for each in problem.sources if isinstance(each, Driving)), None)
        return problem.background, problem.site, bool(driving and driving.driver.is_real)
    case = CaseDirectory(results.path)
    case.use_mesh(results.base_mesh)
    with silenced():
        return _stored_background(results, read_constants(case)), read_site(case), _is_real(case)


def _is_real(case: CaseDirectory) -> bool:
    """Without opening its files, which may be gone."""
    dictionary = case.optional_dictionary(DRIVER_PROPERTIES)
    if dictionary is None or "case" not in dictionary:
        return dictionary is not None
    return _is_real(CaseDirectory(_path(case, str(dictionary["case"]))))


def _stored_background(results: StoredResults, constants: Constants) -> Background:
    arrays: Any = background_file.read_arrays(*results.record_of(None))
    if not arrays:
        raise InputError("the parent's results hold no background", fix="Run it again.")
    theta, wind = background_file.profiles(arrays)
    c, ground = constants, (float(arrays["hRef"]), float(arrays["pRef"]))
    return Background(
        c.gas, c.g, c.up, *ground, theta, wind, water=background_file.water_profile(arrays)
    )


def lattice(driving: Driving, around: Floats) -> Places:
    """Even columns over the box `around` these points, from its floor to its lid."""
    low, high, is_up = around.min(axis=0), around.max(axis=0), driving.axes[2] != 0
    lines = (
        np.linspace(first, last, LEVELS if upward else LATTICE)
        for first, last, upward in zip(low, high, is_up, strict=True)
    )
    points: Floats = np.moveaxis(
        np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1), is_up.argmax(), 2
    )
    return driving.places(points.reshape(-1, LEVELS, 3)[:, :: int(driving.axes[2].sum())], None)


def _check_reach(driving: Driving, mesh: PolyMesh) -> None:
    if np.abs(driving.axes[2]).max() != 1:
        raise InputError("a driver needs gravity along an axis of the mesh")
    places, time = lattice(driving, mesh.points), next(iter(driving.weights(0.0)))
    if isinstance(driving.driver, WeatherFiles):
        highest = driving.driver.soundings(places, time).height[:, -1].min()
        if places.altitude.max() > highest:
            raise lid_error(places.altitude.max(), highest)
    else:
        driving.driver.air(places, time)
