"""What a form of the equations has to say for itself. The step is otherwise the same for all."""

from typing import Any, ClassVar, NamedTuple

from gea_foam.arrays import Floats
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.operators import interpolate, jump
from gea_foam.jit.kernels import inline
from gea_foam.jit.packs import Pack
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import BaseState, HeatVariable, WaterLoading, buoyancy
from gea_foam.solver.balance.stratification import ConvectedHeight
from gea_foam.solver.state import StepState


class Air(NamedTuple):
    """What the equation of state makes of the latest heat and pressure."""

    rho: Floats
    """ρ̃, in full. It is zero in the ghost cells of walls, so that nothing passes them."""
    force_term: Floats
    """What the form's face force needs besides ρ̃ and χ."""
    expected_compression: Floats
    """δρ/ρ that the next pressure correction is expected to bring. The wind carries it too, or
    sound that runs with the wind would grow."""
    climb: ConvectedHeight
    along_d: Floats
    """The faces' forces, on a mesh without columns: one gather is cheaper than their five."""


@inline
def on_dry_air(face: Site, faces: FaceGeometry, water: WaterLoading | None, force: Pack) -> Pack:
    """The dry air's share of a force. The water that it holds takes the rest."""
    if water is None:
        return force
    return force * interpolate(face, faces, water.dry_share)


@inline
def _with_excess(face: Site, excess: Floats | None, along_path: Pack) -> Pack:
    if excess is None:
        return along_path
    return along_path + excess[face]


@inline
def departure_force(
    face: Site, faces: FaceGeometry, reference: BaseState, air: Air, chi: Floats
) -> Pack:
    """(−∇p′ + ρ′g)·d = b g·d − Θ₀ Δχ"""
    rise = faces.dz[face.geometry]
    if air.climb.is_present:
        climb = air.climb.height[face]
    else:
        climb = (1.0 - faces.weight[face.geometry]) * rise
    along_path = air.force_term[face.owner] * rise + jump(face, air.force_term) * climb
    along_path = _with_excess(face, air.climb.excess, along_path)
    weight = interpolate(face, faces, reference.rho) * reference.g * along_path
    force = -weight - interpolate(face, faces, reference.rho_theta) * jump(face, chi)
    return on_dry_air(face, faces, reference.water, force)


class Form(HeatVariable):
    heat_name: ClassVar[str]
    """Its entry in fvSchemes and fvSolution."""
    pressure_name: ClassVar[str] = "pPrime"
    force_term: ClassVar[Any] = staticmethod(buoyancy)
    face_force: ClassVar[Any] = staticmethod(departure_force)

    def configure(self, step: StepState) -> None:
        """Called when the step is built, and again when its numerics change."""

    def remember(self, step: StepState) -> None:
        """Called at the start of a step, while both earlier levels are whole."""

    def add_heat_sources(self, step: StepState, expected_compression: Floats) -> None:
        """Add the terms of the energy equation beyond transport and diffusion."""

    def add_work(self, step: StepState, force: Floats) -> None:
        """Account for the work of a source term's force, given for the own cells."""

    def settle_heat(self, step: StepState) -> None:
        """Called once the velocity is final."""
