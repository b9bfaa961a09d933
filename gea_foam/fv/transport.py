"""Implicit transport of a scalar or a vector q by a mass flux φ:

    inertia q + Σ φ (q_f − q) − Σ Γ A·∇q = source

With the inertia that `TimeWeights` gives, this is the conservative equation less q times
continuity, so a uniform field stays uniform. Under a Courant number of about 1 the matrix is so
nearly diagonal that a few Jacobi sweeps solve it: each divides the residual of the chosen scheme
by the diagonal of the upwind one. Where cells are thin, each sweep also solves the columns.

A field that is stored as its departure from a background `base` is carried whole, but only the
departure diffuses.
"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.convergence import Convergence, Norms
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.fv.gradients import build_gradient
from gea_foam.fv.grid import Grid
from gea_foam.fv.implicit_columns import ColumnMatrix, ColumnSolver
from gea_foam.fv.line_weights import by_weights, find_weights
from gea_foam.fv.operators import corrected, interpolate, jump, seen_from
from gea_foam.fv.regions import whole_mesh
from gea_foam.fv.schemes import ConvectionScheme
from gea_foam.fv.stencils import Convected, along_line, by_formula, from_gradients
from gea_foam.jit.allocation import allocate
from gea_foam.jit.kernels import Reduced, inline, kernel
from gea_foam.jit.packs import Pack, component_sum, maximum, where
from gea_foam.jit.sites import Site
from gea_foam.linalg.tolerance import Tolerance

INERTIA_SHARE = 0.7
"""The share of the inertia in a sweep's diagonal, which is never less than all of it. Where
the air is slow the diagonal is the inertia alone, and a sweep conserves ρq before it converges."""
STIFF, LOOSE = 1.0, 0.15
"""The columns are solved once a cell's vertical ties are `STIFF` times its inertia, up to the level
above which all are under `LOOSE` times it."""
LINE_GRADIENTS = ("leastSquares", "Gauss linear")
"""Along a mesh line both are the mean of the slopes on a cell's two sides."""


@dataclass(frozen=True)
class Discretisation:
    """How one field is transported."""

    convection: ConvectionScheme
    gradient: str = "leastSquares"
    """As `fv.gradients` names it."""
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
    ties: Floats | None = None
    """Besides, for each face: what passes for each unit of the step in q across it, kg/s."""


class Terms(NamedTuple):
    """What a face needs to work out its fluxes of q."""

    convected: Convected
    diffusivity: Diffusivity
    diffusion_gradient: Floats | None
    """None where it is the convection's, which is then gathered only once."""
    correction: float


face_value: Any = by_weights
"""The convection scheme in the kernels below; `using` compiles others in."""


@inline
def conductance(face: Site, faces: FaceGeometry, diffusivity: Diffusivity) -> Pack:
    """Γ on the face."""
    gamma = diffusivity.constant
    if diffusivity.factor != 0.0:
        gamma = gamma + diffusivity.factor * interpolate(face, faces, diffusivity.varying)
    return gamma


@inline
def _with_tie(face: Site, ties: Floats | None, total: Pack) -> Pack:
    if ties is None:
        return total
    return total + ties[face]


@inline
def _with_tied_gain(face: Site, ties: Floats | None, q: Floats, sign: float, total: Pack) -> Pack:
    if ties is None:
        return total
    return total + sign * ties[face] * jump(face, q)


@inline
def _unless_none(own: Floats | None, other: Floats) -> Floats:
    if own is None:
        return other
    return own


@inline
def normal_gradient(face: Site, faces: FaceGeometry, terms: Terms, q: Floats) -> Pack:
    """A·∇q"""
    direct = faces.k[face.geometry] * jump(face, q)
    if terms.correction > 0.0:
        gradient = _unless_none(terms.diffusion_gradient, terms.convected.gradient)
        direct = corrected(
            face, faces, direct, interpolate(face, faces, gradient), terms.correction
        )
    return direct


@inline
def _relax(
    cell: Site, here: Pack, residual: Pack, inertia: Pack, ties: tuple[Pack, Pack], out: Floats
) -> tuple[Pack, Pack, Pack, Pack]:
    """`ties` are to all the neighbours, and to those in the column. Returns the cell's `Norms`, and
    how far it is past stiff."""
    diagonal = maximum(INERTIA_SHARE * inertia + ties[0], inertia)
    inverse, size = 1.0 / diagonal, component_sum(abs(residual))
    out[cell] = here + residual * inverse
    return size, diagonal * component_sum(abs(here)), size * inverse, ties[1] - STIFF * inertia


