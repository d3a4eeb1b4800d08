"""rule="auto" and `Solution.advice`."""

import numpy as np
import pytest

import momentlp as mlp
from support.bounds import newsvendor, shortage_case

# Buy at 10 and sell at 25. Scarf's worst-case profit is 15 * mean - std * sqrt(10 * 15).
VENDOR = mlp.Problem(
    [-10], [25], [[-1], [0]], [[1], [1]], b_z=[[0], [1]], sense="<=", maximize=True
)
DEMAND = mlp.Moments(0, np.inf, [100], std=40)
SCARF = 1500 - 40 * 150**0.5


def kind(solution):
    return type(solution.rule).__name__


def test_the_newsvendor_who_buys_nothing_is_told_so():
    linear = mlp.solve(VENDOR, DEMAND)
    assert (linear.status, linear.objective) == ("optimal", 0)
    assert "advice" not in vars(linear)
    assert linear.advice.startswith("The piecewise rule guarantees 10")
    assert linear.advice.endswith("where this plan guarantees 0. Solve with rule='auto'.")

    auto = mlp.solve(VENDOR, DEMAND, rule="auto")
    assert (auto.status, kind(auto), auto.advice) == ("optimal", "PiecewiseRule", "")
    assert 0.99 * SCARF <= auto.objective <= SCARF + 1e-6 <= auto.upper_bound + 2e-6


def test_a_linear_rule_that_is_near_the_best_is_kept_and_needs_no_advice():
    problem, moments, history = mlp.examples.example_1()
    auto = mlp.solve(problem, moments, rule="auto")
    assert (auto.status, kind(auto), auto.gap.relative < 0.01) == ("optimal", "LinearRule", True)
    assert mlp.solve(problem, moments).advice == mlp.solve(problem, history).advice == ""


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tol", [0.3, 0.01, 1e-5])
def test_it_takes_the_simplest_rule_within_tol(seed, tol):
    problem, moments = shortage_case(seed)
    rules = [mlp.solve(problem, moments, rule=rule) for rule in ("linear", "piecewise", "exact")]
    best, auto = rules[-1].objective, mlp.solve(problem, moments, rule="auto", tol=tol)
    assert auto.status == "optimal"
    assert auto.lower_bound - 1e-6 <= best <= auto.objective + 1e-6 <= best / (1 - tol) + 2e-6
    # The bound is found to half of tol, so a rule within the other half is always recognised.
    simpler = rules[: [*map(kind, rules)].index(kind(auto))]
    assert all(one.objective > best * (1 + tol / 3) for one in simpler)


def test_a_cost_that_bends_at_the_mean():
    """The cost is |z| at best. A linear rule must pay 1 everywhere."""
    problem = mlp.Problem(
        [1], [1, 1], D=[[1, -1], [1, 1]], b=[0, 1], b_z=[[1], [0]], sense=["==", "<="]
    )
    moments = mlp.Moments(-1, 1, [0], std=0.5)
    auto = mlp.solve(problem, moments, rule="auto")
    assert (auto.status, auto.objective) == ("optimal", pytest.approx(0.5, 0.01))


@pytest.mark.parametrize(
    ("d", "most", "status"), [(1, 0.5, "infeasible"), (-1, np.inf, "unbounded")]
)
def test_verdicts_come_with_their_diagnosis(d, most, status):
    problem = mlp.Problem([1], [d], D=[[1]], b_z=[[1]], sense=">=", y_bounds=(0, most))
    auto = mlp.solve(problem, mlp.Moments(0, 1, [0.5]), rule="auto")
    assert (auto.status, auto.advice) == (status, "")
    assert auto.diagnosis.cause == {"infeasible": "support"}.get(status, status)


def test_no_time_gives_no_claim():
    auto = mlp.solve(*newsvendor(), rule="auto", time_limit=0)
    assert (auto.status, auto.x) == ("time_limit", None)


def test_advice_on_a_saved_plan(tmp_path):
    mlp.solve(VENDOR, DEMAND).save(tmp_path / "plan.json")
    assert "rule='auto'" in mlp.Solution.load(tmp_path / "plan.json").advice


def test_it_picks_its_own_methods():
    with pytest.raises(mlp.InputError, match="leave out method and solver, or name a rule"):
        mlp.solve(VENDOR, DEMAND, rule="auto", method="lp")
