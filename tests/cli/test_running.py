import os
import signal
import subprocess
import sys
import time

import pytest
from click.testing import CliRunner

import gea_foam
from gea_foam.case import tutorials
from gea_foam.cli.main import UTILITIES
from gea_foam.cli.main import gea_foam as utilities
from gea_foam.cli.solvers import ce3_foam
from tests.support.running import CONTROL, contents, tiny_case, written

SOLVER = [sys.executable, "-c", "from gea_foam.cli.solvers import ce3_foam; ce3_foam()"]


def invoke(command, *words):
    return CliRunner().invoke(command, [str(word) for word in words], catch_exceptions=False)


def test_help_imports_nothing_heavy():
    script = """
import sys
from gea_foam.cli import main, solvers
for command in solvers.ce1_foam, main.gea_foam:
    command(["-help"], standalone_mode=False)
for name in main.UTILITIES:
    main.gea_foam([name, "--help"], standalone_mode=False)
sys.exit(", ".join({"numpy", "numba", "rich", "matplotlib"} & set(sys.modules)) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(name in done.stdout for name in UTILITIES)


def test_a_plain_run_imports_nothing_that_only_others_need(tmp_path):
    case = tiny_case(tmp_path)
    case.run()  # The compiler imports more.
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    done = subprocess.run([*SOLVER[:2], report + SOLVER[2]], cwd=tmp_path, capture_output=True)
    imported = set(done.stdout.decode().split())
    assert {"End", "numba"} <= imported
    assert not imported & {"scipy.sparse", "scipy.spatial", "matplotlib", "pyproj", "pyvista"}


def test_flags_change_the_run_and_no_file(tmp_path):
    case = tiny_case(tmp_path / "mon cas d'été [1]", adjustTimeStep=True)
    before = contents(case.path)
    flags = ["-deltaT", 2, "--endTime=8", "-refine", 2, "-set", f"{CONTROL}:writeInterval=4"]
    result = invoke(ce3_foam, "-case", case.path, *flags)
    assert result.exit_code == 0, result.output
    assert written(case) == ["4", "8"]
    assert len(gea_foam.Results(case.path).cell_volumes) == 4 * 84
    assert before.items() <= contents(case.path).items()
    *_, last, end = result.stdout.splitlines()
    assert (end, "\x1b" in result.output) == ("End", False)
    assert last.startswith("Time = 8  step 4  deltaT 2")
    assert abs(float(last.split("mass change")[1].split()[0])) < 1e-12


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-deltaT", "0"], "x>0"),
        (["-endTime", "nan"], "finite"),
        (["-endTime", "-5"], "before the start"),
        (["-endtime", "5"], "-endTime"),
        (["-threads", "0"], "x>=1"),
        (["-set", "endTime=5"], "FILE:ENTRY=VALUE"),
        (["-set", "system/controldict:endTime=5"], "system/controlDict"),
        (["-set", "system/controlDict:endTim=5"], "endTime"),
        (["-plugin", "absent.py"], "does not exist"),
    ],
)
def test_bad_flags_are_refused(tmp_path, words, message):
    case = tiny_case(tmp_path / "case")
    result = invoke(ce3_foam, "-case", case.path, *words)
    assert result.exit_code != 0
    assert message in result.stderr
    assert written(case) == []


@pytest.mark.parametrize("command", [(ce3_foam,), (utilities, "clean")])
def test_a_folder_that_is_no_case_is_refused_untouched(tmp_path, command):
    result = invoke(*command, "-case", tmp_path)
    assert result.exit_code == 1
    assert "controlDict" in result.stderr
    assert not any(tmp_path.iterdir())


def test_a_real_process_outlives_its_pipe_and_stops_on_sigterm(tmp_path):
    case = tiny_case(tmp_path / "case", endTime=1e9, deltaT=1, writeInterval=50, purgeWrite=2)
    process = subprocess.Popen(
        [*SOLVER, "-case", case.path], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )
    try:
        assert "84 cells" in process.stdout.readline()
        assert process.stdout.readline().startswith("Time = ")
        process.stdout.close()
        while process.poll() is None and float(["0", *written(case)][-1]) < 200:
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        errors = process.stderr.read()
        assert process.wait() == 128 + signal.SIGTERM
    finally:
        process.kill()
    assert f"stopped by SIGTERM at time {written(case)[-1]}" in errors
    assert "Traceback" not in errors


def test_new_lists_and_suggests_tutorials(tmp_path):
    assert "densityCurrent" in invoke(utilities, "new").stdout
    result = invoke(utilities, "new", "densitycurrent", tmp_path / "case")
    assert result.exit_code == 1
    assert "Did you mean 'densityCurrent'" in result.stderr
    assert "blockMesh" in invoke(utilities, "blockmesh").stderr


def test_new_copies_only_inputs_and_never_overwrites(tmp_path, monkeypatch):
    source = tiny_case(tmp_path / "tutorials/tiny", endTime=5)
    inputs = contents(source.path)
    source.run()
    for path in source.path.glob("system/*"):
        path.chmod(0o444)
    monkeypatch.setattr(tutorials, "tutorial_folder", lambda: source.path.parent)
    copy = tmp_path / "new/copy"
    assert invoke(utilities, "new", "tiny", copy).exit_code == 0
    assert contents(copy) == inputs
    assert (copy / CONTROL).stat().st_mode & 0o200
    (copy / CONTROL).write_text("mine")
    assert "exists already" in invoke(utilities, "new", "tiny", copy).stderr
    assert (copy / CONTROL).read_text() == "mine"


def test_clean_says_what_it_removed_and_kept(tmp_path, monkeypatch):
    case = tiny_case(tmp_path / "case")
    case.run()
    (case.path / "20/notes").touch()
    monkeypatch.chdir(case.path)
    output = invoke(utilities, "clean").stdout
    assert "3 time directories" in output
    assert f"Kept 20{os.sep}notes" in output
    assert "nothing" in invoke(utilities, "clean").stdout
