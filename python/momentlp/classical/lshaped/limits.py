"""Notice an exact solve that will not finish, and say what to do instead."""

import math

from momentlp.classical.lshaped.oracle import Point
from momentlp.model.distributions import count_text
from momentlp.model.errors import Message, warn
from momentlp.model.problem import Problem
from momentlp.runtime.control import Control
from momentlp.runtime.progress import describe

# More scenarios than this could never be visited one by one.
VAST = 10**8
# Work is counted in boxes: some millions take a second.
_FRUITLESS_WORK = 2e6
_MOST_WORK = 1e9
_QUIET_SECONDS = 20.0
# After this share of the time limit, a solve with no x falls back on the robust one.
_PATIENCE = 0.4
_VAST_PATIENCE = 0.1
_CURE = "For an estimate with confidence intervals, use " + Message("saa.", "--samples N.")


class Hopeless(Exception):
    pass


def fruitless(work: float, open_probability: float) -> bool:
    """Whether much splitting has left nearly all the probability unresolved."""
    return work > _FRUITLESS_WORK and open_probability > 0.9


class Limits:
    """A solve that has a time limit may use all of it."""

    def __init__(self, problem: Problem, count: int, control: Control) -> None:
        self._problem, self._count, self._control = problem, count, control
        self.vast = count > VAST
        self.endless = self.vast and control.deadline == math.inf
        self.may_end_early = self.vast or control.deadline < math.inf
        self._warned = False
        self._seconds: float | None = None

    def fallback_is_due(self, work: float, lps: int) -> bool:
        """Not if, at the rate of the `lps` solved so far, there is time for one per scenario."""
        if self.endless:
            return work > _FRUITLESS_WORK
        left = self._control.remaining()
        self._seconds = self._seconds or left
        used = self._seconds - left
        if self.vast:
            return used >= _VAST_PATIENCE * self._seconds
        on_course = lps / self._count * self._seconds > used and lps < self._count
        return used >= _PATIENCE * self._seconds and not on_course

    def watch(self, work: float) -> None:
        if not self.endless:
            return
        if work > _MOST_WORK:
            raise Hopeless
        if not self._warned and self._control.elapsed() > _QUIET_SECONDS:
            self._warned = True
            warn(
                f"The exact solve of {count_text(self._count)} scenarios may take very long "
                f"({describe(self._problem, self._control)}). Set a time limit or a larger tol. "
                + _CURE
            )

    def before_refining(self, point: Point) -> None:
        if self.endless and point.open and fruitless(point.work, point.open.open):
            raise Hopeless

    def reason(self, hopeless: bool) -> str:
        count = count_text(self._count)
        if hopeless:
            return f"The {count} scenarios share too few bases for an exact solve. " + _CURE
        late = f"The time limit came before the bounds met on {count} scenarios. " + _CURE
        return late if self.vast else ""
