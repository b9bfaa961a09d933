"""A case folder as a `Problem`."""

from collections.abc import Iterator
from contextlib import contextmanager

from gea_foam.case.closures.differential_filter import check_filter
from gea_foam.case.closures.turbulence import check_carried_fields, read_turbulence
from gea_foam.case.continued.stored_background import take_up_background
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.drivers.properties import read_driving
from gea_foam.case.fields.boundaries import check_eddy_viscosity, read_boundaries
from gea_foam.case.fields.driven_boundaries import check_driven, under_driver
from gea_foam.case.fields.inflows import complete_inflows
from gea_foam.case.fields.land_boundaries import complete_land
from gea_foam.case.fields.rans_boundaries import complete_boundaries
from gea_foam.case.fields.time_folder import TimeFolder, first_time_name
from gea_foam.case.fields.unread_conditions import report_unread_conditions
from gea_foam.case.initial.air import check_air, check_moist_air
from gea_foam.case.initial.hydrostatic_dict import DICTIONARY, InitialConditions, read_recipe
from gea_foam.case.initial.mapped import reconcile_departures
from gea_foam.case.initial.mismatch import check_level_seams, report_mismatch
from gea_foam.case.initial.ranges import check_given_values
from gea_foam.case.initial.set_hydrostatic import report_unused_values
from gea_foam.case.initial.state import Reference, read_reference, read_state
from gea_foam.case.physics.constants import Constants, read_constants
from gea_foam.case.physics.moving_frame import check_moving_frame
from gea_foam.case.physics.other_physics import refuse_mesh_in_time, refuse_other_physics
from gea_foam.case.physics.site import DRIVER_PROPERTIES, read_site
from gea_foam.case.physics.sources import FV_OPTIONS, read_sources, report_idle_layers
from gea_foam.case.physics.tracers import carried_scalars, read_tracers
from gea_foam.case.physics.weather import read_weather
from gea_foam.case.system.functions import budgeted_fields
from gea_foam.case.system.numerics import read_numerics
from gea_foam.case.unread import report_unread
from gea_foam.errors import Errors, InputError, Location, all_or_errors
from gea_foam.physics.closure import TurbulenceModel
from gea_foam.physics.k_epsilon import KEpsilon
from gea_foam.physics.land import Land
from gea_foam.solver.problem import FormName, InitialState, Problem
from gea_foam.storage import times


