"""Boundary conditions, from the `boundaryField` of each field file."""

from collections.abc import Sequence
from dataclasses import replace

from gea_foam.arrays import Floats
from gea_foam.case.fields.roughness import with_roughness
from gea_foam.case.fields.time_folder import TimeFolder, temperature_names
from gea_foam.case.physics.land import has_land
from gea_foam.case.physics.sources import select_type
from gea_foam.errors import Errors, InputError, notice, suggest
from gea_foam.foamfile.convert import is_nonuniform, type_name
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.fields import patch_entry
from gea_foam.foamfile.schema import FieldValue, describe, read_entry, read_settings
from gea_foam.fv.conditions import CONDITIONS, Condition, FixedValue, InletOutlet
from gea_foam.fv.timed_conditions import UniformFixedValue, UniformSurfaceFlux
from gea_foam.mesh.polymesh import Patch
from gea_foam.physics import surface_layer, turbulent_inflow  # noqa: F401 (they register conditions)
from gea_foam.solver.problem import FormName

CONSTRAINTS = ("empty", "cyclic", "symmetry", "symmetryPlane")
_WITHOUT_CONDITION = ("empty", "cyclic")
_CALCULATED = ("calculated", "extrapolatedCalculated")
PASSIVE = (*_CALCULATED, "zeroGradient", "slip", *CONSTRAINTS)
_PLAIN_CONDITIONS = {"nut": (*PASSIVE, "fixedValue"), "alphat": PASSIVE}
_EXAMPLES = {"velocity": "slip", "pressure": "fixedFluxPressure"}


def read_boundaries(
    folder: TimeFolder, form: FormName, scalars: Sequence[str]
) -> dict[str, dict[str, Condition]]:
    """A file whose conditions are all `calculated` says nothing, so the next in line speaks."""
    names = temperature_names(form)
    errors, found = Errors(), {}

    def read(name: str | None, kind: str) -> None:
        if name:
            found[name] = read_conditions(folder, name, kind)

    errors.attempt(read, "U", "velocity")
    with errors.collecting():
        read(_first_with_conditions(folder, names) or folder.first_present(names), "temperature")
    for name in scalars:
        errors.attempt(read, name, "scalar")
    with errors.collecting():
        read(_first_with_conditions(folder, ("pPrime", "p_rgh", "p")), "pressure")
    errors.raise_any()
    return found


def patch_entries(folder: TimeFolder, name: str) -> dict[str, Dictionary]:
    """The entry that applies to each patch that has one."""
    field = folder.file(name)
    entries = {}
    for patch in folder.mesh.patches:
        entry = patch_entry(field, patch.name, patch.groups, patch.type)
        # A pattern such as ".*" does not reach a constraint patch.
        named = {patch.name, patch.type, *patch.groups} & set(field.boundary)
        if entry is not None and (named or patch.type not in CONSTRAINTS):
            entries[patch.name] = entry
    return entries


def check_eddy_viscosity(folder: TimeFolder) -> None:
    """The LES model computes nut and alphat everywhere, so their files may not ask for more."""
    for name in filter(folder.has, ("nut", "alphat")):
        for entry in patch_entries(folder, name).values():
            if (kind := str(entry.get("type"))) not in PASSIVE:
                fix = "Write 'calculated'. Drag and heat flux at a wall are conditions of U and θ."
                raise InputError(f"'{kind}' is not supported for {name}", entry.where("type"), fix)
        if not folder.is_result:
            where = folder.file(name).dictionary.location
            notice(f"ignored: the LES model computes {name}", where)


def _first_with_conditions(folder: TimeFolder, names: Sequence[str]) -> str | None:
    for name in filter(folder.has, names):
        kinds = {str(entry.get("type")) for entry in patch_entries(folder, name).values()}
        if kinds - {*_CALCULATED, *CONSTRAINTS}:
            return name
    return None


def read_conditions(folder: TimeFolder, name: str, kind: str) -> dict[str, Condition]:
    boundary, entries = folder.file(name).boundary, patch_entries(folder, name)
    strays = _stray_entries(boundary, folder.mesh.patches)
    conditions, errors = {}, Errors()
    for patch in folder.mesh.patches:
        entry = entries.get(patch.name)
        with errors.collecting():
            if entry is not None:
                _check_constraint(patch, entry)
            elif patch.type not in CONSTRAINTS:
                raise _no_condition(patch, kind, boundary, strays)
            if patch.type not in _WITHOUT_CONDITION:
                conditions[patch.name] = (
                    CONDITIONS[patch.type]()
                    if entry is None
                    else _read_condition(
                        with_roughness(_completed(entry, folder), folder, patch), patch, name, kind
                    )
                )
    errors.raise_any()
    if strays:
        notice(f"the mesh has no patch {', '.join(strays)}", boundary.where(strays[0]))
    return conditions


