"""The background and the state that a run starts from, out of fields and setHydrostaticDict."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.fields.time_folder import Given, TimeFolder, temperature_names
from gea_foam.case.initial.atmospheres import balanced
from gea_foam.case.initial.column import Column, check_depth
from gea_foam.case.initial.driven import driven_start
from gea_foam.case.initial.humidity import Water
from gea_foam.case.initial.hydrostatic_dict import BUOYANCY, DICTIONARY, InitialConditions
from gea_foam.case.initial.water import fit_water
from gea_foam.case.physics.constants import Constants
from gea_foam.errors import InputError, Kind, Location, notice, warn
from gea_foam.mesh.columns import find_columns
from gea_foam.mesh.ground import heights_above_ground
from gea_foam.mesh.located import located
from gea_foam.mesh.partial import cell_numbers, require_whole
from gea_foam.mesh.periodic import find_periods, seams
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.physics.atmosphere.background import Background, WindProfile, height_along
from gea_foam.physics.atmosphere.background_fit import (
    median_by_height,
    profile_of_temperatures,
    profile_through,
)
from gea_foam.physics.atmosphere.moist_background import made_lighter
from gea_foam.physics.atmosphere.perturbations import Formula, Sites
from gea_foam.physics.microphysics import VAPOUR, Moisture
from gea_foam.solver.problem import FormName, InitialState

_ROUND_OFF = 1e-13
"""Relative. Smaller departures come from the last digits of a cell's height, not from the air."""
_TWELVE_DIGITS = 2e-11
"""Relative. A field that is nowhere further from the background is the background, rounded."""
_ONE_PROFILE = 0.05
"""A wind that is within this share of its top speed from its median is all background."""
_FILE_PRECISION = 1e-3
"""K. What six significant digits leave of a temperature."""


@dataclass(frozen=True, eq=False)
class Reference:
    """The background, and its values in the cells."""

    background: Background
    z: Floats
    theta: Floats
    exner: Floats
    pressure: Floats
    wind: Floats
    theta_as_stored: Floats | None = None
    """The file theta0, where it follows the profile as closely as its digits allow."""

    def exner_at(self, p_prime: Floats) -> Floats:
        return self.exner * (1 + p_prime / self.pressure) ** self.background.gas.kappa


def read_reference(
    folder: TimeFolder, form: FormName, constants: Constants, recipe: InitialConditions | None
) -> Reference:
    z = height_along(constants.up, folder.mesh.cell_centres)
    column = recipe.background if recipe else None
    theta0 = None if column else folder.given("theta0")
    column = column or _fit_column(folder, form, constants, z, theta0)
    background = column.air
    if constants.moisture and not column.water:
        water = fit_water(folder, constants.moisture, z, _count_layers(folder.mesh, constants.up))
        background = column.moistened(water, constants, folder.mesh, Location(folder.path))
    if column.has_wind:
        wind = column.wind(folder.mesh)
    elif stated := folder.given("U0"):
        wind = stated.cells()
    else:
        wind = _median_wind(z, folder.require("U").cells(), folder.mesh, constants)
    if column.wind_follows_ground or not column.has_wind:
        background = replace(background, wind_profile=_fit_wind(z, wind, folder.mesh, constants))
    theta, stored = background.theta(z), None
    if theta0 and (misfit := np.abs(theta0.values - theta).max()) > _FILE_PRECISION:
        text = f"theta0 varies by {misfit:.2g} K at one height; the background is its median"
        warn(text, theta0.where)
    elif theta0:
        stored = theta0.cells()
    return Reference(
        background, z, theta, background.exner(z), background.pressure(z), wind, stored
    )


def _fit_column(
    folder: TimeFolder, form: FormName, constants: Constants, z: Floats, theta0: Given | None
) -> Column:
    source = theta0 or _own_temperature(folder, form) or _require_temperature(folder, form)
    values, pressure = source.cells(), _own_pressure(folder)
    if source.name == "T" and pressure:
        values = values / constants.gas.exner(pressure.values)
    if source.name != "T" and source.is_constant:
        nodes = np.array([constants.h_ref]), values[:1]
    else:
        nodes = median_by_height(z, values, _count_layers(folder.mesh, constants.up))
    with np.errstate(all="ignore"):  # check_depth reports what overflows
        if source.name == "T" and not pressure:
            c = constants
            profile = profile_of_temperatures(*nodes, c.gas, c.g, c.h_ref, c.p_ground)
        else:
            profile = profile_through(*nodes)
    background = balanced(constants, profile)
    check_depth(background, folder.mesh.points, source.where)
    column = Column(background, has_wind=False)
    return column.with_fixed_temperature() if source.name == "T" and not pressure else column


