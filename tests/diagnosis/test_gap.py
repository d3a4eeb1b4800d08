"""gap=True: the bound, its distribution, and the shadow prices."""

import numpy as np
import pytest

import momentlp as mlp
from support.bounds import assert_attained, changed, newsvendor, shortage_case
from support.grid_lp import grid, grid_optimum


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_the_bound_is_scarfs(rule):
    solution = mlp.solve(*newsvendor(), rule=rule, gap=True)
    gap = solution.gap
    assert gap.bound == pytest.approx(-265.358984, rel=1e-6)
    assert gap.absolute == pytest.approx(solution.objective - gap.bound, abs=1e-6)
    assert gap.relative == pytest.approx(gap.absolute / abs(solution.objective))
    assert_attained(solution)


def test_a_gain_is_bounded_from_above():
    problem, moments = shortage_case(1)
    gains, _ = shortage_case(1, c=-problem.c, d=-problem.d, maximize=True, offset=100)
    solution = mlp.solve(gains, moments, gap=True)
    optimum = mlp.solve(problem, moments, rule="exact").objective
    assert solution.gap.bound == pytest.approx(100 - optimum, rel=1e-6)
    assert solution.gap.absolute == pytest.approx(solution.gap.bound - solution.objective)
    assert solution.gap.absolute > 0.1
    assert_attained(solution)


def test_integers_keep_the_bound_and_have_no_prices():
    solution = mlp.solve(*shortage_case(2, integrality=1), gap=True)
    assert mlp.solve(*shortage_case(2), gap=True).gap.bound < solution.gap.bound
    assert solution.duals is None
    assert_attained(solution)


def test_a_polytopes_bound_is_as_good_as_a_grids():
    problem, box = shortage_case(1)
    room = box.mean.sum() + 0.5
    moments = changed(box, polytope=([[1, 1]], [room]))
    solution, points = mlp.solve(problem, moments, gap=True), grid(box, 15)
    _, on_grid = grid_optimum(problem, moments, points[points.sum(axis=1) <= room])
    assert on_grid * (1 - 1e-4) <= solution.gap.bound <= solution.objective
    assert_attained(solution)


def priced_case(rule, *, budget=4.0, polytope=None, **fields):
    """A gain, in odd units, with a binding budget. The atoms of z[0] reach its bounds."""
    base, moments = shortage_case(1)
    problem, _ = shortage_case(
        1,
        c=-70 * base.c,
        d=-70 * base.d,
        b_z=base.b_z.toarray() / 100,
        A_z={0: base.A_z[0].toarray() / 100},
        maximize=True,
        x_constraints=([[3, 3]], -np.inf, 3 * budget),
        x_constraint_names=["budget"],
    )
    ranges = 100 * moments.lower, 100 * moments.upper, 100 * moments.mean
    moments = mlp.Moments(*ranges, variance=[np.inf, 3000], polytope=polytope)
    options = {"breakpoints": [[point] for point in ranges[2] + 10]} if rule == "piecewise" else {}
    return problem, changed(moments, **fields), {"rule": rule, "tol": 1e-9, **options}


@pytest.mark.parametrize(
    ("rule", "polytope"),
    [("linear", None), ("piecewise", None), ("exact", None), ("linear", ([[1, 1]], [1200]))],
)
def test_prices_are_finite_differences(rule, polytope):
    def objective(**fields):
        problem, moments, options = priced_case(rule, polytope=polytope, **fields)
        return mlp.solve(problem, moments, **options).objective

    problem, moments, options = priced_case(rule, polytope=polytope)
    solution = mlp.solve(problem, moments, gap=True, **options)
    duals, base = solution.duals, solution.objective
    by_budget = (objective(budget=4.0001) - base) / 0.0003
    assert duals.x_constraints == {"budget": pytest.approx(by_budget, rel=1e-3)}
    assert by_budget > 1
    for field, size in (("mean", 0.1), ("lower", 0.1), ("upper", 0.1), ("variance", 3)):
        step = size * np.array([1, 0.6])
        rates = [getattr(duals, field)[name] for name in problem.z_names]
        change = objective(**{field: getattr(moments, field) + step}) - base
        assert change == pytest.approx(step @ rates, 2e-3, 1e-4), field


def test_a_bound_that_holds_x_back_has_a_price():
    cover = mlp.Problem([3], [1], A=[[1]], D=[[-1]], b_z=[[2]], z_names=["peak"])
    duals = mlp.solve(cover, mlp.Moments([1], [5], [2], std=0), rule="exact").duals
    # The cost is 3 x + (x - 2 mean), at x = 2 upper.
    assert (duals.upper, duals.lower, duals.mean) == ({"peak": 8}, {"peak": 0}, {"peak": -2})
    assert np.isnan(duals.variance["peak"])
