"""The entries of fvOptions for a forest."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.case.directory import CaseDirectory
from gea_foam.case.ground_maps import GroundMap, Nearest, base_mesh, face_means
from gea_foam.case.physics.placed_source import PlacedSource
from gea_foam.errors import InputError, warn
from gea_foam.foamfile.fields import field_from
from gea_foam.foamfile.schema import keyword, positive
from gea_foam.mesh.partial import require_whole
from gea_foam.physics.canopy import AtPoints, LeafDrag, Trees
from gea_foam.physics.flow import Flow
from gea_foam.physics.process import SOURCES
from gea_foam.physics.profile import Profile
from gea_foam.storage.times import time_names

TALLEST, LEAFIEST = 120.0, 20.0
"""A height in metres and a leaf area index that no forest has."""


@dataclass(frozen=True)
class _InCells:
    at: AtPoints

    def __call__(self, flow: Flow) -> Floats:
        return self.at(flow.centres)


@SOURCES.register("canopy")
@dataclass(frozen=True)
class Canopy(PlacedSource):
    """A forest, which slows the wind, and with a k-ε model breaks its eddies."""

    height: float | GroundMap = keyword(doc="Of the trees, m: a number, or a map.", unit="m")
    leaf_area: float | GroundMap = keyword(
        "leafAreaIndex", "The leaves' area over the ground's: a number, or a map."
    )
    drag_coefficient: float = keyword("Cd", "Of the leaves.", 0.2, positive, unit="1")
    shape: Profile | None = keyword(
        "profile",
        "The leaves' density by the share of the height, to any scale. Unset: even.",
        None,
    )

    def __post_init__(self) -> None:
        if shape := self.shape:
            shape.require("profile", is_vector=False, is_fixed=True)
            if shape.heights.max() > 1 or shape.values.min() < 0 or not shape.values.any():
                fix = "As in: profile ((0 0.2) (0.7 1) (1 0));"
                raise InputError(
                    "profile takes shares from 0 to 1, and positive densities", fix=fix
                )

    def placed(self, case: CaseDirectory, name: str) -> LeafDrag:
        height = _over_ground(case, "height", self.height, TALLEST)
        leaves = _over_ground(case, "leafAreaIndex", self.leaf_area, LEAFIEST)
        if not (height.values * leaves.values).any():
            warn(f"the canopy '{name}' has no leaves over this mesh")
        even = Profile.uniform(1.0)
        return LeafDrag(Trees(height, leaves, self.drag_coefficient, self.shape or even))


def _over_ground(case: CaseDirectory, key: str, given: float | GroundMap, most: float) -> Nearest:
    found = Nearest(np.zeros((1, 3)), np.array([given]), ())
    if isinstance(given, GroundMap):
        found = face_means(case, given)
    if np.any(wrong := ~((found.values >= 0) & (found.values <= most))):
        raise InputError(f"{key} must be from 0 to {most:g}, but is {found.values[wrong][0]:g}")
    return found


@SOURCES.register("atmPlantCanopyUSource")
@dataclass(frozen=True)
class CanopyFields(PlacedSource):
    """The drag of leaves, from the fields `Cd` and `LAD`, or `plantCd` and `leafAreaDensity`."""

    allow: ClassVar[tuple[str, ...]] = ("rho",)
    slows_wind: ClassVar[bool] = True

    drag: str | None = keyword("Cd", "Another name for the first field.", None)
    density: str | None = keyword("LAD", "Another name for the second, which is in 1/m.", None)

    def placed(self, case: CaseDirectory, name: str) -> LeafDrag:
        drag = _field(case, [self.drag] if self.drag else ["Cd", "plantCd"])
        values = drag * _field(case, [self.density] if self.density else ["LAD", "leafAreaDensity"])
        cells = Nearest(base_mesh(case).cell_centres[: len(values)], values, (0, 1, 2))
        return LeafDrag(_InCells(cells), self.slows_wind, not self.slows_wind)


@SOURCES.register("atmPlantCanopyTurbSource")
@dataclass(frozen=True)
class CanopyTurbulenceFields(CanopyFields):
    """Their term in ε, from the same fields."""

    slows_wind = False


def _field(case: CaseDirectory, names: list[str]) -> Floats:
    """One value, or one for each cell."""
    files, mesh = (
        [f"{next(iter(time_names(case.path)), '0')}/{name}" for name in names],
        base_mesh(case),
    )
    dictionary = case.dictionary(next(filter(case.has, files), files[0]))
    dictionary.excuse("boundaryField")
    field, where = field_from(dictionary), dictionary.where("internalField")
    if not field.uniform:
        require_whole(mesh, f"{names[0]} lists a value for each cell")
    if field.values.shape not in ((1,), (mesh.n_cells,)) or field.values.min() < 0:
        cause = f"{names[0]} needs a number for each of {mesh.n_cells} cells, and none negative"
        raise InputError(cause, where)
    return np.array(field.values)
