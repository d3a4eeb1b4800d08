"""Irreducible infeasible subsets.

HiGHS's own `getIis` holds the GIL, ignores integrality and cannot treat several rows as one.
"""

from collections.abc import Callable

import numpy as np

from momentlp.model.arrays import Ints
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus


def irreducible(items: Ints, conflicts: Callable[[Ints], bool], control: Control) -> Ints:
    """Drop runs of items, ever shorter, while the rest still conflict.

    What is left conflicts. Unless time ran out, none of it can be dropped.
    """
    run = len(items)
    while run > 1:
        run, start = (run + 1) // 2, 0
        while start < len(items) and not control.expired():
            rest = np.delete(items, slice(start, start + run))
            if conflicts(rest):
                items = rest
            else:
                start += run
    return items


def conflicting_groups(lp: LinearProgram, groups: Ints, control: Control) -> Ints | None:
    """An irreducible set of the groups of rows of an LP with no costs, or None if it is not found
    infeasible. `groups` has a number for each row, and rows with -1 always stay."""
    with Highs(lp._replace(integer=None)) as highs:
        infeasible, ray = highs.run(control) is SolverStatus.INFEASIBLE, highs.ray
    if not (infeasible or lp.has_integers):
        return None
    if infeasible and len(ray):
        proof = np.flatnonzero(np.isin(groups, groups[ray != 0]) | (groups < 0))
        matrix = Csc.from_scipy(lp.matrix.to_scipy()[proof])
        lp = lp._replace(
            matrix=matrix, row_lower=lp.row_lower[proof], row_upper=lp.row_upper[proof]
        )
        groups = groups[proof]
    rows = np.arange(len(groups), dtype=np.int32)
    with Highs(lp) as highs:

        def conflicts(kept: Ints) -> bool:
            on = np.isin(groups, kept) | (groups < 0)
            lower, upper = np.where(on, lp.row_lower, -np.inf), np.where(on, lp.row_upper, np.inf)
            highs.set_row_bounds(rows, lower, upper)
            status = highs.run_integer(control)[0] if lp.has_integers else highs.run(control)
            return status is SolverStatus.INFEASIBLE

        return irreducible(np.unique(groups[groups >= 0]), conflicts, control)
