"""The k-ε models of Reynolds-averaged flow, with buoyancy.

    νt = Cμ k²/ε,    P = νt S²,    B = −Cg (νt/Prt) N²
    Dk/Dt = ∇·(νt/σk ∇k) + P + B − ε
    Dε/Dt = ∇·(νt/σε ∇ε) + (ε/k) (C1 P + C1 max(B, 0) − C2 ε)

Launder and Spalding, "The numerical computation of turbulent flows". That buoyancy feeds ε only
in unstable air is from Rodi, "Examples of calculation methods for flow and mixing in stratified
fluids".
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.foamfile.schema import keyword, non_negative, positive
from gea_foam.physics.closure import RAS_MODELS, CarriedField, ResolvedFlow, TurbulenceModel
from gea_foam.physics.process import SourceTerm

ENERGY = CarriedField("k", "m2 s-2", "turbulent kinetic energy", least=1e-12)
DISSIPATION = CarriedField("epsilon", "m2 s-3", "rate of dissipation", least=1e-18)


def _constant(name: str, doc: str, default: float) -> Any:
    return keyword(name, doc, default, positive, unit="1")


@RAS_MODELS.register("kEpsilon")
@dataclass(frozen=True)
class KEpsilon(TurbulenceModel):
    """The standard model, with buoyancy. It reads `0/k` and `0/epsilon`."""

    carries = (ENERGY, DISSIPATION)
    ignored_keywords: ClassVar[tuple[str, ...]] = ("C3", "sigmaK")
    """OpenFOAM's factor of the dilatation, which is negligible in air this slow; and a
    spelling of `sigmak` that OpenFOAM ignores too."""

    is_frozen: bool = field(default=False, init=False)

    cmu: float = _constant("Cmu", "The factor of the eddy viscosity.", 0.09)
    c1: float = _constant("C1", "The factor of the production of ε.", 1.44)
    c2: float = _constant("C2", "The factor of the destruction of ε.", 1.92)
    sigma_k: float = _constant("sigmak", "νt over the diffusivity of k.", 1.0)
    sigma_epsilon: float = _constant(
        "sigmaEps", "νt over the diffusivity of ε. 1.11 keeps a logarithmic profile.", 1.3
    )
    prt: float = _constant("Prt", "The turbulent Prandtl number.", 1.0)
    cg: float = keyword("Cg", "The factor of buoyancy; 0 leaves it out.", 1.0, non_negative)

    def eddy_viscosity(self, k: Floats, epsilon: Floats) -> Floats:
        k = np.maximum(k, ENERGY.least)
        return self.cmu * k * k / np.maximum(epsilon, DISSIPATION.least)

    def least_dissipation(
        self, k: Floats, earlier_k: Floats, n_squared: Floats, depth: float
    ) -> Floats:
        """The ε that keeps the eddies' length, Cμ^¾ k^1.5/ε, within the domain's `depth`.

        Where turbulence spreads into air that has none, ε can lag behind k, and νt would have no
        bound. So where k has just doubled, no eddy is longer than √(2k)/|N|, over which
        buoyancy would take or give all its energy.
        """
        k = np.maximum(k, ENERGY.least)
        frequency = np.sqrt(np.abs(n_squared) * (k > 2 * earlier_k) / 2)
        return self.cmu**0.75 * k * np.maximum(np.sqrt(k) / depth, frequency)

    def viscosity_factor(self, k: Floats, epsilon: Floats, gradient: Floats) -> Floats | None:
        """A factor on νt, from the velocity's gradient, whose last axis runs over the cells."""
        return None

    def shear_factor(self, flow: ResolvedFlow, rate: Floats) -> Floats | float:
        """C1 for the production by shear, at the given ε/k."""
        return self.c1

    def advance(
        self, flow: ResolvedFlow, nut: Floats, production: Floats, sources: Sequence[SourceTerm]
    ) -> None:
        """ε and then k. What takes either away is implicit, so that they stay positive."""
        k = np.maximum(flow.carried("k"), ENERGY.least)
        rate = np.maximum(flow.carried("epsilon"), DISSIPATION.least) / k
        buoyancy = nut * flow.n_squared * (-self.cg / self.prt)
        released = np.maximum(buoyancy, 0.0)
        gain = rate * (self.shear_factor(flow, rate) * production + self.c1 * released)
        loss, k_gain, k_loss = self.c2 * rate, production + released, released - buoyancy
        for source in sources:
            if isinstance(source, TurbulenceSource):
                of_k, of_epsilon = source.turbulence_rates(self, flow, production)
                gain = gain + np.maximum(of_epsilon, 0.0)
                loss = loss + np.maximum(-of_epsilon, 0.0) / (rate * k)
                k_gain, k_loss = k_gain + np.maximum(of_k, 0.0), k_loss + np.maximum(-of_k, 0.0)
        flow.transport("epsilon", gain, loss, nut / self.sigma_epsilon)
        flow.transport("k", k_gain, (flow.carried("epsilon") + k_loss) / k, nut / self.sigma_k)


