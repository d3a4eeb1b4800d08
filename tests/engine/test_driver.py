"""The engine believes no method: these ones lie, fail or stop short."""

import gc
import sys
import types

import numpy as np
import pytest

import momentlp as mlp
from momentlp.engine.driver import Engine
from momentlp.engine.methods import INTEGER_X, Method, choose
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.models import CLASSICAL, EXACT, LINEAR
from momentlp.model.rules import LinearRule
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus

PROBLEM, MOMENTS, _ = mlp.examples.example_1()
BEST = mlp.solve(PROBLEM, MOMENTS)
IDLE = np.zeros(1), LinearRule(PROBLEM, np.zeros(2), BEST.rule._slopes.zeros(2, 2))


def offers(x, rule, bound=-np.inf, verdict=None):
    def method(run):
        run.standard  # noqa: B018 (it gives the incumbent its units)
        if x is not None:
            run.incumbent.offer(x, rule, cost=-1e6)
        run.incumbent.raise_bound(bound)
        run.incumbent.prove(verdict)

    return method


@pytest.fixture
def solve(monkeypatch):
    def solve(*functions):
        module = types.SimpleNamespace(**{f"m{at}": one for at, one in enumerate(functions)})
        monkeypatch.setitem(sys.modules, "made_up", module)
        methods = tuple(Method(LINEAR, name, "", f"made_up:{name}", ()) for name in vars(module))
        return Engine(methods).solve(Task(PROBLEM, MOMENTS), Control())

    return solve


@pytest.mark.parametrize(
    ("method", "status", "cost"),
    [
        (offers(BEST.x, BEST.rule, BEST.objective), "optimal", BEST.objective),
        (offers(BEST.x, BEST.rule), "feasible", BEST.objective),
        (offers(BEST.x, BEST.rule, BEST.objective - 1), "feasible", BEST.objective),
        (offers(*IDLE, bound=BEST.objective), "feasible", 0),
        # Too little steel for the rule, a bound above a checked cost, and a verdict beside a plan.
        (offers(BEST.x - 1, BEST.rule, BEST.objective - 58), "failed", np.inf),
        (offers(BEST.x, BEST.rule, BEST.objective + 1), "feasible", BEST.objective),
        (offers(*IDLE, verdict=SolverStatus.INFEASIBLE), "feasible", 0),
        (offers(None, None, -1000, SolverStatus.UNBOUNDED), "failed", np.inf),
        (offers(None, None, verdict=SolverStatus.FAILED), "failed", np.inf),
    ],
)
def test_a_status_follows_from_what_was_checked(solve, method, status, cost):
    outcome = solve(method)
    assert (outcome.status, outcome.cost) == (status, pytest.approx(cost))
    assert outcome.bound <= BEST.objective + 1e-9


def test_one_methods_plan_meets_anothers_bound(solve):
    def never(run):
        raise AssertionError("the solve was over")

    outcome = solve(offers(BEST.x, BEST.rule), offers(None, None, BEST.objective), never)
    assert (outcome.status, outcome.method) == ("optimal", "m1")


def test_a_tiny_cost_beside_tiny_numbers_is_proven_again_in_finer_units(monkeypatch):
    """Most costs are huge, so the first units hide the one that is paid."""

    def blurred(run):
        cost = 2.0 if run.standard.data.d[0] > 1e-3 else 0.0
        run.incumbent.offer(np.zeros(1), cost=cost)
        run.incumbent.raise_bound(cost)

    monkeypatch.setitem(sys.modules, "made_up", types.SimpleNamespace(blurred=blurred))
    engine = Engine((Method(CLASSICAL, "blurred", "", "made_up:blurred", ()),))
    problem = mlp.Problem([0], [1, *[1e15] * 6], D=[[1] * 7], b_z=[[1]], sense=">=")
    outcome = engine.solve(Task(problem, mlp.Scenarios([1, 3])), Control())
    assert (outcome.status, outcome.cost) == ("optimal", 2)


WHOLE = PROBLEM._with_data(PROBLEM._data._replace(integer=np.ones(1, bool)))
DECLARED = (
    Method(LINEAR, "socp", "", "", ("ecos",)),
    Method(LINEAR, "lp", "", "", ("highs",), (INTEGER_X,), lambda _: 1),
    Method(EXACT, "exact", "", "", (), selectable=False),
)


def test_the_lowest_rank_that_accepts_a_task_comes_first():
    assert choose(DECLARED, Task(PROBLEM, MOMENTS)) == [*DECLARED[:2]]
    assert choose(DECLARED, Task(PROBLEM, MOMENTS, solver="highs")) == [*DECLARED[1::-1]]
    assert choose(DECLARED, Task(WHOLE, MOMENTS)) == [DECLARED[1]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "exact"}, "rule='exact' cannot keep 'steel' an integer. Use rule='linear'."),
        ({"method": "socp"}, "an integer. Leave out method and solver."),
        ({"method": "lp", "solver": "ecos"}, "does not run on solver='ecos'. Use solver='highs'"),
        ({"method": "lshaped"}, "use one of 'auto', 'socp', 'lp'"),
    ],
)
def test_refusals_come_from_the_declarations(options, message):
    with pytest.raises(mlp.InputError, match=message):
        choose(DECLARED, Task(WHOLE, MOMENTS, **options))


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
def test_a_solve_frees_its_arrays_without_the_garbage_collector(rule):
    problem = mlp.examples.example_1()[0]
    gc.disable()
    try:
        mlp.solve(problem, MOMENTS, rule=rule)
        runs = [thing for thing in gc.get_objects() if type(thing) is Run]
        assert not any(run.task.problem is problem for run in runs)
    finally:
        gc.enable()
