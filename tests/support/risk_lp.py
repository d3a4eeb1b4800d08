"""The optimum under a risk, from an LP that is built by brute force from public attributes."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import momentlp as mlp
from support.extensive_lp import data_at, possible_scenarios
from support.verdicts import minimise

RISKS = mlp.CVaR(0.8), mlp.CVaR(0.5, 0.3), mlp.WorstCase(), mlp.CVaR(0.97, 0.6), mlp.CVaR(0.1)


def scenario_optimum(problem, distribution, risk, x=None):
    """(status, objective). The variables are x, each y, the threshold and each excess."""
    z, weights = possible_scenarios(distribution)
    count, sign = len(z), -1 if problem.maximize else 1
    A, b, d = zip(*(data_at(problem, point) for point in z), strict=True)
    b, sense = np.concatenate(b), np.tile(problem.sense, count)
    X, X_lower, X_upper = problem.x_constraints
    costs = sign * sparse.block_diag([row[None] for row in d])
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
