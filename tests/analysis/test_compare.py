import numpy as np
import pytest
from scipy import stats

import momentlp as mlp
from momentlp.examples import example_1
from support.extensive_lp import extensive_optimum, possible_scenarios, random_classical_case
from support.newsvendor import cost_under_normal_demand, newsvendor, optimum_under_normal_demand


def test_example_1():
    problem, _, distribution = example_1()
    comparison = mlp.compare(problem, distribution)
    robust, classical, mean_value = comparison.decisions.values()
    assert comparison.exact
    assert robust.rule_evaluation.mean == pytest.approx(-940.777778)
    assert robust.evaluation.mean == pytest.approx(-961.888889)
    assert classical.solution.objective == pytest.approx(-961.888889)
    assert mean_value.solution.objective == pytest.approx(-989)
    assert comparison.price_of_robustness.value == 0
    assert classical.costs.mean() == pytest.approx(-961.888889, rel=2e-3)
    assert all(word in str(comparison) for word in ("steel", "mean value", "-940.777778"))


@pytest.mark.parametrize("integer", [False, True])
def test_the_values_agree_with_brute_force(integer, monkeypatch):
    monkeypatch.setattr("momentlp.analysis.comparison._PLOTTED_DRAWS", 2)
    values = []
    for seed in range(12 if integer else 20):
        problem, distribution = random_classical_case(seed, integer=integer)
        z, weights = possible_scenarios(distribution)
        if len(z) > 12:
            continue
        comparison = mlp.compare(problem, distribution, threads=1)
        status, optimum = extensive_optimum(problem, distribution)
        assert comparison.decisions["classical"].solution.status == status
        assert "classical" in str(comparison)
        if status != "optimal":
            assert comparison.stochastic_solution_value is None
            continue
        sign = -1 if problem.maximize else 1
        foreseen = [extensive_optimum(problem, mlp.Scenarios([point]))[1] for point in z]
        gain = np.inf if None in foreseen else sign * (optimum - weights @ foreseen)
        assert comparison.perfect_information_value.value == pytest.approx(gain, abs=1e-4), seed
        if (x := comparison.decisions["mean_value"].x) is not None:
            achieved = extensive_optimum(problem, distribution, x)[1]
            gain = np.inf if achieved is None else sign * (achieved - optimum)
            assert comparison.stochastic_solution_value.value == pytest.approx(gain, abs=1e-4), seed
            values.append(gain)
    assert max(values) > 0


@pytest.mark.parametrize("integrality", [0, 1])
def test_a_continuous_distribution_is_sampled_and_says_so(integrality, monkeypatch):
    monkeypatch.setattr("momentlp.analysis.comparison._DRAWS", 160 if integrality else 4000)
    demand = mlp.Independent([stats.norm(100, 20)])
    comparison = mlp.compare(newsvendor(integrality=integrality), demand, samples=50)
    optimum = optimum_under_normal_demand(100, 20)
    assert not comparison.exact
    assert "samples of 50" in comparison.decisions["classical"].note
    for estimate, truth in (
        (comparison.stochastic_solution_value, cost_under_normal_demand(100, 100, 20) - optimum),
        (comparison.perfect_information_value, optimum - 100),
    ):
        assert 0 < estimate.half_width < 0.7 * truth
        assert estimate.value == pytest.approx(truth, abs=0.3 + 2 * estimate.half_width)


@pytest.mark.parametrize(
    ("known", "order"),
    [
        (mlp.Support([0], [10]), 10),
        (mlp.Support([0], [10], budget=0.5, center=[4]), 7),
        # Every row is worth covering, and each may be 1 higher.
        (mlp.Wasserstein([1, 2, 6], 1, order=np.inf, scale=1), 7),
    ],
)
def test_the_robust_side_may_be_a_support_or_a_ball(known, order):
    comparison = mlp.compare(newsvendor(), [1, 2, 6], moments=known)
    robust = comparison.decisions["robust"]
    assert robust.x == pytest.approx([order])
    assert robust.rule_evaluation.mean == pytest.approx(order)
    assert comparison.price_of_robustness.value == pytest.approx(order - 6)


