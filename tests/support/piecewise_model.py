"""The piecewise rule written directly in CVXPY, from a Problem's public attributes alone.

A polytope must have an interior, and a bounded box.
"""

import numpy as np


def default_breakpoints(moments):
    lists = []
    for lower, upper, mean, std in zip(
        moments.lower, moments.upper, moments.mean, moments.std, strict=True
    ):
        points = {mean + t * std for t in (-2, -1, -0.5, 0.5, 1, 2)} | {mean}
        lists.append(sorted(point for point in points if lower + 1e-9 < point < upper - 1e-9))
    return lists


def piecewise_model(problem, moments, breakpoints=None):
    """A CVXPY problem whose optimum is the cost, with no offset, and negated if maximising."""
    import cvxpy as cp

    sign = -1 if problem.maximize else 1
    d, sense, D, k = sign * problem.d, np.array(problem.sense), problem.D, len(problem.d)
    x, y = cp.Variable(len(problem.c)), cp.Variable(k)
    X, X_lower, X_upper = problem.x_constraints
    constraints = []

    def within(lowest, highest, lower, upper):
        for value, bound, side in ((lowest, lower, -1), (highest, upper, 1)):
            if (finite := np.flatnonzero(np.isfinite(bound))).size:
                constraints.append(side * value[finite] <= side * bound[finite])

    within(x, x, *problem.x_bounds)
    if len(X_lower):
        within(X @ x, X @ x, X_lower, X_upper)
    # The rows, less their right-hand sides, and then y: each must stay within its limits.
    lower = np.r_[np.where(sense == "<=", -np.inf, 0), problem.y_bounds[0]]
    upper = np.r_[np.where(sense == ">=", np.inf, 0), problem.y_bounds[1]]
    equal = np.flatnonzero(lower == upper)
    uneven_lower, uneven_upper = (np.where(lower == upper, np.nan, end) for end in (lower, upper))
    rising = [np.flatnonzero(np.isfinite(end)) for end in (uneven_lower, uneven_upper)]
    cone = [np.where(np.isfinite(end), 0, end) for end in (lower, upper)]
    at_mean = problem.A @ x + D @ y - problem.b
    falls, rises, costs = [], [], []
    # On a polytope, each limit has multipliers for its rows, and must hold with that to spare.
    M, g = moments.polytope or (np.zeros((1, len(moments.mean))), np.zeros(1))
    M = M.toarray() if moments.polytope else M
    multipliers = {side: cp.Variable((len(lower), len(g)), nonneg=True) for side in (-1, 1)}
    spare = {side: own @ (g - M @ moments.mean) for side, own in multipliers.items()}
    b_z, A_z = problem.b_z.toarray(), problem.A_z
    for j, inner in enumerate(breakpoints or default_breakpoints(moments)):
        mean, ends = moments.mean[j], np.array([moments.lower[j], moments.upper[j]])
        pull = (A_z[j] @ x if j in A_z else 0) - b_z[:, j]
        at_mean = at_mean + mean * pull
        if ends[0] == ends[1]:
            continue
        edges = np.r_[ends[0], inner, ends[1]] - mean
        left, right = edges[:-1], edges[1:]
        slopes = cp.Variable((k, len(left)))
        if problem.sees is not None and not problem.sees[:, j].all():
            constraints.append(slopes[~problem.sees[:, j]] == 0)

        def covered(points, left=left, right=right):
            return np.clip(points[:, None], left, right).T - np.clip(0, left, right)[:, None]

        nodes = np.r_[edges[np.isfinite(edges)]] if np.isfinite(edges).any() else np.zeros(1)
        change = slopes @ covered(nodes)
        change = cp.vstack([D @ change + cp.outer(pull, nodes), change])
        if equal.size:
            constraints.append(change[equal] == 0)
        for side, rows, margins in ((-1, rising[0], falls), (1, rising[1], rises)):
            if rows.size:
                margins.append(
                    cp.max(
                        (side * change - cp.outer(multipliers[side] @ M[:, j], nodes))[rows], axis=1
                    )
                )
        for piece, side in ((0, -1), (-1, 1)):
            if np.isinf(edges[piece]):
                ray = side * cp.hstack([D @ slopes[:, piece] + pull, slopes[:, piece]])
                within(ray, ray, *cone)

        rates, nearest = d @ slopes, np.clip(0, left, right)
        heights = rates @ covered(nearest) - cp.multiply(rates, nearest)
        if moments.variance[j] == 0 or mean in ends:
            continue
        # (2.15) for each piece, with the multipliers of (2.16) to (2.20).
        v0, v, V = cp.Variable(), cp.Variable(), cp.Variable(nonneg=True)
        u, above, below = (cp.Variable(len(left), nonneg=True) for _ in range(3))
        above, below = cp.multiply(above, np.isfinite(right)), cp.multiply(below, np.isfinite(left))
        left, right = (np.nan_to_num(end, posinf=0, neginf=0) for end in (left, right))
        gradient = v - rates + above - below
        room = v0 - heights - cp.multiply(right, above) + cp.multiply(left, below)
        if np.isinf(moments.variance[j]):
            constraints += [room >= 0, gradient == 0]
            costs.append(v0)
        else:
            constraints += [room >= u, cp.SOC(V + u, cp.vstack([gradient, V - u]), axis=0)]
            costs.append(v0 + moments.variance[j] * V)

    level = cp.hstack([at_mean, y])
    if equal.size:
        constraints.append(level[equal] == lower[equal])
    if rising[0].size:
        constraints.append((level - spare[-1])[rising[0]] - sum(falls) >= lower[rising[0]])
    if rising[1].size:
        constraints.append((level + spare[1])[rising[1]] + sum(rises) <= upper[rising[1]])
    return cp.Problem(cp.Minimize(sign * problem.c @ x + d @ y + sum(costs)), constraints)


def piecewise_optimum(problem, moments, breakpoints=None):
    """(status, objective)."""
    import cvxpy as cp

    model = piecewise_model(problem, moments, breakpoints)
    model.solve("CLARABEL")
    if model.status.startswith("optimal"):
        return "optimal", (-1 if problem.maximize else 1) * model.value + problem.offset
    feasibility = cp.Problem(cp.Minimize(0), model.constraints)
    feasibility.solve("CLARABEL")
    if feasibility.status.startswith("infeasible"):
        return "infeasible", None
    if feasibility.status.startswith("optimal") and model.status.startswith("unbounded"):
        return "unbounded", None
    raise RuntimeError(f"The oracle has no answer: {model.status}, and {feasibility.status}.")
