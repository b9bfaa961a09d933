import dataclasses
import importlib
import pkgutil
import subprocess
import sys

import gea_foam
from gea_foam.case.fields.generated_fields import Stamp
from gea_foam.case.physics.land import _Presence
from gea_foam.cli.reference import SECTIONS
from gea_foam.physics.balanced_inflow import ColumnInflow
from gea_foam.physics.derived_fields import DERIVED
from gea_foam.physics.sources import CoriolisAtSite, WholeWindCoriolis
from gea_foam.registry import Registry
from tests.support.outside import ROOT

WRITTEN_BY_US = {Stamp, CoriolisAtSite, WholeWindCoriolis, _Presence}


def test_the_page_is_not_stale(tmp_path):
    """In a process of its own, where no other test's plug-in has taken a built-in name."""
    command = [sys.executable, "-m", "gea_foam.cli.reference", tmp_path / "page.md"]
    subprocess.run(command, check=True, cwd=ROOT)
    page = (ROOT / "docs/keywords.md").read_text(encoding="utf-8")
    assert page == (tmp_path / "page.md").read_text(encoding="utf-8"), "run: make keywords"


def test_no_registry_or_class_with_keywords_is_left_out():
    parts = [part for section in SECTIONS.values() for part in section.values()]
    listed = [*parts, *(i for p in parts if isinstance(p, Registry) for i in p.values())]
    covered = {base for item in listed if isinstance(item, type) for base in item.__mro__}
    missing = set()
    for module in pkgutil.walk_packages(gea_foam.__path__, "gea_foam."):
        for name, item in vars(importlib.import_module(module.name)).items():
            if isinstance(item, Registry) and not any(item is part for part in [*parts, DERIVED]):
                missing.add(name)
            if isinstance(item, type) and dataclasses.is_dataclass(item):
                documented = [
                    f.metadata["rules"].doc
                    for f in dataclasses.fields(item)
                    if "rules" in f.metadata
                ]
                if any(documented) and item not in covered | WRITTEN_BY_US | {ColumnInflow}:
                    missing.add(name)
    assert not missing, "add these to SECTIONS in gea_foam/cli/reference.py"
