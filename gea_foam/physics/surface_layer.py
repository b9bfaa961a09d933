"""Monin–Obukhov similarity: the fluxes between the ground and the centre of the first cell.

With ζ = z/L, the gradients of wind and heat are φm = 1 + βm ζ and φh = 1 + βh ζ in stable air,
and φm = (1 − γm ζ)^−¼ and φh = (1 − γh ζ)^−½ in unstable air. Fm and Fh are their integrals over
ln z, so that U = (u*/κ) Fm and θ − θ_ground = (θ*/κ) Fh.

The default β are those of GABLS1 (Beare and others 2006), and γ is Dyer's (1974).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError
from gea_foam.foamfile.schema import FieldValue, keyword, non_negative, positive
from gea_foam.fv.conditions import CONDITIONS, Condition, PatchState, Rule, roughness_fault
from gea_foam.fv.patch_air import Transfer
from gea_foam.fv.similarity import BETA_M, GAMMA_M, MOST_STABLE
from gea_foam.jit.kernels import inline, serial_kernel

MOST_UNSTABLE = -1e4
"""The least ζ."""


class Contrast(NamedTuple):
    """What drives a surface layer, on each face. A face has a given value or a given flux."""

    speed: Floats
    """The speed of the wind along the ground, m/s."""
    buoyancy: Floats
    """The buoyancy of the air in the cell, less that of the air on the ground, m/s²."""
    buoyancy_flux: Floats
    """Upwards, m²/s³."""


class SurfaceLayer(Condition):
    """A wall of the velocity, which also sets the fluxes of heat, vapour and tracers."""

    fields, impermeable = ("velocity",), True

    def transfer(self, patch: PatchState, contrast: Contrast) -> Transfer:
        raise NotImplementedError

    def shares(self, patch: PatchState, height: float) -> Floats:
        """How far the wind and θ at a height have come from the ground's to the first cell's."""
        raise NotImplementedError

    def rule(self, patch: PatchState) -> Rule:
        return Rule(flux=-patch.air.transfer.momentum[:, None] * patch.along(patch.inside))


class Similarity(NamedTuple):
    beta_m: float
    beta_h: float
    gamma_m: float
    gamma_h: float


@inline
def _psi_m(c: Similarity, zeta: float) -> float:
    """Paulson's integral, for unstable air, less a constant."""
    x = math.sqrt(math.sqrt(1.0 - c.gamma_m * zeta))
    return math.log((1.0 + x) * (1.0 + x) * (1.0 + x * x)) - 2.0 * math.atan(x)


@inline
def _psi_h(c: Similarity, zeta: float) -> float:
    return 2.0 * math.log(1.0 + math.sqrt(1.0 - c.gamma_h * zeta))


class _Face(NamedTuple):
    z0: float
    z0h: float
    """As shares of z."""
    log_m: float
    log_h: float
    richardson: float
    """z × buoyancy / U²"""
    cooling: float
    """−z × buoyancy flux / (κ² U³)"""


@inline
def _integrals(c: Similarity, face: _Face, zeta: float) -> tuple[float, float]:
    """Fm and Fh."""
    if zeta >= 0.0:
        return (
            face.log_m + c.beta_m * zeta * (1.0 - face.z0),
            face.log_h + c.beta_h * zeta * (1.0 - face.z0h),
        )
    return (
        face.log_m - _psi_m(c, zeta) + _psi_m(c, zeta * face.z0),
        face.log_h - _psi_h(c, zeta) + _psi_h(c, zeta * face.z0h),
    )


@inline
def _excess(c: Similarity, face: _Face, zeta: float) -> float:
    """The z/L of the fluxes that ζ gives, less ζ."""
    fm, fh = _integrals(c, face, zeta)
    return fm * fm * (face.richardson / fh + face.cooling * fm) - zeta


@inline
def _stability(c: Similarity, face: _Face) -> float:
    """The root of `_excess` that is nearest to neutral, by the Illinois method."""
    a, at_a = 0.0, _excess(c, face, 0.0)
    if at_a == 0.0:
        return 0.0
    limit = MOST_UNSTABLE if at_a < 0.0 else MOST_STABLE
    if at_a > 0.0 and 2.0 * face.cooling * face.log_m**3 > at_a and c.beta_m > 0.0:
        # Here a wind carries down the most heat that it can. A second root lies beyond.
        limit = min(limit, face.log_m / (2.0 * c.beta_m * (1.0 - face.z0)))
    b, at_b = a, at_a
    while at_b * at_a > 0.0:
        if b == limit:
            return limit
        a, at_a = b, at_b
        b = 2.0 * b + at_b
        b = limit if abs(b) > abs(limit) else b
        at_b = _excess(c, face, b)
    for _ in range(60):
        if not abs(at_b) > 1e-11 * abs(b):
            break
        zeta = b - at_b * (b - a) / (at_b - at_a)
        found = _excess(c, face, zeta)
        a, at_a = (b, at_b) if found * at_b < 0.0 else (a, 0.5 * at_a)
        b, at_b = zeta, found
    return b


