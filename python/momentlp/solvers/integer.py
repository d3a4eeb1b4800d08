"""Mixed-integer programs on HiGHS, with an answer that survives rounding.

HiGHS takes 1e-10 for a whole number, which lets y = 1 through the row y <= 1e10 x. Where rounding
would move a row, we branch on that x ourselves.
"""

import math

import numpy as np

from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, LinearResult, SolverStatus
from momentlp.tolerances import SECOND_STAGE, ZERO

# On a smaller program, the feasibility jump heuristic takes far longer than the whole solve.
_HEURISTIC_NONZEROS = 2_000


def solve_integer(lp: LinearProgram, control: Control, tolerance: float = ZERO) -> LinearResult:
    """Branch and bound gives no certificate, so a claim of no optimum is confirmed another way."""
    result = _branch_and_bound(lp, control, "on", tolerance)
    if result.status not in (SolverStatus.INFEASIBLE, SolverStatus.UNBOUNDED):
        return result
    with Highs(lp._replace(integer=None)) as relaxation:
        status = relaxation.run(control)
    if status is not SolverStatus.OPTIMAL:
        return LinearResult(status)
    result = _branch_and_bound(lp, control, "off", tolerance)
    return LinearResult(SolverStatus.FAILED) if result.status is SolverStatus.UNBOUNDED else result


def _branch_and_bound(
    lp: LinearProgram, control: Control, presolve: str, tolerance: float
) -> LinearResult:
    assert lp.integer is not None
    largest_entry = np.zeros(len(lp.cost))
    np.maximum.at(largest_entry, lp.matrix.entry_columns(), abs(lp.matrix.data))
    jump = len(lp.matrix.data) > _HEURISTIC_NONZEROS
    best, best_cost, proven = None, math.inf, math.inf
    waiting = [(lp, -math.inf)]
    while waiting:
        node, bound = waiting.pop()
        with Highs(
            node,
            presolve=presolve,
            mip_feasibility_tolerance=tolerance,
            mip_heuristic_run_feasibility_jump=jump,
        ) as highs:
            status, primal, node_bound = highs.run_integer(control)
        if status is SolverStatus.INFEASIBLE:
            continue
        bound = max(bound, node_bound)
        if primal is not None:
            rounded = np.where(lp.integer, primal.round(), primal)
            moved = abs(primal - rounded) * largest_entry * (node.lower < node.upper)
            if moved.max() <= SECOND_STAGE:
                if lp.cost @ rounded < best_cost:
                    best, best_cost = rounded, float(lp.cost @ rounded)
            elif status is SolverStatus.OPTIMAL and bound < best_cost:
                column = int(moved.argmax())
                waiting += [(part, bound) for part in _split(node, column, rounded[column])]
                continue
        proven = min(proven, bound)
        if status is not SolverStatus.OPTIMAL:
            return LinearResult(status, best, None, min([proven, *(bound for _, bound in waiting)]))
    if best is None:
        return LinearResult(SolverStatus.INFEASIBLE)
    return LinearResult(SolverStatus.OPTIMAL, best, None, proven)


def _split(lp: LinearProgram, column: int, near: float) -> list[LinearProgram]:
    """Below, above and at a whole number."""
    parts = []
    for low, high in (-math.inf, near - 1), (near + 1, math.inf), (near, near):
        lower, upper = lp.lower.copy(), lp.upper.copy()
        lower[column], upper[column] = max(lower[column], low), min(upper[column], high)
        if lower[column] <= upper[column]:
            parts.append(lp._replace(lower=lower, upper=upper))
    return parts
