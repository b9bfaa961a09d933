import numpy as np
import pytest
from click.testing import CliRunner

from gea_foam.cli.import_mesh import command
from gea_foam.errors import InputError
from gea_foam.mesh.importer import import_mesh
from gea_foam.mesh.quality import check_mesh
from gea_foam.mesh.source import is_generated, load_mesh
from tests.support.meshes import assert_identical, write_case
from tests.support.outside import needs_openfoam, run_openfoam

RECTANGLE = """
Point(1) = {0, 0, 0, 0.3}; Point(2) = {2, 0, 0, 0.3}; Point(3) = {2, 1, 0, 0.3};
Point(4) = {0, 1, 0, 0.3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1, 2, 3, 4}; Plane Surface(1) = {1};
"""
GROUPS_2D = """
Periodic Curve {2} = {-4} Translate {2, 0, 0};
Physical Curve("ground") = {1}; Physical Curve("left side") = {4}; Physical Curve(77) = {2};
Physical Surface("air") = {1}; Physical Surface("again") = {1};
"""
GROUPS_3D = 'Physical Surface("ground") = {1}; Physical Volume("air") = {1};'
PLANE = RECTANGLE + GROUPS_2D
SOLIDS = {
    "tetrahedra": "Extrude {0, 0, 1} { Surface{1}; }",
    "pyramids": "Recombine Surface{1}; Extrude {0, 0, 1} { Surface{1}; }",
    "prisms": "Extrude {0, 0, -1} { Surface{1}; Layers{3}; Recombine; }",
    "hexahedra": "Recombine Surface{1}; Extrude {0, 0, 1} { Surface{1}; Layers{3}; Recombine; }",
}
SQUARE = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n1\n1 1 "côte"\n$EndPhysicalNames
$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 0 1\n4 0 0 1\n$EndNodes
$Elements\n3\n1 1 2 1 1 1 2\n2 2 2 2 1 1 2 3\n3 2 2 2 1 1 4 3\n$EndElements
"""


@pytest.fixture
def gmsh_file(tmp_path):
    try:
        import gmsh
    except (ImportError, OSError) as error:
        pytest.skip(f"gmsh does not load: {error}")

    def generate(script, version=4.1, binary=0, order=1):
        (tmp_path / "shape.geo").write_text(script + "\n")
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.open(str(tmp_path / "shape.geo"))
            options = {"MshFileVersion": version, "Binary": binary, "ElementOrder": order}
            for name, value in options.items():
                gmsh.option.setNumber(f"Mesh.{name}", value)
            gmsh.model.mesh.generate(3)
            gmsh.write(str(tmp_path / "shape.msh"))
        finally:
            gmsh.finalize()
        return tmp_path / "shape.msh"

    return generate


@pytest.mark.parametrize(
    ("version", "binary", "order"), [(2.2, 0, 1), (2.2, 1, 1), (4.1, 0, 2), (4.1, 1, 1)]
)
def test_a_plane_is_extruded_and_groups_become_patches(gmsh_file, version, binary, order):
    path = gmsh_file(PLANE, version, binary, order)
    mesh = import_mesh(path, 1000, 50, {"ground": "wall"}, {"left_side": "patch77"})
    assert mesh.empty_axes == (2,)
    assert mesh.cell_volumes.sum() == pytest.approx(2000 * 1000 * 50)
    areas = {p.name: (p.type, round(np.abs(mesh.face_areas[p.faces]).sum())) for p in mesh.patches}
    assert areas == {
        "ground": ("wall", 100_000),
        "left_side": ("cyclic", 50_000),
        "patch77": ("cyclic", 50_000),
        "frontAndBack": ("empty", 4_000_000),
        "defaultFaces": ("patch", 100_000),
    }


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("shape", SOLIDS)
def test_solids_fill_their_box(gmsh_file, shape, version):
    mesh = import_mesh(gmsh_file(f"{RECTANGLE}{SOLIDS[shape]}\n{GROUPS_3D}", version))
    quality = check_mesh(mesh)
    assert quality.cell_shapes[shape] > 0
    assert (quality.volume, quality.warnings) == (pytest.approx(2), ())
    assert np.abs(mesh.face_areas[mesh.patch("ground").faces]).sum() == pytest.approx(2)


@needs_openfoam
@pytest.mark.parametrize(
    ("script", "options"),
    [(PLANE, ["-cyclic", "left_side=patch77"]), (RECTANGLE + SOLIDS["pyramids"], [])],
    ids=["triangles", "pyramids"],
)
def test_openfoam_accepts_an_imported_mesh(gmsh_file, script, options, tmp_path):
    case = write_case(tmp_path / "case", "")
    result = CliRunner().invoke(command, [str(gmsh_file(script)), "-case", case, *options])
    assert result.exit_code == 0, result.output
    assert "Mesh OK" in run_openfoam("checkMesh", "-case", case)
    assert load_mesh(case).n_cells > 50
    assert not is_generated(case)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_a_file_as_an_editor_saves_it(encoding, tmp_path):
    (tmp_path / "a.msh").write_text(SQUARE, "utf-8")
    (tmp_path / "b.msh").write_text(SQUARE + "\n", encoding, newline="\r\n")
    mesh = import_mesh(tmp_path / "b.msh")
    assert_identical(mesh, import_mesh(tmp_path / "a.msh"))
    assert (mesh.patch("côte").size, mesh.empty_axes, mesh.n_cells) == (1, (1,), 2)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SQUARE[:-30], {}, "cut off"),
        (SQUARE[:-14], {}, "cut off"),
        ("hello", {}, "cannot be read"),
        (SQUARE.replace("3 1 0 1", "3 1 1 1"), {}, "not a plane"),
        (SQUARE.replace("3 1 0 1", "3 nan 0 1"), {}, "not finite"),
        (SQUARE, {"types": {"cote": "wall"}}, "Did you mean 'côte'"),
        (SQUARE, {"types": {"côte": "wal"}}, "Did you mean 'wall'"),
        (SQUARE, {"cyclic": {"côte": "defaultFaces"}}, "has 1 faces"),
    ],
)
def test_bad_files_are_named(text, options, message, tmp_path):
    (tmp_path / "a.msh").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message) as caught:
        import_mesh(tmp_path / "a.msh", **options)
    assert caught.value.where.file == tmp_path / "a.msh"
