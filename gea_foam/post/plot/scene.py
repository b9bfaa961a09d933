"""A 3D view, drawn by pyvista in a process of its own: without OpenGL, VTK crashes."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from PIL import Image, ImageOps

from gea_foam.errors import GeaFoamError

if TYPE_CHECKING:
    from gea_foam.post.plot.style import ColourScale

NO_OPENGL = """\
the 3D view could not be drawn: VTK found no working OpenGL.
  Install a software renderer, which needs no display: Mesa's EGL or OSMesa.
  On Debian and Ubuntu: apt install libegl1 libgl1-mesa-dri
  Slices need none: geaFoam plot -slice y=0"""


def render(case: Path, name: str, times: Sequence[str], scale: ColourScale) -> Iterator[np.ndarray]:
    """One image for each time."""
    with tempfile.TemporaryDirectory() as folder:
        request = {
            "case": str(case),
            "name": name,
            "times": list(times),
            "levels": scale.levels.tolist(),
            "colours": scale.colours.tolist(),
            "folder": folder,
        }
        done = subprocess.run(
            # -P keeps the current directory, which may be anyone's case, off the import path.
            [sys.executable, "-P", "-m", "gea_foam.post.plot.scene_worker"],
            input=json.dumps(request),
            capture_output=True,
            text=True,
            errors="replace",
            env=os.environ | {"PYVISTA_OFF_SCREEN": "true"},
        )
        if done.returncode == 1:
            cause = (done.stderr.strip().splitlines() or ["no cause given"])[-1]
            raise GeaFoamError(f"the 3D view could not be drawn: {cause}")
        if done.returncode == -9:
            raise GeaFoamError("drawing the 3D view was killed, perhaps for lack of memory")
        if done.returncode:
            raise GeaFoamError(NO_OPENGL)
        for index in range(len(times)):
            with Image.open(Path(folder, f"{index}.png")) as image:
                # The box is the same at all times, and so is the margin around it.
                drawn = ImageOps.invert(image.convert("RGB")).getbbox()
                yield np.asarray(image.crop(drawn))
