"""`solve_many`: unrelated problems, each solved as `solve` would."""

import itertools
import pickle
import time
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

from momentlp.batch.pace import (
    INTERRUPTED,
    OUT_OF_TIME,
    Pace,
    attach_partial,
    failure_text,
    progress_bar,
)
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError
from momentlp.model.problem import Problem
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.executors import completed_tasks, is_local, require_executor
from momentlp.runtime.progress import showing
from momentlp.solution import Solution
from momentlp.solving import Options, solve_under
from momentlp.tolerances import GAP

_MOST_PER_CHUNK = 32


class _Chunk(NamedTuple):
    """For another process, each pair is pickled by itself, so that a bad one spoils no other."""

    positions: list[int]
    pairs: list[Any]


def solve_many(
    pairs: Iterable[tuple[Problem, Any]],
    *,
    rule: str = "linear",
    method: str = "auto",
    solver: str | None = None,
    gap: bool = False,
    tol: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> list[Solution]:
    """Solve each `(problem, uncertainty)`, robust or classical. The solutions come in order.

    Args:
        pairs: a list, or a generator, which is read only a little ahead of the solves.
        rule, gap: as in `solve`, for the robust pairs.
        method, solver, tol, threads, progress: as in `solve`.
        time_limit: seconds for the whole call. Pairs not reached get the status "time_limit".
        executor: a `concurrent.futures.Executor` or a Dask `Client`, to use instead of threads.

    A bad pair gets the status "invalid" or "failed", and a message. If Ctrl-C or the generator
    raises an exception, its attribute `partial` has a solution for each pair that had been read.
    """
    control = Control(tol, time_limit, threads)
    require_executor(executor)
    options = Options(rule, method, solver, gap=gap)
    if not isinstance(pairs, Iterable) or isinstance(pairs, str | bytes | Mapping):
        raise InputError(
            f"pairs is a {type(pairs).__name__}; pass a list or generator of "
            "(problem, uncertainty)."
        )
    total = len(pairs) if isinstance(pairs, Sized) else None
    run = _Run(is_local(executor))
    tasks = completed_tasks(
        _solve_chunk,
        run.chunks(iter(pairs)),
        shared=options,
        control=control,
        executor=executor,
        on_error=run.give_up,
    )
    try:
        with showing(progress, lambda: progress_bar(run.done, total, control)), closing(tasks):
            for _, (positions, solutions, seconds) in tasks:
                run.pace.note(len(positions), seconds)
                for position, solution in zip(positions, solutions, strict=True):
                    run.finish(position, solution)
        if run.stopped_by is not None:
            raise run.stopped_by
    except BaseException as error:
        attach_partial(error, lambda: run.solutions)
        raise
    return run.solutions


class _Run:
    """The solutions so far. A pair that has been read is "interrupted" until it has an answer."""

    def __init__(self, local: bool) -> None:
        self.solutions: list[Solution] = []
        self.done = 0
        self.stopped_by: Exception | None = None
        self.pace = Pace(1, 1 if local else _MOST_PER_CHUNK)
        self._local = local

    def chunks(self, pairs: Iterator[Any]) -> Iterator[_Chunk]:
        while self.stopped_by is None:
            chunk, first = _Chunk([], []), len(self.solutions)
            try:
                for pair in itertools.islice(pairs, self.pace.size):
                    self._admit(pair, chunk)
            except Exception as error:  # The generator's own. What it gave before is still solved.
                self.stopped_by = error
            if chunk.pairs:
                yield chunk
            elif len(self.solutions) == first:
                return

    def finish(self, position: int, solution: Solution) -> None:
        self.solutions[position] = solution
        self.done += 1

    def give_up(self, chunk: _Chunk, error: Exception) -> tuple[list[int], list[Solution], float]:
        waiting = [self.solutions[position] for position in chunk.positions]
        pairs = [(solution.problem, solution.uncertainty) for solution in waiting]
        failed = [_unsolved(pair, Status.FAILED, failure_text(error)) for pair in pairs]
        return chunk.positions, failed, 1.0

    def _admit(self, pair: Any, chunk: _Chunk) -> None:
        position = len(self.solutions)
        try:
            problem, uncertainty = pair
        except (TypeError, ValueError):
            message = f"Item {position} is a {type(pair).__name__}; pass (problem, uncertainty)."
            self.solutions.append(_unsolved((None, None), Status.INVALID, message))
            self.done += 1
            return
        pair = problem, uncertainty
        self.solutions.append(_unsolved(pair, Status.INTERRUPTED, INTERRUPTED))
        try:
            chunk.pairs.append(pair if self._local else pickle.dumps(pair))
        except Exception as error:
            message = f"Item {position} cannot be sent to a worker: {error}"
            self.finish(position, _unsolved(pair, Status.INVALID, message))
        else:
            chunk.positions.append(position)


def _solve_chunk(
    options: Options, chunk: _Chunk, control: Control
) -> tuple[list[int], list[Solution], float]:
    started = time.perf_counter()
    solutions = [_solve_pair(pair, options, control.inner()) for pair in chunk.pairs]
    return chunk.positions, solutions, time.perf_counter() - started


def _solve_pair(sent: Any, options: Options, control: Control) -> Solution:
    pair = (None, None)
    try:
        pair = problem, uncertainty = pickle.loads(sent) if isinstance(sent, bytes) else sent
        if control.expired():
            return _unsolved(pair, Status.TIME_LIMIT, OUT_OF_TIME)
        if isinstance(uncertainty, Distribution):
            options = replace(options, rule="linear", gap=False)
        return solve_under(control, problem, uncertainty, options)
    except InputError as error:
        return _unsolved(pair, Status.INVALID, str(error))
    except Exception as error:
        return _unsolved(pair, Status.FAILED, failure_text(error))


def _unsolved(pair: tuple[Any, Any], status: Status, message: str) -> Solution:
    return Solution(status=status, message=message, problem=pair[0], uncertainty=pair[1])
