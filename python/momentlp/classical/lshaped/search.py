"""The L-shaped iterations: a trust region on x, ever finer boxes, and an integer master."""

import math
from collections.abc import Callable

import numpy as np

from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.oracle import Descending, Oracle, Point
from momentlp.classical.lshaped.second_stage import OutOfTime, Unreliable
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus

_FIRST_RADIUS = 0.1  # Of the size of x.
# Steps this many times the first radius raise the question of whether there is a bound at all.
_SUSPECT_GROWTH = 1e3
_LEAST_RADIUS = 5e-4  # Of the size of x.
_LARGEST_RADIUS = 1e15
_AT_THE_EDGE = 0.99
_SERIOUS_SHARE = 1e-4
# A step that is sure to gain less than this share of the master's promise is not priced exactly.
_WORTHWHILE_SHARE = 0.2
_SHORT_SHRINK = 0.8
_STEPS_BETWEEN_BOUNDS = 10
_MOST_REPEATS = 3
# The integer master leaves some of the time for pricing the best x that it has found.
_INTEGER_SHARE = 0.85
_FIRST_GAP = 1e-3
_REFINEMENT = 8
# The work, in boxes, beside which a bound on the open boxes is cheap.
_WORTH_A_CERTIFICATE = 2e5


class Infeasible(Exception):
    pass


class Stalled(Exception):
    """Rounding keeps the bounds apart."""


