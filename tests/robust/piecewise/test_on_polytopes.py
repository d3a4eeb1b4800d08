import numpy as np
import pytest

import momentlp as mlp
from momentlp.engine.check import check_decision
from momentlp.engine.support import standardise_on_support
from momentlp.engine.task import Task
from momentlp.runtime.control import Control
from support.bounds import changed, shortage_case
from support.grid_lp import grid
from support.piecewise_model import piecewise_optimum


def cut_case(seed):
    problem, box = shortage_case(seed)
    return problem, box, changed(box, polytope=([[1, 1]], [box.mean.sum() + 0.5]))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_cvxpy_and_serves_the_polytope(seed):
    problem, box, moments = cut_case(seed)
    solution = mlp.solve(problem, moments, rule="piecewise")
    expected = piecewise_optimum(problem, moments)[1]
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(expected, 1e-6))
    assert solution.objective <= mlp.solve(problem, moments).objective + 1e-6
    z = grid(box, 30)
    z = z[z.sum(axis=1) <= moments.polytope[1]]
    y = solution.rule(z)
    rows = problem.A @ solution.x + y @ problem.D.T - z @ problem.b_z.T
    rows += sum(np.outer(z[:, j], A @ solution.x) for j, A in problem.A_z.items())
    assert y.min() > -1e-6 and rows[:, :2].max() < 1e-6 and rows[:, 2:].min() > -1e-6


def test_the_check_knows_the_polytope():
    problem, box, moments = cut_case(0)
    solution = mlp.solve(problem, moments, rule="piecewise")
    wider = changed(box, polytope=([[1, 1]], moments.polytope[1] + 0.5))
    for known, passes in ((moments, True), (wider, False)):
        task, standard = Task(problem, known), standardise_on_support(problem._data, known)
        check = check_decision(task, standard, solution.x, solution.rule, 0, Control())
        assert check.passed == passes


@pytest.mark.parametrize("options", [{}, {"risk": mlp.WorstCase()}])
def test_an_equality_need_hold_only_on_a_flat_polytope(options):
    """x = z[0] + z[1], which is 3 throughout; and y >= z[0]."""
    rows = {"A": [[1], [0]], "D": [[0], [1]], "b_z": [[1, 1], [1, 0]], "sense": ["==", ">="]}
    moments = mlp.Moments(0, 5, [1, 2], std=0.5, polytope=([[1, 1], [-1, -1]], [3, -3]))
    solution = mlp.solve(mlp.Problem([1], [1], **rows), moments, rule="piecewise", **options)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(6 if options else 4))


@pytest.mark.parametrize("upper", [100, np.inf])
def test_cvar_is_no_worse_than_the_linear_rules(upper):
    """The cost is z. Its worst tenth is at 5 on the polytope, but at 20 on the box."""
    moments = mlp.Moments(0, upper, [2], polytope=([[1]], [5]))
    problem = mlp.Problem([1], [1], D=[[1]], b_z=[[1]])
    solution = mlp.solve(problem, moments, rule="piecewise", risk=mlp.CVaR(0.9))
    assert (solution.status, solution.objective) == ("feasible", pytest.approx(5))
    assert solution.lower_bound == pytest.approx(2)
    assert "tighter box" in solution.message
