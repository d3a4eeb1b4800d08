import itertools

import ecos
import numpy as np
import pytest
from scipy.optimize import linprog

import momentlp as mlp
from momentlp import conic_form, examples
from momentlp.engine.check import check_decision
from momentlp.engine.support import standardise_on_support
from momentlp.engine.task import Task
from momentlp.model.matrix import Csc
from momentlp.model.rules import LinearRule
from momentlp.robust.linear import polytope
from momentlp.runtime.control import Control
from support.engine import rates, solved
from support.generators import rescaled
from support.polytopes import generators, random_polytope_case, with_polytope
from support.vertex_lp import vertex_optimum


def assert_agrees(outcome, expected, factor=1):
    assert outcome.status == expected[0]
    if expected[1] is not None:
        assert outcome.objective / factor == pytest.approx(expected[1], abs=2e-6)


@pytest.mark.parametrize("seed", range(13))
def test_every_route_agrees_with_the_vertex_lp(monkeypatch, seed):
    monkeypatch.setattr(polytope, "_SMALL_NONZEROS", 0)
    problem, moments = random_polytope_case(seed)
    expected = vertex_optimum(problem, moments, generators(moments))
    for method in ("generation", "lp"):
        assert_agrees(solved(problem, moments, method), expected)
    assert_agrees(solved(problem, moments, method="socp"), expected)
    if expected[1] is not None:
        form = conic_form(problem, moments)
        result = ecos.solve(form.c, form.G, form.h, form.dims, form.A, form.b, verbose=False)
        assert form.read(result).objective == pytest.approx(expected[1], abs=1e-5)

    scaled, box, factor = rescaled(problem, moments, seed)
    z_unit = 10.0 ** np.random.default_rng(seed).uniform(-6, 6, len(box.mean))
    M, g = moments.polytope
    row_unit = 10.0 ** np.linspace(-6, 6, len(g))
    known = with_polytope(box, row_unit[:, None] * M.toarray() / z_unit, row_unit * g)
    outcome = solved(scaled, known, method=("lp", "socp")[seed % 2])
    assert outcome.x is None or outcome.method == ("lp", "socp")[seed % 2]
    assert_agrees(outcome, expected, factor)


@pytest.mark.parametrize("seed", range(8))
def test_an_integer_first_stage(seed):
    problem, moments = random_polytope_case(seed, integer=True)
    expected = vertex_optimum(problem, moments, generators(moments))
    assert_agrees(solved(problem, moments), expected)


@pytest.mark.parametrize("big", [1e10, 1e13])
def test_nothing_leaks_through_a_big_m(big):
    rows = {"A": [-big, 0], "D": [[1, 0], [1, 1]], "b_z": [0, 1], "sense": ["<=", ">="]}
    problem = mlp.Problem([5], [1, 10], **rows, x_bounds=(0, 1), integrality=1)
    solution = mlp.solve(problem, mlp.Moments([1], [4], [2], polytope=([[1]], [3])))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(7))


def test_an_offset_that_cancels_the_cost_leaves_a_knapsack_optimal():
    rng = np.random.default_rng(0)
    weights = rng.integers(20, 60, 10)
    values, room = weights + rng.integers(0, 9, 10), weights.sum() / 2
    row = {"A": [np.r_[weights, 0]], "D": [[1]], "b": room, "b_z": [[1]], "sense": "<="}
    fixed_last = np.arange(11) == 10
    problem = mlp.Problem(
        np.r_[-values, 1e9], [1], **row, x_bounds=(1.0 * fixed_last, 1), integrality=1, offset=-1e9
    )
    solution = mlp.solve(problem, mlp.Moments([0], [4], [2], polytope=([[1]], [3])))
    choices = np.array(list(itertools.product([0, 1], repeat=10)))
    best = (choices @ values)[choices @ weights <= room].max()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(-best))


def test_equalities_need_hold_only_on_a_flat_polytope():
    problem = mlp.Problem(c=[1], d=[1], A=[[1], [0]], D=[[0], [1]], b_z=[[1, 1], [1, 0]])
    moments = mlp.Moments(0, 10, [4, 6], polytope=([[1, 1], [-1, -1]], [10, -10]))
    for method in ("lp", "socp"):
        solution = mlp.solve(problem, moments, method=method)
        assert solution.objective == pytest.approx(14)
        assert solution.rule([9, 1]) == pytest.approx([9])


