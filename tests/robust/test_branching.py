"""Integer x under the piecewise and exact rules, against every integer point in turn."""

import itertools

import numpy as np
import pytest

import momentlp as mlp
from support.bounds import newsvendor, shortage_case


@pytest.mark.parametrize(
    ("rule", "seed", "tol"),
    [("piecewise", 0, 1e-7), ("piecewise", 1, 1e-7), ("piecewise", 2, 1e-3), ("exact", 4, 1e-6)],
)
def test_agrees_with_enumeration(rule, seed, tol):
    def solve(lower, upper, **more):
        problem, moments = shortage_case(seed, x_bounds=([lower, 0], [upper, 9]), **more)
        return mlp.solve(problem, moments, rule=rule, tol=tol)

    best = min(solve(whole, whole).objective for whole in range(5))
    solution = solve(0, 4.5, integrality=[1, 0])
    assert (solution.status, solution.x[0] % 1) == ("optimal", 0)
    assert solution.objective == pytest.approx(best, 2 * tol)
    assert all(lower <= best + 1e-6 for _, lower, _ in solution.history)


def test_the_sites_to_open():
    problem, moments, _ = mlp.examples.facility_location(3, 4)
    data, costs = problem._data, []
    for opened in itertools.product([0, 1], repeat=3):
        ends = np.r_[opened, data.x_lower[3:]], np.r_[opened, data.x_upper[3:]]
        fixed = data._replace(x_lower=ends[0], x_upper=ends[1], integer=data.integer & False)
        costs.append(mlp.solve(problem._with_data(fixed), moments, rule="piecewise", tol=1e-3))
    solution = mlp.solve(problem, moments, rule="piecewise", tol=1e-3)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(min(one.objective for one in costs), 2e-3)


def test_scarfs_order_in_whole_units():
    """Scarf's worst expected shortage is (sqrt(std^2 + excess^2) - excess) / 2."""
    problem, moments = newsvendor()
    problem = problem._with_data(problem._data._replace(integer=np.ones(1, bool)))
    solution = mlp.solve(problem, moments, rule="exact")
    assert (solution.status, solution.x[0]) == ("optimal", 112)
    assert solution.objective == pytest.approx(112 - 400 + 2 * (np.hypot(20, 12) - 12))


@pytest.mark.parametrize("rule", ["piecewise", "exact"])
@pytest.mark.parametrize(
    ("cost", "most", "status"), [(1, 2.9, "infeasible"), (-1, None, "unbounded")]
)
def test_no_optimum(rule, cost, most, status):
    cover = mlp.Problem(
        [cost], [0], A=[[1]], D=[[-1]], b_z=[[1]], x_bounds=(0, most), integrality=1
    )
    assert mlp.solve(cover, mlp.Moments(0, 2.5, [1], std=0.3), rule=rule).status == status
