"""The Benders subproblems that a pool of bases serves: listed scenarios, and boxes of a product."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.long_solves import Monitor, work_of
from momentlp.classical.lshaped.second_stage import UNBOUNDED, SecondStage
from momentlp.classical.lshaped.subproblem import (
    MOST_FEASIBILITY_CUTS,
    Cuts,
    Evaluation,
    Unbounded,
    cuts_of_groups,
    feasibility_cuts,
)
from momentlp.classical.lshaped.support import BoxStatistics, Support
from momentlp.model.arrays import Floats

_FEW_SCENARIOS = 100_000
FIRST_THRESHOLD, REFINEMENT = 1e-3, 8
_FIRST_ACCURACY = 1e-3
# The work, in boxes, beside which an upper bound on the open boxes is cheap.
_WORTH_A_BOUND = 2e5


class Pooled:
    """One theta for each group of scenarios."""

    def __init__(self, stage: SecondStage, support: Support, monitor: Monitor | None) -> None:
        self._stage, self._support, self._monitor = stage, support, monitor
        self.weights = stage.evaluator.group_weights()
        self._solved_before = stage.evaluator.solved()

    def _visit(self, x: Floats, threshold: float = 0.0) -> Evaluation | None:
        """Feasibility cuts, if some scenario has no recourse."""
        solved, monitor = self._stage.evaluator.solved(), self._monitor

        def watch() -> None:
            assert monitor is not None
            monitor.watch(self._work(solved), self._stage.evaluator.solved() - self._solved_before)

        watched = monitor is not None and monitor.may_end_early
        batch = self._stage.visit(x, threshold, strict=True, watch=watch if watched else None)
        if batch is None:
            return None
        if UNBOUNDED in batch.kinds:
            raise Unbounded
        rays = np.unique(batch.rays, axis=0)[:MOST_FEASIBILITY_CUTS]
        table = np.array([self._feasibility_cut(x, ray[:-1], ray[-1]) for ray in rays])
        return Evaluation(feasibility_cuts(table), math.inf)

    def _work(self, solved: int) -> float:
        """Of this pass, which began when `solved` LPs had been."""
        return work_of(self._stage.data, 0, self._stage.evaluator.solved() - solved)

    def _totals(self, x: Floats) -> tuple[Cuts, float, float]:
        """The cuts of the last pass, their cost, and that of the pass's solutions."""
        totals = self._stage.evaluator.totals()
        cuts, cost = cuts_of_groups(x, totals, self.weights), float(totals[:, 0].sum())
        return cuts, cost, cost + self._stage.evaluator.correction()

    def _feasibility_cut(self, x: Floats, ray: Floats, reach: float) -> Floats:
        """ray'(b(z) - A(z) x) <= reach, at the z of the whole support that breaks it most."""
        data, terms = self._stage.data, self._stage.data.A_z
        owners, entries = terms.owners(), ray[terms.rows] * terms.values
        of_b = data.b_z.transposed_times(ray)
        xi = self._support.farthest(of_b - np.bincount(owners, entries * x[terms.columns], data.m))
        slopes = data.A.transposed_times(ray)
        slopes = slopes + np.bincount(terms.columns, entries * xi[owners], data.n)
        return np.append(slopes, ray @ data.b + of_b @ xi - reach)


class ListedSubproblem(Pooled):
    def evaluate(self, x: Floats, target: float = math.inf) -> Evaluation:
        sweep = self._stage.evaluator
        assert isinstance(sweep, core.Sweep)
        sweep.aim(target if len(self.weights) > 1 else math.inf)
        if infeasible := self._visit(x):
            return infeasible
        cuts, cost, upper = self._totals(x)
        return Evaluation(cuts, cost, math.inf if sweep.cut_short() else upper)


class BoxSubproblem(Pooled):
    """A box whose probability is at most a threshold is left open: it counts at its mean alone.

    bound_open(x, statistics) gives an upper bound on the total cost of the open boxes.
    """

    def __init__(
        self,
        stage: SecondStage,
        support: Support,
        monitor: Monitor,
        bound_open: Callable[[Floats, BoxStatistics], float],
    ) -> None:
        super().__init__(stage, support, monitor)
        assert isinstance(stage.evaluator, core.Boxes)
        self._boxes, self._bound_open = stage.evaluator, bound_open
        self._threshold, self._accuracy = self._first_threshold(), _FIRST_ACCURACY
        self._total_work = 0.0
        # Under a time limit the first x is bounded at once, so that there is one to return.
        self._bound_after = 0 if monitor.vast and not monitor.endless else _WORTH_A_BOUND

    def _first_threshold(self) -> float:
        count, groups = self._support.count, len(self.weights)
        if len(self._stage.data.d_z.data):  # With random costs, an open box bounds nothing.
            return 0.0
        if groups == 1:
            return 0.0 if count <= _FEW_SCENARIOS else FIRST_THRESHOLD
        return 0.0 if count <= 4 * groups else 2 / groups

    def evaluate(self, x: Floats, target: float = math.inf) -> Evaluation:
        solved = self._stage.evaluator.solved()
        infeasible = self._visit(x, self._threshold)
        work, boxes = self._work(solved), BoxStatistics(*self._boxes.statistics())
        self._total_work += work
        if infeasible:
            return infeasible
        cuts, cost, upper = self._totals(x)
        if not boxes.open_boxes:
            return Evaluation(cuts, cost, upper)
        split = partial(self._split, x, cost, boxes, work)

        def bounded() -> Evaluation:
            extra = max(self._bound_open(x, boxes) - boxes.open_cost, 0)
            self._bound_after = max(4 * self._total_work, _WORTH_A_BOUND)
            refine = split if extra < math.inf else lambda: self._probe(x) or split()
            return Evaluation(None, cost, upper + extra, refine, self._accuracy)

        if self._total_work >= self._bound_after:
            return bounded()._replace(cuts=cuts)
        refine = bounded if work >= _WORTH_A_BOUND else split
        return Evaluation(cuts, cost, math.inf, refine, self._accuracy)

    def _work(self, solved: int) -> float:
        return BoxStatistics(*self._boxes.statistics()).boxes + super()._work(solved)

    def _split(self, x: Floats, cost: float, boxes: BoxStatistics, work: float) -> Evaluation:
        assert self._monitor is not None
        self._monitor.before_splitting(work, boxes.open)
        self._threshold /= REFINEMENT
        finer = self.evaluate(x)
        if finer.cost < math.inf:
            # What the next refinement will add is some fraction of what this one did.
            first_stage = float(self._stage.data.c @ x)
            self._accuracy = abs(finer.cost - cost) / max(abs(first_stage + cost), 1e-2) / 30
        return finer._replace(accuracy=self._accuracy)

    def _probe(self, x: Floats) -> Evaluation | None:
        """Look in the support's corners for a scenario with no recourse."""
        self._boxes.set_probing(True)
        infeasible = self._visit(x, self._threshold**0.5)
        self._boxes.set_probing(False)
        return infeasible
