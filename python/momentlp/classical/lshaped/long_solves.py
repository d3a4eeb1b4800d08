"""Notice an exact solve that will not finish, and say what to do instead."""

import math
from collections.abc import Callable

from momentlp.model.data import ProblemData
from momentlp.model.distributions import count_text
from momentlp.model.errors import Message, warn
from momentlp.model.problem import Problem
from momentlp.runtime.control import Control
from momentlp.runtime.progress import describe

# More scenarios than this could never be visited one by one.
VAST = 10**8
# Work is counted in boxes, and never in seconds, so that no result depends on the machine. Some
# millions take a second.
_BOXES_PER_LP = 200
_FRUITLESS_WORK = 2e6
_MOST_WORK = 1e9
_QUIET_SECONDS = 20.0
# After this share of the time limit, a solve with no x falls back on the robust one.
_PATIENCE = 0.4
_VAST_PATIENCE = 0.1
_CURE = "For an estimate with confidence intervals, use " + Message("saa.", "--samples N.")


class TooManyBoxes(Exception):
    pass


def work_of(data: ProblemData, boxes: float, lps: int) -> float:
    return boxes + lps * (_BOXES_PER_LP + len(data.D.data) / 2)


def fruitless(work: float, open_probability: float) -> bool:
    """Whether much splitting has left nearly all the probability unresolved."""
    return work > _FRUITLESS_WORK and open_probability > 0.9


class Monitor:
    """Watches the passes through the scenarios. A solve that has a time limit may use all of it.

    `fall_back` finds an x and bounds without a pass. It is called once at most.
    """

    def __init__(
        self, problem: Problem, count: int, control: Control, fall_back: Callable[[], None]
    ) -> None:
        self._problem, self._count, self._control = problem, count, control
        self._fall_back: Callable[[], None] | None = fall_back
        self.vast = count > VAST
        self.endless = self.vast and control.deadline == math.inf
        self.may_end_early = self.vast or control.deadline < math.inf
        self._warned = False
        self._seconds = control.remaining()

    def watch(self, work: float, lps: int) -> None:
        """`work` is that of the current pass, and `lps` those of all passes."""
        if self._fallback_is_due(work, lps):
            self.fall_back()
        if not self.endless:
            return
        if work > _MOST_WORK:
            raise TooManyBoxes
        if not self._warned and self._control.elapsed() > _QUIET_SECONDS:
            self._warned = True
            warn(
                f"The exact solve of {count_text(self._count)} scenarios may take very long "
                f"({describe(self._problem, self._control)}). Set a time limit or a larger tol. "
                + _CURE
            )

    def before_splitting(self, work: float, open_probability: float) -> None:
        if self.endless and fruitless(work, open_probability):
            raise TooManyBoxes

    def fall_back(self) -> None:
        if fall_back := self._fall_back:
            self._fall_back = None
            fall_back()

    def reason(self, out_of_time: bool) -> str:
        count = count_text(self._count)
        if not out_of_time:
            return f"The {count} scenarios share too few bases for an exact solve. " + _CURE
        late = f"The time limit came before the bounds met on {count} scenarios. " + _CURE
        return late if self.vast else ""

    def _fallback_is_due(self, work: float, lps: int) -> bool:
        """Not if, at the rate of the LPs so far, there is time for one per scenario."""
        if self.endless:
            return work > _FRUITLESS_WORK
        used = self._seconds - self._control.remaining()
        if self.vast:
            return used >= _VAST_PATIENCE * self._seconds
        on_course = lps / self._count * self._seconds > used and lps < self._count
        return used >= _PATIENCE * self._seconds and not on_course
