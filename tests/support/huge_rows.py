"""Redundant equalities beside right-hand sides that are 1e9 times larger."""

import numpy as np

import momentlp as mlp


def with_and_without_huge_rows(seed):
    """Two problems with one optimum, as each huge row has a y that meets it free of charge."""
    rng = np.random.default_rng(seed)
    mix = rng.integers(-2, 3, (7, 3)) * rng.uniform(0.5, 2, (7, 1))
    D, b_z = mix @ rng.integers(-2, 3, (3, 10)), mix @ rng.normal(size=(3, 3)) / 4
    d = rng.normal(size=7) @ D + rng.random(10) * rng.integers(2, size=10)
    b = D @ rng.uniform(0, 9, 10)
    problem = mlp.Problem(
        c=[1],
        d=np.r_[d, np.zeros(5)],
        D=np.block([[D, np.zeros((7, 5))], [rng.integers(2, size=(5, 10)), np.eye(5)]]),
        b=np.r_[b, rng.uniform(5e9, 1e10, 5)],
        b_z=np.r_[b_z, np.zeros((5, 3))],
        sense=["=="] * 7 + [">="] * 5,
    )
    return problem, mlp.Problem(c=[1], d=d, D=D, b=b, b_z=b_z)
