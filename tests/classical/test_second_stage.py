"""Passes through listed scenarios, with shared bases and with each scenario's own."""

import numpy as np
import pytest

import momentlp as mlp
from momentlp.classical.recourse import cost_of, recourse_costs
from momentlp.classical.second_stage import KEEP_COSTS, list_stage
from momentlp.engine.task import Task
from momentlp.runtime.control import Control
from support.engine import solved
from support.recourse_models import random_model


def shortage(penalty=1, **more):
    """Each unit by which z[0] exceeds x is bought. With `D_z`, z[1] of it arrives."""
    D = [[0 if more else 1]]
    return mlp.Problem([1], [penalty], [[1]], D, b_z=[[1, 0]], sense=">=", **more)


def test_a_target_cuts_only_its_own_pass_short():
    z = np.c_[np.arange(100.0), np.ones(100)]
    stage = list_stage(shortage()._data, z, np.ones(100), Control(), KEEP_COSTS)
    stage.visit(np.array([200.0]))
    stage.visit(np.array([50.0]), target=-1)
    assert stage.evaluator.cut_short() and not stage.evaluator.costs().any()
    stage.visit(np.array([50.0]))
    assert stage.evaluator.costs() == pytest.approx((z[:, 0] - 50).clip(0))


@pytest.mark.parametrize("more", [{}, {"D_z": {1: [[1]]}}])
def test_a_y_just_below_zero_earns_no_penalty_back(more):
    z = np.array([[2, 1], [1 - 2e-9, 1]])
    stage = list_stage(shortage(1e8, **more)._data, z, np.ones(2), Control(), KEEP_COSTS)
    stage.visit(np.ones(1))
    assert stage.evaluator.costs().tolist() == [1e8, 0]


def test_threads_change_no_result_under_a_random_matrix():
    arguments, scenarios = random_model(1, count=6000)
    problem, x = mlp.Problem(**arguments), np.ones(len(arguments["c"]))
    one, three = (recourse_costs(problem, x, scenarios.z, Control(threads=n)) for n in (1, 3))
    assert np.isfinite(one).all() and one.tolist() == three.tolist()


@pytest.mark.parametrize("risk", [None, mlp.CVaR(0.8), mlp.CVaR(0.9, 0.5), mlp.WorstCase()])
def test_a_risk_under_a_random_matrix(risk):
    problem = shortage(1.5, D_z={1: [[1]]})
    scenarios = mlp.Scenarios(np.random.default_rng(0).uniform([0, 0.5], [9, 1], (200, 2)))
    by_cuts, whole = (
        solved(problem, scenarios, way, risk=risk) for way in ("lshaped", "extensive")
    )
    assert (by_cuts.status, by_cuts.objective) == ("optimal", pytest.approx(whole.objective))
    cost = cost_of(Task(problem, scenarios, risk=risk), by_cuts.x, Control())
    assert cost == pytest.approx(whole.objective)


@pytest.mark.parametrize(("rows", "columns"), [(0, 0), (0, 1), (1, 0)])
@pytest.mark.parametrize("known", [mlp.Scenarios([[3, 0], [7, 0]]), mlp.Independent([[3, 7], [0]])])
def test_a_second_stage_with_no_y_or_no_rows(rows, columns, known):
    problem = mlp.Problem(
        *([1], np.ones(columns), np.ones((rows, 1)), np.zeros((rows, columns))),
        b_z=np.ones((rows, 2)),
        sense=">=",
    )
    solution = solved(problem, known, "lshaped")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(7 * rows))
    assert solution.rule([3, 0]).tolist() == [0] * columns