@serial_kernel
def _solve(c: Similarity, faces: Floats, out: Floats) -> None:
    for index in range(faces.shape[1]):
        z0, z0h, richardson, cooling = faces[:, index]
        face = _Face(z0, z0h, -math.log(z0), -math.log(z0h), richardson, cooling)
        zeta = _stability(c, face)
        out[0, index], out[1, index] = _integrals(c, face, zeta)
        out[2, index] = zeta


@serial_kernel
def _integrate(c: Similarity, faces: Floats, out: Floats) -> None:
    for index in range(faces.shape[1]):
        z0, z0h, zeta = faces[:, index]
        face = _Face(z0, z0h, -math.log(z0), -math.log(z0h), 0.0, 0.0)
        out[0, index], out[1, index] = _integrals(c, face, zeta)


@CONDITIONS.register("moninObukhov")
@dataclass(frozen=True)
class MoninObukhov(SurfaceLayer):
    """Rough ground under stable or unstable air. A value that θ, T, vapour or a tracer is given
    on this patch is the ground's, and reaches the air through the surface layer."""

    z0: FieldValue = keyword(doc="The roughness length, m.", check=roughness_fault, unit="m")
    z0h: FieldValue | None = keyword(
        doc="That of heat and tracers; left out, z0.", default=None, check=roughness_fault, unit="m"
    )
    kappa: float = keyword(doc="Von Kármán's constant.", default=0.4, check=positive, unit="1")
    beta_m: float = keyword("betaM", "Stable: φm = 1 + betaM z/L.", BETA_M, non_negative, unit="1")
    beta_h: float = keyword("betaH", "Stable: φh = 1 + betaH z/L.", 7.8, non_negative, unit="1")
    gamma_m: float = keyword(
        "gammaM", "Unstable: φm = (1 − gammaM z/L)^−¼.", GAMMA_M, non_negative, unit="1"
    )
    gamma_h: float = keyword(
        "gammaH", "Unstable: φh = (1 − gammaH z/L)^−½.", 16.0, non_negative, unit="1"
    )
    least_wind: float = keyword(
        "minWind", "A calmer wind counts as this, m/s.", 0.1, positive, unit="m/s"
    )

    def transfer(self, patch: PatchState, contrast: Contrast) -> Transfer:
        z, kappa, (z0, z0h) = patch.distances, self.kappa, self._lengths(patch)
        speed = np.maximum(contrast.speed, self.least_wind)
        richardson = z * contrast.buoyancy / speed**2
        cooling = -z * contrast.buoyancy_flux / (kappa**2 * speed**3)
        fm, fh, zeta = out = np.empty((3, len(z)))
        _solve(self._constants, np.array([z0 / z, z0h / z, richardson, cooling]), out)
        return Transfer(kappa**2 * speed / fm**2, kappa**2 * speed / (fm * fh), zeta / z)

    def shares(self, patch: PatchState, height: float) -> Floats:
        """Heights count from z0 here, so that 2 m lies above a forest's."""
        (z0, z0h), integrals = self._lengths(patch), np.empty((2, 2, len(patch.distances)))
        for z, out in zip((height + z0, patch.distances + z0), integrals, strict=True):
            zeta = z * patch.air.transfer.inverse_length
            _integrate(self._constants, np.array([z0 / z, z0h / z, zeta]), out)
        return integrals[0] / integrals[1]

    def _lengths(self, patch: PatchState) -> tuple[Floats, Floats]:
        z0 = patch.roughness(self.z0)
        return z0, z0 if self.z0h is None else patch.roughness(self.z0h, "z0h")

    @property
    def _constants(self) -> Similarity:
        return Similarity(*map(float, (self.beta_m, self.beta_h, self.gamma_m, self.gamma_h)))


def _share_fault(share: Floats) -> str | None:
    is_share = share.ndim < 2 and np.all((share >= 0) & (share <= 1))
    return None if is_share else "must lie between 0 and 1"


@CONDITIONS.register("wetGround")
@dataclass(frozen=True)
class WetGround(Condition):
    """For qv under a surface layer: ground that is saturated at its own temperature."""

    fields = ("scalar",)

    wetness: FieldValue = keyword(
        doc="The evaporation over that of open water.", default=np.array(1.0), check=_share_fault
    )

    def rule(self, patch: PatchState) -> Rule:
        fix = "Give U the type moninObukhov on that patch."
        raise InputError("wetGround is for the qv of a moist case, under a surface layer", fix=fix)
