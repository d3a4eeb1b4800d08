"""A mixed-integer solve whose answer survives rounding.

HiGHS takes 1e-10 for a whole number, which lets y = 1 through the row y <= 1e10 x. Where rounding
would move a row, we branch on that x ourselves.
"""

import math
from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus

_LEAK = 1e-8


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


def _split(lp: LinearProgram, column: int, value: float) -> list[LinearProgram]:
    """Below, above and at the nearest whole number."""
    near, parts = float(round(value)), []
    for low, high in (-math.inf, near - 1), (near + 1, math.inf), (near, near):
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        if lower[column] <= upper[column]:
            parts.append(lp._replace(lower=lower, upper=upper))
    return parts
