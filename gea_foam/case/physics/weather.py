"""The parts of a day of weather that have files of their own: radiation and the land."""

from gea_foam.case.directory import CaseDirectory
from gea_foam.case.physics.land import LAND_PROPERTIES, read_land
from gea_foam.case.physics.radiation import RADIATION_PROPERTIES, read_radiation
from gea_foam.errors import InputError, Location, all_or_errors
from gea_foam.physics.driver import Driving
from gea_foam.physics.process import SourceTerm
from gea_foam.physics.site import Site


def read_weather(
    case: CaseDirectory, site: Site, driving: Driving | None
) -> tuple[SourceTerm, ...]:
    """In the order in which they run."""
    sky, land = all_or_errors(lambda: read_radiation(case, site), lambda: read_land(case, driving))
    if land and not sky:
        fix = f"Add {RADIATION_PROPERTIES}, with 'radiationModel clearSky;' or ecCKD."
        raise InputError("the land needs radiation", Location(case.path / LAND_PROPERTIES), fix)
    return tuple(filter(None, (sky, land)))
