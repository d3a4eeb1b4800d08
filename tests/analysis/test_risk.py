import numpy as np
import pytest
from scipy import stats

import momentlp as mlp
from support.extensive_lp import objective_at
from support.newsvendor import newsvendor
from support.risk_lp import RISKS, scenario_optimum
from support.shared import SMPS, needs_smps

FARMER = SMPS / "farmer_pysp" / "farmer.cor"
RISK = mlp.CVaR(0.8, 0.5)
# The cost is z itself.
IDENTITY = mlp.Problem(c=[1], d=[1], D=[[1]], b_z=[[1]], y_bounds=(-np.inf, np.inf))
NORMAL = mlp.Independent([stats.norm(10, 2)])
NORMAL_CVAR = 10 + 2 * stats.norm.pdf(stats.norm.ppf(0.8)) / 0.2


@pytest.mark.parametrize("sign", [1, -1])
def test_evaluate_gives_the_bad_tail_in_the_users_sense(sign):
    problem = mlp.Problem(c=[sign], d=[sign], D=[[1]], b_z=[[1]], maximize=sign < 0, offset=7)
    found = mlp.evaluate(problem, [100], np.arange(1.0, 11), risk=RISK)
    figures = found.mean, found.value_at_risk, found.cvar, found.objective.value
    assert figures == pytest.approx(7 + sign * (100 + np.array([5.5, 8, 9.5, 7.5])))
    assert found.exact
    assert "value_at_risk" in repr(found)
    assert mlp.evaluate(problem, [100], np.arange(1.0, 11)).cvar is None


@pytest.mark.parametrize("risk", RISKS)
def test_a_solution_is_evaluated_by_its_own_risk(risk):
    problem, moments, distribution = mlp.examples.example_3(3)
    classical = mlp.solve(problem, distribution, risk=risk)
    found = mlp.evaluate(problem, classical, distribution)
    assert found.objective.value == pytest.approx(classical.objective)
    robust = mlp.solve(problem, moments, risk=risk)
    assert mlp.evaluate(problem, robust, distribution).objective.value <= robust.objective + 1e-6


def test_the_tail_leaves_out_infeasible_scenarios():
    capped = mlp.Problem(c=[1], d=[1], D=[[1]], b_z=[[1]], y_bounds=(0, 3))
    found = mlp.evaluate(capped, [0], [1, 2, 3, 4], risk=mlp.WorstCase())
    assert (found.cvar, found.infeasible) == (3, 0.25)
    assert np.isnan(mlp.evaluate(capped, [0], [4, 5], risk=RISK).cvar)


def test_a_sampled_cvar_has_an_interval_that_covers():
    found = [
        mlp.evaluate(IDENTITY, [0], NORMAL, risk=mlp.CVaR(0.8), samples=1000, seed=seed)
        for seed in range(20)
    ]
    assert sum(abs(one.cvar - NORMAL_CVAR) <= one.risk_half_width < 0.1 for one in found) >= 17


@pytest.mark.parametrize("risk", [mlp.WorstCase(), mlp.CVaR(0.999)])
def test_a_sample_that_misses_the_tail_gives_no_interval(risk):
    assert mlp.evaluate(IDENTITY, [0], NORMAL, risk=risk, samples=100).risk_half_width == np.inf


def test_saa_brackets_the_optimal_risk():
    problem, _, distribution = mlp.examples.example_3(3)
    best = scenario_optimum(problem, distribution, RISK)[1]
    found = mlp.saa(problem, distribution, risk=RISK, samples=60, replications=5)
    assert found.solution.risk == RISK
    assert found.solution.lower_bound <= best <= found.solution.upper_bound + 1e-7
    assert found.upper.value == pytest.approx(
        scenario_optimum(problem, distribution, RISK, found.x)[1]
    )
    sampled = mlp.saa(IDENTITY, NORMAL, risk=mlp.CVaR(0.8), samples=200, replications=3)
    assert [sampled.lower.value, sampled.upper.value] == pytest.approx([NORMAL_CVAR] * 2, abs=0.05)


def test_compare_optimises_and_judges_by_the_risk():
    problem, history = newsvendor(), mlp.Scenarios([60, 80, 95, 100, 120, 150, 170])
    found = mlp.compare(problem, history, risk=RISK)
    best = scenario_optimum(problem, history, RISK)[1]
    mean_value = found.decisions["mean_value"]
    assert found.decisions["classical"].evaluation.objective.value == pytest.approx(best)
    at_mean = scenario_optimum(problem, history, RISK, mean_value.x)[1]
    assert found.stochastic_solution_value.value == pytest.approx(at_mean - best)
    costs = sorted(objective_at(problem, mean_value.x, z) for z in history.z)
    assert mean_value.evaluation.value_at_risk == pytest.approx(costs[5])
    assert all(label in repr(found) for label in ("value at risk", "80% CVaR"))


def test_solve_many_passes_the_risk_on():
    problem, moments, distribution = mlp.examples.example_1()
    found = mlp.solve_many([(problem, moments), (problem, distribution)], risk=RISK)
    alone = [mlp.solve(problem, known, risk=RISK).objective for known in (moments, distribution)]
    assert [one.objective for one in found] == pytest.approx(alone)


def test_solve_many_gives_the_auto_rule_its_own_tolerance():
    problem, moments, _ = mlp.examples.power_grid(2, rows=10)
    (found,) = mlp.solve_many([(problem, moments)], rule="auto")
    alone = mlp.solve(problem, moments, rule="auto")
    assert (found.status, found.lower_bound) == ("optimal", alone.lower_bound)
    assert found.gap.relative > 1e-5


@needs_smps
@pytest.mark.parametrize("risk", [mlp.WorstCase(), mlp.CVaR(0.9)])
def test_every_tool_finds_the_farmers_risk(risk):
    problem, distribution = mlp.read_smps(FARMER)
    sampled = mlp.saa(problem, distribution, risk=risk, samples=30, replications=2)
    compared = mlp.compare(problem, distribution, risk=risk).decisions["classical"]
    evaluated = mlp.evaluate(problem, compared.x, distribution, risk=risk)
    found = sampled.solution.objective, compared.evaluation.cvar, evaluated.value_at_risk
    assert found == pytest.approx([-59950] * 3)
