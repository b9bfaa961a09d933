"""constant/landProperties, and the conditions that go with it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.ground_maps import GroundMap, Nearest, base_mesh, face_means, footprint
from gea_foam.errors import InputError, notice, suggest, warn
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import keyword, read_entry, read_settings
from gea_foam.mesh.ground import ground_faces
from gea_foam.mesh.located import located
from gea_foam.mesh.terrain.maps import Map, Raster
from gea_foam.physics.driver import Driving
from gea_foam.physics.land import LAPSE_RATE, WATER, Land
from gea_foam.physics.land_cover import COVERS, LEGEND_COVERS, Cover

LAND_PROPERTIES = "constant/landProperties"
Value = float | GroundMap | None
RANGES = {
    "albedo": (0, 1),
    "emissivity": (0.5, 1),
    "z0": (1e-6, 8),
    "z0h": (1e-8, 8),
    "plants": (0, 1),
    "leafAreaIndex": (0, 20),
    "minResistance": (1, 1e5),
    "surfaceResistance": (0, 1e9),
    "skinConductance": (0.1, 1e6),
    "waterTemperature": (265, 320),
    "temperature": (170, 370),
    "wetness": (0, 1),
    "heatCapacity": (1e5, 1e7),
    "conductivity": (0.01, 20),
}


@dataclass(frozen=True)
class CoverMap(GroundMap):
    """`cover { ... }`: a map or a formula of the classes' codes."""

    legend: str = keyword(doc="WorldCover, CORINE, CORINE44 or NLCD.", default="")

    def covers(self) -> dict[float, str]:
        for name, covers in LEGEND_COVERS.items():
            if name.lower() == self.legend.lower():
                return covers
        cause = f"unknown legend '{self.legend}'" if self.legend else "the cover has no legend"
        raise InputError(cause, fix=suggest(self.legend, LEGEND_COVERS))


@dataclass(frozen=True)
class _Presence(CoverMap):
    """1 where the map has this cover, else 0. Codes themselves cannot be averaged."""

    cover: str = ""

    def converted(self, values: Floats, source: Map | None = None) -> Floats:
        covers, void = self.covers(), source.no_data if isinstance(source, Raster) else None
        values = np.nan_to_num(values, nan=void if void in covers else np.nan)
        if unknown := sorted(set(np.unique(values[~np.isnan(values)]).tolist()) - set(covers)):
            fix = f"Its codes are {', '.join(f'{code:g}' for code in covers)}."
            raise InputError(f"{self.legend} has no class {unknown[0]:g}", fix=fix)
        is_present = np.isin(values, [code for code in covers if covers[code] == self.cover])
        return np.where(np.isnan(values), np.nan, is_present)


@dataclass(frozen=True)
class Soil:
    """`soil` in constant/landProperties."""

    temperature: Value = keyword(
        "temperature",
        "At the start, K. A number holds on the lowest ground. Default: the lowest air's.",
        None,
        unit="K",
    )
    wetness: Value = keyword("wetness", "From 0, at which plants wilt, to 1.", 0.5, unit="1")
    capacity: Value = keyword("heatCapacity", "J/(m³ K)", 2.2e6, unit="J/m^3/K")
    conductivity: Value = keyword("conductivity", "W/(m K)", 1.2, unit="W/m/K")


@dataclass(frozen=True)
class LandSettings:
    """constant/landProperties. Each number may be a map, and overrules the cover's on land."""

    cover: CoverMap | str = keyword(doc=f"A map, or one of {', '.join(COVERS)}.")
    model: Literal["layeredSoil", "none"] = keyword("landModel", "The model.", "layeredSoil")
    soil: Soil = field(default_factory=Soil)
    water_temperature: Value = keyword("waterTemperature", "It does not change, K.", None, unit="K")
    albedo: Value = keyword("albedo", "From 0 to 1.", None, unit="1")
    emissivity: Value = keyword("emissivity", "From 0.5 to 1.", None, unit="1")
    z0: Value = keyword("z0", "The roughness length, m.", None, unit="m")
    z0h: Value = keyword("z0h", "That of heat and vapour, m.", None, unit="m")
    plants: Value = keyword("plants", "The share of the ground that they cover.", None, unit="1")
    leaf_area: Value = keyword("leafAreaIndex", "Of those.", None, unit="1")
    least_resistance: Value = keyword(
        "minResistance", "Of a leaf in the sun, s/m.", None, unit="s/m"
    )
    resistance: Value = keyword(
        "surfaceResistance", "In place of theirs and the soil's.", None, unit="s/m"
    )
    skin_conductance: Value = keyword(
        "skinConductance", "To the soil, W/(m² K).", 10.0, unit="W/m^2/K"
    )


def has_land(case: CaseDirectory) -> bool:
    dictionary = case.optional_dictionary(LAND_PROPERTIES)
    return dictionary is not None and read_entry(dictionary, "landModel", str, "") != "none"


