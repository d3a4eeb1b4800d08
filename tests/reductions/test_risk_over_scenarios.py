import numpy as np
import pytest

import momentlp as mlp
from support.extensive_lp import random_classical_case
from support.risk_lp import RISKS, scenario_optimum
from support.shared import SMPS, needs_smps


@pytest.mark.parametrize("method", ["lshaped", "extensive"])
@pytest.mark.parametrize("seed", range(40))
def test_a_risk_over_scenarios_agrees_with_brute_force(seed, method):
    problem, distribution = random_classical_case(seed, integer=seed % 4 == 0)
    risk = RISKS[seed % len(RISKS)]
    status, objective = scenario_optimum(problem, distribution, risk)
    solution = mlp.solve(problem, distribution, risk=risk, method=method)
    assert (solution.status, solution.risk) == (status, risk)
    if objective is not None:
        at_x = scenario_optimum(problem, distribution, risk, solution.x)[1]
        assert [solution.objective, at_x] == pytest.approx([objective] * 2, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("method", ["lshaped", "interior", "extensive"])
@pytest.mark.parametrize("risk", [mlp.CVaR(0.6, 0.4), mlp.CVaR(0.6), mlp.WorstCase()])
def test_random_costs_keep_the_method_that_was_asked_for(method, risk):
    problem = mlp.Problem(
        c=[1], d=[0.5], A=[[1]], D=[[1]], b_z=[[1, 0]], d_z=[[0, 1]], sense=">=", x_bounds=(0, 9)
    )
    history = mlp.Scenarios(np.random.default_rng(0).uniform(1, 3, (7, 2)))
    solution = mlp.solve(problem, history, risk=risk, method=method)
    assert (solution.status, solution.method) == ("optimal", method)
    assert solution.objective == pytest.approx(scenario_optimum(problem, history, risk)[1])


@needs_smps
@pytest.mark.parametrize("risk", [mlp.WorstCase(), mlp.CVaR(0.9)])
def test_the_farmer(risk):
    files = (SMPS / "farmer_pysp" / f"farmer.{part}" for part in ("cor", "tim", "sto"))
    solution = mlp.solve(*mlp.read_smps(*files), risk=risk)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(-59950))


def test_the_tail_of_a_gain_is_its_lowest_values_and_the_first_stage_counts():
    sales = mlp.Problem(
        c=[-1], d=[3], A=[[-1], [0]], D=[[1], [1]], b_z=[[0], [1]], sense="<=", maximize=True
    )
    solution = mlp.solve(sales, mlp.Scenarios(np.arange(1.0, 11)), risk=mlp.CVaR(0.5))
    assert solution.x == pytest.approx([4])
    assert solution.objective == pytest.approx(3 * np.mean([1, 2, 3, 4, 4]) - 4)
    assert solution.rule([9]) == pytest.approx([4])