@pytest.mark.parametrize(
    ("known", "cure"),
    [(mlp.Scenarios([1]), "Support or Wasserstein"), (mlp.Support([0, 0], [1, 1]), "2 z")],
)
def test_a_robust_side_that_does_not_fit_is_refused(known, cure):
    with pytest.raises(mlp.InputError, match=cure):
        mlp.compare(newsvendor(), [1, 2, 6], moments=known)


def test_foresight_with_random_matrices_and_integers():
    """Whole x at 1 each yield z[0], and whole y at 4 each yield z[1]. Together they must give 7."""
    random = {"A_z": {0: [[1]]}, "D_z": {1: [[1]]}, "integrality": 1, "y_integrality": 1}
    problem = mlp.Problem([1], [4], D=[[0]], b=[7], b_z=[[0, 0]], sense=">=", **random)
    comparison = mlp.compare(problem, [[2, 1], [1, 7], [4, 3]])
    best, foreseen = comparison.decisions["classical"].evaluation.mean, (4 + 4 + 2) / 3
    assert (best, comparison.exact) == (pytest.approx(4 + 4 / 3), True)
    assert comparison.perfect_information_value.value == pytest.approx(best - foreseen)


def test_a_vast_product_that_cannot_be_evaluated_exactly_is_sampled(monkeypatch):
    monkeypatch.setattr("momentlp.analysis.evaluation._ALWAYS_EXACT", 1)
    monkeypatch.setattr("momentlp.analysis.evaluation._TRIAL_SECONDS", 0)
    problem, _, distribution = example_1()
    comparison = mlp.compare(problem, distribution)
    robust, classical, _ = comparison.decisions.values()
    assert (classical.solution.method, classical.evaluation.samples) == ("saa", 4000)
    assert robust.rule_evaluation.exact  # It has a closed form.
    assert comparison.perfect_information_value.value == pytest.approx(27.11, rel=0.05)


def test_an_infeasible_robust_model_leaves_the_others():
    wide = mlp.Moments([0], [np.inf], [2])
    comparison = mlp.compare(newsvendor(y_bounds=(0, 1)), [1, 2, 6], moments=wide)
    robust, classical, mean_value = comparison.decisions.values()
    assert (robust.x, comparison.price_of_robustness) == (None, None)
    assert "infeasible" in robust.note
    assert classical.x == pytest.approx([6])
    assert comparison.stochastic_solution_value.value == np.inf
    assert np.isnan(mean_value.costs).mean() == pytest.approx(1 / 3, abs=0.01)


def test_an_infeasible_sample_leaves_the_mean_value_decision():
    # x and y cover a demand of 6 at most.
    problem = newsvendor(x_bounds=(0, 3), y_bounds=(0, 3))
    comparison = mlp.compare(problem, mlp.Independent([stats.uniform(0, 10)]), threads=2)
    _, classical, mean_value = comparison.decisions.values()
    assert classical.solution.status == "infeasible"
    assert mean_value.evaluation.infeasible == pytest.approx(0.4, abs=0.01)


def test_random_costs_leave_out_the_robust_model():
    comparison = mlp.compare(newsvendor(d_z=[[1]]), [1, 2, 6])
    assert comparison.decisions["robust"].solution is None
    assert "fixed costs" in comparison.notes[0]
    assert comparison.perfect_information_value.value == pytest.approx(6 - 3)


def test_no_time_gives_an_empty_table():
    problem, _, distribution = example_1()
    comparison = mlp.compare(problem, distribution, time_limit=0)
    assert [decision.x for decision in comparison.decisions.values()] == [None] * 3
    assert not comparison.exact
    assert str(comparison).count("time_limit") == 3
