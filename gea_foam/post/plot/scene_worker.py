"""The process that draws 3D views for `scene.render`."""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pyvista
from matplotlib.colors import ListedColormap

from gea_foam.arrays import Floats
from gea_foam.case.results import Results
from gea_foam.post.plot.style import length_unit
from gea_foam.post.quantities import local_axes, quantity, vertical_axis
from gea_foam.post.stored import scalar_field

WINDOW = (1200, 860)
FLATTEST = 0.35
"""A domain lower than this share of its width is stretched to it."""


def main(request: dict[str, Any]) -> None:
    results, name = Results(Path(request["case"])), request["name"]
    axes = local_axes(results.up, results.mesh.empty_axes)
    # Drawn with z up, whichever axis the case has as its vertical.
    grid = results.grid(request["times"][0]).copy()
    grid.clear_data()
    points = np.asarray(grid.points, float) @ axes.T
    size = np.ptp(points, axis=0)
    stretch = max(1.0, FLATTEST * size[:2].max() / size[2])
    grid.points = points * [1, 1, stretch] / size.max()
    levels = np.array(request["levels"])
    colouring = {
        "scalars": "value",
        "cmap": ListedColormap(request["colours"]),
        "n_colors": len(levels) - 1,
        "clim": levels[[0, -1]],
        "show_scalar_bar": False,
    }
    for index, time in enumerate(request["times"]):
        plotter = pyvista.Plotter(off_screen=True, window_size=WINDOW)
        if not plotter.render_window.SupportsOpenGL():
            sys.exit(2)
        grid.cell_data["value"] = scalar_field(results, name, time)
        _add_field(plotter, grid, _surface_values(levels, quantity(name).signed), colouring)
        _add_frame(plotter, grid, points, axes)
        plotter.screenshot(Path(request["folder"], f"{index}.png"))
        plotter.close()


def _surface_values(levels: Floats, signed: bool) -> list[float]:
    low, high = levels[[0, -1]]
    if not signed:
        return [low + share * (high - low) for share in (0.2, 0.5, 0.8)]
    values = max(-low, high) * np.array([-0.55, -0.2, 0.2, 0.55])
    return list(values[(values > low) & (values < high)])


def _add_field(plotter: Any, grid: Any, values: list[float], colouring: dict[str, Any]) -> None:
    """Surfaces of constant value, opened up along the middle to show a slice."""
    smooth = grid.cell_data_to_point_data()
    middle = np.array(grid.center) + np.array([0, 1e-6, 0])
    plotter.add_mesh(smooth.slice("y", middle), lighting=False, opacity=0.85, **colouring)
    surfaces = smooth.contour(values, scalars="value") if values else None
    if surfaces is not None and surfaces.n_points:
        plotter.add_mesh(surfaces, opacity=0.45, smooth_shading=True, ambient=0.3, **colouring)
    plotter.enable_depth_peeling(8)


def _add_frame(plotter: Any, grid: Any, points: Floats, axes: Floats) -> None:
    """The ground, the axes in true lengths, and the camera."""
    skin = pyvista.wrap(grid.extract_surface(algorithm=None))
    looks_down = np.flatnonzero(skin.cell_normals[:, 2] < -0.01)
    if len(looks_down):
        plotter.add_mesh(skin.extract_cells(looks_down), color="#d8cdbb", ambient=0.2)
    plotter.add_mesh(grid.outline(), color="#888888")
    unit, metres = length_unit(np.ptp(points, axis=0).max())
    names = [("−" if axis.sum() < 0 else "") + "xyz"[vertical_axis(axis)] for axis in axes]
    plotter.show_bounds(
        bounds=grid.bounds,
        axes_ranges=np.column_stack([points.min(axis=0), points.max(axis=0)]).ravel() / metres,
        location="outer",
        fmt="{0:.3g}" if pyvista.vtk_version_info >= (9, 6) else "%.3g",
        font_size=14,
        bold=False,
        color="black",
        **{
            f"{key}title": f"{name} ({unit})".replace("−", "-")
            for key, name in zip("xyz", names, strict=True)
        },
    )
    plotter.set_background("white")
    plotter.view_vector((0.55, -1.0, 0.5), viewup=(0, 0, 1))


if __name__ == "__main__":
    main(json.load(sys.stdin))
