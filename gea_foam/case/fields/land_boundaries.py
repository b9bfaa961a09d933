"""The conditions on the ground of a case that has a land model."""

from dataclasses import replace

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.fields.rans_boundaries import Conditions, condition_place
from gea_foam.case.fields.time_folder import TimeFolder
from gea_foam.case.physics.land import LAND_PROPERTIES
from gea_foam.errors import InputError, notice
from gea_foam.fv.ground import UPRIGHT
from gea_foam.physics.land import Land, LandSurface
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.surface_layer import MoninObukhov


def complete_land(folder: TimeFolder, found: Conditions, land: Land | None, up: Floats) -> None:
    """Check that all the ground is the land's, and give U the land's roughness."""
    fields = ["theta" if "theta" in found else "T", *[VAPOUR] * (VAPOUR in found)]
    for name, wind in found["U"].items():
        centres, areas = folder.mesh.patch_geometry(folder.mesh.patch(name))[:2]
        looks_down = areas @ up < -UPRIGHT * np.linalg.norm(areas, axis=1)
        is_land = bool(land and looks_down.any())
        for field, conditions in found.items():
            is_asked, is_due = (
                isinstance(conditions.get(name), LandSurface),
                is_land and field in fields,
            )
            if is_due and not (is_asked and looks_down.all()):
                fix = f"Write '{name} {{ type landSurface; }}', on a patch that is all ground."
                cause = f"the case has a land model, which must give {field} its flux on '{name}'"
                raise InputError(cause, condition_place(folder, field, name), fix)
            if is_asked and not (is_due or (is_land and field == "U")):
                cause = f"landSurface is for U, θ or T, and qv on the ground of a {LAND_PROPERTIES}"
                raise InputError(cause, condition_place(folder, field, name))
        if not (land and is_land):
            continue
        z0, z0h = (land.maps[key](centres) for key in ("z0", "z0h"))
        if isinstance(wind, LandSurface):
            found["U"][name] = MoninObukhov(z0, z0h)
        elif not isinstance(wind, MoninObukhov):
            fix = "Give it the type landSurface, or moninObukhov."
            raise InputError(
                "the land needs a surface layer", condition_place(folder, "U", name), fix
            )
        else:
            found["U"][name] = replace(
                wind, z0h=wind.z0 * z0h / z0 if wind.z0h is None else wind.z0h
            )
            if not np.allclose(wind.z0, z0, rtol=0.01):
                text = "this z0 holds in place of the land's, which the type landSurface would take"
                notice(text, condition_place(folder, "U", name))
