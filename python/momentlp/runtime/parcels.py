"""What the tasks of one call share, as it travels to another process and stays there."""

import pickle
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any, Self

from momentlp.runtime.control import Control, on_main_thread

# An executor does not tell its workers that a call is over, so they keep the latest few parcels.
_MOST_KEPT = 2
_kept: dict[str, "Parcel"] = {}
_lock = threading.Lock()


class Missing:
    """A worker's answer to a task to send again, as when it lacks the parcel that it names."""


class Parcel:
    """Pickled once by the sender, and unpickled once by each worker."""

    def __init__(self, function: Callable[..., Any], shared: Any, tol: float) -> None:
        self.name = uuid.uuid4().hex
        self._packed = pickle.dumps((function, shared, tol), pickle.HIGHEST_PROTOCOL)

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "_packed": self._packed}

    def itself(self) -> Self:
        return self

    def run(self, item: Any, seconds: float) -> Any:
        # Machines' clocks differ, and `seconds` ages while a task waits: the earliest end holds.
        deadline = time.perf_counter() + seconds
        with _lock:
            if not hasattr(self, "_contents"):
                self._contents, self._deadline = pickle.loads(self._packed), deadline
            self._deadline = min(self._deadline, deadline)
        function, shared, tol = self._contents
        return function(shared, item, Control(tol, max(self._deadline - time.perf_counter(), 0), 1))


def run_in_worker(parcel: Parcel | str, wrapped: Any, seconds: float) -> Any:
    """Run `wrapped.item` on a parcel, or on the one of that name that came earlier."""
    with _lock:
        held = (
            _kept.get(parcel) if isinstance(parcel, str) else _kept.setdefault(parcel.name, parcel)
        )
        while len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    try:
        return Missing() if held is None else held.run(wrapped.item, seconds)
    except KeyboardInterrupt:
        # ECOS passes Ctrl-C to every thread that solves, which would end a Dask worker.
        if on_main_thread():
            raise
        return Missing()
