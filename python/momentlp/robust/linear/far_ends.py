"""Supports with an end so far off, such as 1e15, that no LP can hold it beside the other numbers.

A narrower support gives a lower bound, and an endless one a rule that is safe. They nearly always
meet, because the cost hardly depends on where such an end lies.
"""

from collections.abc import Callable

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.moments import Moments
from momentlp.model.solution import Status
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome
from momentlp.runtime.standard import Standard

_FAR_RADII = 1e8


def solve_between(
    solve: Callable[[Moments], Outcome], moments: Moments, standard: Standard, control: Control
) -> Outcome | None:
    """None where no end is far."""
    reach = _FAR_RADII * standard.radius
    low, high = moments.mean - reach, moments.mean + reach
    below = (moments.lower < low) & np.isfinite(moments.lower)
    above = (moments.upper > high) & np.isfinite(moments.upper)
    if not np.count_nonzero(below | above):
        return None

    def solve_with(lower: Floats | float, upper: Floats | float) -> Outcome:
        ends = np.where(below, lower, moments.lower), np.where(above, upper, moments.upper)
        return solve(Moments(*ends, moments.mean, variance=moments.variance))

    narrow = solve_with(low, high)
    if narrow.status is Status.INFEASIBLE:
        return narrow
    safe = solve_with(-np.inf, np.inf)
    if safe.status is Status.UNBOUNDED:
        return safe
    best = safe
    if not control.gap_closed(narrow.bound, safe.cost, standard.cost_floor()):
        direct = solve(moments)
        if direct.status is Status.OPTIMAL and direct.cost <= safe.cost:
            return direct
        if direct.status is Status.INFEASIBLE and safe.x is None:
            return direct
        best = min(safe, direct, key=lambda outcome: outcome.cost)
    if control.gap_closed(narrow.bound, best.cost, standard.cost_floor()):
        status = Status.OPTIMAL
    elif control.expired():
        status = Status.TIME_LIMIT
    else:
        status = Status.FAILED if best.x is None else Status.FEASIBLE
    cure = "A support bound is over 1e8 times its z's spread. Tighten it, or make it infinite."
    return best._replace(
        status=status, bound=narrow.bound, message="" if status is Status.OPTIMAL else cure
    )
