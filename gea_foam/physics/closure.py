"""What a turbulence closure is: its keywords, the fields it carries, and its two methods."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from numpy.typing import ArrayLike

from gea_foam.arrays import Floats
from gea_foam.field_table import FIELDS, Field
from gea_foam.foamfile.schema import keyword, positive
from gea_foam.physics.flow import Flow
from gea_foam.registry import Registry

NEAR_WALL_STRESS = "Pass some of the ground's stress up to the cells whose eddies are too small."


@dataclass(frozen=True)
class CarriedField:
    """A scalar that a closure transports. It has a field file, and is written and restarted."""

    name: str
    units: str
    """SI, written as "m2 s-2"; "1" for none."""
    doc: str = ""
    least: float = -math.inf
    """Transport leaves no value below this. Unless it is negative, nor may the first values be."""

    def __post_init__(self) -> None:
        is_taken = self.name in FIELDS and FIELDS[self.name].units != "m2 s-2"
        if is_taken or not self.name.isidentifier():
            raise ValueError(f"'{self.name}' cannot name a closure's field")
        if self.units != "1" and not any(self.field.dimensions):
            raise ValueError(f'unknown units "{self.units}"; write them as "m2 s-2", or "1"')

    @property
    def field(self) -> Field:
        known = FIELDS.get(self.name, Field(self.name, "", self.units))
        return known._replace(long_name=self.doc or self.name)


class GroundFluxes(NamedTuple):
    """What the ground's conditions give as fluxes, upwards, in the order of `ground_cells`."""

    friction: Floats
    """u*, m/s"""
    heat: Floats
    """Of θ, K m/s."""
    vapour: Floats
    """m/s"""
    buoyancy: Floats
    """m²/s³"""


class ResolvedFlow(Flow, Protocol):
    """The flow as a closure sees it."""

    @property
    def delta(self) -> Floats:
        """The filter width Δ."""

    @property
    def wall_distance(self) -> Floats:
        """To the nearest wall with friction; infinite if there is none."""

    @property
    def velocity_gradient(self) -> Floats:
        """[cell, i, j] is ∂uⱼ/∂xᵢ."""

    @property
    def shear(self) -> Floats:
        """S² = 2 S:S"""

    @property
    def n_squared(self) -> Floats:
        """The square of the buoyancy frequency."""

    @property
    def ground_fluxes(self) -> GroundFluxes: ...

    def gradient(self, values: Floats) -> Floats:
        """The gradient of one number in each cell, by least squares."""

    def max(self, values: Floats) -> float:
        """The largest of these values and those of the other ranks."""

    def carried(self, name: str) -> Floats:
        """A carried field: as it was at the start of the step, until it has been transported."""

    def transport(
        self, name: str, gain: ArrayLike = 0.0, loss: ArrayLike = 0.0, diffusivity: ArrayLike = 0.0
    ) -> None:
        """In `after_step`: advance a carried field q by Dq/Dt = gain − loss q + diffusion.

        The loss is implicit, and the molecular viscosity is added to the diffusivity.
        """


class ColumnFlow(ResolvedFlow, Protocol):
    """What a built-in closure of columns sees besides. It may give its diffusivities on the floors
    between the cells, as (columns, levels − 1)."""

    @property
    def floor_n_squared(self) -> Floats: ...

    @property
    def widths(self) -> Floats:
        """For each column, m."""

    @property
    def level_gradient(self) -> Floats:
        """[i, j, column, level] is ∂uⱼ/∂xᵢ, for the two horizontal directions."""

    @property
    def holds_values_at_ground(self) -> bool: ...


@dataclass(frozen=True)
class TurbulenceModel:
    """Anything that fills the slot. `solver.closures` has the code that runs each kind."""

    carries: ClassVar[tuple[CarriedField, ...]] = ()

    @property
    def scalars(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.carries)

    def prepare(self, flow: Any) -> None:
        """Refuse what cannot work, before the first step."""

    def diffusivities(self, flow: ResolvedFlow) -> tuple[ArrayLike, ArrayLike]:
        """νt, and κt for heat and tracers, m²/s. Asked at the start of a step and for output."""
        raise NotImplementedError(f"{type(self).__name__} needs diffusivities(self, flow)")

    def horizontal_diffusivities(self, flow: ResolvedFlow) -> tuple[ArrayLike, ArrayLike]:
        """The same along true levels. If a closure defines this, its `diffusivities` and those
        of its carried fields act along the columns alone."""
        raise NotImplementedError

    def after_step(self, flow: ResolvedFlow) -> None:
        """Transport the carried fields. One that is left out only rides on the flow."""


@dataclass(frozen=True)
class Closure(TurbulenceModel):
    """A subgrid model. Subclasses are dataclasses, whose fields are its keywords."""

    prt: float = keyword(
        "Prt", "The turbulent Prandtl number of neutral air.", 1 / 3, positive, unit="1"
    )
    delta_coeff: float = keyword(
        "deltaCoeff",
        "Δ over the cube root of a cell's volume (in 2D, its side).",
        1.0,
        positive,
        unit="1",
    )
    near_wall_stress: bool = keyword("nearWallStress", NEAR_WALL_STRESS, False)


def mixes_by_columns(model: TurbulenceModel | None) -> bool:
    inherited = TurbulenceModel.horizontal_diffusivities
    return model is not None and type(model).horizontal_diffusivities is not inherited


RAS_MODELS: Registry[type[TurbulenceModel]] = Registry("RAS model")
LES_MODELS: Registry[type[Closure]] = Registry("LES model")
