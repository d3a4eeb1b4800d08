"""Branch and cut on integer x: one tree over the master, whose cuts hold at every node."""

import heapq
import itertools
import math

import numpy as np

from momentlp.classical.lshaped.search import Search
from momentlp.classical.lshaped.subproblem import Infeasible, NumericalTrouble, OutOfTime
from momentlp.model.arrays import Floats
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import ZERO

# A tree may have this many nodes, and if x is binary so many more for each integer point. Past that
# the hard part is the first stage's own combinatorics, at which HiGHS is far better.
_FEW_NODES, _NODES_PER_POINT = 2000, 200
# Beside a larger coefficient of an integer x, HiGHS's bound can come out too high.
_BIG_M = 1e9
# HiGHS leaves some of the time for evaluating the best x that it has found.
_MILP_SHARE = 0.85


class BranchAndCut:
    """For a search that has solved its relaxation. Raises Infeasible if no integer x will do."""

    def __init__(self, search: Search) -> None:
        self._search, self._master, self._data = search, search.master, search.master.data
        self._tried: dict[bytes, float] = {}  # A lower bound for each integer point.

    def solve(self) -> None:
        if not self._grow_tree():
            self._solve_milps()
        if self._search.best_cost == math.inf:
            raise (
                Infeasible
                if min(self._tried.values(), default=math.inf) == math.inf
                else (NumericalTrouble)
            )

    def _grow_tree(self) -> bool:
        """Depth first until there is a decision, and then best first. False if it gave up."""
        search, master, data = self._search, self._master, self._data
        big_m = (abs(data.A.data[data.integer[data.A.entry_columns()]]) > _BIG_M).any()
        binary, order = data.has_binary_x_only, itertools.count(0, -1)
        nodes = [(-math.inf, next(order), data.x_lower, data.x_upper)]
        closed, diving = math.inf, True  # The least bound of a node that is done with.
        for count in itertools.count():
            search.raise_bound(min([closed, *(node[0] for node in nodes[: None if diving else 1])]))
            if not nodes:
                return True
            if count > _FEW_NODES + binary * _NODES_PER_POINT * len(self._tried) and not big_m:
                return False
            if diving and search.best_cost < math.inf:
                diving = False
                heapq.heapify(nodes)
            bound, _, lower, upper = nodes.pop() if diving else heapq.heappop(nodes)
            if not search.prunes(bound):
                step = master.solve(lower, upper)
                if step.status is SolverStatus.INFEASIBLE:
                    continue
                if step.status is not SolverStatus.OPTIMAL:
                    return False
                bound = max(bound, master.proven())
            if search.prunes(bound):
                closed = min(closed, bound)
                continue
            x, free = step.x, data.integer & (lower < upper)
            fractions = abs(x - x.round()) * free
            if fractions.max() <= ZERO and self._is_new(x):
                self._complete(x)
                parts = [(lower, upper)]
            elif free.any():
                parts = _split(lower, upper, x, int((fractions + free).argmax()))
            else:
                closed, parts = min(closed, max(bound, self._tried[self._key(x)])), []
            for part in parts:
                (list.append if diving else heapq.heappush)(nodes, (bound, next(order), *part))
        raise AssertionError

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
        lower, upper = (np.where(data.integer, x, end) for end in (data.x_lower, data.x_upper))
        try:
            self._tried[self._key(x)] = search.minimise(search.evaluate(x), lower, upper)[1]
        except Infeasible:
            self._tried[self._key(x)] = math.inf
        self._master.prune()


def _split(lower: Floats, upper: Floats, x: Floats, column: int) -> list[tuple[Floats, Floats]]:
    """The two branches on one x, with the nearer one last."""
    below = min(
        math.floor(x[column]),
        math.ceil(upper[column]) - 1 if upper[column] < math.inf else math.inf,
    )
    raised, lowered = lower.copy(), upper.copy()
    raised[column], lowered[column] = below + 1, below
    parts = [
        (low, high) for low, high in ((lower, lowered), (raised, upper)) if (low <= high).all()
    ]
    return parts if x[column] - below >= 0.5 else parts[::-1]