def test_screening_finds_the_optimum_of_the_whole_lp_and_a_safe_rule():
    problem, box, _ = examples.steel_family(30)
    M = -np.kron(np.eye(10), np.ones(3))
    moments = with_polytope(box, M, M @ box.mean + 0.3)
    solution = mlp.solve(problem, moments)
    assert solution.objective == pytest.approx(mlp.solve(problem, moments, method="lp").objective)
    assert solution.objective < mlp.solve(problem, box).objective - 1
    slopes = (problem.D @ solution.rule.slopes - problem.b_z).toarray()
    levels = problem.A @ solution.x + problem.D @ solution.rule.intercept
    for level, slope in zip(levels, slopes, strict=True):
        worst = linprog(-slope, M, moments.polytope[1], bounds=np.c_[box.lower, box.upper])
        assert level - worst.fun <= 1e-6


@pytest.mark.parametrize(
    ("intercept", "slopes", "upper", "passes"),
    [
        (1, [-1, -1], 1, True),
        (0.999, [-1, -1], 1, False),
        (1, [-1, 0], np.inf, True),
        (1, [0, 1e-4], np.inf, False),
        (np.nan, [0, 0], 1, False),
    ],
)
def test_the_check_covers_the_polytope_and_no_more(intercept, slopes, upper, passes):
    problem = mlp.Problem(c=[1], d=[1], D=[[1]], b=[-9], b_z=[[0, 0]], sense=">=")
    M = [[1, 1]] if upper == 1 else [[1, 1], [1, 0]]
    lower = [0, 0 if upper == 1 else -np.inf]
    moments = mlp.Moments(lower, upper, [0.2, 0.2], polytope=(M, np.ones(len(M))))
    standard = standardise_on_support(problem._data, moments)
    rule = LinearRule(
        problem, np.array([1.0 * intercept]), Csc.from_dense(np.array([slopes], float))
    )
    check = check_decision(Task(problem, moments), standard, np.zeros(1), rule, 0, Control())
    assert check.passed == passes


@pytest.mark.parametrize("seed", range(8))
def test_prices_lie_between_the_finite_differences(seed):
    problem, moments = random_polytope_case(seed)
    prices, base = rates(problem, moments), mlp.solve(problem, moments)
    assert (prices is None) == (base.status != "optimal")
    M, g = moments.polytope
    inside = (moments.lower < moments.mean) & (moments.mean < moments.upper) & (prices is not None)
    for j, name in itertools.product(np.flatnonzero(inside), ("lower", "upper", "mean")):
        if name == "mean" and (M @ moments.mean > g - 1e-3).any():
            continue
        slopes = []
        for step in (-1e-5, 1e-5):
            ends = {end: getattr(moments, end).copy() for end in ("lower", "upper", "mean")}
            ends[name][j] += step
            moved = solved(problem, mlp.Moments(**ends, polytope=(M, g)))
            slopes.append(problem._sign * (moved.objective - base.objective) / step)
        assert min(slopes) - 1e-2 <= getattr(prices, name)[j] <= max(slopes) + 1e-2


def test_time_limit_and_refusals():
    problem, box, _ = examples.example_1()
    moments = with_polytope(box, [[-1, -1]], [-31])
    for method in ("auto", "socp"):
        assert mlp.solve(problem, moments, method=method, time_limit=0).status == "time_limit"
    with pytest.raises(mlp.InputError, match=r"printed=True.* cannot take a polytope"):
        conic_form(problem, moments, printed=True)


@pytest.mark.parametrize("upper", [1e3, 1e9])
def test_a_box_that_is_far_too_wide_changes_nothing(upper):
    problem, box, _ = examples.assemble_to_order(5, 6, rows=30)
    cuts = np.ones((1, 6)), [1.2 * box.mean.sum()]
    expected = mlp.Moments(box.lower, None, box.mean, polytope=cuts)
    wide = mlp.Moments(box.lower, upper, box.mean, polytope=cuts)
    optimum = vertex_optimum(problem, expected, (corners_of_simplex(box.lower, cuts[1][0]), []))
    assert_agrees(solved(problem, wide, "generation"), optimum)


def corners_of_simplex(lower, total):
    return [lower, *(lower + (total - lower.sum()) * np.eye(len(lower)))]


@pytest.mark.parametrize("make", [examples.facility_location, examples.assemble_to_order])
def test_the_z_that_no_cut_holds_are_generated(make):
    problem, box, _ = make(5, 8, rows=30)
    M = np.eye(1, 8) + np.eye(1, 8, 1)
    moments = with_polytope(box, M, 1.1 * M @ box.mean)
    whole, tuned = (solved(problem, moments, method) for method in ("lp", "generation"))
    assert whole.status == tuned.status == "optimal"
    assert tuned.objective == pytest.approx(whole.objective, rel=2e-7)
