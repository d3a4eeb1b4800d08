"""rule="exact" against published values, closed forms and LPs over a grid."""

import numpy as np
import pytest

import momentlp as mlp
from momentlp.robust.exact import search
from momentlp.runtime.control import Control
from support.bounds import assert_attained, changed, example_1, newsvendor, shortage_case
from support.generators import random_case, rescaled
from support.grid_lp import grid, grid_optimum, worst_objective
from support.shared import SMPS, needs_smps
from support.stand_ins import steel_with_stand_ins


def exact(problem, moments, **options):
    return mlp.solve(problem, moments, rule="exact", **options)


@pytest.mark.parametrize(
    ("case", "cost", "x"),
    [
        (example_1([4, 1]), -940.777778, 31.5),
        (example_1([1, 0.25]), -968.327526, 32.0388),
        (example_1([0.04, 0.01]), -985.768901, 33.7201),
        (mlp.examples.example_3()[:2], -753.884993, 22.9032),
        (newsvendor(), -265.358984, 111.547),
    ],
)
def test_where_variances_count(case, cost, x):
    solution = exact(*case)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(cost, rel=1e-7)
    assert solution.x == pytest.approx([x], rel=1e-5)
    assert all(low <= cost + 1e-6 and cost - 1e-6 <= high for _, low, high in solution.history)
    assert_attained(solution)


@needs_smps
@pytest.mark.parametrize("core", ["lands1e6/lands.cor", "pgp2/pgp2.cor"])
def test_public_instances_are_proven(core):
    problem, distribution = mlp.read_smps(SMPS / core)
    moments = distribution.moments()
    solution = exact(problem, moments)
    assert solution.status == "optimal"
    assert_attained(solution)
    on_grid = worst_objective(problem, moments, solution.x, grid(moments, 7))
    assert solution.objective * 0.99 < on_grid <= solution.objective * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(2))
def test_agrees_with_a_fine_grid(seed):
    problem, moments = shortage_case(seed)
    solution = exact(problem, moments)
    on_grid = worst_objective(problem, moments, solution.x, grid(moments, 41))
    assert solution.status == "optimal"
    assert solution.objective * (1 - 1e-3) < on_grid <= solution.objective * (1 + 1e-9)
    assert_attained(solution)


@pytest.mark.parametrize("seed", range(24))
def test_the_whole_model_on_bounded_supports(seed):
    problem, moments = random_case(seed, unbounded=False)
    solution, points = exact(problem, moments), grid(moments, 3)
    if solution.gap:
        points = np.vstack([points, solution.gap.worst_case.z])
    status, objective = grid_optimum(problem, moments, points)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(objective, rel=1e-6, abs=1e-6)
        of_x = worst_objective(problem, moments, solution.x, points)
        assert of_x == pytest.approx(objective, rel=1e-6, abs=1e-6)
        assert np.isfinite(solution.rule(points)).all()
        assert_attained(solution)


@pytest.mark.parametrize("seed", range(100, 110))
def test_units_change_nothing(seed):
    problem, moments = random_case(seed)
    *scaled, factor = rescaled(problem, moments, seed)
    plain, other = exact(problem, moments), exact(*scaled)
    unsolved = dict.fromkeys([101, 103, 104], "infeasible")
    unsolved |= dict.fromkeys([105, 106, 107], "unbounded")
    assert plain.status == other.status == unsolved.get(seed, "optimal")
    assert other.objective / factor == pytest.approx(plain.objective, 1e-6, 1e-6, nan_ok=True)


def test_freer_rules_and_narrower_variances_cost_no_more():
    problem, moments = shortage_case(11)
    costs = [
        mlp.solve(problem, moments, rule=rule).objective
        for rule in ("exact", "piecewise", "linear")
    ]
    assert costs[0] <= costs[1] * (1 + 1e-6) and costs[1] <= costs[2] * (1 + 1e-6)
    narrow, wide = (
        exact(problem, changed(moments, variance=moments.variance * factor)).objective
        for factor in ([0.2, 1], [1, 3])
    )
    assert narrow < costs[0] <= wide * (1 + 1e-7)


@pytest.mark.parametrize(
    ("moments", "cost"),
    [
        ({"upper": np.inf}, -300 + 20 * 3**0.5),
        ({"upper": 1e30}, -300 + 20 * 3**0.5),
        ({"std": 1e-3}, -300 + 1e-3 * 3**0.5),
        ({"std": 0}, -300),
        ({"std": 1000}, -100),
        ({"std": None}, -100),
        ({"std": None, "upper": np.inf}, 0),
        ({"mean": [300]}, -900),
        ({"lower": 100, "upper": 100}, -300),
    ],
)
def test_the_newsvendors_edge_cases(moments, cost):
    solution = exact(*newsvendor(**moments))
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(cost, rel=1e-7, abs=1e-7)
    assert_attained(solution, rel=1e-4)


