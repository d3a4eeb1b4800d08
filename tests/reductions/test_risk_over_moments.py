import itertools

import numpy as np
import pytest
from scipy import sparse

import momentlp as mlp
from momentlp.engine import incumbent
from support.bounds import changed
from support.generators import random_arguments, random_case, random_moments, rescaled
from support.piecewise_model import default_breakpoints
from support.risk_lp import RISKS, rule_optimum


def points_of(moments, risk, count):
    """A grid with the breakpoints, and the points that hold a linear cost's worst distribution."""
    odds = 1 if isinstance(risk, mlp.WorstCase) else risk.level / (1 - risk.level)
    axes = []
    for j, inner in enumerate(default_breakpoints(moments)):
        mean, ends = moments.mean[j], np.array([moments.lower[j], moments.upper[j]])
        shifts = np.r_[ends - mean, moments.std[j] * odds**0.5 * np.array([-1, 1])]
        shifts = np.r_[shifts, shifts[:2] * -odds]
        special = (mean + np.r_[0, shifts, -shifts / odds]).clip(*ends)
        axes.append(np.unique(np.r_[np.linspace(*ends, count), inner, special].round(12)))
    return np.array(list(itertools.product(*axes)))


def basis_of(rule, moments, points):
    if rule == "exact":
        return sparse.eye(len(points))
    breakpoints = default_breakpoints(moments) if rule == "piecewise" else []
    hinges = [abs(points[:, j] - at) for j, inner in enumerate(breakpoints) for at in inner]
    return np.column_stack([np.ones(len(points)), points, *hinges])


def small_case(seed, m, **more):
    rng = np.random.default_rng(seed)
    return mlp.Problem(**random_arguments(rng, m, 3) | more), random_moments(rng, m, False)


def assert_agrees(problem, moments, risk, rule, points, within, **options):
    status, best = rule_optimum(problem, moments, risk, points, basis_of(rule, moments, points))
    solution = mlp.solve(problem, moments, risk=risk, rule=rule, **options)
    assert solution.status == status
    if best is not None:
        worse = (solution.objective - best) * (-1 if problem.maximize else 1) / (1 + abs(best))
        assert -1e-6 <= worse <= within


@pytest.mark.parametrize("seed", range(30))
def test_the_linear_rule_agrees_with_an_lp_over_distributions(seed):
    problem, moments = small_case(seed, 2, integrality=seed % 3 == 0, x_bounds=(-3, 9))
    risk, method = RISKS[seed % 5], ["lp", "auto", "socp"][seed % 3]
    assert_agrees(
        problem, moments, risk, "linear", points_of(moments, risk, 2), 1e-6, method=method
    )


@pytest.mark.parametrize("rule", ["piecewise", "exact"])
@pytest.mark.parametrize("seed", range(15))
def test_a_rule_that_bends_agrees_with_a_fine_grid(seed, rule):
    (problem, moments), risk = small_case(seed, 1), RISKS[seed % 5]
    assert_agrees(problem, moments, risk, rule, points_of(moments, risk, 100), 1e-3)


@pytest.mark.parametrize("risk", RISKS[:3])
@pytest.mark.parametrize("rule", ["piecewise", "exact"])
def test_two_z_reach_their_tails_together(rule, risk):
    problem, moments, _ = mlp.examples.newsvendors(2)
    worst = mlp.solve(problem, moments, risk=risk, rule=rule, gap=True).gap.worst_case
    assert_agrees(problem, moments, risk, rule, np.r_[points_of(moments, risk, 3), worst.z], 1e-5)


@pytest.mark.parametrize("risk", [mlp.CVaR(0.5), mlp.CVaR(0.8, 0.5), mlp.CVaR(0.2), RISKS[2]])
def test_a_polytope_limits_the_tail(risk):
    problem = mlp.Problem(
        c=[1], d=[3, 2], A=[[1], [0]], D=np.eye(2), b_z=np.eye(2), sense=">=", x_bounds=(0, 1)
    )
    moments = mlp.Moments([0, 0], [4, 4], [2, 2], polytope=([[1, 1]], [5]))
    points = np.array(list(itertools.product(np.arange(17) / 4, repeat=2)))
    assert_agrees(problem, moments, risk, "linear", points[points.sum(axis=1) <= 5], 1e-6)


def linear_cost(slopes):
    return mlp.Problem(c=[1], d=slopes, D=np.eye(3), b_z=np.eye(3), y_bounds=(-np.inf, np.inf))


