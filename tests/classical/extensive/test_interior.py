"""The interior point method against extensive forms that are built independently."""

from types import SimpleNamespace

import numpy as np
import pytest

import momentlp as mlp
from momentlp import examples
from momentlp.classical.extensive import interior
from momentlp.runtime import control
from momentlp.runtime.control import Control
from support.engine import solved
from support.extensive_lp import extensive_optimum, random_classical_case
from support.recourse_models import optimum, random_model

FAMILIES = {
    "energy": lambda: examples.energy_capacity(6, rows=31),
    "grid": lambda: examples.power_grid(4, rows=30),
    "newsvendors": lambda: examples.newsvendors(20, rows=41),
    "assembly": lambda: examples.assemble_to_order(12, 20, rows=30),
    "appointments": lambda: examples.appointments(20, rows=43),
}


@pytest.mark.parametrize("seed", range(48))
def test_it_finds_each_optimum_alone_and_leaves_verdicts_to_others(seed):
    problem, distribution = random_classical_case(seed, size=4 + seed % 5)
    status, value = extensive_optimum(problem, distribution)
    if status != "optimal":
        assert solved(problem, distribution, method="interior").status == status
        return
    solution = solved(problem, distribution, "interior")
    assert (solution.status, solution.objective) == (status, pytest.approx(value, 2e-7, 1e-7))
    of_x = mlp.evaluate(problem, solution.x, distribution).mean
    assert of_x == pytest.approx(value, 2e-7, 1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_every_part_may_be_random(seed):
    arguments, scenarios = random_model(seed, count=9 + seed)
    arguments["integrality"][:] = False
    solution = solved(mlp.Problem(**arguments), scenarios, "interior")
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(optimum(arguments, scenarios), 2e-7, 1e-7)


@pytest.mark.parametrize("risk", [None, mlp.CVaR(0.8, 0.7), mlp.WorstCase()])
@pytest.mark.parametrize("family", FAMILIES)
def test_it_is_the_choice_for_common_models(family, risk):
    problem, _, history = FAMILIES[family]()
    solution = mlp.solve(problem, history, risk=risk)
    assert (solution.status, solution.method) == ("optimal", "interior")
    whole = mlp.solve(problem, history, risk=risk, method="extensive")
    assert solution.objective == pytest.approx(whole.objective, rel=1e-7)


def test_a_violation_that_is_only_rounding_does_not_keep_it_from_ending():
    problem, _, history = examples.appointments(60, rows=100, seed=2)
    assert solved(problem, history, "interior").status == "optimal"


@pytest.mark.parametrize("seed", range(4))
def test_dependent_equalities_do_not_spoil_the_factors(seed):
    """A balanced transportation problem has one row too many."""
    rng, eye, ones = np.random.default_rng(seed), np.eye(12), np.ones((1, 12))
    D = np.r_[np.kron(eye, ones), np.kron(ones, eye)]
    shares = rng.dirichlet(np.ones(12), 50)
    problem = mlp.Problem(
        c=rng.uniform(0, 1, 12),
        d=rng.integers(1, 9, 144),
        A=-np.eye(24, 12),
        D=D,
        b_z=np.eye(24, 12, -12),
        sense="==",
    )
    solution = solved(problem, mlp.Scenarios(shares), "interior")
    whole = mlp.solve(problem, mlp.Scenarios(shares), method="extensive")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(whole.objective))


def test_rows_with_one_entry_are_bounds_that_may_leave_no_row():
    z = np.random.default_rng(0).uniform(1, 2, (9, 2))
    problem = mlp.Problem(
        c=[1], d=[-1, 1], A=np.zeros((2, 1)), D=np.diag([2, -3]), b_z=np.diag([1, -1]), sense="<="
    )
    solution = solved(problem, mlp.Scenarios(z), "interior")
    assert solution.objective == pytest.approx(z.mean(axis=0) @ [-1 / 2, 1 / 3])


def test_an_order_of_nothing_is_exactly_zero():
    eye, demands = np.eye(3), np.random.default_rng(0).uniform(1, 9, (50, 3))
    problem = mlp.Problem(c=[1, 5, 1], d=[3, 3, 3], A=eye, D=eye, b_z=eye, sense=">=")
    x = solved(problem, mlp.Scenarios(demands), "interior").x
    assert x[1] == 0
    assert x[::2] == pytest.approx(np.sort(demands, axis=0)[33, ::2], rel=1e-6)


def test_threads_change_no_result():
    problem, _, history = examples.newsvendors(60, rows=600)
    one, three = (solved(problem, history, "interior", Control(threads=n)) for n in (1, 3))
    assert one.status == "optimal"
    assert (one.objective, one.x.tolist()) == (three.objective, three.x.tolist())


def with_time_for(monkeypatch, iterations, problem, history):
    """On a clock that only the iterations advance."""
    clock, make = [0], interior.core.solver

    class Timed:
        def __init__(self, *arguments):
            self.solver = make(*arguments)

        def __getattr__(self, name):
            clock[0] += 100 * (name == "iterate")
            return getattr(self.solver, name)

    with monkeypatch.context() as patch:
        patch.setattr(interior, "core", SimpleNamespace(solver=Timed))
        patch.setattr(control, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
        return solved(problem, history, "interior", Control(time_limit=100 * iterations + 50))


@pytest.mark.parametrize(("iterations", "gap"), [(2, np.inf), (6, np.inf), (18, 0.02)])
@pytest.mark.parametrize("family", FAMILIES)
def test_a_short_time_limit_gets_a_plan_and_a_bound(monkeypatch, family, iterations, gap):
    problem, _, history = FAMILIES[family]()
    best = mlp.solve(problem, history).objective
    solution, rounding = with_time_for(monkeypatch, iterations, problem, history), 1e-7 * abs(best)
    assert -np.inf < solution.lower_bound <= best + rounding
    assert mlp.evaluate(problem, solution.x, history).mean <= solution.objective + rounding
    assert solution.objective - solution.lower_bound < gap * abs(best)


def test_benders_runs_when_even_the_start_takes_too_long(monkeypatch):
    problem, _, history = FAMILIES["assembly"]()
    best = mlp.solve(problem, history).objective
    monkeypatch.setattr(interior, "_START_SHARE", 0)
    solution = solved(problem, history, "interior", Control(time_limit=1000))
    assert (solution.status, solution.method) == ("optimal", "lshaped")
    assert solution.objective == pytest.approx(best, rel=2e-7)


@pytest.mark.parametrize("seed", [0, 3, 4])
def test_a_random_recourse_matrix_is_no_obstacle_when_time_is_short(monkeypatch, seed):
    arguments, scenarios = random_model(seed, count=20)
    arguments["integrality"][:] = False
    problem, best = mlp.Problem(**arguments), optimum(arguments, scenarios)
    assert not problem._data.has_fixed_linear_recourse
    solution = with_time_for(monkeypatch, 6, problem, scenarios)
    assert solution.lower_bound - 1e-6 <= best <= solution.upper_bound + 1e-6 < np.inf
    monkeypatch.setattr(interior, "_START_SHARE", 0)
    solution = solved(problem, scenarios, "interior", Control(time_limit=1000))
    assert (solution.status, solution.method) == ("optimal", "lshaped")
    assert solution.objective == pytest.approx(best, 2e-7, 1e-7)


def test_a_factorisation_that_is_too_large_is_left_to_benders(monkeypatch):
    monkeypatch.setattr(interior, "_MOST_WORK", 10)
    solution = mlp.solve(*FAMILIES["energy"]()[::2])
    assert (solution.status, solution.method) == ("optimal", "lshaped")
