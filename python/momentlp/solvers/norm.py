"""A Euclidean norm in the cost of a cone program."""

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.solvers.program import ConeProgram


def plus_norm(program: ConeProgram, matrix: Floats, offset: Floats) -> ConeProgram:
    """Adds |matrix v + offset| to the cost, where v is the first variables. The new ones come last.

    Our cones have three rows. So each entry s has s^2 <= r t, and the r sum to the norm t.
    """
    c, G, h, linear, A, b = program
    count, eye = len(matrix), sparse.eye_array(len(matrix))
    on_v = Csc.from_dense(matrix).padded(columns=len(c) - matrix.shape[1]).to_scipy()
    unit, ones = np.sqrt(max(count, 1)), np.ones((count, 1))
    # The variables are s, r and t, with r in units that make a typical one near t.
    cones = sparse.hstack(
        [
            sparse.kron(eye, [[0], [0], [-2 * unit]]),
            sparse.kron(eye, [[-1], [-1], [0]]),
            sparse.kron(ones, sparse.coo_array([[-1], [1], [0]])),
        ]
    )
    total = sparse.csr_array(np.r_[np.zeros(count), ones[:, 0] / unit**2, -1][None])
    return ConeProgram(
        np.r_[c, np.zeros(2 * count), 1],
        Csc.from_scipy(sparse.bmat([[None, total], [G.to_scipy(), None], [None, cones]])),
        np.r_[0, h, np.zeros(3 * count)],
        linear + 1,
        Csc.from_scipy(
            sparse.bmat([[A.to_scipy(), None], [-on_v, sparse.eye_array(count, 2 * count + 1)]])
        ),
        np.r_[b, offset],
    )