def _median_wind(z: Floats, wind: Floats, mesh: PolyMesh, constants: Constants) -> Floats:
    """At each height or, if that fits better, on each level of the mesh."""
    if np.all(wind == wind[0]):
        return wind
    medians = [_fit_wind(z, wind, mesh, constants)(z)]
    if (columns := find_columns(mesh, constants.up)) is not None:
        medians.append(np.empty_like(wind))
        medians[1][columns] = np.median(wind[columns], axis=0)
    best = min(medians, key=lambda each: np.abs(each - wind).sum())
    # Over terrain, a profile above the ground differs a little along each level.
    spread = np.linalg.norm(best - wind, axis=1).max()
    return wind if spread <= _ONE_PROFILE * np.linalg.norm(wind, axis=1).max() else best


def _fit_wind(z: Floats, wind: Floats, mesh: PolyMesh, constants: Constants) -> WindProfile:
    if np.all(wind == wind[0]):
        return WindProfile.uniform(wind[0])
    offset, layers = 1 + 2 * np.abs(wind).max(), _count_layers(mesh, constants.up)
    parts = [median_by_height(z, part + offset, layers) for part in wind.T]
    heights = np.unique(np.concatenate([part[0] for part in parts]))
    return WindProfile(heights, np.stack([np.interp(heights, *p) - offset for p in parts], axis=1))


def _count_layers(mesh: PolyMesh, up: Floats) -> int:
    """How many cells a vertical line crosses, on average."""
    require_whole(mesh, "the background is fitted to the cells' values")
    shadows = np.abs(height_along(up, mesh.face_areas))
    inside, outside = shadows[: mesh.n_internal_faces], shadows[mesh.n_internal_faces :]
    return round(2 * inside.sum() / outside.sum()) + 1


def _own_temperature(folder: TimeFolder, form: FormName) -> Given | None:
    """Given a setHydrostaticDict, values of the user's in either file come before a placeholder."""
    found = (folder.given(name) for name in temperature_names(form))
    return next((given for given in found if given and given.is_own and folder.has_recipe), None)


def _require_temperature(folder: TimeFolder, form: FormName) -> Given:
    names = temperature_names(form)
    for look_up in (folder.given, folder.as_it_stands):
        for name in names:
            if given := look_up(name):
                return given
    name = folder.first_present(names)
    raise InputError(
        f"{name} is 0 K, a placeholder",
        folder.where(name),
        f"Fill in {folder.name}/theta or {folder.name}/T, or give a background in {DICTIONARY}.",
    )


def _own_pressure(folder: TimeFolder) -> Given | None:
    pressure = folder.given("p")
    return pressure if pressure and not pressure.is_constant else None


def read_state(
    folder: TimeFolder,
    form: FormName,
    reference: Reference,
    recipe: InitialConditions | None,
    scalars: tuple[str, ...],
    constants: Constants,
) -> InitialState:
    """The dictionary's state, but for the fields in which the user has put values of their own."""
    mesh = folder.mesh
    sites = Sites(mesh.cell_centres, reference.background.up, mesh.empty_axes, find_periods(mesh))
    sites = replace(sites, numbers=cell_numbers(mesh))
    if recipe and any(each.heights_above for each, _ in recipe.perturbations):
        with located(recipe.where):
            sites = replace(sites, above_ground=heights_above_ground(mesh, sites.up))
    if recipe:
        _report_cut_formulas(recipe, mesh, sites)
    air = _initial_air(folder, reference, recipe, constants)
    column = (recipe.air or recipe.background) if recipe else None
    driving = column.driving if column else None
    driven = driven_start(driving, reference.background, mesh) if driving else None
    if pressure := _own_pressure(folder):
        p_prime = _departure(pressure.values, reference.pressure)
    elif driven:
        p_prime = _departure(driven.pressure, reference.pressure)
    elif air:
        p_prime = _departure(air.pressure(reference.z), reference.pressure)
    else:
        p_prime = np.zeros_like(reference.z)
    exner = reference.exner_at(p_prime)

    if recipe and not _own_temperature(folder, form):
        theta = driven.theta if driven else air.theta(reference.z) if air else reference.theta
        theta_prime = _departure(theta, reference.theta)
        theta_prime += _anomaly(recipe, "theta", sites) + _anomaly(recipe, "T", sites) / exner
        if (coldest := (reference.theta + theta_prime).min()) <= 0:
            raise InputError(f"the perturbations take θ down to {coldest:g} K", recipe.where)
    else:
        theta_prime = _stored_theta_prime(folder, form, reference, exner)

    def perturbed(name: str, base: Floats | None = None) -> Floats:
        given = folder.require(name)
        if given.is_own or not recipe:
            return given.cells()
        return (given.cells() if base is None else base) + _anomaly(recipe, name, sites)

    winds = recipe.winds if recipe else []
    velocity = perturbed("U", driven.velocity if driven else winds[0].wind(mesh) if winds else None)
    bases = {}
    if recipe and recipe.has_water and (moisture := constants.moisture):
        water = (air or reference.background).vapour_and_cloud(reference.z)
        bases = dict(zip((VAPOUR, moisture.cloud), water, strict=True))
    bases |= driven.scalars if driven else {}
    values = {name: perturbed(name, bases.get(name)) for name in scalars}
    state = InitialState(velocity, theta_prime, p_prime, values)
    if recipe and BUOYANCY not in scalars and recipe.perturbs(BUOYANCY):
        if not reference.background.g:
            raise InputError("without gravity there is no buoyancy to perturb", recipe.where)
        if not _own_temperature(folder, form):
            factor = 1 + _anomaly(recipe, BUOYANCY, sites) / reference.background.g
            return _with_buoyancy(state, reference, factor, constants.moisture)
    return state


