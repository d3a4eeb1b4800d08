"""When to stop working on bounds that will not meet."""

import bisect
import math
import time
from collections.abc import Callable

from momentlp.runtime.control import Control

LEAST_SECONDS = 5
# The latest third of the time must have closed this share of the gap.
_WORTHWHILE = 1e-3


_QUICK_NODES = 2000

# Asked by the complete search, with its count of nodes and its bound.
GiveUp = Callable[[int, float], bool]


def never(nodes: int, bound: float) -> bool:
    return False


def soon(nodes: int, bound: float) -> bool:
    return nodes > _QUICK_NODES


def once_hopeless(useful: float, control: Control) -> GiveUp:
    """The bound falls about as far with each doubling of the nodes. Give up if three times that
    pace would not bring it down to `useful` in the time that is left."""
    started, bounds = time.perf_counter(), [math.inf]

    def give_up(nodes: int, bound: float) -> bool:
        if nodes < _QUICK_NODES << (len(bounds) - 1):
            return False
        bounds.append(bound)
        seconds = time.perf_counter() - started
        doublings = math.log2(2 + control.remaining() / seconds)
        return seconds > LEAST_SECONDS and bound - 3 * (bounds[-2] - bound) * doublings > useful

    return give_up


class Progress:
    """Of the lower bound."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._seconds: list[float] = []
        self._bounds: list[float] = []

    def has_slowed(self, lower: float, upper: float) -> bool:
        now = time.perf_counter() - self._started
        self._seconds.append(now)
        self._bounds.append(lower)
        earlier = bisect.bisect(self._seconds, now * 2 / 3) - 1
        if now < LEAST_SECONDS or earlier < 0:
            return False
        return 0 < lower - self._bounds[earlier] < _WORTHWHILE * min(upper - lower, abs(lower))
