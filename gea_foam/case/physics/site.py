"""constant/siteProperties: the case's date, and its place unless a map gives that."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.case.physics.constants import read_constants
from gea_foam.errors import InputError, notice, silenced
from gea_foam.foamfile.schema import Check, keyword, read_entry, read_settings
from gea_foam.mesh.axes import local_axes
from gea_foam.mesh.georeference import WGS84, Georeference
from gea_foam.mesh.located import located
from gea_foam.physics.site import Site, parse_date

SITE_PROPERTIES = "constant/siteProperties"
DRIVER_PROPERTIES = "constant/driverProperties"
SAME_PLACE = 1.0
"""Degrees."""


def _degrees(low: float, high: float) -> Check:
    return lambda value: None if low <= value <= high else f"must be from {low} to {high} degrees"


@dataclass(frozen=True)
class SiteSettings:
    """constant/siteProperties."""

    date: str | None = keyword(
        doc='Of the time 0, as "2020-06-21T04:00". UTC, unless it names an offset.', default=None
    )
    longitude: float | None = keyword(
        doc="Degrees east. A terrain's map gives it.",
        default=None,
        check=_degrees(-180, 360),
        unit="deg",
    )
    latitude: float | None = keyword(
        doc="Degrees north.", default=None, check=_degrees(-90, 90), unit="deg"
    )


def read_site(case: CaseDirectory) -> Site:
    dictionary = case.optional_dictionary(SITE_PROPERTIES)
    given = SiteSettings() if dictionary is None else read_settings(SiteSettings, dictionary)
    date, centre, place = read_date(case), None, case.mesh().georeference
    if dictionary is not None and (given.longitude, given.latitude) != (None, None):
        if given.longitude is None or given.latitude is None:
            raise InputError("give both longitude and latitude", dictionary.location)
        centre = given.longitude, given.latitude
    if not (place and place.crs):
        is_spread = centre and case.has(DRIVER_PROPERTIES)
        return Site(date, centre, _about(centre, case) if centre and is_spread else None)
    longitude, latitude = place.to_map(np.array([place.anchor]), WGS84)[0].tolist()
    if dictionary is not None and centre:
        text = f"the terrain's map puts the mesh at {longitude:.3f}° E, {latitude:.3f}° N"
        if (
            max(abs((centre[0] - longitude + 180) % 360 - 180), abs(centre[1] - latitude))
            > SAME_PLACE
        ):
            raise dictionary.error("latitude", text, "Remove longitude and latitude.")
        notice(f"{text}, and that holds", dictionary.where("latitude"))
    return Site(date, (longitude, latitude), place)


def _about(centre: tuple[float, float], case: CaseDirectory) -> Georeference:
    """Under a driver the mesh spreads over the Earth, with its origin at the `centre`."""
    with silenced():
        up, mesh = read_constants(case).up, case.mesh()
    axis = int(np.abs(local_axes(up, mesh.empty_axes)[0]).argmax())
    sea_level = mesh.georeference.sea_level if mesh.georeference else 0.0
    return Georeference(tuple(up.tolist()), sea_level, centre, axis=axis, crs=WGS84)


def read_date(case: CaseDirectory) -> datetime | None:
    found = None
    for name, key in (SITE_PROPERTIES, "date"), (DRIVER_PROPERTIES, "start"):
        if (dictionary := case.optional_dictionary(name)) is not None and key in dictionary:
            with located(dictionary.where(key)):
                date = parse_date(read_entry(dictionary, key, str))
            if found not in (None, date):
                raise dictionary.error(key, f"{SITE_PROPERTIES} has another date", "Keep one.")
            found = date
    return found
