"""The exact optimum over an ambiguity set, from an LP on every point that can be worst."""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

from support.extensive_lp import data_at
from support.verdicts import minimise


def ball_points(ball):
    """(row, z, distance), where an endless side is a direction with the row None."""
    points = []
    for row, z in enumerate(ball.z):
        reach = ball.radius * ball.scale
        if ball.order == 1:
            reach = np.where(reach > 0, np.inf, 0)
        ends = np.maximum(z - reach, ball.lower), np.minimum(z + reach, ball.upper)
        choices = [{v for v in values if np.isfinite(v)} for values in zip(z, *ends, strict=True)]
        for point in map(np.array, itertools.product(*choices)):
            distance = (abs(point - z) / np.where(ball.scale > 0, ball.scale, 1)).sum()
            points.append((row, point, distance * (ball.order == 1)))
    for end in ends:
        steps = np.diag(np.sign(end) * ball.scale)
        points += [(None, step, 1) for step in steps[np.isinf(end)]]
    return points


def ball_optimum(problem, ball, x=None):
    return points_optimum(problem, ball_points(ball), ball.probabilities, ball.radius, x)


def points_optimum(problem, points, probabilities=(1,), radius=0, x=None):
    """(status, objective). The variables are x, the price, each row's level and each y."""
    sign, sense, rows = -1 if problem.maximize else 1, np.array(problem.sense), len(probabilities)
    X, X_lower, X_upper = problem.x_constraints
    heads = [np.c_[X.toarray(), np.zeros((len(X_lower), 1 + rows))]]
    limits, bounds = [(X_lower, X_upper)], [problem.x_bounds if x is None else (x, x)]
    bounds.append((np.r_[0, np.full(rows, -np.inf)], np.full(1 + rows, np.inf)))
    for row, z, distance in points:
        (A, b, _), y_bounds = data_at(problem, z), problem.y_bounds
        if row is None:
            A, b = A - problem.A.toarray(), b - problem.b
            y_bounds = [np.where(np.isinf(end), end, 0) for end in y_bounds]
        level = np.r_[0 * problem.c, -distance, -1.0 * (np.arange(rows) == row)]
        heads += [np.c_[A, np.zeros((len(b), 1 + rows))], level[None]]
        limits.append((np.where(sense == "<=", -np.inf, b), np.where(sense == ">=", np.inf, b)))
        limits.append(([-np.inf], [0]))
        bounds.append(y_bounds)
    stage = np.vstack([problem.D.toarray(), sign * problem.d])
    stages = sparse.block_diag([sparse.coo_array((len(X_lower), 0)), *[stage] * len(points)])
    matrix = sparse.hstack([sparse.csr_array(np.vstack(heads)), stages], format="csc")
    cost = np.r_[sign * problem.c, radius, probabilities, np.zeros(stages.shape[1])]
    kinds = np.pad(problem.integrality * (x is None), (0, len(cost) - len(problem.c)))
    constraints = LinearConstraint(matrix, *map(np.concatenate, zip(*limits, strict=True)))
    box = Bounds(*map(np.concatenate, zip(*bounds, strict=True)))
    status, result = minimise(cost, constraints, box, kinds)
    return status, sign * result.fun + problem.offset if result else None


def support_vertices(support):
    """Every point where m faces meet. A budget has a face for each choice of sides."""
    m, center = len(support.lower), support.center
    rows, limits = [np.eye(m), -np.eye(m)], [support.upper, -support.lower]
    if support.polytope:
        rows, limits = [*rows, support.polytope[0].toarray()], [*limits, support.polytope[1]]
    if support.budget is not None:
        reach = np.array([support.lower, support.upper]) - center
        shares = np.array(list(itertools.product(*(1 / np.where(reach, reach, np.inf)).T)))
        rows, limits = [*rows, shares], [*limits, support.budget + shares @ center]
    rows, limits = np.vstack(rows), np.concatenate(limits)
    rows, limits = rows[np.isfinite(limits)], limits[np.isfinite(limits)]
    faces = np.array(list(itertools.combinations(range(len(rows)), m)))
    faces = faces[abs(np.linalg.det(rows[faces])) > 1e-9]
    points = np.linalg.solve(rows[faces], limits[faces, None])[..., 0]
    return np.unique(points[(points @ rows.T <= limits + 1e-9).all(axis=1)].round(12), axis=0)


def support_optimum(problem, support, x=None):
    return points_optimum(problem, [(0, z, 0) for z in support_vertices(support)], x=x)
