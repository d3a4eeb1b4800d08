"""The tolerance, time and threads of one solve, and its running bounds."""

import copy
import math
import numbers
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from momentlp import _core
from momentlp.model.arrays import as_count
from momentlp.model.errors import InputError
from momentlp.tolerances import GAP

_MOST_THREADS = 1024
_LONGEST_SECONDS = 1e9


class Control:
    """Handed down through a solve. Bounds are costs of the problem's `_data`, not scaled."""

    tol: float
    threads: int
    started: float
    deadline: float
    has_limit: bool  # Whether the user gave a time limit, even an infinite one.
    stage: str

    def __init__(
        self, tol: float = GAP, time_limit: float | None = None, threads: int | None = None
    ) -> None:
        if not isinstance(tol, numbers.Real) or not 1e-10 <= tol < 1:
            raise InputError(f"tol is {tol!r}; pass a relative gap from 1e-10 to below 1.")
        if time_limit is not None and not (
            isinstance(time_limit, numbers.Real) and time_limit >= 0
        ):
            raise InputError(f"time_limit is {time_limit!r}; pass seconds, 0 or more, or None.")
        self.tol = float(tol)
        self.threads = available_cores() if threads is None else as_count("threads", threads)
        self.threads = min(self.threads, _MOST_THREADS)
        self.started = time.perf_counter()
        self.has_limit = time_limit is not None
        endless = time_limit is None or time_limit > _LONGEST_SECONDS
        self.deadline = math.inf if endless else self.started + (time_limit or 0)
        self.stage = "solving"
        self.history: list[tuple[float, float, float]] = []
        self.timings: dict[str, float] = {}
        self.listener: Callable[[float, float], None] | None = None  # Hears each report.
        self._cancelled: list[bool] = []  # A list, so that copies share it.

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def remaining(self) -> float:
        return max(self.deadline - time.perf_counter(), 0.0)

    def expired(self) -> bool:
        """Whether the time is up. Raises KeyboardInterrupt once the solve has been cancelled."""
        if self._cancelled:
            raise KeyboardInterrupt
        return time.perf_counter() >= self.deadline

    @property
    def cancelled(self) -> bool:
        return bool(self._cancelled)

    @contextmanager
    def cancelling(self) -> Iterator[None]:
        """Wrap a wait for other threads: if it raises, as on Ctrl-C, their `expired` raises too."""
        try:
            yield
        except BaseException:
            self._cancelled.append(True)
            raise

    def inner(
        self, *, seconds: float = math.inf, threads: int | None = None, tol: float | None = None
    ) -> "Control":
        """For a solve within this one: it ends no later, and keeps its own bounds and timings."""
        inner = copy.copy(self)
        inner.started = time.perf_counter()
        inner.deadline = min(self.deadline, inner.started + seconds)
        inner.threads, inner.tol = threads or self.threads, tol or self.tol
        inner.history, inner.timings, inner.listener = [], {}, None
        return inner

    def report(self, lower: float, upper: float) -> None:
        """Record true bounds on the optimal cost."""
        self.history.append((self.elapsed(), float(lower), float(upper)))
        if self.listener:
            self.listener(lower, upper)

    def gap_closed(self, lower: float, upper: float, unit: float) -> bool:
        """Whether the bounds agree to tol. The unit of cost settles an optimum near zero."""
        return _core.gap_closed(lower, upper, self.tol, unit)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Show `name` as the stage, and add the time spent to its timing."""
        outer, self.stage, begun = self.stage, name, time.perf_counter()
        try:
            yield
        finally:
            self.stage = outer
            self.timings[name] = self.timings.get(name, 0) + time.perf_counter() - begun


def available_cores() -> int:
    affinity: Any = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def on_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
