"""Keep Ctrl-C alive around ECOS.

Each solve installs ECOS's own SIGINT handler, and keeps the previous one in a single variable, so
solves that overlap leave ECOS's in place for good. That handler only sets a flag, which the next
solve to start clears. So a Ctrl-C is lost if one thread starts a solve before any has read the
flag; that happens inside ECOS, where we cannot prevent it.
"""

import _thread
import ctypes
import os
import signal
import threading
from typing import Any

from momentlp.runtime.control import on_main_thread

# Unlike signal.signal, these two work on any thread.
_get_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
_set_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)(
    ("PyOS_setsig", ctypes.pythonapi)
)
_SIGINT = int(signal.SIGINT)


class CtrlCGuard:
    """Call `enter` before each solve, and `leave` after it, even if `enter` raised.

    A Ctrl-C that ECOS took raises KeyboardInterrupt in every thread that is solving. The last one
    to leave puts the program's handler back, and passes the signal on to the main thread.
    """

    def __init__(self, ecos_path: str) -> None:
        self._library = _with_flag(ecos_path)
        self._reset()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._solving: set[int] = set()
        self._handler = None
        self._pressed = self._main_knows = False

    def enter(self) -> None:
        thread = threading.get_ident()
        with self._lock:
            if not self._solving:
                self._handler = _get_handler(_SIGINT)
                self._pressed = self._main_knows = False
                if self._flag_is_set():  # By a Ctrl-C that is long past.
                    self._library.init_ctrlc()
                    self._library.remove_ctrlc()
            elif self._pressed or self._flag_is_set():
                self._stop()
            self._solving.add(thread)

    def leave(self, interrupted: bool) -> None:
        thread = threading.get_ident()
        with self._lock:
            if thread not in self._solving:
                return
            self._solving.remove(thread)
            if not self._solving:
                _set_handler(_SIGINT, self._handler)
            # An interrupted solve that was nearly done does not say so; only the flag does.
            if interrupted or self._pressed or self._flag_is_set():
                self._stop()

    def _flag_is_set(self) -> bool:
        return self._library is not None and self._library.check_ctrlc() != 0

    def _stop(self) -> None:
        self._pressed = True
        self._main_knows |= on_main_thread()
        if not self._solving and not self._main_knows:
            _interrupt_main_thread()
        raise KeyboardInterrupt


def _with_flag(path: str) -> Any:
    """ECOS's library, on the platforms where it lets us read the flag."""
    try:
        library = ctypes.PyDLL(path)
    except OSError:
        return None
    names = ("check_ctrlc", "init_ctrlc", "remove_ctrlc")
    return library if all(hasattr(library, name) for name in names) else None


def _interrupt_main_thread() -> None:
    main = threading.main_thread().ident
    if hasattr(signal, "pthread_kill") and main is not None:
        signal.pthread_kill(main, signal.SIGINT)  # A real signal also ends a wait.
    else:
        _thread.interrupt_main()
