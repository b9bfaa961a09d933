"""Dictionaries and fields against the answers that real OpenFOAM gave."""

import json

import numpy as np
import pytest

from gea_foam.errors import InputError
from gea_foam.foamfile import lists
from gea_foam.foamfile.fields import patch_entry, read_field, read_values
from gea_foam.foamfile.reader import parse_dictionary, read_dictionary
from gea_foam.foamfile.writer import format_entries
from tests.support.foam_values import alike, plain
from tests.support.outside import SHARED, needs_shared

pytestmark = needs_shared
DICTIONARIES = sorted((SHARED / "foam/dictionaries").glob("*.dict"))
CASES = sorted((SHARED / "foam/cases").glob("*"))


@pytest.mark.parametrize("path", DICTIONARIES, ids=lambda path: path.stem)
def test_dictionary(path):
    dictionary = read_dictionary(path)
    for entry, expected in json.loads(path.with_suffix(".json").read_text()).items():
        if expected is None:
            with pytest.raises(InputError):
                dictionary.lookup(entry)
        else:
            assert alike(plain(dictionary.lookup(entry)), expected), entry
    assert plain(parse_dictionary(format_entries(dictionary))) == plain(dictionary)


@pytest.mark.parametrize("case", CASES, ids=lambda path: path.name)
def test_case(case):
    expected = json.loads((case / "expected.json").read_text())
    mesh = case / "constant/polyMesh"
    assert lists.read_points(mesh / "points").shape == (expected["nPoints"], 3)
    assert len(lists.read_faces(mesh / "faces").offsets) == expected["nFaces"] + 1
    assert lists.read_labels(mesh / "owner").max() < expected["nCells"]
    assert len(lists.read_labels(mesh / "neighbour")) == expected["nInternalFaces"]
    patches = dict(lists.read_named_dictionaries(mesh / "boundary"))
    assert {name: [p["type"], p["nFaces"]] for name, p in patches.items()} == expected["patches"]
    for name, dimensions in (("T", (0, 0, 0, 1, 0, 0, 0)), ("U", (0, 1, -1, 0, 0, 0, 0))):
        field = read_field(case / expected["time"] / name, expected["nCells"])
        assert field.dimensions == dimensions
        np.testing.assert_allclose(field.values, expected[name], rtol=1e-9, atol=1e-12)
        for patch, values in expected.get("boundaryValues", {}).get(name, {}).items():
            groups = (
                plain(patches[patch].items_of("inGroups"))[-1]
                if "inGroups" in patches[patch]
                else []
            )
            entry = patch_entry(field, patch, groups, patches[patch]["type"])
            found = read_values(entry, "value", patches[patch]["nFaces"])
            np.testing.assert_allclose(found.ravel(), np.ravel(values), rtol=1e-9, atol=1e-12)
