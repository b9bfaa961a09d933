import json
import logging
import shutil

import numpy as np
import pytest

import gea_foam
from gea_foam.api.values import entry_text
from gea_foam.case.directory import Case
from gea_foam.case.run import run_case
from gea_foam.case.times import RECORD, SOLVER_STATE
from gea_foam.foamfile.edit import set_entry
from gea_foam.foamfile.fields import read_field
from tests.support.running import (
    ADAPTIVE,
    CONTROL,
    EXTREMA,
    differing,
    field,
    pvd_times,
    stop_at,
    tiny_case,
    tiny_files,
    written,
)


def edit_values(path, change):
    set_entry(path, "internalField", entry_text("value", change(read_field(path).values)))


def first_step(case, solver="ce3Foam"):
    """The results of continuing for so short a time that the start shows through."""
    case.set(CONTROL, "endTime", 20.00001)
    return case.run(solver)


@pytest.fixture
def begun(tmp_path):
    case = tiny_case(tmp_path / "case", endTime=20, writePrecision=4)
    case.run()
    return case


@pytest.mark.parametrize("solver", ["ce1Foam", "ce2Foam", "ce3Foam"])
@pytest.mark.parametrize(
    "control",
    [ADAPTIVE, {"writeFormat": "binary", "writeCompression": "on", "deltaT": 2.5}],
    ids=["adaptive", "binary"],
)
def test_a_restart_writes_the_same_bytes(tmp_path, solver, control):
    whole, parts = (tiny_case(tmp_path / n, functions=EXTREMA, **control) for n in "ab")
    whole.run(solver)
    for end in 20, 40, 60:
        parts.set(CONTROL, "endTime", end)
        parts.run(solver)
    assert differing(whole.path, parts.path) == []
    assert pvd_times(parts.path) == [0, 20, 40, 60]


@pytest.mark.parametrize("write_control", ["runTime", "adjustableRunTime", "timeStep"])
def test_a_stop_between_write_times_changes_nothing_else(tmp_path, write_control):
    control = ADAPTIVE | {"writeControl": write_control, "writeInterval": 4, "deltaT": 1}
    control |= {"writeInterval": 25} if write_control != "timeStep" else {}
    whole, parts = (tiny_case(tmp_path / n, functions=EXTREMA, **control) for n in "ab")
    whole.run()
    stops = [f"{parts.run(callback=stop_at(index)).times[-1]:g}" for index in (1, 6)]
    parts.run()
    assert {name.split("/")[0] for name in differing(whole.path, parts.path)} == {
        *stops,
        "case.pvd",
    }


def test_conditions_on_T_survive_ascii_output_with_all_digits(tmp_path):
    files = tiny_files(writePrecision=3)
    del files["0/theta"]
    ground = {"type": "fixedValue", "value": 299 + np.sqrt(np.arange(12.0))}
    rest = {"type": "fixedGradient", "gradient": "uniform 0.00123456789"}
    files["0/T"] = field("0 0 0 1 0 0 0", "uniform 300", ground=ground, rest=rest)
    whole, parts = (gea_foam.Case.create(tmp_path / name, files) for name in "ab")
    whole.run()
    parts.run(callback=stop_at(4))
    parts.run()
    assert differing(whole.path, parts.path) == []


@pytest.mark.parametrize("name", ["theta", "T", "thetaPrime", "U", "p", "pPrime"])
def test_an_edit_wins_and_other_fields_keep_their_digits(begun, name):
    before = gea_foam.Results(begun.path)
    kept = "thetaPrime" if name == "U" else "U"
    exact = before.field(kept)
    edit_values(begun.path / "20" / name, lambda values: values + 2 * (values != 0))
    edited = read_field(begun.path / "20" / name).values
    np.testing.assert_array_equal(before.field(name), edited)

    seen = {}

    class Spy:
        def start(self, run, restarted):
            seen.update({key: run.simulation.field(key) for key in (name, kept)})

        after_step = flush = close = lambda *_: None

    run_case(Case(begun.path, {CONTROL: {"endTime": "25"}}), "ce3", observers=[Spy()])
    np.testing.assert_allclose(seen[name], edited, rtol=0, atol=1e-9)
    np.testing.assert_allclose(seen[kept], exact, rtol=0, atol=1e-12)


