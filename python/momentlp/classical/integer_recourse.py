"""Each scenario's second stage with its integers, where the LP's optimum is not whole already."""

import math
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.classical.extensive.form import second_stages
from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL, ProblemData
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks
from momentlp.solvers.certificates import is_proven
from momentlp.solvers.integer import solve_integer
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import SECOND_STAGE, ZERO

_ROUGH_GAP = 0.1
_ROUNDED_AT_ONCE = 16


class Recourse(NamedTuple):
    """The least cost lies in [bound, cost]. It is +inf if infeasible, and -inf if unbounded."""

    scenario: int
    status: SolverStatus
    bound: float
    cost: float
    y: Floats | None = None


def fractional(data: ProblemData, y: Floats) -> NDArray[np.bool_]:
    """The entries of y that are not whole, or whose rounding would move a row, as a big M does."""
    largest = np.full(data.k, SECOND_STAGE / ZERO)
    np.maximum.at(largest, data.D.entry_columns(), abs(data.D.data))
    np.maximum.at(largest, data.D_z.columns, abs(data.D_z.values))
    return data.y_is_integer & (abs(y - y.round()) * largest > SECOND_STAGE)


def integer_recourse(
    data: ProblemData, x: Floats, xi: Floats, scenarios: Iterable[int], control: Control
) -> Iterator[Recourse]:
    """In standard units, and to the gap `control.tol`. Read it to its end: see `map_tasks`."""
    return map_tasks(_solve_scenario, scenarios, shared=(data, x, xi), control=control)


def rounded_costs(
    data: ProblemData, x: Floats, xi: Floats, costs: Floats, y: Floats, control: Control
) -> Floats:
    """From the relaxation's `costs` and y, quick upper bounds. Infinite where none was found.

    Each y is rounded down or up, but one that shares an equation with a fractional y is free to
    make up for it. That leaves a MILP so small that many are solved as one.
    """
    unsettled, costs = fractional(data, y), costs.copy()
    low, high = (np.where(unsettled, side(y), y.round()) for side in (np.floor, np.ceil))
    equations = abs(data.D.to_scipy().tocsr()[np.flatnonzero(data.sense == EQUAL)])
    held = data.y_integer & ((unsettled @ equations.T @ equations == 0) | unsettled)
    low = np.where(held, np.maximum(low, data.y_lower), data.y_lower)
    high = np.where(held, np.minimum(high, data.y_upper), data.y_upper)
    waiting, failed = np.flatnonzero(unsettled.any(axis=1)), []
    costs[waiting], rough = np.inf, control.inner(tol=_ROUGH_GAP)
    for start in range(0, len(waiting), _ROUNDED_AT_ONCE):
        chosen = waiting[start : start + _ROUNDED_AT_ONCE]
        lp = second_stages(data, x, xi[chosen])
        lp = lp._replace(lower=low[chosen].ravel(), upper=high[chosen].ravel())
        found = _checked_optimum(lp, rough)[1]
        if found is None:
            failed += chosen.tolist()
        else:
            costs[chosen] = (lp.cost * found).reshape(len(chosen), -1).sum(axis=1)
    # One scenario with no y at all leaves nothing to offer.
    found_costs: list[float] = []
    needed = takewhile(lambda _: math.inf not in found_costs, failed)
    for alone in integer_recourse(data, x, xi, needed, rough):
        costs[alone.scenario] = alone.cost
        found_costs.append(alone.cost)
    return costs


def _solve_scenario(
    shared: tuple[ProblemData, Floats, Floats], scenario: int, control: Control
) -> Recourse:
    data, x, xi = shared
    if control.expired():
        return Recourse(scenario, SolverStatus.TIME_LIMIT, -math.inf, math.inf)
    lp = second_stages(data, x, xi[scenario, None])
    status, y, bound = _checked_optimum(lp, control)
    if status is SolverStatus.UNBOUNDED:
        # The relaxation has a ray, which says nothing of whether a whole y exists.
        status, y, _ = _checked_optimum(lp._replace(cost=0 * lp.cost), control)
        if y is not None:
            return Recourse(scenario, SolverStatus.UNBOUNDED, -math.inf, -math.inf)
    if status is SolverStatus.INFEASIBLE:
        return Recourse(scenario, status, math.inf, math.inf)
    cost = math.inf if y is None else float(lp.cost @ y)
    return Recourse(scenario, status, min(bound, cost), cost, y)


def _checked_optimum(
    lp: LinearProgram, control: Control
) -> tuple[SolverStatus, Floats | None, float]:
    """The tolerance is above the extensive form's, so that rounding in its x loses no unit."""
    status, y, _, bound = solve_integer(lp, control, SECOND_STAGE)
    if y is None:
        return status, None, bound
    y = y.clip(lp.lower, lp.upper)
    if is_proven(lp, SolverStatus.OPTIMAL, y):
        return status, y, bound
    return SolverStatus.FAILED, None, bound