def read_land(case: CaseDirectory, driving: Driving | None = None) -> Land | None:
    if (dictionary := case.optional_dictionary(LAND_PROPERTIES)) is None:
        return None
    if not has_land(case):
        dictionary.excuse(*dictionary)
        return None
    given, mesh = read_settings(LandSettings, dictionary), base_mesh(case)
    box = footprint(case, mesh)
    places = mesh.face_centres[ground_faces(mesh, box.up)]
    with located(dictionary.where("cover")):
        shares = _shares(case, given.cover, len(places))
    water = shares.pop("water")

    def value(key: str, number: Value, default: Floats | float = np.nan) -> Floats:
        entries = (
            dictionary.subdict("soil")
            if "soil" in dictionary and key not in dictionary
            else dictionary
        )
        if number is None:
            return default + np.zeros(len(places))
        with located(entries.where(key) if key in entries else None):
            values = (
                face_means(case, number).values
                if isinstance(number, GroundMap)
                else np.array([number])
            )
            low, high = RANGES[key]
            if np.any(wrong := ~((values >= low) & (values <= high))):
                raise InputError(
                    f"{key} must be from {low:g} to {high:g}, but is {values[wrong][0]:g}"
                )
        return values + np.zeros(len(places))

    def mean(
        take: Callable[[Cover], float], weight: Callable[[Cover], float] = lambda _: 1.0
    ) -> Floats:
        weights = {name: (share + 1e-12) * weight(COVERS[name]) for name, share in shares.items()}
        values = np.array([take(COVERS[name]) for name in weights])
        return values @ list(weights.values()) / np.sum(list(weights.values()), axis=0)

    z0 = value("z0", given.z0, np.exp(mean(lambda cover: np.log(cover.z0))))
    z0h = value("z0h", given.z0h, z0 * np.exp(mean(lambda cover: np.log(cover.heat_roughness))))
    soil = value("temperature", given.soil.temperature)
    if not isinstance(given.soil.temperature, GroundMap):
        soil -= LAPSE_RATE * (places @ box.up - (places @ box.up).min())
    sea = value("waterTemperature", given.water_temperature)
    if driving:
        pairs = zip((soil, sea), driving.surface(places), strict=True)
        soil, sea = (np.where(np.isnan(own), driven, own) for own, driven in pairs)
    maps = {
        "water": water,
        "water_temperature": sea,
        "albedo": value("albedo", given.albedo, mean(lambda cover: cover.albedo)),
        "emissivity": value("emissivity", given.emissivity, mean(lambda cover: cover.emissivity)),
        "plants": value("plants", given.plants, mean(lambda cover: cover.plants)),
        "leaf_area": value("leafAreaIndex", given.leaf_area, mean(lambda c: c.leaf_area, _leafy)),
        "least_resistance": value(
            "minResistance", given.least_resistance, mean(lambda c: c.least_resistance, _leafy)
        ),
        "resistance": value("surfaceResistance", given.resistance),
        "skin_conductance": value("skinConductance", given.skin_conductance),
        "wetness": value("wetness", given.soil.wetness),
        "soil_capacity": value("heatCapacity", given.soil.capacity),
        "soil_conductivity": value("conductivity", given.soil.conductivity),
        "soil_temperature": soil,
        "z0": z0 ** (1 - water) * WATER.z0**water,
        "z0h": z0h ** (1 - water) * WATER.z0**water,
    }
    _report_guesses(dictionary, maps, shares["snow"])
    return Land({name: Nearest.of(places, values, box.axes) for name, values in maps.items()})


def _leafy(cover: Cover) -> float:
    return cover.plants + 1e-6


def _shares(case: CaseDirectory, cover: CoverMap | str, count: int) -> dict[str, Floats]:
    """Of each face, by cover."""
    if isinstance(cover, str):
        if cover not in COVERS:
            raise InputError(f"unknown cover '{cover}'", fix=suggest(cover, COVERS))
        return {name: np.full(count, float(name == cover)) for name in COVERS}
    found = [face_means(case, _Presence(**vars(cover), cover=name)).values for name in COVERS]
    shares = np.where(np.array(found) > 1e-9, found, 0.0)
    return dict(zip(COVERS, shares / shares.sum(axis=0), strict=True))


def _report_guesses(dictionary: Dictionary, maps: dict[str, Floats], snow: Floats) -> None:
    where, water = dictionary.location, maps["water"]
    if np.isnan(maps["water_temperature"][water > 0]).any():
        warn("there is water but no waterTemperature, so it keeps that of the first air", where)
    if np.isnan(maps["soil_temperature"][water < 1]).any():
        notice("the soil starts at the temperature of the lowest air", where)
    if snow.any():
        notice("snow is only a bright, smooth ground here: it neither melts nor insulates", where)
    of_land = [key for key in RANGES if key in dictionary and key != "waterTemperature"]
    if water.min() == 1 and of_land:
        warn(f"all the ground is water, on which {', '.join(of_land)} has no effect", where)
