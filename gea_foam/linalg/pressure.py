"""Solves the pressure equation by preconditioned conjugate gradients."""

from typing import Any

import numpy as np

from gea_foam.arrays import Floats
from gea_foam.linalg.helmholtz import Couplings, Helmholtz
from gea_foam.linalg.layout import Layout
from gea_foam.linalg.tolerance import Tolerance


def _at(couplings: Couplings, rate: float) -> Floats:
    return couplings.conductance / (rate + (0 if couplings.damping is None else couplings.damping))


class PressureSolver:
    def __init__(self, layout: Layout, operator: Helmholtz) -> None:
        self.layout, self.operator, self.rate = layout, operator, 0.0

    def _factorise(self, rate: float) -> None:
        from scipy import sparse
        from scipy.sparse.linalg import splu

        op, levels = self.operator, self.layout.levels
        cells = np.arange(len(self.layout.run_ids) * levels).reshape(-1, levels)
        own = cells[: self.layout.own_runs]
        a = np.concatenate([own[:, :-1].ravel(), cells[op.pairs[:, 0]].ravel()])
        b = np.concatenate([own[:, 1:].ravel(), cells[op.pairs[:, 1]].ravel()])
        c = np.concatenate([_at(op.vertical, rate).ravel(), _at(op.horizontal, rate).ravel()])
        rows = np.concatenate([a, b, a, b, own.ravel(), op.anchored_cells])
        columns = np.concatenate([a, b, b, a, own.ravel(), op.anchored_cells])
        values = np.concatenate([c, c, -c, -c, rate * op.mass.ravel(), _at(op.anchors, rate)])
        self.matrix = sparse.csr_array((values, (rows, columns)), (cells.size,) * 2)[: own.size]
        self.factors: Any = splu(self.matrix[:, : own.size].tocsc(), permc_spec="MMD_AT_PLUS_A")
        self.rate = rate

    def solve(self, rate: float, rhs: Floats, x: Floats, tolerance: Tolerance, scale: float) -> int:
        if rate != self.rate:
            self._factorise(rate)
        layout, total = self.layout, lambda v: self.layout.ranks.sum(np.array([v.sum()]))[0]
        r = layout.own(rhs).flatten()
        x[:] = 0
        first = total(abs(r))
        if not 0 < first < np.inf:
            layout.own(x)[:] = first
            return 0
        r /= first
        target = max(tolerance.relative, tolerance.absolute * scale / first, 1e-14)
        p, before, count, left = np.zeros_like(x), 1.0, 0, 1.0
        while count < tolerance.max_iterations and (
            left > target or (count < tolerance.min_iterations and left > 1e-14)
        ):
            z = self.factors.solve(r)
            now = total(r * z)
            layout.own(p)[:] = z.reshape(-1, layout.levels) + now / before * layout.own(p)
            layout.exchange(p)
            q = self.matrix @ layout.by_run(p).ravel()
            step = now / total(q * layout.own(p).ravel())
            x += step * first * p
            r -= step * q
            before, count, left = now, count + 1, total(abs(r))
        return count
