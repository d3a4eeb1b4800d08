"""What Benders decomposition asks of the second stage: its cost at an x, and cuts.

Everything is in standard units. The master estimates the recourse cost as weights'theta.
"""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.second_stage import UNBOUNDED, Answer, Evaluator, SecondStage
from momentlp.classical.support import Support
from momentlp.model.arrays import Floats, Ints
from momentlp.model.matrix import Csc
from momentlp.tolerances import CUT_ROUNDING, ROUNDING, TINY

_MOST_FEASIBILITY_CUTS = 32  # At one x.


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


class Subproblem(Generic[Evaluator]):
    """The mean cost, with one theta for each group of scenarios."""

    def __init__(self, stage: SecondStage[Evaluator], support: Support) -> None:
        self.stage, self._support = stage, support
        self.weights = stage.evaluator.group_weights()

    def evaluate(self, x: Floats, target: float = math.inf) -> Evaluation:
        """It may stop, with no upper bound, once the cost is known to be `target` or more."""
        evaluator = self.stage.evaluator
        if infeasible := self._visit(x, target):
            return infeasible
        totals = evaluator.totals()  # Each group's cost and then its gradient, times its weight.
        cuts, cost = optimality_cuts(x, totals, self.weights), float(totals[:, 0].sum())
        cut_short = isinstance(evaluator, core.Sweep) and evaluator.cut_short()
        if cut_short or self.stage.data.y_integer.any():
            return Evaluation(cuts, cost)
        return Evaluation(cuts, cost, cost + evaluator.correction())

    def _visit(self, x: Floats, target: float = math.inf) -> Evaluation | None:
        """Feasibility cuts, if some scenario has no recourse."""
        if not (answers := self.stage.visit(x, strict=True, target=target)):
            return None
        if any(answer.kind == UNBOUNDED for answer in answers):
            raise Unbounded
        distinct = [*{answer.values.tobytes(): answer for answer in answers}.values()]
        cuts = [self._feasibility_cut(x, answer) for answer in distinct[:_MOST_FEASIBILITY_CUTS]]
        slopes, levels = map(np.array, zip(*cuts, strict=True))
        return Evaluation(Cuts(_without_rounding(slopes), levels), math.inf)

    def _feasibility_cut(self, x: Floats, answer: Answer) -> tuple[Floats, float]:
        """ray'(b(z) - A(z) x) <= reach. With a fixed D, at the z that breaks it most."""
        data, terms, ray, xi = self.stage.data, self.stage.data.A_z, answer.values, answer.xi
        owners, entries = terms.owners(), ray[terms.rows] * terms.values
        of_b = data.b_z.transposed_times(ray)
        if not len(data.D_z.values):
            of_x = np.bincount(owners, entries * x[terms.columns], data.m)
            xi = self._support.farthest(of_b - of_x)
        of_z = np.bincount(terms.columns, entries * xi[owners], data.n)
        return data.A.transposed_times(ray) + of_z, float(ray @ data.b + of_b @ xi - answer.reach)


def optimality_cuts(x: Floats, totals: Floats, weights: Floats) -> Cuts:
    """weights[i] theta[i] >= totals[i, 0] + totals[i, 1:]'(x' - x) for every x'.

    `totals` may have several such tables, one after the other.
    """
    count = len(totals)
    thetas: Ints = np.arange(count, dtype=np.int32) % len(weights)
    means = totals / np.maximum(weights[thetas], TINY)[:, None]
    # Under a high penalty the terms are huge, and their rounding must not make a cut too high.
    levels = means[:, 0] - means[:, 1:] @ x - CUT_ROUNDING * abs(means[:, 1:]) @ abs(x)
    slopes = _without_rounding(means[:, 1:])
    ends, starts = slopes.indptr[1:], (slopes.indptr + np.arange(count + 1)).astype(np.int32)
    entries = np.insert(slopes.indices, ends, len(x) + thetas), np.insert(-slopes.data, ends, 1.0)
    return Cuts(Csc((len(x) + len(weights), count), starts, *entries), levels)


def _without_rounding(rows: Floats) -> Csc:
    """Each row as a column."""
    return Csc.from_dense(np.where(abs(rows) > ROUNDING, rows, 0).T)
