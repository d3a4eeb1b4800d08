"""Column generation for a linear rule's worst case on a polytope.

By Farkas's lemma, an affine function is at least 0 on the support if and only if it is a sum of the
faces' slacks, with weights of at least 0. So each y, and each row's slack, is such a sum. The LP
has a column for each variable and face, and equates each row's constant and slopes. Its duals give
each variable a point, and a face that the point lies beyond is a column that pays.
"""

import numpy as np
from scipy import sparse

from momentlp.engine.standard import Standard
from momentlp.engine.support import Region
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import PRIMAL, Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import ZERO

# The cost of breaking a row. If some stay broken, another method settles the matter.
_PENALTY = 1e3
# New columns keep the basis feasible, and the problem is already scaled.
_OPTIONS = {
    "simplex_strategy": PRIMAL,
    "simplex_scale_strategy": 0,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}


class FaceGeneration:
    """In standard units, for a problem with no d and no upper bounds on y."""

    def __init__(self, standard: Standard, region: Region) -> None:
        self._standard, data = standard, standard.data
        self._faces, self._width = _faces_of(region), data.m + 1
        slacks = sparse.diags_array(1.0 * data.sense, format="csc")[:, data.sense != 0]
        self._variables = Csc.from_scipy(sparse.hstack([data.D.to_scipy(), slacks]))
        self._free = np.pad(np.isinf(data.y_lower), (0, slacks.shape[1]))
        self._floor = np.where(np.isinf(data.y_lower), 0, data.y_lower)
        self._owners: list[np.ndarray] = []
        self._added: list[Csc] = []

    def solve(self, control: Control) -> tuple[tuple[Floats, Floats, Csc] | None, float]:
        """x, y at the mean and the slopes, if they break no row; and a true bound."""
        data, start, width = self._standard.data, self._start(), self._width
        heads, rows = len(start.cost), data.l * width
        free, slacks = np.flatnonzero(self._free), np.arange(data.k, len(self._free))
        primal, bound = None, -np.inf
        with Highs(start, **_OPTIONS) as highs:
            for owners, faces, lower in (
                (free, Csc.from_scipy(sparse.eye_array(width)), -np.inf),
                (slacks, self._faces, 0),
            ):
                each = np.arange(faces.shape[1])
                self._add(
                    highs,
                    owners.repeat(len(each)),
                    faces.columns(np.tile(each, len(owners))),
                    lower,
                )
            while highs.run(control) is SolverStatus.OPTIMAL:
                primal, duals = highs.solution()
                owners, faces = self._price(duals[:rows].reshape(-1, width))
                if not len(owners):
                    bound = highs.bound()
                    break
                self._add(highs, owners, faces)
        if primal is None or primal[data.n : heads].max(initial=0) > ZERO:
            return None, bound
        owners, weights = np.concatenate(self._owners), primal[heads:]
        shape, known = (len(owners), len(self._free)), np.arange(len(weights))
        sums = sparse.csr_array((weights, (known, owners[known])), shape)
        rule = (sparse.hstack([faces.to_scipy() for faces in self._added]) @ sums).toarray()
        y, slopes = rule[0, : data.k], rule[1:, : data.k].T
        return (primal[: data.n], self._floor + y, Csc.from_dense(slopes)), bound

    def _start(self) -> LinearProgram:
        """x, and columns that break the rows. The rows of X come last."""
        data, width, terms = self._standard.data, self._width, self._standard.data.A_z
        rows = data.l * width
        places = (
            np.r_[data.A.indices * width, terms.rows * width + 1 + terms.owners()],
            np.r_[data.A.entry_columns(), terms.columns],
        )
        on_x = sparse.csc_array((np.r_[data.A.data, terms.values], places), (rows, data.n))
        breakable = (data.sense.repeat(width) == 0) | (np.arange(rows) % width == 0)
        breaks = sparse.eye_array(rows, format="csc")[:, breakable]
        breaks, count = sparse.hstack([breaks, -breaks]), 2 * breaks.shape[1]
        rhs = np.c_[data.b - data.D.times(self._floor), data.b_z.to_scipy().toarray()].ravel()
        return LinearProgram(
            np.r_[data.c, np.full(count, _PENALTY)],
            np.r_[data.x_lower, np.zeros(count)],
            np.r_[data.x_upper, np.full(count, np.inf)],
            Csc.from_scipy(sparse.bmat([[on_x, breaks], [data.X.to_scipy(), None]])),
            np.r_[rhs, data.X_lower],
            np.r_[rhs, data.X_upper],
        )

    def _price(self, duals: Floats) -> tuple[np.ndarray, Csc]:
        """The variables that gain, each with its best face."""
        gains = self._variables.to_scipy().T @ duals @ self._faces.to_scipy()
        best, gains = gains.argmax(axis=1), gains.max(axis=1)
        # HiGHS would not take in a column that gains less.
        owners = np.flatnonzero(gains > 2 * ZERO)
        return owners, self._faces.columns(best[owners])

    def _add(self, highs: Highs, owners: np.ndarray, faces: Csc, lower: float = 0) -> None:
        """Each column is the Kronecker product of its variable's column and its face."""
        if not len(owners):
            return
        own = self._variables.columns(owners)
        products = faces.columns(own.entry_columns())
        at = products.entry_columns()
        rows = own.indices[at] * np.int32(self._width) + products.indices
        shape, zeros = (own.shape[0] * self._width, len(owners)), np.zeros(len(owners))
        columns = Csc(shape, products.indptr[own.indptr], rows, own.data[at] * products.data)
        highs.add_columns(zeros, zeros + lower, zeros + np.inf, columns)
        self._owners.append(owners)
        self._added.append(faces)


def _faces_of(region: Region) -> Csc:
    """A column of length 1 for each slack: its constant, and then its slopes. The first is 1."""
    eye = sparse.eye_array(len(region.lower))
    slopes = sparse.vstack([0 * eye.tocsr()[:1], eye, -eye, -region.cuts.to_scipy()], "csr")
    room = np.r_[1, -region.lower, region.upper, region.room]
    finite = np.flatnonzero(np.isfinite(room))
    faces = sparse.hstack([room[finite, None], slopes[finite]])
    return Csc.from_scipy(faces.T @ sparse.diags_array((faces * faces).sum(axis=1) ** -0.5))
