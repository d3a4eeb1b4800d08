"""Solve one chunk of a batch: by a fast route where one applies, and else item by item."""

import time
from functools import cached_property, partial
from typing import NamedTuple

from momentlp.batch.answers import Answers
from momentlp.batch.chunks import failure_text
from momentlp.batch.items import Items
from momentlp.batch.pooled import Pools
from momentlp.engine.methods import needs_of
from momentlp.engine.outcome import Outcome
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats
from momentlp.model.errors import InputError
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.solvers.cone import INSTALLED


class Job:
    """What all the chunks of a batch share. `items` lacks the numbers that vary."""

    def __init__(self, items: Items, task: Task) -> None:
        self.items, self.method = items, task.method
        self.fast = not needs_of(task)  # The pools and the conic loop accept no `Feature`.

    @cached_property
    def pools(self) -> Pools:
        """Made on first use, so that it is never pickled, and each worker has its own."""
        return Pools(self.items.problem._data)


class Chunk(NamedTuple):
    """In the caller's own process, `answers` is where the answers go."""

    span: slice
    varying: dict[str, Floats]
    answers: Answers | None


def solve_chunk(job: Job, chunk: Chunk, control: Control) -> tuple[Answers, float]:
    """The chunk's answers, and the seconds that they took."""
    started = time.perf_counter()
    items = job.items._replace(varying=chunk.varying)
    answers = chunk.answers or Answers.blank(items.size, items.problem._data.n)
    alone = partial(solve_item, items, method=job.method, control=control)
    if job.fast and job.method == "auto":
        job.pools.solve(items, answers, control, alone)
    elif job.fast and job.method == "socp" and "ecos" in INSTALLED:
        from momentlp.batch.conic import solve_conic_items

        solve_conic_items(items, answers, control)
    for position in answers.open_positions():
        if control.expired():
            break
        answers.write(position, alone(position))
    return answers, time.perf_counter() - started


def solve_item(items: Items, position: int, method: str, control: Control) -> Outcome:
    """One item alone, as `solve` would do it. Whatever goes wrong becomes its status."""
    try:
        problem, moments = items.pair(position)
        return ENGINE.solve(Task(problem, moments, method=method), control.inner())
    except InputError as error:
        return Outcome(Status.INVALID, "", message=str(error))
    except Exception as error:
        return Outcome(Status.FAILED, "", message=failure_text(error))
