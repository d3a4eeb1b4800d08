"""Big numbers that stand for "no limit": every route ends at the optimum without them."""

from itertools import product

import numpy as np
import pytest

import momentlp as mlp
from support.bounds import changed, shortage_case
from support.engine import solved
from support.extensive_lp import extensive_optimum
from support.grid_lp import grid, grid_optimum
from support.huge_rows import with_and_without_huge_rows
from support.stand_ins import ROUTES, steel_with_stand_ins, with_stand_ins
from support.vertex_lp import vertex_optimum


def corners(moments):
    return mlp.Scenarios(list(product(*zip(moments.lower, moments.upper, strict=True))))


def on_route(route, problem, moments):
    kind, options = ROUTES[route]
    if kind == "polytope":  # A cut that removes nothing.
        moments = changed(moments, polytope=([np.ones(len(moments.mean))], [moments.upper.sum()]))
    if kind == "corners":
        moments = corners(moments)
    return solved(problem, moments, **options)


def oracle(route, problem, moments):
    """With no variances, the piecewise rule is the linear one, and the worst case is on corners."""
    kind, options = ROUTES[route]
    if kind == "corners":
        return extensive_optimum(problem, corners(moments))
    if options.get("rule") == "exact":
        return grid_optimum(problem, moments, grid(moments, 2))
    return vertex_optimum(problem, moments)


def assert_optimal(solution, value):
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(value, 3e-7, 1e-6))
    slack = 1e-6 * max(abs(value), 1)
    assert all(low - slack <= value <= high + slack for _, low, high in solution.history)


@pytest.mark.parametrize("huge", [1e4, 1e9, 1e15, 1e18, 1e30])
@pytest.mark.parametrize("route", ROUTES)
def test_stand_ins_that_outnumber_the_true_data(route, huge):
    optimum = -961.888889 if ROUTES[route][0] == "corners" else -940.777778
    for penalty, limit in ((huge, huge), (huge, 1e3), (1e3, huge)):
        problem = steel_with_stand_ins(penalty, limit, y_bounds=(0, limit))
        assert_optimal(on_route(route, problem, mlp.examples.example_1().moments), optimum)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", range(12))
def test_random_problems_with_stand_ins(route, seed):
    """Where the plain problem is unbounded, the stand-ins bind."""
    plain, problem, moments = with_stand_ins(seed)
    status, value = oracle(route, plain, moments)
    if status == "unbounded":
        status, value = oracle(route, problem, moments)
    solution = on_route(route, problem, moments)
    assert solution.status == status
    if status == "optimal":
        assert_optimal(solution, value)


@pytest.mark.parametrize("seed", [10, 21, 30, 51, 105, 135, 214])
def test_stand_ins_that_bind_on_a_polytope(seed):
    test_random_problems_with_stand_ins("polytope", seed)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("seed", [0, 3, 29, 155, 217, 417])
def test_huge_rows_beside_redundant_equalities(route, seed):
    problem, alone = with_and_without_huge_rows(seed)
    moments = mlp.Moments(-1, [0.4, 0.5, 1], [0, 0, 0])
    assert_optimal(on_route(route, problem, moments), oracle(route, alone, moments)[1])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("d", "most", "status"),
    [
        ([1, 0], [1.5, np.inf], "infeasible"),
        ([1, 0], [9, 1e9], "infeasible"),
        ([1, -1], np.inf, "unbounded"),
    ],
)
def test_true_verdicts_stand(route, d, most, status):
    """y[0] >= 1 + z and y[1] >= 1e10."""
    problem = mlp.Problem(
        c=[1], d=d, D=np.eye(2), b=[1, 1e10], b_z=[[1], [0]], sense=">=", y_bounds=(0, most)
    )
    assert on_route(route, problem, mlp.Moments(-1, 1, [0])).status == status


@pytest.mark.parametrize("route", ROUTES)
def test_a_far_limit_and_a_high_penalty_that_do_count(route):
    problem = mlp.Problem(
        c=[-1],
        d=[1e8, -3],
        D=np.eye(2),
        b=[0, 1e8],
        b_z=[1, 0],
        sense=[">=", "<="],
        x_bounds=(0, 1e8),
    )
    assert_optimal(on_route(route, problem, mlp.Moments(1, 3, [2])), -2e8)


def test_the_best_recourse_is_that_of_the_problem_as_given():
    problem, (_, _, hours) = steel_with_stand_ins(1e15, 1e15), mlp.examples.example_1()
    solution = mlp.solve(problem, hours, method="lshaped")
    assert mlp.evaluate(problem, solution.x, hours).mean == pytest.approx(-961.888889)
    assert solution.rule([21, 8])[:2] == pytest.approx([21, 0])


@pytest.mark.parametrize("upper", [1e9, 1e12, 1e15, 1e18, 1e30])
@pytest.mark.parametrize("seed", range(2))
def test_a_far_end_of_the_support_is_as_good_as_none(seed, upper):
    problem, moments = shortage_case(seed, 3)
    expected = vertex_optimum(problem, changed(moments, upper=np.inf))[1]
    assert_optimal(mlp.solve(problem, changed(moments, upper=upper)), expected)


def test_a_far_end_still_counts_where_it_must_be_served():
    problem = mlp.Problem([1], [1], A=[[-1], [0]], D=[[1], [-1]], b_z=[[0], [-1]], sense="<=")
    assert_optimal(mlp.solve(problem, mlp.Moments(0, 1e10, 5)), 1e10 + 5)


@pytest.mark.parametrize("seed", [4, 6, 7, 20, 21, 22, 38, 39])
def test_a_shortage_just_below_zero_earns_no_penalty_back(seed):
    penalties = np.r_[np.ones(5), np.full(3, 10.0 ** (3 + seed % 16))]
    problem, moments = shortage_case(seed, 3, d=shortage_case(seed, 3)[0].d * penalties)
    assert_optimal(on_route("lshaped", problem, moments), oracle("lshaped", problem, moments)[1])


@pytest.mark.parametrize(
    ("rule", "kind"),
    [("piecewise", "box"), ("exact", "box"), ("piecewise", "polytope"), ("exact", "support")],
)
@pytest.mark.parametrize("seed", [19, 39, 49])
def test_a_huge_penalty_is_as_good_as_a_ban(seed, rule, kind):
    usual, box = shortage_case(seed)
    known = {
        "box": box,
        "polytope": changed(box, polytope=([[1, 1]], [(box.mean + box.upper).sum() / 2])),
        "support": mlp.Support(box.lower, box.upper),
    }[kind]
    dear, _ = shortage_case(seed, d=usual.d * np.repeat([1, 1e11], [4, 2]), y_bounds=(0, 1e4))
    banned, _ = shortage_case(seed, y_bounds=(0, np.repeat([np.inf, 0], [4, 2])))
    expected = mlp.solve(banned, known, rule=rule).objective
    assert_optimal(mlp.solve(dear, known, rule=rule), expected)
