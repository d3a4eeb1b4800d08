"""(2.4) over the distributions on a finite set of points, with a second stage at each point.

It shares no code with the product: it reads only a Problem's public attributes.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog

from support.verdicts import minimise


def grid(moments, count, far=50):
    """`count` values of each z and its mean. An infinite end gets values out to `far`."""
    axes = []
    for lower, upper, mean in zip(moments.lower, moments.upper, moments.mean, strict=True):
        ends = np.where(np.isinf([lower, upper]), mean + np.array([-4, 4]), [lower, upper])
        outer = np.clip([mean - far, mean + far], lower, upper)
        axes.append(np.unique(np.r_[np.linspace(*ends, count), outer, mean]))
    return np.array(list(itertools.product(*axes)))


def _stages(problem, points):
    """The matrices of x and of all the y, and the rows' limits."""
    A, A_z = problem.A.toarray(), {j: M.toarray() for j, M in problem.A_z.items()}
    on_x = np.vstack([A + sum(z[j] * M for j, M in A_z.items()) for z in points])
    b, sense = (problem.b + points @ problem.b_z.T).ravel(), np.tile(problem.sense, len(points))
    limits = np.where(sense == "<=", -np.inf, b), np.where(sense == ">=", np.inf, b)
    return on_x, sparse.kron(sparse.eye(len(points)), problem.D), *limits


def _moment_rows(moments, points):
    limited, offsets = np.isfinite(moments.variance), points - moments.mean
    equal = np.c_[np.ones(len(points)), offsets]
    return equal, offsets[:, limited] ** 2, moments.variance[limited]


def worst_objective(problem, moments, x, points):
    """The worst expected objective of x, by an LP over the points' probabilities.

    None if x fails to serve some point.
    """
    sign, count = -1 if problem.maximize else 1, len(points)
    on_x, on_y, lower, upper = _stages(problem, points)
    status, stages = minimise(
        np.tile(sign * problem.d, count),
        constraints=LinearConstraint(on_y, lower - on_x @ x, upper - on_x @ x),
        bounds=Bounds(*(np.tile(end, count) for end in problem.y_bounds)),
    )
    if status == "infeasible":
        return None
    assert status == "optimal"
    costs = stages.x.reshape(count, -1) @ (sign * problem.d)
    equal, squares, variances = _moment_rows(moments, points)
    worst = linprog(-costs, squares.T, variances, equal.T, np.eye(1, equal.shape[1])[0])
    assert worst.success, worst.message
    return problem.c @ x - sign * worst.fun + problem.offset


def grid_optimum(problem, moments, points):
    """(status, objective). The LP over probabilities is dualised, to minimise over x too."""
    sign, count = -1 if problem.maximize else 1, len(points)
    on_x, on_y, lower, upper = _stages(problem, points)
    equal, squares, variances = _moment_rows(moments, points)
    X, X_lower, X_upper = problem.x_constraints
    costs = sparse.kron(sparse.eye(count), -sign * problem.d[None])
    quadratic = sparse.csr_array(np.c_[equal, squares])
    matrix = sparse.bmat([[X, None, None], [on_x, on_y, None], [None, costs, quadratic]])
    limits = np.r_[X_lower, lower, np.zeros(count)], np.r_[X_upper, upper, np.full(count, np.inf)]
    signs = np.r_[np.full(equal.shape[1], -np.inf), np.zeros(len(variances))]
    bounds = [
        np.r_[x_end, np.tile(y_end, count), end]
        for x_end, y_end, end in zip(
            problem.x_bounds, problem.y_bounds, (signs, np.full(len(signs), np.inf)), strict=True
        )
    ]
    cost = np.r_[sign * problem.c, np.zeros(on_y.shape[1]), np.eye(1, equal.shape[1])[0], variances]
    status, result = minimise(cost, LinearConstraint(matrix, *limits), Bounds(*bounds))
    return status, sign * result.fun + problem.offset if result else None
