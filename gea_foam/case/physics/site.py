"""constant/siteProperties: the case's date, and its place unless a map gives that."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.errors import InputError, notice
from gea_foam.foamfile.schema import Check, keyword, read_entry, read_settings
from gea_foam.mesh.georeference import WGS84
from gea_foam.mesh.located import located
from gea_foam.physics.site import Site, parse_date

SITE_PROPERTIES = "constant/siteProperties"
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
        return Site(date, centre)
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


def read_date(case: CaseDirectory) -> datetime | None:
    dictionary = case.optional_dictionary(SITE_PROPERTIES)
    if dictionary is None or "date" not in dictionary:
        return None
    with located(dictionary.where("date")):
        return parse_date(read_entry(dictionary, "date", str))
