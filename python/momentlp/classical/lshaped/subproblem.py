"""What Benders decomposition asks of the second stage: its cost at an x, and cuts.

Everything is in standard units. The master estimates the recourse cost as weights'theta.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from momentlp.model.arrays import Floats, Ints
from momentlp.model.matrix import Csc
from momentlp.tolerances import CUT_ROUNDING, ROUNDING, TINY

MOST_FEASIBILITY_CUTS = 32  # At one x.


class OutOfTime(Exception):
    pass


class NumericalTrouble(Exception):
    """HiGHS failed, our own check refuted its answer, or rounding keeps the bounds apart."""


class Infeasible(Exception):
    pass


class Unbounded(Exception):
    """The problem is unbounded if it is feasible."""


class Cuts(NamedTuple):
    """Column i of `rows`, times (x, theta), is at least levels[i]."""

    rows: Csc
    levels: Floats


class Evaluation(NamedTuple):
    """The recourse cost at one x.

    Attributes:
        cuts: optimality cuts, with one for each theta, or feasibility cuts if `cost` is infinite.
        cost: what the cuts give at x, and so a lower bound.
        upper: a proven upper bound, which shows that x is feasible. It is `cost` if that is exact.
        refine: if the cost is approximate, gives a better evaluation of the same x.
        accuracy: the relative gap to which an approximate cost is worth minimising.
    """

    cuts: Cuts | None
    cost: float
    upper: float = math.inf
    refine: "Callable[[], Evaluation] | None" = None
    accuracy: float = 0.0


class Subproblem(Protocol):
    weights: Floats

    def evaluate(self, x: Floats, target: float = math.inf) -> Evaluation:
        """It may stop, with no upper bound, once the cost is known to be `target` or more."""


def optimality_cuts(x: Floats, costs: Floats, slopes: Csc, thetas: Ints | None = None) -> Cuts:
    """theta[i] >= costs[i] + slopes[:, i]'(x' - x) for every x'. `thetas` picks other than all."""
    count, owners = len(costs), slopes.entry_columns()
    terms = slopes.data * x[slopes.indices]
    # Under a high penalty the terms are huge, and their rounding must not make a cut too high.
    levels = costs - np.bincount(owners, terms + CUT_ROUNDING * abs(terms), count)
    slopes = slopes.with_entries(abs(slopes.data) > ROUNDING)
    thetas = len(x) + (np.arange(count, dtype=np.int32) if thetas is None else thetas)
    ends, starts = slopes.indptr[1:], (slopes.indptr + np.arange(count + 1)).astype(np.int32)
    entries = np.insert(slopes.indices, ends, thetas), np.insert(-slopes.data, ends, 1.0)
    return Cuts(Csc((int(thetas.max(initial=0)) + 1, count), starts, *entries), levels)


def cuts_of_groups(x: Floats, totals: Floats, weights: Floats) -> Cuts:
    """Each row of `totals` has a group's cost and then its gradient, both times its weight."""
    means = totals / np.maximum(weights, TINY)[:, None]
    return optimality_cuts(x, means[:, 0], Csc.from_dense(means[:, 1:].T))


def feasibility_cuts(table: Floats) -> Cuts:
    """A row (a, b) of the table requires a'x >= b."""
    slopes = Csc.from_dense(table[:, :-1].T)
    return Cuts(slopes.with_entries(abs(slopes.data) > ROUNDING), table[:, -1].copy())
