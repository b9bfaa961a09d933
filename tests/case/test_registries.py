"""A type that registers itself on import must be known to every command, not only the solvers."""

import subprocess
import sys

LATE_COMERS = """
import gc, importlib, pkgutil
import gea_foam.case.load
from gea_foam.registry import Registry

known = [(each, set(each)) for each in gc.get_objects() if isinstance(each, Registry)]
for package in "case", "fv", "physics", "solver":
    path = importlib.import_module(f"gea_foam.{package}").__path__
    for module in pkgutil.walk_packages(path, f"gea_foam.{package}."):
        importlib.import_module(module.name)
print(len(known) > 4, [name for each, names in known for name in each if name not in names])
"""


def test_reading_a_case_needs_no_other_import():
    done = subprocess.run([sys.executable, "-c", LATE_COMERS], capture_output=True, check=True)
    assert done.stdout.decode().strip() == "True []"
