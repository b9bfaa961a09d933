"""The benchmarks: each module holds its runs, targets, published figures and pictures."""

from gea_foam.validation.benchmarks import (
    askervein,
    boundary_layers,
    bubble,
    cumulus,
    current,
    day,
    driven,
    ice_storm,
    level_ground,
    measured_hills,
    moist_bubble,
    mountains,
    rest,
    squall_line,
    stratocumulus,
    supercell,
    waves,
)

BENCHMARKS = {
    benchmark.name: benchmark
    for benchmark in (
        bubble.BENCHMARK,
        current.BENCHMARK,
        waves.BENCHMARK,
        rest.BENCHMARK,
        mountains.HYDROSTATIC,
        mountains.NON_HYDROSTATIC,
        moist_bubble.BENCHMARK,
        squall_line.BENCHMARK,
        ice_storm.BENCHMARK,
        supercell.BENCHMARK,
        boundary_layers.GABLS1,
        boundary_layers.NEUTRAL_LAYER,
        cumulus.BENCHMARK,
        stratocumulus.BENCHMARK,
        *day.benchmarks(),
        driven.BENCHMARK,
        askervein.benchmark(None),
        *measured_hills.benchmarks(None),
        level_ground.WAKE,
        level_ground.LEIPZIG,
        level_ground.CANOPY,
        level_ground.MONIN_OBUKHOV,
    )
}
