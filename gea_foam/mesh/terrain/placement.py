"""Lay a mesh on an elevation map: turn, convert to metres, crop, fill and interpolate."""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.errors import InputError, Location, notice
from gea_foam.mesh.terrain.footprint import Footprint, Ground
from gea_foam.mesh.terrain.raster import DEGREES, Raster

# The WGS 84 ellipsoid
EQUATORIAL_RADIUS = 6378137.0
ECCENTRICITY_SQUARED = 6.69437999014e-3
_MARGIN = 8
"""Pixels kept around the mesh, from which voids at its edge are filled."""


def place_raster(
    raster: Raster,
    box: Footprint,
    origin: tuple[float, ...] | None,
    azimuth: float,
    units: str | None,
    fill_voids: bool,
) -> Ground:
    from scipy import ndimage

    size, where = np.array(raster.shape[::-1]), Location(raster.path)
    anchor = raster.corner + raster.steps @ size / 2 if origin is None else np.array(origin)
    mesh_anchor = box.middle if origin is None else box.project(np.zeros((1, 3)))[0]
    metres = _metres_per_unit(raster, units, anchor[1])
    to_pixels = np.linalg.solve(raster.steps, _east_and_north(box, azimuth) / metres[:, None])
    anchor_pixel = np.linalg.solve(raster.steps, anchor - raster.corner)

    def pixels(positions: Floats) -> Floats:
        """(column, row), counted from the map's outer corner."""
        return anchor_pixel + (positions - mesh_anchor) @ to_pixels.T

    outline = pixels(box.grid([2] * len(box.axes)).reshape(-1, 3))
    if not ((outline >= -0.01) & (outline <= size + 0.01)).all():
        raise _off_the_map(raster, outline, metres)
    first = np.maximum(np.floor(outline.min(axis=0)).astype(int) - _MARGIN, 0)
    last = np.minimum(np.ceil(outline.max(axis=0)).astype(int) + _MARGIN, size)
    elevations = raster.read(slice(first[1], last[1]), slice(first[0], last[0]))
    voids = np.isnan(elevations)
    if voids.all():
        raise InputError("the map has no elevations under the mesh", where, "Move the origin.")
    if voids.any():
        elevations = _filled(elevations) if fill_voids else np.nan_to_num(elevations)
        if fill_voids:
            notice(f"filled {np.count_nonzero(voids)} missing elevations", where)
    coarsening = (last - first) / np.array(elevations.shape[::-1])

    def heights(positions: Floats) -> Floats:
        index = ((pixels(positions) - first) / coarsening - 0.5).T[::-1]
        if voids.any() and not fill_voids:
            missing = ndimage.map_coordinates(voids, index, float, order=1, mode="nearest") > 0
            if missing.any():
                east, north = raster.corner + raster.steps @ pixels(positions[missing])[0]
                raise InputError(
                    f"the map has voids under the mesh, one near ({east:.8g} {north:.8g})",
                    where,
                    "Add to the terrain: fillVoids yes;",
                )
        return np.asarray(ndimage.map_coordinates(elevations, index, order=1, mode="nearest"))

    return heights


def _east_and_north(box: Footprint, azimuth: float) -> Floats:
    """The two compass directions, as rows, in the mesh's axes."""
    ahead = np.eye(3)[box.axes[0]]
    left = np.cross(box.up, ahead)
    sine, cosine = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
    return np.array([sine * ahead - cosine * left, cosine * ahead + sine * left])


def _metres_per_unit(raster: Raster, units: str | None, north: float) -> Floats:
    """The length on the ground of one unit of the map eastwards, and northwards."""
    unit, where = raster.unit, Location(raster.path)
    if units is not None:
        stated = DEGREES if units == "degrees" else 1.0
        if unit not in (None, stated):
            cause = f"the file's coordinate system is not in {units}"
            raise InputError(cause, where, "Remove 'units' from the terrain.")
        unit = stated
    elif unit is None:
        angular = np.abs(raster.steps).max() <= 0.1 and (np.abs(raster.corner) <= (361, 91)).all()
        unit, name = (DEGREES, "degrees") if angular else (1.0, "metres")
        notice(f"taking the map's coordinates as {name}; the terrain's 'units' can say so", where)

    if raster.mercator:
        latitude = np.arctan(np.sinh(north / EQUATORIAL_RADIUS))
        return _radii(latitude) * (1, np.cos(latitude)) / EQUATORIAL_RADIUS
    if unit != DEGREES:
        return np.array([unit, unit])
    if not abs(north) < 89:
        raise InputError(
            f"latitude {north:g} is not between -89 and 89",
            fix="The origin is (longitude latitude). Near a pole, use a projected map.",
        )
    return np.radians(_radii(np.radians(north)))


def _radii(latitude: float) -> Floats:
    """Metres per radian of longitude, and of latitude."""
    squared = 1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    across = EQUATORIAL_RADIUS / np.sqrt(squared)
    return across * np.array([np.cos(latitude), (1 - ECCENTRICITY_SQUARED) / squared])


def _off_the_map(raster: Raster, outline: Floats, metres: Floats) -> InputError:
    def span(pixels: Floats) -> str:
        positions = raster.corner + pixels @ raster.steps.T
        (west, south), (east, north) = positions.min(axis=0), positions.max(axis=0)
        wide, long = np.ptp(positions, axis=0) * metres
        return f"({west:.8g} {south:.8g}) to ({east:.8g} {north:.8g}), {wide:.0f} by {long:.0f} m"

    whole = np.array([[0, 0], [1, 0], [0, 1], [1, 1]]) * raster.shape[::-1]
    return InputError(
        f"the mesh reaches beyond the map {raster.path}: it spans {span(outline)}, "
        f"and the map {span(whole)}",
        fix="Move the origin (east north), make the mesh smaller, or use a larger map.",
    )


def _filled(elevations: Floats) -> Floats:
    """Interpolate linearly between the rims of the voids; beyond them, take the nearest."""
    from scipy import interpolate, ndimage, spatial

    voids = np.isnan(elevations)
    rim = ndimage.binary_dilation(voids) & ~voids
    known, wanted = np.argwhere(rim), np.argwhere(voids)
    nearest = interpolate.griddata(known, elevations[rim], wanted, "nearest")
    try:
        linear = interpolate.griddata(known, elevations[rim], wanted, "linear")
    except spatial.QhullError:  # The rim is one straight line.
        linear = nearest
    filled = elevations.copy()
    filled[voids] = np.where(np.isnan(linear), nearest, linear)
    return filled