def load_problem(case: CaseDirectory, form: FormName, start_name: str = "0") -> Problem:
    """The state is the time directory `start_name`'s, and so is a continued run's background."""
    # A step is tried unless it needs one that failed, so that all errors are reported together.
    errors = Errors()
    tracers = errors.attempt(read_tracers, case)
    turbulence = errors.attempt(read_turbulence, case)
    subgrid = turbulence.scalars if turbulence else ()
    constants = errors.attempt(read_constants, case)
    water = constants.scalars if constants else ()
    scalars = errors.attempt(carried_scalars, case, (*subgrid, *water), tracers or ()) or ()
    knows_scalars = not errors
    errors.attempt(refuse_other_physics, case)
    sources = None if tracers is None else errors.attempt(read_sources, case, (*tracers, *water))
    site = errors.attempt(read_site, case) if constants else None
    driving = errors.attempt(read_driving, case) if site else None
    has_site = site is not None and bool(driving) == case.has(DRIVER_PROPERTIES)
    weather = errors.attempt(read_weather, case, site, driving) if site and has_site else None
    if driving and sources is not None:
        sources = errors.attempt(under_driver, sources, driving, Location(case.path / FV_OPTIONS))
    numerics = errors.attempt(read_numerics, case, form, scalars)
    recipe, record = None, times.own_record(case.path / start_name)
    if constants and knows_scalars and not record:
        recipe = errors.attempt(read_recipe, case, constants, scalars)
    has_recipe = case.has(DICTIONARY) and not record

    def open_start() -> TimeFolder:
        refuse_mesh_in_time(case, start_name)
        return TimeFolder(case, start_name, has_recipe)

    start = errors.attempt(open_start)
    boundaries = errors.attempt(read_boundaries, start, form, scalars) if start else None
    if start and turbulence and not isinstance(turbulence, KEpsilon):
        errors.attempt(check_eddy_viscosity, start)
    if start and boundaries and constants and knows_scalars:
        errors.attempt(complete_boundaries, start, boundaries, turbulence, constants.gas)
        if has_site:
            errors.attempt(check_driven, start, boundaries, driving, constants.up)
        if weather is not None:
            land = next((each for each in weather if isinstance(each, Land)), None)
            errors.attempt(complete_land, start, boundaries, land, constants.up)
        if sources is not None:
            sources = errors.attempt(
                complete_inflows, start, boundaries, turbulence, constants, sources
            )
    if start and constants and set(water) <= set(scalars) and has_recipe == (recipe is not None):
        with errors.collecting():
            if record:
                reference = take_up_background(case, record, form, constants, scalars)
            else:
                reference = _first_reference(start, form, constants, recipe)
            initial = _read_initial(start, form, reference, recipe, scalars, constants, turbulence)
    errors.raise_any()
    assert start and constants and numerics and boundaries and site

    problem = Problem(
        mesh=case.mesh(),
        gas=constants.gas,
        background=reference.background,
        background_wind=reference.wind,
        initial=initial,
        boundaries=boundaries,
        numerics=numerics,
        sources=(
            *(sources or ()),
            *filter(None, [driving]),
            *(weather or ()),
            *budgeted_fields(case, form, numerics, scalars),
        ),
        turbulence=turbulence,
        tracers=tracers or (),
        moisture=constants.moisture,
        site=site,
    )
    check_filter(case, problem)
    check_moving_frame(case, problem, form)
    all_or_errors(lambda: check_given_values(start, problem), case.refuse_unread_overrides)
    check_level_seams(problem, Location(case.path / "constant/g"))
    if not start.is_result:
        report_unread_conditions(start, boundaries)
        report_mismatch(problem, Location(start.path))
    report_idle_layers(problem.sources, problem.mesh.cell_centres)
    report_unread(case, start_name, start.is_result)
    return problem


def load_initial_state(
    case: CaseDirectory,
    form: FormName,
    start_name: str,
    scalars: tuple[str, ...],
    turbulence: TurbulenceModel | None,
) -> tuple[Reference, InitialState]:
    """The state of a fresh start, on a part of a mesh on whose outline the problem was loaded."""
    constants = read_constants(case)
    recipe = read_recipe(case, constants, scalars)
    start = TimeFolder(case, start_name, case.has(DICTIONARY))
    reference = _first_reference(start, form, constants, recipe)
    return reference, _read_initial(start, form, reference, recipe, scalars, constants, turbulence)


def _first_reference(
    start: TimeFolder, form: FormName, constants: Constants, recipe: InitialConditions | None
) -> Reference:
    name = first_time_name(start.case, start.name)
    first = start if name == start.name else TimeFolder(start.case, name, start.has_recipe)
    return read_reference(first, form, constants, recipe)


def _read_initial(
    start: TimeFolder,
    form: FormName,
    reference: Reference,
    recipe: InitialConditions | None,
    scalars: tuple[str, ...],
    constants: Constants,
    turbulence: TurbulenceModel | None,
) -> InitialState:
    initial = read_state(start, form, reference, recipe, scalars, constants)
    if constants.moisture:
        check_moist_air(start, constants.moisture, reference, initial, recipe)
    if not start.is_result:
        if turbulence:
            check_carried_fields(start, turbulence, initial)
        initial = reconcile_departures(start, reference, initial)
        check_air(start, form, reference, initial, recipe)
        report_unused_values(start, reference, initial, recipe)
    return initial


@contextmanager
def with_other_errors(case: CaseDirectory, form: FormName) -> Iterator[None]:
    """If the block finds an error, those in the rest of the case are reported with it."""
    try:
        yield
    except InputError as error:
        if not (case.path / "system").is_dir():
            raise
        errors = Errors()
        errors.add(error)
        case.deferred_writes = []  # They are never done.
        errors.attempt(load_problem, case, form, first_time_name(case))
        errors.raise_any()
