"""The background and the start that a driver gives."""

from dataclasses import dataclass, replace

import numpy as np

from gea_foam.case.directory import CaseDirectory
from gea_foam.case.drivers.properties import lattice, read_driving
from gea_foam.case.initial.atmospheres import ATMOSPHERES, Atmosphere, balanced
from gea_foam.case.initial.column import Column
from gea_foam.case.initial.humidity import Water
from gea_foam.case.physics.constants import Constants
from gea_foam.case.physics.site import DRIVER_PROPERTIES
from gea_foam.errors import InputError, Location, notice
from gea_foam.mesh.columns import stack_cells
from gea_foam.mesh.partial import PartialMesh
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.physics.atmosphere.background import Background, WindProfile
from gea_foam.physics.atmosphere.background_fit import profile_through
from gea_foam.physics.driver import DrivenColumns, Driving, Outside
from gea_foam.physics.microphysics import VAPOUR
from gea_foam.physics.moist_air import MoistGas, density_theta


@ATMOSPHERES.register("driver")
@dataclass(frozen=True, kw_only=True)
class FromDriver(Atmosphere):
    """The mean profile of constant/driverProperties at the time 0. The start is its whole state."""

    def column(self, case: CaseDirectory, constants: Constants, where: Location) -> Column:
        if (driving := read_driving(case)) is None:
            raise InputError("the case has no driver", fix=f"Add {DRIVER_PROPERTIES}.")
        if self.wind is not None or self.given_water():
            raise InputError("the driver gives the wind and the humidity", fix="Remove them here.")
        if constants.p_ground_is_given:
            notice("the driver gives the pressure, so constant/pRef is ignored", where)
        places, means = lattice(driving, case.mesh().points), np.zeros(())
        for time, weight in driving.weights(0.0).items():
            air, shape = driving.driver.background(places, time), places.altitude.shape
            parts = (
                np.broadcast_to(p, shape)
                for p in (air.theta, air.pressure, air.scalars.get(VAPOUR, 0.0))
            )
            means = means + weight * np.mean(
                [*parts, *driving.velocity(air, places.points)], axis=1
            )
        z, (theta, pressure, vapour), wind = places.points[0] @ constants.up, means[:3], means[3:].T
        vapour = np.maximum(vapour, 0.0)
        if not constants.moisture:
            theta = density_theta(
                MoistGas(constants.gas.r, constants.gas.cp), theta, vapour, vapour
            )
        anchor = float(z[len(z) // 2]), float(pressure[len(z) // 2])
        dry = replace(
            balanced(constants, profile_through(z, theta)), h_ref=anchor[0], p_ground=anchor[1]
        )
        ground = float(dry.pressure(constants.h_ref))
        dry = replace(
            dry, h_ref=constants.h_ref, p_ground=ground, wind_profile=WindProfile(z, wind)
        )
        water = Water.through(z, vapour) if constants.moisture else None
        return Column(dry, has_wind=True, water=water, anchor=anchor, driving=driving)


def driven_start(driving: Driving, background: Background, mesh: PolyMesh) -> Outside | None:
    """With a row for each cell. None on a mesh's outline, where the background stands in."""
    if (columns := stack_cells(mesh, background.up)) is None:
        if isinstance(mesh, PartialMesh):
            return None
        raise InputError("a driver needs a mesh of columns", fix="Use a mesh from blockMesh.")
    ground = mesh.face_centres[columns.floors[:, 0]] @ background.up
    air = DrivenColumns(driving, background, mesh.cell_centres[columns.cells], ground).at(0.0)
    order = np.argsort(columns.cells, axis=None)
    scalars = {name: values.ravel()[order] for name, values in air.scalars.items()}
    velocity = air.velocity.reshape(3, -1).T[order]
    return Outside(velocity, air.theta.ravel()[order], air.pressure.ravel()[order], scalars)
