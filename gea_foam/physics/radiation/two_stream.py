"""Two-stream fluxes through columns of air, at the spectral points of a correlated-k table.

The longwave is not scattered, and its source is linear in optical depth: Clough, Iacono and Moncet
(1992). The shortwave has the coefficients of Zdunkowski, Welch and Korb (1980) in Meador and
Weaver's (1980) solution for a layer, and joins the layers by adding.
"""

import math
from typing import NamedTuple

import numpy as np

import gea_foam.jit._lanes  # noqa: F401
from gea_foam.arrays import Floats
from gea_foam.jit.kernels import block_kernel, inline
from gea_foam.jit.lanes import Lanes, Span, larger, root, smaller, span, total

DIFFUSIVITY = 1.66
MOLES_PER_PASCAL = 1 / (9.80665 * 0.02897)
BLOCKS, LANES = 8, (0,) * 8


class Optics(NamedTuple):
    """Last axes run over the spectral points: the longwave's, and then the shortwave's."""

    grid: tuple[float, float, float, float, float]
    """The first ln p and its step; the step of T; the first ln of the vapour, and its step."""
    coldest: Floats
    """The first T at each pressure."""
    air: Floats
    ozone: Floats
    """Absorption in m²/mol, by T and pressure. The air's has all its well-mixed gases."""
    vapour: Floats
    """The same, by its mole fraction too."""
    planck: Floats
    """W/m², for each kelvin from `FIRST_PLANCK`."""
    solar: Floats
    """The shares of the sunshine."""
    rayleigh: Floats
    clouds: Floats
    """For liquid and ice, in m²/kg: extinction, scattering, and that times its asymmetry."""


FIRST_PLANCK = 120.0


class Layers(NamedTuple):
    """By column, from the ground up. Gases are mole fractions."""

    floor_pressure: Floats
    floor_temperature: Floats
    temperature: Floats
    vapour: Floats
    ozone: Floats
    liquid_path: Floats
    ice_path: Floats
    ground: Floats
    """Its temperature, emissivity and albedo, and the cosine of the zenith angle."""


class Streams(NamedTuple):
    """By column and floor. The shortwave is for a sunshine of 1, and `down` includes `direct`."""

    longwave_up: Floats
    longwave_down: Floats
    shortwave_up: Floats
    shortwave_down: Floats
    direct: Floats


@inline
def _decay(depth: Lanes) -> Lanes:
    """exp(−depth) within 1e-11, for a pack of spectral points at once."""
    x = smaller(depth, 50.0) * (-1 / 128)
    value = 1 + x * (1 / 7 + x * (1 / 56 + x * (1 / 504)))
    value = 1 + x * (
        1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720) * value))))
    )
    for _ in range(7):
        value = value * value
    return value


@inline
def _place(position: float, count: int) -> tuple[int, float]:
    """In a table, which holds its last values beyond its ends."""
    position = min(max(position, 0.0), count - 1.0001) if position == position else 0.0
    return int(position), position - int(position)


@inline
def _look_up(table: Floats, t: tuple[int, float], p: tuple[int, float], g: Span) -> Lanes:
    (i, warm), (j, deep) = t, p
    cold = (1 - deep) * table[i, j][g] + deep * table[i, j + 1][g]
    return (1 - warm) * cold + warm * (
        (1 - deep) * table[i + 1, j][g] + deep * table[i + 1, j + 1][g]
    )


@inline
def _absorption(optics: Optics, air: Layers, column: int, k: int, out: Floats) -> None:
    """The gases' optical depths."""
    low, high = air.floor_pressure[column, k], air.floor_pressure[column, k + 1]
    first, step, warmer, driest, wetter = optics.grid
    p = _place((math.log((low + high) / 2) - first) / step, len(optics.coldest))
    coldest = optics.coldest[p[0]] + p[1] * (optics.coldest[p[0] + 1] - optics.coldest[p[0]])
    t = _place((air.temperature[column, k] - coldest) / warmer, len(optics.air))
    moles, vapour = (low - high) * MOLES_PER_PASCAL, max(air.vapour[column, k], 1e-12)
    n, wet = _place((math.log(vapour) - driest) / wetter, len(optics.vapour))
    for start in range(0, len(out), len(LANES)):
        g = span(start, LANES)
        water = (1 - wet) * _look_up(optics.vapour[n], t, p, g)
        water += wet * _look_up(optics.vapour[n + 1], t, p, g)
        others = _look_up(optics.air, t, p, g) + air.ozone[column, k] * _look_up(
            optics.ozone, t, p, g
        )
        out[g] = larger(moles * (others + vapour * water), 0.0)


@inline
def _emission(optics: Optics, temperature: float, g: Span) -> Lanes:
    n = _place(temperature - FIRST_PLANCK, len(optics.planck))[0]
    low, high = optics.planck[n][g], optics.planck[n + 1][g]
    return larger(low + (temperature - FIRST_PLANCK - n) * (high - low), 0.0)


