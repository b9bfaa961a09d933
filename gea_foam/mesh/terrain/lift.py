"""Lift a flat mesh onto its terrain. Points move only along `up`, so columns stay vertical."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, logger, notice
from gea_foam.foamfile.dictionary import Dictionary
from gea_foam.foamfile.schema import read_settings
from gea_foam.mesh.checks import point_text
from gea_foam.mesh.cyclic import cyclic_pairs
from gea_foam.mesh.geometry import face_geometry, norm
from gea_foam.mesh.located import located
from gea_foam.mesh.polymesh import PolyMesh
from gea_foam.mesh.terrain.flattening import FLATTENINGS, Basic
from gea_foam.mesh.terrain.footprint import Footprint, Ground
from gea_foam.mesh.terrain.shapes import TERRAIN_TYPES, FileTerrain, PlacedGround, Terrain
from gea_foam.registry import Registry, T

STEEP_SLOPE = 60.0
"""Degrees. Steeper ground gets a warning, unless `maxSlope` allows ten degrees more."""
_GENTLER = "Smooth the ground (smoothing), widen the taper, or lower the hill."


def data_files(entries: Dictionary, case: Path) -> list[Path]:
    """The files that a terrain dictionary reads."""
    with located(entries.location):
        return _select(TERRAIN_TYPES, entries).data_files(case)


@dataclass(frozen=True)
class Lift:
    box: Footprint
    flattening: Basic
    where: Location

    def moved(self, points: Floats, parts: list[Floats]) -> Floats:
        """`parts` are those of the ground's height below the points."""
        with located(self.where):
            return points + np.outer(_rise(points, parts, self.box, self.flattening), self.box.up)


def lift_mesh(mesh: PolyMesh, entries: Dictionary, up: Floats, case: Path) -> PolyMesh:
    return lay_on_ground(mesh, entries, up, case)[0]


def lay_on_ground(
    mesh: PolyMesh, entries: Dictionary, up: Floats, case: Path
) -> tuple[PolyMesh, Lift, Callable[[Floats], list[Floats]]]:
    """The lifted mesh, and for lifting other points: how, and the ground's height below them."""
    terrain = _select(TERRAIN_TYPES, entries)
    flattening = Basic() if terrain.flattening is None else _select(FLATTENINGS, terrain.flattening)
    with located(entries.location):
        box = Footprint.of(mesh, up)
        given = terrain.ground(box, case)
        ground = _prepared_ground(terrain, box, given)
        _check_cyclic_sides(mesh, box, ground)

        def parts_below(points: Floats) -> list[Floats]:
            return flattening.parts(ground, box, box.project(points))

        lift = Lift(box, flattening, entries.location)
        lifted = mesh.with_points(lift.moved(mesh.points, parts_below(mesh.points)))
        _report_slope(lifted, box, terrain, entries.location)
    if isinstance(given, PlacedGround):
        lifted = replace(lifted, georeference=given.georeference)
    return lifted, lift, parts_below


def _select(types: Registry[type[T]], entries: Dictionary) -> T:
    chosen = types.select(str(entries["type"]), entries.where("type"))
    return read_settings(chosen, entries, allow=("type",))


def _prepared_ground(terrain: Terrain, box: Footprint, ground: Ground) -> Ground:
    edge = (ground.edge if isinstance(ground, PlacedGround) else None) or terrain.edge_height
    smoothing = terrain.default_smoothing(box) if terrain.smoothing is None else terrain.smoothing
    if smoothing:
        ground = box.smoothed(ground, smoothing)
    if terrain.margin:
        ground = box.fading(ground, terrain.margin)
    return box.tapered(ground, terrain.taper, edge) if terrain.taper else ground


def _rise(points: Floats, parts: list[Floats], box: Footprint, flattening: Basic) -> Floats:
    def rise(height: Floats) -> Floats:
        imprints = flattening.imprints(height, box.depth)
        return np.sum([part * left for part, left in zip(parts, imprints, strict=True)], axis=0)

    height, step = points @ box.up - box.floor, 1e-6 * box.depth
    result = rise(height)
    if (crossed := ~(rise(height + step) - result > -step)).any():
        raise InputError(
            f"the ground, up to {np.max(sum(parts)):.6g} m high, pushes mesh levels through each "
            f"other at {point_text(points[np.argmax(crossed)])}",
            fix="Raise the lid, or let levels flatten more slowly (top, largeDecay, smallDecay).",
        )
    return result


def _check_cyclic_sides(mesh: PolyMesh, box: Footprint, ground: Ground) -> None:
    for pair in cyclic_pairs(mesh):
        here, there = (box.project(mesh.patch_geometry(patch)[0]) for patch in pair)
        gap = np.abs(ground(here) - ground(there)).max(initial=0)
        if gap > 1e-9 * box.depth:
            raise InputError(
                f"the ground differs by up to {gap:.3g} m between the cyclic patches "
                f"'{pair[0].name}' and '{pair[1].name}'",
                fix="Level it towards the sides, for example with: "
                f"taper {(box.upper - box.lower)[list(box.axes)].min() / 10:g};",
            )


def _report_slope(mesh: PolyMesh, box: Footprint, terrain: Terrain, where: Location) -> None:
    boundary = face_geometry(
        mesh.points, mesh.face_offsets[mesh.n_internal_faces :], mesh.face_points
    )
    centres, areas = (values[box.floor_faces - mesh.n_internal_faces] for values in boundary)
    slopes = np.degrees(np.arccos(np.minimum(np.abs(areas @ box.up) / norm(areas), 1)))
    steepest = f"{slopes.max():.1f}° at {point_text(centres[np.argmax(slopes)])}"
    if slopes.max() > terrain.max_slope:
        raise InputError(
            f"the ground is too steep for the mesh: {steepest}, and maxSlope is "
            f"{terrain.max_slope:g}°",
            fix=_GENTLER,
        )
    if slopes.max() > max(STEEP_SLOPE, terrain.max_slope - 10):
        logger.warning(f"{where}: the slope is {steepest}, so the run may be unstable. {_GENTLER}")
    elif isinstance(terrain, FileTerrain):
        heights = centres @ box.up
        span = f"{heights.min():.0f} to {heights.max():.0f} m"
        notice(f"the ground lies at {span}; its steepest slope is {steepest}", where)
