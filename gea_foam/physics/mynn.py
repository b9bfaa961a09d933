"""The boundary-layer scheme of Mellor, Yamada, Nakanishi and Niino, at level 2.5.

With q² = 2k, the diffusivities of wind, heat and k along the column are L q times SM, SH and 3 SM,
and k is dissipated at q³/(B1 L). The numbers in brackets are those of the equations in Nakanishi
and Niino (2009), "Development of an improved turbulence closure model for the atmospheric boundary
layer". All is worked out on the floors between the cells of a column.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, warn
from gea_foam.foamfile.schema import keyword, non_negative
from gea_foam.physics.closure import RAS_MODELS, CarriedField, ColumnFlow, TurbulenceModel

A1, A2, B1, B2, C1, C2, C3, C5 = 1.18, 0.665, 24.0, 15.0, 0.137, 0.75, 0.352, 0.2  # (66)
KAPPA = 0.4
LEAST_K, LEAST_SHEAR = 1e-4, 1e-10
"""m²/s² and 1/s²: what turbulence grows from."""
NARROWEST = 500.0
"""m: narrower cells resolve some of the eddies that the scheme stands for."""
CRITICAL_BULK = 0.25
"""The bulk Richardson number at the layer's top."""

# (A5) to (A10), and the factors of (A11)
_GAMMA1, _GAMMA2 = 1 / 3 - 2 * A1 / B1, (2 * A1 * (3 - 2 * C2) + B2 * (1 - C3)) / B1
_F1 = B1 * (_GAMMA1 - C1) + 2 * A1 * (3 - 2 * C2) + 3 * A2 * (1 - C2) * (1 - C5)
_F2 = B1 * (_GAMMA1 + _GAMMA2) - 3 * A1 * (1 - C2)
_RF1, _RF2 = B1 * (_GAMMA1 - C1) / _F1, B1 * _GAMMA1 / _F2
_RFC, _RI1 = _GAMMA1 / (_GAMMA1 + _GAMMA2), 0.5 * A2 * _F2 / (A1 * _F1)
_RI2, _RI3 = 0.5 * _RF1 / _RI1, (2 * _RF2 - _RF1) / _RI1


def balanced_rate(shear: Floats, n_squared: Floats) -> Floats:
    """(q/L)² at level 2, where production and dissipation balance: (A2) to (A4), and (A11)."""
    gradient = n_squared / shear
    flux = _RI1 * (gradient + _RI2 - np.sqrt(gradient * (gradient - _RI3) + _RI2**2))
    flux = np.minimum(flux, _RFC)
    heat = 3 * A2 * (_GAMMA1 + _GAMMA2) * (_RFC - flux) / (1 - flux)
    momentum = A1 * _F1 / (A2 * _F2) * (_RF1 - flux) / (_RF2 - flux) * heat
    return B1 * momentum * (1 - flux) * shear


def stability_functions(rate: Floats, shear: Floats, n_squared: Floats) -> tuple[Floats, Floats]:
    """SM and SH, given (q/L)². Helfand and Labraga's α holds back turbulence that is growing."""
    limited = np.maximum(rate, balanced_rate(shear, n_squared))
    alpha, gh = np.sqrt(rate / limited), -n_squared / limited  # (42), and α² times (40)
    phi1 = 1 - 3 * A2 * B2 * (1 - C3) * gh  # (33) to (37)
    phi2 = 1 - 9 * A1 * A2 * (1 - C2) * gh
    phi3 = phi1 + 9 * A2**2 * (1 - C2) * (1 - C5) * gh
    phi4 = phi1 - 12 * A1 * A2 * (1 - C2) * gh
    phi5 = 6 * A1**2 * shear / limited
    factor = alpha / (phi2 * phi4 + phi5 * phi3)  # (31)
    return A1 * (phi3 - 3 * C1 * phi4) * factor, A2 * (phi2 + 3 * C1 * phi5) * factor  # (27), (28)


def layer_depth(flow: ColumnFlow) -> Floats:
    """For each column, by the bulk Richardson number of Vogelezang and Holtslag (1996),
    "Evaluation and model impacts of alternative boundary-layer height formulations"."""
    z, wind = flow.by_column(flow.above_ground), _level_wind(flow)
    buoyancy = np.cumsum(flow.floor_n_squared * np.diff(z), axis=1)
    shear = ((wind[..., 1:] - wind[..., :1]) ** 2).sum(axis=0)
    shear += 100 * flow.ground_fluxes.friction[:, None] ** 2 + 0.01
    excess = buoyancy * (z[:, 1:] - z[:, :1]) / shear - CRITICAL_BULK
    excess = np.column_stack([np.full(len(z), -CRITICAL_BULK), excess[:, :-1], excess[:, -1]])
    excess[:, -1] = np.maximum(excess[:, -1], 1e-9)
    rows, above = np.arange(len(z)), (excess > 0).argmax(axis=1)
    low, high = excess[rows, above - 1], excess[rows, above]
    return z[rows, above] - (z[rows, above] - z[rows, above - 1]) * high / (high - low)


def _level_wind(flow: ColumnFlow) -> Floats:
    wind = flow.by_column(flow.velocity)
    return wind - np.multiply.outer(flow.up, np.einsum("i,ick->ck", flow.up, wind))


def _between(values: Floats) -> Floats:
    return 0.5 * (values[:, 1:] + values[:, :-1])


class _Floors(NamedTuple):
    viscosity: Floats
    conductivity: Floats
    shear: Floats
    length: Floats


