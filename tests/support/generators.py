"""Seeded random problems over the whole model."""

import numpy as np
from scipy.sparse import csr_array

import momentlp as mlp


def random_moments(rng, m, unbounded=True):
    """Supports that are bounded, negative, one-sided, unbounded or a single point."""
    lower = rng.integers(-4, 4, m).astype(float)
    upper = lower + rng.integers(1, 4, m)
    mean = lower + (upper - lower) * rng.choice([0, 0.2, 0.5, 0.5, 0.7, 0.9, 1], m)
    variance = rng.uniform(0, 1.2, m) * (mean - lower) * (upper - mean)
    kind = rng.choice(5, m, p=[0.69, 0.1, 0.08, 0.08, 0.05] if unbounded else [0.9, 0.1, 0, 0, 0])
    lower, upper = np.where(kind == 1, mean, lower), np.where(kind == 1, mean, upper)
    lower[(kind == 2) | (kind == 4)] = -np.inf
    upper[(kind == 3) | (kind == 4)] = np.inf
    variance[rng.random(m) < 0.15] = np.inf
    return mlp.Moments(lower, upper, mean, variance=variance)


def random_arguments(rng, m, size=4):
    """Keyword arguments of Problem. Optimal, infeasible and unbounded cases are all common."""
    n, k, l = rng.integers(1, size), rng.integers(2, size + 3), rng.integers(1, size + 1)

    def matrix(rows, columns, density):
        return rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < density) * 1.0

    def bounds(count):
        lower = rng.choice([0, 0, 0, -np.inf, -20, 1], count)
        return lower, rng.choice([np.inf, np.inf, 30, 30, 8], count)

    D, d = matrix(l, k, 0.7), rng.integers(-2, 6, k) * 1.0
    y_lower, y_upper = bounds(k)
    if rng.random() < 0.5:  # Penalised slacks make the recourse complete.
        D, d = np.hstack([D, np.eye(l), -np.eye(l)]), np.r_[d, rng.integers(4, 12, 2 * l)]
        y_lower, y_upper = np.r_[y_lower, np.zeros(2 * l)], np.r_[y_upper, np.full(2 * l, np.inf)]
    arguments = {
        "c": rng.integers(-2, 5, n) * 1.0,
        "d": d,
        "A": matrix(l, n, 0.7),
        "D": csr_array(D) if rng.random() < 0.3 else D,
        "b": rng.integers(-3, 8, l) * 1.0,
        "b_z": matrix(l, m, 0.5),
        "sense": list(rng.choice(["<=", ">=", "=="], l, p=[0.45, 0.35, 0.2])),
        "A_z": {j: matrix(l, n, 0.4) / 4 for j in range(m) if rng.random() < 0.3},
        "x_bounds": bounds(n),
        "y_bounds": (y_lower, y_upper),
        "offset": float(rng.integers(-5, 5)),
    }
    if rng.random() < 0.4:
        lower = rng.choice([-np.inf, -2, 3], 2)
        arguments["x_constraints"] = (matrix(2, n, 0.8), lower, rng.choice([np.inf, 3, 10], 2))
    if rng.random() < 0.3:
        arguments.update(c=-arguments["c"], d=-d, maximize=True)
    return arguments


def random_case(seed, unbounded=True, size=4):
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 4)
    return mlp.Problem(**random_arguments(rng, m, size)), random_moments(rng, m, unbounded)


def rescaled(problem, moments, seed, what=("z", "rows", "costs")):
    """The same case in units from 1e-6 to 1e6, and the factor on its objective."""
    rng = np.random.default_rng(seed)

    def factors(name, size):
        return 10.0 ** (rng.uniform(-6, 6, size) * (name in what))

    z, cost = factors("z", len(moments.mean)), factors("costs", 1)[0]
    row = factors("rows", len(problem.b))[:, None]
    X, X_lower, X_upper = problem.x_constraints
    X_row = factors("rows", len(X_lower))
    scaled = mlp.Problem(
        c=cost * problem.c,
        d=cost * problem.d,
        A=row * problem.A.toarray(),
        D=row * problem.D.toarray(),
        b=row[:, 0] * problem.b,
        b_z=row * problem.b_z.toarray() / z,
        A_z={j: row * matrix.toarray() / z[j] for j, matrix in problem.A_z.items()},
        sense=problem.sense,
        x_bounds=problem.x_bounds,
        y_bounds=problem.y_bounds,
        x_constraints=(X_row[:, None] * X.toarray(), X_row * X_lower, X_row * X_upper),
        integrality=problem.integrality,
        maximize=problem.maximize,
        offset=cost * problem.offset,
    )
    ranges = z * moments.lower, z * moments.upper, z * moments.mean
    return scaled, mlp.Moments(*ranges, variance=z**2 * moments.variance), cost
