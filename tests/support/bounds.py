"""Cases and checks for the bounds on (2.4)."""

import numpy as np
import pytest

import momentlp as mlp
from support.extensive_lp import extensive_optimum


def newsvendor(**moments):
    """Scarf's: cost 1, price 4, and by default demand in [0, 300] with mean 100 and std 20."""
    problem = mlp.Problem([1], [-4], A=[[-1], [0]], D=[[1], [1]], b_z=[[0], [1]], sense="<=")
    return problem, mlp.Moments(**{"lower": 0, "upper": 300, "mean": [100], "std": 20, **moments})


def example_1(variance):
    problem, moments, _ = mlp.examples.example_1()
    return problem, changed(moments, variance=variance)


def changed(moments, **fields):
    names = ("lower", "upper", "mean", "variance", "polytope")
    return mlp.Moments(**{name: getattr(moments, name) for name in names} | fields)


def shortage_case(seed, m=2, **arguments):
    """Stock is bought now and shared out later, so the variances matter and all is feasible."""
    rng = np.random.default_rng(seed)
    n, k = 2, m + 2
    problem = mlp.Problem(
        **{
            "c": rng.uniform(1, 2, n),
            "d": np.r_[rng.uniform(0, 1, k), rng.uniform(5, 9, m)],
            "A": np.vstack([-np.eye(n), np.zeros((m, n))]),
            "D": np.block(
                [
                    [rng.uniform(0.1, 1, (n, k)), np.zeros((n, m))],
                    [rng.uniform(0, 1, (m, k)) ** 2, np.eye(m)],
                ]
            ),
            "b_z": np.vstack([np.zeros((n, m)), np.eye(m)]),
            "A_z": {0: np.vstack([-0.03 * np.eye(n), np.zeros((m, n))])} if seed % 2 else None,
            "sense": ["<="] * n + [">="] * m,
        }
        | arguments
    )
    mean = rng.uniform(4, 6, m)
    ends = mean - rng.uniform(1, 3, m), mean + rng.uniform(1, 3, m)
    return problem, mlp.Moments(*ends, mean, std=rng.uniform(0.3, 1.3, m))


def assert_attained(solution, rel=1e-6):
    """The worst case lies in F, and the classical optimum on it is the bound."""
    moments, worst = solution.uncertainty, solution.gap.worst_case
    size = np.maximum(abs(moments.mean), 1)
    assert ((moments.lower <= worst.z) & (worst.z <= moments.upper)).all()
    assert (abs(worst.probabilities @ worst.z - moments.mean) <= 1e-9 * size).all()
    variance = worst.probabilities @ (worst.z - moments.mean) ** 2
    assert (variance <= moments.variance * (1 + 1e-8) + 1e-11 * size**2).all()
    if moments.polytope is not None:
        M, g = moments.polytope
        assert (worst.z @ M.T <= g + 1e-8).all()
    optimum = extensive_optimum(solution.problem, worst)
    assert optimum == ("optimal", pytest.approx(solution.gap.bound, rel=rel, abs=rel))
