"""The best checked decision and the best bound of a solve. It alone awards a status."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from momentlp import _core
from momentlp.engine.check import Check, check_decision
from momentlp.engine.outcome import Outcome
from momentlp.engine.prices import Rates
from momentlp.engine.standard import Standard
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.rules import SlopedRule
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import DISAGREEMENT

_UNSAFE = (
    "The rule of (2.22) as printed breaks a constraint where z is negative, so its objective "
    "may be too good. Leave out printed=True for a safe rule."
)


def award(bound: Any, cost: Any, floor: Any, tol: float, late: bool = False) -> Status:
    """The status of a checked decision with this cost, beside a true bound.

    The cost is infinite if there is no decision. For arrays, it is a status that all deserve.
    """
    if _meet(bound, cost, floor, tol):
        return Status.OPTIMAL
    if late:
        return Status.TIME_LIMIT
    return Status.FEASIBLE if np.isfinite(cost).all() else Status.FAILED


def award_verdict(proven: SolverStatus) -> Status:
    """The status of a problem with a checked proof of infeasibility, or a checked ray."""
    return Status.INFEASIBLE if proven is SolverStatus.INFEASIBLE else Status.UNBOUNDED


def _refutes(bound: Any, cost: Any, floor: Any) -> Any:
    excess = bound - cost
    return (excess > DISAGREEMENT * abs(cost)) & (excess > DISAGREEMENT * floor)


def _meet(bound: Any, cost: Any, floor: Any, tol: float) -> bool:
    closed = _core.gap_closed(bound, cost, tol, floor)
    if isinstance(closed, bool):  # NumPy is slow on single numbers.
        return closed and not _refutes(bound, cost, floor)
    return bool((closed & ~_refutes(bound, cost, floor)).all())


class Incumbent:
    """Everything here is in the user's units. See `Outcome` for the attributes."""

    # Set by `Run`. The check needs it only to know which numbers are small.
    standard: Standard

    def __init__(self, task: Task, control: Control) -> None:
        self._task, self._control = task, control
        self.x: Floats | None = None
        self.rule: SlopedRule | None = None
        self.cost, self.bound, self.cost_floor = math.inf, -math.inf, 0.0
        self.prices: Callable[[], Rates | None] | None = None
        self.worst_case: Scenarios | None = None
        self.verdict: SolverStatus | None = None
        self.last_offer: tuple[Floats, SlopedRule | None] | None = None  # Whether or not it passed.
        self.method, self.message = "", ""
        self._credited = ""  # The method that made the last progress.
        self.gave_up = self._out_of_time = False
        self._doubted: tuple[Floats, SlopedRule | None, float] | None = None
        self._first_report = len(control.history)

    def offer(
        self,
        x: Floats,
        rule: SlopedRule | None = None,
        cost: float = math.inf,
        least: float = -math.inf,
        most_violation: float = math.inf,
    ) -> Check:
        """Keep a decision if it passes the check, and is the cheapest so far.

        A rule's cost is computed here. With no rule, `cost` is what the method has proven of x.
        `least` is a bound on the program that gave x: a lower cost comes from broken rows.
        `most_violation` can make the check stricter.
        """
        with self._control.phase("check"):
            check = check_decision(self._task, self.standard, x, rule, cost, self._control)
        self.last_offer = x, rule
        passed = check.passed and check.violation <= most_violation
        if passed and check.cost < self.cost and not self.refutes(least, check.cost):
            self.x, self.rule, self.cost, self._credited = x, rule, check.cost, self.method
            self._control.report(self.bound, self.cost)
        return check

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound, self._credited = float(bound), self.method
            self._control.report(self.bound, self.cost)

    def prove(self, status: SolverStatus | None) -> None:
        """Note a checked INFEASIBLE or UNBOUNDED, of the whole problem. Others prove nothing."""
        if status in (SolverStatus.INFEASIBLE, SolverStatus.UNBOUNDED):
            self.verdict, self._credited = status, self.method

    def give_up(self, message: str = "", *, out_of_time: bool = False) -> None:
        """No other method or units would do better, for this reason. After a proof it is moot."""
        if not self.finished:
            self.gave_up, self._out_of_time, self.message = True, out_of_time, message

    def refutes(self, bound: float, cost: float) -> bool:
        """Whether a cost lies so far below a bound that one of the two is wrong."""
        return bool(_refutes(bound, cost, self.cost_floor))

    def meet(self, bound: float, cost: float) -> bool:
        return _meet(bound, cost, self.cost_floor, self._control.tol)

    def prunes(self, bound: float) -> bool:
        """Whether no decision with this bound could improve on ours by the tolerance."""
        return bound >= self.cost or self.meet(bound, self.cost)

    @property
    def closed(self) -> bool:
        return self.cost < math.inf and self.meet(self.bound, self.cost)

    @property
    def finished(self) -> bool:
        return self.closed or self.verdict is not None or self.gave_up

    def drop_contradictions(self) -> None:
        if self.verdict is SolverStatus.INFEASIBLE and self.x is not None:
            self.verdict = None
        if self.verdict is SolverStatus.UNBOUNDED and math.isfinite(self.bound):
            self.start_over()
        if self.refutes(self.bound, self.cost):
            self.start_over()

    def start_over(self) -> None:
        """Forget what was proven. The decision is returned only if nothing better is found."""
        if self.x is not None:
            self._doubted = self.x, self.rule, self.cost
        self.x = self.rule = self.verdict = self.prices = self.worst_case = None
        self.cost, self.bound = math.inf, -math.inf
        del self._control.history[self._first_report :]

    def outcome(self) -> Outcome:
        method, message = self._credited or self.method, self.message
        if self.verdict is not None:
            return Outcome(award_verdict(self.verdict), method)
        x, rule, cost = self.x, self.rule, self.cost
        if x is None and self._doubted and not self.refutes(self.bound, self._doubted[2]):
            x, rule, cost = self._doubted
        late = not self.closed and (self._out_of_time or self._control.expired())
        # A doubted decision is never optimal, so it is given no bound to meet.
        bound = -math.inf if self.x is None else self.bound
        status = award(bound, cost, self.cost_floor, self._control.tol, late)
        message = "" if self.closed else message
        if x is not None and self._task.printed:
            safe = self._task._replace(printed=False)
            if not check_decision(safe, self.standard, x, rule, cost, self._control).passed:
                status, message = Status.UNSAFE, _UNSAFE
        evidence = self.cost_floor, self.prices, self.worst_case, self.gave_up
        return Outcome(status, method, x, rule, cost, min(self.bound, cost), message, *evidence)
