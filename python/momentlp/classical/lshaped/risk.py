"""Benders cuts for CVaR and the worst case, from the sorted costs of listed scenarios.

With the level 1 - a and the weight w, the risk is the least value over t of the mean of

    (1 - w) Q + w t + w max(Q - t, 0) / a.

Counting any share of each scenario's excess Q - t gives a lower bound. So if a scenario of
probability p then has the weight q, its term is at least q Q + (p - q) t. The threshold t is the
first theta in the master, and the second stage stays as it is.
"""

import math

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.subproblem import Evaluation, Subproblem, optimality_cuts
from momentlp.classical.second_stage import ListStage
from momentlp.classical.support import Listed
from momentlp.model.arrays import Floats
from momentlp.model.risk import Risk, tail_and_weight
from momentlp.solvers.program import NOTHING

_WIDER = 1.5  # The second set of cuts covers this many times the scenarios of the tail.


class RiskSubproblem(Subproblem[core.Sweep | core.OwnBases]):
    """Of the first `count` scenarios. The stage must keep their costs."""

    def __init__(self, stage: ListStage, support: Listed, risk: Risk, count: int) -> None:
        super().__init__(stage, support)
        self._risk, groups = risk, len(self.weights)
        self._shares = support.probabilities[:count] / support.probabilities[:count].sum()
        self._group_of = np.arange(count) * groups // count
        # An unlikely group may hold the worst case, so no theta has a tiny weight.
        self.weights = np.r_[0, (self.weights + 1 / groups) / 2]

    def evaluate(self, x: Floats, target: float = math.inf) -> Evaluation:
        if target < math.inf and isinstance(self.stage.evaluator, core.Sweep):
            # The pool's lower bounds show the tail well enough to refuse most poor steps.
            rough = self._evaluate(x, target)
            if rough.cost >= target:
                return rough._replace(upper=math.inf)
        return self._evaluate(x, math.inf)

    def _evaluate(self, x: Floats, target: float) -> Evaluation:
        """With a finite target, LPs are solved only in the tail, and only until it is reached."""
        sweep, rest = self.stage.evaluator, -math.inf if target < math.inf else math.inf
        sweep.reweigh(NOTHING)
        if infeasible := self._visit(x, rest):
            return infeasible
        costs, totals = sweep.costs()[: len(self._shares)], []
        tail = self._risk._weights(costs, self._shares)
        for weights, aim in (tail, target), (self._wider_tail(costs, tail), rest):
            sweep.reweigh(weights)
            if infeasible := self._visit(x, aim):
                return infeasible
            slopes_in_t = np.bincount(self._group_of, self._shares - weights)
            totals.append(np.c_[sweep.totals(), slopes_in_t])
        # t comes next to x in the master, so it can pass for one more x, at 0.
        cuts = optimality_cuts(np.r_[x, 0], np.vstack(totals), self.weights[1:])
        return Evaluation(cuts, float(totals[0][:, 0].sum()), float(tail @ costs))

    def _wider_tail(self, costs: Floats, weights: Floats) -> Floats:
        """Cuts on the next worst scenarios too, so that the master sees them before they count."""
        (tail, weight), shares = tail_and_weight(self._risk), self._shares
        wider = (1 - weight) * shares
        count = int(_WIDER * (weights > wider).sum()) + 2 * self.stage.data.n
        worst = np.argsort(-costs)[:count]
        wider[worst] += weight * shares[worst] / np.maximum(shares[worst], tail)
        return wider
