import numpy as np
import pandas as pd
import pytest
from scipy import stats

import momentlp as mlp
from momentlp.analysis import policies
from momentlp.examples import example_1, example_3, steel_family
from support.extensive_lp import data_at, objective_at, possible_scenarios, random_classical_case
from support.newsvendor import cost_under_normal_demand, newsvendor


def summary(objectives, weights):
    feasible = ~np.isnan(objectives)
    if not feasible.any():
        return np.nan, np.nan, 1
    mean = np.average(objectives[feasible], weights=weights[feasible])
    variance = np.average((objectives[feasible] - mean) ** 2, weights=weights[feasible])
    return mean, np.sqrt(variance), weights[~feasible].sum()


def under_rule(problem, solution, z):
    y, (A, b, d) = solution.rule(z), data_at(problem, z)
    excess, sense = A @ solution.x + problem.D @ y - b, np.array(problem.sense)
    lower, upper = problem.y_bounds
    worst = np.r_[excess[sense != ">="], -excess[sense != "<="], lower - y, y - upper].max()
    return problem.c @ solution.x + d @ y + problem.offset if worst < 1e-5 else np.nan


def assert_exact(evaluation, objectives, weights):
    assert evaluation.exact
    assert evaluation.half_width == 0
    assert (evaluation.mean, evaluation.std, evaluation.infeasible) == pytest.approx(
        summary(np.array(objectives), weights), rel=1e-6, abs=1e-5, nan_ok=True
    )


def test_the_best_recourse_agrees_with_brute_force():
    shares = []
    for seed in range(25):
        problem, distribution = random_classical_case(seed)
        z, weights = possible_scenarios(distribution)
        x = mlp.solve(problem, mlp.Scenarios(z[:1])).x
        objectives = [] if x is None else [objective_at(problem, x, point) for point in z]
        if objectives and not np.isinf(objectives).any():
            evaluation = mlp.evaluate(problem, x, distribution)
            assert_exact(evaluation, objectives, weights)
            shares.append(evaluation.infeasible)
    assert min(shares) == 0 < max(shares)


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_a_rule_agrees_with_brute_force_inside_and_outside_its_support(rule):
    shares = []
    for seed in range(50):
        problem, distribution = random_classical_case(seed)
        if problem.d_z.nnz:
            continue
        z, weights = possible_scenarios(distribution)
        moments = mlp.Scenarios(z / 2).moments() if seed % 2 else distribution.moments()
        solution = mlp.solve(problem, moments, rule=rule)
        if solution.x is not None:
            evaluation = mlp.evaluate(problem, solution, distribution)
            assert_exact(evaluation, [under_rule(problem, solution, point) for point in z], weights)
            shares.append(evaluation.infeasible)
    assert min(shares) == 0 < max(shares)


def test_a_rule_is_priced_at_random_costs():
    distribution = mlp.Independent([[1, 2, 6]])
    solution = mlp.solve(newsvendor(c=[5]), distribution.moments())
    evaluation = mlp.evaluate(newsvendor(c=[5], d_z=[[1]]), solution, distribution)
    assert evaluation.mean == pytest.approx((5 * 1 + 6 * 2 + 10 * 6) / 3)


def test_a_linear_rule_is_exact_on_an_enormous_distribution():
    problem, moments, distribution = steel_family(200)
    solution = mlp.solve(problem, moments)
    exact = mlp.evaluate(problem, solution, distribution)
    sampled = mlp.evaluate(problem, solution, distribution, samples=2000)
    assert (exact.exact, exact.mean) == (True, pytest.approx(-657.935545358))
    assert (sampled.samples, sampled.infeasible) == (2000, 0)
    assert sampled.std == pytest.approx(exact.std, rel=0.1, abs=1e-6)


def test_a_piecewise_rule_is_exact_without_enumerating(monkeypatch):
    problem = example_1().problem
    distribution = mlp.Independent([np.linspace(21, 25, 30), np.linspace(8, 10, 30)])
    solution = mlp.solve(problem, distribution.moments(), rule="piecewise")
    z, weights = possible_scenarios(distribution)
    monkeypatch.setattr(policies, "_MOST_LISTED", 1000)
    objectives = problem.c @ solution.x + solution.rule(z) @ problem.d
    assert_exact(mlp.evaluate(problem, solution, distribution), objectives, weights)


