"""Benders decomposition of the classical model: set the L-shaped search up, and run it."""

import contextlib
import math

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.fallback import cheapest_costs_bound, hull, safe_decision
from momentlp.classical.lshaped.limits import Hopeless, Limits
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.oracle import Descending, Oracle, Point
from momentlp.classical.lshaped.search import Infeasible, Search, Stalled
from momentlp.classical.lshaped.second_stage import OutOfTime, SecondStage, Unreliable, padded
from momentlp.classical.lshaped.support import FEW_DECISIONS, Listed, Product, support_of
from momentlp.engine.run import Run, restore_x
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Distribution, possible_factors
from momentlp.model.errors import option
from momentlp.model.moments import Moments
from momentlp.model.status import Status
from momentlp.model.variants import at_mean_costs, recession, with_x_fixed
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import DESCENT

# With cuts this steep in an integer x, the master's bound can come out too high.
_BIG_M = 1e9
_BIG_M_MESSAGE = (
    "An integer x has a coefficient over 1e9 times the other numbers, so the L-shaped method "
    "cannot prove a bound. Use a smaller big M, or " + option("method", "extensive") + "."
)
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
_FALLBACK_SHARE = 0.6  # Of the time that is left.
_WIDE_GAP = 0.1
_ENDINGS = OutOfTime, Infeasible, Descending, Stalled, Unreliable, Hopeless


def solve_lshaped(run: Run) -> None:
    with run.control.phase("L-shaped"):
        _Benders(run).solve()


class _Benders:
    def __init__(self, run: Run) -> None:
        assert isinstance(run.task.known, Distribution)
        self._run, self._control = run, run.control
        self._support = support = support_of(run.task.data, possible_factors(run.task.known))
        self._standard = run.standardise(support.center, support.radius)
        self._data = padded(self._standard.data)
        self._limits = Limits(run.task.problem, support.count, run.control)
        self._fell_back = False

    def solve(self) -> None:
        incumbent, reported = self._run.incumbent, len(self._control.history)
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
                floor=incumbent.cost_floor / self._standard.cost_unit,
                certify=self._certify,
                descends=self._descends,
                before_refining=self._limits.before_refining,
            )
            if control.deadline < math.inf and self._limits.vast:
                search.certify_after = 0  # So that there is an x to return.
            try:
                search.run(*start)
            except (Infeasible, Descending) as ending:
                infeasible = isinstance(ending, Infeasible)
                incumbent.prove(SolverStatus.INFEASIBLE if infeasible else SolverStatus.UNBOUNDED)
            except (Stalled, Unreliable):
                pass
            except OutOfTime:
                incumbent.give_up(self._limits.reason(hopeless=False), out_of_time=True)
            except Hopeless:
                incumbent.give_up(self._limits.reason(hopeless=True))
                self._fall_back(search)
        unit = self._standard.cost_unit
        if search.best is not None:
            x = restore_x(self._run.task, self._standard, search.best.x)
            incumbent.offer(x, cost=(search.best.cost + lps.blur) * unit)
        if (abs(data.A.data[data.integer[data.A.entry_columns()]]) > _BIG_M).any():
            del control.history[reported:]
            incumbent.message = _BIG_M_MESSAGE
        elif incumbent.verdict is None:
            incumbent.raise_bound((search.bound - lps.blur) * unit)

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
        if safe := safe_decision(self._run, self._support, inner):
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
        standard, support, census = self._standard, self._support, point.open
        assert census is not None and isinstance(support, Product)
        problem, data = self._run.task.problem, self._run.task.data
        held = with_x_fixed(at_mean_costs(data, support.center), point.x * standard.x_unit)
        lower, upper = hull(support)
        mean = standard.z(census.open_z / max(census.open, 1e-300)).clip(lower, upper)
        control = self._control.inner(threads=1)
        rule = self._run.solve(
            Task(problem._with_data(held._replace(c=0 * data.c)), Moments(lower, upper, mean)),
            control,
        )
        if rule.x is None:
            return math.inf
        return point.cost + max(census.open * rule.cost / standard.cost_unit - census.open_cost, 0)

    def _descends(self) -> bool:
        task, standard = self._run.task, self._standard
        directions = task.on(recession(task.data, standard.x_unit))
        outcome = self._run.solve(directions, self._control.inner(tol=DESCENT))
        if outcome.status is Status.TIME_LIMIT:
            raise OutOfTime
        return outcome.status is Status.UNBOUNDED or outcome.cost < -DESCENT * standard.cost_unit