class Search:
    """All in standard units. `best` is proven feasible, and costs no more than it says."""

    def __init__(
        self,
        data: ProblemData,
        master: Master,
        oracle: Oracle,
        control: Control,
        *,
        unit: float = 1.0,
        floor: float = 1.0,
        certify: Callable[[Point], float] = lambda _: math.inf,
        descends: Callable[[], bool] = lambda: True,
        before_refining: Callable[[Point], None] = lambda _: None,
    ) -> None:
        """`certify` gives an upper bound on the cost of a point that has open boxes. `descends`
        tells whether some direction lowers the cost for ever. `before_refining` may raise."""
        self._data, self._master, self._oracle, self._control = data, master, oracle, control
        self._unit, self._certify, self._descends = unit, certify, descends
        self._floor, self._before_refining = floor, before_refining
        self._integer = bool(data.integer.any())
        self.best: Point | None = None
        self.bound = -math.inf
        self.radius = self._suspect_radius = math.inf
        self.certify_after = _WORTH_A_CERTIFICATE
        self._coarse_gap = _FIRST_GAP
        # A rough search ends once a step promises no more than this share of the gain so far.
        self.roughness = 0.0
        self.suspect = False  # Whether the steps grew as if there were no bound.

    def run(self, start: Floats | None = None, radius: float = math.inf) -> None:
        """Returns once `best` is optimal."""
        data = self._data
        step = self._master.solve(data.x_lower, data.x_upper)
        if step.status is SolverStatus.OPTIMAL:
            self.raise_bound(self._master.proven())
        else:
            step = self._master.any_point(data.x_lower, data.x_upper)
        if step.status is not SolverStatus.OPTIMAL:
            raise Infeasible
        x = step.x if start is None else start
        size = _FIRST_RADIUS * max(abs(x).max(initial=0), 1)
        self.radius, self._suspect_radius = min(radius, size), _SUSPECT_GROWTH * size
        self._refine(self._evaluate(x, at_step=False), data.x_lower, data.x_upper, whole=True)
        if self._integer:
            self._branch()

    def _closed(self, lower: float, upper: float) -> bool:
        return self._control.gap_closed(lower, upper, self._floor)

    def _finished(self) -> bool:
        return self.best is not None and self._closed(self.bound, self.best.cost)

    def _branch(self) -> None:
        """Each integer solution of the master is completed with its best continuous part."""
        data, tried = self._data, set()
        while not self._finished():
            step = self._master.solve_integer(_INTEGER_SHARE * self._control.remaining())
            self.raise_bound(step.cost)
            late = step.status is SolverStatus.TIME_LIMIT
            if late and self._control.expired():
                raise OutOfTime
            if late and not len(step.x):
                continue
            if step.status is SolverStatus.INFEASIBLE and self.best is None:
                raise Infeasible
            if step.status is not SolverStatus.OPTIMAL and not late:
                raise Unreliable
            if self._finished():
                return
            if (key := (step.x[data.integer] + 0.0).tobytes()) in tried:
                if late:
                    continue
                raise Stalled
            tried.add(key)
            lower, upper = (np.where(data.integer, step.x, v) for v in (data.x_lower, data.x_upper))
            try:
                self._refine(self._evaluate(step.x, at_step=True), lower, upper, whole=False)
            except Infeasible:
                continue

    def _refine(self, center: Point, lower: Floats, upper: Floats, *, whole: bool) -> None:
        """Minimise over x in [lower, upper], which is all of X if `whole`."""
        while True:
            center, bound = self._descend(center, lower, upper, whole)
            if center.open is None or self._finished() or self._beaten(bound):
                return
            if center.work >= _WORTH_A_CERTIFICATE:
                cost = self._bound_from_above(center)
                if self._settled(bound, cost, whole):
                    return
                if cost == math.inf and not self._oracle.probe(center.x):
                    center = Point(center.x, math.inf)
                    continue
            self._before_refining(center)
            self._oracle.threshold /= _REFINEMENT
            finer = self._evaluate(center.x, at_step=False)
            if finer.cost < math.inf:
                # What the next refinement will add is some fraction of what this one did.
                self._coarse_gap = abs(finer.cost - center.cost) / max(abs(finer.cost), 1e-2) / 30
            center = finer

    def _settled(self, bound: float, cost: float, whole: bool, share: float = 1.0) -> bool:
        """Within a branch the bounds must be closer, as the integer master has a gap of its own."""
        share = share if whole else share / 2
        return self._closed(cost - (cost - bound) / share, cost)

    def _beaten(self, bound: float) -> bool:
        return self.best is not None and self._settled(bound, self.best.cost, False)

    def _good_enough(self, bound: float, center: Point, whole: bool) -> bool:
        if center.open is None:
            return self._settled(bound, center.cost, whole)
        coarse = center.cost - bound <= self._coarse_gap * abs(center.cost)
        return coarse or self._settled(bound, center.cost, whole, 0.25)

    def _descend(
        self, center: Point, lower: Floats, upper: Floats, whole: bool
    ) -> tuple[Point, float]:
        """Linderoth and Wright's box trust region. Gives the last center and a lower bound."""
        bound, poor_steps, repeats, last = self.bound, 0, 0, center.x
        gained = 0.0
        for count in range(1, 2**62):
            low, high = np.maximum(lower, center.x - self.radius), center.x + self.radius
            high = np.minimum(upper, high)
            step = self._master.solve(low, high)
            if step.status is not SolverStatus.OPTIMAL:
                self._widen_to_feasible(center, lower, upper)
                continue
            confined = abs(step.x - center.x).max(initial=0) >= _AT_THE_EDGE * self.radius
            flat = self._good_enough(step.cost, center, whole)
            if self.roughness and (flat or center.cost - step.cost < self.roughness * gained):
                break
            if not confined:
                bound = max(bound, step.cost if self.roughness else self._master.proven())
            elif flat or (count % _STEPS_BETWEEN_BOUNDS == 0 and not self.roughness):
                bound = max(bound, self._master.bound(lower, upper))
            if whole:
                self.raise_bound(bound)
            if self._good_enough(bound, center, whole) or self._beaten(bound):
                break
            if flat:
                self._grow(4)
                continue
            repeats = repeats + 1 if step.x.tobytes() == last.tobytes() else 0
            if repeats > _MOST_REPEATS:
                raise Stalled
            last = step.x
            target = math.inf
            if center.cost < math.inf:
                target = center.cost - _WORTHWHILE_SHARE * (center.cost - step.cost)
            point = self._evaluate(step.x, at_step=True, target=target)
            if point.cost == math.inf:
                continue
            gain = 1.0
            if center.cost < math.inf:
                gain = (center.cost - point.cost) / (center.cost - step.cost)
            if gain >= _SERIOUS_SHARE and not point.cut_short:
                gained += center.cost - point.cost if center.cost < math.inf else 0
                center, poor_steps = point, 0
                if gain >= 0.5 and confined:
                    self._grow(2)
                if whole:
                    self._master.prune()
            elif point.cut_short and gain > -3:
                self.radius *= _SHORT_SHRINK
            elif gain < 0:
                poor_steps += 1
                if gain < -3 or (poor_steps >= 3 and gain < -1):
                    reach = min(self.radius, abs(step.x - center.x).max(initial=0) or self.radius)
                    self.radius, poor_steps = reach / min(-gain, 4), 0
            # At a kink every step is poor, however short, until the cuts describe it.
            self.radius = max(self.radius, _LEAST_RADIUS * abs(center.x).max(initial=1))
        return center, bound

    def _widen_to_feasible(self, center: Point, lower: Floats, upper: Floats) -> None:
        step = self._master.any_point(lower, upper)
        if step.status is not SolverStatus.OPTIMAL:
            raise Infeasible if center.cost == math.inf or center.open else Unreliable
        reach = abs(step.x - center.x).max(initial=0)
        self._grow(min(max(2 * reach / self.radius, 2), 10))

    def _grow(self, factor: float) -> None:
        self.radius *= factor
        if self.radius > self._suspect_radius and self.bound == -math.inf:
            self._suspect_radius, self.suspect = math.inf, True
            if self._descends():
                raise Descending
        if self.radius > _LARGEST_RADIUS:
            raise Stalled

    def _evaluate(self, x: Floats, *, at_step: bool, target: float = math.inf) -> Point:
        point = self._oracle.evaluate(x, at_step=at_step, target=target)
        if point.cut_short:
            return point
        if point.open is None:
            self.offer(point)
        elif self._oracle.work >= self.certify_after:
            self._bound_from_above(point)
        return point

    def _bound_from_above(self, point: Point) -> float:
        cost = self._certify(point)
        self.certify_after = max(4 * self._oracle.work, _WORTH_A_CERTIFICATE)
        self.offer(point._replace(cost=cost))
        return cost

    def offer(self, point: Point) -> None:
        if point.cost >= (self.best.cost if self.best else math.inf):
            return
        if not self._integer or not (point.x[self._data.integer] % 1).any():
            self.best = point
            self._report()

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._report()

    def _report(self) -> None:
        upper = self.best.cost if self.best else math.inf
        self._control.report(min(self.bound, upper) * self._unit, upper * self._unit)
