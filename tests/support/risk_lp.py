"""The optimum under a risk, from an LP that is built by brute force from public attributes."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import momentlp as mlp
from support.extensive_lp import data_at, possible_scenarios
from support.grid_lp import _moment_rows, _stages
from support.verdicts import minimise

RISKS = mlp.CVaR(0.8), mlp.CVaR(0.5, 0.3), mlp.WorstCase(), mlp.CVaR(0.97, 0.6), mlp.CVaR(0.1)


def scenario_optimum(problem, distribution, risk, x=None):
    """(status, objective). The variables are x, each y, the threshold and each excess."""
    z, weights = possible_scenarios(distribution)
    count, sign = len(z), -1 if problem.maximize else 1
    A, b, d = zip(*(data_at(problem, point) for point in z), strict=True)
    b, sense = np.concatenate(b), np.tile(problem.sense, count)
    X, X_lower, X_upper = problem.x_constraints
    costs = sign * sparse.block_diag([sparse.coo_array(row[None]) for row in d])
    matrix = sparse.bmat(
        [
            [X, None, None, None],
            [np.vstack(A), sparse.kron(sparse.eye(count), problem.D), None, None],
            [
                np.tile(sign * problem.c, (count, 1)),
                costs,
                -np.ones((count, 1)),
                -sparse.eye(count),
            ],
        ],
        format="csc",
    )
    rows = LinearConstraint(
        matrix,
        np.r_[X_lower, np.where(sense == "<=", -np.inf, b), np.full(count, -np.inf)],
        np.r_[X_upper, np.where(sense == ">=", np.inf, b), np.zeros(count)],
    )
    worst = isinstance(risk, mlp.WorstCase)
    weight, tail = (1, 1) if worst else (risk.weight, 1 - risk.level)
    cost = np.r_[
        (1 - weight) * sign * problem.c,
        (1 - weight) * weights @ costs,
        weight,
        weight / tail * weights,
    ]
    (x_lower, x_upper), (y_lower, y_upper) = (
        problem.x_bounds if x is None else (x, x),
        problem.y_bounds,
    )
    bounds = Bounds(
        np.r_[x_lower, np.tile(y_lower, count), -np.inf, np.zeros(count)],
        np.r_[x_upper, np.tile(y_upper, count), np.inf, np.full(count, 0 if worst else np.inf)],
    )
    kinds = np.r_[problem.integrality * (x is None), np.zeros(len(cost) - len(problem.c))]
    status, result = minimise(count * cost, rows, bounds, kinds)
    return status, sign * result.fun / count + problem.offset if result else None


def rule_optimum(problem, moments, risk, points, basis):
    """(status, objective) over the distributions on `points`, where y is `basis` times a matrix.

    A quadratic lies above both pieces of the loss at every point. The variables are x, the matrix,
    the threshold and the quadratic.
    """
    sign, count, k = -1 if problem.maximize else 1, len(points), len(problem.d)
    on_x, on_y, lower, upper = _stages(problem, points)
    y = sparse.kron(basis, sparse.eye(k))
    costs, ones = sparse.kron(basis, sparse.coo_array(sign * problem.d[None])), np.ones((count, 1))
    equal, squares, variances = _moment_rows(moments, points)
    quadratic = sparse.csr_array(np.c_[equal, squares])
    if isinstance(risk, mlp.WorstCase):
        weight, pieces = 1, [[None, -costs, ones, 0 * quadratic], [None, None, None, quadratic]]
    else:
        weight, steep = risk.weight, risk.weight / (1 - risk.level)
        pieces = [
            [None, (weight - 1 - extra) * costs, extra * ones, quadratic] for extra in (0, steep)
        ]
    X, X_lower, X_upper = problem.x_constraints
    stages = [[X, None], [on_x, on_y @ y], [None, y]]
    matrix = sparse.bmat([*([*row, None, None] for row in stages), *pieces])
    y_lower, y_upper = (np.tile(end, count) for end in problem.y_bounds)
    rows = LinearConstraint(
        matrix,
        np.r_[X_lower, lower, y_lower, np.zeros(2 * count)],
        np.r_[X_upper, upper, y_upper, np.full(2 * count, np.inf)],
    )
    free = np.full(y.shape[1] + 1 + equal.shape[1], np.inf)
    bounds = Bounds(
        np.r_[problem.x_bounds[0], -free, 0 * variances],
        np.r_[problem.x_bounds[1], free, variances + np.inf],
    )
    constant = np.eye(1, equal.shape[1])[0]
    cost = np.r_[sign * problem.c, np.zeros(y.shape[1]), weight, constant, variances]
    kinds = np.r_[problem.integrality, np.zeros(len(cost) - len(problem.c))]
    status, result = minimise(cost, rows, bounds, kinds)
    return status, sign * result.fun + problem.offset if result else None
