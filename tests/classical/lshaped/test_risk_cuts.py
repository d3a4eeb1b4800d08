"""Benders cuts from the sorted costs, against the extensive form with a threshold."""

import itertools

import numpy as np
import pytest

import momentlp as mlp
from momentlp.engine.task import Task
from momentlp.examples import facility_location, newsvendors, power_grid
from momentlp.model.variants import at_mean_costs
from momentlp.reductions.risk import with_threshold
from support.engine import solved
from support.extensive_lp import extensive_optimum, random_classical_case

RISKS = mlp.CVaR(0.7), mlp.CVaR(0.95, 0.4), mlp.WorstCase()


def assert_optimum(problem, scenarios, risk):
    reduced = with_threshold(Task(problem, scenarios, risk=risk)).problem
    status, optimum = extensive_optimum(reduced, scenarios)
    solution = solved(problem, scenarios, "lshaped", risk=risk)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(optimum, rel=3e-7, abs=1e-6)
        slack = 1e-6 * max(abs(optimum), 1)
        assert all(low - slack <= optimum <= high + slack for _, low, high in solution.history)


@pytest.mark.parametrize("seed", range(36))
def test_random_problems(seed):
    problem, distribution = random_classical_case(seed, size=4 + seed % 4, integer=seed % 4 == 0)
    problem = problem._with_data(at_mean_costs(problem._data, np.zeros(problem._data.m)))
    weights = np.random.default_rng(seed).dirichlet(np.ones(25))
    scenarios = mlp.Scenarios(distribution.sample(25, seed=0).z, weights)
    assert_optimum(problem, scenarios, RISKS[seed % 3])


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize(
    "example", [newsvendors(4, rows=150), power_grid(3, rows=90), facility_location(3, 4, rows=40)]
)
def test_groups_of_several_scenarios_and_a_start_from_a_sample(example, risk):
    assert_optimum(example.problem, example.distribution, risk)


def test_the_worst_case_may_be_all_but_impossible():
    problem, _, history = newsvendors(4, rows=20)
    weights = np.r_[1e-13, np.full(19, 1 / 19)]
    z = np.vstack([0.3 * history.z[0], history.z[1:]])
    assert_optimum(problem, mlp.Scenarios(z, weights), mlp.WorstCase())


def elastic(seed, penalty):
    """Every row may be broken at this penalty, or not at all if it is None. None need be."""
    rng = np.random.default_rng(seed)
    A, D = (rng.normal(size=(10, k)).round(1) * (rng.random((10, k)) < 0.3) for k in (15, 14))
    D[:, :10] += 2 * np.eye(10)
    prices, b_z = rng.normal(size=10), 0.1 * rng.normal(size=(10, 4))
    c, d = A.T @ prices + rng.normal(size=15), D.T @ prices + rng.uniform(0, 2, 14)
    b = A @ rng.uniform(0, 4, 15) + D @ rng.uniform(1, 4, 14)
    if penalty:
        D, d = np.c_[D, np.eye(10), -np.eye(10)], np.r_[d, np.full(20, penalty)]
    problem = mlp.Problem(c, d, A, D, b, b_z, x_bounds=(0, 8))
    return problem, mlp.Scenarios(rng.uniform(-1, 1, (25, 4)))


@pytest.mark.parametrize("risk", RISKS)
@pytest.mark.parametrize("seed", range(8))
def test_an_unpaid_penalty_in_the_thresholds_row_saves_nothing(seed, risk):
    problem, scenarios = elastic(seed, None)
    reduced = with_threshold(Task(problem, scenarios, risk=risk)).problem
    optimum = extensive_optimum(reduced, scenarios)[1]
    problem = elastic(seed, 1e10)[0]
    solution = mlp.solve(problem, scenarios, risk=risk)
    assert solution.objective == pytest.approx(optimum, rel=3e-7)
    by_threshold = mlp.solve(problem, scenarios, risk=risk, method="interior")
    assert by_threshold.upper_bound >= optimum - 1e-6 * abs(optimum)


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("seed", [3, 6, 9])
def test_nor_does_it_on_a_product(seed, listed, monkeypatch):
    if not listed:
        monkeypatch.setattr("momentlp.classical.recourse._MOST_LISTED_VALUES", 1)
    values, risk = np.random.default_rng(seed).uniform(-1, 1, (4, 2)), mlp.WorstCase()
    scenarios = mlp.Scenarios(list(itertools.product(*values)))
    reduced = with_threshold(Task(elastic(seed, None)[0], scenarios, risk=risk)).problem
    solution = mlp.solve(elastic(seed, 1e10)[0], mlp.Independent(values.tolist()), risk=risk)
    optimum = pytest.approx(extensive_optimum(reduced, scenarios)[1], rel=3e-7)
    assert (solution.status, solution.objective) == ("optimal", optimum)
