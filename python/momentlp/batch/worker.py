"""Solve one chunk of a batch: by a fast route where one applies, and else item by item."""

import time
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from momentlp.batch.items import Items
from momentlp.batch.ledger import Ledger
from momentlp.batch.pace import failure_text
from momentlp.batch.pooled import Pools
from momentlp.engine.outcome import Outcome
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats
from momentlp.model.errors import InputError
from momentlp.model.status import Status
from momentlp.runtime.control import Control


class Job:
    """What all the chunks of a batch share. `items` lacks the numbers that vary."""

    def __init__(self, items: Items, method: str) -> None:
        self.items, self.method = items, method

    @cached_property
    def pools(self) -> Pools | None:
        """Made where it is first used, so it never travels, and each worker learns its own."""
        data = self.items.problem._data
        return Pools(data) if self.method == "auto" and not data.integer.any() else None


class Chunk(NamedTuple):
    """In the caller's own process, `ledger` is where the answers go."""

    span: slice
    varying: dict[str, Floats]
    ledger: Ledger | None


class Solved(NamedTuple):
    span: slice
    ledger: Ledger | None
    seconds: float


def solve_chunk(job: Job, chunk: Chunk, control: Control) -> Solved:
    started = time.perf_counter()
    items = job.items._replace(varying=chunk.varying)
    ledger = chunk.ledger or Ledger.blank(items.size, items.problem._data.n)

    def alone(position: int) -> Outcome:
        return solve_item(items, position, job.method, control)

    # Whatever a fast route leaves, even by failing, is solved alone, and reports its own failure.
    with suppress(Exception):
        if job.pools:
            job.pools.serve(items, ledger, control, alone)
        elif job.method == "socp":
            from momentlp.batch.conic import serve_conic

            serve_conic(items, ledger, control)
    for position in ledger.open_positions():
        if control.expired():
            break
        ledger.write(position, alone(position))
    return Solved(chunk.span, None if chunk.ledger else ledger, time.perf_counter() - started)


def solve_item(items: Items, position: int, method: str, control: Control) -> Outcome:
    """One item alone, as `solve` would do it. Whatever goes wrong becomes its status."""
    try:
        problem, moments = items.pair(position)
        return ENGINE.solve(Task(problem, moments, method=method), control.inner())
    except InputError as error:
        return Outcome(Status.INVALID, "", message=str(error))
    except Exception as error:
        return Outcome(Status.FAILED, "", message=failure_text(error))
