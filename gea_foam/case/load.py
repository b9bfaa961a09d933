"""A case folder as a `Problem`."""

from gea_foam.case.atmosphere import read_recipe
from gea_foam.case.boundaries import check_eddy_viscosity, read_boundaries
from gea_foam.case.constants import read_constants
from gea_foam.case.directory import Case
from gea_foam.case.hydrostatic import report_unused_values
from gea_foam.case.initial import read_reference, read_state
from gea_foam.case.models import read_sources, read_tracers, read_turbulence, refuse_other_physics
from gea_foam.case.numerics import read_numerics
from gea_foam.case.time_folder import TimeFolder, first_time_name
from gea_foam.solver.problem import FormName, Problem


def load_problem(case: Case, form: FormName, start_name: str = "0") -> Problem:
    """The state is the time directory `start_name`'s; the background is the first one's."""
    # What needs no mesh comes first, so that a slip in it is reported at once.
    refuse_other_physics(case)
    turbulence, tracers = read_turbulence(case), read_tracers(case)
    scalars = (*(turbulence.scalars if turbulence else ()), *tracers)
    sources = read_sources(case, tracers)
    numerics = read_numerics(case, form, scalars)

    constants = read_constants(case)
    recipe = read_recipe(case, constants, scalars)
    start = TimeFolder(case, start_name, has_recipe=recipe is not None)
    boundaries = read_boundaries(start, form, scalars)
    if turbulence:
        check_eddy_viscosity(start)
    first_name = first_time_name(case, start_name)
    first = start if first_name == start_name else TimeFolder(case, first_name, recipe is not None)
    reference = read_reference(first, form, constants, recipe)
    if start.is_result:
        recipe = None
    initial = read_state(start, form, reference, recipe, scalars)
    if not start.is_result:
        report_unused_values(start, reference, initial, recipe)
    case.refuse_unread_overrides()
    return Problem(
        mesh=case.mesh(),
        gas=constants.gas,
        background=reference.background,
        background_wind=reference.wind,
        initial=initial,
        boundaries=boundaries,
        numerics=numerics,
        sources=sources,
        turbulence=turbulence,
        tracers=tracers,
    )
