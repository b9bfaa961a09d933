"""Small blockMeshDicts, and checks that hold for any mesh."""

from itertools import product

import numpy as np

from gea_foam.foamfile.reader import parse_dictionary
from gea_foam.foamfile.writer import format_file
from gea_foam.mesh.blockmesh.build import build_block_mesh
from gea_foam.mesh.blockmesh.hex_faces import CORNERS, SIDES

UP = (0, 0, 1)
NAMES = ("west", "east", "south", "north", "ground", "lid")


def box_text(lower=(-4000, 0, 0), upper=(4000, 100, 4000), cells=(16, 1, 8), more="", **types):
    """A one-block dictionary. Sides are walls, or empty where the box is one cell thick."""
    ends = np.array([lower, upper]).tolist()
    points = ("({} {} {})".format(*(ends[n][a] for a, n in enumerate(c))) for c in CORNERS)
    lines = [
        f"vertices ({' '.join(points)});",
        "blocks ( hex (0 1 2 3 4 5 6 7) ({} {} {}) simpleGrading (1 1 1) );".format(*cells),
        "boundary (",
    ]
    for side, name in enumerate(NAMES):
        kind = types.get(name, "empty" if cells[side // 2] == 1 else "wall")
        partner = f"neighbourPatch {NAMES[side ^ 1]};" if kind == "cyclic" else ""
        face = " ".join(map(str, SIDES[side]))
        lines.append(f"{name} {{ type {kind}; {partner} faces (({face})); }}")
    return "\n".join([*lines, ");", more, ""])


def build(text, up=UP, **options):
    return build_block_mesh(parse_dictionary(text, "blockMeshDict"), up, **options)


def write_case(case, text):
    """A case with all that our mesh commands and OpenFOAM's need."""
    for folder in ("system", "constant"):
        (case / folder).mkdir(parents=True, exist_ok=True)
    schemes = ("ddt", "grad", "div", "laplacian", "interpolation", "snGrad")
    for name, entries in {
        "controlDict": {"deltaT": 1, "writeInterval": 1, "writeFormat": "binary"},
        "fvSchemes": {f"{kind}Schemes": {} for kind in schemes},
        "fvSolution": {},
    }.items():
        (case / "system" / name).write_text(format_file(entries, name))
    (case / "system/blockMeshDict").write_text(format_file({}, "blockMeshDict") + text)
    (case / "constant/g").write_text("dimensions [0 1 -2 0 0 0 0]; value (0 0 -9.81);")
    return case


def patch_points(mesh, name):
    faces = mesh.patch(name).faces
    labels = mesh.face_points[mesh.face_offsets[faces.start] : mesh.face_offsets[faces.stop]]
    return mesh.points[np.unique(labels)]


def assert_identical(mesh, other):
    for name in ("points", "face_offsets", "face_points", "owner", "neighbour"):
        np.testing.assert_array_equal(getattr(mesh, name), getattr(other, name), err_msg=name)
    assert mesh.patches == other.patches


def stacked_blocks(planes, counts, seed=0):
    """Vertices and blocks of a box that is cut at these planes, in shuffled order; and a function
    that gives the faces on one of its sides, shuffled too."""
    random, shape = np.random.default_rng(seed), [len(each) for each in planes]
    places = random.permutation(list(np.ndindex(*(count - 1 for count in shape))))
    hexes = [[np.ravel_multi_index(place + c, shape).item() for c in CORNERS] for place in places]

    def block(place, labels):
        cells = " ".join(str(each[at]) for each, at in zip(counts, place, strict=True))
        grading = " ".join(str(1.5 - 0.4 * at) for at in place)
        return f"hex ({' '.join(map(str, labels))}) ({cells}) simpleGrading ({grading})"

    def faces(side):
        is_on = places[:, side // 2] == side % 2 * (shape[side // 2] - 2)
        return [
            tuple(hexes[n][c] for c in SIDES[side]) for n in random.permutation(is_on.nonzero()[0])
        ]

    return list(product(*planes)), list(map(block, places, hexes)), faces
