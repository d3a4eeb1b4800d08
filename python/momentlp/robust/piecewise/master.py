"""The piecewise rule's cone program on some rows and slopes: see cpp/piecewise/master.hpp."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp._core.piecewise import PiecewiseMaster
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import Grid
from momentlp.solvers.program import ConeProgram, ConeResult

# The pairs of a z and a y that may move with it, each as j * k + q, in increasing order.
Pairs = NDArray[np.int64]


def pairs_of(pattern: Csc, k: int) -> Pairs:
    return pattern.entry_columns().astype(np.int64) * k + pattern.indices


class Duals(NamedTuple):
    row: Floats
    X_row: Floats
    weight: Floats
    by_node: Floats
    by_mean: Floats
    by_variance: Floats


class Master:
    def __init__(self, data: ProblemData, grid: Grid, pairs: Pairs) -> None:
        owners, rows = np.divmod(pairs, max(data.k, 1))
        starts = owners.searchsorted(np.arange(data.m + 1)).astype(np.int32)
        support = Csc((data.k, data.m), starts, rows.astype(np.int32), np.ones(len(pairs)))
        self.data = data
        self._core = PiecewiseMaster(data, grid, support)
        c, G, h, linear, A, b = self._core.take_program()
        self.program = ConeProgram(c, Csc(*G), h, linear, Csc(*A), b)

    def decision(self, result: ConeResult) -> tuple[Floats, Floats, Csc]:
        n, k = self.data.n, self.data.k
        return result.primal[:n], result.primal[n : n + k], Csc(*self._core.slopes(result.primal))

    def duals(self, result: ConeResult) -> Duals:
        return Duals(*self._core.duals(result.primal, result.equality_duals, result.cone_duals))


class Reach:
    """The y that each z can reach through a chain of rows. No other y has a reason to move."""

    def __init__(self, data: ProblemData, grid: Grid) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        k, size, D = data.k, data.k + data.l, data.D
        starts = np.r_[D.indptr, np.full(data.l, len(D.data), np.int32)]
        graph = csr_array((D.data, D.indices + k, starts), shape=(size, size))
        parts, part = connected_components(graph, directed=False)
        owners = np.r_[data.b_z.entry_columns(), data.A_z.owners()].astype(np.int64)
        touched = np.unique(owners * parts + part[k + np.r_[data.b_z.indices, data.A_z.rows]])
        self._owner, self._part = np.divmod(touched, max(parts, 1))
        self._k = k
        self._hidden = pairs_of(data.hidden, k)
        members = np.bincount(part[:k], minlength=parts)
        starts = np.r_[0, members.cumsum()]
        self._members = Csc((k, parts), starts, part[:k].argsort(kind="stable"), np.ones(k))
        entries = np.bincount(part, np.r_[np.diff(D.indptr) + 3, np.ones(data.l)], parts)
        # Roughly, the nonzeros of each z's whole block.
        self.nonzeros = np.bincount(self._owner, entries[self._part], data.m) * np.diff(grid.starts)

    def pairs(self, wanted: NDArray[np.bool_]) -> Pairs:
        """The whole blocks of these z, less the y that cannot see them."""
        chosen = wanted[self._owner]
        reached = self._members.columns(self._part[chosen])
        pairs = self._owner[chosen][reached.entry_columns()] * self._k + reached.indices
        return np.setdiff1d(pairs, self._hidden)