class TurbulenceSource(SourceTerm):
    """Terms of k and ε that depend on the model's own constants and production."""

    def turbulence_rates(
        self, model: KEpsilon, flow: ResolvedFlow, production: Floats
    ) -> tuple[Floats | float, Floats | float]:
        """Dk/Dt and Dε/Dt."""
        raise NotImplementedError


def frozen(model: KEpsilon) -> KEpsilon:
    """The same model, whose k and ε stay as they start."""
    copy = replace(model)
    object.__setattr__(copy, "is_frozen", True)
    return copy


@RAS_MODELS.register("RNGkEpsilon")
@dataclass(frozen=True)
class RngKEpsilon(KEpsilon):
    """The renormalisation-group variant of Yakhot et al., which mixes less where strain is fast."""

    cmu: float = _constant("Cmu", "The factor of the eddy viscosity.", 0.0845)
    c1: float = _constant("C1", "The factor of the production of ε.", 1.42)
    c2: float = _constant("C2", "The factor of the destruction of ε.", 1.68)
    sigma_k: float = _constant("sigmak", "νt over the diffusivity of k.", 0.71942)
    sigma_epsilon: float = _constant("sigmaEps", "νt over the diffusivity of ε.", 0.71942)
    eta0: float = _constant("eta0", "The strain, S k/ε, at which C1 is unchanged.", 4.38)
    beta: float = _constant("beta", "How soon the change of C1 fades with the strain.", 0.012)

    def shear_factor(self, flow: ResolvedFlow, rate: Floats) -> Floats:
        eta = np.sqrt(np.maximum(flow.shear, 0.0)) / rate
        return self.c1 - eta * (1 - eta / self.eta0) / (1 + self.beta * eta * eta * eta)


@RAS_MODELS.register("kEpsilonFp")
@dataclass(frozen=True)
class KEpsilonFp(KEpsilon):
    """k-ε-fP, for wakes: it mixes less where the shear exceeds a logarithmic layer's. Van der Laan
    and others, "An improved k-ε model applied to a wind turbine wake in atmospheric turbulence"."""

    cmu: float = _constant("Cmu", "The factor of the eddy viscosity.", 0.03)
    c1: float = _constant("C1", "The factor of the production of ε.", 1.21)
    rotta: float = keyword(
        "CR", "Rotta's constant.", 4.5, lambda c: None if c > 1 else "must be over 1", unit="1"
    )

    def viscosity_factor(self, k: Floats, epsilon: Floats, gradient: Floats) -> Floats:
        most, time = self.rotta / (self.rotta - 1), k / np.maximum(epsilon, DISSIPATION.least)
        sigma_squared = time * time * np.einsum("ijc,ijc->c", gradient, gradient)
        return 2 * most / (1 + np.sqrt(1 + 4 * most * (most - 1) * self.cmu * sigma_squared))
