"""What water does to the air: to its density, its heat as it is compressed, and its stability."""

from typing import NamedTuple

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.operators import blend, least_squares
from gea_foam.jit.kernels import inline, kernel
from gea_foam.jit.packs import Pack, along, maximum, where
from gea_foam.jit.sites import Site
from gea_foam.physics import moist_air
from gea_foam.physics.moist_air import MoistGas
from gea_foam.physics.thermodynamics import BaseState, WaterLoading, growth, pressure
from gea_foam.solver.processes.adjustment import anticipated
from gea_foam.solver.time_levels import Level

LEAST_CLOUD = 1e-6
"""kg/kg. Air with more is taken to stay saturated when eddies move it."""


class MoistArrays(NamedTuple):
    gas: MoistGas
    exner_power: float
    """The form's heat is θ times this power of the Exner function."""
    water: WaterLoading
    vapour: Floats
    cloud: Floats
    ice: Floats | None
    """The sum of the scheme's ices, if it has any."""


class Thermodynamics(NamedTuple):
    temperature: Floats
    pressure: Floats
    rho: Floats


@kernel
def add_up(cell: Site, fields: tuple[Floats, ...], out: Floats) -> None:
    total: Pack = 0.0
    for field in fields:
        total += field[cell]
    out[cell] = total


@inline
def _ice(cell: Site, ice: Floats | None) -> Pack:
    if ice is None:
        return 0.0
    return ice[cell]


@kernel
def update_water_loading(cell: Site, air: MoistArrays, liquids: tuple[Floats, ...]) -> None:
    water, vapour = air.water, air.vapour[cell]
    condensed = _ice(cell, air.ice)
    for field in liquids:
        condensed = condensed + field[cell]
    base, mass_factor = water.vapour_factor[cell], 1.0 + (vapour + condensed)
    water.vapour_departure[cell] = (moist_air.vapour_factor(air.gas, vapour) - base) / base
    water.total_water_departure[cell] = mass_factor - water.mass_factor[cell]
    water.dry_share[cell] = 1.0 / mass_factor


@inline
def _kelvin_per_heat(cell: Site, reference: BaseState, air: MoistArrays, chi: Pack) -> Pack:
    scale = reference.inverse_r_exner[cell]
    exner = (1.0 + growth(scale * chi, air.gas.r / air.gas.cp)) / (air.gas.r * scale)
    return exner + air.exner_power * (1.0 - exner)


@inline
def _liquid(cell: Site, air: MoistArrays) -> Pack:
    """The liquid that has the heat capacity of all the condensed water."""
    water, ice = air.water, _ice(cell, air.ice)
    condensed = water.mass_factor[cell] + water.total_water_departure[cell] - 1.0 - air.vapour[cell]
    return moist_air.as_liquid(air.gas, condensed - ice, ice)


@inline
def _pressure_carried(
    cell: Site, faces: FaceGeometry, reference: BaseState, before: Level, after: Level
) -> Pack:
    """ρV U·∇p, with the mean flux of the step."""
    here, total = pressure(cell, reference, after.chi[cell]), 0.0
    for face in cell.faces:
        owners = pressure(face.owner, reference, after.chi[face.owner])
        neighbours = pressure(face.neighbour, reference, after.chi[face.neighbour])
        flux = 0.5 * face.sign * (before.flux[face] + after.flux[face])
        total += flux * (blend(face, faces, owners, neighbours) - here)
    return total


@inline
def _compression_heating(air: MoistArrays, cell: Site, local: Pack, carried: Pack) -> Pack:
    """δT/T, beyond what the form gave dry air, as ln p changes in place and along the way."""
    gas, vapour = air.gas, air.vapour[cell]
    r_moist = gas.r * moist_air.vapour_factor(gas, vapour)
    moist = r_moist / moist_air.heat_capacity(gas, vapour, _liquid(cell, air)) * (local + carried)
    with_theta = gas.r / gas.cp * (local + carried)
    with_enthalpy = r_moist * (1 / gas.cp) * (local + air.water.dry_share[cell] * carried)
    return moist - (with_theta + air.exner_power * (with_enthalpy - with_theta))


