"""One LP on any of our solvers, with one kind of answer."""

import math
from typing import Any, NamedTuple

import numpy as np

from momentlp.classical.extensive.form import Inequalities
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.robust.linear.integers import solve_whole_numbers
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.solvers.cone import ConeProgram, ConeStatus, solve_cone, solver_order
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus
from momentlp.solvers.verdicts import confirm_infeasible

_NO_OPTIMUM = (LpStatus.INFEASIBLE, LpStatus.UNBOUNDED, LpStatus.INFEASIBLE_OR_UNBOUNDED)
_LARGE_NONZEROS = 2_000
_ROUNDING = 1e-11


class Answer(NamedTuple):
    """An LP comes with `duals`, and a mixed-integer program with its proven `bound`."""

    status: LpStatus
    v: Floats | None = None
    duals: Floats | None = None
    bound: float = -math.inf


def solve_program(
    lp: LinearProgram, control: Control, solver: str, options: dict[str, Any]
) -> Answer:
    """Never gives INFEASIBLE_OR_UNBOUNDED. `options` are for HiGHS."""
    answer = _on_highs(lp, control, options) if solver == "highs" else _on_cone(lp, control, solver)
    if answer.status not in _NO_OPTIMUM:
        return answer
    # Neither presolve nor an interior point tells these two apart reliably.
    status = _on_highs(lp._replace(cost=0 * lp.cost), control, options).status
    if status == LpStatus.OPTIMAL and answer.status == LpStatus.INFEASIBLE:
        again = _on_highs(lp, control, {**options, "presolve": "off"})
        if again.status not in _NO_OPTIMUM[1:]:
            return Answer(LpStatus.FAILED) if again.status == LpStatus.INFEASIBLE else again
    if status in _NO_OPTIMUM:
        return Answer(confirm_infeasible(lp, control))
    return Answer(_confirm_unbounded(lp, control) if status == LpStatus.OPTIMAL else status)


def _confirm_unbounded(lp: LinearProgram, control: Control) -> LpStatus:
    """HiGHS can take a huge right-hand side for a ray, so look for the ray without them."""

    def cone(bounds: Floats) -> Floats:
        return np.where(np.isfinite(bounds), 0.0, bounds)

    lower, upper = cone(lp.lower).clip(min=-1), cone(lp.upper).clip(max=1)
    rays = LinearProgram(lp.cost, lower, upper, lp.matrix, cone(lp.row_lower), cone(lp.row_upper))
    steepest = _on_highs(rays, control, {})
    if steepest.v is None:
        return LpStatus.TIME_LIMIT if steepest.status == LpStatus.TIME_LIMIT else LpStatus.FAILED
    terms = lp.cost * steepest.v.clip(lower, upper)
    return LpStatus.UNBOUNDED if terms.sum() < -_ROUNDING * abs(terms).sum() else LpStatus.FAILED


def _on_highs(lp: LinearProgram, control: Control, options: dict[str, Any]) -> Answer:
    integer = lp.integer is not None and lp.integer.any()
    large = len(lp.matrix.data) > _LARGE_NONZEROS
    # This heuristic takes far longer than the whole of a small solve.
    defaults = {"mip_heuristic_run_feasibility_jump": large} if integer else {}
    with Highs(
        lp, **{"presolve": "on" if integer or large else "off", **defaults, **options}
    ) as highs:
        started = not control.expired()
        status = highs.run(control)
        if integer and started and status in (LpStatus.OPTIMAL, LpStatus.TIME_LIMIT):
            v = highs.primal() if highs.has_feasible_point() else None
            bound = highs.integer_bound()
            if status == LpStatus.OPTIMAL and v is not None and _leaks(lp, v):
                status, v, bound = solve_whole_numbers(lp, control)
            return Answer(status, v, bound=bound)
        return Answer(status, *highs.solution()) if status == LpStatus.OPTIMAL else Answer(status)


def _leaks(lp: LinearProgram, v: Floats) -> bool:
    """Whether rounding moves a row, as it can where an integer x has a big M."""
    rounding = np.where(np.asarray(lp.integer), v.round() - v, 0.0)
    return bool(abs(lp.matrix.times(rounding)).max(initial=0) > FEASIBILITY_TOL)


def _on_cone(lp: LinearProgram, control: Control, solver: str) -> Answer:
    rows = Inequalities(lp.matrix.to_scipy(), lp.row_lower, lp.row_upper, lp.lower, lp.upper)
    G, A = Csc.from_scipy(rows.G), Csc.from_scipy(rows.A)
    program = ConeProgram(lp.cost, G, rows.h, len(rows.h), (), A, rows.b)
    for attempt in solver_order(solver):
        result = solve_cone(program, control, attempt, accuracy=1e-10)
        if result.status is not ConeStatus.FAILED:
            break
    if result.status is not ConeStatus.OPTIMAL:
        return Answer(LpStatus[result.status.name])
    duals = rows.row_duals(result.equality_duals, result.cone_duals)
    return Answer(LpStatus.OPTIMAL, result.primal, duals)