@kernel
def _sweep(
    cell: Site,
    faces: FaceGeometry,
    terms: Terms,
    inertia: Floats,
    source: Floats,
    q: Floats,
    out: Floats,
) -> tuple[Pack, Pack, Pack, Pack]:
    here, base = q[cell], terms.convected.base
    residual = source[cell] - inertia[cell] * here
    ties = vertical_ties = 0.0
    diffuses = terms.diffusivity.constant != 0.0 or terms.diffusivity.factor != 0.0
    for index, face in enumerate(cell.faces):
        inflow = -face.sign * terms.convected.flux[face]
        carried = face_value(face, faces, terms.convected, q)
        residual += inflow * (carried - seen_from(face.owner, cell, q, base))
        ties += maximum(inflow, 0.0)
        if diffuses:
            gamma = conductance(face, faces, terms.diffusivity)
            residual += face.sign * gamma * normal_gradient(face, faces, terms, q)
            ties += gamma * faces.k[face.geometry]
        residual = _with_tied_gain(face, terms.diffusivity.ties, q, face.sign, residual)
        ties = _with_tie(face, terms.diffusivity.ties, ties)
        if index == 1:
            vertical_ties = ties
    return _relax(cell, here, residual, inertia[cell], (ties, vertical_ties), out)


@kernel
def _gains(
    cell: Site, faces: FaceGeometry, terms: Terms, q: Floats, out: tuple[Floats, Floats]
) -> None:
    """The two parts of a sweep's residual that cross the faces."""
    advected = diffused = 0.0
    for face in cell.faces:
        carried = face_value(face, faces, terms.convected, q)
        carried -= seen_from(face.owner, cell, q, terms.convected.base)
        advected -= face.sign * terms.convected.flux[face] * carried
        gamma = conductance(face, faces, terms.diffusivity)
        diffused += face.sign * gamma * normal_gradient(face, faces, terms, q)
        diffused = _with_tied_gain(face, terms.diffusivity.ties, q, face.sign, diffused)
    out[0][cell], out[1][cell] = advected, diffused


@kernel
def _sweep_from_fluxes(
    cell: Site,
    faces: FaceGeometry,
    fluxes: tuple[Floats, Floats],
    diffusivity: Diffusivity,
    equation: tuple[Floats, Floats],
    q: Floats,
    out: Floats,
) -> tuple[Pack, Pack, Pack, Pack]:
    """The same, given the flux of mass and that of q. A dear scheme is then worked out once."""
    (flux, carried), (inertia, source), here = fluxes, equation, q[cell]
    residual = source[cell] - inertia[cell] * here
    ties = vertical_ties = 0.0
    for index, face in enumerate(cell.faces):
        residual -= face.sign * (carried[face] - flux[face] * here)
        ties += maximum(-face.sign * flux[face], 0.0)
        ties += conductance(face, faces, diffusivity) * faces.k[face.geometry]
        ties = _with_tie(face, diffusivity.ties, ties)
        if index == 1:
            vertical_ties = ties
    return _relax(cell, here, residual, inertia[cell], (ties, vertical_ties), out)


@kernel
def _column_matrix(
    cell: Site,
    faces: FaceGeometry,
    flux: Floats,
    diffusivity: Diffusivity,
    inertia: Floats,
    level_numbers: Floats,
    out: ColumnMatrix,
) -> tuple[Pack]:
    """Returns the level's number, unless a Jacobi sweep would do there."""
    below = above = sides = 0.0
    for index, face in enumerate(cell.faces):
        tie = maximum(-face.sign * flux[face], 0.0)
        tie += conductance(face, faces, diffusivity) * faces.k[face.geometry]
        tie = _with_tie(face, diffusivity.ties, tie)
        if index == 0:
            below = tie
        elif index == 1:
            above = tie
        else:
            sides += tie
    rest = INERTIA_SHARE * inertia[cell] + sides
    out.below[cell], out.above[cell] = below, above
    out.rest[cell] = maximum(rest, inertia[cell])
    out.jacobi[cell] = maximum(rest + below + above, inertia[cell])
    return (where(below + above > LOOSE * inertia[cell], level_numbers[cell.geometry], 0.0),)


@inline
def _with_base(face: Site, value: Pack, base: Floats | None) -> Pack:
    if base is None:
        return value
    return value + base[face.owner]


@kernel
def _face_fluxes(face: Site, faces: FaceGeometry, terms: Terms, q: Floats, out: Floats) -> None:
    diffused = conductance(face, faces, terms.diffusivity) * normal_gradient(face, faces, terms, q)
    diffused = _with_tied_gain(face, terms.diffusivity.ties, q, 1.0, diffused)
    carried = _with_base(face, face_value(face, faces, terms.convected, q), terms.convected.base)
    out[face] = terms.convected.flux[face] * carried - diffused


class Workspace:
    """Arrays that the fields of one shape use in turn."""

    def __init__(
        self, spare: Floats, gradients: tuple[Floats, Floats], columns: ColumnSolver, flux: Floats
    ) -> None:
        self.spare, self.gradients, self.columns, self.flux = spare, gradients, columns, flux