@inline
def _longwave(optics: Optics, air: Layers, column: int, g: Span, work: Floats, out: Floats) -> None:
    depths, passed, emitted, levels = work[0], work[1], work[2], air.temperature.shape[1]
    high = _emission(optics, air.floor_temperature[column, levels], g)
    flux, clouds = 0.0 * high, (optics.clouds[0, 0][g], optics.clouds[1, 0][g])
    for k in range(levels - 1, -1, -1):
        cloud = air.liquid_path[column, k] * clouds[0] + air.ice_path[column, k] * clouds[1]
        depth = DIFFUSIVITY * larger(depths[k][g] + cloud, 1e-7)
        through, low = _decay(depth), _emission(optics, air.floor_temperature[column, k], g)
        slope = (low - high) * (1 - through) / depth
        passed[k][g], emitted[k][g] = through, high - through * low + slope
        flux, high = flux * through + low - through * high - slope, low
        out[1, column, k] += total(flux)
    flux += air.ground[column, 1] * (_emission(optics, air.ground[column, 0], g) - flux)
    out[0, column, 0] += total(flux)
    for k in range(levels):
        flux = flux * passed[k][g] + emitted[k][g]
        out[0, column, k + 1] += total(flux)


@inline
def _layer(depth: Lanes, albedo: Lanes, asymmetry: Lanes, cos: float) -> tuple[Lanes, ...]:
    """Diffuse light reflected and passed; of the beam, the same as diffuse light, and what is left.

    Meador and Weaver's equations 25, 26, 14 and 15.
    """
    gamma1, gamma2 = 2 - albedo * (1.25 + 0.75 * asymmetry), 0.75 * albedo * (1 - asymmetry)
    gamma3 = 0.5 - 0.75 * asymmetry * cos
    gamma4 = 1 - gamma3
    alpha1, alpha2 = gamma1 * gamma4 + gamma2 * gamma3, gamma1 * gamma3 + gamma2 * gamma4
    k = root(larger((gamma1 - gamma2) * (gamma1 + gamma2), 1e-10))
    beam, once = _decay(depth / cos), _decay(k * depth)
    twice, low, high = once * once, 1 - k * cos, 1 + k * cos
    factor = 1 / (k + gamma1 + (k - gamma1) * twice)
    up = low * (alpha2 + k * gamma3) - high * (alpha2 - k * gamma3) * twice
    up -= 2 * k * once * (gamma3 - alpha2 * cos) * beam
    down = 2 * k * once * (gamma4 + alpha1 * cos)
    down -= beam * (high * (alpha1 + k * gamma4) - low * (alpha1 - k * gamma4) * twice)
    scale = albedo * factor / (low * high)
    up = smaller(larger(scale * up, 0.0), 1 - beam)
    down = smaller(larger(scale * down, 0.0), 1 - beam - up)
    return gamma2 * (1 - twice) * factor, 2 * k * once * factor, up, down, beam


@inline
def _shortwave(
    optics: Optics, air: Layers, column: int, g: Span, work: Floats, out: Floats
) -> None:
    """From the ground up, the albedos of all below for diffuse light and for the beam. Then the
    fluxes from the top down."""
    depths, of_diffuse, of_beam = work[0], work[1], work[2]
    passed, scattered, left = work[3], work[4], work[5]
    levels, cos, clouds = air.temperature.shape[1], air.ground[column, 3], optics.clouds
    direct = cos * optics.solar[g]
    diffuse = 0.0 * direct
    of_diffuse[0][g] = of_beam[0][g] = diffuse + air.ground[column, 2]
    for k in range(levels):
        weight = air.floor_pressure[column, k] - air.floor_pressure[column, k + 1]
        liquid, ice = air.liquid_path[column, k], air.ice_path[column, k]
        molecules = weight * MOLES_PER_PASCAL * optics.rayleigh[g] + 1e-30
        depth = depths[k][g] + molecules + liquid * clouds[0, 0][g] + ice * clouds[1, 0][g]
        scattering = molecules + liquid * clouds[0, 1][g] + ice * clouds[1, 1][g]
        forward = liquid * clouds[0, 2][g] + ice * clouds[1, 2][g]
        back, on, up, down, beam = _layer(depth, scattering / depth, forward / scattering, cos)
        below, beam_below = of_diffuse[k][g], beam * of_beam[k][g]
        bounces = 1 / (1 - back * below)
        of_diffuse[k + 1][g] = back + on * on * below * bounces
        of_beam[k + 1][g] = up + on * (beam_below + down * below) * bounces
        passed[k][g], left[k][g] = on * bounces, beam
        scattered[k][g] = (down + beam_below * back) * bounces
    for k in range(levels, -1, -1):
        if k < levels:
            diffuse, direct = passed[k][g] * diffuse + scattered[k][g] * direct, left[k][g] * direct
        out[2, column, k] += total(of_diffuse[k][g] * diffuse + of_beam[k][g] * direct)
        out[3, column, k] += total(diffuse + direct)
        out[4, column, k] += total(direct)


@block_kernel
def _solve(block: int, optics: Optics, air: Layers, spaces: Floats, out: Floats) -> None:
    work, first = spaces[block], optics.planck.shape[1]
    for column in range(block, len(air.ground), BLOCKS):
        for k in range(air.temperature.shape[1]):
            _absorption(optics, air, column, k, work[0, k])
        for start in range(0, len(optics.solar), len(LANES)):
            if start < first:
                _longwave(optics, air, column, span(start, LANES), work, out)
            elif air.ground[column, 3] > 0.0:
                _shortwave(optics, air, column, span(start, LANES), work, out)


def solve(optics: Optics, air: Layers) -> Streams:
    """Each band must have a whole number of packs of spectral points."""
    air = Layers(*(np.array(part, float, order="C") for part in air))
    out, floors = np.zeros((5, *air.floor_pressure.shape)), air.floor_pressure.shape[1]
    work = np.zeros((BLOCKS, 6, floors, len(optics.solar)))
    _solve(BLOCKS, optics, air, work, out)
    return Streams(*out)