def _initial_air(
    folder: TimeFolder, reference: Reference, recipe: InitialConditions | None, constants: Constants
) -> Background | None:
    """Without a humidity of its own, it has the background's water."""
    if not (recipe and recipe.air):
        return None
    if recipe.air.water or not (profile := reference.background.water):
        return recipe.air.air
    water = Water.through(profile.heights, profile.totals, profile.holds_cloud)
    return recipe.air.moistened(water, constants, folder.mesh, recipe.where)


def _with_buoyancy(
    state: InitialState, reference: Reference, factor: Floats, moisture: Moisture | None
) -> InitialState:
    """θρ times `factor`."""
    theta = reference.theta + state.theta_prime
    if not moisture:
        return replace(state, theta_prime=state.theta_prime + theta * (factor - 1))
    water = tuple(state.scalars[name] for name in moisture.water)
    pressure = reference.pressure + state.p_prime
    warmed, vapour = made_lighter(moisture.gas, theta, pressure, water, factor)
    cloud = np.maximum(water[1] + (water[0] - vapour), 0.0)
    scalars = {**state.scalars, VAPOUR: vapour, moisture.cloud: cloud}
    return replace(state, theta_prime=state.theta_prime + (warmed - theta), scalars=scalars)


def _stored_theta_prime(
    folder: TimeFolder, form: FormName, reference: Reference, exner: Floats
) -> Floats:
    def convert(given: Given) -> Floats:
        theta0 = reference.theta if reference.theta_as_stored is None else reference.theta_as_stored
        if given.name == "theta":
            return _departure(given.cells(), theta0)
        return _departure(given.cells(), theta0 * exner) / exner

    taken = _own_temperature(folder, form) or _require_temperature(folder, form)
    theta_prime = convert(taken)
    other = None if folder.is_result else folder.given("T" if taken.name == "theta" else "theta")
    if other and (other.is_own or not folder.has_recipe):
        gap = np.abs(convert(other) - theta_prime).max()
        if gap > 10 * _FILE_PRECISION:
            text = f"this solver starts from {taken.name}; {other.name} gives a θ up to"
            warn(f"{text} {gap:.3g} K away", other.where)
    return theta_prime


def _departure(values: Floats, reference: Floats) -> Floats:
    difference = values - reference
    relative = np.abs(difference) / reference
    difference[(relative <= _ROUND_OFF) | (relative.max() <= _TWELVE_DIGITS)] = 0.0
    return difference


def _anomaly(recipe: InitialConditions, field: str, sites: Sites) -> Floats:
    total = np.zeros(sites.points.shape if field == "U" else len(sites.points))
    for perturbation, where in recipe.perturbations:
        if perturbation.field != field:
            continue
        try:
            with np.errstate(all="ignore"):
                values = perturbation(sites)
        except InputError as error:
            raise InputError(error.cause, where, error.fix) from None
        _check_anomaly(values, sites, where)
        total += values
    return total


def _report_cut_formulas(recipe: InitialConditions, mesh: PolyMesh, sites: Sites) -> None:
    """The other shapes wrap across a cyclic seam, but a formula says what it says."""
    for formula, where in recipe.perturbations:
        if not isinstance(formula, Formula) or formula.heights_above:
            continue
        for sides in seams(mesh):
            # An error in the formula is reported, with its place, when it is applied.
            with suppress(InputError), np.errstate(all="ignore"):
                here, there = (formula(replace(sites, points=side)) for side in sides)
                if (jump := np.abs(here - there).max()) > 0.01 * np.abs(formula(sites)).max():
                    warn(f"this formula jumps by {jump:.3g} across a cyclic patch", where)


def _check_anomaly(values: Floats, sites: Sites, where: Location) -> None:
    if not np.isfinite(values).all():
        x, y, z = sites.points[np.argwhere(~np.isfinite(values))[0, 0]]
        raise InputError(f"this perturbation is not a finite number at ({x:g} {y:g} {z:g})", where)
    if not values.any():
        notice("this perturbation is zero in every cell", where, Kind.NOTHING_PERTURBED)
