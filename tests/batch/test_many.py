"""solve_many, and the bounded flow of tasks beneath it."""

import inspect
import threading
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import pytest

import momentlp as mlp
from momentlp import solving
from momentlp.batch import many
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks

PROBLEM, MOMENTS, DISTRIBUTION = mlp.examples.example_1()
ROBUST, CLASSICAL = -940.777778, -961.888889


@pytest.mark.parametrize("threads", [1, 3])
def test_malformed_pairs_cost_no_other_its_answer(threads):
    other = mlp.examples.example_3().moments
    pairs = [(PROBLEM, MOMENTS), None, (PROBLEM,), (MOMENTS, PROBLEM), (PROBLEM, other)]
    solutions = mlp.solve_many(iter([*pairs, (PROBLEM, DISTRIBUTION)]), threads=threads)
    assert [item.status for item in solutions] == ["optimal", *["invalid"] * 4, "optimal"]
    assert [solutions[0].objective, solutions[5].objective] == pytest.approx([ROBUST, CLASSICAL])
    assert "describes 10 z" in solutions[4].message


def test_a_solver_that_raises_fails_only_its_own_pair(monkeypatch):
    def fragile(control, problem, uncertainty, options, solve=many.solve_under):
        return (
            1 / 0 if uncertainty is DISTRIBUTION else solve(control, problem, uncertainty, options)
        )

    monkeypatch.setattr(many, "solve_under", fragile)
    failed, solved = mlp.solve_many([(PROBLEM, DISTRIBUTION), (PROBLEM, MOMENTS)])
    assert (failed.status, solved.status) == ("failed", "optimal")
    assert "ZeroDivisionError" in failed.message


def test_pairs_that_are_never_solved_keep_their_risk(monkeypatch):
    risk, pair = mlp.CVaR(0.9), (PROBLEM, MOMENTS)
    solutions = mlp.solve_many([None, (MOMENTS, PROBLEM)], risk=risk)
    solutions += mlp.solve_many([pair], risk=risk, time_limit=1e-9)
    monkeypatch.setattr(many, "solve_under", Mock(side_effect=ZeroDivisionError))
    solutions += mlp.solve_many([pair], risk=risk)
    monkeypatch.setattr(many, "solve_under", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt) as caught:
        mlp.solve_many([pair], risk=risk, threads=1)
    solutions += caught.value.partial
    statuses = ["invalid", "invalid", "time_limit", "failed", "interrupted"]
    assert [(item.status, item.risk) for item in solutions] == [(one, risk) for one in statuses]


@pytest.mark.parametrize(
    ("known", "tol", "expected"),
    [(DISTRIBUTION, None, 1e-7), (DISTRIBUTION, 1e-3, 1e-3), (MOMENTS, None, 0.01)],
)
def test_auto_loosens_the_tolerance_only_where_it_picks_a_rule(monkeypatch, known, tol, expected):
    spy = Mock(wraps=solving.solve_under)
    monkeypatch.setattr(solving, "solve_under", spy)
    monkeypatch.setattr(many, "solve_under", spy)
    mlp.solve(PROBLEM, known, rule="auto", tol=tol)
    mlp.solve_many([(PROBLEM, known)], rule="auto", tol=tol)
    assert [call.args[0].tol for call in spy.call_args_list] == [expected, expected]


def test_the_rule_applies_to_the_robust_pairs():
    narrow = mlp.Moments([21, 8], [25, 10], [23, 9], variance=[1, 0.25])
    solutions = mlp.solve_many([(PROBLEM, narrow), (PROBLEM, DISTRIBUTION)], rule="piecewise")
    assert [item.objective for item in solutions] == pytest.approx([-965.584327, CLASSICAL])


def test_every_argument_of_solve_is_passed_on():
    known = {*inspect.signature(mlp.solve_many).parameters, *vars(many.Options())}
    assert set(list(inspect.signature(mlp.solve).parameters)[2:]) <= known
    pairs = [(PROBLEM, MOMENTS), (PROBLEM, DISTRIBUTION)]
    robust, classical = mlp.solve_many(pairs, rule="piecewise", breakpoints=[[22], [9]])
    alone = mlp.solve(*pairs[0], rule="piecewise", breakpoints=[[22], [9]])
    assert [robust.objective, classical.objective] == pytest.approx([alone.objective, CLASSICAL])
    (averse,) = mlp.solve_many(pairs[1:], risk=mlp.WorstCase())
    assert averse.objective == mlp.solve(*pairs[1], risk=mlp.WorstCase()).objective > CLASSICAL


@pytest.mark.parametrize(
    "bad", [{"pairs": 3}, {"pairs": {"north": (PROBLEM, MOMENTS)}}, {"pairs": [], "rule": "linaer"}]
)
def test_bad_arguments_are_refused(bad):
    with pytest.raises(mlp.InputError):
        mlp.solve_many(**bad)


def test_a_generator_that_raises_keeps_the_earlier_answers():
    def pairs():
        yield from [(PROBLEM, MOMENTS)] * 3
        raise OSError("the file ended")

    with pytest.raises(OSError, match="the file ended") as caught:
        mlp.solve_many(pairs(), threads=2)
    assert [item.objective for item in caught.value.partial] == pytest.approx([ROBUST] * 3)


def test_a_generator_is_read_only_a_little_ahead(monkeypatch):
    solved, ahead = [], []

    def counted(*arguments, solve=many.solve_under):
        solved.append(None)
        return solve(*arguments)

    def pairs():
        for read in range(30):
            ahead.append(read - len(solved))
            yield PROBLEM, MOMENTS

    monkeypatch.setattr(many, "solve_under", counted)
    assert len(mlp.solve_many(pairs(), threads=2)) == 30
    assert max(ahead) <= 4


def test_results_come_in_order_though_the_first_finishes_last():
    def task(last_done, item, control):
        if item == 0:
            assert last_done.wait(30)
        if item == 9:
            last_done.set()
        return item

    results = map_tasks(task, range(10), shared=threading.Event(), control=Control(threads=2))
    assert list(results) == list(range(10))


def test_an_executor_that_was_shut_down_is_refused():
    with ThreadPoolExecutor(1) as executor:
        pass
    with pytest.raises(mlp.InputError, match="takes no work"):
        mlp.solve_many([(PROBLEM, MOMENTS)], executor=executor)


@pytest.mark.parametrize("threads", [1, 2])
def test_no_solve_starts_after_the_time_limit(threads, monkeypatch):
    monkeypatch.setattr(many, "solve_under", None)
    solutions = mlp.solve_many([(PROBLEM, MOMENTS)] * 9, time_limit=0, threads=threads)
    assert [item.status for item in solutions] == ["time_limit"] * 9
