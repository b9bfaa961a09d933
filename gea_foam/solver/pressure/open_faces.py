"""The flux and the pressure on open faces, step by step.

A wave that leaves at the phase speed c, relative to the air, has p′ = ρ c u′. A radiating face
imposes that on its departure from the air outside:

    p′ − p′_outside = c (φ − φ_outside) / |A|

Put into the face's momentum, this is a drag on the flux at the rate σ = c k/|A|. So it is implicit,
and enters the pressure equation as a sponge does. With c = 0 the pressure is fixed.
"""

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.fv.grid import BoundaryFaces, Grid, join_indices
from gea_foam.physics.thermodynamics import BaseState
from gea_foam.solver.boundaries.departures import Beyond, Boundaries
from gea_foam.solver.boundaries.openings import LARGEST_ADJUSTMENT
from gea_foam.solver.sponge import Sponge
from gea_foam.solver.time_levels import Level

HOLDING_TIME = 100.0
"""s. With every flux given, the outflow brings the mean pressure back within this time."""


class _Faces:
    """The faces of several patches, as one."""

    def __init__(self, grid: Grid, names: list[str]) -> None:
        patches = [grid.patches[name] for name in names]
        self.faces = join_indices(patch.faces for patch in patches)
        self.cells = join_indices(patch.cells for patch in patches)
        self.ghosts = join_indices(patch.ghosts for patch in patches)
        self.outward = _join([patch.outward for patch in patches])
        self.areas = _join([patch.areas for patch in patches])
        self.distances = _join([patch.distances for patch in patches])
        self.normals = np.array([_join([p.normals[:, i] for p in patches]) for i in grid.axes])
        self._sliding = grid.velocity

    def normal_wind(self, velocity: Floats, where: np.ndarray) -> Floats:
        wind = velocity.take(where, axis=1)
        wind = wind if self._sliding is None else wind - self._sliding
        return np.einsum("if,if->f", self.normals, wind)


def _join(parts: list[Floats]) -> Floats:
    return np.concatenate([np.zeros(0), *parts])


class OpenFaces:
    """This class serves a closed domain; the subclasses, one that air passes through."""

    def __init__(
        self, grid: Grid, reference: BaseState, sponge: Sponge, boundaries: Boundaries
    ) -> None:
        self.grid, self.reference, self.boundaries = grid, reference, boundaries

    def add_drag(self, on_faces: Floats) -> bool:
        """Add σ to a face array. Returns whether there is any, on any rank."""
        return False

    def use_sponge(self, sponge: Sponge) -> None:
        """Follow a damping rate that changes."""

    def look_outside(self, new: Level) -> None:
        """Once the conditions have been asked for their rules."""

    def adjust_flux(self, flux: Floats, new: Level, rho: Floats, rate: float) -> None:
        """Finish what `predict_flux` gave."""

    def accept_flux(self, flux: Floats) -> None:
        """Take the pressure from this flux: the old one at first, as it is never guessed."""

    def assume_no_waves(self) -> None:
        """Take the outside's pressure, while there is no flux yet."""

    def fill_pressure(self, chi: Floats) -> None:
        self.boundaries.pressure.fill_ghosts(chi)


