"""Find the slopes that a restricted program lacks, and a bound on the whole one.

With the master's duals, the whole program falls apart into one LP for each z. Give every row a
slack and shift each y to its bound, so that all are g >= 0, with a copy g_p for each node p. Then

    min sum_p weight_p price'g_p   s.t.   D (g_p - g_(p-1)) = (z_p - z_(p-1)) b^j,

where the prices are the duals of the bounds, and the weights are the worst-case distribution.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import Grid
from momentlp.robust.piecewise.master import Duals, Pairs
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import ZERO

# A small price on every y keeps the answer sparse where many are free of charge.
_SPARSITY = 1e-4


class Priced(NamedTuple):
    """How much lower the bound is for one z's whole block, and the pairs that make it so."""

    gain: float
    pairs: Pairs


class Pricer:
    """The LPs of one set of kept rows."""

    def __init__(self, data: ProblemData, grid: Grid) -> None:
        self.data, self.grid = data, grid
        has_lower, has_upper = np.isfinite(data.y_lower), np.isfinite(data.y_upper)
        self._has_lower, self._free = has_lower, ~(has_lower | has_upper)
        self._pinned = data.y_lower == data.y_upper
        self._boxed = np.flatnonzero(has_lower & has_upper & ~self._pinned)
        self._loose = np.flatnonzero(data.sense)
        signs = sparse.diags_array(np.where(has_lower, 1.0, -1.0))
        slacks = sparse.diags_array(data.sense * 1.0, format="csc")[:, self._loose]
        widths = sparse.eye_array(data.k, format="csr")[self._boxed]
        self._matrix = sparse.block_array(
            [
                [data.D.to_scipy() @ signs, slacks, None],
                [widths, None, sparse.eye_array(len(self._boxed))],
            ],
            format="csc",
        )
        extra = len(self._loose) + len(self._boxed)
        self._lower = np.r_[np.where(self._free, -np.inf, 0), np.zeros(extra)]
        self._upper = np.r_[np.where(self._pinned, 0, np.inf), np.full(extra, np.inf)]
        self._chains: dict[tuple[int, bool, bool], Csc] = {}

    def prices(self, duals: Duals) -> Floats:
        own = np.where(self._has_lower, -duals.y_lower, duals.y_upper) * ~self._pinned
        slacks = (duals.row * self.data.sense)[self._loose]
        return np.maximum(np.r_[own, slacks, duals.y_upper[self._boxed]], 0)

    def price(self, j: int, duals: Duals, prices: Floats, control: Control) -> Priced:
        data, place = self.data, self.grid.of(j)
        nodes, weights = self.grid.nodes[place], np.maximum(duals.weight[place], 0)
        # A node that carries no weight can follow the chord of its neighbours.
        needed = weights > ZERO
        needed[[0, -1]] = True
        needed[np.argmax(np.where(np.isinf(nodes), -1, weights))] = True
        nodes, weights = nodes[needed], weights[needed]
        b = np.zeros(self._matrix.shape[0])
        entries = slice(*data.b_z.indptr[j : j + 2])
        b[data.b_z.indices[entries]] = data.b_z.data[entries]
        steps = np.diff(nodes)
        rhs = np.outer(np.where(np.isinf(steps), 1, steps), b).ravel()
        cost = np.outer(weights, prices).ravel()
        floor = _SPARSITY * prices.max(initial=0) * (self._lower == 0) / len(nodes)
        seen = np.ones(len(self._lower), bool)
        if len(data.hidden.data):
            seen[data.hidden.indices[slice(*data.hidden.indptr[j : j + 2])]] = False
        lower, upper = (
            np.tile(np.where(seen, end, 0), len(nodes)) for end in (self._lower, self._upper)
        )
        matrix = self._chain(len(nodes), *np.isinf(nodes[[0, -1]]).tolist())
        mean = weights @ np.where(np.isinf(nodes), np.sign(nodes), nodes)  # A risk shifts it.
        restricted = duals.block[j] + duals.row @ b[: data.l] * mean

        lp = LinearProgram(cost + np.tile(floor, len(nodes)), lower, upper, matrix, rhs, rhs)
        with Highs(lp) as highs:
            if highs.run(control) is not SolverStatus.OPTIMAL:
                return Priced(math.inf, np.empty(0, np.int64))
            answer = highs.primal()
            highs.set_costs(np.arange(len(cost), dtype=np.int32), cost)
            if highs.run(control) is not SolverStatus.OPTIMAL:
                return Priced(math.inf, np.empty(0, np.int64))
            gain = restricted - highs.objective()
            if restricted - cost @ answer < gain / 2:
                answer = highs.primal()
        moves = (abs(answer.reshape(len(nodes), -1)[:, : data.k]) > ZERO).any(axis=0)
        return Priced(max(gain, 0), j * data.k + np.flatnonzero(moves))

    def _chain(self, count: int, left_ray: bool, right_ray: bool) -> Csc:
        """A block of rows for each piece. A ray's copy is a rate, which is not a difference."""
        key = count, left_ray, right_ray
        if key not in self._chains:
            links: Any = np.eye(count - 1, count, 1) - np.eye(count - 1, count)
            links[0, 1] *= not left_ray
            links[-1, -2] *= not right_ray
            chain = sparse.kron(sparse.csc_array(links), self._matrix, format="csc")
            self._chains[key] = Csc.from_scipy(chain)
        return self._chains[key]
