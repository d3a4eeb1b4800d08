"""Benders cuts from the sorted costs, against the extensive form with a threshold."""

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
