"""The entry point. It imports almost nothing, so that it catches Ctrl-C during the imports."""

import contextlib
import signal
import sys
from collections.abc import Iterator, Sequence

INTERRUPTED = 130  # As a shell reports Ctrl-C.


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit code."""
    try:
        with _ctrl_c_held():
            from momentlp.cli.commands import run

        return run(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        with contextlib.suppress(OSError, AttributeError):  # Standard error may be closed.
            sys.stderr.write("Interrupted.\n")
        return INTERRUPTED


@contextlib.contextmanager
def _ctrl_c_held() -> Iterator[None]:
    """NumPy turns an interrupt of its import into a report of a broken installation."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
