"""Tells the user when a scheme without ice has cloud that would freeze."""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import notice
from gea_foam.physics.microphysics import Microphysics
from gea_foam.physics.moist_air import MELTING_POINT
from gea_foam.solver.state import StepState

FAR_BELOW, NOTICEABLE = 10.0, 1e-5
"""K below freezing, and kg/kg of cloud."""
STEPS_BETWEEN_LOOKS = 50


class FrostWatch:
    def __init__(self, step: StepState, scheme: Microphysics) -> None:
        self._grid, self._steps = step.grid, 0
        self._is_watching = bool(scheme.falling) and not scheme.ices

    def look(self, temperature: Floats, cloud: Floats) -> None:
        grid, self._steps = self._grid, self._steps + 1
        if not self._is_watching or self._steps % STEPS_BETWEEN_LOOKS != 1:
            return
        cloudy = grid.own(temperature)[grid.own(cloud) > NOTICEABLE]
        cold = grid.ranks.largest(np.max(MELTING_POINT - cloudy, initial=0.0))
        if cold > FAR_BELOW:
            self._is_watching = False
            notice(
                f"there is cloud at −{cold:.0f} °C, but this microphysics has no ice, so it rains "
                "where it would snow. 'microphysics wsm6;' has ice"
            )