def _mixing_length(flow: ColumnFlow, q: Floats, z: Floats, gaps: Floats) -> Floats:
    friction, _, _, lift = (part[:, None] for part in flow.ground_fluxes)
    zeta = -KAPPA * z * lift / np.maximum(friction, 1e-3) ** 3
    stable, unstable = np.clip(zeta, 0.0, 1.0), np.clip(zeta, -1e4, 0.0)
    surface = KAPPA * z * (1 - 100 * unstable) ** 0.2 / (1 + 2.7 * stable)  # (53)
    # Turbulence above the layer is left out, as in Olson and others (2019).
    depth = layer_depth(flow)[:, None]
    top = depth + np.clip(0.3 * depth, 300.0, 750.0)
    weights = (q - 0.99 * np.sqrt(2 * LEAST_K)) * np.clip(top - z + gaps / 2, 0.0, gaps)
    whole = 0.23 * ((weights * z).sum(axis=1) / weights.sum(axis=1))[:, None]  # (54)
    n = np.sqrt(np.maximum(flow.floor_n_squared, 1e-20))
    convective = np.cbrt(np.maximum(lift, 0.0) * whole)
    buoyant = q / n * (1 + 5 * np.sqrt(convective / (whole * n)))  # (55)
    return 1 / (1 / surface + 1 / whole + 1 / buoyant)  # (52)


def _on_floors(flow: ColumnFlow) -> _Floors:
    z = flow.by_column(flow.above_ground)
    gaps, q = (
        np.diff(z),
        np.sqrt(2 * np.maximum(_between(flow.by_column(flow.carried("k"))), LEAST_K)),
    )
    shear = np.maximum((np.diff(_level_wind(flow)) ** 2).sum(axis=0) / gaps**2, LEAST_SHEAR)
    length = _mixing_length(flow, q, _between(z), gaps)
    # At a given q the stress falls as the shear rises, so a floor's own shear would make steps in
    # the wind: Deleersnijder and Luyten (1994).
    around = _between(_in_cells(shear))
    momentum, heat = stability_functions((q / length) ** 2, around, flow.floor_n_squared)
    return _Floors(length * q * momentum, length * q * heat, shear, length)


@RAS_MODELS.register("MYNN")
@dataclass(frozen=True)
class Mynn(TurbulenceModel):
    """A boundary-layer scheme for cells over 500 m wide: level 2.5 of Nakanishi and Niino (2009)
    along the columns, and Smagorinsky's closure along true levels. It reads `0/k`."""

    carries = (CarriedField("k", "m2 s-2", "turbulent kinetic energy", least=LEAST_K),)

    cs: float = keyword("Cs", "Of the horizontal mixing; 0 for none.", 0.25, non_negative, unit="1")

    def prepare(self, flow: ColumnFlow) -> None:
        if flow.holds_values_at_ground:
            fix = "Give U the type moninObukhov there, or slip with a surfaceFlux of heat."
            cause = "MYNN needs the ground's fluxes, but U, θ or the vapour has a fixed value there"
            raise InputError(cause, fix=fix)
        narrowest = -flow.max(-flow.widths)
        if narrowest < 0.99 * NARROWEST and flow.sum(np.ones(len(flow.widths))) > 1:
            warn(
                f"MYNN stands for all the eddies, but cells {narrowest:.3g} m wide resolve some of "
                f"them, which then count twice. Under {NARROWEST:g} m, try an LES model"
            )

    def diffusivities(self, flow: ColumnFlow) -> tuple[Floats, Floats]:  # type: ignore[override]
        return _on_floors(flow)[:2]

    def horizontal_diffusivities(self, flow: ColumnFlow) -> tuple[Floats, Floats]:  # type: ignore[override]
        """Smagorinsky (1963), from the horizontal deformation alone."""
        (ux, vx), (uy, vy) = flow.level_gradient
        deformation = np.sqrt((ux - vy) ** 2 + (uy + vx) ** 2)
        viscosity = ((self.cs * flow.widths[:, None]) ** 2 * deformation).ravel()
        return viscosity, viscosity

    def after_step(self, flow: ColumnFlow) -> None:  # type: ignore[override]
        """Equation (5). The lowest cell's production is that of the surface layer."""
        viscosity, conductivity, shear, length = _on_floors(flow)
        k = np.maximum(flow.by_column(flow.carried("k")), LEAST_K)
        (friction, _, _, lift), z = flow.ground_fluxes, flow.by_column(flow.above_ground)
        zeta = -KAPPA * z[:, 0] * lift / np.maximum(friction, 1e-3) ** 3
        phi = (1 + 5 * np.clip(zeta, 0.0, 1.0)) * (1 - 16 * np.minimum(zeta, 0.0)) ** -0.25
        made, lifted = _in_cells(viscosity * shear), _in_cells(-conductivity * flow.floor_n_squared)
        made[:, 0], lifted[:, 0] = friction**3 * phi / (KAPPA * z[:, 0]), lift
        inverse = _in_cells(1 / length)
        inverse[:, 0] += (1 / z[:, 0] - 1 / _between(z)[:, 0]) / KAPPA
        gain = made + np.maximum(lifted, 0.0)
        loss = 2 * np.sqrt(2 * k) * inverse / B1 + np.maximum(-lifted, 0.0) / k  # (12)
        # Newton's linearisation of the dissipation, without which long steps would swing.
        stiff = np.sqrt(2 * k) * inverse / B1
        flow.transport(
            "k", (gain + stiff * k).ravel(), (loss + stiff).ravel(), 3 * viscosity
        )  # (67)


def _in_cells(on_floors: Floats) -> Floats:
    return _between(np.column_stack([on_floors[:, 0], on_floors, on_floors[:, -1]]))