def _completed(entry: Dictionary, folder: TimeFolder) -> Dictionary:
    """openfoam.org 14 keeps the keywords of its atmospheric conditions in one file."""
    kind = str(entry.get("type"))
    if kind == "moninObukhov" and set(entry) <= {"type", "value"} and has_land(folder.case):
        entry = entry.copy()  # The land gives the roughness.
        entry.put(replace(entry.entry("type"), items=("landSurface",)))
    if not kind.startswith("atmosphericBoundaryLayer") or kind not in CONDITIONS:
        return entry
    shared, entry = (
        folder.case.dictionary("constant/atmosphericBoundaryLayerProperties"),
        entry.copy(),
    )
    for key in (row.keyword for row in describe(CONDITIONS[kind])):
        if key in shared and key not in entry:
            shared.excuse(key)
            entry.put(shared.entry(key))
    return entry


def _stray_entries(boundary: Dictionary, patches: Sequence[Patch]) -> list[str]:
    known = {word for patch in patches for word in (patch.name, patch.type, *patch.groups)}
    return [
        key
        for key, entry in boundary.items()
        if key not in known
        and key.isidentifier()
        and key not in boundary.variables
        and not (isinstance(entry, Dictionary) and str(entry.get("type")) == key)
    ]


def _no_condition(patch: Patch, kind: str, boundary: Dictionary, strays: list[str]) -> InputError:
    fix = f"Add to boundaryField: {patch.name} {{ type {_EXAMPLES.get(kind, 'zeroGradient')}; }}"
    where = boundary.location
    if strays:
        fix = f"The mesh has no patch '{strays[0]}': is that one misspelt? {fix}"
        where = boundary.where(strays[0])
    return InputError(f"the patch '{patch.name}' has no condition", where, fix)


def _check_constraint(patch: Patch, entry: Dictionary) -> None:
    kind = str(entry.get("type"))
    if "type" not in entry or kind == patch.type:
        return
    if patch.type in CONSTRAINTS:
        fix = f"Write 'type {patch.type};', or change the patch's type in the mesh."
    elif kind in CONSTRAINTS:
        fix = f"Make the patch '{kind}' in the mesh too, or choose another condition."
    else:
        return
    cause = f"'{kind}' does not suit the patch '{patch.name}', whose type is '{patch.type}'"
    raise InputError(cause, entry.where("type"), fix)


def _read_condition(entry: Dictionary, patch: Patch, field: str, kind: str) -> Condition:
    is_calculated = str(entry.get("type")) in _CALCULATED
    condition = CONDITIONS["calculated"] if is_calculated else select_type(CONDITIONS, entry)
    plain = _PLAIN_CONDITIONS.get(kind, ())
    if kind not in condition.fields and str(entry["type"]) not in plain:
        choices = [name for name, c in CONDITIONS.items() if kind in c.fields or name in plain]
        cause = f"'{entry['type']}' is no condition for {field}"
        raise InputError(cause, entry.where("type"), suggest("", choices))
    # OpenFOAM stores a `value` with most conditions, and lets some name their flux.
    spare = ("value", "phi") if str(entry.get("phi")) == "phi" else ("value",)
    settings = read_settings(condition, entry, allow=("type", "patchType", "libs", *spare))
    for row in describe(condition):
        if row.keyword in entry and row.type == type_name(FieldValue):
            _check_values(entry, row.keyword, patch, kind)
    if isinstance(settings, UniformFixedValue):
        _check_components(settings.function.samples.shape[1:], entry, "uniformValue", kind)
    if isinstance(settings, UniformSurfaceFlux):
        _check_components(settings.function.samples.shape[1:], entry, "flux", kind)
    return settings


def given_values(condition: Condition | None) -> list[Floats]:
    """The values of the field itself that a built-in condition was given."""
    if isinstance(condition, UniformFixedValue):
        return [condition.function.samples]
    if isinstance(condition, InletOutlet) and condition.inlet_value is not None:
        return [condition.inlet_value]
    return [condition.value] if type(condition) is FixedValue else []


def _check_components(shape: tuple[int, ...], entry: Dictionary, key: str, kind: str) -> None:
    if shape != ((3,) if kind == "velocity" else ()):
        example = "uniform (0 0 0)" if kind == "velocity" else "uniform 300"
        cause = f"'{key}' has the wrong number of components"
        raise InputError(cause, entry.where(key), f"As in '{example}'.")


def _check_values(entry: Dictionary, key: str, patch: Patch, kind: str) -> None:
    is_list = is_nonuniform(entry[key])
    values, where = read_entry(entry, key, FieldValue), entry.where(key)
    if is_list and len(values) != patch.size:
        cause = f"'{key}' has {len(values)} values, but the patch '{patch.name}' has"
        raise InputError(f"{cause} {patch.size} faces", where, "Give one a face, or 'uniform'.")
    if key not in ("value", "inletValue", "gradient", "flux") or not values.size:
        return
    _check_components(values.shape[is_list:], entry, key, kind)
    if kind == "temperature" and key in ("value", "inletValue") and values.min() <= 0:
        raise InputError(f"a temperature of {values.min():g} K", where, "Give it in kelvin.")
