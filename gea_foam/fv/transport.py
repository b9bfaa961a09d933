"""Implicit transport of a scalar or a vector q by a mass flux φ:

    inertia q + Σ φ (q_f − q) − Σ Γ A·∇q = source

With the inertia that `TimeWeights` gives, this is the conservative equation less q times
continuity, so a uniform field stays uniform. Under a Courant number of about 1 the matrix is so
nearly diagonal that a few Jacobi sweeps solve it: each divides the residual of the chosen scheme
by the diagonal of the upwind one.

A field that is stored as its departure from a background `base` is carried whole, but only the
departure diffuses.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from gea_foam.arrays import Floats
from gea_foam.fv.boundary import Boundary
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.grid import Grid
from gea_foam.fv.operators import (
    Gradient,
    blend,
    corrected,
    interpolate,
    jump,
    stencil,
    whole,
)
from gea_foam.fv.schemes import ConvectionScheme, linear
from gea_foam.jit.kernels import inline, kernel
from gea_foam.jit.packs import Pack, component_sum, maximum, where
from gea_foam.jit.sites import Site
from gea_foam.linalg.tolerance import Tolerance

ROUND_OFF = 1e-15
INERTIA_SHARE = 0.7
"""Of the inertia in a sweep's diagonal, which is never less than all of it. Where the air is slow
the diagonal is then the inertia alone, and the sweep conserves ρq before it has converged."""
RUNAWAY = 1e3
"""A residual that has grown by this factor will not come back."""


@dataclass(frozen=True)
class Discretisation:
    """How one field is transported."""

    convection: ConvectionScheme
    gradient: Literal["leastSquares", "Gauss linear"] = "leastSquares"
    laplacian: Literal["corrected", "uncorrected", "orthogonal", "limited"] = "corrected"
    laplacian_limit: float = 1.0
    tolerance: Tolerance = Tolerance()
    final_tolerance: Tolerance = Tolerance()
    """For the last outer corrector."""

    def tolerance_for(self, is_final: bool) -> Tolerance:
        return self.final_tolerance if is_final else self.tolerance


class Diffusivity(NamedTuple):
    """Γ = constant + factor × varying, in kg/(m s)."""

    constant: float
    factor: float
    varying: Floats


class Terms(NamedTuple):
    """What a face needs to work out its fluxes of q."""

    flux: Floats
    base: Floats | None
    gradient: Floats
    coefficient: float
    diffusivity: Diffusivity
    diffusion_gradient: Floats
    correction: float


class SweepsDivergedError(ArithmeticError):
    pass


face_value: Any = linear
"""The convection scheme in the kernels below; `using` compiles another in its place."""


@inline
def conductance(face: Site, faces: FaceGeometry, diffusivity: Diffusivity) -> Pack:
    """Γ on the face."""
    gamma = diffusivity.constant
    if diffusivity.factor != 0.0:
        gamma = gamma + diffusivity.factor * interpolate(face, faces, diffusivity.varying)
    return gamma


@inline
def normal_gradient(face: Site, faces: FaceGeometry, terms: Terms, q: Floats) -> Pack:
    """A·∇q"""
    direct = faces.k[face.geometry] * jump(face, q)
    if terms.correction > 0.0:
        gradient = interpolate(face, faces, terms.diffusion_gradient)
        direct = corrected(face, faces, direct, gradient, terms.correction)
    return direct


@inline
def carried(face: Site, faces: FaceGeometry, terms: Terms, q: Floats, scheme: Any) -> Pack:
    """q_f: the scheme's value between two cells, and the condition's on the boundary."""
    values = whole(face.owner, q, terms.base), whole(face.neighbour, q, terms.base)
    inside = scheme(
        stencil(face, faces, terms.flux[face], values, terms.gradient, terms.coefficient)
    )
    return where(faces.inner[face.geometry] > 0.0, inside, blend(face, faces, values[0], values[1]))


@kernel
def _sweep(
    cell: Site,
    faces: FaceGeometry,
    terms: Terms,
    inertia: Floats,
    source: Floats,
    q: Floats,
    out: Floats,
) -> tuple[Pack, Pack]:
    here, whole_here = q[cell], whole(cell, q, terms.base)
    residual = source[cell] - inertia[cell] * here
    diagonal = INERTIA_SHARE * inertia[cell]
    diffuses = terms.diffusivity.constant != 0.0 or terms.diffusivity.factor != 0.0
    for face in cell.faces:
        inflow = -face.sign * terms.flux[face]
        residual += inflow * (carried(face, faces, terms, q, face_value) - whole_here)
        diagonal += maximum(inflow, 0.0)
        if diffuses:
            gamma = conductance(face, faces, terms.diffusivity)
            residual += face.sign * gamma * normal_gradient(face, faces, terms, q)
            diagonal += gamma * faces.k[face.geometry]
    diagonal = maximum(diagonal, inertia[cell])
    out[cell] = here + residual * (1.0 / diagonal)
    return component_sum(abs(residual)), diagonal * component_sum(abs(here))


@kernel
def _face_fluxes(face: Site, faces: FaceGeometry, terms: Terms, q: Floats, out: Floats) -> None:
    diffused = conductance(face, faces, terms.diffusivity) * normal_gradient(face, faces, terms, q)
    out[face] = terms.flux[face] * carried(face, faces, terms, q, face_value) - diffused


class Workspace:
    """Arrays that the fields of one shape use in turn."""

    def __init__(self, spare: Floats, gradients: tuple[Floats, Floats]) -> None:
        self.spare, self.gradients = spare, gradients


def make_workspaces(grid: Grid) -> tuple[Workspace, Workspace]:
    """For scalars and for vectors. A gradient lasts for one sweep, so they share its memory."""
    spare = grid.vector()
    # The second is seldom needed, and the system backs an array with memory only once it is used.
    first, second = grid.gradient_of(spare), grid.gradient_of(spare)
    return Workspace(grid.scalar(), (first[0], second[0])), Workspace(spare, (first, second))


class Transport:
    def __init__(
        self,
        grid: Grid,
        discretisation: Discretisation,
        workspace: Workspace,
        base: Floats | None = None,
    ) -> None:
        self.grid, self.discretisation, self.workspace = grid, discretisation, workspace
        self.base = base
        self.faces, self.correction = grid.correction(
            discretisation.laplacian, discretisation.laplacian_limit
        )
        self.scheme = discretisation.convection
        self._sweep = _sweep.using(face_value=self.scheme.formula).pinned()
        self._face_fluxes = _face_fluxes.using(face_value=self.scheme.formula).pinned()
        self._convective_scheme = self.scheme.gradient or discretisation.gradient
        self._convective_gradient = Gradient(grid, self._convective_scheme, base)
        self._diffusive_gradient = Gradient(grid, discretisation.gradient)

    def solve(
        self,
        q: Floats,
        boundary: Boundary,
        equation: tuple[Floats, Floats, Floats, Diffusivity],
        tolerance: Tolerance,
    ) -> tuple[Floats, int]:
        """Improve the guess `q`, given the flux, inertia, source and diffusivity.

        Returns the solution and the number of sweeps. The solution may be in another array,
        and `q`'s is then the workspace's.
        """
        flux, inertia, source, diffusivity = equation
        work, first, sweeps = self.workspace, 0.0, 0
        while sweeps < max(tolerance.max_iterations, 1):
            terms = self._terms(q, flux, diffusivity)
            norms = self._sweep(self.grid.cells, self.faces, terms, inertia, source, q, work.spare)
            q, work.spare = work.spare, q
            boundary.apply(q)
            sweeps += 1
            # The residual is that before the sweep, so the result is better than was asked.
            residual, size = self.grid.ranks.sum(norms.sums()[:2]).tolist()
            first = first or residual
            floor = max(tolerance.absolute, ROUND_OFF) * (size + first)
            if residual <= max(tolerance.relative * first, floor):
                if sweeps >= tolerance.min_iterations:
                    break
            elif not residual < RUNAWAY * first:
                raise SweepsDivergedError
        return q, sweeps

    def face_fluxes(self, q: Floats, flux: Floats, diffusivity: Diffusivity, out: Floats) -> None:
        """φ q_f − Γ A·∇q of a scalar, on every face."""
        terms = self._terms(q, flux, diffusivity)
        self._face_fluxes(self.grid.faces, self.faces, terms, q, out)

    def _terms(self, q: Floats, flux: Floats, diffusivity: Diffusivity) -> Terms:
        for_convection = for_diffusion = self.workspace.gradients[0]
        if self.scheme.needs_gradient:
            self._convective_gradient(q, for_convection)
        correction = self.correction if diffusivity.constant or diffusivity.factor else 0.0
        serves_both = (
            self.scheme.needs_gradient
            and self.base is None
            and self._convective_scheme == self.discretisation.gradient
        )
        if correction and not serves_both:
            for_diffusion = self.workspace.gradients[1]
            self._diffusive_gradient(q, for_diffusion)
        return Terms(
            flux,
            self.base,
            for_convection,
            self.scheme.coefficient,
            diffusivity,
            for_diffusion,
            correction,
        )
