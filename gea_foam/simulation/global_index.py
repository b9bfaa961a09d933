"""The way from a subdomain's arrays to the whole mesh's, and back."""

import numpy as np

from gea_foam.arrays import Bools, Floats, Ints
from gea_foam.fv.subdomain import CHUNK, Subdomain
from gea_foam.jit.parking import parked
from gea_foam.mesh.geometry import chunks


class GlobalIndex:
    """Where a rank's values belong in the mesh's order."""

    def __init__(self, subdomain: Subdomain, axes: tuple[int, ...]) -> None:
        self.axes = axes
        self.cells = subdomain.cell_ids
        self.own = subdomain.cell_ids[: subdomain.layout.own_columns]
        self.faces: Ints = parked(subdomain.faces.ids)
        self.flipped: Bools = subdomain.faces.flipped
        # A column of sides has one place more than it has faces.
        self.spare = ~subdomain.faces.are_floors & (subdomain.layout.levels > 1)

    def put(self, values: Floats, out: Floats) -> None:
        if out.ndim == 1:
            out[self.own] = values
        else:
            for axis, component in zip(self.axes, values, strict=True):
                out[:, axis][self.own] = component

    def take_faces(self, flux: Floats) -> Floats:
        return np.where(self.flipped, -1.0, 1.0) * flux[self.faces]

    def put_faces(self, values: Floats, out: Floats) -> None:
        for rows in chunks(len(values), size=CHUNK // values.shape[1] + 1):
            part = np.where(self.flipped[rows], -values[rows], values[rows])
            if (spare := self.spare[rows]).any():
                part[spare, -1] = part[spare, -2]
            out[self.faces[rows]] = part

    def real_faces(self, values: Floats) -> tuple[Ints, Floats]:
        """The faces' numbers, and fluxes out of the mesh's owners, without the spare places."""
        is_real = np.ones(self.faces.shape, bool)
        is_real[self.spare, -1] = False
        return self.faces[is_real], np.where(self.flipped, -values, values)[is_real]


def take(values: Floats, cells: Ints, axes: tuple[int, ...]) -> Floats:
    """Cell values (cells,) or (cells, 3), as (..., own and halo columns, levels)."""
    if values.ndim == 1:
        return values[cells]
    return np.stack([values[:, axis][cells] for axis in axes])
