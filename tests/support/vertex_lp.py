"""The linear-rule optimum from an LP over the support's vertices and rays.

It shares no code with the product: it reads only a Problem's public attributes.
"""

import itertools

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from support.verdicts import minimise


def box_generators(moments):
    """Points and rays whose convex combinations and sums give the support."""
    ends, rays = [], []
    for unit, lower, upper in zip(
        np.eye(len(moments.mean)), moments.lower, moments.upper, strict=True
    ):
        ends.append({end for end in (lower, upper) if np.isfinite(end)} or {0.0})
        rays += [np.sign(end) * unit for end in (lower, upper) if np.isinf(end)]
    return [np.array(point) for point in itertools.product(*ends)], rays


def vertex_optimum(problem, moments, generators=None):
    """(status, objective). The variables are x, the intercept, and the slopes z by z."""
    points, rays = generators or box_generators(moments)
    n, k, m = len(problem.c), len(problem.d), len(moments.mean)
    sense, D = np.array(problem.sense), problem.D.toarray()

    def rule_at(weight, z):
        return np.hstack([np.zeros((k, n)), np.kron(np.r_[weight, z], np.eye(k))])

    def on_x(matrix):
        return np.hstack([matrix, np.zeros((len(matrix), k * (m + 1)))])

    X, X_lower, X_upper = problem.x_constraints
    rows = [(on_x(X.toarray()), X_lower, X_upper), (on_x(np.eye(n)), *problem.x_bounds)]
    for weight, z in [(1, point) for point in points] + [(0, ray) for ray in rays]:
        A = weight * problem.A.toarray() + sum(z[j] * M.toarray() for j, M in problem.A_z.items())
        b = weight * problem.b + problem.b_z @ z
        limits = np.where(sense == "<=", -np.inf, b), np.where(sense == ">=", np.inf, b)
        rows.append((on_x(A) + D @ rule_at(weight, z), *limits))
        y_limits = [np.where(np.isinf(end) | bool(weight), end, 0) for end in problem.y_bounds]
        rows.append((rule_at(weight, z), *y_limits))
    if problem.sees is not None:
        hidden = n + k + np.flatnonzero(~problem.sees.T)
        rows.append((np.eye(n + k * (m + 1))[hidden], *np.zeros((2, len(hidden)))))
    constraints = LinearConstraint(*map(np.concatenate, zip(*rows, strict=True)))
    sign = -1 if problem.maximize else 1
    cost = sign * (on_x(problem.c[None])[0] + problem.d @ rule_at(1, moments.mean))
    integrality = np.r_[problem.integrality, np.zeros(k * (m + 1))]
    status, result = minimise(cost, constraints, Bounds(), integrality)
    return status, sign * result.fun + problem.offset if result else None
