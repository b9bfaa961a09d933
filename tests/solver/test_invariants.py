"""What must hold whatever the accuracy: conservation, symmetry, rest, and sameness."""

from dataclasses import replace

import numpy as np
import pytest

from gea_foam.errors import DivergedError
from gea_foam.jit.threads import available_threads
from gea_foam.physics.gas import Gas
from gea_foam.physics.sources import RayleighDamping
from gea_foam.simulation.simulation import Simulation
from gea_foam.solver.balance import local_profiles, stratification
from gea_foam.solver.pressure import corrector, walls
from gea_foam.solver.pressure.skewness import no_skewness
from tests.support.box import box_mesh
from tests.support.problems import (
    PERIODIC_X,
    bell,
    density_current,
    jittered,
    problem,
    run,
    shuffled,
    slab,
    with_hill,
)

FORMS = ["ce1", "ce2", "ce3"]
SCHEMES = ["upwind", "linear", "linearUpwind", "upwind3", "cubic", "limitedLinear 1", "vanLeer"]


def drift(case, dt, steps, form="ce3"):
    simulation = Simulation(case, form, threads=1)
    before = simulation.totals()
    for _ in range(steps):
        simulation.advance(dt)
    return {name: abs(total / before[name] - 1) for name, total in simulation.totals().items()}


def cold_pool(mesh, **options):
    cold = -5 * bell(mesh.cell_centres, (-1500, 50, 2500), (1500, 1500, 1000))
    return problem(mesh, cold, gas=Gas(mu=50.0), n=0.005, **options)


def hill(**patches):
    return with_hill(slab((-4000, 4000), 5000, (32, 21), patches), 700, 1000)


@pytest.mark.parametrize(("dx", "dt"), [(200, 2.0), (400, 6.0)])
def test_a_closed_box_keeps_its_mass_and_rho_theta(dx, dt):
    lost = drift(density_current(dx), dt, round(900 / dt))
    assert lost["mass"] < 1e-12
    assert lost["rhoTheta"] < 1e-6


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_conserves_over_a_hill(scheme):
    lost = drift(cold_pool(hill(**PERIODIC_X), scheme=scheme), 2.0, 100)
    assert lost["mass"] < 1e-12
    assert lost["rhoTheta"] < 1e-6


@pytest.mark.parametrize("form", ["ce1", "ce2"])
def test_the_enthalpy_forms_keep_mass_and_energy(form):
    lost = drift(density_current(400), 3.0, 300, form)
    assert lost["mass"] < 1e-12
    assert lost["energy"] < 2e-6


def test_the_result_obeys_the_gas_law():
    flow = run(density_current(400), 3.0, 100)
    gas_law = flow.field("rho") * Gas().r * flow.field("T")
    np.testing.assert_allclose(gas_law, flow.field("p"), rtol=1e-6)


def test_a_full_width_current_stays_mirror_symmetric():
    flow = run(density_current(200, x=(-25600, 25600)), 2.0, 450)
    theta = flow.field("thetaPrime").reshape(32, 256)
    assert theta.min() < -5
    assert np.abs(theta - theta[:, ::-1]).max() < 1e-4


@pytest.mark.parametrize("form", ["ce2", "ce3"])
def test_air_at_rest_over_a_steep_hill_stays_exactly_at_rest(form):
    mesh = with_hill(slab((-8000, 8000), 8000, (32, 16)), 2000, 800)
    flow = run(problem(mesh, n=0.02, gas=Gas(mu=10.0)), 10.0, 50, form)
    assert not flow.field("U").any()
    assert not flow.field("thetaPrime").any()


@pytest.mark.parametrize("height", [300, 800, 2000, 3500])
def test_noise_over_a_hill_does_not_grow_with_the_default_correctors(height):
    mesh = with_hill(slab((-4000, 4000), 8000, (32, 32)), height, 800)
    noise = np.random.default_rng(0).uniform(-1e-6, 1e-6, (mesh.n_cells, 3)) * [1, 0, 1]
    assert np.abs(run(problem(mesh, velocity=noise, n=0.01), 10.0, 600).field("U")).max() < 3e-6


def test_the_vertical_may_be_any_axis():
    answers = []
    for x, depth, up in ((0, 1, 2), (0, 2, 1), (2, 1, 0)):
        order = np.argsort([x, depth, up])
        sides = {f"{'xyz'[depth]}{end}": "empty" for end in ("Min", "Max")}
        size, cells = np.array([12800, 100, 6400])[order], np.array([32, 1, 16])[order]
        mesh = box_mesh((0, 0, 0), size, cells, sides)
        points = mesh.cell_centres[:, [x, depth, up]]
        cold = -15 * bell(points, (0, 50, 3000), (4000, 1, 2000))
        flow = run(problem(mesh, cold, gas=Gas(mu=75.0), g=-9.81 * np.eye(3)[up]), 3.0, 100)
        answers.append(flow.field("U")[:, [x, up]][np.lexsort(points.round().T)])
    assert np.abs(answers[0]).max() > 10
    for other in answers[1:]:
        np.testing.assert_allclose(other, answers[0], atol=1e-5)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_path_for_columns_agrees_with_the_general_one(dimensions, monkeypatch):
    # Only the general path corrects the floors of columns for skewness.
    monkeypatch.setattr(corrector, "build_skewness", no_skewness)
    monkeypatch.setattr(local_profiles, "GENTLE", np.inf)  # And only columns have these two.
    monkeypatch.setattr(stratification, "share_to_centre", lambda scheme, is_cubic: 0.0)
    monkeypatch.setattr(walls, "_along_wall", lambda grid, wall: wall.normals[:, ::-1] * (9, 0, -9))
    mesh = hill(**PERIODIC_X)
    if dimensions == 3:
        mesh = with_hill(box_mesh((-4000, -2000, 0), (4000, 1000, 5000), (12, 5, 11)), 700, 1000)
    sponge = RayleighDamping((0, 0, 1), 3000, 5000, 0.05)
    case = cold_pool(mesh, tight=True, sources=(sponge,), non_orthogonal_correctors=1)
    fast, general = (run(case, 4.0, 20, use_columns=flag) for flag in (True, False))
    assert np.abs(fast.field("U")).max() > 1
    for name in ("U", "thetaPrime", "pPrime", "phi"):
        scale = np.abs(fast.field(name)).max()
        np.testing.assert_allclose(general.field(name), fast.field(name), atol=1e-6 * scale)


