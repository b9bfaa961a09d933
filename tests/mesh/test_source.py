import shutil

import pytest
from click.testing import CliRunner

from gea_foam.cli import block_mesh, check_mesh
from gea_foam.errors import InputError
from gea_foam.foamfile.reader import read_dictionary
from gea_foam.mesh import provenance, recipe, source
from gea_foam.mesh.io import write_polymesh
from gea_foam.mesh.source import is_generated, load_mesh, read_existing_mesh, remove_generated_mesh
from tests.support.meshes import assert_identical, box_text, build, patch_points, write_case


@pytest.fixture
def case(tmp_path, caplog):
    caplog.set_level("INFO", "gea_foam")
    return write_case(tmp_path / "ma café", box_text())


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def contents(case):
    return {path: path.read_bytes() for path in (case / "constant").rglob("*") if path.is_file()}


def test_a_mesh_is_built_once(case, monkeypatch):
    first = load_mesh(case)
    edit(case / "system/blockMeshDict", "blocks", "// a comment\nblocks")
    monkeypatch.setattr(recipe, "build_block_mesh", None)
    assert_identical(load_mesh(case), first)
    assert is_generated(case)


def test_an_edit_to_an_included_file_rebuilds_with_a_notice(case, caplog):
    edit(case / "system/blockMeshDict", "(16 1 8)", "($n 1 8)")
    edit(case / "system/blockMeshDict", "vertices", '#include "size"\nvertices')
    for count in (4, 6):
        (case / "system/size").write_text(f"n {count};")
        assert load_mesh(case).n_cells == read_existing_mesh(case).n_cells == 8 * count
    assert caplog.text.count("built again") == 1
    assert names_in(case / "constant") == ["g", "polyMesh"]


def test_new_terrain_data_rebuilds(case):
    write_case(case, box_text(more='terrain { type file; file "constant/ground.txt"; }'))
    for height in (100, 200):
        (case / "constant/ground.txt").write_text(f"-4000 {height}\n4000 {height}\n")
        assert patch_points(load_mesh(case), "ground")[:, 2] == pytest.approx(height)


def test_refinement_and_overrides_last_for_one_run(case):
    assert load_mesh(case, refine=2).n_cells == read_existing_mesh(case).n_cells == 512
    assert load_mesh(case, write=False).n_cells == 128
    assert read_existing_mesh(case).n_cells == 512
    scaled = read_dictionary(case / "system/blockMeshDict", overrides={"scale": "2"})
    assert load_mesh(case, dictionary=scaled).points.max() == 8000
    assert load_mesh(case).points.max() == 4000


def test_refinement_asked_of_block_mesh_stays(case, caplog):
    result = CliRunner().invoke(block_mesh.command, ["-case", case, "-refine", "(2 1 1)", "-ascii"])
    assert result.exit_code == 0, result.output
    assert load_mesh(case).n_cells == 256
    assert "stays refined" in caplog.text


def test_an_edited_mesh_is_never_overwritten(case, caplog):
    load_mesh(case)
    edit(case / "constant/polyMesh/boundary", "lid", "sky")
    edit(case / "system/blockMeshDict", "(16 1 8)", "(4 1 4)")
    before = contents(case)
    assert load_mesh(case).patch("sky").size == 16
    assert "blockMeshDict has changed since" in caplog.text
    with pytest.raises(InputError, match="-refine cannot apply"):
        load_mesh(case, refine=2)
    scaled = read_dictionary(case / "system/blockMeshDict", overrides={"scale": "2"})
    with pytest.raises(InputError, match="cannot apply"):
        load_mesh(case, dictionary=scaled)
    assert not remove_generated_mesh(case)
    assert contents(case) == before


@pytest.mark.parametrize("text", ["", "[]", '{"recipe": 1, "refine": 2, "files": 3}'])
def test_a_mesh_with_a_damaged_record_counts_as_the_users(case, text):
    load_mesh(case)
    (case / "constant/polyMesh" / provenance.RECORD_FILE).write_text(text)
    assert not is_generated(case)
    assert load_mesh(case).n_cells == 128


def test_a_foreign_mesh_that_may_lack_the_terrain_gets_a_warning(case, caplog):
    write_case(case, box_text(more="terrain { type agnesi; height 100; halfWidth 900; }"))
    load_mesh(case)
    write_polymesh(build(box_text()), case / "constant/polyMesh")
    assert load_mesh(case).points[:, 2].min() == 0
    assert "lacks the terrain" in caplog.text


def test_block_mesh_keeps_the_users_mesh_aside(case):
    write_polymesh(build(box_text(cells=(2, 1, 2))), case / "constant/polyMesh")
    points = (case / "constant/polyMesh/points").read_bytes()
    assert source.generate_mesh(case).n_cells == 128
    assert (case / "constant/polyMesh.old/points").read_bytes() == points


def test_a_dictionary_inside_polymesh_survives(case):
    (case / "constant/polyMesh").mkdir()
    shutil.move(case / "system/blockMeshDict", case / "constant/polyMesh")
    assert [load_mesh(case, refine=factor).n_cells for factor in (1, 2)] == [128, 512]
    assert remove_generated_mesh(case)
    assert names_in(case / "constant/polyMesh") == ["blockMeshDict"]


def test_a_full_disk_leaves_the_old_mesh(case, monkeypatch):
    load_mesh(case)
    before = contents(case)

    def fail(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(provenance.os, "fsync", fail)
    with pytest.raises(OSError, match="No space"):
        load_mesh(case, refine=2)
    assert contents(case) == before


def test_check_mesh_exits_non_zero_on_a_fault(case):
    result = CliRunner().invoke(check_mesh.command, ["-case", case])
    assert (result.exit_code, "Total volume = 3200000000" in result.output) == (0, True)
    assert not (case / "constant/polyMesh").exists()
    mesh = build(box_text())
    write_polymesh(mesh.with_points(-mesh.points), case / "constant/polyMesh")
    result = CliRunner().invoke(check_mesh.command, ["-case", case])
    assert (result.exit_code, "inverted" in result.output) == (1, True)
    with pytest.raises(InputError, match="inverted"):
        load_mesh(case)


def test_a_forgotten_side_is_meshed_but_not_run(case, caplog):
    edit(case / "system/blockMeshDict", "lid { type wall;  faces ((4 5 6 7)); }", "")
    with pytest.raises(InputError, match=r"'defaultFaces'.* one cell thick"):
        load_mesh(case)
    assert source.generate_mesh(case).patch("defaultFaces").size == 16
    assert "will refuse" in caplog.text
    with pytest.raises(InputError, match="one cell thick"):
        load_mesh(case)


def test_a_deferred_mesh_is_written_only_when_asked(case):
    load_mesh(case)
    writes = []
    assert load_mesh(case, refine=2, defer=writes).n_cells == 512
    assert read_existing_mesh(case).n_cells == 128
    writes.pop()()
    assert read_existing_mesh(case).n_cells == 512


def test_what_a_killed_process_left_is_cleared(case):
    load_mesh(case)
    shutil.copytree(case / "constant/polyMesh", case / "constant/.polyMesh.999999999.new")
    (case / "constant/polyMesh").rename(case / "constant/.polyMesh.999999999.old")
    assert load_mesh(case).n_cells == 128
    assert names_in(case / "constant") == ["g", "polyMesh"]
