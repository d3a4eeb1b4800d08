"""Set the L-shaped search up, and turn its end into an outcome."""

import contextlib
import math

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.fallback import (
    at_mean_costs,
    cheapest_costs_bound,
    hull,
    safe_decision,
)
from momentlp.classical.lshaped.limits import Hopeless, Limits
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.oracle import Descending, Oracle, Point
from momentlp.classical.lshaped.search import Infeasible, Search, Stalled
from momentlp.classical.lshaped.second_stage import OutOfTime, SecondStage, Unreliable, padded
from momentlp.classical.lshaped.support import FEW_DECISIONS, Listed, Product, Support
from momentlp.classical.lshaped.units import dearer_units, finer_units
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.solution import Status
from momentlp.robust.check import check_first_stage
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.runtime.outcome import Outcome
from momentlp.runtime.standard import Standard, standardise

_BIG_M = 1e9
_BIG_M_MESSAGE = (
    "An integer x has a coefficient over 1e9 times the other numbers, so the L-shaped method "
    "cannot prove a bound. Use a smaller big M, or " + option("method", "extensive") + "."
)
_METHOD = "lshaped"
_GROUPS_PER_DECISION = 12
_LARGE_GROUPS_PER_DECISION = 3
_MOST_GROUPS = 1000
_MOST_BOX_GROUPS = 256
# A list is first solved on this share of its scenarios, loosely, for a place to start.
_THINNING = 8
_LEAST_THINNED = 10
_THINNED_TOL = 1e-4
_ROUGHNESS = 0.005
_NEXT_MOVE = 0.1  # Of the move that the last sample made.
_LEAST_RADIUS = 0.002  # Of the size of x.
_FIRST_THRESHOLD = 1e-3
_FEW_SCENARIOS = 100_000
_DESCENT = 1e-7
_FALLBACK_SHARE = 0.6  # Of the time that is left.
_WIDE_GAP = 0.1
_FINAL = Status.TIME_LIMIT, Status.INFEASIBLE, Status.UNBOUNDED
_ENDINGS: dict[type[Exception], Status] = {
    OutOfTime: Status.TIME_LIMIT,
    Infeasible: Status.INFEASIBLE,
    Descending: Status.UNBOUNDED,
    Stalled: Status.FAILED,
    Unreliable: Status.FAILED,
    Hopeless: Status.FAILED,
}


def solve_lshaped(problem: Problem, support: Support, control: Control) -> Outcome:
    """The outcome has no rule."""
    with control.phase("L-shaped"):
        outcome = _solve(problem, support, control)
        if outcome.status is not Status.UNBOUNDED:
            return outcome
        data = problem._data
        free = data._replace(c=0 * data.c, d=0 * data.d, d_z=Csc.zeros(data.k, data.m))
        feasibility = _solve(problem._with_data(free), support, control.inner())
        if feasibility.x is None:
            return Outcome(feasibility.status, _METHOD, message=feasibility.message)
        return outcome


def _solve(problem: Problem, support: Support, control: Control) -> Outcome:
    standard = standardise(problem._data, support.center, support.radius)
    reported = len(control.history)
    outcome = _Run(problem, support, standard, control).solve()
    if outcome.x is not None and _has_big_m(standard.data):
        del control.history[reported:]
        status = Status.FEASIBLE if outcome.status is Status.OPTIMAL else outcome.status
        return outcome._replace(status=status, bound=-math.inf, message=_BIG_M_MESSAGE)
    if outcome.message or outcome.status in _FINAL:
        return outcome
    if finer := finer_units(standard, outcome.cost):
        del control.history[reported:]
        standard, outcome = finer, _Run(problem, support, finer, control).solve()
    if outcome.status is Status.FEASIBLE and (dearer := dearer_units(standard, outcome.cost)):
        again = _Run(problem, support, dearer, control).solve()
        return again if again.status is Status.OPTIMAL else outcome
    return outcome


def _has_big_m(data: ProblemData) -> bool:
    """With cuts this steep in an integer x, the master's bound can come out too high."""
    return bool((abs(data.A.data[data.integer[data.A.entry_columns()]]) > _BIG_M).any())


