import math
import time

import numpy as np
import pytest

from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers import child, ecos
from momentlp.solvers.cone import solve_cone
from momentlp.solvers.program import ConeProgram, ConeResult, SolverStatus
from support.cone_programs import random_lp

both_solvers = pytest.mark.parametrize("solver", ["ecos", "clarabel"])


def program(c, G=(), h=(), cones=(), A=(), b=()):
    c, h, b = (np.array(vector, float) for vector in (c, h, b))
    G, A = (
        Csc.from_dense(np.array(matrix, float).reshape(len(side), len(c)))
        for matrix, side in ((G, h), (A, b))
    )
    return ConeProgram(c, G, h, len(h) - sum(cones), A, b)


DISC = program([1, 1, 0], [[0, 0, -1], [-1, 0, 0], [0, -1, 0]], [0, 0, 0], [3], [[0, 0, 1]], [2])


@both_solvers
def test_optimum_bound_and_duals(solver):
    result = solve_cone(DISC, Control(), solver)
    assert result.status is SolverStatus.OPTIMAL
    assert [result.cost, result.bound] == pytest.approx([-2 * math.sqrt(2)] * 2)
    assert result.equality_duals == pytest.approx([math.sqrt(2)])


@both_solvers
@pytest.mark.parametrize(
    ("case", "status"),
    [
        (program([1], [[1], [-1]], [0, -1]), SolverStatus.INFEASIBLE),
        (program([1], [[1]], [0]), SolverStatus.UNBOUNDED),
        (program([0, 1], [[1, 0], [-1, 0]], [0, -1e-3]), SolverStatus.INFEASIBLE),
        (program([1, 0], A=[[1, 1]], b=[1]), SolverStatus.UNBOUNDED),
        (program([1], [[-1]], [0], A=[[0]], b=[1]), SolverStatus.INFEASIBLE),
        (program([1], [[-1]], [0], A=[[0]], b=[0]), SolverStatus.OPTIMAL),
        (program([0], [[0]], [-1]), SolverStatus.INFEASIBLE),
        (program([]), SolverStatus.OPTIMAL),
        (program([1], [[-1], [1]], [0, np.inf]), SolverStatus.FAILED),
        (program([np.nan], [[-1]], [0]), SolverStatus.FAILED),
    ],
)
def test_statuses_of_degenerate_programs(solver, case, status):
    assert solve_cone(case, Control(), solver).status is status


@pytest.mark.parametrize("status", [SolverStatus.INFEASIBLE, SolverStatus.UNBOUNDED])
def test_a_false_claim_fails(monkeypatch, status):
    claim = ConeResult(status, -np.ones(3), -np.ones(1), np.array([1.0, 0, 0]))
    monkeypatch.setattr(ecos, "solve_ecos", lambda *_: claim)
    assert solve_cone(DISC, Control()).status is SolverStatus.FAILED


def test_infeasible_duals_give_no_bound(monkeypatch):
    claim = ConeResult(SolverStatus.OPTIMAL, np.array([0.0, 0, 2]), np.zeros(1), np.zeros(3), 0, 0)
    monkeypatch.setattr(ecos, "solve_ecos", lambda *_: claim)
    assert solve_cone(DISC, Control()).bound == -math.inf


@both_solvers
def test_time_limit_ends_a_long_solve(solver):
    case, started = random_lp(6000), time.perf_counter()
    assert solve_cone(case, Control(time_limit=0.3), solver).status is SolverStatus.TIME_LIMIT
    assert time.perf_counter() - started < 10


@both_solvers
def test_a_child_gives_the_same_answer_and_is_replaced_if_it_dies(monkeypatch, solver):
    expected = solve_cone(DISC, Control(), solver).cost
    monkeypatch.setattr(child, "_LARGE_NONZEROS", 0)
    assert solve_cone(DISC, Control(), solver).cost == expected
    child._idle[-1].process.kill()
    child._idle[-1].process.wait()
    assert solve_cone(DISC, Control(), solver).cost == expected


def test_an_error_in_the_child_is_raised_in_the_parent():
    with pytest.raises(TypeError, match="divmod"):
        child.solve_in_child(divmod, DISC, 1e-9, Control())
