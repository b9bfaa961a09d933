import math
import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from gea_foam.jit import threads
from gea_foam.jit.allocation import allocate
from gea_foam.jit.kernels import inline, kernel
from gea_foam.jit.packs import (
    along,
    any_lane,
    component_sum,
    dot,
    each_lane,
    maximum,
    minimum,
    outer,
    sqrt,
    transpose,
    where,
)
from gea_foam.jit.sites import ROW_SIZE, Columns
from tests.support.outside import ROOT

SIZE = 64
# Two runs of 13 and 6 cells; the first has a face on each side.
TABLE = np.zeros((4, ROW_SIZE), np.int32)
TABLE[:, :6] = [[8, 13, 0, 0, 2, 4], [32, 6, 3, 0, 4, 4], [8, 13, 0, -1, 7, 8], [9, 13, 1, 1, 8, 9]]
OWN = np.r_[8:21, 32:38]


def runs(lanes):
    return Columns(TABLE, np.array([0, 1, 2], np.int32), (0, 0), (0,) * lanes)


@inline
def scalar_rule(a, b):
    return a if a > b else math.exp(-a)


@kernel
def everything(cell, q, u, d, out):
    total = outer(d[cell], u[cell])
    for face in cell.faces:
        total += face.sign * outer(d[face.geometry], u[face.neighbour] - u[face.owner])
    s = each_lane(scalar_rule, q[cell], 0.5)
    if any_lane(s > 1e9):
        s = -s
    s = where((s > 0.7) & (q[cell] <= 0.9) | (s < 0.55), sqrt(s), maximum(-s, minimum(s, 0.6)))
    out[cell] = transpose(total) / (1.0 + abs(s))
    return s, along((2.0, -1.0), dot(total, u[cell])) * component_sum(d[cell])


@pytest.fixture
def inputs():
    random = np.random.default_rng(1)
    return random.random(SIZE), random.random((2, SIZE)), random.random((2, SIZE)).astype("f4")


@pytest.mark.parametrize("lanes", [1, 8])
def test_compiled_packs_are_numpy_and_stop_at_the_end_of_a_run(inputs, lanes):
    expected, results = np.full((2, 2, SIZE), 7.0), np.zeros((2, 4))
    everything._interpret(runs(lanes), results, (*inputs, expected))
    out = np.full((2, 2, SIZE), 7.0)
    reduced = everything(runs(lanes), *inputs, out)
    np.testing.assert_allclose(out, expected, rtol=1e-13)
    assert np.all(np.delete(out, OWN, axis=2) == 7.0)
    assert np.all(out[:, :, OWN] != 7.0)
    # numpy adds the single-precision components in single precision.
    np.testing.assert_allclose([reduced.sums(), reduced.maxima()], results, rtol=1e-6)


def test_packs_in_single_precision_flush_tiny_numbers_and_leave_numpy_alone(inputs):
    q, u, d = inputs
    u[:, 32:] = 1e-39
    expected, out = np.zeros((2, 2, SIZE)), np.zeros((2, 2, SIZE))
    sums = everything(runs(8), q, u, d, expected).sums()
    single = runs(8)._replace(lanes=(np.float32(0),) * 8)
    np.testing.assert_allclose(everything(single, q, u.astype("f4"), d, out).sums(), sums, 1e-5)
    np.testing.assert_allclose(out, expected, atol=1e-6)
    np.testing.assert_array_equal(out, out.astype("f4"))
    assert not (platform.machine() == "x86_64" and out[..., 32:].any())
    assert np.float32(1e-37) / 100 > 0


@pytest.mark.skipif(threads.available_threads() < 2, reason="one thread only")
def test_threads_do_not_change_a_sum(inputs):
    sums = []
    for count in (2, 1):
        threads.set_threads(count)
        sums.append(everything(runs(8), *inputs, np.zeros((2, 2, SIZE))).sums().tolist())
    assert sums[0] == sums[1]


def test_arrays_start_on_cache_lines_at_different_places_in_a_page():
    starts = [allocate(100_000).ctypes.data % 4096 for _ in range(20)]
    assert all(start % 64 == 0 for start in starts)
    assert len(set(starts)) == 20


def python(code, folder, **environment):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **environment}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_the_cache_is_used_and_notices_a_change_in_an_inlined_file(tmp_path):
    formula = "from gea_foam.jit.kernels import inline\n@inline\ndef factor():\n    return {}\n"
    (tmp_path / "user.py").write_text(
        "from formula import factor\nfrom gea_foam.jit.kernels import serial_kernel\n"
        "@serial_kernel\ndef scaled(x):\n    return factor() * x\n"
    )
    code = "import logging, user; logging.basicConfig(level='INFO'); print(user.scaled(2))"
    seen = []
    for factor in (3, 3, 5):
        (tmp_path / "formula.py").write_text(formula.format(factor))
        done = python(code, tmp_path, GEA_FOAM_CACHE=str(tmp_path / "cache"))
        seen.append((done.stdout.strip(), "Compiling" in done.stderr))
    assert seen == [("6", True), ("6", False), ("10", True)]


def test_the_solver_gives_the_same_answer_with_the_jit_off(tmp_path):
    code = (
        "from tests.support.problems import *\n"
        "for form in 'ce2', 'ce3':\n"
        "    print(*run(density_current(800, x=(0, 6400)), 4.0, 3, form).field('U').ravel())"
    )
    on, off = (python(code, tmp_path, NUMBA_DISABLE_JIT=flag).stdout.split() for flag in "01")
    assert np.abs(np.array(on, float)).max() > 1
    np.testing.assert_allclose(np.array(off, float), np.array(on, float), atol=1e-4)


def test_the_cache_falls_back_to_a_private_temporary_directory(tmp_path):
    (tmp_path / "file").touch()
    nowhere = str(tmp_path / "file" / "below")
    places = dict.fromkeys(("GEA_FOAM_CACHE", "XDG_CACHE_HOME", "HOME"), nowhere)
    code = "from gea_foam.jit.cache import cache_directory; print(cache_directory())"
    found = python(code, tmp_path, TMPDIR=str(tmp_path), **places).stdout.strip()
    assert found == str(tmp_path / f"gea_foam-{os.getuid()}")
    assert (tmp_path / found).stat().st_mode & 0o777 == 0o700


@inline
def noisy(number):
    print("saw", number)
    return number


def test_a_formula_may_print_though_it_has_no_machine_code_of_its_own(capfd):
    @kernel
    def show(cell, q, out):
        out[cell] = each_lane(noisy, q[cell])

    show(runs(8), np.full(SIZE, 2.5), np.zeros(SIZE))
    assert "saw 2.5" in capfd.readouterr().out
