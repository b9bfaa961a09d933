"""The plug-ins of the table. Only the processes that run import them, so no other test does."""

import numpy as np

from gea_foam.plugins import (
    CarriedField,
    Closure,
    Driver,
    DrivingAir,
    Process,
    Radiation,
    RadiativeFluxes,
    Source,
    Variable,
    closure,
    driver,
    process,
    radiation,
    source_term,
)


@source_term("warmCanopy")
class WarmCanopy(Source):
    def acceleration(self, flow):
        drag = 2e-3 * np.exp(-flow.heights / 100) * np.linalg.norm(flow.velocity, axis=1)
        return -drag[:, None] * flow.velocity

    def heating(self, flow):
        return 1e-3 * flow.time * np.exp(-flow.heights / 100) - 0.01 * flow.theta_prime


@process("warmSoil")
class WarmSoil(Process):
    state = (Variable("soil", "K", on="ground", layers=2, initial=303),)

    def update_interval(self):
        return 10

    def update(self, flow):
        flow.state("soil")[:, 0] += 0.02 * flow.dt

    def tendencies(self, flow, terms):
        rate, soil = np.zeros((2, len(flow.volumes)))
        rate[flow.ground_cells], soil[flow.ground_cells] = 0.05, flow.state("soil")[:, 0]
        terms.add("theta", "soil", rate * soil, rate)
        terms.add("U", "soil", loss=0.01 * flow.speed * (flow.above_ground < 100))


@closure("carriedEnergy")
class CarriedEnergy(Closure):
    carries = (CarriedField("tke", "m2 s-2", least=1e-8),)

    def diffusivities(self, flow):
        nut = 0.1 * flow.delta * np.sqrt(flow.carried("tke"))
        return nut, nut / self.prt

    def after_step(self, flow):
        nut, _ = self.diffusivities(flow)
        loss = np.sqrt(flow.carried("tke")) / flow.delta
        flow.transport("tke", nut * flow.shear, loss, diffusivity=nut)


@driver("gust")
class Gust(Driver):
    interval = 10.0
    is_real = False

    def air(self, places, time):
        z = places.altitude
        pressure = 1e5 * (1 - 9.81 * z / (1004.5 * 300)) ** 3.5
        wind = 5 + np.sin(time / 9 - places.points[..., 0] / 300)
        return DrivingAir(wind, 0.0, 300 + 0.003 * z, pressure, scalars={"qv": 2e-3})


@radiation("haze")
class Haze(Radiation):
    def fluxes(self, air):
        net = -600 * np.exp(air.floor_heights / 2000)
        return RadiativeFluxes(net, 500.0, 100.0, air.temperature[:, 0])
