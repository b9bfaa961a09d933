"""Any cells of a box of blocks, built alone, are those of the whole mesh."""

from pathlib import Path

import numpy as np
import pytest

from gea_foam.foamfile.reader import parse_dictionary
from gea_foam.foamfile.writer import format_entries, format_value
from gea_foam.mesh.blockmesh.build import build_block_mesh, refined_layout
from gea_foam.mesh.blockmesh.part import MeshPart
from gea_foam.mesh.blockmesh.plan import BlockPlan
from gea_foam.mesh.partial import CUT, WholeMeshNeededError, whole_sizes
from tests.support.meshes import stacked_blocks

UP = (0, 0, 1)
BOX = """
vertices ((0 0 0) (9 0 0) (9 7 0) (0 7 0) (0 0 4) (9 0 4) (9 7 4) (0 7 4)); scale 100;
boundary (
    walls { type wall; faces ((4 5 6 7) (0 3 2 1)); }
    east { type cyclic; neighbourPatch west; faces ((1 2 6 5)); }
    west { type cyclic; neighbourPatch east; faces ((0 4 7 3)); }
);
"""
HILL = """terrain { type formula; formula "40*exp(-((x-400)/200)^2)*sin(y/200)"; taper 150;
    flattening { type sleve; largeDecay 300; smallDecay 100; splitLength 80; } }
defaultPatch { name sides; type patch; }"""
MESHES = {
    "graded": "blocks (hex (0 1 2 3 4 5 6 7) (11 7 5) simpleGrading (2 0.5 3));" + HILL,
    "turned": "blocks (hex (7 3 2 6 4 0 1 5) (5 11 7) simpleGrading (0.4 1 1));" + HILL,
    "plane": "blocks (hex (0 1 2 3 4 5 6 7) (17 1 6) simpleGrading (1 1 2));"
    "edges (arc 0 1 (4 0 0.5) arc 3 2 (4 7 0.5));",
}
MESHES = {name: BOX + text for name, text in MESHES.items()}


def stacked(seed, without=0):
    planes = (0, 300, 500, 900), (0, 250, 700), (0, 100, 400)
    vertices, blocks, faces = stacked_blocks(planes, ((3, 1, 5), (2, 4), (3, 2)), seed)
    ground = faces(4)
    boundary = {
        "west": {"type": "cyclic", "neighbourPatch": "east", "faces": faces(0)},
        "sea": {"type": "wall", "faces": ground[:2]},
        "land": {"type": "wall", "faces": ground[2:] + faces(5)},
        "east": {"type": "cyclic", "neighbourPatch": "west", "faces": faces(1)},
    }
    text = f"vertices {format_value(vertices)}; blocks ({' '.join(blocks[without:])});" + HILL
    return text + f"boundary ({format_entries(boundary)});" * (not without)


MESHES |= {f"stacked {seed}": stacked(seed) for seed in range(3)}


def planned(name):
    dictionary = parse_dictionary(MESHES[name])
    layout = refined_layout(dictionary, 1.0)
    plan = BlockPlan(layout, UP)
    outline = plan.outline(dictionary, UP, Path())
    return build_block_mesh(dictionary, UP), plan, outline


def assert_is_part(part, whole):
    real = part.face_numbers != CUT
    faces, inner = part.face_numbers[real], part.face_numbers[: part.n_internal_faces]
    assert part.whole == whole_sizes(whole)
    assert np.array_equal(part.points, whole.points[part.point_numbers])
    corners = part.point_numbers[part.face_points.reshape(-1, 4)[real]]
    assert np.array_equal(corners, whole.face_points.reshape(-1, 4)[faces])
    assert np.array_equal(part.cell_numbers[part.owner[real]], whole.owner[faces])
    assert np.array_equal(part.cell_numbers[part.neighbour], whole.neighbour[inner])
    np.testing.assert_allclose(part.cell_volumes, whole.cell_volumes[part.cell_numbers], 1e-12)


@pytest.mark.parametrize("name", MESHES)
def test_any_cells_are_numbered_and_placed_as_in_the_whole_mesh(name):
    whole, plan, outline = planned(name)
    assert_is_part(outline, whole)
    assert [p.size for p in outline.patches if p.type != "empty"] == [
        p.size for p in whole.patches if p.type != "empty"
    ]
    chosen = np.random.default_rng(1).random(whole.n_cells) < 0.6
    assert_is_part(plan.mesh(np.flatnonzero(chosen)), whole)


@pytest.mark.parametrize("name", MESHES)
def test_the_ranks_own_each_cell_once_and_agree_to_the_bit_on_their_halos(name):
    whole, plan, _ = planned(name)
    parts = [MeshPart(plan, rank, 5) for rank in range(5)]
    owned = [part.mesh.cell_numbers[part.own] for part in parts]
    assert sorted(np.concatenate(owned)) == list(range(whole.n_cells))
    for rank, (part, own) in enumerate(zip(parts, owned, strict=True)):
        assert (part.ranks_of(own) == rank).all()
        near = plan.numbering.grown(own, 1)
        found = part.mesh.cell_centres[np.searchsorted(part.mesh.cell_numbers, near)]
        assert np.array_equal(found, whole.cell_centres[near])


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (stacked(0, without=1), "do not stack up to a box"),
        (stacked(0).replace("simpleGrading (1.5", "simpleGrading (1.51", 1), "graded differently"),
    ],
    ids=["notched", "graded"],
)
def test_other_blocks_are_built_whole(text, reason):
    dictionary = parse_dictionary(text)
    assert build_block_mesh(dictionary, UP).n_cells > 200
    with pytest.raises(WholeMeshNeededError, match=reason):
        BlockPlan(refined_layout(dictionary, 1.0), UP)


def test_numbers_pass_32_bits():
    counts = (3000, 2000, 1000)
    block = f"blocks (hex (0 1 2 3 4 5 6 7) {counts} simpleGrading (1 1 1));".replace(",", "")
    text = BOX + block + "defaultPatch { name sides; type patch; }"
    plan = BlockPlan(refined_layout(parse_dictionary(text), 1.0), UP)
    corner = plan.mesh(plan.numbering.cells({a: [n - 2, n - 1] for a, n in enumerate(counts)}))
    sizes = corner.whole
    assert corner.cell_numbers[-1] == 6 * 10**9 - 1
    assert corner.point_numbers[-1] == sizes.n_points - 1
    assert corner.face_numbers[corner.n_internal_faces - 1] == sizes.n_internal_faces - 1
    np.testing.assert_allclose(corner.cell_centres[-1], (899.85, 699.825, 399.8))
