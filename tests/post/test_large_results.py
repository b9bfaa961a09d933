"""Plots and exports that read a part at a time give what those of the whole mesh give."""

import numpy as np
import pytest

from gea_foam import Case
from gea_foam.post.export import write_netcdf
from gea_foam.post.plot import pictures
from gea_foam.post.plot.large import for_scene
from gea_foam.post.plot.sources import source_of
from gea_foam.post.plot.view import View
from gea_foam.storage import results as stored
from gea_foam.storage.results import StoredResults
from tests.support.meshes import stacked_blocks


@pytest.fixture(scope="module", params=["one block", "four blocks"])
def case(tmp_path_factory, request):
    case = Case.from_tutorial("realTerrain", tmp_path_factory.mktemp("large") / "case")
    if request.param == "four blocks":
        planes = (-5000, -1000, 5000), (-5000, 5000), (0, 1500, 6000)
        vertices, blocks, faces = stacked_blocks(planes, ((25, 40), (64,), (20, 28)))
        names = "west", "east", "south", "north", "ground", "top"
        patches = {
            name: {"type": "patch" if side < 4 else "wall", "faces": faces(side)}
            for side, name in enumerate(names)
        }
        for entry, value in (("vertices", vertices), ("blocks", blocks), ("boundary", [patches])):
            case.set("system/blockMeshDict", entry, value)
        case.save()
    case.set("system/setHydrostaticDict", "perturbations/noise", {"type": "random", "amplitude": 1})
    case.set("system/controlDict", "endTime", 0)
    case.set("system/controlDict", "functions", {})
    case.run(refine=0.4)
    return case.path


@pytest.fixture
def both(case, monkeypatch):
    whole = StoredResults(case)
    assert whole.block is None
    monkeypatch.setattr(stored, "LARGEST_WHOLE", 0)
    monkeypatch.setattr(stored, "PART_CELLS", whole.mesh.n_cells // 5)
    monkeypatch.setattr(stored, "read_existing_mesh", None)
    return whole, StoredResults(case)


def places(results):
    points = results.mesh.points
    return [points.min(axis=0) + share * np.ptp(points, axis=0) for share in (0.23, 0.71)]


def test_slices(both):
    a, b = places(both[0])
    for view in (
        View(),
        View(slice_at=f"x={a[0]}"),
        View(slice_at=f"z={a[2] / 2}"),
        View(slice_at="z=900", heights_above="ground"),
        View(slice_at="z=2500", heights_above="sea"),
        View(through=(*a[:2], *b[:2])),
    ):
        whole, part = (source_of(results, view, is_drawn=True) for results in both)
        assert part.mesh("0").n_cells < 0.8 * whole.mesh("0").n_cells
        cuts = [np.split(s.section("0").points, [s.section("0").n_cells]) for s in (part, whole)]
        np.testing.assert_allclose(cuts[0][0], cuts[1][0], atol=0.1)
        np.testing.assert_allclose(*(np.sort(corners, axis=0) for _, corners in cuts), atol=0.1)
        expected = whole.in_cells("thetaPrime", "0")
        np.testing.assert_allclose(part.in_cells("thetaPrime", "0"), expected, atol=1e-3)


def test_profiles(both):
    a, b = places(both[0])
    for options in (
        {"profile": "mean"},
        {"profile": "mean", "heights_above": "ground"},
        {"profile": f"y={a[1]},z={b[2]}"},
        {"profile": "z=300", "heights_above": "ground", "through": (*a[:2], *b[:2])},
    ):
        figures = (next(pictures.draw(results, View(**options), ["0"])) for results in both)
        whole, part = (figure.axes[0].lines[0].get_xydata() for figure in figures)
        np.testing.assert_allclose(part, whole, atol=1e-9)


def test_a_scene_takes_cells_from_all_through_the_mesh(both):
    whole, thinned = both[0], for_scene(both[1])
    cells = thinned.mesh.cell_numbers
    assert whole.mesh.n_cells / 10 < len(cells) < whole.mesh.n_cells / 5
    assert np.array_equal(thinned.field("theta"), whole.field("theta")[cells])
    offsets = np.abs(thinned.mesh.cell_centres - whole.mesh.cell_centres[cells])
    assert (offsets < 0.06 * np.ptp(whole.mesh.points, axis=0)).all()


def test_export(both, tmp_path):
    xarray = pytest.importorskip("xarray")
    paths = [tmp_path / name for name in ("whole.nc", "parts.nc")]
    for results, path in zip(both, paths, strict=True):
        write_netcdf(results, path, ["U", "thetaPrime", "uPrime", "theta0"])
    whole, parts = (xarray.load_dataset(path) for path in paths)
    xarray.testing.assert_allclose(parts, whole, rtol=1e-12, atol=1e-9)