@pytest.mark.parametrize("penalty", [1e4, 1e7, 1e9])
def test_a_high_penalty_puts_an_atom_far_out(penalty):
    problem = mlp.Problem([1], [penalty], A=[[1]], D=[[1]], b_z=[[1]], sense=">=")
    solution = exact(problem, mlp.Moments([0], [np.inf], [1], std=1), time_limit=20)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(1 + (penalty - 1) ** 0.5, rel=1e-7)


def test_a_high_penalty_beside_a_far_end_is_proven():
    usual, moments = shortage_case(209)
    problem, _ = shortage_case(209, d=usual.d * [1, 1, 1, 1, 1e5, 1e5], y_bounds=(0, 1e6))
    assert exact(problem, changed(moments, upper=1e4)).status == "optimal"


@pytest.mark.parametrize("rule", ["piecewise", "exact"])
def test_a_small_error_about_a_large_target(rule):
    distance = mlp.Problem([1], [1, 1], D=[[1, -1]], b=[-1e6], b_z=[[1]])
    solution = mlp.solve(distance, mlp.Moments([0], [2e6], [1e6], std=0.01), rule=rule)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(0.01, rel=1e-6))


def test_a_faint_z_with_no_end_outgrows_any_x():
    cover = mlp.Problem([1], [0], A=[[1]], D=[[-1]], b_z=[[1, 1e-10]])
    solution = exact(cover, mlp.Moments(0, [2, np.inf], [1, 1], std=1))
    assert (solution.status, solution.diagnosis.cause) == ("infeasible", "support")


@pytest.mark.parametrize(
    ("upper", "share", "cost"), [(1e12, 1e-6, 1_000_003), (1e12, 1e-10, 103), (np.inf, 1e-8, None)]
)
def test_x_covers_a_faint_share_of_a_z_that_matters_elsewhere(upper, share, cost):
    rows = {"A": [[1], [0]], "D": [[-1, 0], [0, 1]], "b_z": [[1, share], [0, 1]]}
    solution = exact(mlp.Problem([1], [0, 1], **rows), mlp.Moments(0, [2, upper], [1, 1], std=1))
    assert solution.status == ("optimal" if cost else "infeasible")
    assert solution.objective == pytest.approx(cost or np.nan, nan_ok=True)


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
@pytest.mark.parametrize(("upper", "share"), [(1e9, 1e-9), (1e12, 1e-10)])
def test_a_faint_share_of_a_far_end_is_not_taken_for_noise(rule, upper, share):
    rows = {"A": [[1], [0]], "D": [[-1, 0], [0, 1]], "b_z": [[1, share], [0, 1]]}
    moments = mlp.Moments(0, [2, upper], [1, 1], std=1)
    solution = mlp.solve(mlp.Problem([1], [0, 1], **rows), moments, rule=rule)
    assert (solution.status, solution.x) == ("optimal", pytest.approx([2 + upper * share]))


def test_the_points_that_hold_x_back_leave_a_small_variance_alone():
    cover = mlp.Problem([1], [0], A=[[1]], D=[[-1]], b_z=[[1]])
    solution = exact(cover, mlp.Moments([0], [2e8], [1e8], std=1))
    worst = solution.gap.worst_case
    assert worst.z.max() == 2e8
    assert worst.probabilities @ (worst.z[:, 0] - 1e8) ** 2 <= 1 + 1e-9


@pytest.mark.parametrize("upper", [1e8, 1e15, 1e18])
def test_a_vast_support_is_like_an_endless_one(upper):
    problem, moments = shortage_case(0)
    vast, endless = (
        exact(problem, changed(moments, upper=end, variance=None)) for end in (upper, np.inf)
    )
    assert vast.status == endless.status == "optimal"
    assert vast.objective == pytest.approx(endless.objective, rel=1e-6)


@pytest.mark.parametrize("loose", [1e6, 1e15])
def test_stand_ins_for_infinity_blur_nothing(loose):
    _, moments = example_1([1, 0.25])
    problem = steel_with_stand_ins(loose, loose, y_bounds=(0, loose))
    solution = exact(problem, moments)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(-968.327526))


@pytest.mark.parametrize("fields", [{"variance": 0}, {"mean": [1]}, {"variance": 0.01}])
def test_x_serves_points_that_no_distribution_reaches(fields):
    cover = mlp.Problem([1], [0], A=[[1]], D=[[-1]], b_z=[[1]])
    solution = exact(cover, changed(mlp.Moments([1], [5], [2]), **fields))
    assert solution.x == pytest.approx([5])
    assert_attained(solution)


