"""The types of terrain that a blockMeshDict can ask for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.formula import compile_formula
from gea_foam.foamfile.schema import Vector, keyword, non_negative, positive
from gea_foam.mesh.checks import point_text
from gea_foam.mesh.georeference import Georeference
from gea_foam.mesh.periodic import shortest
from gea_foam.mesh.terrain.footprint import Footprint, Ground
from gea_foam.mesh.terrain.formats import companion_files, open_map
from gea_foam.mesh.terrain.maps import Map
from gea_foam.mesh.terrain.placement import (
    height_unit,
    map_under_mesh,
    place_on_map,
    report_sea_floor,
    with_units,
)
from gea_foam.mesh.terrain.profile import profile_ground
from gea_foam.mesh.terrain.systems import System, length_unit, parse_system
from gea_foam.mesh.terrain.tables import Table
from gea_foam.registry import Registry


@dataclass(frozen=True, kw_only=True)
class Terrain(ABC):
    smoothing: float | None = keyword(
        doc="Standard deviation of a Gaussian average, m. "
        "Default: half the smallest cell for a file, else none.",
        default=None,
        check=non_negative,
        unit="m",
    )
    taper: float = keyword(
        doc="Distance from the sides over which the ground levels out, m.",
        default=0.0,
        check=non_negative,
        unit="m",
    )
    margin: float = keyword(
        doc="Distance from the sides over which the ground grows smoother, m.",
        default=0.0,
        check=non_negative,
        unit="m",
    )
    edge_height: float | None = keyword(
        "edgeHeight",
        "Height at which the taper ends, m. Default: the edges' mean.",
        default=None,
        unit="m",
    )
    max_slope: float = keyword(
        "maxSlope", "Steeper ground is refused, degrees.", default=70.0, check=positive, unit="deg"
    )
    flattening: Dictionary | None = keyword(
        doc="How levels flatten with height. Default: basic, up to the lid.", default=None
    )

    def __post_init__(self) -> None:
        if self.edge_height is not None and not self.taper:
            raise InputError("edgeHeight has no effect without a taper", fix="Add: taper 2000;")

    @abstractmethod
    def ground(self, box: Footprint, case: Path) -> Ground: ...

    def default_smoothing(self, box: Footprint) -> float:
        return 0.0

    def data_files(self, case: Path) -> list[Path]:
        return []


TERRAIN_TYPES: Registry[type[Terrain]] = Registry("terrain type")


@dataclass(frozen=True, kw_only=True)
class Hill(Terrain):
    height: float = keyword(
        doc="Of the summit above the floor, m. Negative for a valley.", unit="m"
    )
    half_width: float | Vector = keyword(
        "halfWidth", "The length a, m: one number, or one along each of x, y and z.", unit="m"
    )
    centre: Vector = keyword(
        doc="A position under the summit, m.", default=(0.0, 0.0, 0.0), unit="m"
    )
    across: Vector | None = keyword(
        doc="Makes a ridge in 3D: the direction that crosses it.", default=None
    )

    @abstractmethod
    def profile(self, distance_squared: Floats) -> Floats:
        """The share of the summit's height at (r/a)²."""

    def ground(self, box: Footprint, case: Path) -> Ground:
        axes = list(box.axes)
        widths = np.broadcast_to(self.half_width, 3)[axes]
        if not (widths > 0).all():
            raise InputError("halfWidth must be positive along the horizontal directions")
        directions = np.eye(len(axes)) / widths
        # A taper levels the sides, so then nothing reaches across them.
        periods = box.periods[:0] if self.taper else box.periods
        if self.across is not None:
            across = np.array(self.across)[axes]
            if not across.any() or np.ptp(widths):
                raise InputError("a ridge needs a horizontal 'across' and a single halfWidth")
            directions = (across / np.linalg.norm(across) / widths)[:, None]
            along = np.abs(periods[:, axes] @ across) / np.linalg.norm(across)
            periods = periods[np.isclose(along, np.linalg.norm(periods, axis=1))]
        scale = np.full(3, np.inf)
        scale[axes] = widths

        def heights(positions: Floats) -> Floats:
            offsets = shortest(positions - self.centre, periods, scale)[:, axes]
            squared = sum((offsets * direction).sum(axis=1) ** 2 for direction in directions.T)
            return self.height * self.profile(np.asarray(squared))

        return heights


