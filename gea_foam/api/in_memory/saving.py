"""Writes a model as a case folder."""

from __future__ import annotations

import shutil
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gea_foam.api import values
from gea_foam.api.in_memory import dictionaries
from gea_foam.api.in_memory.case import stamp_of
from gea_foam.api.in_memory.plugin_file import PluginFile, plugin_file
from gea_foam.api.in_memory.profiles import as_tables
from gea_foam.atomic_write import write_atomically
from gea_foam.case import tutorials
from gea_foam.case.continued import changes
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.physics.site import DRIVER_PROPERTIES
from gea_foam.case.system.control import CONTROL_DICT, read_control
from gea_foam.errors import GeaFoamError, InputError, Location, warn
from gea_foam.mesh.terrain.formats import companion_files
from gea_foam.run.snapshot import SnapshotWriter
from gea_foam.storage.store import ResultStore

if TYPE_CHECKING:
    from gea_foam.api.in_memory.case import MemoryCase
    from gea_foam.api.in_memory.running import MemoryRun

PLUGIN_FILE, DATASET = "plugins.py", "constant/driver.nc"


def plugins_of(case: MemoryCase) -> PluginFile | InputError:
    """As they are now. One that cannot be written is an error only if the model is saved."""
    try:
        return plugin_file({word for usage in case.usage.values() for word in usage.words})
    except InputError as error:
        return error


def write_case(
    case: MemoryCase, path: Path, control: dict[str, Any], as_run: PluginFile | InputError | None
) -> None:
    """`control` adds to controlDict. `as_run` has the plug-ins of the model's first step."""
    tutorials.refuse_occupied(path)
    copies: dict[Path, Path] = {}

    def in_case(file: Path) -> Path:
        if file not in copies:
            is_taken = any(other.stem == file.stem for other in copies)
            is_taken |= f"constant/{file.name}" in case.files
            copies[file] = Path("constant", f"data{len(copies)}" * is_taken, file.name)
        return copies[file]

    files = dictionaries.merged(case.files, {CONTROL_DICT: control})
    files = as_tables(dictionaries.with_data_files(files, in_case), control["endTime"])
    if (driver := case.driver_source) is not None:
        if not hasattr(driver, "to_netcdf"):
            fix = "Save that one as a case, run it, and give its folder as the driver."
            raise InputError("the driver is a model in memory, which no case can name", fix=fix)
        files = dictionaries.merged(files, {DRIVER_PROPERTIES: {"files": [Path(DATASET)]}})
    texts = {name: values.file_text(name, entries) for name, entries in files.items()}
    command = control["application"]
    for file, stamp in case.data_stamps.items():
        if stamp_of(file) != stamp:
            warn(
                "this file has changed since the model read it, and is saved as it is now",
                Location(file),
            )
    plugins, now = as_run or plugins_of(case), plugins_of(case)
    if isinstance(plugins, InputError):
        raise plugins
    if changed := isinstance(now, PluginFile) and plugins.differences(now):
        warn(
            f"{', '.join(changed)} has changed since the first step; the case has what it was then"
        )
    if source := plugins.text():
        texts[PLUGIN_FILE], command = source, f"{command} -plugin {PLUGIN_FILE}"
        warn(f"the case names your plug-ins, which are in {PLUGIN_FILE}. Run it with: {command}")
    texts["README.md"] = f"# A model saved from Python\n\n```sh\n{command}\n```\n"
    try:
        for name, text in texts.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path / name, text.encode())
        if driver is not None:
            driver.to_netcdf(path / DATASET)
        for file, copy in copies.items():
            (path / copy).parent.mkdir(exist_ok=True)
            for each in (file, *companion_files(file)):
                shutil.copyfile(each, path / copy.with_name(each.name))
    except OSError as error:
        raise GeaFoamError(f"the model could not be saved in {path}: {error}") from None


def write_present_time(path: Path, run: MemoryRun) -> None:
    """As a solver writes a time, so that a run goes on from it exactly."""
    case, simulation, clock = CaseDirectory(path), run.simulation, run.clock
    case.mesh()  # Results need the mesh on disk.
    control = read_control(case.dictionary(CONTROL_DICT))
    name, origin = clock.name(control), changes.origin_of(case, simulation.form, "0", None)
    writer = SnapshotWriter(case, simulation, "0")
    snapshot = writer.take(name, clock, control, origin, restartable=True)
    with closing(ResultStore(path)) as store:
        store.open("0", None)
        store.hold(name, partial(writer.write, snapshot))
        store.take_over("0", None)
