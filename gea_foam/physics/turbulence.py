"""Subgrid models for large-eddy simulation, by the names that `turbulenceProperties` gives them.

Each gives an eddy viscosity νt from the resolved shear S² = 2 S:S, the buoyancy frequency N and
the filter width Δ. Heat and tracers diffuse with νt/Prt.
"""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from gea_foam.foamfile.schema import keyword, positive
from gea_foam.jit.kernels import inline
from gea_foam.jit.packs import Pack, maximum, minimum, sqrt
from gea_foam.registry import Registry

LEAST_K = 1e-8
"""m²/s². With none at all, the subgrid energy could never grow."""


class Coefficients(NamedTuple):
    ck: float
    ce: float
    prt: float


@dataclass(frozen=True)
class TurbulenceModel:
    scalars: ClassVar[tuple[str, ...]] = ()
    eddy_viscosity: ClassVar[Any]

    ck: float = keyword("Ck", "The factor of the eddy viscosity.", 0.094, positive)
    ce: float = keyword("Ce", "The factor of the dissipation.", 1.048, positive)
    prt: float = keyword("Prt", "The turbulent Prandtl number.", 1 / 3, positive)
    delta_coeff: float = keyword(
        "deltaCoeff", "Δ over the cube root of a cell's volume (in 2D, its side).", 1.0, positive
    )

    @property
    def coefficients(self) -> Coefficients:
        return Coefficients(self.ck, self.ce, self.prt)


LES_MODELS: Registry[type[TurbulenceModel]] = Registry("LES model")


@inline
def smagorinsky(c: Coefficients, delta: Pack, shear: Pack, n_squared: Pack, k: Pack) -> Pack:
    cs_squared = c.ck * (c.ck / c.ce) ** 0.5
    return cs_squared * delta * delta * sqrt(maximum(shear - n_squared * (1 / c.prt), 0.0))


@LES_MODELS.register("Smagorinsky")
@dataclass(frozen=True)
class Smagorinsky(TurbulenceModel):
    """νt = (Cs Δ)² √(S² − N²/Prt), with Cs² = Ck √(Ck/Ce): Lilly's stability correction."""

    eddy_viscosity = staticmethod(smagorinsky)


@inline
def mixing_length(delta: Pack, n_squared: Pack, k: Pack) -> Pack:
    """Δ, or in stable air as far as the subgrid energy can lift a parcel (Deardorff)."""
    return minimum(0.76 * sqrt(k / maximum(n_squared, 1e-30)), delta)


@inline
def one_equation(c: Coefficients, delta: Pack, shear: Pack, n_squared: Pack, k: Pack) -> Pack:
    k = maximum(k, LEAST_K)
    return c.ck * mixing_length(delta, n_squared, k) * sqrt(k)


@inline
def k_sources(
    c: Coefficients, delta: Pack, shear: Pack, n_squared: Pack, k: Pack
) -> tuple[Pack, Pack]:
    """Dk/Dt = gain − loss × k. Both are positive, and the loss is taken implicitly."""
    k = maximum(k, LEAST_K)
    nut = one_equation(c, delta, shear, n_squared, k)
    lifting = nut * n_squared * (1 / c.prt)
    dissipation = c.ce * sqrt(k) / mixing_length(delta, n_squared, k)
    return nut * shear + maximum(-lifting, 0.0), dissipation + maximum(lifting, 0.0) / k


@LES_MODELS.register("kEqn")
@dataclass(frozen=True)
class KEqn(TurbulenceModel):
    """νt = Ck ℓ √k, with a transport equation for the subgrid energy k, read from `0/k`."""

    scalars = ("k",)
    eddy_viscosity = staticmethod(one_equation)