@TERRAIN_TYPES.register("agnesi")
class Agnesi(Hill):
    """The Witch of Agnesi, h / (1 + r²/a²)."""

    def profile(self, distance_squared: Floats) -> Floats:
        return 1 / (1 + distance_squared)


@TERRAIN_TYPES.register("bell")
class Bell(Hill):
    """The bell of Smith (1980), h / (1 + r²/a²)^1.5."""

    def profile(self, distance_squared: Floats) -> Floats:
        return (1 + distance_squared) ** -1.5


@TERRAIN_TYPES.register("gaussian")
class Gaussian(Hill):
    """h exp(−r²/a²)."""

    def profile(self, distance_squared: Floats) -> Floats:
        return np.exp(-distance_squared)


@TERRAIN_TYPES.register("formula")
@dataclass(frozen=True, kw_only=True)
class FormulaTerrain(Terrain):
    """Any function of the horizontal coordinates."""

    formula: str = keyword(doc="Height above the floor, m, from the two horizontal coordinates.")

    def ground(self, box: Footprint, case: Path) -> Ground:
        horizontal = {name: axis for axis, name in enumerate("xyz") if not box.up[axis]}
        function = compile_formula(self.formula, tuple(horizontal))

        def heights(positions: Floats) -> Floats:
            coordinates = {name: positions[:, axis] for name, axis in horizontal.items()}
            values = np.broadcast_to(function(**coordinates), len(positions))
            if not (finite := np.isfinite(values)).all():
                place = point_text(positions[np.argmin(finite)])
                raise InputError(f"the terrain's formula has no finite value at {place}")
            return values

        return heights


@TERRAIN_TYPES.register("table")
@dataclass(frozen=True, kw_only=True)
class TableTerrain(Terrain):
    """Heights on a lattice, with straight lines between them."""

    positions: tuple[tuple[float, ...], ...] = keyword(
        doc="An ascending list for each horizontal axis: one in 2D, two in 3D.", unit="m"
    )
    heights: tuple[float, ...] = keyword(
        doc="Above the floor, m. The first axis counts fastest.", unit="m"
    )

    def ground(self, box: Footprint, case: Path) -> Ground:
        from scipy.interpolate import RegularGridInterpolator

        axes, lines = list(box.axes), [np.array(line) for line in self.positions]
        shape = [len(line) for line in lines]
        if len(lines) != len(axes) or len(self.heights) != np.prod(shape):
            cause = f"{len(self.heights)} heights at {shape} positions do not suit this mesh"
            raise InputError(cause, fix="In 2D: positions ((0 500 900)); heights (0 80 0);")
        for axis, line in zip(axes, lines, strict=True):
            slack = 1e-9 * (box.upper - box.lower)[axis]
            ascends = len(line) > 1 and (np.diff(line) > 0).all()
            if not ascends or max(line[0] - box.lower[axis], box.upper[axis] - line[-1]) > slack:
                raise InputError(f"the positions must ascend, and span the mesh's {'xyz'[axis]}")
        heights = np.reshape(self.heights, shape, order="F")
        between = RegularGridInterpolator(lines, heights, bounds_error=False, fill_value=None)
        return lambda positions: between(positions[:, axes])


@dataclass(frozen=True)
class PlacedGround:
    """Ground from a file, which also tells where the mesh lies."""

    elevation: Ground
    datum: float
    georeference: Georeference
    edge: Ground | None = None
    """What a taper blends it to."""

    def __call__(self, positions: Floats) -> Floats:
        return self.elevation(positions) - self.datum