def test_an_edit_that_leaves_the_values_continues_exactly(begun, tmp_path):
    twin = gea_foam.Case(shutil.copytree(begun.path, tmp_path / "twin"))
    with (twin.path / "20/theta").open("a") as file:
        file.write("// looked at this\n")
    for case in begun, twin:
        case.set(CONTROL, "endTime", 40)
        case.run()
    assert differing(begun.path, twin.path) == ["20/theta"]


def test_a_condition_edited_in_the_last_time_is_used(begun):
    set_entry(
        begun.path / "20/theta", "boundaryField/ground", "{type fixedValue; value uniform 350;}"
    )
    begun.set(CONTROL, "endTime", 40)
    results = begun.run()
    assert results.field("theta")[11] > results.field("theta", 20)[11] + 0.2


def test_an_edit_that_cannot_take_effect_is_refused(begun):
    edit_values(begun.path / "20/rho", lambda values: 2 * values)
    with pytest.raises(gea_foam.InputError, match="derives it"):
        first_step(begun)


@pytest.mark.parametrize("loss", ["form", "state", "state and vtu"])
def test_a_run_can_continue_from_the_fields_alone(begun, caplog, tmp_path, loss):
    twin = gea_foam.Case(shutil.copytree(begun.path, tmp_path / "twin"))
    if loss != "form":
        (begun.path / "20" / SOLVER_STATE).write_bytes(b"cut off")
    if "vtu" in loss:
        (begun.path / "20/fields.vtu").unlink()
    for case in begun, twin:
        case.set(CONTROL, "endTime", 40)
    expected = twin.run().field("w")
    with caplog.at_level(logging.INFO, "gea_foam"):
        found = begun.run("ce2Foam" if loss == "form" else "ce3Foam").field("w")
    assert "from the fields alone" in caplog.text
    assert np.abs(found - expected).max() < 0.1 * np.abs(expected).max()
    assert pvd_times(begun.path) == ([0, 40] if "vtu" in loss else [0, 20, 40])


@pytest.mark.parametrize(
    ("file", "entry", "value", "message"),
    [
        ("system/setHydrostaticDict", "background/N", 0.00501, "background"),
        ("constant/g", "value", (0, 0, -9.8), "gravity"),
        ("system/blockMeshDict", "scale", 1.001, "mesh"),
    ],
)
def test_a_restart_in_a_changed_world_is_refused(begun, file, entry, value, message):
    begun.set(file, entry, value)
    with pytest.raises(gea_foam.InputError, match=f"{message}.* has changed"):
        first_step(begun)
    assert written(begun) == ["20"]


def test_a_forgotten_refine_is_refused_before_the_mesh_is_replaced(tmp_path):
    case = tiny_case(tmp_path / "case", endTime=5)
    case.run(refine=2)
    with pytest.raises(gea_foam.InputError, match="-refine 2"):
        first_step(case)
    assert len(gea_foam.Results(case.path).cell_volumes) == 4 * 84


def test_a_newer_format_is_refused(begun):
    record = begun.path / "20" / RECORD
    record.write_text(json.dumps({"formatVersion": 99, "anything": "else"}))
    for action in begun.run, begun.clean:
        with pytest.raises(gea_foam.InputError, match=r"newer gea_foam.*99"):
            action()


@pytest.mark.parametrize("text", ["", "[]", '{"formatVersion": 1}', '{"formatVersion": "x"}'])
def test_a_damaged_record_is_named(begun, text):
    (begun.path / "20" / RECORD).write_text(text)
    with pytest.raises(gea_foam.InputError, match="damaged"):
        first_step(begun)


def test_a_finished_case_is_left_alone(begun, tmp_path):
    twin = shutil.copytree(begun.path, tmp_path / "twin")
    assert begun.run().times == (0, 20)
    assert differing(begun.path, twin) == []


def test_a_missing_start_time_lists_those_there_are(begun):
    begun.set(CONTROL, "startFrom", "startTime")
    begun.set(CONTROL, "startTime", 15)
    with pytest.raises(gea_foam.InputError, match="0, 20"):
        begun.run()
