"""What must hold in a case that has a driver."""

from collections.abc import Iterable

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.fields.rans_boundaries import Conditions, condition_place
from gea_foam.case.fields.time_folder import TimeFolder
from gea_foam.case.physics.site import DRIVER_PROPERTIES
from gea_foam.errors import InputError, Location, notice, warn
from gea_foam.mesh.columns import UPRIGHT
from gea_foam.physics.driver import Driven, Driving
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.process import SourceTerm
from gea_foam.physics.sources import (
    Coriolis,
    CoriolisAtSite,
    MovingFrame,
    RayleighDamping,
    WholeWindCoriolis,
)


def check_driven(
    folder: TimeFolder, found: Conditions, driving: Driving | None, up: Floats
) -> None:
    sides = [name for name, wind in found["U"].items() if isinstance(wind, Driven)]
    if driving and not sides:
        fix = "Give U, θ and any qv the type driven on the sides."
        raise InputError("the case has a driver, but no side is driven", folder.where("U"), fix)
    for field, conditions in found.items():
        for name, condition in conditions.items():
            is_driven, cause = isinstance(condition, Driven), ""
            if is_driven and not driving:
                cause = f"a driven side needs {DRIVER_PROPERTIES}"
            elif is_driven and name not in sides:
                cause = f"{field} is driven on '{name}', so U must be too"
            elif name in sides and not is_driven and field in ("theta", "T", VAPOUR):
                cause = f"U is driven on '{name}', so {field} must be too"
            elif is_driven and not _is_upright(folder, name, up):
                cause = f"only upright sides can be driven, and '{name}' is none"
            if cause:
                raise InputError(cause, condition_place(folder, field, name))


def _is_upright(folder: TimeFolder, name: str, up: Floats) -> bool:
    areas = folder.mesh.patch_geometry(folder.mesh.patch(name))[1]
    return bool(np.all(np.abs(areas @ up) <= UPRIGHT * np.linalg.norm(areas, axis=1)))


def under_driver(
    sources: Iterable[SourceTerm], driving: Driving, where: Location
) -> tuple[SourceTerm, ...]:
    """Real weather has its own pressure gradient, so Coriolis's force acts on its whole wind."""
    fitted = []
    for source in sources:
        if isinstance(source, MovingFrame):
            raise InputError("movingFrame does not work with a driver", where)
        if isinstance(source, RayleighDamping) and driving.driver.is_real:
            cause = (
                "rayleighDamping would pull the driver's air to a background that is out of date"
            )
            raise InputError(
                cause, where, "Use verticalDamping under the lid, and nothing at the sides."
            )
        if isinstance(source, Coriolis) and driving.driver.is_real:
            if source.geostrophic_wind and source.geostrophic_wind.samples.any():
                cause = "the driver has the pressure gradient; geostrophicWind would count it twice"
                raise InputError(cause, where, "Remove it.")
            site = driving.site if isinstance(source, CoriolisAtSite) else None
            source = WholeWindCoriolis(source.parameter, site=site)
        fitted.append(source)
    centre = driving.site.centre
    if not driving.driver.is_real or any(isinstance(s, Coriolis) for s in fitted):
        return tuple(fitted)
    if not centre:
        warn(
            "no Coriolis force balances the driver's pressure. Add coriolis, if only with f 0",
            where,
        )
    else:
        notice("the driver's pressure is balanced by Coriolis's force, so that acts here too")
        fitted.append(WholeWindCoriolis(latitude=centre[1], site=driving.site))
    return tuple(fitted)