@pytest.mark.parametrize(
    "options", [{}, {"rule": "piecewise"}, {"rule": "piecewise", "breakpoints": [[]] * 3}]
)
@pytest.mark.parametrize("risk", [mlp.CVaR(0.95), mlp.CVaR(0.3, 0.4), mlp.CVaR(0.9, 0)])
def test_the_closed_form_with_no_bounds(risk, options):
    slopes, mean, std = np.array([[2, -3, 0.5], [10, 4, -7], [1, 2, 3]])
    solution = mlp.solve(linear_cost(slopes), mlp.Moments(mean=mean, std=std), risk=risk, **options)
    spread = risk.weight * abs(slopes) @ std * (risk.level / (1 - risk.level)) ** 0.5
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(slopes @ mean + spread)


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
@pytest.mark.parametrize(("risk", "std"), [(mlp.WorstCase(), 1), (mlp.CVaR(0.9), None)])
def test_an_infinite_risk_names_its_z(risk, std, rule):
    moments = mlp.Moments([0, 0, None], [2, 2, None], [1, 1, 1], std=[1, 1, std])
    solution = mlp.solve(linear_cost([1, 1, 1]), moments, risk=risk, rule=rule)
    assert solution.status == "infeasible"
    assert (solution.diagnosis.cause, solution.diagnosis.variables) == ("infinite_cost", ("z[2]",))


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
@pytest.mark.parametrize("seed", range(12))
def test_units_do_not_matter(seed, rule):
    (problem, moments), risk = random_case(seed), RISKS[seed % 5]
    *scaled, factor = rescaled(problem, moments, seed)
    first, second = (
        mlp.solve(*case, risk=risk, rule=rule) for case in ((problem, moments), scaled)
    )
    unsolved = dict.fromkeys([1, 7, 11], "infeasible") | dict.fromkeys([4, 5, 10], "unbounded")
    assert first.status == second.status == unsolved.get(seed, "optimal")
    assert second.objective / factor == pytest.approx(first.objective, 1e-6, 1e-6, nan_ok=True)


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
@pytest.mark.parametrize("risk", RISKS[:3])
def test_the_worst_distribution_proves_the_bound(rule, risk):
    problem, moments, _ = mlp.examples.newsvendors(2)
    solution = mlp.solve(problem, moments, risk=risk, rule=rule, gap=True)
    worst = solution.gap.worst_case
    assert worst.moments().mean == pytest.approx(moments.mean)
    assert (worst.moments().variance <= moments.variance * (1 + 1e-6)).all()
    assert mlp.solve(problem, worst, risk=risk).objective == pytest.approx(solution.gap.bound)
    exact = mlp.solve(problem, moments, risk=risk, rule="exact")
    assert solution.gap.bound == pytest.approx(exact.objective, rel=1e-5)


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
@pytest.mark.parametrize("variance", [[9, 1], [None, None]])
@pytest.mark.parametrize("risk", [mlp.CVaR(0.6, 0.7), mlp.CVaR(0.2, 0.5)])
def test_shadow_prices_are_derivatives(risk, variance, rule):
    problem = mlp.Problem(
        c=[1],
        d=[3, -2],
        A=[[1], [0]],
        D=np.eye(2),
        b_z=np.eye(2),
        sense=[">=", "<="],
        x_bounds=(0, 8),
    )
    moments = mlp.Moments([2, 1], [19, 9], [10, 3], variance=variance)
    options = {"risk": risk, "rule": rule, "tol": 1e-9}
    options["breakpoints"] = [[8], [4]] if rule == "piecewise" else None
    solution = mlp.solve(problem, moments, gap=True, **options)
    for field, j in itertools.product(["mean", "variance", "lower", "upper"], range(2)):
        moved = changed(moments, **{field: getattr(moments, field) + 1e-3 * np.eye(2)[j]})
        rate = (mlp.solve(problem, moved, **options).objective - solution.objective) / 1e-3
        assert getattr(solution.duals, field)[f"z[{j}]"] == pytest.approx(rate, abs=3e-3)


def test_the_printed_form_refuses_a_risk():
    problem, moments, _ = mlp.examples.example_1()
    with pytest.raises(
        mlp.InputError, match=r"printed=True cannot take a risk\. Use rule='linear'"
    ):
        mlp.solve(problem, moments, printed=True, risk=mlp.WorstCase())


def test_a_rule_that_just_misses_the_check_is_found_again_more_finely(monkeypatch):
    """Under a high penalty, the reduced task's units can be too coarse for the task's own check."""
    check, finest = incumbent.check_decision, [1.0]

    def strict(task, standard, x, rule, cost, control):
        finest[0] = min(finest[0], control.tol)
        found = check(task, standard, x, rule, cost, control)
        return found._replace(violation=1e-6) if task.risk and finest[0] > 1e-9 else found

    monkeypatch.setattr(incumbent, "check_decision", strict)
    problem = mlp.Problem([1], [3], A=[[1]], D=[[1]], b_z=[[1]], sense=">=", x_bounds=(0, 4))
    solution = mlp.solve(problem, mlp.Moments(0, 6, [2]), risk=mlp.WorstCase())
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(4 + 3 * 2))