@kernel
def open_adjustment(
    cell: Site,
    shapes: tuple[CellGeometry, FaceGeometry],
    reference: BaseState,
    air: MoistArrays,
    levels: tuple[Level, Level],
    dt: float,
    heat_rate: Floats,
    out: Thermodynamics,
) -> None:
    """Give back the anticipated heat, and leave the heat that remains in `heat_rate`.

    Then allow for the water's heat capacity, and fill any hole in the cloud from the vapour.
    """
    (cells, faces), (before, after) = shapes, levels
    rho0, base, chi = reference.rho[cell], reference.heat[cell], after.chi[cell]
    rho, p = rho0 + after.rho[cell], pressure(cell, reference, chi)
    heat = after.heat[cell] - anticipated(heat_rate[cell], dt, rho0 + before.rho[cell], rho)
    heat_rate[cell] = heat

    local = reference.rho_theta[cell] * (chi - before.chi[cell]) / p
    carried = _pressure_carried(cell, faces, reference, before, after)
    carried = carried * dt / (p * rho * cells.volume[cell.geometry])
    heat += (base + heat) * _compression_heating(air, cell, local, carried)

    scale, vapour, cloud = (
        _kelvin_per_heat(cell, reference, air, chi),
        air.vapour[cell],
        air.cloud[cell],
    )
    hole = maximum(-cloud, 0.0)
    warming = moist_air.latent_warming(
        air.gas, scale * (base + heat), vapour, _liquid(cell, air), hole
    )
    heat += warming / scale
    air.vapour[cell], air.cloud[cell], after.heat[cell] = vapour - hole, cloud + hole, heat
    out.temperature[cell], out.pressure[cell], out.rho[cell] = scale * (base + heat), p, rho


@kernel
def close_adjustment(cell: Site, value: Floats, dt: float, rate: Floats) -> None:
    """`rate` holds the value before the adjustment."""
    rate[cell] = (value[cell] - rate[cell]) * (1 / dt)


@kernel
def find_stability(
    cell: Site,
    shapes: tuple[CellGeometry, FaceGeometry],
    reference: BaseState,
    air: MoistArrays,
    level: Level,
    up: tuple[float, ...],
) -> None:
    """N² is g times the rise of ln θρ around a parcel, less that in the parcel as it is lifted."""
    (cells, faces), gas, water, vapour = shapes, air.gas, air.water, air.vapour[cell]
    factor, share = moist_air.vapour_factor(gas, vapour), water.dry_share[cell]
    per_vapour = gas.r_vapour / (gas.r * factor)
    around = per_vapour * along(up, least_squares(cell, cells, faces, air.vapour, None))
    around += along(up, least_squares(cell, cells, faces, water.dry_share, None)) / share

    t = _kelvin_per_heat(cell, reference, air, level.chi[cell]) * (
        reference.heat[cell] + level.heat[cell]
    )
    # In cloud, δq_v = held × (δ ln e_s − δ ln p). What follows is per unit of ln p.
    held = where(air.cloud[cell] > LEAST_CLOUD, vapour * factor, 0.0)
    latent, slope = held * moist_air.latent_heat(gas, t), moist_air.saturation_growth(t)
    capacity = moist_air.heat_capacity(gas, vapour, _liquid(cell, air))
    warming = (gas.r * factor * t + latent) / (capacity + latent * slope)
    in_parcel = warming / t - gas.r / gas.cp + per_vapour * held * (slope * warming - 1.0)
    per_scale_height = reference.g / (gas.r * t * factor * share)
    # T + gz/cp takes the scale height of dry air.
    enthalpy_error = air.exner_power * (gas.r * per_scale_height - reference.g / t) * (1 / gas.cp)
    water.n_squared[cell] = reference.g * (around + in_parcel * per_scale_height + enthalpy_error)
