"""What the kernels of the force and of the pressure corrector share."""

from typing import NamedTuple

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import CellGeometry, FaceGeometry
from gea_foam.fv.operators import interpolate
from gea_foam.jit.kernels import inline
from gea_foam.jit.packs import Pack, where
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.forms.base import Air
from gea_foam.solver.pressure.cubic import Cubic
from gea_foam.solver.pressure.skewness import Skewness
from gea_foam.solver.pressure.walls import WallForces
from gea_foam.solver.sponge import Sponge


class Drag(NamedTuple):
    """Implicit damping that, unlike the sponge's, depends on the direction."""

    is_present: bool
    on_faces: Floats
    """S + σ. A radiating face, or a damping of w, holds back the flux at the rate σ."""
    damps_w: bool
    vertical: Floats
    """s: the unit vector against gravity, times the root of the rate at which w is damped."""


class Context(NamedTuple):
    """All that these kernels share."""

    cells: CellGeometry
    faces: FaceGeometry
    reference: BaseState
    sponge: Sponge
    drag: Drag
    air: Air
    force: Floats
    """F: pressure and gravity on a cell, per volume."""
    walls: WallForces
    skewness: Skewness
    rate: float
    """a/Δt"""
    cubic: Cubic | None = None


@inline
def face_response(face: Site, at: Context) -> Pack:
    """τ = 1/(a/Δt + S + σ) where pressure acts across the face, and else zero."""
    tau: Pack = 1 / at.rate
    if at.drag.is_present:
        tau = 1.0 / (at.rate + at.drag.on_faces[face])
    elif at.sponge.is_present:
        tau = 1.0 / (at.rate + interpolate(face, at.faces, at.sponge.rate))
    return where(at.faces.pressure_weight[face.geometry] > 0.0, tau, 0.0)


@inline
def resistance(cell: Site, at: Context) -> Pack:
    """a/Δt + S"""
    total: Pack = at.rate
    if at.sponge.is_present:
        total = total + at.sponge.rate[cell]
    return total
