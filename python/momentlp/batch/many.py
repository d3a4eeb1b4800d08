"""`solve_many`: unrelated problems, each solved as `solve` would."""

import itertools
import pickle
import time
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import closing
from dataclasses import replace
from typing import Any

from momentlp.batch.chunks import INTERRUPTED, OUT_OF_TIME, failure_text, next_size, reporting
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.executors import completed_tasks, is_local, require_executor
from momentlp.solution import Solution
from momentlp.solving import Options, solve_under

_MOST_PER_CHUNK = 32
# Pairs by position. For another process each is pickled by itself, so a bad one spoils no other.
_Chunk = dict[int, Any]


def solve_many(
    pairs: Iterable[tuple[Problem, Any]],
    *,
    rule: str = "linear",
    risk: Risk | None = None,
    method: str = "auto",
    solver: str | None = None,
    gap: bool = False,
    tol: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    **others: Any,
) -> list[Solution]:
    """Solve each `(problem, uncertainty)`, robust or classical. The solutions come in order.

    Args:
        pairs: a list, or a generator, which is read only a little ahead of the solves.
        rule, risk, method, solver, gap, tol, threads, progress, others: any argument of `solve`.
            Those of the robust model apply to the robust pairs alone.
        time_limit: seconds for the whole call. Pairs not reached get the status "time_limit".
        executor: a `concurrent.futures.Executor` or a Dask `Client`, to use instead of threads.

    A bad pair gets the status "invalid" or "failed", and a message. If Ctrl-C or the generator
    raises an exception, its attribute `partial` has a solution for each pair that had been read.
    """
    options = Options(rule=rule, risk=risk, method=method, solver=solver, gap=gap, **others)
    control = Control(options.tolerance(tol), time_limit, threads)
    require_executor(executor)
    if not isinstance(pairs, Iterable) or isinstance(pairs, str | bytes | Mapping):
        raise InputError(
            f"pairs is a {type(pairs).__name__}; pass a list or generator of "
            "(problem, uncertainty)."
        )
    total = len(pairs) if isinstance(pairs, Sized) else None
    local, size, done = is_local(executor), 1, 0
    solutions: list[Solution] = []  # A pair is "interrupted" from when it is read until it ends.
    errors: list[Exception] = []

    def chunks(unread: Iterator[Any]) -> Iterator[_Chunk]:
        while not errors:
            chunk: _Chunk = {}
            try:
                for pair in itertools.islice(unread, size):
                    solutions.append(_add_pair(chunk, len(solutions), pair, local, risk))
            except Exception as error:  # The generator's own. What it gave before is still solved.
                errors.append(error)
            if not chunk:
                return
            yield chunk

    tasks = completed_tasks(_solve_chunk, chunks(iter(pairs)), (options, tol), control, executor)
    with reporting(progress, control, total, lambda: done, lambda: solutions), closing(tasks):
        for _, chunk, future in tasks:
            try:
                solved, seconds = future.result()
                size = next_size(size, len(chunk), seconds, 1 if local else _MOST_PER_CHUNK)
            except Exception as error:  # An executor may raise anything when it loses a worker.
                failed: dict[str, Any] = {"status": Status.FAILED, "message": failure_text(error)}
                solved = {at: replace(solutions[at], **failed) for at in chunk if chunk[at]}
            for position, solution in solved.items():
                solutions[position] = solution
            done += len(chunk)
        if errors:
            raise errors[0]
    return solutions


def _add_pair(chunk: _Chunk, position: int, pair: Any, local: bool, risk: Risk | None) -> Solution:
    """The pair's solution until it is solved. An invalid pair goes into the chunk as None."""
    chunk[position] = None
    try:
        problem, uncertainty = pair
    except (TypeError, ValueError):
        message = f"Item {position} is a {type(pair).__name__}; pass (problem, uncertainty)."
        return _unsolved((None, None), risk, Status.INVALID, message)
    pair = problem, uncertainty
    try:
        chunk[position] = pair if local else pickle.dumps(pair)
    except Exception as error:  # Pickling runs the object's own code.
        message = f"Item {position} cannot be sent to a worker: {error}"
        return _unsolved(pair, risk, Status.INVALID, message)
    return _unsolved(pair, risk, Status.INTERRUPTED, INTERRUPTED)


def _solve_chunk(
    shared: tuple[Options, float | None], chunk: _Chunk, control: Control
) -> tuple[dict[int, Solution], float]:
    started = time.perf_counter()
    solved = {at: _solve_pair(chunk[at], *shared, control) for at in chunk if chunk[at]}
    return solved, time.perf_counter() - started


def _solve_pair(sent: Any, options: Options, tol: float | None, control: Control) -> Solution:
    pair = (None, None)
    try:
        pair = problem, uncertainty = pickle.loads(sent) if isinstance(sent, bytes) else sent
        if control.expired():
            return _unsolved(pair, options.risk, Status.TIME_LIMIT, OUT_OF_TIME)
        if isinstance(uncertainty, Distribution):
            options = options.classical()
        return solve_under(control.inner(tol=options.tolerance(tol)), problem, uncertainty, options)
    except InputError as error:
        return _unsolved(pair, options.risk, Status.INVALID, str(error))
    except Exception as error:
        return _unsolved(pair, options.risk, Status.FAILED, failure_text(error))


def _unsolved(pair: tuple[Any, Any], risk: Risk | None, status: Status, message: str) -> Solution:
    return Solution(status=status, message=message, problem=pair[0], uncertainty=pair[1], risk=risk)
