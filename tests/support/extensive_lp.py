"""The classical optimum from an extensive form built by brute force, and random cases for it.

It shares no code with the product: it reads only public attributes.
"""

import itertools

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint

import momentlp as mlp
from support.generators import random_arguments
from support.verdicts import minimise


def all_scenarios(distribution):
    """(z, probabilities), with the last block changing fastest."""
    if isinstance(distribution, mlp.Scenarios):
        return np.array(distribution.z), np.array(distribution.probabilities)
    z = [np.hstack(parts) for parts in itertools.product(*distribution.values)]
    weights = [np.prod(parts) for parts in itertools.product(*distribution.probabilities)]
    return np.array(z), np.array(weights)


def possible_scenarios(distribution):
    z, weights = all_scenarios(distribution)
    return z[weights > 0], weights[weights > 0]


def data_at(problem, z):
    """Dense A(z), b(z) and d(z)."""
    A = problem.A.toarray() + sum(z[j] * M.toarray() for j, M in problem.A_z.items())
    return A, problem.b + problem.b_z @ z, problem.d + problem.d_z @ z


def extensive_optimum(problem, distribution, x=None):
    """(status, objective), with the first stage held at x if that is given."""
    z, weights = possible_scenarios(distribution)
    count, k = len(z), len(problem.d)
    A, b, d = zip(*(data_at(problem, point) for point in z), strict=True)
    b, sense = np.concatenate(b), np.tile(problem.sense, count)
    X, X_lower, X_upper = problem.x_constraints
    recourse = sparse.kron(sparse.eye(count), problem.D)
    matrix = sparse.bmat([[X, None], [sparse.csr_array(np.vstack(A)), recourse]], format="csc")
    rows = LinearConstraint(
        matrix,
        np.r_[X_lower, np.where(sense == "<=", -np.inf, b)],
        np.r_[X_upper, np.where(sense == ">=", np.inf, b)],
    )
    sides = zip(problem.x_bounds if x is None else (x, x), problem.y_bounds, strict=True)
    bounds = Bounds(*(np.r_[first, np.tile(second, count)] for first, second in sides))
    sign = -1 if problem.maximize else 1
    cost = sign * np.r_[problem.c, (weights[:, None] * d).ravel()]
    kinds = np.r_[problem.integrality if x is None else 0 * problem.c, np.zeros(count * k)]
    if x is not None and (abs(x - np.round(x)) * problem.integrality > 1e-6).any():
        return "infeasible", None
    status, result = minimise(count * cost, rows, bounds, kinds)
    return status, sign * result.fun / count + problem.offset if result else None


def objective_at(problem, x, z):
    """The objective of x with the best recourse at one z: NaN if none, infinite if unbounded."""
    A, b, d = data_at(problem, z)
    sense, D, rest = np.array(problem.sense), problem.D.toarray(), b - A @ x
    limits = np.where(sense == "<=", -np.inf, rest), np.where(sense == ">=", np.inf, rest)
    sign = -1 if problem.maximize else 1
    status, result = minimise(sign * d, LinearConstraint(D, *limits), Bounds(*problem.y_bounds))
    if status == "optimal":
        return problem.c @ x + sign * result.fun + problem.offset
    return np.nan if status == "infeasible" else -sign * np.inf


def random_distribution(rng, m):
    """Listed scenarios, or marginals and joint blocks. Some outcomes are rare or impossible."""

    def weights(size):
        if rng.random() < 0.3:
            return None
        shares = rng.choice([0, 0.01, 1, 2, 5], size, p=[0.08, 0.08, 0.34, 0.3, 0.2])
        shares[rng.integers(size)] += 1
        return shares / shares.sum()

    def table(size, width):
        return rng.integers(-8, 9, (size, width)) / 2

    if rng.random() < 0.3:
        size = rng.integers(1, 13)
        return mlp.Scenarios(table(size, m), weights(size))
    values = []
    while m:
        width = rng.integers(1, m + 1) if rng.random() < 0.3 else 1
        values.append(table(rng.integers(1, 5), width))
        m -= width
    return mlp.Independent(values, [weights(len(block)) for block in values])


def random_classical_case(seed, size=4, integer=False):
    """(problem, distribution), often with random A, random costs or incomplete recourse."""
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 4)
    arguments = random_arguments(rng, m, size)
    if rng.random() < 0.3:
        shape = len(arguments["d"]), m
        arguments["d_z"] = rng.integers(-2, 3, shape) * (rng.random(shape) < 0.3) / 4
    if integer:
        lower, upper = arguments["x_bounds"]
        arguments["x_bounds"] = lower.clip(min=-20), upper.clip(max=30)
        arguments["integrality"] = rng.random(len(lower)) < 0.7
    return mlp.Problem(**arguments), random_distribution(rng, m)
