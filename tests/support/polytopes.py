"""Random polytope supports, and their vertices."""

import itertools

import numpy as np

import momentlp as mlp
from support.generators import random_arguments, random_moments


def corners(rows, limits):
    found = set()
    for chosen in map(list, itertools.combinations(range(len(rows)), rows.shape[1])):
        if abs(np.linalg.det(rows[chosen])) > 1e-9:
            point = np.linalg.solve(rows[chosen], limits[chosen])
            if (rows @ point <= limits + 1e-9).all():
                found.add(tuple(point.round(11)))
    return [np.array(point) for point in found]


def generators(moments):
    """Points and rays, by brute force. Every vertex of these polytopes lies within 200."""
    m, (M, g) = len(moments.mean), moments.polytope
    rows = np.vstack([M.toarray(), np.eye(m), -np.eye(m)])
    limits = np.r_[g, moments.upper, -moments.lower]
    rays = corners(rows, np.where(np.isinf(limits), 1, 0))
    return corners(rows, np.where(np.isinf(limits), 200, limits)), [r for r in rays if r.any()]


def with_polytope(box, M, g):
    return mlp.Moments(box.lower, box.upper, box.mean, variance=box.variance, polytope=(M, g))


def random_polytope_case(seed, integer=False):
    """Cuts may pass through the mean, come in opposite pairs, or leave the support unbounded."""
    rng = np.random.default_rng(seed)
    m, cuts = rng.integers(2, 4), rng.integers(1, 5)
    arguments, box = random_arguments(rng, m), random_moments(rng, m)
    if integer:
        arguments.update(integrality=np.ones(len(arguments["c"])), x_bounds=(-3, 9))
    M, room = rng.integers(-2, 3, (cuts, m)) * 1.0, rng.choice([0, 0.5, 1, 2], cuts)
    if seed % 3 == 0:
        M, room = np.vstack([M, -M[0]]), np.r_[0, room[1:], 0]
    if seed % 5 == 0:
        box = mlp.Moments(None, None, box.mean)
    return mlp.Problem(**arguments), with_polytope(box, M, M @ box.mean + room)
