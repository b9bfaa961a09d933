"""A quantity over the ground, from a map or a formula."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.gravity import read_gravity
from gea_foam.errors import InputError, Location
from gea_foam.foamfile.formula import compile_formula
from gea_foam.foamfile.schema import keyword
from gea_foam.mesh.georeference import Georeference
from gea_foam.mesh.ground import ground_faces
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.mesh.refinement.refined import RefinedMesh
from gea_foam.mesh.terrain.footprint import Footprint, Ground
from gea_foam.mesh.terrain.formats import open_map
from gea_foam.mesh.terrain.maps import Map, Points, Raster
from gea_foam.mesh.terrain.placement import map_under_mesh, with_units
from gea_foam.mesh.terrain.shapes import FileTerrain
from gea_foam.physics.atmosphere.background import split_gravity

SAMPLES = 4
"""Of a map, along each side of a face of the ground."""


@dataclass(frozen=True)
class GroundMap:
    """A dictionary in place of a number, for what varies over the ground."""

    file: str | None = keyword(doc="A map, by its path from the case directory.", default=None)
    formula: str | None = keyword(doc="In place of `file`: arithmetic in x, y and z.", default=None)
    band: int | str | None = keyword(doc="A raster's band, by number or name.", default=None)
    crs: str | None = keyword(doc="The map's coordinate system. Default: the file's.", default=None)
    units: Literal["metres", "degrees"] | None = keyword(
        doc="Of the map's coordinates, where the file does not say.", default=None
    )
    fill_voids: bool = keyword("fillVoids", "Interpolate across missing data.", default=False)
    continue_edges: bool = keyword("continueEdges", "Beyond the map, its edge holds.", False)

    def __post_init__(self) -> None:
        if (self.file is None) == (self.formula is None):
            raise InputError("give one of file and formula", fix='As in: file "constant/map.tif";')
        if self.formula and (self.band or self.crs or self.units):
            raise InputError("a formula takes no other keyword")

    def converted(self, values: Floats, source: Map | None = None) -> Floats:
        """From the numbers in the map. A void stays NaN."""
        return values * ((source and source.system.height_unit) or 1.0)

    def open(self, case: Path) -> Map:
        named = FileTerrain(file=self.file or "", crs=self.crs)
        path = named.data_files(case)[0]
        given = open_map(path, named.stated_system(), self.band or 1, averages=False)
        if isinstance(given, Raster):
            raster = replace(given, read=lambda *at: self.converted(given.read(*at), given))
            return with_units(raster, self.units)
        if isinstance(given, Points):
            points = replace(given, values=self.converted(given.values, given))
            return with_units(points, self.units)
        raise InputError("this map needs x, y and a value", Location(path))

    def sampler(self, case: CaseDirectory, mesh: PolyMesh) -> Ground:
        """Its values under positions in the mesh."""
        if self.file is None:
            return self._from_formula
        source, box = self.open(case.path), footprint(case, mesh)
        place, crs = mesh.georeference, source.system.crs
        if place is None or place.origin is None:
            place = Georeference(tuple(box.up.tolist()), 0.0, (0.0, 0.0), axis=box.axes[0])
        if crs and crs.is_geographic and not place.crs:
            fix = "Give the terrain a map with a coordinate system, or use a map in metres."
            cause = "this map is in degrees, but the mesh has no place on the Earth"
            raise InputError(cause, fix=fix)
        return map_under_mesh(source, place, box, self.fill_voids, self.continue_edges)

    def _from_formula(self, points: Floats) -> Floats:
        function = compile_formula(self.formula or "", ("x", "y", "z"))
        values = function(**dict(zip("xyz", points.T, strict=True))) + np.zeros(len(points))
        if np.isnan(values).any():
            raise InputError("the formula has no value on some faces")
        return self.converted(values)


def footprint(case: CaseDirectory, mesh: PolyMesh) -> Footprint:
    """The box around a mesh."""
    up = split_gravity(read_gravity(case.dictionary("constant/g")))[1]
    axes = tuple(axis for axis in range(3) if not up[axis] and axis not in mesh.empty_axes)
    bounds = mesh.points.min(axis=0), mesh.points.max(axis=0)
    return Footprint(up, axes, *bounds, np.zeros(0, int), 0.0, np.zeros((0, 3)))


@dataclass(frozen=True, eq=False)
class Nearest:
    """Values at places, of which a point takes the nearest along the `axes`."""

    places: Floats
    values: Floats
    axes: tuple[int, ...]

    @classmethod
    def of(cls, places: Floats, values: Floats, axes: tuple[int, ...]) -> "Nearest":
        """Only one is kept of values that are all the same."""
        kept = 1 if np.array_equal(values[1:], values[:-1], equal_nan=True) else len(values)
        return cls(places[:kept], values[:kept], axes)

    def __call__(self, points: Floats) -> Floats:
        from scipy.spatial import KDTree  # slow to import

        if len(self.values) == 1 or not self.axes:
            return np.full(len(points), self.values[0])
        return self.values[KDTree(self.places[:, self.axes]).query(points[:, self.axes])[1]]


def base_mesh(case: CaseDirectory) -> PolyMesh:
    mesh = case.mesh()
    return mesh.base if isinstance(mesh, RefinedMesh) else mesh


def face_means(case: CaseDirectory, given: GroundMap) -> Nearest:
    """A map's mean over each face of the ground."""
    mesh = base_mesh(case)
    box, sample = footprint(case, mesh), given.sampler(case, mesh)
    faces = ground_faces(mesh, box.up)
    corners = np.minimum(np.arange(4), np.diff(mesh.face_offsets)[faces, None] - 1)
    corners = mesh.points[mesh.face_points[mesh.face_offsets[faces, None] + corners]]
    a, b = (np.indices((SAMPLES, SAMPLES)).reshape(2, -1) + 0.5) / SAMPLES
    weights = np.column_stack([(1 - a) * (1 - b), a * (1 - b), a * b, (1 - a) * b])
    values = sample((weights @ corners).reshape(-1, 3)).reshape(len(faces), -1)
    return Nearest(mesh.face_centres[faces], values.mean(axis=1), box.axes)
