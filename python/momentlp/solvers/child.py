"""Solve a large cone program in a child process, which a time limit or Ctrl-C can end at once."""

import atexit
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from momentlp.runtime.control import Control
from momentlp.runtime.threads import WAKE_SECONDS
from momentlp.solvers.program import ConeProgram, ConeResult, SolverStatus

Solver = Callable[[ConeProgram, float], ConeResult]

# Past this, a solver's set-up or a single iteration can keep Ctrl-C waiting.
_LARGE_NONZEROS = 60_000
# A pessimistic guess at the time of a solve, which grows with the fill of its factors.
_SECONDS_PER_SQUARED_NONZERO = 1e-8
_TOLERABLE_OVERRUN_SECONDS = 0.1
# Starting a child takes as long as a mid-sized solve, so it is kept unless it has grown large.
_MOST_IDLE = 2
_REUSABLE_NONZEROS = 500_000
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    f"from {__name__} import serve; serve()"
)
_idle: list["_Child"] = []


def needs_child(program: ConeProgram, control: Control) -> bool:
    seconds = _SECONDS_PER_SQUARED_NONZERO * program.nonzeros**2
    may_overrun = seconds > control.remaining() + _TOLERABLE_OVERRUN_SECONDS
    return may_overrun or program.nonzeros > _LARGE_NONZEROS


def solve_in_child(
    solve: Solver, program: ConeProgram, accuracy: float, control: Control
) -> ConeResult:
    """A child that dies, as for lack of memory, gives FAILED. Other errors are raised here."""
    try:
        child = _take_child()
    except OSError:  # This Python cannot start another, so the solve cannot be cut short.
        return solve(program, accuracy)
    result = None
    try:
        result = child.ask((solve, program, accuracy), control)
    finally:
        if result and program.nonzeros <= _REUSABLE_NONZEROS and len(_idle) < _MOST_IDLE:
            _idle.append(child)
        else:
            child.end()
    if isinstance(result, Exception):
        raise result
    return result or ConeResult(
        SolverStatus.TIME_LIMIT if control.expired() else SolverStatus.FAILED
    )


class _Child:
    def __init__(self) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("there is no Python to start")
        # In its own session, the child does not get the terminal's Ctrl-C.
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        _send(sys.path, self.process.stdin)

    def ask(self, request: object, control: Control) -> ConeResult | Exception | None:
        """None if the time ran out or the child died."""
        answers: queue.SimpleQueue[ConeResult | Exception | None] = queue.SimpleQueue()

        def exchange() -> None:
            try:
                _send(request, self.process.stdin)
                answers.put(pickle.load(self.process.stdout))
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):  # The pipe has closed.
                answers.put(None)
            except Exception as error:
                answers.put(error)

        threading.Thread(target=exchange, daemon=True).start()
        while not control.expired():
            with suppress(queue.Empty):
                return answers.get(timeout=min(WAKE_SECONDS, control.remaining()))
        return None

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                pipe.close()


def _take_child() -> _Child:
    with suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            child.end()
        return child
    return _Child()


def _send(value: object, pipe: Any) -> None:
    pickle.dump(value, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """The child's loop. It goes on reading during a solve, so as to end when its parent does."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)

    def answer(solve: Solver, program: ConeProgram, accuracy: float) -> None:
        try:
            _send(solve(program, accuracy), answers)
        except MemoryError:
            os._exit(1)
        except Exception as error:
            _send(error, answers)

    try:
        while True:
            threading.Thread(target=answer, args=pickle.load(sys.stdin.buffer)).start()
    finally:
        os._exit(0)


@atexit.register
def _end_idle_children() -> None:
    while _idle:
        _idle.pop().end()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)
