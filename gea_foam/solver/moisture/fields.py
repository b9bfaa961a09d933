"""The fields that a moist run gives."""

from collections.abc import Callable

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.field_table import PRESSURES, TEMPERATURES, Field, Formula, Sample
from gea_foam.physics import moist_air
from gea_foam.physics.microphysics import VAPOUR, Moisture
from gea_foam.solver.moisture.sedimentation import RAIN_RATE, RAIN_TOTAL, SNOW_TOTAL, Sedimentation
from gea_foam.solver.state import StepState

_WATER = {
    VAPOUR: ("water vapour", "humidity_mixing_ratio"),
    "qc": ("cloud water", "cloud_liquid_water_mixing_ratio"),
    "qr": ("rain water", ""),
    "qi": ("cloud ice", "cloud_ice_mixing_ratio"),
    "qs": ("snow", ""),
    "qg": ("graupel", ""),
}
_PATH = "atmosphere_mass_content_of_cloud_liquid_water"
_ICE_PATH = "atmosphere_mass_content_of_cloud_ice"
_FAINTEST_ECHO = 1e-3
"""mm⁶/m³, or −30 dBZ."""


def add_moist_fields(
    step: StepState, moisture: Moisture, sedimentation: Sedimentation | None
) -> None:
    gas, scheme, grid = moisture.gas, moisture.scheme, step.grid
    for name in moisture.water:
        long_name, standard_name = _WATER.get(name, (name, ""))
        step.scalar_states[name].field = Field(name, long_name, "kg kg-1", "", standard_name)
    sources = (*TEMPERATURES, *PRESSURES, *moisture.scalars)

    def total(at: Sample, names: tuple[str, ...]) -> Floats:
        return np.sum([at[name] for name in names], axis=0)

    def dry_density(at: Sample) -> Floats:
        return at["rho"] / (1 + total(at, moisture.water))

    def reflectivity(at: Sample) -> Floats:
        rho = dry_density(at)
        contents = {name: np.maximum(rho * at[name], 0.0) for name in moisture.water[1:]}
        return 10 * np.log10(np.maximum(scheme.echo(contents, at["T"]), _FAINTEST_ECHO))

    def theta_e(at: Sample) -> Floats:
        t, water = at["T"], total(at, moisture.water)
        unfrozen = moist_air.equivalent_theta(gas, t, at["p"], at[VAPOUR], water)
        melting = total(at, scheme.ices) * moist_air.fusion_heat(gas, t) / t
        return unfrozen * np.exp(-melting / moist_air.heat_capacity(gas, 0.0, water))

    def add(formula: Formula, name: str, long_name: str, units: str, *names: str) -> None:
        field = Field(name, long_name, units, *names)  # type: ignore[arg-type]
        step.add_field(field._replace(derived_from=sources), formula)

    def add_on_ground(values: Callable[[], Floats], field: Field) -> None:
        field = field._replace(is_of_columns=True)
        step.add_field(field, lambda at: at.of_cells(grid.ground.spread(values())))

    def water_path(names: tuple[str, ...]) -> Floats:
        water = sum(step.scalar_states[name].old for name in names)
        amounts = grid.own(grid.volumes * (step.reference.rho + step.old.rho) * water)
        return amounts.sum(axis=1)[grid.ground.rows // grid.layout.levels] / grid.ground.areas

    add(dry_density, "rhoDry", "density of the dry air", "kg m-3", "ρd")
    add(
        theta_e,
        *("thetaE", "equivalent potential temperature", "K", "θe"),
        "air_equivalent_potential_temperature",
    )
    add(
        lambda at: moist_air.relative_humidity(gas, at["T"], at["p"], at[VAPOUR]),
        *("relativeHumidity", "relative humidity", "1", "RH", "relative_humidity"),
    )
    if grid.layout.levels > 1:
        path = Field("cloudWaterPath", "cloud water path", "kg m-2", "", _PATH)
        add_on_ground(lambda: water_path((moisture.cloud,)), path._replace(derived_from=sources))
    if scheme.ices:
        add(
            lambda at: moist_air.relative_humidity_over_ice(gas, at["T"], at["p"], at[VAPOUR]),
            *("relativeHumidityIce", "relative humidity over ice", "1", "RHi"),
        )
    if scheme.ices and grid.layout.levels > 1:
        path = Field("iceWaterPath", "path of all frozen water", "kg m-2", "", _ICE_PATH)
        add_on_ground(lambda: water_path(scheme.ices), path._replace(derived_from=sources))
    if sedimentation:
        add(
            reflectivity,
            "reflectivity",
            "radar reflectivity",
            "dBZ",
            "Z",
            "equivalent_reflectivity_factor",
        )
        kind = "precipitation" if scheme.ices else "rainfall"
        rate = RAIN_RATE.field("rainRate")._replace(standard_name=f"{kind}_flux")
        add_on_ground(lambda: sedimentation.rate, rate._replace(derived_from=sources))
        fallen = RAIN_TOTAL.field("rainTotal")._replace(standard_name=f"{kind}_amount")
        add_on_ground(lambda: sedimentation.total, fallen)
        if scheme.ices:
            snow = SNOW_TOTAL.field("snowTotal")._replace(standard_name="snowfall_amount")
            add_on_ground(lambda: sedimentation.snow, snow)
