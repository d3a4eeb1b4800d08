"""A solver's evidence counts only if it holds."""

import numpy as np
import pytest
from scipy.optimize import linprog

from momentlp.model.matrix import Csc
from momentlp.solvers.certificates import dual_bound, is_proven
from momentlp.solvers.program import LinearProgram, SolverStatus

INF = np.inf


def program(cost, matrix, row_lower, row_upper):
    cost, matrix = np.array(cost, float), Csc.from_dense(np.array(matrix, float))
    limits = np.array(row_lower, float), np.array(row_upper, float)
    return LinearProgram(cost, 0 * cost, 0 * cost + INF, matrix, *limits)


@pytest.mark.parametrize(
    ("status", "row_upper", "evidence", "holds"),
    [
        # 2 <= v - w, and v - w <= row_upper.
        (SolverStatus.INFEASIBLE, 1, [1, -1], True),
        (SolverStatus.INFEASIBLE, 1, [-1, 1], False),
        (SolverStatus.INFEASIBLE, 1, [1, -0.5], False),
        (SolverStatus.INFEASIBLE, 2, [1, -1], False),
        (SolverStatus.UNBOUNDED, 3, [1, 1], True),
        (SolverStatus.UNBOUNDED, 3, [1, 0.999], False),
        (SolverStatus.UNBOUNDED, 3, [-1, -1], False),
        (SolverStatus.UNBOUNDED, 3, [0, 0], False),
        (SolverStatus.OPTIMAL, 3, [2.5, 0], True),
        (SolverStatus.OPTIMAL, 3, [3.001, 0], False),
        (SolverStatus.OPTIMAL, 3, [np.nan, 0], False),
    ],
)
def test_points_rays_and_farkas_proofs(status, row_upper, evidence, holds):
    lp = program([-1, 0], [[1, -1], [1, -1]], [2, -INF], [INF, row_upper])
    assert is_proven(lp, status, np.array(evidence, float)) == holds


@pytest.mark.parametrize("seed", range(10))
def test_no_duals_prove_more_than_the_optimum(seed):
    rng = np.random.default_rng(seed)
    cost, matrix, rhs = rng.uniform(1, 2, 5), rng.uniform(0, 2, (3, 5)), rng.uniform(1, 2, 3)
    lp, best = program(cost, matrix, rhs, [INF] * 3), linprog(cost, -matrix, -rhs)
    duals = -best.ineqlin.marginals
    assert dual_bound(lp, best.x, duals) == pytest.approx(best.fun)
    others = duals * rng.uniform(-0.2, 1.3, (50, 3))
    assert max(dual_bound(lp, best.x, other) for other in others) <= best.fun + 1e-9
