"""Check a solver's answer to an LP: its point against the rows, and its duals for a bound."""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.runtime.control import FEASIBILITY_TOL
from momentlp.solvers.highs import LinearProgram
from momentlp.solvers.verdicts import has_huge, without_lift

# Terms that add up to less than this share of their unit are measured against the share.
_NOISE_FLOOR = 0.05


def rows_hold(lp: LinearProgram, v: Floats, row_unit: Floats) -> bool:
    activity = lp.matrix.times(v)
    size = lp.matrix.absolute().times(abs(v)) + _NOISE_FLOOR * row_unit
    excess = np.maximum(lp.row_lower - activity, activity - lp.row_upper)
    return bool(np.all(excess <= FEASIBILITY_TOL * size))


def bound_terms(
    lp: LinearProgram, v: Floats, duals: Floats, cost_unit: Floats
) -> tuple[float, Floats]:
    """The Lagrangian lower bound, as the rows' part and a term for each column.

    A reduced cost that is only rounding is priced at v. Any other is priced at its column's
    bound, which gives -inf where the duals prove nothing.
    """
    side = np.where(duals > 0, lp.row_lower, lp.row_upper)
    usable = np.isfinite(side)
    duals = np.where(usable, duals, 0)
    reduced = lp.cost - lp.matrix.transposed_times(duals)
    size = abs(lp.cost) + lp.matrix.absolute().transposed_times(abs(duals))
    size += _NOISE_FLOOR * cost_unit
    best = np.where(reduced > 0, lp.lower, lp.upper)
    rounding = abs(reduced) <= FEASIBILITY_TOL * size
    terms = reduced * np.where(rounding, v, best)
    if has_huge(v):
        terms = without_lift(terms, reduced, size)
    return float(duals[usable] @ side[usable]), terms