@pytest.mark.parametrize(("gain", "status"), [(0.4, "optimal"), (0.6, "unbounded")])
def test_a_ray_at_the_mean_need_not_be_a_ray(gain, status):
    """Each unit of x earns `gain` and costs |z|, which is 0 at the mean and 0.5 at worst."""
    problem = mlp.Problem([-gain], [1, 1], D=[[1, -1]], A_z=[[[1]]], x_bounds=(1, np.inf))
    solution = exact(problem, mlp.Moments([-1], [1], [0], std=0.5))
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(0.5 - gain)


def test_only_a_remote_piece_bounds_x():
    """Each unit of x earns 1, and costs 1e4 for each unit of z above 200."""
    problem = mlp.Problem([-1], [1e4], A=[[200]], D=[[1]], A_z=[[[-1]]], sense=">=")
    solution = exact(problem, mlp.Moments([-1], [1000], [0], std=3))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(0, abs=1e-6))


def test_the_complete_search_alone_finds_the_optimum(monkeypatch):
    case = shortage_case(3)
    usual = exact(*case)
    monkeypatch.setattr(
        "momentlp.robust.exact.cutting_planes.CuttingPlanes._add_nearby", lambda *_: False
    )
    alone = exact(*case)
    assert alone.status == "optimal"
    assert alone.objective == pytest.approx(usual.objective, rel=2e-7)


def test_no_proof_means_no_optimal(monkeypatch):
    case = shortage_case(3)
    optimum = exact(*case).objective
    monkeypatch.setattr("momentlp.robust.exact.search._MOST_OPEN_BYTES", 1000)
    solution = exact(*case)
    assert solution.status == "feasible"
    assert solution.lower_bound <= optimum < solution.upper_bound == solution.objective
    assert solution.duals is None
    assert_attained(solution)


def test_no_time_gives_no_claim():
    solution = exact(*newsvendor(), time_limit=0)
    assert (solution.status, solution.x, solution.lower_bound) == ("time_limit", None, -np.inf)


@pytest.mark.parametrize(("seed", "m"), [(0, 2), (2, 3)])
def test_on_a_polytope(seed, m):
    problem, box = shortage_case(seed, m)
    room = box.mean.sum() + 0.5
    moments = changed(box, polytope=([np.ones(m)], [room]))
    solution, points = exact(problem, moments), grid(box, 5)
    points = np.vstack([points[points.sum(axis=1) <= room], solution.gap.worst_case.z])
    assert solution.status == "optimal"
    assert solution.objective < exact(problem, box).objective - 1e-3
    of_x = worst_objective(problem, moments, solution.x, points)
    assert solution.objective == pytest.approx(of_x, 1e-6)
    assert_attained(solution)


@pytest.mark.parametrize(
    ("options", "status", "x"),
    [
        ({}, "optimal", [3.5]),
        ({"integrality": 1}, "optimal", [4]),
        ({"x_bounds": (0, 3)}, "infeasible", None),
    ],
)
def test_x_serves_the_polytope_and_not_its_box(options, status, x):
    cover = mlp.Problem([1], [0], A=[[1]], D=[[-1]], b_z=[[1, 1]], **options)
    solution = exact(cover, mlp.Moments(0, 3, [1, 1], std=0.2, polytope=([[1, 1]], [3.5])))
    assert (solution.status, solution.x) == (status, x and pytest.approx(x))


@pytest.mark.parametrize(("gain", "status"), [(0.4, "optimal"), (0.6, "unbounded")])
def test_a_ray_at_the_mean_on_a_polytope(gain, status):
    problem = mlp.Problem([-gain], [1, 1], D=[[1, -1]], A_z=[[[1]]], x_bounds=(1, np.inf))
    solution = exact(problem, mlp.Moments([-2], [2], [0], std=0.5, polytope=([[1]], [1])))
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(0.5 - gain)


def test_a_search_that_cannot_reach_a_useful_bound_gives_up(monkeypatch):
    monkeypatch.setattr(search, "LEAST_SECONDS", 0)
    for useful, gives_up in (0, True), (99, False):
        give_up = search.once_hopeless(useful, Control(time_limit=10))
        assert not give_up(1999, 200) and not give_up(2000, 100.1)
        assert give_up(4000, 100) == gives_up


@pytest.mark.parametrize(("upper", "cure"), [(5, "support. Use rule="), (1e9, "tighten it")])
def test_no_plan_comes_with_a_cure(monkeypatch, upper, cure):
    """No rule gives a plan, and with no memory the search proves nothing."""
    monkeypatch.setattr(search, "_MOST_OPEN_BYTES", 0)
    monkeypatch.setattr("momentlp.robust.exact.solve._offer_rule", lambda *_: None)
    solution = exact(*newsvendor(mean=[2], std=1, upper=upper))
    assert solution.status == "failed" and cure in solution.message
