"""Which code runs which turbulence model."""

from gea_foam.physics.closure import TurbulenceModel, mixes_by_columns
from gea_foam.physics.differential_filter import DifferentialFilter
from gea_foam.physics.k_epsilon import KEpsilon
from gea_foam.physics.minimum_dissipation import MinimumDissipation
from gea_foam.physics.turbulence import KEqn, Smagorinsky
from gea_foam.solver.closures.arrays import ArrayMixing
from gea_foam.solver.closures.columns import ColumnMixing
from gea_foam.solver.closures.compiled import CompiledMixing, SubgridEnergyMixing
from gea_foam.solver.closures.differential_filter import FilterMixing
from gea_foam.solver.closures.minimum_dissipation import MinimumDissipationMixing
from gea_foam.solver.closures.mixing import Mixing
from gea_foam.solver.closures.rans import RansMixing
from gea_foam.solver.state import StepState

MIXINGS: dict[type, type[Mixing]] = {
    type(None): Mixing,
    TurbulenceModel: ArrayMixing,
    Smagorinsky: CompiledMixing,
    KEqn: SubgridEnergyMixing,
    DifferentialFilter: FilterMixing,
    KEpsilon: RansMixing,
    MinimumDissipation: MinimumDissipationMixing,
}


def build_mixing(step: StepState) -> Mixing:
    if mixes_by_columns(step.setting.turbulence):
        return ColumnMixing(step)
    ancestry = type(step.setting.turbulence).__mro__
    return next(MIXINGS[kind] for kind in ancestry if kind in MIXINGS)(step)
