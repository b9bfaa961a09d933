"""What crosses the floors of the columns' cells: with the resolved flow, and by mixing."""

from functools import cached_property, partial

import numpy as np

from gea_foam.arrays import Floats, Ints
from gea_foam.field_table import Field, Sample, product_units
from gea_foam.fv.geometry import FaceGeometry
from gea_foam.fv.ghost_cells import Boundary
from gea_foam.fv.operators import interpolate
from gea_foam.fv.transport import Diffusivity, Transport
from gea_foam.jit.kernels import kernel
from gea_foam.jit.packs import along, dot
from gea_foam.jit.sites import Site
from gea_foam.physics.thermodynamics import base_theta
from gea_foam.solver.closures.differential_filter import FilterMixing
from gea_foam.solver.closures.mixing import Eddies, EddyMixing
from gea_foam.solver.diagnostics.output_fields import OnPatches
from gea_foam.solver.step import SplitStep


@kernel
def _transposed_stress(
    face: Site, faces: FaceGeometry, eddies: Eddies, direction: tuple[float, ...], out: Floats
) -> None:
    turned = dot(interpolate(face, faces, eddies.velocity_gradient), faces.area[face.geometry])
    out[face] = -interpolate(face, faces, eddies.viscosity) * along(direction, turned)


def flux_names(step: SplitStep) -> tuple[str, ...]:
    return ("u", "v", "theta", *(n for n in step.scalars if n not in step.mixing.scalars))


def add_subgrid_fluxes(step: SplitStep, axes: Floats) -> None:
    """Offer them as fields. `axes` are the directions of u and v."""

    def in_cells(name: str, at: Sample) -> Floats:
        flux = VerticalFlux(step, name, axes, step.time)
        on_floors, cells = flux.subgrid() / flux.air, step.grid.scalar()
        step.grid.own(cells)[...] = (on_floors[:, 1:] + on_floors[:, :-1]) / 2
        return at.of_cells(cells)

    for name in flux_names(step) if step.grid.has_columns else ():
        units = {"u": "m s-1", "v": "m s-1", "theta": "K"}.get(name, "")
        field = Field(f"subgridFlux_{name}", f"upward subgrid flux of {name}")
        field = field._replace(units=product_units(units, "m s-1"), signed=True, is_written=False)
        step.add_field(field, partial(in_cells, name))


