"""A model's `driver` as the entries of constant/driverProperties."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gea_foam.api.in_memory.arguments import mistake
from gea_foam.case.drivers.contents import GRAVITY
from gea_foam.case.drivers.files import open_complete
from gea_foam.case.drivers.properties import parent_air
from gea_foam.storage.results import StoredResults


def read_driver(
    given: Any, site: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any], Any, float]:
    """The entries, the `site` with what the driver adds, a driver that is no file, and its g."""
    if hasattr(given, "data_vars") or not isinstance(given, Mapping):
        is_folder = isinstance(given, str | os.PathLike) and Path(given).is_dir()
        given = {"case" if is_folder or _results(given) else "files": given}
    entries, source, gravity = dict(given), None, 9.81
    added: dict[str, Any] = {}
    if "start" in entries:
        entries["start"] = '"{}"'.format(str(entries["start"]).strip('"'))
    if "case" in entries:
        parent = _results(entries["case"]) or StoredResults(Path(entries["case"]).absolute())
        if parent.problem:
            source = parent
            del entries["case"]
        else:
            entries["case"] = f'"{parent.path}"'
        background, theirs, _ = parent_air(parent)
        gravity = background.g
        added = {"date": theirs.date} if theirs.date and "offset" not in entries else {}
        if theirs.centre and not parent.base_mesh.georeference:
            added |= dict(zip(("longitude", "latitude"), theirs.centre, strict=True))
    elif "files" in entries:
        gravity = GRAVITY
        if hasattr(files := entries["files"], "data_vars"):
            files = [source := entries.pop("files")]
        else:
            names = files if isinstance(files, list | tuple) else [files]
            if not all(isinstance(name, str | os.PathLike) for name in names):
                fix = "Give weather files, an xarray dataset, a model, its results, or a dict."
                raise mistake("driver", f"{files!r:.60} is no driver", fix)
            files = entries["files"] = [Path(name).expanduser() for name in names]
        if "start" not in entries and "date" not in site:
            added = {"date": open_complete(files).times[0]}
    if "start" in entries:
        added.pop("date", None)
    return entries, added | dict(site), source, gravity


def _results(given: Any) -> StoredResults | None:
    """Those of a `Model` or of `Results`."""
    found: StoredResults | None = given._as_driver() if hasattr(given, "_as_driver") else None
    return found
