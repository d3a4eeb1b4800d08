"""The result of a solve."""

import math
import os
from functools import cached_property
from typing import Any

from momentlp.engine.outcome import Outcome, message_of
from momentlp.model.ambiguity import Known
from momentlp.model.arrays import frozen
from momentlp.model.problem import Problem
from momentlp.model.record import Record
from momentlp.model.rules import Rule
from momentlp.runtime.control import Control


class Solution(Record):
    __doc__ = Record.__doc__

    @cached_property
    def advice(self) -> str:
        """When this plan may be far from the best, and what to try; or "".

        The first read looks for a better plan, for at most five seconds.
        """
        from momentlp.diagnosis.advice import advice_on

        return advice_on(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write this solution as JSON. The file appears whole or not at all."""
        from momentlp.io.stored import save_solution

        save_solution(self, path)

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Solution":
        """Read a solution that `save` wrote, in this release or an earlier one."""
        from momentlp.io.stored import load_solution

        return Solution(**vars(load_solution(path)))


def to_solution(
    problem: Problem,
    uncertainty: Known,
    outcome: Outcome,
    control: Control,
    **reports: Any,
) -> Solution:
    """In the user's sense."""

    def in_user_sense(lower: float, upper: float) -> list[float]:
        return sorted([problem._objective(min(lower, upper)), problem._objective(upper)])

    lower, upper = in_user_sense(float(outcome.bound), float(outcome.cost))
    return Solution(
        status=outcome.status,
        objective=math.nan if outcome.x is None else problem._objective(float(outcome.cost)),
        x=None if outcome.x is None else frozen(outcome.x + 0.0),  # Adding 0 turns -0 into 0.
        rule=outcome.rule or _best_recourse(problem, outcome),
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
        **reports,
    )


def _best_recourse(problem: Problem, outcome: Outcome) -> Rule | None:
    if outcome.x is None:
        return None
    from momentlp.classical.recourse import BestRecourse

    return BestRecourse(problem, outcome.x)