@pytest.mark.parametrize("has_columns", [True, False])
def test_the_order_of_the_cells_does_not_matter(has_columns):
    mesh = hill() if has_columns else jittered(hill(), 40)
    mixed, number = shuffled(mesh)
    ordered, random = (run(cold_pool(m, tight=True), 4.0, 20).field("U") for m in (mesh, mixed))
    np.testing.assert_allclose(random[number], ordered, atol=1e-6)


def test_a_3d_mesh_with_nothing_varying_across_it_gives_the_2d_answer():
    flat = density_current(400, x=(0, 12800), tight=True)
    sides = {"yMin": "cyclic", "yMax": "cyclic"}
    mesh = box_mesh((0, 0, 0), (12800, 900, 6400), (32, 3, 16), sides)
    cold = np.repeat(flat.initial.theta_prime.reshape(16, 1, 32), 3, axis=1).ravel()
    deep = run(problem(mesh, cold, gas=flat.gas, tight=True), 4.0, 30).field("U")
    expected = run(flat, 4.0, 30).field("U").reshape(16, 1, 32, 3)
    np.testing.assert_allclose(deep.reshape(16, 3, 32, 3) - expected, 0, atol=1e-6)


@pytest.mark.skipif(available_threads() < 2, reason="one thread only")
def test_two_threads_give_the_same_bits():
    one, two = (run(density_current(100), 1.0, 10, threads=count).state() for count in (2, 1))
    assert all(np.array_equal(one[name], two[name]) for name in one)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("outer", [1, 2])
def test_a_restored_state_goes_on_bit_for_bit(form, outer):
    case = cold_pool(hill(**PERIODIC_X), outer_correctors=outer, wind=(5, 0, 0))
    whole, resumed = run(case, 3.0, 7, form), Simulation(case, form, threads=1)
    resumed.restore(whole.state())
    whole.boundary_values("p")  # looking must not disturb
    for dt in (3.0, 2.2, 2.5):
        whole.advance(dt)
        resumed.advance(dt)
    assert all(np.array_equal(array, resumed.state()[k]) for k, array in whole.state().items())


def test_the_flux_that_is_reported_is_the_one_that_moved_the_mass():
    mesh = shuffled(hill(**PERIODIC_X))[0]
    flow = run(cold_pool(mesh, time_scheme="Euler", wind=(5, 0, 0)), 3.0, 5)
    before = flow.field("rho")
    flow.advance(3.0)
    flux = flow.field("phi")
    outflow = np.bincount(mesh.owner, flux)
    outflow -= np.bincount(mesh.neighbour, flux[: mesh.n_internal_faces], mesh.n_cells)
    change = flow.field("rho") - before
    np.testing.assert_allclose(change, -3.0 * outflow / mesh.cell_volumes, atol=1e-13)


@pytest.mark.parametrize("form", FORMS)
def test_a_run_that_diverges_says_where_and_when_and_keeps_its_last_state(form):
    flow = Simulation(density_current(200), form, threads=1)
    with pytest.raises(DivergedError, match=r"(?s)t = \d+ s, near \("):
        for _ in range(30):
            flow.advance(60.0)
    assert all(np.isfinite(flow.field(name)).all() for name in flow.field_names)


def test_the_stable_step_minds_the_wind_and_the_buoyancy():
    mesh = slab((0, 1000), 1000, (10, 10), PERIODIC_X)
    assert run(problem(mesh), 1, 0).stable_step(0.5) == np.inf
    assert run(problem(mesh, wind=(20, 0, 0)), 1, 0).stable_step(0.5) == pytest.approx(2.5)
    assert run(problem(mesh, n=0.02), 1, 0).stable_step(0.5) == pytest.approx(12.5, rel=0.01)


def test_more_correctors_converge_on_one_answer():
    case = density_current(400, x=(0, 12800), tight=True)

    def velocity(**options):
        return run(replace(case, numerics=replace(case.numerics, **options)), 5.0, 30).field("U")

    converged = velocity(outer_correctors=6)
    once, thrice = (np.abs(velocity(outer_correctors=n) - converged).max() for n in (1, 3))
    assert thrice < once / 2 < 0.25
    for options in ({"correctors": 2}, {"momentum_predictor": False}):
        assert 0 < np.abs(velocity(**options) - velocity()).max() < 0.5