@TERRAIN_TYPES.register("file")
@dataclass(frozen=True, kw_only=True)
class FileTerrain(Terrain):
    """Elevations from a raster, scattered points, contours, or a table of distance and height."""

    file: str = keyword(doc="Path from the case directory.")
    band: int | str | None = keyword(
        doc="A raster's band, by number from 1 or by name. Default: the first.", default=None
    )
    crs: str | None = keyword(
        doc="The map's coordinate system, as \"EPSG:27700\". Default: the file's.", default=None
    )
    origin: tuple[float, ...] | None = keyword(
        doc="The mesh's origin on the map: (east north) or (longitude latitude). "
        "Default: centre the mesh on the map.",
        default=None,
    )
    azimuth: float | None = keyword(
        doc="Compass direction of the mesh's first horizontal axis, degrees. Default: 90, east.",
        default=None,
        unit="deg",
    )
    north: Literal["true", "grid"] | None = keyword(
        doc="The north that azimuth counts from. Default: true.", default=None
    )
    units: Literal["metres", "degrees"] | None = keyword(
        doc="Of the map's coordinates, where the file does not say.", default=None
    )
    height_units: Literal["metres", "feet"] | None = keyword(
        "heightUnits", "Of the elevations. Default: the file's, or else metres.", default=None
    )
    datum: float = keyword(doc="The elevation that lies on the floor, m.", default=0.0, unit="m")
    fill_voids: bool = keyword("fillVoids", "Interpolate across missing data.", default=False)
    no_data: float | None = keyword("noData", "A value of the map that marks missing data.", None)
    sea_level: float | None = keyword(
        "seaLevel", "Water covers lower ground, and the voids along a coast, m.", None, unit="m"
    )
    continue_edges: bool = keyword(
        "continueEdges",
        "Let the mesh reach beyond the map, whose edge's heights hold there.",
        False,
    )
    edge_map: str | None = keyword(
        "edgeMap",
        "Other ground, such as a driver's, at which the taper ends: a raster in the "
        "same coordinate system, in metres.",
        None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.edge_map and (not self.taper or self.edge_height is not None):
            raise InputError("edgeMap needs a taper, and takes the place of edgeHeight")
        if self.origin is not None and len(self.origin) != 2:
            raise InputError("origin takes two numbers", fix="For example: origin (-84.25 36.6);")

    def data_files(self, case: Path) -> list[Path]:
        name = self.file.replace("<constant>", "constant").replace("<system>", "system")
        for prefix in ("<case>/", "$FOAM_CASE/", "${FOAM_CASE}/"):
            name = name.removeprefix(prefix)
        path = case / name
        if not path.is_file():
            raise InputError(f"there is no terrain file {path}", fix="Give its path from the case.")
        edge = FileTerrain(file=self.edge_map).data_files(case) if self.edge_map else []
        return [path, *companion_files(path), *edge]

    def default_smoothing(self, box: Footprint) -> float:
        # Detail finer than the cells would otherwise alias into noise.
        return box.spacing / 2

    def ground(self, box: Footprint, case: Path) -> PlacedGround:
        path = self.data_files(case)[0]
        source = open_map(path, self.stated_system(), self.band)
        place = Georeference(tuple(box.up.tolist()), box.floor - self.datum)
        if isinstance(source, Table):
            if any(
                v is not None for v in (self.origin, self.azimuth, self.north, self.units, self.crs)
            ):
                cause = "origin, azimuth, north, units and crs place a map, but this is a table"
                raise InputError(cause, Location(path))
            if self.no_data is not None or self.sea_level is not None or self.continue_edges:
                cause = "seaLevel, noData and continueEdges are for a map, but this is a table"
                raise InputError(cause, Location(path))
            return PlacedGround(
                profile_ground(path, source, box, self.fill_voids), self.datum, place
            )
        source = self._completed(source)
        azimuth = 90.0 if self.azimuth is None else self.azimuth
        place = place_on_map(source, box, place, self.origin, azimuth, self.north)
        values = map_under_mesh(source, place, box, self.fill_voids, self.continue_edges)
        metres = height_unit(source)
        if self.sea_level is None:
            report_sea_floor(source, place, box)
        ground = PlacedGround(lambda positions: values(positions) * metres, self.datum, place)
        if not self.edge_map:
            return ground
        outer = FileTerrain(
            file=self.edge_map, crs=self.crs, units=self.units, height_units="metres"
        ).open_map(case)
        edge = map_under_mesh(outer, place, box, False, False)
        return replace(ground, edge=lambda positions: edge(positions) - self.datum)

    def open_map(self, case: Path) -> Map:
        source = open_map(path := self.data_files(case)[0], self.stated_system(), self.band)
        if isinstance(source, Table):
            raise InputError("this is a table of distance and height, not a map", Location(path))
        return self._completed(source)

    def _completed(self, source: Map) -> Map:
        source = with_units(source, self.units)
        source = source if self.no_data is None else source.without(self.no_data)
        if self.sea_level is None:
            return source
        return source.with_sea(self.sea_level / (source.system.height_unit or 1.0))

    def stated_system(self) -> System:
        heights = System(height_unit=length_unit(self.height_units))
        if self.crs is None:
            return heights
        if (system := parse_system(self.crs)) is None:
            fix = 'Give an EPSG code, a PROJ string or well-known text, as in: crs "EPSG:27700";'
            raise InputError(f"'{self.crs[:60]}' is not the coordinate system of a map", fix=fix)
        return heights.over(system)
