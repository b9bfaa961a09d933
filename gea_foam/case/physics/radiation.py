"""constant/radiationProperties."""

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.case.ground_maps import base_mesh, footprint
from gea_foam.case.physics.land import LAND_PROPERTIES, has_land
from gea_foam.case.physics.moisture import MOISTURE_PROPERTIES
from gea_foam.case.physics.site import SITE_PROPERTIES
from gea_foam.errors import InputError, notice, suggest
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import describe, read_entry, read_settings
from gea_foam.mesh.axes import local_axes
from gea_foam.mesh.ground import ground_faces
from gea_foam.mesh.located import located
from gea_foam.mesh.periodic import find_periods
from gea_foam.physics.radiation import ecckd, simple  # noqa: F401 (they register models)
from gea_foam.physics.radiation.model import RADIATION_MODELS, RadiationSettings, Sky
from gea_foam.physics.radiation.shadows import Relief
from gea_foam.physics.site import Site

RADIATION_PROPERTIES = "constant/radiationProperties"
_OPENFOAM_MODELS = ("P1", "fvDOM", "viewFactor", "solarLoad", "opaqueSolid", "laserDTRM")
_OF_GROUND = ("albedo", "emissivity", "groundTemperature")
_OF_SUN = ("slopes", "shadows", "solarConstant", *_OF_GROUND)
MOST_NODES = 2000
"""Along a side of the lattice on which shadows are sought."""


def read_radiation(case: CaseDirectory, site: Site) -> Sky | None:
    if (dictionary := case.optional_dictionary(RADIATION_PROPERTIES)) is None:
        return None
    name = read_entry(
        dictionary, "radiationModel", str, "none" if "radiation" in dictionary else ""
    )
    if name == "none" or not read_entry(dictionary, "radiation", bool, True):
        dictionary.excuse(*dictionary)
        return None
    if name in _OPENFOAM_MODELS or not name:
        cause = (
            f"OpenFOAM's radiation model {name} is not supported"
            if name
            else "radiationModel is missing"
        )
        raise InputError(cause, dictionary.location, suggest("", [*RADIATION_MODELS, "none"]))
    kind = RADIATION_MODELS.select(name, dictionary.where("radiationModel"))
    common = [row.keyword for row in describe(RadiationSettings)]
    # Users keep the keywords of the models that they are not running today.
    others = {row.keyword for each in RADIATION_MODELS.values() for row in describe(each)}
    settings = read_settings(RadiationSettings, dictionary, leave=others)
    model = read_settings(kind, dictionary, leave=(*common, *others))
    is_moist = case.has(MOISTURE_PROPERTIES)
    if model.needs_cloud and not is_moist:
        raise dictionary.error(
            "radiationModel", f"{name} needs cloud", f"Add {MOISTURE_PROPERTIES}."
        )
    if is_moist and settings.humidity is not None:
        raise dictionary.error(
            "relativeHumidity", "a moist case has a humidity of its own", "Remove it."
        )
    if model.has_sun:
        _check_sun(case, dictionary, settings, site)
    elif has_land(case):
        cause = f"the land needs sunshine and longwave, which {name} does not give"
        raise dictionary.error("radiationModel", cause, "Use ecCKD or clearSky.")
    elif idle := [key for key in _OF_SUN if key in dictionary]:
        notice(
            f"{name} has no sun and no ground, so it ignores {', '.join(idle)}", dictionary.location
        )
    with located(dictionary.location):
        model = model.ready(case.path)
    return Sky(model, settings, site, _relief(case) if model.has_sun and settings.shadows else None)


def _check_sun(
    case: CaseDirectory, dictionary: Dictionary, settings: RadiationSettings, site: Site
) -> None:
    if lacking := ['date "2020-06-21T04:00";'] * (not site.date) + ["longitude 8; latitude 47;"] * (
        not site.centre
    ):
        fix = f"Write in {SITE_PROPERTIES}, for example: {' '.join(lacking)}"
        raise InputError("the sun needs the case's date and its place", dictionary.location, fix)
    if settings.humidity is None and not case.has(MOISTURE_PROPERTIES):
        fix = (
            f"Add 'relativeHumidity 0.5;', say, or make the case moist with {MOISTURE_PROPERTIES}."
        )
        raise InputError(
            "radiation depends on the vapour, and the case is dry", dictionary.location, fix
        )
    for key in _OF_GROUND if has_land(case) else ():
        if key in dictionary:
            raise dictionary.error(key, f"{key} is the land's", f"Give it in {LAND_PROPERTIES}.")
    if settings.albedo is None and not has_land(case):
        fix = f"Add 'albedo 0.2;', say, or give the case a {LAND_PROPERTIES}."
        raise InputError("the ground has no albedo", dictionary.location, fix)


def _relief(case: CaseDirectory) -> Relief | None:
    from scipy.interpolate import griddata

    mesh = base_mesh(case)
    axes = local_axes(footprint(case, mesh).up, mesh.empty_axes)
    faces = ground_faces(mesh, axes[2])
    corners = np.minimum(np.arange(4), np.diff(mesh.face_offsets)[faces, None] - 1)
    corners = mesh.face_points[mesh.face_offsets[faces, None] + corners]
    points = mesh.points[np.unique(corners)] @ axes.T
    if not len(faces) or np.ptp(points[:, 2]) < 1e-6:
        return None
    low, size = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
    finest = np.ptp(mesh.points[corners] @ axes[:2].T, axis=1).min(axis=0)
    counts = np.clip(np.round(size / finest), 1, MOST_NODES).astype(int)
    lattice = tuple(np.indices(counts + 1) / counts[:, None, None] * (1 - 2e-9) + 1e-9)
    heights = griddata(
        (points[:, :2] - low) / size, points[:, 2], lattice, fill_value=points[:, 2].min()
    )
    repeats = np.vstack([find_periods(mesh), np.eye(3)[list(mesh.empty_axes)]])
    x, y = (bool(np.any(np.abs(repeats @ axis) > 1e-6)) for axis in axes[:2])
    return Relief(axes, low, size / counts, heights, (x, y))
