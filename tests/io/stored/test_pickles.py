"""The files in pickles_0_1_1/ were written by 0.1.1 and stand for users' own: never rewrite them.

A pickle names its classes by module, so a class that moves must stay importable from its old one.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest

import momentlp as mlp

pytest.importorskip("numpy._core", reason="NumPy opens the pickles of NumPy 2 from 1.26.1 on")

CORNERS = np.array([[21, 8], [21, 10], [25, 8], [25, 10]])
HOURS = mlp.Moments([21, 8], [25, 10], [23, 9])
NAMES = ("molding", "assembly")
STEEL = mlp.examples.example_1().problem


def opened(name):
    return pickle.loads((Path(__file__).parent / "pickles_0_1_1" / f"{name}.pickle").read_bytes())


def test_a_problem(tmp_path):
    problem = opened("problem")
    assert (type(problem), problem.z_names, problem.offset) == (mlp.Problem, NAMES, 5)
    assert problem.A_z[1].toarray().tolist() == [[0], [0], [0.001]]
    solution = mlp.solve(problem, HOURS)
    assert solution.decisions == {"steel": 30}
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(911.111111))
    solution.save(tmp_path / "plan.json")
    assert mlp.Solution.load(tmp_path / "plan.json").problem.x_constraint_names == ("store",)


@pytest.mark.parametrize(
    ("name", "anew"),
    [
        ("moments", mlp.Moments([21, 8], [25, 10], [23, 9], polytope=([[-1, -1]], [-31.5]))),
        ("independent", mlp.Independent([[21, 25], [8, 10]], [[0.25, 0.75], [0.5, 0.5]])),
        ("scenarios", mlp.Scenarios([[21, 8], [25, 10]], [0.25, 0.75])),
    ],
)
def test_what_is_known_of_z(name, anew):
    known = opened(name)
    assert (type(known), known.names) == (type(anew), NAMES)
    assert mlp.solve(STEEL, known).objective == pytest.approx(mlp.solve(STEEL, anew).objective)


def test_the_statuses():
    statuses = "optimal feasible time_limit infeasible unbounded unsafe failed invalid interrupted"
    assert sorted(opened("status")) == sorted(statuses.split())
    assert all(type(status) is mlp.Status for status in opened("status"))


@pytest.mark.parametrize(
    ("name", "objective", "mean_on_corners"),
    [
        ("linear", -940.777778, -940.777778),
        ("piecewise", -965.584327, None),
        ("exact", -968.327526, None),
        ("classical", -961.888889, -961.888889),
    ],
)
def test_a_solution_still_decides(tmp_path, name, objective, mean_on_corners):
    plan = opened(name)
    assert (type(plan), plan.status) == (mlp.Solution, "optimal")
    assert plan.objective == pytest.approx(objective)
    y = plan.rule(CORNERS)
    assert (y @ STEEL.D.T <= np.c_[CORNERS, np.full(4, plan.decisions["steel"])] + 1e-6).all()
    assert plan.rule({"assembly": 10, "molding": 21}) == pytest.approx(y[1])
    mean = plan.x @ STEEL.c + (y @ STEEL.d).mean()
    assert mlp.evaluate(plan.problem, plan, CORNERS).mean == pytest.approx(mean)
    if mean_on_corners:
        assert mean == pytest.approx(mean_on_corners)

    assert "optimal" in repr(plan)
    plan.save(tmp_path / "plan.json")
    for again in (mlp.Solution.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(plan))):
        assert again.rule(CORNERS) == pytest.approx(y)


def test_a_gap_and_its_prices():
    plan = opened("exact")
    assert plan.gap.bound == pytest.approx(plan.objective)
    assert mlp.evaluate(STEEL, plan, plan.gap.worst_case).mean == pytest.approx(plan.objective)
    assert plan.duals.mean["molding"] == pytest.approx(-35.374055)


def test_a_diagnosis():
    plan = opened("infeasible")
    assert (plan.status, plan.x, plan.rule) == ("infeasible", None, None)
    assert (plan.diagnosis.cause, plan.diagnosis.rows) == ("support", ("molding",))
    assert mlp.solve(plan.problem, plan.uncertainty).status == "infeasible"


def test_a_problem_from_cvxpy():
    problem = pickle.loads(pickle.dumps(opened("cvxpy")))
    plan = mlp.solve(problem, mlp.Scenarios(problem.stack_z({"demand": [[1, 5], [3, 4]]})))
    assert problem.value_of("buy", plan) == pytest.approx([3, 5])
    assert problem.value_of("sell", plan, {"demand": 4}) == pytest.approx([3, 4])