class VerticalFlux:
    """The upward flux of one scalar, as the step's own schemes have it.

    Arrays have the shape (own columns, levels + 1), from the ground to the lid.
    """

    def __init__(self, step: SplitStep, name: str, axes: Floats, time: float) -> None:
        self._step, grid, mixing = step, step.grid, step.mixing
        on_patches = OnPatches(step, time)  # This brings the conditions up to date.
        if isinstance(mixing, EddyMixing):
            mixing.assess(step.old)
        self._direction, self._base, self._scale = None, None, np.ones(1)
        self._boundary: Boundary
        if name in ("u", "v"):
            self._direction = axes["uv".index(name)][grid.axes]
            self._q, self._boundary = grid.scalar(), step.boundaries.velocity
            self._q[:] = np.einsum("i,ic->c", self._direction, step.old.velocity)
            self._older = np.einsum("i,ic->c", self._direction, step.older.velocity)
            self._transport = Transport(grid, step.numerics.transport["U"], step.scalar_workspace)
        elif name == "theta":
            self._q, self._boundary = step.old.heat, step.boundaries.heat
            self._older = step.older.heat
            self._transport, self._base = step.heat_transport, step.reference.potential_heat
            self._scale = self._on_floors(base_theta(..., step.reference) / step.reference.heat)
        else:
            scalar = step.scalars[name]
            on_patches.scalar(name)
            self._older = scalar.older
            grid.layout.exchange_halo(scalar.old)
            self._q, self._boundary, self._transport = scalar.old, scalar.boundary, scalar.transport

    @cached_property
    def areas(self) -> Floats:
        """Each column's, seen from above."""
        return self._step.grid.ground.areas[:, None]

    @cached_property
    def air(self) -> Floats:
        """ρ₀A, which makes a flux kinematic."""
        return self._on_floors(self._step.reference.rho) * self.areas

    def carried(self) -> tuple[Floats, Floats]:
        """The mass flux, and the value that the convection scheme gives it to carry."""
        flux, sense = self._step.old.flux, self._step.grid.flux()
        sense[:] = np.where(flux < 0, -1.0, 1.0)
        q = self._beside_flux()
        values = self._fluxes(q, sense, Diffusivity(0.0, 0.0, q)) * self._floors(sense)
        return self._floors(flux), values * self._scale

    def _beside_flux(self) -> Floats:
        """The values at the flux's own time, which under CrankNicolson lies within the step."""
        step, grid = self._step, self._step.grid
        if step.numerics.time_fraction == 1 or not step.previous_dt:
            return self._q
        q = grid.scalar()
        q[:] = self._q
        grid.own(q)[...] -= (1 - step.numerics.time_fraction) * grid.own(self._q - self._older)
        grid.layout.exchange_halo(q)
        return q

    def subgrid(self) -> Floats:
        """By viscosity, the closure and the walls' conditions."""
        step, grid, mixing = self._step, self._step.grid, self._step.mixing
        is_wind, still = self._direction is not None, grid.flux()
        molecular = mixing.molecular_momentum if is_wind else mixing.molecular_heat
        gamma = grid.scalar()
        gamma[:] = molecular.constant + molecular.factor * (step.reference.rho + step.old.rho)
        total = np.zeros(self.air.shape)
        if (ties := (mixing.momentum if is_wind else mixing.heat).ties) is not None:
            cells = self._cells()
            around = np.column_stack([cells[:, 0] - 1, cells, cells[:, -1] + 1])
            total -= self._floors(ties) * np.diff(self._q[around])
            if self._base is not None:
                total[:, 1:-1] -= self._floors(ties)[:, 1:-1] * np.diff(self._base[cells])
        elif isinstance(mixing, EddyMixing):
            eddies = mixing.eddies
            gamma += eddies.viscosity if is_wind else eddies.conductivity
            total[:, 1:-1] = self._explicit(eddies)[:, 1:-1]
        elif isinstance(mixing, FilterMixing):
            gamma += mixing.filter_viscosity(is_wind) * (step.reference.rho + step.old.rho)
        total += self._fluxes(self._q, still, Diffusivity(0.0, 1.0, gamma))
        total[:, 0] += (ground := self._from_wall(0, -1))
        if is_wind and isinstance(mixing, EddyMixing) and mixing.near_wall:
            total[:, : mixing.near_wall.shares.shape[1]] += (
                ground[:, None] * mixing.near_wall.shares
            )
        total[:, -1] -= self._from_wall(-1, 1)
        return total * self._scale

    def _explicit(self, eddies: Eddies) -> Floats:
        """The eddies' transposed stress, or their mixing of the background's profile."""
        grid = self._step.grid
        out = grid.flux()
        if self._direction is not None:
            direction = tuple(self._direction.tolist())
            _transposed_stress(grid.faces, grid.face_geometry, eddies, direction, out)
        elif self._base is not None:
            return self._fluxes(self._base, out, Diffusivity(0.0, 1.0, eddies.conductivity))
        return self._floors(out)

    def _from_wall(self, level: int, side: int) -> Floats:
        grid, rho = self._step.grid, self._step.reference.rho
        ghosts, density = self._cells()[:, level] + side, grid.scalar()
        density[ghosts] = rho[ghosts]
        inflow = grid.scalar() if self._direction is None else grid.vector()
        self._boundary.add_surface_fluxes(inflow, density)
        beside = grid.own(inflow)[..., level]
        return beside if self._direction is None else np.einsum("i,ic->c", self._direction, beside)

    def _fluxes(self, q: Floats, flux: Floats, diffusivity: Diffusivity) -> Floats:
        out = self._step.grid.flux()
        if self._step.mixing.heat.ties is not None:  # The transport's kernel is compiled for some.
            diffusivity = diffusivity._replace(ties=self._step.grid.flux())
        self._transport.face_fluxes(q, flux, diffusivity, out)
        return self._floors(out)

    def _floors(self, on_faces: Floats) -> Floats:
        grid = self._step.grid
        return grid.by_face_column(on_faces)[grid.face_columns.are_floors].astype(float)

    def _cells(self) -> Ints:
        return self._step.grid.layout.own(np.arange(self._step.grid.layout.size))

    def _on_floors(self, values: Floats) -> Floats:
        cells = self._cells()
        between = (values[cells[:, 1:]] + values[cells[:, :-1]]) / 2
        return np.column_stack([values[cells[:, 0] - 1], between, values[cells[:, -1] + 1]])
