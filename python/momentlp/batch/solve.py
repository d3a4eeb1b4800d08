"""`solve_batch`: split the items into tasks, and gather their answers."""

import math
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from momentlp.batch.items import Items, as_items, item_labels
from momentlp.batch.ledger import Ledger
from momentlp.batch.pace import (
    INTERRUPTED,
    OUT_OF_TIME,
    Pace,
    attach_partial,
    failure_text,
    progress_bar,
)
from momentlp.batch.results import Batch
from momentlp.batch.worker import Chunk, Job, Solved, solve_chunk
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
from momentlp.runtime.progress import showing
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
    require_executor(executor)
    origin = np.zeros(problem._data.m)
    choose(METHODS, Task(problem, Moments(origin, origin, origin), method=method))
    given = {"lower": lower, "upper": upper, "mean": mean, "c": c, "d": d, "b": b}
    given |= {"second_moment": second_moment, "variance": variance, "std": std}
    items, data = as_items(problem, given), problem._data
    labels = item_labels(given, items)
    require_memory(
        items.size * (_BYTES_PER_RESULT + 8 * (data.n + data.k)),
        f"The results of {items.size:,} items",
        "Solve them in several batches.",
    )
    ledger = Ledger.blank(items.size, data.n)

    def bar() -> Any:
        return progress_bar(int(np.count_nonzero(ledger.code)), items.size, control)

    def so_far() -> Batch:
        # A worker on a user's own thread pool may still write, so this takes a copy, codes first.
        kept = Ledger._make([field.copy() for field in reversed(ledger)][::-1])
        kept.drop_unfinished(INTERRUPTED)
        return Batch(items, kept, labels)

    try:
        with showing(progress, bar):
            _fill(ledger, items, method, control, executor)
    except KeyboardInterrupt as interrupt:
        attach_partial(interrupt, so_far)
        raise
    late = Outcome(Status.TIME_LIMIT, "", message=OUT_OF_TIME)
    ledger.write_verdict(ledger.open_positions(), late)
    return Batch(items, ledger, labels)


def _fill(ledger: Ledger, items: Items, method: str, control: Control, executor: Any) -> None:
    size, local = items.size, is_local(executor)
    workers = count_workers(executor, control)
    item_bytes = 8 * (sum(table.shape[1] for table in items.varying.values()) + 1)
    pace = Pace(16 if local else 4, min(_BYTES_PER_CHUNK // item_bytes, _MOST_PER_CHUNK))

    def chunks() -> Iterator[Chunk]:
        start = 0
        while start < size and not control.expired():
            # The last chunks shrink, so that the workers finish together.
            share = size if workers == 1 else math.ceil((size - start) / (2 * workers))
            span = slice(start, start + min(pace.size, share, size - start))
            yield Chunk(span, items.rows(span), ledger.view(span) if local else None)
            start = span.stop

    def give_up(chunk: Chunk, error: Exception) -> Solved:
        part = ledger.view(chunk.span)
        failed = Outcome(Status.FAILED, "", message=failure_text(error))
        part.write_verdict(part.open_positions(), failed)
        return Solved(chunk.span, None, 0)

    job = Job(items._replace(varying={}), method)
    tasks = completed_tasks(
        solve_chunk, chunks(), shared=job, control=control, executor=executor, on_error=give_up
    )
    with closing(tasks):
        for _, (span, part, seconds) in tasks:
            pace.note(span.stop - span.start, seconds)
            if part is not None:
                ledger.view(span).copy_from(part)
