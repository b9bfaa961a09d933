"""Independent answers and programs that tests use where they are present."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")
needs_openfoam = pytest.mark.skipif(not shutil.which("blockMesh"), reason="OpenFOAM is absent")
needs_paraview = pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView is absent")


def run_openfoam(*command):
    """Run an OpenFOAM program, which must succeed, and return what it printed."""
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ}
    done = subprocess.run(
        [str(word) for word in command], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
