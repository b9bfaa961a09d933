"""Air in hydrostatic balance, as a case gives it: with its water, and checked against the mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.initial.humidity import Water
from gea_foam.case.physics.constants import Constants
from gea_foam.errors import InputError, Location, warn
from gea_foam.mesh.ground import heights_above_ground
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.physics.atmosphere.background import (
    Background,
)
from gea_foam.physics.atmosphere.moist_background import levels, with_water
from gea_foam.physics.driver import Driving
from gea_foam.physics.moist_air import MOST_WATER


@dataclass(frozen=True)
class Column:
    """Balanced air, and whether the dictionary gave it a wind."""

    air: Background
    has_wind: bool
    water: Water | None = None
    """What the dictionary says of it. `air` lacks it until it is `moistened`."""
    theta_at: Callable[[Floats, Floats], Floats] | None = None
    """θ by height and pressure, if the water's weight changes it."""
    anchor: tuple[float, float] | None = None
    """A height at which the pressure is known, and that pressure, in place of the ground's."""
    wind_floor: float = 0.0
    """The height at which the wind's profile begins."""
    wind_follows_ground: bool = False
    driving: Driving | None = None
    """The driver whose mean this is, and whose whole state is the start."""

    def wind(self, mesh: PolyMesh) -> Floats:
        """In the cells."""
        if self.wind_follows_ground:
            return self.air.wind(self.wind_floor + heights_above_ground(mesh, self.air.up))
        return self.air.wind(self.air.height(mesh.cell_centres))

    def with_fixed_temperature(self) -> "Column":
        air = self.air
        return replace(self, theta_at=lambda z, p: air.temperature(z) / air.gas.exner(p))

    def moistened(
        self, water: Water, constants: Constants, mesh: PolyMesh, where: Location
    ) -> Background:
        assert constants.moisture
        gas, theta_at, h_ref = constants.moisture.gas, self.theta_at, self.air.h_ref
        known = self.anchor or (h_ref, self.air.p_ground)
        reach = np.r_[self.air.height(mesh.points), h_ref, known[0]]
        z = levels(reach.min(), reach.max(), water.corners, self.air.profile.heights)
        with np.errstate(all="ignore"):  # check_depth reports what overflows
            air = with_water(
                replace(self.air, h_ref=known[0], p_ground=known[1]),
                gas,
                z,
                partial(water.total, gas),
                water.holds_cloud,
                partial(theta_at, z) if theta_at else None,
            )
        air = replace(air, h_ref=h_ref, p_ground=float(air.pressure(h_ref)))
        check_depth(air, mesh.points, where)
        _report_excess(air, air.height(mesh.cell_centres), where)
        return air


def _report_excess(air: Background, cells: Floats, where: Location) -> None:
    assert air.water
    inside = (cells.min() <= air.water.heights) & (air.water.heights <= cells.max())
    z = air.water.heights[inside]
    held = sum(air.vapour_and_cloud(z))
    if (most := np.max(held, initial=0)) > MOST_WATER:
        cause = f"this air would hold {most:.3g} kg of water per kg"
        raise InputError(cause, where, "Check its temperature, and dry it towards the top.")
    if len(over := z[air.water.totals[inside] > 1.02 * held]):
        text = f"the vapour exceeds saturation between {over[0]:.0f} and {over[-1]:.0f} m"
        warn(f"{text}; the background leaves out the excess", where)


def check_depth(air: Background, points: Floats, where: Location) -> None:
    """Weakly stratified air has a top, where its pressure reaches zero: 30 km if it is neutral."""
    heights = air.height(points)
    z = np.linspace(heights.min(), heights.max(), 1001)
    with np.errstate(all="ignore"):
        exner, density = air.exner(z), air.density(z)
    if exner[0] > 0 and exner[-1] <= 0:
        raise InputError(
            f"the domain is taller than its atmosphere: the mesh reaches {z[-1]:.0f} m, "
            f"but the pressure falls to zero at {z[np.argmax(exner <= 0)]:.0f} m",
            where,
            "Lower the top or make the air more stable. Check that θ is in kelvin, and the mesh's "
            "scale and constant/g too.",
        )
    if not np.all(np.isfinite(density) & (density > 0)):
        cause = f"this atmosphere has no finite, positive density from {z[0]:g} to {z[-1]:g} m"
        raise InputError(cause, where, "Check θ (in K), N (in 1/s) and constant/hRef.")
