import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import momentlp as mlp
from momentlp.io import text
from momentlp.io.stored.uncertainty import LAWS
from support.equality import assert_same
from support.generators import random_arguments, random_case

STEEL, MOMENTS, DISTRIBUTION = mlp.examples.example_1()
NARROW = mlp.Moments([21, 8], [25, 10], [23, 9], variance=[1, 0.25])
KEPT = Path(__file__).parent / "version_1"


@pytest.fixture
def again(tmp_path):
    def save_and_load(solution):
        solution.save(tmp_path / "plan.json")
        json.loads((tmp_path / "plan.json").read_bytes(), parse_constant=pytest.fail)
        loaded = mlp.Solution.load(tmp_path / "plan.json")
        assert_same(solution, loaded)
        return loaded

    return save_and_load


def unsolved(uncertainty, problem=STEEL):
    return mlp.Solution(status=mlp.Status.TIME_LIMIT, problem=problem, uncertainty=uncertainty)


@pytest.mark.parametrize(
    ("uncertainty", "options"),
    [
        (MOMENTS, {}),
        (NARROW, {"gap": True}),
        (NARROW, {"rule": "piecewise", "gap": True}),
        (NARROW, {"rule": "exact"}),
        (mlp.Moments([21, 8], [25, 10], [23, 9], polytope=([[1, 1]], [33])), {}),
        (DISTRIBUTION, {}),
        (mlp.Independent([[[21, 8], [25, 10], [22, 9]]], [[0.1, 0.2, 0.7]]), {}),
        (DISTRIBUTION.sample(7, 0), {}),
    ],
)
def test_every_kind_of_solution_comes_back_whole(again, uncertainty, options):
    solution = mlp.solve(STEEL, uncertainty, **options)
    z = [[22, 9], [21, 8], [24.5, 8.25]]
    np.testing.assert_array_equal(again(solution).rule(z), solution.rule(z))


def test_random_problems_come_back_whole(again):
    solutions = [again(mlp.solve(*random_case(seed))) for seed in range(40)]
    assert {solution.status for solution in solutions} == {"optimal", "infeasible", "unbounded"}
    assert any(solution.diagnosis and solution.diagnosis.z for solution in solutions)


@pytest.mark.parametrize("maximize", [False, True])
def test_random_costs_and_integers_come_back(again, maximize):
    arguments = random_arguments(np.random.default_rng(1), 2)
    arguments.update(d_z=np.ones((len(arguments["d"]), 2)), integrality=1, maximize=maximize)
    again(unsolved(DISTRIBUTION, mlp.Problem(**arguments)))


def test_empty_parts_come_back(again):
    again(mlp.solve(mlp.Problem([], [1], D=[[1]], b=2), mlp.Moments([], [], [])))
    again(unsolved(mlp.Scenarios(np.empty((1, 0))), mlp.Problem([1], [1], D=np.empty((0, 1)))))


def test_any_text_is_a_name(again):
    names = ["inf", 'é"\n\0钢\udc80']
    problem = mlp.Problem([1, 2], [1, 1], D=np.eye(2), b_z=np.eye(2), x_names=names, z_names=names)
    assert list(again(mlp.solve(problem, NARROW, gap=True)).decisions) == names


@pytest.mark.parametrize("name", LAWS)
def test_each_listed_law_comes_back(again, name):
    special = {
        "bernoulli": [0.3], "binom": [9, 0.3], "genextreme": [0.1], "genpareto": [0.1],
        "geom": [0.3], "hypergeom": [20, 7, 12], "nbinom": [9, 0.3], "trapezoid": [0.2, 0.7],
        "triang": [0.3],
    }  # fmt: skip
    family = getattr(stats, name)
    law = family(*special.get(name, [3, 5, 7][: family.numargs]), loc=2)
    again(unsolved(mlp.Independent([law, stats.norm(9, 0.5)])))


def test_a_law_of_the_users_own_is_refused_and_the_old_file_kept(tmp_path):
    (tmp_path / "plan.json").write_text("old")
    own = stats.rv_discrete(name="poisson", values=([1, 2], [0.5, 0.5]))
    with pytest.raises(mlp.InputError, match=r"values\[1\].*sample"):
        unsolved(mlp.Independent([[1], own])).save(tmp_path / "plan.json")
    assert (tmp_path / "plan.json").read_text() == "old"


def test_a_plan_too_large_to_read_back_is_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 500)
    with pytest.raises(mlp.InputError, match="read back"):
        unsolved(MOMENTS).save(tmp_path / "plan.json")
    assert list(tmp_path.iterdir()) == []


def test_every_field_of_a_solution_is_saved(tmp_path):
    dataclasses.replace(unsolved(MOMENTS), risk=mlp.WorstCase()).save(tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_bytes())
    assert {field.name for field in dataclasses.fields(mlp.Solution)} <= saved.keys()


# The files in version_*/ stand for users' own plans: they must open for ever, so never edit them.
@pytest.mark.parametrize(
    ("name", "objective"),
    [("linear", -940.777778), ("piecewise", -965.584327), ("classical", -961.888889)],
)
def test_version_1_plans_open(name, objective):
    plan = mlp.Solution.load(KEPT / f"{name}.json")
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(objective))
    assert_same(plan.problem, STEEL)
    z = np.array([[21, 8], [21, 10], [25, 8], [25, 10]])
    y = plan.rule(z)
    assert (y @ STEEL.D.T <= np.c_[z, np.full(4, plan.decisions["steel"])] + 1e-6).all()
    if name != "piecewise":
        assert plan.x @ STEEL.c + (y @ STEEL.d).mean() == pytest.approx(objective)


def test_a_version_1_diagnosis_opens():
    plan = mlp.Solution.load(KEPT / "infeasible.json")
    assert (plan.status, plan.x, plan.diagnosis.cause) == ("infeasible", None, "support")


def version_2(name):
    return mlp.Solution.load(KEPT.with_name("version_2") / f"{name}.json")


# In "recourse", x + z[1] y >= z[0]. In the others, x + y >= z[0] + z[1], and x costs 1.
@pytest.mark.parametrize(
    ("name", "risk", "objective", "z", "y"),
    [
        ("sees", None, 0.5 * (50 + 80), [45, 70], 45 + 80),
        ("recourse", mlp.WorstCase(), 5 * 0.2 + 1.5 * 11, [5, 0.5], 10),
        ("covariance", mlp.CVaR(0.8, 0.5), 0.5 * (120 + 0.5 * 2 * 3), [45, 70], 115),
        ("budget", None, 60 + 77.5, [60, 80], 2.5),
        ("polytope", None, 130, [60, 80], 10),
        ("wasserstein", None, 61 + 83, [70, 80], 6),
    ],
)
def test_version_2_plans_open(name, risk, objective, z, y):
    plan = version_2(name)
    assert (plan.status, plan.risk) == ("optimal", risk)
    assert plan.objective == pytest.approx(objective)
    assert plan.rule(z) == pytest.approx([y], 1e-5)
    # The objective depends on every new key, so this shows that each was read.
    again = mlp.solve(plan.problem, plan.uncertainty, risk=plan.risk)
    assert again.objective == pytest.approx(objective)
