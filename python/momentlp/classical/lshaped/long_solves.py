"""Notice an exact solve that will not finish, and say what to do instead."""

import math

from momentlp.classical.boxes import VAST
from momentlp.classical.lshaped.robust_bounds import offer_fallback
from momentlp.engine.run import Run
from momentlp.model.distributions import count_text
from momentlp.model.errors import Message, warn
from momentlp.runtime.progress import describe

_QUIET_SECONDS = 20.0
# After this share of the time limit, a solve with no good x falls back on the robust one.
_PATIENCE, _VAST_PATIENCE = 0.4, 0.1
_CURE = "For an estimate with confidence intervals, use " + Message("saa.", "--samples N.")


class Monitor:
    """Watches the passes through the scenarios. `late` explains a time limit."""

    def __init__(self, run: Run, count: int) -> None:
        self._run, self._count = run, count_text(count)
        control, vast = run.control, count > VAST
        patience = _VAST_PATIENCE if vast else _PATIENCE
        self._fallback_due = control.elapsed() + patience * control.remaining()
        self._warning_due = _QUIET_SECONDS if vast and control.deadline == math.inf else math.inf
        late = f"The time limit came before the bounds met on {self._count} scenarios. " + _CURE
        self.late = late if vast else ""

    def watch(self) -> None:
        run, elapsed = self._run, self._run.control.elapsed()
        if elapsed > self._fallback_due:
            self._fallback_due = math.inf
            offer_fallback(run)
        if elapsed > self._warning_due:
            self._warning_due = math.inf
            warn(
                f"The exact solve of {self._count} scenarios may take very long "
                f"({describe(run.task.problem, run.control)}). Set a time limit or a larger tol. "
                + _CURE
            )

    def give_up(self) -> None:
        reason = f"The {self._count} scenarios share too few bases for an exact solve. "
        self._run.incumbent.give_up(reason + _CURE)
        offer_fallback(self._run)
