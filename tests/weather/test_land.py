"""The land's energy balance, alone and under the air."""

import numpy as np
import pytest

from gea_foam import InputError, Model
from gea_foam.physics import land
from gea_foam.physics.land_cover import COVERS, LEGEND_COVERS, LEGENDS
from gea_foam.physics.moist_air import MoistGas
from tests.support.outside import SHARED, needs_shared

GAS, GRASS = MoistGas(287.0, 1004.5), COVERS["grass"]
SITE = {"date": "2021-06-01T10:00", "longitude": 10, "latitude": 50}


def grass(count):
    values = (0, 280, GRASS.albedo, GRASS.emissivity, GRASS.plants, GRASS.leaf_area)
    values += (GRASS.least_resistance, np.nan, 10, 0.5, 2.2e6, 1.2, 290)
    return land.Ground(*(np.full(count, float(value)) for value in values))


def test_the_soil_gains_what_radiation_brings_and_the_air_does_not_take():
    random = np.random.default_rng(5)
    low, high = (0, 150, 250, 0, 6e4, 0.8, 1e-4), (1100, 450, 315, 0.02, 1e5, 1.3, 0.1)
    air, soil = (
        land.Weather(*random.uniform(low, high, (300, 7)).T),
        random.uniform(260, 310, (300, 6)),
    )
    before = soil.copy()
    found = land.advance(GAS, grass(300), air, soil, 600.0)
    stored = 2.2e6 * (soil - before) @ land.SOIL_LAYERS / 600
    np.testing.assert_allclose(
        found.net_radiation - found.sensible - found.latent, stored, atol=1e-4
    )
    assert (np.sign(found.sensible) == np.sign(found.temperature - air.temperature)).all()


@needs_shared
def test_grass_under_a_flux_towers_weather_has_its_skin_and_its_heat_into_the_ground():
    tower = dict(np.load(SHARED / "reference/physics/fluxTower.npz"))
    hours = (tower["time"] - tower["time"][0] // 86400 * 86400) / 3600
    soil, found = np.full((1, 6), np.nanmean(tower["soilT"])), []
    for n in range(np.searchsorted(hours, 20.6)):
        t, p, friction = tower["T"][n], tower["p"][n], tower["uStar"][n]
        transfer = 0.4 * friction / np.log(3 / (GRASS.z0 * GRASS.heat_roughness))
        sky = max(tower["shortwaveDown"][n], 0), tower["longwaveDown"][n]
        air = np.array([*sky, t, 0.622 * tower["h2o"][n], p, p / (287 * t), transfer], float)
        found.append(
            np.ravel(land.advance(GAS, grass(1), land.Weather(*air[:, None]), soil, 1800.0))
        )
    (skin, *_, into_ground), hours = np.transpose(found), hours[: len(found)]
    emitted = (tower["longwaveUp"] - (1 - GRASS.emissivity) * tower["longwaveDown"])[: len(found)]
    measured = (emitted / (GRASS.emissivity * 5.670374e-8)) ** 0.25
    assert np.sqrt(np.nanmean((skin - measured)[hours >= 3] ** 2)) < 2
    assert into_ground[hours > 13].mean() == pytest.approx(31, abs=20)


def meadow(given="grass", site=SITE, **more):
    return Model(
        x=(0, 4000, 4),
        z=(0, 2000, 12, 8),
        sides="periodic",
        background={"theta": 290, "N": 0.012, "wind": (4, 0, 0), "relativeHumidity": 0.3},
        turbulence="MYNN",
        moisture="condensation",
        site=site,
        radiation="clearSky",
        land=given,
        dt=30,
        **more,
    )


def test_the_air_gets_the_heat_and_the_water_that_the_land_gives():
    model, given = meadow(functions={"budgets": {"type": "budgets"}}), np.zeros(2)
    for _ in range(40):
        model.step()
        given += [30 * model.field(f"{kind}HeatFlux").mean() for kind in ("sensible", "latent")]
    heat, water = (np.ptp(model.table("budgets")[n]) / (4000 * 1000) for n in ("rhoTheta", "water"))
    assert given.min() > 5e4
    assert water * 2.46e6 == pytest.approx(given[1], rel=0.02)
    assert heat * 1004.5 == pytest.approx(given[0], rel=0.02)


def test_a_map_of_classes_gives_each_face_its_cover():
    cover = {"formula": '"where(x < 2000, 80, 60)"', "legend": "WorldCover"}
    (model := meadow({"cover": cover, "waterTemperature": 283})).run(300)
    ground = model.field("groundT")[:4]
    assert ground[:2] == pytest.approx(283) and ground[2:].min() > 295


def test_every_class_of_the_wind_commands_legends_has_a_cover():
    for name, lengths in LEGENDS.items():
        assert LEGEND_COVERS[name].keys() == lengths.keys()


@pytest.mark.parametrize(
    ("given", "site", "message"),
    [
        ("gras", {}, "Did you mean 'grass'"),
        ({"cover": "grass", "albedo": 20}, {}, "albedo must be from 0 to 1"),
        ({"cover": "grass", "soil": {"temperature": 15}}, {}, "temperature must be from 170"),
        ({"cover": {"formula": '"33"', "legend": "WorldCover"}}, {}, "has no class 33"),
        ("grass", {"date": "2021-02-30"}, "is no date"),
        ("grass", {"latitude": 100}, "latitude"),
    ],
)
def test_what_cannot_be_is_refused(given, site, message):
    with pytest.raises(InputError, match=message):
        meadow(given, SITE | site)
