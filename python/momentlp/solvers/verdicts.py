"""Check HiGHS's claims that an LP has no optimum.

Beside huge right-hand sides, it can take the rounding in a redundant row for a conflict, and a long
step for an endless one.
"""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus

_ROUNDING = 1e-12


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
    terms = lp.matrix._replace(data=abs(lp.matrix.data)).times(abs(ray))
    ends = np.where(moves > 0, np.r_[lp.upper, lp.row_upper], np.r_[lp.lower, lp.row_lower])
    blocked = np.isfinite(ends) & (abs(moves) > FEASIBILITY_TOL * (1 + np.r_[abs(ray), terms]))
    return bool(lp.cost @ ray < -_ROUNDING * (abs(lp.cost) @ abs(ray)) and not blocked.any())


def is_conflict(lp: LinearProgram, weights: Floats | None) -> bool:
    """Whether this sum of the rows asks for more than the bounds allow, beyond rounding."""
    matrix = lp.matrix
    if weights is None:  # HiGHS needs none where the bounds alone settle it.
        crossed = (lp.lower > lp.upper).any() or (lp.row_lower > lp.row_upper).any()
        return bool(crossed or not len(matrix.data))
    pull = np.bincount(matrix.entry_columns(), matrix.data * weights[matrix.indices], len(lp.cost))
    rates, largest = np.r_[weights, -pull], abs(weights).max(initial=0)
    ends = np.where(rates > 0, np.r_[lp.row_lower, lp.lower], np.r_[lp.row_upper, lp.upper])
    counts = (abs(rates) > _ROUNDING * largest) & np.isfinite(ends)
    if (abs(rates[~counts]) > FEASIBILITY_TOL * largest).any():
        return False
    terms = rates[counts] * ends[counts]
    return bool(terms.sum() > _ROUNDING * (abs(terms).sum() + largest))
