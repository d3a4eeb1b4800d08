from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import momentlp as mlp
from momentlp.examples import example_1, steel_family
from support.extensive_lp import extensive_optimum
from support.newsvendor import cost_under_normal_demand, newsvendor, optimum_under_normal_demand

DEMAND = mlp.Independent([stats.norm(100, 20)])
SMALL = {"samples": 32, "replications": 4, "evaluation_samples": 200, "threads": 1}


def figures(result):
    return result.x.tolist(), result.lower, result.upper, result.gap


@pytest.mark.parametrize("sampler", ["latin", "sobol", "random"])
def test_intervals_cover_a_known_optimum(sampler):
    optimum, covered = optimum_under_normal_demand(100, 20), []
    for seed in range(20):
        result = mlp.saa(newsvendor(), DEMAND, seed=seed, sampler=sampler, **SMALL)
        lower, upper, gap = result.lower, result.upper, result.gap
        cost = cost_under_normal_demand(result.x[0], 100, 20)
        covered.append(
            [
                lower.value - lower.half_width <= optimum,
                abs(upper.value - cost) <= upper.half_width,
                cost - optimum <= gap.value + gap.half_width,
            ]
        )
        assert cost < 1.02 * optimum
        assert 0 < gap.half_width < 0.2 * optimum
    assert np.sum(covered, axis=0).min() >= 17


def test_maximising_mirrors_minimising():
    low = mlp.saa(newsvendor(), DEMAND, **SMALL)
    high = mlp.saa(newsvendor(c=[-1], d=[-4], maximize=True, offset=500), DEMAND, **SMALL)
    assert high.x == pytest.approx(low.x)
    for ours, theirs in ((high.lower, low.upper), (high.upper, low.lower)):
        assert (ours.value, ours.half_width) == pytest.approx(
            (500 - theirs.value, theirs.half_width)
        )
    assert high.gap.value == pytest.approx(low.gap.value)
    assert high.solution.objective == pytest.approx(high.lower.value)
    assert high.solution.lower_bound == pytest.approx(500 - low.solution.upper_bound)


def test_a_seed_gives_one_result_wherever_it_runs(monkeypatch):
    monkeypatch.setattr("momentlp.analysis.evaluation._TASK_VALUES", 1000)
    problem, _, distribution = steel_family(6, 3)
    alone = figures(mlp.saa(problem, distribution, **SMALL))
    assert figures(mlp.saa(problem, distribution, **{**SMALL, "threads": 3})) == alone
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert figures(mlp.saa(problem, distribution, **SMALL, executor=pool)) == alone
    assert figures(mlp.saa(problem, distribution, **SMALL, seed=1)) != alone


def test_the_solution_is_never_optimal_and_can_be_saved_and_applied(tmp_path):
    problem, _, distribution = example_1()
    result = mlp.saa(problem, distribution, **SMALL)
    assert (result.status, result.upper.half_width) == ("feasible", 0)
    assert result.upper.value == pytest.approx(
        extensive_optimum(problem, distribution, result.x)[1]
    )
    result.solution.save(tmp_path / "plan.json")
    loaded = mlp.Solution.load(tmp_path / "plan.json")
    assert loaded.rule([25, 10]) == pytest.approx(result.solution.rule([25, 10]))
    assert mlp.evaluate(problem, result, distribution).mean == pytest.approx(loaded.objective)


def test_an_integer_x_stays_whole():
    x = mlp.saa(newsvendor(integrality=1), DEMAND, **SMALL).x
    assert x == x.round()


def test_an_x_that_fails_on_fresh_draws_bounds_nothing():
    result = mlp.saa(newsvendor(y_bounds=(0, 1)), DEMAND, samples=8, replications=3)
    assert (result.status, result.upper.value, result.gap.value) == ("unsafe", np.inf, np.inf)
    assert result.solution.upper_bound == np.inf
    risk = stats.norm.sf(result.x[0] + 1, 100, 20)
    assert abs(result.evaluation.infeasible - risk) <= result.evaluation.infeasible_half_width


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"x_bounds": (0, 50), "y_bounds": (0, 1)}, "infeasible"),
        ({"c": [-1]}, "unbounded"),
        ({"c": [-1], "d_z": [[0.01]]}, "failed"),
    ],
)
def test_samples_without_an_optimum_give_no_x(changes, status):
    result = mlp.saa(newsvendor(**changes), DEMAND, **{**SMALL, "threads": 2})
    assert (result.status, result.x, result.gap.value) == (status, None, np.inf)


def test_one_replication_gives_no_interval():
    result = mlp.saa(newsvendor(), DEMAND, **{**SMALL, "replications": 1})
    assert (result.lower.half_width, result.solution.lower_bound) == (np.inf, -np.inf)


def test_a_time_limit_ends_any_number_of_replications():
    result = mlp.saa(newsvendor(), DEMAND, samples=20, replications=10**9, time_limit=0.3)
    assert result.status == "time_limit"
    assert mlp.saa(newsvendor(), DEMAND, time_limit=0).x is None


@pytest.mark.parametrize(
    "arguments",
    [
        {"samples": 0},
        {"samples": 10**15},
        {"replications": 1.5},
        {"seed": -1},
        {"sampler": "halton"},
        {"evaluation_samples": 1},
        {"executor": "dask"},
    ],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(mlp.InputError, match=next(iter(arguments))):
        mlp.saa(newsvendor(), DEMAND, **arguments)
