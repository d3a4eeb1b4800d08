"""What a method returns, and how that becomes the user's Solution."""

import math
from typing import NamedTuple

from momentlp.model.arrays import Floats, frozen
from momentlp.model.distributions import Distribution
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import Rule
from momentlp.model.solution import Solution, Status
from momentlp.runtime.control import Control

_MESSAGES = {
    Status.FEASIBLE: "x passed the check, but the bounds did not meet.",
    Status.INFEASIBLE: "No decision satisfies the constraints for every z.",
    Status.UNBOUNDED: "The objective can be improved without limit.",
    Status.TIME_LIMIT: "The time limit came before the proof of an optimum.",
    Status.FAILED: "No solver gave an answer that passed the check.",
}


class Outcome(NamedTuple):
    """In the user's units, but as a cost of the problem's `_data`: minimised, with no offset.

    `x` and `rule` are given only once they have passed the check, and `cost` is then theirs.
    `bound` is a true lower bound on the optimal cost.
    """

    status: Status
    method: str
    x: Floats | None = None
    rule: Rule | None = None
    cost: float = math.inf
    bound: float = -math.inf
    message: str = ""


def message_of(outcome: Outcome) -> str:
    return outcome.message or _MESSAGES.get(outcome.status, "")


def to_solution(
    problem: Problem, uncertainty: Moments | Distribution, outcome: Outcome, control: Control
) -> Solution:
    def in_user_sense(lower: float, upper: float) -> list[float]:
        return sorted([problem._objective(min(lower, upper)), problem._objective(upper)])

    lower, upper = in_user_sense(float(outcome.bound), float(outcome.cost))
    return Solution(
        status=outcome.status,
        objective=math.nan if outcome.x is None else problem._objective(float(outcome.cost)),
        x=None if outcome.x is None else frozen(outcome.x + 0.0),  # Adding 0 turns -0 into 0.
        rule=outcome.rule,
        lower_bound=lower,
        upper_bound=upper,
        method=outcome.method,
        message=message_of(outcome),
        timings={**control.timings, "total": control.elapsed()},
        history=tuple(
            (seconds, low, high)
            for seconds, *bounds in control.history
            for low, high in [in_user_sense(*bounds)]
        ),
        problem=problem,
        uncertainty=uncertainty,
    )
