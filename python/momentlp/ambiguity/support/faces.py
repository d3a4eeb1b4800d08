"""Column generation for a linear rule's worst case on a polytope.

By Farkas's lemma, an affine function is at least 0 on the support if and only if it is a sum of the
faces' slacks, with weights of at least 0. So each y, and each row's slack, is such a sum. The LP
has a column for each variable and face, and equates each row's constant and slopes. Its duals give
each variable a point, and a face that the point lies beyond is a column that pays.
"""

import numpy as np
from scipy import sparse

from momentlp.engine.support import Region
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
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


def generate_faces(
    data: ProblemData, region: Region, control: Control
) -> tuple[tuple[Floats, Floats, Csc] | None, float]:
    """x, y at the mean and the slopes, if they break no row; and a true bound.

    In standard units, for a problem with no d and no upper bounds on y.
    """
    width, free = data.m + 1, np.isinf(data.y_lower)
    slacks = sparse.diags_array(1.0 * data.sense, format="csc")[:, data.sense != 0]
    variables = Csc.from_scipy(sparse.hstack([data.D.to_scipy(), slacks]))
    faces, floor = _faces_of(region), np.where(free, 0, data.y_lower)
    # A free y is any affine function, so it takes the unit vectors in place of faces.
    shapes = Csc.from_scipy(sparse.hstack([faces, sparse.eye_array(width)]))
    start, count = _start(data, floor), faces.shape[1]
    first = np.zeros((variables.shape[1], count + width), bool)
    first[np.flatnonzero(free), count:] = first[data.k :, :count] = True
    owners, chosen = first.nonzero()
    added, primal, bound = [], None, -np.inf
    with Highs(start, **_OPTIONS) as highs:
        while True:
            columns = _kronecker(variables.columns(owners), shapes.columns(chosen))
            lower = np.where(chosen < count, 0, -np.inf)
            highs.add_columns(np.zeros(len(lower)), lower, np.full(len(lower), np.inf), columns)
            if highs.run(control) is not SolverStatus.OPTIMAL:
                break
            added.append((chosen, owners))
            primal, duals = highs.solution()
            gains = variables.to_scipy().T @ duals[: data.l * width].reshape(-1, width) @ faces
            # HiGHS would not take in a column that gains less.
            owners = np.flatnonzero(gains.max(axis=1) > 2 * ZERO)
            chosen = gains[owners].argmax(axis=1)
            if not len(owners):
                bound = highs.bound()
                break
    if primal is None or primal[data.n : len(start.cost)].max(initial=0) > ZERO:
        return None, bound
    weights = sparse.csc_array((primal[len(start.cost) :], np.hstack(added)), first.T.shape)
    rule = (shapes.to_scipy() @ weights[:, : data.k]).toarray()
    return (primal[: data.n], floor + rule[0], Csc.from_dense(rule[1:].T)), bound


def _start(data: ProblemData, floor: Floats) -> LinearProgram:
    """x, and columns that break the rows. The rows of X come last."""
    width, terms, rows = data.m + 1, data.A_z, data.l * (data.m + 1)
    places = (
        np.r_[data.A.indices * width, terms.rows * width + 1 + terms.owners()],
        np.r_[data.A.entry_columns(), terms.columns],
    )
    on_x = sparse.csc_array((np.r_[data.A.data, terms.values], places), (rows, data.n))
    breakable = (data.sense.repeat(width) == 0) | (np.arange(rows) % width == 0)
    breaks = sparse.eye_array(rows, format="csc")[:, breakable]
    breaks, count = sparse.hstack([breaks, -breaks]), 2 * breaks.shape[1]
    rhs = np.c_[data.b - data.D.times(floor), data.b_z.to_scipy().toarray()].ravel()
    return LinearProgram(
        np.r_[data.c, np.full(count, _PENALTY)],
        np.r_[data.x_lower, np.zeros(count)],
        np.r_[data.x_upper, np.full(count, np.inf)],
        Csc.from_scipy(sparse.bmat([[on_x, breaks], [data.X.to_scipy(), None]])),
        np.r_[rhs, data.X_lower],
        np.r_[rhs, data.X_upper],
    )


def _kronecker(left: Csc, right: Csc) -> Csc:
    """The Kronecker product of each column of one with the same column of the other."""
    products, width = right.columns(left.entry_columns()), right.shape[0]
    at, shape = products.entry_columns(), (left.shape[0] * width, left.shape[1])
    rows = left.indices[at] * np.int32(width) + products.indices
    return Csc(shape, products.indptr[left.indptr], rows, left.data[at] * products.data)


def _faces_of(region: Region) -> sparse.csc_array:
    """A column of length 1 for each slack: its constant, and then its slopes. The first is 1."""
    eye = sparse.eye_array(len(region.lower))
    slopes = sparse.vstack([0 * eye.tocsr()[:1], eye, -eye, -region.cuts.to_scipy()], "csr")
    room = np.r_[1, -region.lower, region.upper, region.room]
    finite = np.flatnonzero(np.isfinite(room))
    faces = sparse.hstack([room[finite, None], slopes[finite]])
    return sparse.csc_array(faces.T @ sparse.diags_array((faces * faces).sum(axis=1) ** -0.5))
