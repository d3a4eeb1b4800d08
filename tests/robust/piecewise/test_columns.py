"""Column generation, which is what runs at a loose tolerance."""

import numpy as np
import pytest

import momentlp as mlp
from momentlp import examples
from momentlp.robust.linear import solve as linear_rule
from momentlp.robust.piecewise import generation
from momentlp.runtime.control import Control
from support.bounds import changed, shortage_case
from support.engine import solved
from support.extensive_lp import extensive_optimum
from support.generators import random_case
from support.piecewise_model import piecewise_optimum


def piecewise(problem, moments, **options):
    return mlp.solve(problem, moments, rule="piecewise", **options)


def assert_brackets_the_whole_program(problem, moments, tol, status="optimal", **options):
    whole = piecewise(problem, moments, method="socp", **options)
    solution = piecewise(problem, moments, tol=tol, **options)
    assert solution.status == whole.status == status
    slack = 1e-6 * (1 + abs(whole.objective))
    for _, lower, upper in solution.history if whole.status == "optimal" else ():
        assert lower - slack <= whole.objective <= upper + slack
    return solution


@pytest.mark.parametrize(
    "example",
    [
        examples.assemble_to_order(3, 5),
        examples.appointments(6),
        examples.energy_capacity(3, seed=1),
        examples.power_grid(2),
        examples.production_planning(4),
    ],
)
@pytest.mark.parametrize("risk", [None, mlp.CVaR(0.8, 0.5)])
def test_ordinary_models_need_no_cone_solver(example, risk):
    solution = assert_brackets_the_whole_program(*example[:2], 0.01, risk=risk)
    assert "assembly" not in solution.timings


@pytest.mark.parametrize("seed", range(30))
def test_bounds_are_true_on_any_model(seed):
    unsolved = dict.fromkeys([1, 11, 12, 17, 25, 28], "infeasible")
    unsolved |= dict.fromkeys([4, 5, 10, 13, 19, 20, 21, 26], "unbounded")
    assert_brackets_the_whole_program(*random_case(seed), 1e-3, unsolved.get(seed, "optimal"))


def test_demand_with_no_end():
    problem, moments = shortage_case(0)
    solution = assert_brackets_the_whole_program(problem, changed(moments, upper=np.inf), 0.01)
    assert "assembly" not in solution.timings


def test_rows_that_were_left_out_come_back():
    problem, box, _ = examples.steel_family(18, 2, seed=1)
    assert_brackets_the_whole_program(problem, changed(box, variance=box.variance / 9), 1e-4)


def test_prices_are_found_when_asked_for():
    problem, moments, _ = examples.appointments(4)
    rough, fine = (piecewise(problem, moments, tol=tol, gap=True) for tol in (0.01, 1e-7))
    assert rough.duals.mean == pytest.approx(fine.duals.mean, 1e-3)


def test_a_slow_linear_rule_gets_all_the_time_that_it_needs(monkeypatch):
    """Here it needs nine tenths of the limit, and leaves none. At the mean, nobody waits."""
    problem, moments, _ = examples.appointments(30)
    linear, best = (mlp.solve(problem, moments, rule=rule) for rule in ("linear", "piecewise"))
    control, real = Control(time_limit=1000), linear_rule.solve_by_generation

    def slowly(run):
        if (run.task.moments.lower == run.task.moments.upper).all():
            real(run)
        elif run.control.remaining() > 900:
            real(run)
            control.deadline = 0

    monkeypatch.setattr(linear_rule, "solve_by_generation", slowly)
    outcome = solved(problem, moments, control=control, rule="piecewise")
    assert (outcome.status, outcome.objective) == ("time_limit", pytest.approx(linear.objective))
    two_points = mlp.Scenarios([moments.mean - moments.std, moments.mean + moments.std])
    assert outcome.lower_bound == pytest.approx(extensive_optimum(problem, two_points)[1])
    assert 0 < outcome.lower_bound <= best.objective


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(4))
def test_any_bounds_on_y_and_a_time_limit_leave_the_bounds_true(monkeypatch, seed):
    lower, upper = [1, -2, -np.inf, 0.5, 0, 0], [np.inf, 3, 4, 0.5, 50, np.inf]
    problem, moments = shortage_case(seed, y_bounds=(lower, upper))
    monkeypatch.setattr(generation, "FEW_NONZEROS", 0)
    solution = assert_brackets_the_whole_program(problem, moments, 1e-3, time_limit=100)
    assert solution.objective == pytest.approx(piecewise_optimum(problem, moments)[1], 1e-3)


@pytest.mark.parametrize("end", [0, 3, 1e15, 1e30])
@pytest.mark.parametrize("std", [None, 0, 1])
def test_the_first_bound_is_true_at_any_width(end, std):
    distance = mlp.Problem([1], [1, 1], D=[[1, -1]], b_z=[[1]])
    moments = mlp.Moments(-end, end, [0], std=std)
    limited, free = (piecewise(distance, moments, time_limit=limit) for limit in (100, None))
    assert limited.status == free.status
    assert limited.objective == pytest.approx(free.objective, abs=1e-6, nan_ok=True)
