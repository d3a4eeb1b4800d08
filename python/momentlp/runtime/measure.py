"""Time a call, in this process or in a child with caps on its time and memory."""

import contextlib
import math
import multiprocessing
import os
import re
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from momentlp.runtime.memory import usable_bytes

Call = Callable[[], Any]

_MOST_REPEATS = 1000
# A shorter first call may have spent most of its time on imports.
_LONG_SECONDS = 2.0
_PREPARATION_SECONDS = 300.0
_WATCH_SECONDS = 0.2
_MEMORY_SHARE = 0.6


@dataclass(frozen=True)
class Timing:
    """If `capped`, the call was stopped and `seconds` is only a lower bound."""

    seconds: float
    answer: Any = None
    name: str = ""
    capped: bool = False
    peak_bytes: int | None = None
    failure: str | None = None

    @property
    def finished(self) -> bool:
        return not self.capped and self.failure is None

    def per(self, items: int) -> "Timing":
        return replace(self, seconds=self.seconds / items)


def timed(call: Call, *, budget: float = 0.5, name: str = "") -> Timing:
    """The best time of `call`: a warm-up, then repeats for about `budget` seconds.

    The call is made only once if the budget is 0, or if it is long and outlasts the budget.
    """
    start = time.perf_counter()
    answer = call()
    first = time.perf_counter() - start
    return Timing(min([first, *_repeat(call, first, budget)]), answer, name)


def _repeat(call: Call, first: float, budget: float) -> list[float]:
    times: list[float] = []
    while first < max(budget, _LONG_SECONDS) and sum(times) < budget and len(times) < _MOST_REPEATS:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return times


def isolated(
    prepare: Callable[..., Call], *args: Any, cap: float, budget: float = 0.5, name: str = ""
) -> Timing:
    """Time the call that `prepare(*args)` returns, in a new process.

    `prepare` is not timed. It must be a module's own function, and `args` and the answer must
    pickle. The peak is that of the whole process and its children, imports included.
    """
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    child = context.Process(target=_time_in_child, args=(writer, prepare, args, budget))
    child.start()
    writer.close()
    try:
        return replace(_watch(reader, child.pid, cap, budget), name=name)
    finally:
        child.kill()
        child.join()
        reader.close()


def _time_in_child(
    writer: Connection, prepare: Callable[..., Call], args: tuple, budget: float
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends us.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Some solvers cannot be told to keep quiet.
    try:
        call = prepare(*args)
        writer.send(None)
        first = timed(call, budget=0)
        writer.send(replace(first, peak_bytes=peak_bytes()))
        writer.send(min(_repeat(call, first.seconds, budget), default=math.inf))
    except Exception as error:
        writer.send(Timing(math.inf, failure=f"{type(error).__name__}: {error}"))


def _watch(reader: Any, pid: int | None, cap: float, budget: float) -> Timing:
    most_bytes = _MEMORY_SHARE * usable_bytes()
    peak: int | None = None

    def receive(seconds: float) -> Any:
        nonlocal peak
        start = time.perf_counter()
        while not reader.poll(_WATCH_SECONDS):
            peak = max(peak or 0, _tree_peak_bytes(pid)) or None
            elapsed = time.perf_counter() - start
            if peak and peak > most_bytes:
                return Timing(elapsed, peak_bytes=peak, failure="out of memory")
            if elapsed > seconds:
                return Timing(seconds, capped=True, peak_bytes=peak)
        try:
            return reader.recv()
        except EOFError:
            return Timing(math.inf, failure="the process died")

    if (unprepared := receive(_PREPARATION_SECONDS)) is not None:
        return Timing(math.inf, failure=unprepared.failure or "its data took too long to make")
    first = receive(cap)
    if not first.finished:
        return first
    first = replace(first, peak_bytes=max(peak or 0, first.peak_bytes or 0) or None)
    again = receive(cap + 2 * budget)
    return first if isinstance(again, Timing) else replace(first, seconds=min(first.seconds, again))


def _status_bytes(field: str, pid: object = "self") -> int | None:
    with contextlib.suppress(OSError):
        if found := re.search(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) * 1024
    return None


def _tree_peak_bytes(pid: int | None) -> int:
    """The sum of the peaks of a process and its children: a large cone program is solved in one."""
    family = [str(pid)]
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):
            if (process / "stat").read_bytes().rpartition(b")")[2].split()[1].decode() == str(pid):
                family.append(process.name)
    return sum(_status_bytes("VmHWM", member) or 0 for member in family)


def resident_bytes() -> int | None:
    """The memory that this process holds now, where the system tells."""
    return _status_bytes("VmRSS")


def peak_bytes() -> int | None:
    """The most memory that this process and its children have held, where the system tells."""
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return _tree_peak_bytes(os.getpid()) or None


def format_seconds(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return f"{format_number(seconds / size)} {unit}"
    return f"{format_number(seconds * 1e6)} µs"


def format_bytes(count: float | None) -> str:
    return "not measured" if count is None else f"{count / 1e6:,.0f} MB"


def format_number(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def format_timing(timing: Timing) -> str:
    if timing.failure:
        return timing.failure
    return ("over " if timing.capped else "") + format_seconds(timing.seconds)
