"""One line on the terminal that shows a long solve at work."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from momentlp.model.problem import Problem
from momentlp.runtime.control import Control, on_main_thread

QUIET_SECONDS = 1.0
_REFRESH_SECONDS = 0.2
_LOG_SECONDS = 5.0


@contextmanager
def showing(progress: bool | None, render: Callable[[], Any]) -> Iterator[None]:
    """Once the block has run for a second, keep `render()` on standard error.

    `render` gives text or anything that Rich draws. None shows it on a terminal alone; True also
    logs it, now and then, to a file or pipe.
    """
    if not (_on_terminal() and on_main_thread() if progress is None else progress):
        yield
        return
    finished = threading.Event()
    thread = threading.Thread(target=_draw, args=(render, finished), daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()


def describe(problem: Problem, control: Control) -> str:
    """The stage, the time and the latest bounds in the user's sense."""
    text = f"{control.stage}  {control.elapsed():.0f} s"
    if control.history:
        lower, upper = sorted(map(problem._objective, control.history[-1][1:]))
        text += f"  bounds [{lower:.9g}, {upper:.9g}]"
    return text


def _on_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False


def _draw(render: Callable[[], Any], finished: threading.Event) -> None:
    if finished.wait(QUIET_SECONDS):
        return
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True, markup=False, highlight=False)
    if not console.is_terminal:
        console.print(render())
        while not finished.wait(_LOG_SECONDS):
            console.print(render())
        return
    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        live.update(render(), refresh=True)
        while not finished.wait(_REFRESH_SECONDS):
            live.update(render(), refresh=True)
