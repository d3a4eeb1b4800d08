"""An ambiguity set together with a risk, `sees`, integer x or rule="auto"."""

import math
import sys
from types import SimpleNamespace
from typing import ClassVar

import pytest

import momentlp as mlp
from momentlp import solving
from momentlp.engine.methods import Method
from momentlp.engine.run import Relation
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.models import Model

# Buy x at 1. Each unit short then costs 4, and each unit over costs 2.
BUYER = {"c": [1], "d": [4, 2], "A": [[1]], "D": [[1, -1]], "b_z": [[1]]}


@pytest.mark.parametrize("rule", ["linear", "exact"])
@pytest.mark.parametrize(
    ("order", "objective"), [(1, 10 + 4 * 2), (math.inf, 10 + 1 / 3 + 4 * 2 / 3)]
)
def test_cvar_over_a_ball_around_one_row(order, objective, rule):
    """At order 1 the worse half moves twice the radius. At infinity, x = 10 + 1 / 3."""
    ball = mlp.Wasserstein([[10]], 1, order=order, lower=0, upper=30, scale=1)
    fixed = {"x_bounds": (10, 10)} if order == 1 else {}
    plan = mlp.solve(mlp.Problem(**BUYER, **fixed), ball, rule=rule, risk=mlp.CVaR(0.5))
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(objective)


def test_the_worst_case_of_an_endless_ball_is_said_to_be_infinite():
    plan = mlp.solve(mlp.Problem(**BUYER), mlp.Wasserstein([[9], [11]], 1), risk=mlp.WorstCase())
    assert (plan.status, plan.diagnosis.cause) == ("infeasible", "infinite_cost")
    assert plan.message.endswith("has no end. Give bounds.")


@pytest.mark.parametrize("rule", ["linear", "auto"])
def test_cvar_under_a_covariance_with_integer_x(rule):
    """y = z[0] + z[1] - x has the worst CVaR 20 + sqrt(4 + 4 - 2 * 3) * sqrt(0.8 / 0.2) - x."""
    rows = {"A": [[1]], "D": [[1]], "b_z": [[1, 1]], "y_bounds": (None, None)}
    problem = mlp.Problem([0.5], [1], **rows, x_bounds=(0, 3.5), integrality=[1])
    known = mlp.Moments(mean=[10, 10], covariance=[[4, -3], [-3, 4]])
    plan = mlp.solve(problem, known, rule=rule, risk=mlp.CVaR(0.8))
    assert (plan.x, plan.objective) == ([3], pytest.approx(20 + 2 * 2**0.5 - 1.5))
    assert rule == "auto" or plan.status == "optimal"


def two_periods():
    """The first period's shortage cannot wait for the second's demand."""
    two = [[1, 0], [0, 1]]
    return mlp.Problem([1, 1], [3, 3], two, two, b_z=two, sense=">=", sees=[[1, 0], [1, 1]])


def test_auto_with_sees_is_no_worse_for_a_covariance():
    """Each period is Scarf's newsvendor, with the cost mean + std * sqrt(2)."""
    known = mlp.Moments(0, 40, [10, 10], covariance=[[4, 1], [1, 4]])
    plan = mlp.solve(two_periods(), known, rule="auto")
    assert plan.objective == pytest.approx(2 * (10 + 2 * 2**0.5), rel=0.01)
    assert not math.isnan(plan.rule([12, math.nan])[0])


def test_a_ball_refuses_sees_and_names_the_sets_that_take_it():
    with pytest.raises(mlp.InputError, match=r"rule='piecewise', on Moments or a Support\.$"):
        mlp.solve(two_periods(), mlp.Wasserstein([[1, 2], [3, 5]], 0.1))


def test_auto_has_its_default_time_limit_on_a_ball(monkeypatch):
    monkeypatch.setattr(solving, "_AUTO_SECONDS", 0)
    plan = mlp.solve(mlp.Problem(**BUYER), mlp.Wasserstein([[9], [11]], 1), rule="auto")
    assert plan.status == "time_limit"


@pytest.mark.filterwarnings("error")
def test_cvar_on_a_polytope_with_an_empty_row():
    problem = mlp.Problem([1], [1], D=[[1]], b_z=[[1]])
    known = mlp.Moments(0, 9, [2], std=1, polytope=([[0]], [100]))
    assert mlp.solve(problem, known, risk=mlp.CVaR(0.5)).objective == pytest.approx(3)


def test_a_new_set_needs_only_its_model_and_a_method(monkeypatch):
    """This one holds a single z, and so is a classical problem."""

    class Certain(AmbiguitySet):
        _models: ClassVar = {"linear": Model("certain", "Certain", ", alone")}
        _outline, names = mlp.Moments(10, 10, [10]), None

    def at_that_z(run):
        run.solve_reduced(Task(run.task.problem, mlp.Scenarios([10])), Relation.EQUIVALENT)

    monkeypatch.setitem(sys.modules, "made_up", SimpleNamespace(at_that_z=at_that_z))
    method = Method(Certain._models["linear"], "certain", "", "made_up:at_that_z", ())
    monkeypatch.setattr(solving, "ENGINE", ENGINE._replace(methods=(*ENGINE.methods, method)))
    plan = mlp.solve(mlp.Problem(**BUYER), Certain())
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(10))
    with pytest.raises(mlp.InputError, match=r"^Certain cannot keep .*rule='linear'.*, alone\.$"):
        mlp.solve(mlp.Problem(**BUYER, integrality=1), Certain())


@pytest.mark.parametrize(
    ("known", "text"),
    [
        (mlp.Support(0, 1, polytope=([[1, 1]], [1]), budget=1), "z: 2, polytope: 1 rows, budget=1"),
        (mlp.Wasserstein([[1], [3]], 0.5), "z: 1, rows: 2, radius=0.5, order=1"),
        (mlp.Moments(0, 9, [1], covariance=4), "variance=[4.], with a covariance"),
    ],
)
def test_a_set_describes_itself(known, text):
    assert repr(known).startswith(type(known).__name__)
    assert repr(known).endswith(text + ")")
