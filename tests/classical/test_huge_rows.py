"""Rounding beside huge right-hand sides must not cost a proof, or give a false one."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import momentlp as mlp
from support.huge_rows import with_and_without_huge_rows

CORNERS = np.array(list(product([-1, 0.4], [-1, 0.5], [-1, 1])))


@pytest.mark.parametrize(
    ("method", "seed"),
    [
        *(("extensive", seed) for seed in (1, 3, 155)),
        *(("lshaped", seed) for seed in (3, 29, 101, 153, 164)),
    ],
)
def test_the_bounds_hold_the_optimum(method, seed):
    problem, alone = with_and_without_huge_rows(seed)
    data = alone._data
    D = data.D.to_scipy()
    costs = [linprog(data.d, A_eq=D, b_eq=data.b + data.b_z.times(z)).fun for z in CORNERS]
    expected = np.mean(costs)
    solution = mlp.solve(problem, mlp.Scenarios(CORNERS), method=method)
    assert solution.status == "optimal"
    slack = 1e-7 * abs(expected)
    assert solution.lower_bound - slack <= expected <= solution.upper_bound + slack


@pytest.mark.parametrize("method", ["extensive", "lshaped"])
@pytest.mark.parametrize(
    ("d", "most", "status"),
    [
        ([1, 0], [1.5, np.inf], "infeasible"),
        ([1, 0], [9, 1e9], "infeasible"),
        ([1, -1], np.inf, "unbounded"),
    ],
)
def test_true_verdicts_stand(method, d, most, status):
    """y[0] >= 1 + z and y[1] >= 1e10."""
    problem = mlp.Problem(
        c=[1], d=d, D=np.eye(2), b=[1, 1e10], b_z=[[1], [0]], sense=">=", y_bounds=(0, most)
    )
    assert mlp.solve(problem, mlp.Scenarios([[-1], [1]]), method=method).status == status
