"""Add a scheme, a process, a condition, a closure, physics, a driver or a diagnostic.

Each decorator takes the name by which a case selects the plug-in. The annotated attributes of a
decorated class are its keywords. docs/plugins.md has an example of each kind.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, dataclass_transform

from gea_foam.foamfile.schema import Vector, keyword
from gea_foam.fv.conditions import CONDITIONS, Condition, PatchState, Rule
from gea_foam.fv.schemes import Stencil
from gea_foam.physics.closure import LES_MODELS, CarriedField, Closure, ResolvedFlow
from gea_foam.physics.derived_fields import Fields
from gea_foam.physics.driver import DRIVERS, Driver, DrivingAir, Places
from gea_foam.physics.flow import Flow
from gea_foam.physics.microphysics import (
    MICROPHYSICS,
    Microphysics,
    Parcel,
    condensation,
    saturation_ratio,
)
from gea_foam.physics.process import SOURCES, Process, Terms, Variable
from gea_foam.physics.radiation.model import (
    RADIATION_MODELS,
    AirColumns,
    Radiation,
    RadiativeFluxes,
)
from gea_foam.physics.sources import Source
from gea_foam.plugins import _checks, _loading
from gea_foam.post.function_objects.diagnostic import Diagnostic, Solution
from gea_foam.post.function_objects.reader import DIAGNOSTICS

__all__ = [
    "AirColumns",
    "CarriedField",
    "Closure",
    "Condition",
    "Diagnostic",
    "Driver",
    "DrivingAir",
    "Fields",
    "Flow",
    "Microphysics",
    "Parcel",
    "PatchState",
    "Places",
    "Process",
    "Radiation",
    "RadiativeFluxes",
    "ResolvedFlow",
    "Rule",
    "Solution",
    "Source",
    "Stencil",
    "Terms",
    "Variable",
    "Vector",
    "boundary_condition",
    "closure",
    "condensation",
    "convection_scheme",
    "derived_field",
    "diagnostic",
    "driver",
    "keyword",
    "load_plugins",
    "microphysics",
    "process",
    "radiation",
    "saturation_ratio",
    "source_term",
]

_Class = TypeVar("_Class", bound=type)
_Formula = TypeVar("_Formula", bound=Callable[..., Any])


def load_plugins(files: Iterable[str | Path] | str | Path = ()) -> None:
    """Load the installed plug-ins, then the given Python files."""
    _loading.load_plugins(files)
    _checks.refresh_schemes()  # Every run begins with this call.


def convection_scheme(name: str, *, bounded: bool = False) -> Callable[[_Formula], _Formula]:
    """Compile a function from a `Stencil` to the face's value as `Gauss <name>` of fvSchemes.

    `bounded` promises that it makes no new extrema.
    """
    return _checks.scheme_decorator(name, bounded)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def process(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Process` a `type` of constant/fvOptions."""
    return _checks.class_decorator(name, Process, SOURCES)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def source_term(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Source` a `type` of constant/fvOptions."""
    return _checks.class_decorator(name, Source, SOURCES)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def boundary_condition(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Condition` a `type` of a field's boundaryField."""
    return _checks.class_decorator(name, Condition, CONDITIONS)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def closure(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Closure` an `LESModel` of constant/turbulenceProperties."""
    return _checks.class_decorator(name, Closure, LES_MODELS)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def microphysics(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Microphysics` a `microphysics` of constant/moistureProperties."""
    return _checks.class_decorator(name, Microphysics, MICROPHYSICS)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def radiation(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Radiation` a `radiationModel` of constant/radiationProperties."""
    return _checks.class_decorator(name, Radiation, RADIATION_MODELS)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def driver(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Driver` a `type` of constant/driverProperties."""
    return _checks.class_decorator(name, Driver, DRIVERS)


@dataclass_transform(kw_only_default=True, frozen_default=True)
def diagnostic(name: str) -> Callable[[_Class], _Class]:
    """Make a subclass of `Diagnostic` a `type` of controlDict's functions."""
    return _checks.class_decorator(name, Diagnostic, DIAGNOSTICS)


def derived_field(name: str, units: str) -> Callable[[_Formula], _Formula]:
    """Make a function from `Fields` to a number for each cell a field, in units like "m s-2"."""
    return _checks.field_decorator(name, units)
