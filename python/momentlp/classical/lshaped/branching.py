"""Branch and cut on integer x: one tree over the master, whose cuts hold at every node."""

import itertools
import math

import numpy as np

from momentlp.classical.lshaped.search import Search
from momentlp.classical.lshaped.subproblem import Infeasible
from momentlp.classical.second_stage import NumericalTrouble, OutOfTime
from momentlp.engine.tree import Relaxed, is_integral, search_tree, with_integers_fixed
from momentlp.model.arrays import Floats
from momentlp.solvers.program import SolverStatus

# A tree may have this many nodes, and if x is binary so many more for each integer point. Past that
# the hard part is the first stage's own combinatorics, at which HiGHS is far better.
_FEW_NODES, _NODES_PER_POINT = 2000, 200
# Beside a larger coefficient of an integer x, HiGHS's bound can come out too high.
_BIG_M = 1e9
# HiGHS leaves some of the time for evaluating the best x that it has found.
_MILP_SHARE = 0.85


class BranchAndCut:
    """Raises Infeasible if no integer x will do."""

    def __init__(self, search: Search) -> None:
        self._search, self._master, self._data = search, search.master, search.master.data
        self._run = search.run
        self._tried: dict[bytes, float] = {}  # A lower bound for each integer point.
        data, self._solves = self._data, itertools.count()
        self._nodes_per_point = _NODES_PER_POINT if data.has_binary_x_only else 0
        self._big_m = (abs(data.A.data[data.integer[data.A.entry_columns()]]) > _BIG_M).any()

    def solve(self, start: Floats | None, radius: float) -> None:
        run = self._run
        self._search.solve_relaxation(start, radius)
        status = search_tree(
            self._data, self._relax, run.incumbent, run.control, run.standard.cost_unit
        )
        if status is SolverStatus.TIME_LIMIT:
            raise OutOfTime
        if status is SolverStatus.FAILED:
            self._solve_milps()
        if self._search.best_cost == math.inf:
            feasible = min(self._tried.values(), default=math.inf) < math.inf
            raise NumericalTrouble if feasible else Infeasible

    def _relax(self, lower: Floats, upper: Floats, _: float) -> Relaxed | None:
        """Solve the master, and again after each new integer point has given its cuts."""
        data = self._data
        while (
            next(self._solves) <= _FEW_NODES + self._nodes_per_point * len(self._tried)
            or self._big_m
        ):
            status, x, _ = self._master.solve(lower, upper)
            if status is not SolverStatus.OPTIMAL:
                return Relaxed(None, math.inf) if status is SolverStatus.INFEASIBLE else None
            bound = self._master.proven()
            if self._search.prunes(bound) or not is_integral(data, x):
                return Relaxed(x, bound)
            if not self._is_new(x):
                alone = (lower == upper)[data.integer].all()
                return Relaxed(x, max(bound, self._tried[self._key(x)]) if alone else bound)
            self._complete(x)
        return None

    def _solve_milps(self) -> None:
        """HiGHS solves the master as a MILP, again and again, with the cuts of its last answer."""
        search, control = self._search, self._master.control
        while True:
            step = self._master.solve_integer(_MILP_SHARE * control.remaining())
            search.raise_bound(step.cost)
            late = step.status is SolverStatus.TIME_LIMIT
            if search.prunes(step.cost) or step.status is SolverStatus.INFEASIBLE:
                return
            if len(step.x) and self._is_new(step.x):
                self._complete(step.x)
            elif not late:
                raise NumericalTrouble
            elif control.expired():
                raise OutOfTime

    def _key(self, x: Floats) -> bytes:
        return (x[self._data.integer].round() + 0.0).tobytes()

    def _is_new(self, x: Floats) -> bool:
        """Whether `_complete` can still learn something of these integers."""
        return self._key(x) not in self._tried

    def _complete(self, x: Floats) -> None:
        """Find the best continuous x for these integers, or that none beats the incumbent."""
        search, data = self._search, self._data
        x = np.where(data.integer, x.round(), x)
        lower, upper = with_integers_fixed(data, x, data.x_lower, data.x_upper)
        try:
            self._tried[self._key(x)] = search.minimise(search.evaluate(x), lower, upper)[1]
        except Infeasible:
            self._tried[self._key(x)] = math.inf
        self._master.prune()