class _Run:
    """UNBOUNDED here means only: if it is feasible."""

    def __init__(
        self, problem: Problem, support: Support, standard: Standard, control: Control
    ) -> None:
        self._problem, self._support, self._control = problem, support, control
        self._standard, self._floor = standard, standard.cost_floor()
        self._data = padded(self._standard.data)
        self._limits = Limits(problem, support.count, control)
        self._fell_back = False

    def solve(self) -> Outcome:
        data, support, control = self._data, self._support, self._control
        groups = self._groups(support.count)
        if isinstance(support, Listed) and groups > 1:
            support.shuffle()
        walk = support.walk(data, groups)
        weights = walk.group_weights()
        with SecondStage(data, walk, control) as lps, Master(data, weights, control) as master:
            start = (
                self._start(walk, lps)
                if isinstance(walk, core.Sweep) and groups > 1
                else (None, math.inf)
            )
            before = lps.solved

            def watch(work: float) -> None:
                if self._limits.fallback_is_due(work, lps.solved - before):
                    self._fall_back(search)
                self._limits.watch(work)

            watched = self._limits.may_end_early
            oracle = Oracle(data, support, walk, lps, master, watch if watched else None)
            oracle.threshold = self._first_threshold(len(weights))
            search = Search(
                data,
                master,
                oracle,
                control,
                unit=self._standard.cost_unit,
                floor=self._floor / self._standard.cost_unit,
                certify=self._certify,
                descends=self._descends,
                before_refining=self._limits.before_refining,
            )
            if control.deadline < math.inf and self._limits.vast:
                search.certify_after = 0  # So that there is an x to return.
            try:
                search.run(*start)
                status, message = Status.OPTIMAL, ""
            except tuple(_ENDINGS) as ending:
                status = _ENDINGS[type(ending)]
                message = self._limits.advice(status, isinstance(ending, Hopeless))
                if isinstance(ending, Hopeless):
                    self._fall_back(search)
        if status is Status.INFEASIBLE and search.best is not None:
            status = Status.FAILED  # Rounding has cut off an x that is proven feasible.
        return self._outcome(status, search, message, lps.blur)

    def _fall_back(self, search: Search) -> None:
        """Once, give the search an x and bounds that need no pass through the scenarios."""
        best, standard, control = search.best, self._standard, self._control
        vague = best is None or (
            best.open is not None and best.cost - search.bound > _WIDE_GAP * abs(best.cost)
        )
        if self._fell_back or not vague:
            return
        self._fell_back = True
        if len(self._data.d_z.data):
            low, high = map(standard.xi, hull(self._support))
            with contextlib.suppress(Unreliable):
                search.raise_bound(cheapest_costs_bound(self._data, low, high, control))
        inner = control.inner(seconds=_FALLBACK_SHARE * control.remaining(), threads=1)
        if safe := safe_decision(self._problem, self._support, inner):
            search.offer(Point(safe[0] / standard.x_unit, safe[1] / standard.cost_unit))

    def _groups(self, count: int) -> int:
        n = self._data.n
        most = _MOST_GROUPS if isinstance(self._support, Listed) else _MOST_BOX_GROUPS
        # Where each group sums many scenarios, more groups only slow the master.
        each = _GROUPS_PER_DECISION if count <= 4 * most else _LARGE_GROUPS_PER_DECISION
        groups = 1 if n <= FEW_DECISIONS else min(each * n, most)
        return min(groups, count)

    def _first_threshold(self, groups: int) -> float:
        """With random costs, a box that is left open bounds nothing."""
        if not isinstance(self._support, Product) or len(self._data.d_z.data):
            return 0.0
        if groups == 1:
            return 0.0 if self._support.count <= _FEW_SCENARIOS else _FIRST_THRESHOLD
        return 0.0 if self._support.count <= 4 * groups else 2 / groups

    def _start(self, sweep: core.Sweep, lps: SecondStage) -> tuple[Floats | None, float]:
        """Solve ever larger samples loosely, for an x, a trust region's radius and a full pool."""
        support, data = self._support, self._data
        assert isinstance(support, Listed)
        counts = [support.count // _THINNING**level for level in range(12, 0, -1)]
        control = self._control.inner(seconds=self._control.remaining() / 2, tol=_THINNED_TOL)
        x, radius = None, math.inf
        for count in (count for count in counts if count >= _LEAST_THINNED):
            sweep.focus(count, self._groups(count))
            mean = np.average(support.xi[:count], axis=0, weights=support.probabilities[:count])
            sample = data._replace(b=data.b + data.b_z.times(mean), integer=np.zeros(data.n, bool))
            with Master(sample, sweep.group_weights(), control) as master:
                search = Search(sample, master, Oracle(data, support, sweep, lps, master), control)
                search.roughness = _ROUGHNESS
                with contextlib.suppress(*_ENDINGS):
                    search.run(x, radius)
            if search.best is None or search.suspect:
                break
            if x is not None:
                moved, size = abs(search.best.x - x).max(), max(abs(x).max(), 1)
                radius = max(_NEXT_MOVE * moved, _LEAST_RADIUS * size)
            x = search.best.x
        sweep.focus(support.count, self._groups(support.count))
        return x, radius

    def _certify(self, point: Point) -> float:
        """A linear rule that is safe on the whole support bounds the cost of the open boxes."""
        from momentlp.robust.linear import solve_linear

        standard, support, census = self._standard, self._support, point.open
        assert census is not None and isinstance(support, Product)
        data, x = self._problem._data, point.x * standard.x_unit
        anything = np.full(len(data.X_lower), np.inf)
        held = at_mean_costs(data, support.center)._replace(
            c=0 * data.c,
            x_lower=x,
            x_upper=x,
            X_lower=-anything,
            X_upper=anything,
            integer=np.zeros(data.n, bool),
        )
        lower, upper = hull(support)
        mean = standard.z(census.open_z / max(census.open, 1e-300)).clip(lower, upper)
        control = self._control.inner(threads=1)
        rule = solve_linear(self._problem._with_data(held), Moments(lower, upper, mean), control)
        if rule.x is None:
            return math.inf
        return point.cost + max(census.open * rule.cost / standard.cost_unit - census.open_cost, 0)

    def _descends(self) -> bool:
        problem = self._problem._with_data(_recession(self._problem._data, self._standard))
        standard = standardise(problem._data, self._support.center, self._support.radius)
        outcome = _Run(problem, self._support, standard, self._control.inner(tol=_DESCENT)).solve()
        if outcome.status is Status.TIME_LIMIT:
            raise OutOfTime
        return outcome.status is Status.UNBOUNDED or outcome.cost < -_DESCENT * standard.cost_unit

    def _outcome(self, status: Status, search: Search, message: str, blur: float) -> Outcome:
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return Outcome(status, _METHOD)
        standard, best = self._standard, search.best
        bound = (search.bound - blur) * standard.cost_unit
        if best is not None:
            x, cost = best.x * standard.x_unit, (best.cost + blur) * standard.cost_unit
            if check_first_stage(self._problem._data, standard, x) <= FEASIBILITY_TOL:
                if search.bound > best.cost + max(self._control.tol, 1e-6) * max(abs(best.cost), 1):
                    bound = -math.inf  # It is above a cost that we have checked, so it is no bound.
                    history = self._control.history
                    history[:] = [(seconds, bound, upper) for seconds, _, upper in history]
                if self._control.gap_closed(bound, cost, self._floor):
                    status, message = Status.OPTIMAL, ""
                elif status is not Status.TIME_LIMIT:
                    status = Status.FEASIBLE
                return Outcome(status, _METHOD, x, None, cost, min(bound, cost), message)
        status = Status.FAILED if status is Status.OPTIMAL else status
        return Outcome(status, _METHOD, bound=bound, message=message)


def _recession(data: ProblemData, standard: Standard) -> ProblemData:
    """Its x is a direction in which the problem's x can go for ever, and its cost the slope."""

    def cone(bounds: Floats) -> Floats:
        return np.where(np.isfinite(bounds), 0.0, bounds)

    return data._replace(
        b=0 * data.b,
        b_z=Csc.zeros(data.l, data.m),
        x_lower=np.maximum(cone(data.x_lower), -standard.x_unit),
        x_upper=np.minimum(cone(data.x_upper), standard.x_unit),
        y_lower=cone(data.y_lower),
        y_upper=cone(data.y_upper),
        X_lower=cone(data.X_lower),
        X_upper=cone(data.X_upper),
        integer=np.zeros(data.n, bool),
    )
