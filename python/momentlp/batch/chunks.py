"""How large a batch's tasks are, how far it has come, and what is left when it stops early."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from momentlp.runtime.control import Control
from momentlp.runtime.progress import showing

INTERRUPTED = "The batch was stopped before this item was solved."
OUT_OF_TIME = "The time limit came before this item was solved."

# Long enough to hide the cost of sending a task, and short enough to lose little on Ctrl-C.
_TASK_SECONDS = 0.2
_MOST_GROWTH = 8
_BAR_WIDTH = 30


def next_size(size: int, items: int, seconds: float, most: int) -> int:
    """The size of the next chunk, once `items` took `seconds`. An item may take 1 µs or an hour."""
    fitting = int(items * _TASK_SECONDS / max(seconds, 1e-9))
    return max(min(fitting, max(_MOST_GROWTH * items, size), most), 1)


@contextmanager
def reporting(
    progress: bool | None,
    control: Control,
    total: int | None,
    count_done: Callable[[], int],
    partial: Callable[[], Any],
) -> Iterator[None]:
    """Show a progress bar. An exception goes on, but carries the results so far as `partial`."""

    def bar() -> Any:
        from rich.progress_bar import ProgressBar
        from rich.table import Table

        done = count_done()
        rate = done / control.elapsed()
        text = f"{done:,}" + (f" of {total:,}" if total else "") + f" items  {rate:,.1f}/s"
        if total and done:
            text += f"  {(total - done) / rate:,.0f} s left"
        line = Table.grid(padding=(0, 2))
        line.add_row(ProgressBar(total, done, width=_BAR_WIDTH), text)
        return line

    try:
        with showing(progress, bar):
            yield
    except BaseException as error:
        error.partial = partial()  # type: ignore[attr-defined]
        error.add_note("What was finished is in `partial`; at a prompt, sys.last_value.partial.")
        raise


def failure_text(error: BaseException) -> str:
    return f"The solve failed with {type(error).__name__}: {error}"
