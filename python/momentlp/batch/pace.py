"""How large a batch's tasks are, how far it has come, and what is left when it stops early."""

from collections.abc import Callable
from typing import Any

from momentlp.runtime.control import Control

INTERRUPTED = "The batch was stopped before this item was solved."
OUT_OF_TIME = "The time limit came before this item was solved."

# Long enough to hide the cost of sending a task, and short enough to lose little on Ctrl-C.
_TASK_SECONDS = 0.2
_MOST_GROWTH = 8
_BAR_WIDTH = 30


class Pace:
    """Sizes each task by the speed of the last one, since an item may take 1 µs or an hour."""

    def __init__(self, first: int, most: int) -> None:
        self.size, self._most = first, most

    def note(self, items: int, seconds: float) -> None:
        fitting = int(items * _TASK_SECONDS / max(seconds, 1e-9))
        self.size = max(min(fitting, max(_MOST_GROWTH * items, self.size), self._most), 1)


def progress_bar(done: int, total: int | None, control: Control) -> Any:
    from rich.progress_bar import ProgressBar
    from rich.table import Table

    rate = done / control.elapsed()
    text = f"{done:,}" + (f" of {total:,}" if total else "") + f" items  {rate:,.1f}/s"
    if total and done:
        text += f"  {(total - done) / rate:,.0f} s left"
    line = Table.grid(padding=(0, 2))
    line.add_row(ProgressBar(total, done, width=_BAR_WIDTH), text)
    return line


def attach_partial(error: BaseException, partial: Callable[[], Any]) -> None:
    """The exception goes on, so that a script stops, but it carries what was finished."""
    error.partial = partial()  # type: ignore[attr-defined]
    error.add_note(
        "What was finished is in this exception's `partial`; at a prompt, sys.last_value.partial."
    )


def failure_text(error: BaseException) -> str:
    return f"The solve failed with {type(error).__name__}: {error}"
