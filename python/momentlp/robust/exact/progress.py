"""When to stop raising a lower bound that will not meet the upper one."""

import bisect
import time

_LEAST_SECONDS = 5
# The latest third of the time must have closed this share of the gap.
_WORTHWHILE = 1e-3


class Progress:
    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._seconds: list[float] = []
        self._bounds: list[float] = []

    def has_slowed(self, lower: float, upper: float) -> bool:
        now = time.perf_counter() - self._started
        self._seconds.append(now)
        self._bounds.append(lower)
        earlier = bisect.bisect(self._seconds, now * 2 / 3) - 1
        if now < _LEAST_SECONDS or earlier < 0:
            return False
        return 0 < lower - self._bounds[earlier] < _WORTHWHILE * min(upper - lower, abs(lower))
