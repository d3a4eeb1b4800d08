"""The Benders iterations over continuous x, in Linderoth and Wright's box trust region."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.subproblem import Evaluation, Infeasible, Subproblem, Unbounded
from momentlp.classical.second_stage import NumericalTrouble, OutOfTime
from momentlp.engine.run import Run, restore_x
from momentlp.model.arrays import Floats
from momentlp.model.status import Status
from momentlp.model.variants import recession
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import DESCENT

_FIRST_RADIUS, _LEAST_RADIUS = 0.1, 5e-4  # Of the size of x.
# Steps this many times the first radius raise the question of whether there is a bound at all.
_SUSPECT_GROWTH = 1e3
_LARGEST_RADIUS = 1e15
_AT_THE_EDGE = 0.99  # A step this share of the radius was held back by the region.
# A step is taken if it gains this share of the decrease that the master predicts.
_SERIOUS_SHARE = 1e-4
# A step that is sure to gain less than this share is not evaluated exactly.
_WORTHWHILE_SHARE = 0.2
# The radius after such a step, and after one that loses more than it was to gain.
_SHORT_SHRINK, _POOR_SHRINK = 0.8, 0.5
_STEPS_BETWEEN_BOUNDS = 10  # A true bound takes another solve, outside the region.
_MOST_REPEATS = 3  # If cuts fail so often to move x, they are lost in rounding.
# A rough search ends once a step predicts no more than this share of the decrease so far.
_ROUGHNESS = 0.005


class Point(NamedTuple):
    """`cost` has both stages."""

    x: Floats
    cost: float
    recourse: Evaluation


class Search:
    """Works in `run.standard`, and gives its decisions and bounds to `run.incumbent`.

    A `rough` search is for a sample: it only looks for a good x, and gives the incumbent nothing.
    """

    def __init__(
        self, run: Run, master: Master, subproblem: Subproblem[Any], *, rough: bool = False
    ) -> None:
        self.master, self.run, self._subproblem, self._rough = master, run, subproblem, rough
        self._unit = run.standard.cost_unit
        self._radius = self._suspect_radius = math.inf

    def solve_relaxation(self, start: Floats | None = None, radius: float = math.inf) -> Point:
        """Minimise over all of X, with no x held to whole numbers."""
        lower, upper = self.master.data.x_lower, self.master.data.x_upper
        step = self.master.solve(lower, upper)
        if step.status is SolverStatus.OPTIMAL:
            self.raise_bound(self.master.proven())
        else:
            step = self.master.any_point(lower, upper)
        if step.status is not SolverStatus.OPTIMAL:
            raise Infeasible
        x = step.x if start is None else start
        size = _FIRST_RADIUS * max(abs(x).max(initial=0), 1)
        self._radius, self._suspect_radius = min(radius, size), _SUSPECT_GROWTH * size
        return self.minimise(self.evaluate(x), lower, upper, whole=True)[0]

    def minimise(
        self, center: Point, lower: Floats, upper: Floats, *, whole: bool = False
    ) -> tuple[Point, float]:
        """The best point and a lower bound in [lower, upper], which is all of X if `whole`."""
        while True:
            center, bound = self._descend(center, lower, upper, whole)
            if center.recourse.refine is None or self.prunes(bound):
                return center, bound
            center = self._take(center.x, center.recourse.refine())

    def evaluate(self, x: Floats, target: float = math.inf) -> Point:
        """Adds the cuts at x to the master. See `Subproblem.evaluate`."""
        return self._take(x, self._subproblem.evaluate(x, target - float(self.master.data.c @ x)))

    @property
    def best_cost(self) -> float:
        return math.inf if self._rough else self.run.incumbent.cost / self._unit

    def prunes(self, bound: float) -> bool:
        """Whether no x with this lower bound can improve on the incumbent by more than tol."""
        return self._closed(bound, self.best_cost)

    def raise_bound(self, bound: float) -> None:
        if not self._rough:
            self.run.incumbent.raise_bound(bound * self._unit)

    def _take(self, x: Floats, recourse: Evaluation) -> Point:
        data, run = self.master.data, self.run
        if recourse.cuts and recourse.cost == math.inf:
            self.master.add_feasibility_cuts(recourse.cuts)
        elif recourse.cuts:
            self.master.add_optimality_cuts(x, recourse.cuts)
        first_stage = float(data.c @ x)
        cost = first_stage + recourse.upper
        if cost < self.best_cost and not self._rough and not (x[data.integer] % 1).any():
            run.incumbent.offer(restore_x(run.task, run.standard, x), cost=cost * self._unit)
        return Point(x, first_stage + recourse.cost, recourse)

    def _closed(self, bound: float, cost: float, share: float = 1.0) -> bool:
        """Whether the gap is within a share of tol."""
        if cost == math.inf:
            return False
        floor = self.run.incumbent.cost_floor / self._unit
        return self.master.control.gap_closed(cost - (cost - bound) / share, cost, floor)

    def _converged(self, bound: float, center: Point) -> bool:
        if center.recourse.refine is None:
            # Within half of tol, so that an upper bound a little above the cost still closes it.
            return self._closed(bound, center.cost, 0.5)
        coarse = center.cost - bound <= center.recourse.accuracy * abs(center.cost)
        return coarse or self._closed(bound, center.cost, 0.25)

    def _descend(
        self, center: Point, lower: Floats, upper: Floats, whole: bool
    ) -> tuple[Point, float]:
        master, rough = self.master, self._rough
        bound = -math.inf if rough else self.run.incumbent.bound / self._unit
        repeats, last, gained = 0, center.x, 0.0
        for count in itertools.count(1):
            low, high = center.x - self._radius, center.x + self._radius
            step = master.solve(np.maximum(lower, low), np.minimum(upper, high))
            if step.status is not SolverStatus.OPTIMAL:
                self._widen_to_feasible(center, lower, upper)
                continue
            reach = abs(step.x - center.x).max(initial=0)
            confined = reach >= _AT_THE_EDGE * self._radius
            predicted = center.cost - step.cost
            flat = self._converged(step.cost, center) or self.prunes(step.cost)
            if rough and (flat or predicted < _ROUGHNESS * gained):
                break
            if not rough and (flat or count % _STEPS_BETWEEN_BOUNDS == 0 or not confined):
                bound = max(bound, master.bound(lower, upper) if confined else master.proven())
                if whole:
                    self.raise_bound(bound)
            if self._converged(bound, center) or self.prunes(bound):
                break
            if flat:
                self._grow(4)
                continue
            repeats = repeats + 1 if np.array_equal(step.x, last) else 0
            if repeats > _MOST_REPEATS:
                raise NumericalTrouble
            last, known = step.x, predicted < math.inf
            target = center.cost - _WORTHWHILE_SHARE * predicted if known else math.inf
            point = self.evaluate(step.x, target)
            if point.cost == math.inf:
                continue
            gain = (center.cost - point.cost) / predicted if known else 1.0
            bounded = point.recourse.upper < math.inf or point.recourse.refine
            cut_short = point.cost >= target and not bounded
            if gain >= _SERIOUS_SHARE and not cut_short:
                gained += gain * predicted if known else 0
                center = point
                if gain >= 0.5 and confined:
                    self._grow(2)
                if whole:
                    master.prune()
            elif cut_short or gain < -1:
                self._radius *= _SHORT_SHRINK if cut_short else _POOR_SHRINK
            # At a kink every step is poor, however short, until the cuts describe it.
            self._radius = max(self._radius, _LEAST_RADIUS * abs(center.x).max(initial=1))
        return center, bound

    def _widen_to_feasible(self, center: Point, lower: Floats, upper: Floats) -> None:
        step = self.master.any_point(lower, upper)
        if step.status is not SolverStatus.OPTIMAL:
            raise Infeasible if center.recourse.upper == math.inf else NumericalTrouble
        reach = abs(step.x - center.x).max(initial=0)
        self._grow(min(max(2 * reach / self._radius, 2), 10))

    def _grow(self, factor: float) -> None:
        self._radius *= factor
        if self._radius > self._suspect_radius:
            self._suspect_radius = math.inf
            if self._rough or (self.run.incumbent.bound == -math.inf and self._has_descent()):
                raise Unbounded
        if self._radius > _LARGEST_RADIUS:
            raise NumericalTrouble

    def _has_descent(self) -> bool:
        """Whether some direction of x lowers the cost for ever."""
        run = self.run
        directions = run.task.on(recession(run.task.data, run.standard.x_unit))
        outcome = run.solve(directions, run.control.inner(tol=DESCENT))
        if outcome.status is Status.TIME_LIMIT:
            raise OutOfTime
        return outcome.status is Status.UNBOUNDED or outcome.cost < -DESCENT * self._unit
