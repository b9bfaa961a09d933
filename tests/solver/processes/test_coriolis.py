import numpy as np
import pytest

from gea_foam.errors import InputError
from gea_foam.physics.profile import Profile
from gea_foam.physics.sources import Coriolis
from tests.support.problems import PERIODIC_X, problem, run, slab

F = 1e-4
WIDTH = 400e3


@pytest.mark.parametrize("form", ["ce1", "ce2", "ce3"])
@pytest.mark.parametrize("f", [F, -F])
def test_the_wind_turns_right_in_the_north_and_left_in_the_south(form, f):
    mesh = slab((0, WIDTH), 1000, (4, 8), PERIODIC_X)
    start = problem(mesh, velocity=(5, 0, 0), sources=(Coriolis(f=f),))
    quarter = run(start, np.pi / 2 / F / 200, 200, form).field("U")
    assert np.abs(quarter - (0, -5 * np.sign(f), 0)).max() < 5e-3


def test_at_30_degrees_the_wind_swings_past_the_geostrophic_one_in_half_a_day():
    mesh = slab((0, WIDTH), 1000, (4, 8), PERIODIC_X)
    rotation = Coriolis(latitude=30.0, geostrophic_wind=Profile.uniform((8, 6, 0)))
    start = problem(mesh, wind=(5, 2, 0), sources=(rotation,))
    assert np.abs(run(start, 86164 / 2 / 200, 200).field("U") - (11, 10, 0)).max() < 0.01


def balanced(mesh, jet, streamfunction):
    """In neutral air, f v = ∂(p′/ρ₀)/∂x holds at all heights with no anomaly of θ."""
    x, _, z = mesh.cell_centres.T
    rho = problem(mesh).background.density(z)
    velocity = np.outer(jet(x), (0, 1, 0))
    pressure = rho * F * streamfunction(x)
    return problem(mesh, velocity=velocity, p_prime=pressure, sources=(Coriolis(f=F),))


@pytest.mark.parametrize("form", ["ce2", "ce3"])
def test_a_pressure_gradient_holds_a_jet_for_a_day(form):
    k = 2 * np.pi / WIDTH
    mesh = slab((0, WIDTH), 4000, (40, 8), PERIODIC_X)
    start = balanced(mesh, lambda x: 10 * np.cos(k * x), lambda x: 10 * np.sin(k * x) / k)
    later = run(start, 200.0, 432, form)
    assert np.abs(later.field("U") - start.initial.velocity).max() < 0.02
    assert np.abs(later.field("pPrime") - start.initial.p_prime).max() < 0.01 * 74


def test_beside_walls_the_balance_holds_to_the_order_of_f_dt():
    mesh = slab((-WIDTH / 2, WIDTH / 2), 4000, (20, 8))
    start = balanced(mesh, lambda x: 10 + 0 * x, lambda x: 10 * x)
    for dt in (200.0, 50.0):
        error = np.abs(run(start, dt, round(1 / F / dt)).field("U") - (0, 10, 0)).max()
        assert error < 10 * F * dt / 2


@pytest.mark.parametrize("given", [{"f": F, "latitude": 45.0}, {"latitude": 91.0}])
def test_an_unclear_rotation_is_refused(given):
    with pytest.raises(InputError, match="latitude"):
        Coriolis(**given)