class DrivenFaces(OpenFaces):
    """Some faces radiate, or have a fixed pressure."""

    def __init__(
        self, grid: Grid, reference: BaseState, sponge: Sponge, boundaries: Boundaries
    ) -> None:
        super().__init__(grid, reference, sponge, boundaries)
        openings = boundaries.openings.patches
        self._names = [name for name in grid.patches if name in openings]
        self._own = own = _Faces(grid, self._names)
        self._given = _Faces(grid, [n for n in boundaries.open_patches if n not in openings])

        def mine(part: str) -> Floats:
            patches: list[BoundaryFaces] = [grid.patches[name] for name in self._names]
            wholes = (getattr(openings[name], part) for name in self._names)
            return _join([whole[p.numbers] for whole, p in zip(wholes, patches, strict=True)])

        self._has_flux, self._has_pressure = mine("has_flux") > 0, mine("has_pressure") > 0
        self._speed, self._offset = mine("wave_speed"), mine("offset")
        self._radiates = (self._speed > 0) & ~self._has_flux
        self._any_radiates = any(opening.wave_speed.any() for opening in openings.values())
        self._all_radiate = all(opening.wave_speed.all() for opening in openings.values())
        self._drag, self._sponge = self._speed / own.distances, sponge.rate[own.ghosts]
        wind, self._rho_theta = (
            own.normal_wind(sponge.wind, own.cells),
            reference.rho_theta[own.ghosts],
        )
        self._beyond = Beyond(wind, reference.rho[own.ghosts], self._rho_theta.copy(), 0 * wind)
        self._outflow = self._outside = self._beyond.rho * own.areas * wind

    def add_drag(self, on_faces: Floats) -> bool:
        on_faces[self._own.faces] += self._drag
        return self._any_radiates

    def use_sponge(self, sponge: Sponge) -> None:
        self._sponge = sponge.rate[self._own.ghosts]

    def look_outside(self, new: Level) -> None:
        own, given = self._own, self._given
        beyond, start = self._beyond, 0
        for name in self._names if self.boundaries.beyond else ():
            faces = slice(start, start := start + len(self.grid.patches[name].faces))
            if look := self.boundaries.beyond.get(name):
                for whole, part in zip(beyond, look(), strict=True):
                    whole[faces] = part
        wind = np.where(self._has_flux, own.normal_wind(new.velocity, own.ghosts), beyond.wind)
        if self._all_radiate:
            # Over uneven ground the outer wind does not balance, and the rest would cost pressure.
            passing = given.areas * given.normal_wind(new.velocity, given.ghosts)
            weights = beyond.rho_theta * own.areas
            net = (weights * wind).sum() + (self.reference.rho_theta[given.ghosts] * passing).sum()
            net, room = self.grid.ranks.sum(np.array([net, weights[self._radiates].sum()]))
            wind = wind - net / room * self._radiates
        self._outside = beyond.rho * own.areas * wind

    def adjust_flux(self, flux: Floats, new: Level, rho: Floats, rate: float) -> None:
        """The cell's wind carries the flux. The ghost's is only what entering air brings."""
        own = self._own
        per_wind = rho[own.ghosts] * own.areas
        ghosts = per_wind * own.normal_wind(new.velocity, own.ghosts)
        cells = per_wind * own.normal_wind(new.velocity, own.cells)
        pull = self._drag / (rate + self._sponge + self._drag)
        flux[own.faces] += own.outward * (cells - ghosts + pull * (self._outflow - cells))

    def accept_flux(self, flux: Floats) -> None:
        self._outflow = self._own.outward * flux[self._own.faces]

    def assume_no_waves(self) -> None:
        self._outflow = self._outside

    def fill_pressure(self, chi: Floats) -> None:
        super().fill_pressure(chi)
        own, has_value = self._own, self.boundaries.pressure.has_value(self._names)
        outside = np.where(self._has_pressure & has_value, chi[own.ghosts], self._beyond.chi)
        waves = self._speed * (self._outflow - self._outside) / own.areas
        chi[own.ghosts] = outside + self._offset + waves / self._rho_theta


class BalancedFaces(OpenFaces):
    """Every flux is given, so the outflow is scaled to keep the mean pressure."""

    def __init__(
        self, grid: Grid, reference: BaseState, sponge: Sponge, boundaries: Boundaries
    ) -> None:
        super().__init__(grid, reference, sponge, boundaries)
        self._own = _Faces(grid, list(boundaries.open_patches))
        compressibility = reference.rho_theta * reference.inverse_r_exner / reference.gamma
        self._capacity = np.array(grid.own(grid.volumes * compressibility))

    def adjust_flux(self, flux: Floats, new: Level, rho: Floats, rate: float) -> None:
        own, reference = self._own, self.reference
        squeeze = 1 + reference.inverse_r_exner[own.ghosts] * new.chi[own.ghosts] / reference.gamma
        theta = reference.rho_theta[own.ghosts] * squeeze / rho[own.ghosts]
        carried = own.outward * flux[own.faces] * theta
        surplus = np.einsum("rk,rk->", self._capacity, self.grid.own(new.chi))
        sums = np.array([carried.sum(), carried[carried > 0].sum(), surplus])
        net, leaving, surplus = self.grid.ranks.sum(sums)
        if leaving > 0:
            wanted = surplus * min(1 / HOLDING_TIME, rate / 6)
            limit = 2 * LARGEST_ADJUSTMENT
            flux[own.faces[carried > 0]] *= 1 + np.clip((wanted - net) / leaving, -limit, limit)


def build_open_faces(
    grid: Grid, reference: BaseState, sponge: Sponge, boundaries: Boundaries
) -> OpenFaces:
    openings = boundaries.openings
    kind = DrivenFaces if openings.patches else BalancedFaces if openings.pass_air else OpenFaces
    return kind(grid, reference, sponge, boundaries)
