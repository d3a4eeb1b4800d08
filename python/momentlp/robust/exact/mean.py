"""What every lower bound starts from: the problem with z at its mean."""

import numpy as np
from scipy import sparse

from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.robust.exact.family import Family
from momentlp.solvers.program import LinearProgram

# As a multiple of the largest gain. Here d is a row of the matrix, and HiGHS refuses huge entries.
_HIGHEST_COST = 1e7


def at_the_mean(data: ProblemData, family: Family) -> LinearProgram:
    """min c'x + v0 + 1'V over (x, y, v0, v, V), with v and V in the family's units.

    The rows are those of X, the second stage at the mean, v0 >= d'y, and a free row for each x.
    """
    # Only the costs of nonnegative y are lowered, which keeps a lower bound true.
    gains = np.r_[1, -data.c, -data.d, data.c[data.x_lower < 0], data.d[data.y_lower < 0]]
    d = np.minimum(data.d, _HIGHEST_COST * gains.max())
    matrix = sparse.bmat(
        [
            [data.X.to_scipy(), None, None],
            [data.A.to_scipy(), data.D.to_scipy(), None],
            [None, sparse.csr_array(-d[None]), sparse.eye(1, 1 + 2 * data.m)],
            [sparse.eye(data.n), None, None],
        ]
    )
    row_lower, row_upper = data.row_bounds(data.b)
    free, anywhere = np.full(1 + data.m, np.inf), np.full(data.n, np.inf)
    return LinearProgram(
        np.r_[data.c, np.zeros(data.k), 1, np.zeros(data.m), family.limited],
        np.r_[data.x_lower, data.y_lower, -free, np.zeros(data.m)],
        np.r_[data.x_upper, data.y_upper, free, np.where(family.limited, np.inf, 0)],
        Csc.from_scipy(matrix),
        np.r_[data.X_lower, row_lower, 0, -anywhere],
        np.r_[data.X_upper, row_upper, np.inf, anywhere],
    )
