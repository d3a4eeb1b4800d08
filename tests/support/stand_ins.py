"""Huge numbers that only stand in for infinity."""

import numpy as np
from scipy import sparse

import momentlp as mlp
from support.generators import random_arguments, random_moments

# What each route is told of z, and its arguments for `solved`.
ROUTES = {
    "tuned": ("box", {}),
    "lp": ("box", {"method": "lp"}),
    "ecos": ("box", {"method": "socp"}),
    "clarabel": ("box", {"solver": "clarabel"}),
    "polytope": ("polytope", {}),
    "piecewise": ("box", {"rule": "piecewise"}),
    "exact": ("box", {"rule": "exact"}),
    "lshaped": ("corners", {"alone": "lshaped"}),
    "interior": ("corners", {"method": "interior"}),
    "extensive": ("corners", {"method": "extensive"}),
    "extensive on ecos": ("corners", {"solver": "ecos"}),
}


def steel_with_stand_ins(penalty, limit, **more):
    """Example 1, with most of its costs and limits so large that they play no part."""
    steel = mlp.examples.example_1().problem
    return mlp.Problem(
        c=steel.c,
        d=[*steel.d, *[penalty] * 6],
        A=[0, 0, -1, *[1] * 6],
        D=np.block([[steel.D.toarray(), -np.ones((3, 6))], [np.ones((6, 8))]]),
        b=[0, 0, 0, *[limit] * 6],
        b_z=np.eye(9, 2),
        sense="<=",
        **more,
    )


def with_stand_ins(seed):
    """A random problem, the same with 1e7 to 1e11 in place of infinity, and a box."""
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 4)
    plain, box = random_arguments(rng, m), random_moments(rng, m, unbounded=False)
    big, given = 10.0 ** rng.integers(7, 12), dict(plain)
    for name in ("x_bounds", "y_bounds"):
        given[name] = tuple(np.clip(side, -big, big) for side in plain[name])
    n, k, loose = len(plain["c"]), len(plain["d"]), rng.integers(4)
    signs = rng.choice([-1, 1], loose)
    given |= {
        "A": np.vstack([plain["A"], rng.integers(0, 3, (loose, n))]),
        "D": sparse.vstack([sparse.csr_array(plain["D"]), rng.integers(0, 3, (loose, k))]),
        "b": np.r_[plain["b"], signs * 10.0 ** rng.integers(7, 12, loose)],
        "b_z": np.vstack([plain["b_z"], np.zeros((loose, m))]),
        "A_z": {j: np.vstack([A, np.zeros((loose, n))]) for j, A in plain["A_z"].items()},
        "sense": [*plain["sense"], *("<=" if sign > 0 else ">=" for sign in signs)],
    }
    return mlp.Problem(**plain), mlp.Problem(**given), mlp.Moments(box.lower, box.upper, box.mean)
