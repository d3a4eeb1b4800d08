"""The one branch-and-bound tree, under each method that uses it, against HiGHS's own."""

import numpy as np
import pytest
from scipy.optimize import milp

import momentlp as mlp
from support.engine import solved


def knapsack(seed, lower, upper):
    """Whole x under two budgets. The second stage costs the mean of z whatever x is."""
    rng = np.random.default_rng(seed)
    gains, sizes = rng.uniform(1, 9, 5), rng.uniform(1, 9, (2, 5))
    problem = mlp.Problem(
        c=-gains,
        d=[1],
        A=np.r_[sizes, np.zeros((1, 5))],
        D=[[0], [0], [1]],
        b=[40, 40, 0],
        b_z=[[0], [0], [1]],
        sense=["<=", "<=", ">="],
        x_bounds=(lower, upper),
        integrality=1,
    )
    ends = np.ceil(lower), np.floor(upper)
    best = milp(-gains, integrality=1, bounds=ends, constraints=(sizes, -np.inf, 40))
    return problem, best.fun + 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("lower", "upper"), [(0, 3), (0.4, 2.6), (-1.5, np.inf)])
def test_whole_and_fractional_bounds(seed, lower, upper):
    problem, optimum = knapsack(seed, lower, upper)
    moments = mlp.Moments(1, 3, [2], std=0.5)
    for solution in (
        solved(problem, mlp.Scenarios([[1], [3]]), "lshaped"),
        solved(problem, moments, "generation"),
        solved(problem, moments, rule="piecewise"),
    ):
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum))
        assert all(bound <= optimum + 1e-6 for _, bound, _ in solution.history)