def test_a_solution_and_its_x_differ_by_the_recourse():
    problem, moments, distribution = example_1()
    robust = mlp.solve(problem, moments)
    assert mlp.evaluate(problem, robust, distribution).mean == pytest.approx(-940.777778)
    for x in (robust.x, robust.decisions, 31.5, mlp.solve(problem, distribution)):
        assert mlp.evaluate(problem, x, distribution).mean == pytest.approx(-961.888889)


def test_history_is_read_by_name_or_by_position():
    problem = example_1().problem
    frame = pd.DataFrame({"day": ["Mon", "Tue"], "assembly": [8, 10], "molding": [21, 25]})
    rows = [[21, 8], [25, 10]]
    expected = np.mean([objective_at(problem, np.array([30]), np.array(z)) for z in rows])
    for history in (frame, frame.to_dict("list"), rows, pd.DataFrame(rows), np.array(rows)):
        assert mlp.evaluate(problem, [30], history).mean == pytest.approx(expected)


def test_sampled_intervals_cover_the_true_mean():
    demand, truth = mlp.Independent([stats.norm(100, 20)]), cost_under_normal_demand(90, 100, 20)
    results = [mlp.evaluate(newsvendor(), [90], demand, samples=200, seed=s) for s in range(40)]
    assert sum(abs(result.mean - truth) <= result.half_width for result in results) >= 34
    assert 0 < max(result.half_width for result in results) < 0.05 * truth


def test_the_probability_of_infeasibility_has_an_interval():
    problem, demand = newsvendor(y_bounds=(0, 10)), mlp.Independent([stats.uniform(0, 100)])
    risky, safe = (mlp.evaluate(problem, [x], demand, samples=1000) for x in (65, 95))
    assert abs(risky.infeasible - 0.25) <= risky.infeasible_half_width < 0.03
    assert risky.mean == pytest.approx(65 + 4 * 5 * 10 / 75, abs=0.2)
    assert (safe.infeasible, safe.infeasible_half_width) == (0, pytest.approx(1 - 0.025**0.001))


def test_no_time_gives_no_claim():
    problem, _, distribution = example_3(4)
    evaluation = mlp.evaluate(problem, [23], distribution, time_limit=0)
    assert (evaluation.samples, evaluation.half_width) == (0, np.inf)
    assert np.isnan([evaluation.mean, evaluation.infeasible]).all()


@pytest.mark.parametrize(
    ("x", "history", "message"),
    [
        ([1, 2], [1], "2 entries"),
        ([np.nan], [1], "finite"),
        ([-1], [1], "within its bounds"),
        ([1.5], [1], "whole number"),
        ([20], [1], "constraint 'budget'"),
        ({"ordre": 1}, [1], "Did you mean 'ordre'"),
        ([1], [[1, 2]], "describes 2 z"),
        ([1], [], "at least one row"),
        ([1], [1, None], "finite"),
        ([1], {"sales": [1]}, "no value for 'demand'"),
        ([1], "history.csv", "pass Independent or Scenarios"),
        (mlp.Moments([0], [2], [1]), [1], "real numbers"),
    ],
)
def test_bad_input_is_named(x, history, message):
    names = {"x_names": ["order"], "z_names": ["demand"], "x_constraint_names": ["budget"]}
    problem = newsvendor(integrality=1, x_constraints=([[1]], 0, 10), **names)
    with pytest.raises(mlp.InputError, match=message):
        mlp.evaluate(problem, x, history)


def test_a_solution_without_x_or_of_another_problem_is_refused():
    problem, moments, _ = example_1()
    with pytest.raises(mlp.InputError, match="other y"):
        mlp.evaluate(newsvendor(), mlp.solve(problem, moments), [1])
    with pytest.raises(mlp.InputError, match="no x"):
        mlp.evaluate(problem, mlp.solve(problem, moments, time_limit=0), [[21, 8]])


def test_draws_cut_short_do_not_favour_the_easy_scenarios(monkeypatch):
    def easy_only(problem, x, z, control):
        return np.where(z[:, 0] > 0, np.nan, 0.0)

    monkeypatch.setattr("momentlp.analysis.policies.recourse_costs", easy_only)
    evaluation = mlp.evaluate(newsvendor(), [0], mlp.Independent([[0, 100]]), samples=1000)
    assert evaluation.samples < 20  # Keeping the 500 easy draws would claim a sure cost of 0.


def test_a_mean_that_leaves_scenarios_out_says_so():
    problem = mlp.Problem(c=[1], d=[0], A=[1], D=[[-1]], b_z=[[1]])
    short, enough = (repr(mlp.evaluate(problem, [x], [[1], [3]])) for x in (2, 3))
    assert "mean=2 where feasible," in short and "mean=3," in enough
