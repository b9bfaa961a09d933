"""Open sides: what leaves by them, what they hold, and what is refused."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from gea_foam.errors import InputError
from gea_foam.fv import conditions as bc
from gea_foam.physics.gas import Gas
from gea_foam.physics.sources import VerticalDamping
from gea_foam.simulation.simulation import Simulation
from tests.support.problems import (
    OPEN_X,
    PERIODIC_X,
    bell,
    problem,
    run,
    slab,
    stretched,
    with_hill,
)

FORMS = ["ce1", "ce2", "ce3"]
BACKGROUND, FREE, RADIATING = bc.BackgroundValue(), bc.ZeroGradient(), bc.Radiating()


@dataclass(frozen=True)
class OwnBackground(bc.Condition):
    """A plug-in, with the rule of a built-in condition but not its class."""

    def rule(self, patch):
        return bc.Rule(value=patch.background)


KINDS = {
    "given": {"U": BACKGROUND, "theta": BACKGROUND},
    "free": {"U": FREE},
    "radiating": {"U": RADIATING, "theta": RADIATING},
    "pressure": {"U": FREE, "pPrime": BACKGROUND},
    "own inflow": {"U": OwnBackground(), "theta": OwnBackground()},
    "own pressure": {"U": FREE, "pPrime": OwnBackground()},
}


def sides(**kinds):
    conditions = {}
    for patch, kind in kinds.items():
        for field, condition in KINDS[kind].items():
            conditions.setdefault(field, {})[patch] = condition
    return conditions


def fixed(value):
    return bc.FixedValue(np.array(value, float))


def mean(flow, name):
    return np.average(flow.field(name), weights=flow.problem.mesh.cell_volumes)


def over_a_slope(west, east, wind=9.0, n=0.01, **options):
    """A warm bubble over a hill, whose ground is higher in the east than in the west."""
    mesh = with_hill(slab((-15e3, 8e3), 6000, (24, 16), OPEN_X), 300, 4000)
    warm = 2 * bell(mesh.cell_centres, (-5e3, 50, 2e3), (3e3, 1, 1500))
    conditions = sides(xMin=west, xMax=east)
    return problem(mesh, warm, n=n, wind=(wind, 0, 0), conditions=conditions, **options)


def wave_energy_left(mode, wind, form="ce3", condition=RADIATING):
    """Long waves of one vertical mode run both ways; the slower has met one side, once."""
    depth, width, n = 8000, 20e3, 0.012
    mesh = slab((-4 * width, 4 * width), depth, (64, 24), OPEN_X)
    x, z = mesh.cell_centres[:, 0] / width, mesh.cell_centres[:, 2]
    warm = np.sin(mode * np.pi * z / depth) * np.exp(z / 18e3 - x**2) * x
    conditions = {field: dict.fromkeys(OPEN_X, condition) for field in ("U", "theta")}
    flow = run(problem(mesh, warm, n=n, wind=(wind, 0, 0), conditions=conditions), 1, 0, form)

    def energy():
        buoyancy = 9.81 * flow.field("thetaPrime") / flow.field("theta0")
        speed_squared = ((flow.field("U") - (wind, 0, 0)) ** 2).sum(axis=1)
        return flow.field("rho") @ (speed_squared + (buoyancy / n) ** 2)

    start, speed = energy(), n * depth / (np.pi * mode)
    for _ in range(round(7 * width / (speed - wind) / 30)):
        flow.advance(30.0)
    return energy() / start


@pytest.mark.parametrize(
    ("mode", "wind", "form"),
    [(1, 0, "ce3"), (2, 0, "ce3"), (3, 0, "ce3"), (1, 8, "ce2"), (2, 5, "ce1")],
)
def test_nine_tenths_of_a_gravity_wave_leave(mode, wind, form):
    assert wave_energy_left(mode, wind, form) < 0.1


@pytest.mark.parametrize(("factor", "reflected"), [(1, 0.0), (4, 0.36)])
def test_a_given_wave_speed_reflects_as_theory_says(factor, reflected):
    side = bc.Radiating(wave_speed=factor * 0.012 * 8000 / np.pi)
    assert wave_energy_left(1, 0, condition=side) == pytest.approx(reflected, abs=0.03)


def test_a_density_current_leaves():
    mesh = slab((0, 10e3), 6400, (40, 24), {"xMax": "patch"})
    cold = -15 * bell(mesh.cell_centres, (0, 50, 3000), (4000, 1, 2000))
    flow = run(problem(mesh, cold, gas=Gas(mu=75), conditions=sides(xMax="radiating")), 3.0, 600)
    assert mean(flow, "thetaPrime") / cold.mean() < 0.15
    assert abs(mean(flow, "pPrime")) < 10


@pytest.mark.parametrize("west", ["given", "free", "radiating", "pressure"])
@pytest.mark.parametrize("east", ["given", "free", "pressure"])
def test_any_mixture_holds_the_mean_pressure(west, east):
    form = FORMS[(len(west) + len(east)) % 3]
    assert abs(mean(run(over_a_slope(west, east), 15.0, 160, form), "pPrime")) < 10


@pytest.mark.parametrize("kind", ["free", "pressure"])
def test_heated_air_does_not_feed_on_what_enters(kind):
    case = over_a_slope(kind, kind, wind=0, n=0)
    case.boundaries["theta"]["zMin"] = bc.SurfaceFlux(np.array(0.2))
    flow = run(case, 10.0, 400)
    assert abs(mean(flow, "pPrime")) < 20
    assert np.abs(flow.field("U")).max() < 20


@pytest.mark.parametrize(
    "kinds", [{"xMax": "radiating"}, {"xMin": "pressure", "xMax": "free", "zMax": "pressure"}]
)
def test_ce1_leaves_air_at_rest_beside_openings_on_stretched_levels(kinds):
    mesh = stretched(slab((0, 11e3), 6000, (10, 40), dict.fromkeys(kinds, "patch")), first=2.0)
    flow = run(problem(mesh, conditions=sides(**kinds)), 20.0, 90, "ce1")
    assert np.abs(flow.field("U")).max() < 0.05
    assert abs(mean(flow, "pPrime")) < 1


def test_plug_ins_act_as_the_built_in_conditions_with_their_rules():
    own = over_a_slope("own inflow", "own pressure", tight=True)
    built_in = over_a_slope("given", "pressure", tight=True)
    # Its rule is asked anew in each step, which rounds the ghost cells' values differently.
    winds = [run(each, 15.0, 10).field("U") for each in (own, built_in)]
    np.testing.assert_allclose(*winds, rtol=0, atol=1e-9)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("ends", ["given given", "given free", "radiating pressure"])
def test_a_restart_changes_no_bit(form, ends):
    case = over_a_slope(*ends.split(), sources=(VerticalDamping((0, 0, 1), 4000, 6000, 0.1),))
    whole, resumed = run(case, 15.0, 7, form), Simulation(case, form, threads=1)
    resumed.restore(whole.state())
    whole.boundary_values("p")
    for dt in (15.0, 11.0, 12.0):
        whole.advance(dt)
        resumed.advance(dt)
    assert all(np.array_equal(array, resumed.state()[k]) for k, array in whole.state().items())


@pytest.mark.parametrize("east", ["given", "free", "pressure"])
def test_a_wind_set_down_on_a_hill_starts_no_sound(east):
    mesh = with_hill(slab((-1800, 1000), 900, (28, 12), OPEN_X), 100, 400)
    flow = run(problem(mesh, wind=(12, 0, 0), conditions=sides(xMin="given", xMax=east)), 0.5, 40)
    means = []
    for _ in range(80):
        flow.advance(0.5)
        means.append(mean(flow, "pPrime"))
    assert np.ptp(means) < 15


def channel(west, east, height=500, **pressures):
    mesh = slab((0, 4000), height, (20, 10), OPEN_X)
    conditions = {"U": {"xMin": west, "xMax": east}}
    conditions |= {field: {"xMax": condition} for field, condition in pressures.items()}
    return problem(mesh, wind=(5, 0, 0), conditions=conditions)


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (channel(BACKGROUND, fixed((4, 0, 0))), "outflow is 80.00% of the inflow"),
        (channel(BACKGROUND, bc.Slip()), "mass is not balanced"),
        (channel(BACKGROUND, OwnBackground(), pPrime=OwnBackground()), "both U and pPrime"),
        (channel(BACKGROUND, FREE, p_rgh=fixed(1e5)), "p_rgh on patch 'xMax' is out of hydro"),
        (channel(BACKGROUND, FREE, p=fixed(1e5)), "p on patch 'xMax' is out of hydro"),
        (channel(BACKGROUND, FREE, 1, p=fixed(0)), "p is absolute"),
        (channel(BACKGROUND, FREE, 1, pPrime=fixed(1e5)), "pPrime departs"),
        (channel(BACKGROUND, FREE, pPrime=bc.FixedGradient(np.array(1.0))), "given a gradient"),
    ],
)
def test_conditions_that_cannot_hold_are_refused_before_the_first_step(case, cause):
    with pytest.raises(InputError, match=cause):
        run(case, 1, 0)


def test_a_fixed_outflow_that_nearly_matches_is_scaled_and_warned_of(caplog):
    caplog.set_level("INFO")
    flow = run(channel(BACKGROUND, fixed((4.8, 0, 0))), 10.0, 100)
    assert abs(mean(flow, "pPrime")) < 1
    assert "96.00% of the inflow; it is scaled" in caplog.text
    assert "leaves by patch 'xMax' at a fixed U," in caplog.text
    assert "'xMin'" not in caplog.text


def test_p_rgh_near_zero_is_a_gauge_pressure(caplog):
    caplog.set_level("INFO")
    gauge, absolute = (channel(BACKGROUND, FREE, 20, p_rgh=fixed(p)) for p in (7, 1e5 + 7))
    pressure = run(gauge, 10.0, 30).field("pPrime")
    assert "gauge pressure" in caplog.text
    assert pressure == pytest.approx(7, abs=0.5)
    assert pressure == pytest.approx(run(absolute, 10.0, 30).field("pPrime"), abs=1e-6)


def test_a_difference_of_pressure_accelerates_the_air_in_a_duct():
    case = channel(FREE, FREE, pPrime=fixed(-3))
    case.boundaries["pPrime"]["xMin"] = BACKGROUND
    flow = run(case, 20.0, 100)
    gain = 3 / (mean(flow, "rho") * 4000) * 2000
    assert flow.field("U")[:, 0].mean() - 5 == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize("form", ["ce2", "ce3"])
def test_vertical_damping_takes_the_energy_of_w_alone(form):
    """An eddy of wavenumbers k and m decays at the rate σ k²/(k² + m²); a shear does not."""
    mesh, rate = slab((0, 400), 100, (32, 16), PERIODIC_X), 0.02
    (x, _, z), k, m = mesh.cell_centres.T, np.pi / 200, np.pi / 100
    eddy = (
        0.01 * np.c_[m / k * np.sin(k * x) * np.cos(m * z), 0 * x, -np.cos(k * x) * np.sin(m * z)]
    )
    layer = VerticalDamping((0, 0, 1), -2, -1, rate)
    case = problem(mesh, velocity=eddy, sources=(layer,))
    w = run(case, 2.0, 100, form).field("U")[:, 2]
    left = w @ eddy[:, 2] / (eddy[:, 2] @ eddy[:, 2])
    assert -np.log(left) / 200 == pytest.approx(rate / 5, rel=0.03)
    shear = np.outer(np.cos(m * z), (3, 0, 0))
    case = replace(case, initial=replace(case.initial, velocity=shear))
    assert run(case, 2.0, 20, form).field("U") == pytest.approx(shear, abs=1e-9)
