"""Registers plug-ins so that their faults are reported in their own files, not in the solver."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numba.core.errors import NumbaError

from gea_foam.errors import GeaFoamError, InputError
from gea_foam.field_table import FIELDS
from gea_foam.foamfile.schema import describe
from gea_foam.fv import schemes
from gea_foam.fv.conditions import Condition, PatchState, Rule
from gea_foam.jit.cache import rebind
from gea_foam.jit.fingerprint import fingerprint
from gea_foam.jit.frozen import frozen
from gea_foam.jit.kernels import serial_kernel
from gea_foam.physics.closure import CarriedField, Closure, ResolvedFlow
from gea_foam.physics.derived_fields import DERIVED, Fields, derived
from gea_foam.physics.driver import Driver, DrivingAir, Places
from gea_foam.physics.microphysics import VAPOUR, Microphysics
from gea_foam.physics.process import Process, Variable
from gea_foam.physics.radiation.model import AirColumns, Radiation, RadiativeFluxes
from gea_foam.physics.sources import Source
from gea_foam.post.function_objects.diagnostic import Diagnostic
from gea_foam.registry import Registry
from gea_foam.user_code import blaming_user_code, code_location, compile_error

Decorator = Callable[[Any], Any]
FORMULA: Any = None
"""What `_try_formula` calls; each scheme gets a copy with its own function here."""

USERS_PLUGINS: dict[tuple[str, str], Any] = {}
"""As they were written, by kind and name."""
_schemes: dict[str, tuple[schemes.ConvectionScheme, Any, str]] = {}
"""Each plug-in's scheme, with its function and that function's fingerprint when compiled."""


def scheme_decorator(name: str, bounded: bool) -> Decorator:
    _check_name(name)

    def register(function: Any) -> Any:
        if not hasattr(function, "__code__"):
            raise GeaFoamError(f"the scheme '{name}' must be a function of one argument, the face")
        # Python's own errors are clearer than the compiler's, so try it uncompiled first.
        face = schemes.Stencil(*np.array([1.0, 2.0, 0.5, 0.8, 1.1, 1.4, 1.0]))
        with np.errstate(all="ignore"):
            value = function(face)
        if not isinstance(value, int | float | np.number):
            raise InputError(f"the scheme '{name}' must return a number", code_location(function))
        formula = frozen(function)
        formula.__module__, formula.__doc__ = __name__, function.__doc__
        schemes.convection_scheme(name, bounded=bounded)(formula)
        try:
            serial_kernel(rebind(_try_formula, {"FORMULA": formula}))(face)
        except NumbaError as error:
            raise compile_error(f"the scheme '{name}'", function, error) from error
        _schemes[name] = schemes.CONVECTION_SCHEMES[name], function, fingerprint(function)
        USERS_PLUGINS["convection scheme", name] = function
        return function

    return register


def field_decorator(name: str, units: str) -> Decorator:
    _check_name(name)
    if name in FIELDS:
        raise GeaFoamError(f"'{name}' is the name of another field")

    def register(function: Any) -> Any:
        what, where = f"the field '{name}'", code_location(function)

        def formula(fields: Fields) -> Any:
            with blaming_user_code(what, where):
                result = function(fields)
            try:
                return _spread(np.nan if result is None else result, fields.field("theta").shape)
            except (ValueError, TypeError) as error:
                raise InputError(f"{what} {error}", where) from None

        formula.__module__ = function.__module__
        try:
            field = Variable(name, units, (function.__doc__ or "").partition("\n")[0]).field(name)
        except ValueError as error:
            raise InputError(f"{what} has {error}", where) from None
        derived(field)(formula)
        USERS_PLUGINS[DERIVED.kind, name] = function
        return function

    return register


def refresh_schemes() -> None:
    """Compile again each scheme that reads a value which has changed since it was compiled."""
    for name, (scheme, function, digest) in list(_schemes.items()):
        if schemes.CONVECTION_SCHEMES.get(name) is scheme and fingerprint(function) != digest:
            with blaming_user_code(f"the scheme '{name}'", code_location(function)):
                scheme_decorator(name, scheme.is_bounded)(function)


def _try_formula(face: schemes.Stencil) -> float:
    return float(FORMULA(face))


def class_decorator(name: str, base: type, registry: Registry[Any]) -> Decorator:
    _check_name(name)

    def register(cls: Any) -> Any:
        what = f"the {registry.kind} '{name}'"
        if not (isinstance(cls, type) and issubclass(cls, base)):
            raise GeaFoamError(f"{what} must be a subclass of {base.__name__}")
        methods = _METHODS[base]
        own = [method for method in methods if getattr(cls, method) is not getattr(base, method)]
        if not own:
            raise GeaFoamError(f"{what} must define {' or '.join(methods)}")
        if issubclass(cls, Process):
            _check_state(cls, what)
        if issubclass(cls, Closure):
            _check_closure(cls, own, what)
        if issubclass(cls, Microphysics):
            _check_microphysics(cls, own, what)
        if "__dataclass_fields__" not in vars(cls):
            dataclass(frozen=True, kw_only=True)(cls)
        describe(cls)  # An annotation that cannot be resolved fails now, at its line.
        for method in own:
            if check := methods[method]:
                setattr(cls, method, _guarded(getattr(cls, method), check, what))
        USERS_PLUGINS[registry.kind, name] = registry.register(name)(cls)
        return cls

    return register


def _check_state(cls: type[Process], what: str) -> None:
    state: Any = cls.state
    is_listed = isinstance(state, tuple | list) and all(type(v) is Variable for v in state)
    if not (is_listed or isinstance(state, property)):
        raise GeaFoamError(f'in {what}, write state = (Variable("dose", "kg s m-3"),)')


def _check_closure(cls: type[Closure], own: list[str], what: str) -> None:
    if "diffusivities" not in own:
        raise GeaFoamError(f"{what} must define diffusivities")
    carries: Any = cls.carries
    if not isinstance(carries, tuple | list) or any(type(f) is not CarriedField for f in carries):
        raise GeaFoamError(f'in {what}, write carries = (CarriedField("k", "m2 s-2"),)')


def _check_microphysics(cls: type[Microphysics], own: list[str], what: str) -> None:
    lists: tuple[Any, ...] = (cls.liquids, cls.ices, cls.others, cls.falling)
    if any(type(names) is not tuple for names in lists) or not cls.liquids:
        raise GeaFoamError(f'in {what}, give names in tuples, as in liquids = ("qc", "qr")')
    names = (VAPOUR, *cls.liquids, *cls.ices, *cls.others)
    for name in names:
        is_free = name not in FIELDS and names.count(name) == 1
        if not (is_free and re.fullmatch(r"[A-Za-z]\w*", str(name), re.ASCII)):
            raise GeaFoamError(f"in {what}, '{name}' cannot name a field, or is taken")
    if not set(cls.falling) <= set(names[2:]) or len(set(cls.falling)) < len(cls.falling):
        raise GeaFoamError(f"in {what}, falling must be among its fields, but not the cloud")
    if "convert" not in own or bool(cls.falling) != ("fall_speeds" in own):
        raise GeaFoamError(f"{what} must define convert, and fall_speeds just if it has falling")


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w*", name):
        raise GeaFoamError('give the decorator a name of one word, as in @source_term("myName")')


def _guarded(method: Any, check: Callable[[Any, Any], Any], what: str) -> Any:
    where = code_location(method)

    @functools.wraps(method)
    def call(self: Any, argument: Any, *others: Any) -> Any:
        with blaming_user_code(what, where):
            result = method(self, argument, *others)
        try:
            return check(result, argument)
        except (ValueError, TypeError) as error:
            raise InputError(f"in {what}, {method.__name__} {error}", where) from None

    return call


def _spread(result: Any, shape: tuple[int, ...]) -> Any:
    """One value stands for the same in every cell, or on every face."""
    if result is None:
        return None
    try:
        values = np.asarray(result, float)
    except (ValueError, TypeError):
        raise TypeError(f"must return numbers, not {type(result).__name__}") from None
    if values.shape not in (shape, shape[1:], ()):
        raise ValueError(f"returned values of shape {values.shape}, not {shape}")
    if not np.isfinite(values).all():
        raise ValueError("returned a value that is not finite")
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()


def _check_rule(rule: Any, patch: PatchState) -> Rule:
    if not isinstance(rule, Rule):
        raise TypeError(f"must return a Rule, not {type(rule).__name__}")
    if (exchange := _spread(rule.exchange, patch.distances.shape)) is not None:
        if rule.flux is None or np.any(exchange < 0):
            raise ValueError("must give an exchange together with a flux, and not below zero")
        rule = replace(rule, exchange=exchange)
    parts = ("value", "gradient", "flux")
    return replace(rule, **{p: _spread(getattr(rule, p), patch.background.shape) for p in parts})


def _check_diffusivities(pair: Any, flow: ResolvedFlow) -> tuple[Any, Any]:
    if not isinstance(pair, tuple) or len(pair) != 2 or any(part is None for part in pair):
        raise TypeError("must return two things: the eddy viscosity, and the diffusivity of heat")
    nut, kappat = (_spread(part, flow.volumes.shape) for part in pair)
    if min(nut.min(), kappat.min()) < 0:
        raise ValueError("returned a negative value, with which no step is stable")
    return nut, kappat


def _check_fluxes(found: Any, air: AirColumns) -> RadiativeFluxes:
    if not isinstance(found, RadiativeFluxes):
        raise TypeError(f"must return RadiativeFluxes, not {type(found).__name__}")
    on_ground = (_spread(part, air.albedo.shape) for part in found[1:])
    return RadiativeFluxes(_spread(found.net, air.floor_heights.shape), *on_ground)


def _check_air(air: Any, places: Places) -> DrivingAir:
    if not isinstance(air, DrivingAir):
        raise TypeError(f"must return DrivingAir, not {type(air).__name__}")
    east, north, theta, pressure, up = (_spread(part, places.altitude.shape) for part in air[:5])
    if theta.min() < 150 or pressure.max() < 2000:
        raise ValueError("must give θ in K and the whole pressure in Pa")
    scalars = {name: _spread(part, theta.shape) for name, part in air.scalars.items()}
    return DrivingAir(east, north, theta, pressure, up, scalars)


def _check_nothing(result: Any, flow: Any) -> None:
    if result is not None:
        raise TypeError("must return nothing; a tendency goes into terms.add")


_METHODS: dict[type, dict[str, Any]] = {
    Source: {
        "acceleration": lambda result, flow: _spread(result, flow.centres.shape),
        "heating": lambda result, flow: _spread(result, flow.volumes.shape),
        "emission": lambda result, flow: _spread(result, flow.volumes.shape),
        "damping": lambda result, points: _spread(result, (len(points),)),
    },
    Process: {
        **dict.fromkeys(
            ("tendencies", "adjust", "update", "after_step", "prepare"), _check_nothing
        ),
        "fastest_rate": lambda result, flow: float(np.max(np.abs(result))),
        "damping": lambda result, points: _spread(result, (len(points),)),
    },
    Condition: {"rule": _check_rule},
    Closure: {
        **dict.fromkeys(("diffusivities", "horizontal_diffusivities"), _check_diffusivities),
        "after_step": lambda result, flow: None,
    },
    Driver: {"air": _check_air},
    Radiation: {"fluxes": _check_fluxes},
    Microphysics: {"convert": None, "fall_speeds": None},  # These are compiled.
    Diagnostic: {"measure": None, "prepare": None},  # Their function object guards these.
}
