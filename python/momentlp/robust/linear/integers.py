"""A mixed-integer solve whose answer survives rounding, and an offset.

HiGHS takes 1e-10 for a whole number, which lets y = 1 through the row y <= 1e10 x. Where rounding
would move a row, we branch on that x ourselves.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.problem import Problem
from momentlp.model.solution import Status
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus

_LEAK = 1e-8
_FINEST_TOL = 1e-14


class Whole(NamedTuple):
    status: LpStatus
    primal: Floats | None
    bound: float


def solve_whole_numbers(lp: LinearProgram, control: Control) -> Whole:
    assert lp.integer is not None
    leverage = np.zeros(len(lp.cost))
    np.maximum.at(leverage, lp.matrix.entry_columns(), abs(lp.matrix.data))
    leverage *= lp.integer
    best, best_cost, proven = None, math.inf, math.inf
    waiting = [(lp, -math.inf)]
    while waiting:
        node, bound = waiting.pop()
        with Highs(node, presolve="on") as highs:
            status = highs.run(control)
            if status is LpStatus.INFEASIBLE:
                continue
            if status is LpStatus.OPTIMAL or (
                status is LpStatus.TIME_LIMIT and highs.has_feasible_point()
            ):
                primal, cost = highs.primal(), highs.objective()
                bound = max(bound, highs.integer_bound())
                leak = abs(primal - primal.round()) * leverage * (node.lower < node.upper)
                if leak.max() <= _LEAK:
                    if cost < best_cost:
                        best, best_cost = primal, cost
                elif status is LpStatus.OPTIMAL and bound < best_cost:
                    column = int(leak.argmax())
                    waiting += [(part, bound) for part in _split(node, column, primal[column])]
                    continue
        proven = min(proven, bound)
        if status is not LpStatus.OPTIMAL:
            return Whole(status, best, min([proven, *(bound for _, bound in waiting)]))
    if best is None:
        return Whole(LpStatus.INFEASIBLE, None, -math.inf)
    return Whole(LpStatus.OPTIMAL, best, proven)


def sharpened(
    problem: Problem, outcome: Outcome, control: Control, solve: Callable[[Control], Outcome]
) -> Outcome:
    """Branch and bound stops at a share of the cost, of which an offset may leave very little."""
    if not (problem.offset and outcome.status is Status.OPTIMAL and problem._data.integer.any()):
        return outcome
    cost = abs(outcome.cost)
    allowed = max(control.tol * abs(problem._objective(outcome.cost)), _FINEST_TOL * cost)
    if not 0 < allowed < min(outcome.cost - outcome.bound, control.tol * cost / 2):
        return outcome
    finer = solve(control.inner(tol=allowed / cost))
    if finer.status is Status.OPTIMAL:
        return finer
    best = min(outcome, finer, key=lambda attempt: attempt.cost)
    status = Status.TIME_LIMIT if control.expired() else Status.FEASIBLE
    return best._replace(status=status, bound=max(outcome.bound, finer.bound))


def _split(lp: LinearProgram, column: int, value: float) -> list[LinearProgram]:
    """Below, above and at the nearest whole number."""
    near, parts = float(round(value)), []
    for low, high in (-math.inf, near - 1), (near + 1, math.inf), (near, near):
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        if lower[column] <= upper[column]:
            parts.append(lp._replace(lower=lower, upper=upper))
    return parts
