"""Which code runs which of them."""

from collections.abc import Callable
from typing import Any

from gea_foam.physics.driver import Driving
from gea_foam.physics.land import Land
from gea_foam.physics.process import Process, SourceTerm
from gea_foam.physics.radiation.model import Sky
from gea_foam.solver.state import StepState
from gea_foam.solver.weather.driven import DrivenSides
from gea_foam.solver.weather.land import LandModel
from gea_foam.solver.weather.radiation import RadiativeTransfer

RUNNERS: dict[type, Callable[[StepState, Any], Process]] = {
    Sky: RadiativeTransfer,
    Land: LandModel,
    Driving: DrivenSides,
}


def bound_sources(step: StepState) -> list[SourceTerm]:
    sources = step.setting.sources
    return [RUNNERS[type(s)](step, s) if type(s) in RUNNERS else s for s in sources]
