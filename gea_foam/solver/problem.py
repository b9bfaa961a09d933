"""Everything that defines a flow, as typed values in the mesh's own order and axes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from gea_foam.arrays import Floats
from gea_foam.fv.transport import Discretisation
from gea_foam.linalg.tolerance import Tolerance
from gea_foam.physics.site import Site

if TYPE_CHECKING:
    from gea_foam.foamfile.function1 import Function1
    from gea_foam.fv.conditions import Condition
    from gea_foam.mesh.polymesh import PolyMesh
    from gea_foam.physics.atmosphere.background import Background
    from gea_foam.physics.closure import TurbulenceModel
    from gea_foam.physics.gas import Gas
    from gea_foam.physics.microphysics import Moisture
    from gea_foam.physics.process import SourceTerm

FormName = Literal["ce1", "ce2", "ce3"]
TimeScheme = Literal["Euler", "backward", "CrankNicolson"]
Precision = Literal["double", "single"]


PRESSURE_TOLERANCE = Tolerance(absolute=1e-12, relative=1e-3, is_shared=True)


@dataclass(frozen=True)
class Steady:
    """How a run iterates to its steady state."""

    courant: float = 5.0
    """The Courant number of each cell's own step."""
    own_courant: Mapping[str, float] = field(default_factory=dict)
    """For the equations that have a relaxation factor."""
    targets: Mapping[str, float] = field(default_factory=dict)
    """The residuals below which the run ends."""
    damp_after: int = 100
    """Iterations, after which a wind that still swings is damped."""
    coarse_levels: int = 0
    """How many meshes, each of cells twice as wide as the next, are solved for a first guess."""
    starts_from_inflow: bool = False

    def is_reached(self, residuals: Mapping[str, float]) -> bool:
        return bool(self.targets) and all(residuals[n] < aim for n, aim in self.targets.items())


@dataclass(frozen=True)
class Numerics:
    transport: Mapping[str, Discretisation]
    """For "U"; "theta" (CE3) or "h" and "K" (CE1, CE2); and each name in `initial.scalars`."""
    time_scheme: TimeScheme = "backward"
    pressure_laplacian: Literal["corrected", "uncorrected", "orthogonal", "limited"] = "corrected"
    pressure_laplacian_limit: float = 1.0
    pressure_tolerance: Tolerance = PRESSURE_TOLERANCE
    final_pressure_tolerance: Tolerance = PRESSURE_TOLERANCE
    """For the last pressure solution of a step."""
    momentum_predictor: bool = True
    outer_correctors: int = 1
    correctors: int = 1
    non_orthogonal_correctors: int | None = None
    """None takes a safe count from the mesh."""
    bound_theta: bool | None = None
    """Whether θ keeps its range under an unbounded scheme. None: where cells are thin."""
    time_fraction: float = 1.0
    """How far into a step it is solved: 1/(1 + ψ) for `CrankNicolson ψ`."""
    off_centring: Function1 | None = None
    """That ψ, if it changes in time."""
    cubic_flux: bool = False
    """Whether the wind is interpolated to the faces to fourth order."""
    precision: Precision = "double"
    steady: Steady | None = None

    @property
    def is_centred_in_time(self) -> bool:
        """Whether the time scheme leaves waves their amplitude."""
        return self.time_fraction < 0.51


@dataclass(frozen=True)
class InitialState:
    """Cell values. Departures from the background are exactly zero where the air equals it."""

    velocity: Floats
    theta_prime: Floats
    p_prime: Floats
    scalars: Mapping[str, Floats] = field(default_factory=dict)
    """The tracers, the water, and the turbulence model's fields."""


@dataclass(frozen=True)
class Problem:
    mesh: PolyMesh
    gas: Gas
    background: Background
    background_wind: Floats
    """In every cell, shape (cells, 3)."""
    initial: InitialState
    boundaries: Mapping[str, Mapping[str, Condition]]
    """By field, then by patch; empty and cyclic patches need none.

    The fields are "U"; one of "theta" and "T"; at most one of "pPrime", "p_rgh" and "p";
    and the names in `initial.scalars`.
    """
    numerics: Numerics
    sources: tuple[SourceTerm, ...] = ()
    turbulence: TurbulenceModel | None = None
    tracers: tuple[str, ...] = ()
    moisture: Moisture | None = None
    """With it, the background has a profile of water."""
    site: Site = field(default_factory=Site)
