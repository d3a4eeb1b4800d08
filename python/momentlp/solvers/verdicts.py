"""Check HiGHS's claims about an LP.

Beside huge right-hand sides, it can take the rounding in a redundant row for a conflict, and a long
step for an endless one. Its objective, a sum over huge values that cancel, can be too high.
"""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus

_ROUNDING = 1e-12
# In standard form, the rounding of numbers from this size nears the solver's tolerances.
_HUGE = 1e5


def has_huge(*parts: Floats) -> bool:
    return any(np.count_nonzero(abs(part[np.isfinite(part)]) > _HUGE) for part in parts)


def objective_bound(highs: Highs, primal: Floats) -> float:
    """The objective of an optimal LP, lowered to its duals' where `primal` has huge values."""
    if not has_huge(primal):
        return highs.objective()
    lp, duals = highs.program(), highs.row_duals()
    sides = np.where(duals > 0, lp.row_lower, lp.row_upper)
    sides = np.where(np.isfinite(sides), sides, lp.matrix.times(primal))
    reduced = lp.cost - lp.matrix.transposed_times(duals)
    sizes = abs(lp.cost) + lp.matrix.absolute().transposed_times(abs(duals))
    terms = without_lift(reduced * primal, reduced, sizes)
    return min(highs.objective(), float(duals @ sides + terms.sum()))


def without_lift(terms: Floats, reduced: Floats, sizes: Floats) -> Floats:
    """The columns' terms of a dual bound, of which none may raise it by rounding alone."""
    return np.where(abs(reduced) <= _ROUNDING * sizes, terms.clip(max=0), terms)


def confirm_infeasible(lp: LinearProgram, control: Control) -> LpStatus:
    """For an LP that HiGHS calls infeasible: INFEASIBLE, TIME_LIMIT, or FAILED if in doubt."""
    ends = lp.lower, lp.upper, lp.row_lower, lp.row_upper
    if not has_huge(*ends):
        return LpStatus.INFEASIBLE
    lower, upper, row_lower, row_upper = (
        np.where(abs(end) > _HUGE, sign * np.inf, end)
        for end, sign in zip(ends, (-1, 1, -1, 1), strict=True)
    )
    # A conflict that outlasts the huge numbers is not of their making.
    loose = LinearProgram(0 * lp.cost, lower, upper, lp.matrix, row_lower, row_upper, lp.integer)
    with Highs(loose, presolve="on") as highs:
        status = highs.run(control)
    if status in (LpStatus.INFEASIBLE, LpStatus.TIME_LIMIT):
        return status
    with Highs(lp._replace(cost=loose.cost, integer=None)) as highs:
        status = highs.run(control)
        if status is LpStatus.INFEASIBLE and is_conflict(lp, highs.dual_ray()):
            return status
    if status is LpStatus.OPTIMAL and lp.integer is not None and lp.integer.any():
        return LpStatus.INFEASIBLE  # Branch and bound gives no proof to check.
    return status if status is LpStatus.TIME_LIMIT else LpStatus.FAILED


def true_ray(lp: LinearProgram, claimed: Floats | None, control: Control) -> Floats | None:
    """A ray that lowers the cost, with 1 as its largest entry, or None if none is found."""
    if claimed is not None and claimed.any():
        ray: Floats = claimed / abs(claimed).max()
        if _is_ray(lp, ray):
            return ray
    # The LP of the directions has no right-hand sides to go wrong on.
    lower, upper = (np.where(np.isinf(end), np.sign(end), 0) for end in (lp.lower, lp.upper))
    rows = (np.where(np.isinf(end), end, 0) for end in (lp.row_lower, lp.row_upper))
    with Highs(LinearProgram(lp.cost, lower, upper, lp.matrix, *rows)) as highs:
        ray = highs.primal() if highs.run(control) is LpStatus.OPTIMAL else 0 * lp.cost
    return ray if _is_ray(lp, ray) else None


def _is_ray(lp: LinearProgram, ray: Floats) -> bool:
    moves = np.r_[ray, lp.matrix.times(ray)]
    terms = lp.matrix.absolute().times(abs(ray))
    ends = np.where(moves > 0, np.r_[lp.upper, lp.row_upper], np.r_[lp.lower, lp.row_lower])
    blocked = np.isfinite(ends) & (abs(moves) > FEASIBILITY_TOL * (1 + np.r_[abs(ray), terms]))
    return bool(lp.cost @ ray < -_ROUNDING * (abs(lp.cost) @ abs(ray)) and not blocked.any())


def is_conflict(lp: LinearProgram, weights: Floats | None) -> bool:
    """Whether this sum of the rows asks for more than the bounds allow, beyond rounding."""
    matrix = lp.matrix
    if weights is None:  # HiGHS needs none where the bounds alone settle it.
        crossed = (lp.lower > lp.upper).any() or (lp.row_lower > lp.row_upper).any()
        return bool(crossed or not len(matrix.data))
    pull = matrix.transposed_times(weights)
    rates, largest = np.r_[weights, -pull], abs(weights).max(initial=0)
    ends = np.where(rates > 0, np.r_[lp.row_lower, lp.lower], np.r_[lp.row_upper, lp.upper])
    counts = (abs(rates) > _ROUNDING * largest) & np.isfinite(ends)
    if (abs(rates[~counts]) > FEASIBILITY_TOL * largest).any():
        return False
    terms = rates[counts] * ends[counts]
    return bool(terms.sum() > _ROUNDING * (abs(terms).sum() + largest))
