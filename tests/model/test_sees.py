"""`sees`: how it is read, and that nothing which takes it looks at what is hidden."""

import json
import pickle

import numpy as np
import pytest

import momentlp as mlp
from momentlp.engine.check import check_decision
from momentlp.engine.standard import standardise_on
from momentlp.engine.task import Task
from momentlp.runtime.control import Control

NAMES = {"y_names": ["make[1]", "make[2]", "stock"], "z_names": ["need[1]", "need[2]"]}
PROBLEM, MOMENTS, HISTORY = mlp.examples.production_planning(3, rows=30)


def seeing(sees):
    return mlp.Problem([1], [1, 1, 1], D=np.eye(3), b_z=np.eye(3, 2), sees=sees, **NAMES)


@pytest.mark.parametrize(
    ("sees", "table"),
    [
        ([[0, 0], [1, 0], [1, 1]], [[0, 0], [1, 0], [1, 1]]),
        ({"make[1]": [], "make[2]": "need[1]"}, [[0, 0], [1, 0], [1, 1]]),
        ({"make[1]": [], "*": "need[*]"}, [[0, 0], [1, 1], [1, 1]]),
        ({"make*": "need[1]", "*[2]": ["need[2]"], 2: [1]}, [[1, 0], [1, 1], [0, 1]]),
    ],
)
def test_tables_names_globs_and_positions(sees, table):
    assert np.array_equal(seeing(sees).sees, table)
    assert np.array_equal(pickle.loads(pickle.dumps(seeing(None).with_sees(sees))).sees, table)


def test_seeing_everything_is_no_restriction():
    problem = seeing(np.ones((3, 2), bool))
    assert problem.sees is None
    assert mlp.solve(problem, mlp.Scenarios([[1, 2]])).objective == pytest.approx(3)


@pytest.mark.parametrize(
    ("sees", "message"),
    [
        (np.ones((2, 3)), r"shape \(2, 3\), but needs \(3, 2\)"),
        ([[0, 2], [0, 0], [0, 0]], r"sees\[0, 1\] is 2"),
        ({"stok": []}, "matches no y. Did you mean 'stock'"),
        ({"stock": "price*"}, "matches no z"),
        ({"stock": None}, r"pass \[\] for no z"),
    ],
)
def test_bad_input(sees, message):
    with pytest.raises(mlp.InputError, match=message):
        seeing(sees)


@pytest.mark.parametrize(
    "call",
    [
        lambda: mlp.solve(PROBLEM, HISTORY),
        lambda: mlp.solve(PROBLEM, MOMENTS, rule="exact"),
        lambda: mlp.saa(PROBLEM, HISTORY, samples=5),
        lambda: mlp.compare(PROBLEM, HISTORY),
        lambda: mlp.extensive_form(PROBLEM, HISTORY),
        lambda: mlp.scenario_blocks(PROBLEM, HISTORY),
        lambda: mlp.evaluate(PROBLEM, [500] * 3, HISTORY),
        lambda: mlp.evaluate(PROBLEM, mlp.solve(PROBLEM.with_sees(None), MOMENTS), HISTORY),
    ],
)
def test_what_needs_hindsight_refuses_and_says_what_does_not(call):
    with pytest.raises(mlp.InputError, match=r"linear.*piecewise"):
        call()


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_the_check_rejects_a_rule_with_hindsight(rule):
    free = mlp.solve(PROBLEM.with_sees(None), MOMENTS, rule=rule)
    standard = standardise_on(PROBLEM._data, MOMENTS)
    for problem, passes in ((free.problem, True), (PROBLEM, False)):
        check = check_decision(Task(problem, MOMENTS), standard, free.x, free.rule, 0, Control())
        assert check.passed == passes


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_a_plan_is_followed_as_the_periods_pass(rule, tmp_path):
    mlp.solve(PROBLEM, MOMENTS, rule=rule, tol=1e-4).save(tmp_path / "plan.json")
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 2
    plan = mlp.Solution.load(tmp_path / "plan.json")
    assert np.array_equal(plan.problem.sees, PROBLEM.sees)
    whole = plan.rule(HISTORY.z)
    for known in range(3):
        early = plan.rule(dict(zip(PROBLEM.z_names[:known], HISTORY.z.T, strict=False)))
        ready = ~PROBLEM.sees[:, known:].any(axis=1)
        assert np.array_equal(np.isnan(np.atleast_2d(early)).any(axis=0), ~ready)
        assert np.allclose(np.atleast_2d(early)[:, ready], whole[:, ready], 1e-13)
    followed = PROBLEM.c @ plan.x + (whole @ PROBLEM.d).mean()
    assert mlp.evaluate(PROBLEM, plan, HISTORY).mean == pytest.approx(followed)


def test_a_misspelt_z_is_not_taken_for_an_unknown_one():
    with pytest.raises(mlp.InputError, match="no value for 'demand"):
        mlp.solve(PROBLEM, MOMENTS).rule({"demand[1]": 1000, "demnd[2]": 900})


def test_a_stock_that_cannot_see_its_demand_is_named():
    solution = mlp.solve(PROBLEM.with_sees({"*": "demand[1]", "stock[3]": "*"}), MOMENTS)
    assert (solution.status, solution.diagnosis.rows) == ("infeasible", ("balance[2]",))
    assert "With hindsight some x serves every z" in solution.message


def test_the_gap_is_that_to_the_best_plan_with_hindsight():
    solution = mlp.solve(PROBLEM, MOMENTS, gap=True)
    best = mlp.solve(PROBLEM.with_sees(None), MOMENTS, rule="exact").objective
    assert solution.gap.bound == pytest.approx(best, 1e-5)
    assert solution.gap.absolute > 1
