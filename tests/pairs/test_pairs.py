"""Every pair of features passes what must be true, or is refused by name before the first step.

PAIRS=all runs the whole covering set, and `-k "kessler and refined"` picks among its runs.
PAIRS="kessler refined" makes one run of those values and the plainest of the rest.
"""

import multiprocessing
import os
import re
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations, product

import numpy as np
import pytest

from gea_foam import Model
from tests.pairs import runs
from tests.pairs.covering import covering_set
from tests.pairs.features import BUDGETS, EDITS, END, FEATURES, PASSIVE, REFUSED, build, completed

COVERING_SET = covering_set()
CHANGING = [name for key, own in FEATURES.items() if key not in PASSIVE for name in list(own)[1:]]


def chosen_runs():
    """By default, the first of the covering set's runs that has each closure."""
    words = os.environ.get("PAIRS", "").split()
    if words == ["all"]:
        return COVERING_SET
    if words:
        assert set(words) <= EDITS.keys(), f"PAIRS takes 'all', or some of {', '.join(EDITS)}"
        return [completed(words)]
    serial = [row for row in COVERING_SET if "oneRank" in row]
    return [next(row for row in serial if name in row) for name in FEATURES["closure"]]


@pytest.fixture(scope="module")
def in_worker():
    """Calls a function in a process that compiles nothing: each run would need new kernels."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("NUMBA_DISABLE_JIT", os.environ.get("NUMBA_DISABLE_JIT", "1"))
            pool.submit(int).result()
        yield lambda function, *arguments: pool.submit(function, *arguments).result()


def wrong_fields(run, outcome):
    fields = outcome.fields
    if "refinement" in run.arguments and len(fields["p"]) == run.base_cells:
        yield "the mesh was not refined"
    for name, values in fields.items():
        if not np.isfinite(values).all():
            yield f"{name} is not finite"
    for name in run.positive:
        if name == "smoke" and not run.is_converged:
            continue
        if fields[name].min() < -run.round_off * fields[name].max():
            yield f"{name} falls to {fields[name].min():.3g}"
    for name, value in run.constants.items():
        if (error := np.abs(fields[name] - value).max()) > max(run.round_off, 1e-9):
            yield f"{name} is {error:.3g} from {value}"


def open_budgets(run, outcome):
    assert list(outcome.budgets["time"][[0, -1]]) == [0, END]
    for name in sorted(run.budgets):
        first, last = outcome.budgets[name][[0, -1]]
        expected = first + run.gains.get(name, 0)
        if not abs(last - expected) <= max(run.round_off, run.lags.get(name, 0)) * abs(expected):
            yield f"{name} ends at {last:.9g}, off by {last / expected - 1:.3g} of its budget"


def differences(outcome, plainer, tolerance):
    """In all that the plainer run has."""
    ours, its = (
        each.fields | {f"budget {name}": column[-1] for name, column in each.budgets.items()}
        for each in (outcome, plainer)
    )
    for name, values in its.items():
        if tolerance and name == "evenPrime2Mean":  # It is round-off, and is checked as zero.
            continue
        if name not in ours or ours[name].shape != values.shape:
            yield f"the cells of {name}"
        elif (error := np.abs(ours[name] - values).max()) > tolerance * np.abs(values).max():
            yield f"{name} by {error:.2g} in {np.abs(values).max():.2g}"


@pytest.mark.parametrize("values", chosen_runs(), ids="-".join)
def test_a_run_is_sound_and_passive_features_change_nothing(in_worker, tmp_path, values):
    run = build(values)
    if run.ranks > 1 and not runs.MPIEXEC.exists():
        pytest.skip("needs the packages mpich and mpi4py")
    outcome = in_worker(runs.outcome, values, tmp_path / "whole")
    faults = list(wrong_fields(run, outcome))
    for feature in PASSIVE:
        plainest, *others = FEATURES[feature]
        for shed in set(others) & set(values):
            values = completed([*values, plainest])
            plainer = in_worker(runs.outcome, values, tmp_path / feature)
            tolerance = run.rank_tolerance if feature == "ranks" else 0
            if tolerance is not None and (found := list(differences(outcome, plainer, tolerance))):
                faults.append(f"{shed} changes {', '.join(found)}")
            outcome = plainer
    faults += open_budgets(run, outcome)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("pair", REFUSED, ids="-".join)
def test_a_pair_is_refused_by_name_before_the_first_step(in_worker, tmp_path, pair):
    message = in_worker(runs.refusal, pair, tmp_path)
    for name in REFUSED[pair]:
        assert re.search(name, message, re.IGNORECASE), f"nothing like '{name}' in: {message}"


@pytest.mark.parametrize("value", CHANGING)
def test_a_value_that_is_not_passive_changes_the_answer(in_worker, tmp_path, value):
    needed = ["3D"] * (("2D", value) in REFUSED)
    plain = in_worker(runs.outcome, completed(needed), tmp_path / "plain")
    changed = in_worker(runs.outcome, completed([*needed, value]), tmp_path / "changed")
    assert any(differences(plain, changed, 0))


def test_the_set_covers_every_pair_that_is_not_refused():
    assert len(EDITS) == sum(map(len, FEATURES.values())), "two values have one name"
    pairs = {pair for both in combinations(FEATURES.values(), 2) for pair in product(*both)}
    met = {pair for row in COVERING_SET for pair in combinations(row, 2)}
    assert pairs - met == set(REFUSED)


@pytest.mark.parametrize("budget", BUDGETS)
def test_a_budget_is_checked_with_every_closure_and_time_scheme(budget):
    met = {value for row in COVERING_SET if budget in build(row).budgets for value in row}
    unmet = {*FEATURES["closure"], *FEATURES["time scheme"]} - met
    assert unmet == ({"steady", "filter"} if budget in ("water", "energy") else {"steady"})


@pytest.mark.parametrize("form", ["ce1", "ce2"])
def test_outer_correctors_close_the_energy(form):
    arguments = build(completed([form])).arguments
    arguments["solution"]["PIMPLE"] = {"nOuterCorrectors": 4}
    (model := Model(**arguments)).run(END)
    first, last = model.table("budgets")["energy"][[0, -1]]
    assert last == pytest.approx(first, rel=1e-12)