def make_workspaces(grid: Grid) -> tuple[Workspace, Workspace]:
    """For scalars and for vectors, which share what lasts for one solution only.

    Much of it is seldom needed, and the system backs an array with memory only once it is used.
    """
    spare = grid.vector()
    first, second = grid.gradient_of(spare), grid.gradient_of(spare)
    columns = ColumnSolver(grid)
    scalars = Workspace(grid.scalar(), (first[0], second[0]), columns, grid.flux())
    return scalars, Workspace(spare, (first, second), columns, scalars.flux)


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
        self._convective_scheme = self.scheme.gradient or discretisation.gradient
        self._lines = grid.line_halo if self._convective_scheme in LINE_GRADIENTS else None
        self._column_matrix = _column_matrix.pinned()
        self._convective_gradient = build_gradient(grid, self._convective_scheme, base)
        self._diffusive_gradient = build_gradient(grid, discretisation.gradient)
        self._sees_boundary = (
            self._convective_scheme != "leastSquares"
            or self.scheme.is_bounded
            or self.scheme.reach > 1
        )
        self._weights = (None, None)
        if self._lines:
            self._weights = find_weights(grid, self.scheme, self._sees_boundary)
        formula = by_formula(self.scheme.formula, along_line if self._lines else from_gradients)
        formula = by_weights if self._weights[0] else formula
        self._sweep = _sweep.using(face_value=formula).pinned()
        self._face_fluxes = _face_fluxes.using(face_value=formula).pinned()
        self._gains = _gains.using(face_value=formula)
        self._sweep_from_fluxes = _sweep_from_fluxes.pinned()
        is_dear = self.scheme.needs_gradient and not self.scheme.is_linear
        self._takes_faces_first = is_dear and base is None and workspace.spare.ndim == 1
        self.region = whole_mesh(grid)
        """Outside it a solution leaves the field as it is."""
        if self._lines and base is not None:
            self._lines.exchange(base, self.scheme.reach)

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
        grid, work, inertia, by_columns = self.grid, self.workspace, equation[1], False
        convergence = Convergence(grid, tolerance, inertia, self.base)
        if self.region.other_faces is not None:
            np.copyto(work.spare, q)
        while True:
            swept = self._sweep_once(q, equation)
            by_rank = grid.ranks.all_gather(np.concatenate([swept.sums()[:3], swept.maxima()[2:]]))
            largest_change, excess = by_rank[:, 3:].max(axis=0).tolist()
            if excess > 0 and grid.has_columns:
                if not by_columns:
                    by_columns = True
                    self._factorise_columns(q, boundary, equation)
                work.columns.improve(q, work.spare)
            q, work.spare = work.spare, q
            boundary.apply(q)
            residual, size, change = by_rank[:, :3].sum(axis=0).tolist()
            norms = Norms(residual, size, change, largest_change)
            if convergence.is_reached(norms, work.spare, q):
                return q, convergence.sweeps

    def _factorise_columns(
        self, q: Floats, boundary: Boundary, equation: tuple[Floats, Floats, Floats, Diffusivity]
    ) -> None:
        (flux, inertia, _, diffusivity), columns = equation, self.workspace.columns
        terms = flux, diffusivity, inertia, columns.level_numbers
        highest = self._column_matrix(self.grid.cells, self.faces, *terms, columns.matrix).maxima()
        columns.factorise(int(self.grid.ranks.largest(highest[0])), q.size // q.shape[-1], boundary)

    def _sweep_once(
        self, q: Floats, equation: tuple[Floats, Floats, Floats, Diffusivity]
    ) -> Reduced:
        flux, inertia, source, diffusivity = equation
        cells, work = self.region.cells, self.workspace
        if self._takes_faces_first:
            self.face_fluxes(q, flux, diffusivity, work.flux)
            fluxes, known = (flux, work.flux), (inertia, source)
            return self._sweep_from_fluxes(
                cells, self.faces, fluxes, diffusivity, known, q, work.spare
            )
        terms = self.terms(q, flux, diffusivity)
        return self._sweep(cells, self.faces, terms, inertia, source, q, work.spare)

    def face_fluxes(self, q: Floats, flux: Floats, diffusivity: Diffusivity, out: Floats) -> None:
        """φ q_f − Γ A·∇q of a scalar, on the faces of the region."""
        terms = self.terms(q, flux, diffusivity)
        self._face_fluxes(self.region.faces, self.faces, terms, q, out)

    def gains(self, q: Floats, flux: Floats, diffusivity: Diffusivity) -> tuple[Floats, Floats]:
        """−Σ φ (q_f − q) and Σ Γ A·∇q."""
        out = allocate(q.shape, q.dtype), allocate(q.shape, q.dtype)
        self._gains(self.grid.cells, self.faces, self.terms(q, flux, diffusivity), q, out)
        return out

    def terms(self, q: Floats, flux: Floats, diffusivity: Diffusivity) -> Terms:
        for_convection, for_diffusion = self.workspace.gradients
        uses_gradient = self.scheme.needs_gradient and not self._lines
        if uses_gradient:
            self._convective_gradient(q, for_convection)
        elif self._lines and self.scheme.needs_gradient:
            self._lines.exchange(q, self.scheme.reach)
        correction = self.correction if diffusivity.constant or diffusivity.factor else 0.0
        serves_both = (
            uses_gradient
            and self.base is None
            and self._convective_scheme == self.discretisation.gradient
        )
        if correction and not serves_both:
            self._diffusive_gradient(q, for_diffusion)
        convected = Convected(
            flux,
            self.base,
            for_convection,
            self.scheme.coefficient,
            self._sees_boundary,
            *self._weights,
        )
        return Terms(convected, diffusivity, None if serves_both else for_diffusion, correction)
