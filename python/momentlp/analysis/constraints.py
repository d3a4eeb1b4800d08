"""Whether a given y is feasible at a given z."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.tolerances import DISAGREEMENT


class Constraints:
    """The second stage's rows at one x, and then the bounds on y.

    Each may be missed by a share of its terms. The two floors count among those terms, so that
    there is room for a solver's error where they are all zero.
    """

    def __init__(self, data: ProblemData, x: Floats, row_floor: Floats, y_floor: Floats) -> None:
        A_z, D_z = data.A_z, data.D_z
        # Column j is A_j x. The A_j themselves would take memory for each pair of z and x.
        A_z_x = csr_array((A_z.values * x[A_z.columns], (A_z.rows, A_z.owners())), data.b_z.shape)
        # Each entry of a D_j has a column, which takes its product of a z and a y.
        count = len(D_z.values)
        by_entry = csr_array((D_z.values, (D_z.rows, np.arange(count))), (data.l, count))
        self._matrices = data.D.to_scipy(), -data.b_z.to_scipy(), A_z_x, by_entry
        self._D_z, self._constant = D_z, data.A.times(x) - data.b
        self._floor = np.r_[abs(data.b) + data.A.absolute().times(abs(x)) + row_floor, y_floor]
        row_lower, row_upper = data.row_bounds(np.zeros(data.l))
        self._lower, self._upper = np.r_[row_lower, data.y_lower], np.r_[row_upper, data.y_upper]

    def at(self, z: Floats, y: Floats) -> tuple[Floats, Floats]:
        """For each row of z and y: the constraints' values, and the sizes of their terms."""
        products = z[:, self._D_z.owners()] * y[:, self._D_z.columns]
        terms = list(zip((y, z, z, products), self._matrices, strict=True))
        rows = sum(factors @ matrix.T for factors, matrix in terms) + self._constant
        sizes = sum(abs(factors) @ abs(matrix).T for factors, matrix in terms)
        return np.c_[rows, y], np.c_[sizes, abs(y)] + self._floor

    def broken(self, values: Floats, sizes: Floats) -> NDArray[np.bool_]:
        # Wider than a solve's own check, so that a rule which passed that is never infeasible.
        return np.maximum(self._lower - values, values - self._upper) > DISAGREEMENT * sizes
