"""A lower bound on the piecewise rule, from any prices. See cpp/piecewise/pricer.hpp.

Under a distribution in F, the expected y of any rule solves the problem at the mean. Pricing adds
a cut: the rule must keep y away from its limits, by at least so much at these prices.
"""

import math

import numpy as np
from scipy import sparse

from momentlp._core.piecewise import PiecewisePricer
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.extension import above
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import Grid
from momentlp.robust.piecewise.slack_form import blocks_of, with_slacks
from momentlp.runtime.control import Control
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import LinearProgram
from momentlp.tolerances import ZERO


class Pricing:
    """In standard units. Prices are on each y and slack, and weights on the grid's nodes."""

    def __init__(self, data: ProblemData, grid: Grid) -> None:
        self.data, self._grid = with_slacks(data), grid
        self.blocks = blocks_of(data)
        self.core = PiecewisePricer(self.data, grid, self.blocks)
        A, D, X = (matrix.to_scipy() for matrix in (data.A, self.data.D, data.X))
        self._rows = Csc.from_scipy(sparse.block_array([[A, D], [X, None]]))

    def prices(self, duals: Floats, cost_weight: float = 1) -> Floats:
        """The reduced costs at these duals of the rows. A proof of infeasibility has no costs."""
        data = self.data
        reduced = cost_weight * data.d - data.D.transposed_times(duals[: data.l])
        return reduced * ((reduced > ZERO) & (data.y_lower == 0))

    def at_the_mean(self, weights: Floats) -> LinearProgram:
        """A risk moves the mean toward the tail."""
        data, (starts, nodes, _, mean, *_), rows = self.data, self._grid, self._rows
        moved = np.add.reduceat(weights * np.nan_to_num(nodes, posinf=1, neginf=-1), starts[:-1])
        mean = np.where(np.logical_and.reduceat(np.isinf(nodes), starts[:-1]), mean, moved)
        if len((terms := data.A_z).values):
            entries = terms.values * mean[terms.owners()], (terms.rows, terms.columns)
            rows = Csc.from_scipy(rows.to_scipy() + sparse.csc_array(entries, rows.shape))
        b = data.b + data.b_z.times(mean)
        bounds = np.r_[data.x_lower, data.y_lower], np.r_[data.x_upper, data.y_upper]
        limits = np.r_[b, data.X_lower], np.r_[b, data.X_upper]
        return LinearProgram(np.r_[data.c, data.d], *bounds, rows, *limits)

    def bound(self, prices: Floats, weights: Floats, x: Floats, control: Control) -> float:
        """It holds for every x, and is tightest near this one."""
        constant, slopes, _ = self.core.cut(prices, weights, x, False, control)
        lp, size = self.at_the_mean(weights), prices.max(initial=0) or 1
        lp = lp._replace(
            matrix=above(lp.matrix, np.r_[-slopes, prices] / size),
            row_lower=np.r_[lp.row_lower, constant / size],
            row_upper=np.r_[lp.row_upper, math.inf],
        )
        return solve_linear_program(lp, control).bound
