"""Wait for a solver on another thread, so that Ctrl-C reaches this one at once."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from momentlp.runtime.control import Control

Result = TypeVar("Result")

# A wait with no timeout does not see Ctrl-C on Windows, or when another thread takes the signal.
WAKE_SECONDS = 0.05
_GRACE_SECONDS = 0.3


def run_in_thread(work: Callable[[], Result], control: Control) -> Result:
    """On Ctrl-C, `control` is cancelled. Work that is slow to notice is left to end by itself."""
    future: Future[Result] = Future()
    finished = threading.Event()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)
        finished.set()

    try:
        with control.cancelling():
            threading.Thread(target=run, daemon=True).start()
            while not finished.wait(WAKE_SECONDS):
                pass
    finally:
        finished.wait(_GRACE_SECONDS)
    return future.result()
