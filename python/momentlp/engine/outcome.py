"""What the engine returns."""

import math
from collections.abc import Callable
from typing import NamedTuple

from momentlp.engine.prices import Rates
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.rules import SlopedRule
from momentlp.model.status import Status
from momentlp.solvers.program import SolverStatus

_VERDICTS = {Status.INFEASIBLE: SolverStatus.INFEASIBLE, Status.UNBOUNDED: SolverStatus.UNBOUNDED}
_MESSAGES = {
    Status.FEASIBLE: "x passed the check, but the bounds did not meet.",
    Status.INFEASIBLE: "No decision satisfies the constraints for every z.",
    Status.UNBOUNDED: "The objective can be improved without limit.",
    Status.TIME_LIMIT: "The time limit came before the proof of an optimum.",
    Status.FAILED: "No solver gave an answer that passed the check.",
}


class Outcome(NamedTuple):
    """In the user's units, but as a cost of the problem's `_data`: minimised, with no offset.

    Attributes:
        x, rule, cost: a decision that has passed the check. With no rule, y is the best for each z.
        bound: a true lower bound on the optimal cost.
        cost_floor: what counts as a small cost, which settles an optimum near zero.
        prices: computes the shadow prices, if the method has duals.
        worst_case: a distribution under which no decision costs less than the bound.
        gave_up: the problem is too hard, so no other method or units would do better.
    """

    status: Status
    method: str
    x: Floats | None = None
    rule: SlopedRule | None = None
    cost: float = math.inf
    bound: float = -math.inf
    message: str = ""
    cost_floor: float = 0.0
    prices: Callable[[], Rates | None] | None = None
    worst_case: Scenarios | None = None
    gave_up: bool = False

    @property
    def verdict(self) -> SolverStatus | None:
        return _VERDICTS.get(self.status)


def message_of(outcome: Outcome) -> str:
    return outcome.message or _MESSAGES.get(outcome.status, "")
