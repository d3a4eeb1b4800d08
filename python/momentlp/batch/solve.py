"""`solve_batch`: split the items into tasks, and gather their answers."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from momentlp.batch.answers import Answers
from momentlp.batch.chunks import INTERRUPTED, OUT_OF_TIME, failure_text, next_size, reporting
from momentlp.batch.items import Items, as_items, item_labels
from momentlp.batch.results import Batch
from momentlp.batch.worker import Chunk, Job, solve_chunk
from momentlp.engine.methods import choose
from momentlp.engine.outcome import Outcome
from momentlp.engine.task import Task
from momentlp.methods import METHODS
from momentlp.model.errors import require_choice
from momentlp.model.moments import Moments
from momentlp.model.pairing import require_problem
from momentlp.model.problem import Problem
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.executors import completed_tasks, count_workers, is_local, require_executor
from momentlp.runtime.memory import require_memory
from momentlp.solvers.cone import require_solver
from momentlp.tolerances import GAP

_MOST_PER_CHUNK = 16_384
_BYTES_PER_CHUNK = 2**24
_BYTES_PER_RESULT = 130  # Beside x and the rule's intercept.


def solve_batch(
    problem: Problem,
    *,
    lower: Any,
    upper: Any,
    mean: Any,
    second_moment: Any = None,
    variance: Any = None,
    std: Any = None,
    c: Any = None,
    d: Any = None,
    b: Any = None,
    method: str = "auto",
    tol: float = GAP,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> Batch:
    """Solve the robust model under the linear rule, for many items of one structure.

    Each array is shared by all items, or has a row for each. A data frame or mapping that uses
    the problem's names is read by name. The batch refers to the arrays, and does not copy them.

    Args:
        lower, upper, mean, second_moment, variance, std: as in `Moments`.
        c, d, b: replace those of the problem.
        method: "auto" takes the fastest route; "socp" and "lp" are as in `solve`.
        tol, threads, progress: as in `solve`.
        time_limit: seconds for the whole batch. Items not reached get the status "time_limit".
        executor: a `concurrent.futures.Executor` or a Dask `Client`, to use instead of threads.

    A bad item gets its own status and message. Axes that do not match raise `InputError`. After
    Ctrl-C, the `KeyboardInterrupt` has the batch so far in its attribute `partial`.
    """
    control = Control(tol, time_limit, threads)
    require_problem(problem)
    require_choice("method", method, ("auto", "socp", "lp"))
    require_solver(None, method)
    require_executor(executor)
    origin = np.zeros(problem._data.m)
    typical = Task(problem, Moments(origin, origin, origin), method=method)
    choose(METHODS, typical)  # Refuses what no method accepts.
    given = {"lower": lower, "upper": upper, "mean": mean, "c": c, "d": d, "b": b}
    given |= {"second_moment": second_moment, "variance": variance, "std": std}
    items, data = as_items(problem, given), problem._data
    labels = item_labels(given, items)
    require_memory(
        items.size * (_BYTES_PER_RESULT + 8 * (data.n + data.k)),
        f"The results of {items.size:,} items",
        "Solve them in several batches.",
    )
    answers = Answers.blank(items.size, data.n)

    def so_far() -> Batch:
        # A task on the user's own thread pool may still write, so this copies the finished items.
        kept, finished = Answers.blank(items.size, data.n), np.flatnonzero(answers.code)
        kept.message[:] = INTERRUPTED
        kept.put(finished, answers.take(finished))
        return Batch(items, kept, labels)

    with reporting(progress, control, items.size, lambda: int((answers.code > 0).sum()), so_far):
        _fill(answers, items, typical, control, executor)
    late = Outcome(Status.TIME_LIMIT, "", message=OUT_OF_TIME)
    answers.write_verdict(answers.open_positions(), late)
    return Batch(items, answers, labels)


def _fill(answers: Answers, items: Items, typical: Task, control: Control, executor: Any) -> None:
    total, local, workers = items.size, is_local(executor), count_workers(executor, control)
    item_bytes = 8 * (sum(table.shape[1] for table in items.varying.values()) + 1)
    size, most = 16 if local else 4, min(_BYTES_PER_CHUNK // item_bytes, _MOST_PER_CHUNK)

    def chunks() -> Iterator[Chunk]:
        start = 0
        while start < total and not control.expired():
            # The last chunks shrink, so that the workers finish together.
            share = total if workers == 1 else math.ceil((total - start) / (2 * workers))
            span = slice(start, start + min(size, share, total - start))
            rows = {name: table[span] for name, table in items.varying.items()}
            yield Chunk(span, rows, answers.take(span) if local else None)
            start = span.stop

    job = Job(items._replace(varying={}), typical)
    with closing(completed_tasks(solve_chunk, chunks(), job, control, executor)) as tasks:
        for _, chunk, future in tasks:
            try:
                part, seconds = future.result()
            except Exception as error:  # An executor may raise anything when it loses a worker.
                part = answers.take(chunk.span)
                failed = Outcome(Status.FAILED, "", message=failure_text(error))
                part.write_verdict(part.open_positions(), failed)
                continue
            size = next_size(size, len(part.code), seconds, most)
            if not local:
                answers.put(chunk.span, part)
