"""Branch and bound on integer x. Each method brings its own way to solve a node's relaxation."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.incumbent import Incumbent
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import ZERO


class Relaxed(NamedTuple):
    """A node's best continuous x, or None if there is nothing to branch on, and a bound on its
    cost. That is infinite if the node is infeasible. `cost` is that of x, if the bound is loose."""

    x: Floats | None
    bound: float
    cost: float = -math.inf


class _Node(NamedTuple):
    """`bound` and `cost` are the parent's, whose x[column] has been moved by `step`."""

    bound: float
    cost: float
    order: int
    lower: Floats
    upper: Floats
    column: int = 0
    step: float = 0.0


def is_integral(data: ProblemData, x: Floats) -> bool:
    return bool((abs(x - x.round())[data.integer] <= ZERO).all())


def with_integers_fixed(
    data: ProblemData, x: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """These bounds, with each integer held at the whole number nearest to x."""
    return np.where(data.integer, x.round(), lower), np.where(data.integer, x.round(), upper)


def search_tree(
    data: ProblemData,
    relax: Callable[[Floats, Floats, float], Relaxed | None],
    incumbent: Incumbent,
    control: Control,
    unit: float = 1.0,
) -> SolverStatus:
    """Dive until a node is closed, and then go on from the lowest bound.

    `relax` takes a node's bounds on x and its parent's bound on the cost, and offers the decisions
    that it finds. If it gives None, the search ends as FAILED. Its costs are in this `unit`.
    """
    lower = np.where(data.integer, np.ceil(data.x_lower - ZERO), data.x_lower)
    upper = np.where(data.integer, np.floor(data.x_upper + ZERO), data.x_upper)
    if (lower > upper).any():
        return SolverStatus.INFEASIBLE
    pseudocosts, order = _Pseudocosts(data.n), itertools.count(1)
    node = _Node(-math.inf, -math.inf, 0, lower, upper)
    waiting: list[_Node] = []
    closed = math.inf  # The lowest bound of a node that needs no more search.
    while not incumbent.finished:
        if control.expired():
            return SolverStatus.TIME_LIMIT
        found: Relaxed | None = Relaxed(None, node.bound)
        if not incumbent.prunes(node.bound * unit):
            found = relax(node.lower, node.upper, node.bound)
        if found is None:
            return SolverStatus.FAILED
        x, bound, cost = found.x, max(node.bound, found.bound), max(found.bound, found.cost)
        free = data.integer & (node.lower < node.upper)
        if x is not None:
            pseudocosts.note(node, cost)
        if x is not None and free.any() and not incumbent.prunes(bound * unit):
            parent = node._replace(bound=bound, cost=cost)
            node, other = _split(parent, x, pseudocosts.choose(x, free))
            heapq.heappush(waiting, other._replace(order=next(order)))
            if bound * unit > (incumbent.bound + incumbent.cost) / 2:  # A dive this poor ends.
                node = heapq.heappushpop(waiting, node._replace(order=-next(order)))
        else:
            closed = min(closed, bound)
            if not waiting:
                if closed == math.inf:
                    return SolverStatus.INFEASIBLE
                incumbent.raise_bound(closed * unit)
                break
            node = heapq.heappop(waiting)
        incumbent.raise_bound(min(closed, node.bound, *(n.bound for n in waiting[:1])) * unit)
    return SolverStatus.OPTIMAL


def _split(node: _Node, x: Floats, at: int) -> tuple[_Node, _Node]:
    """Each branch leaves out some values of x[at], even if that is whole. The first is next."""
    below = min(max(math.floor(x[at]), node.lower[at]), node.upper[at] - 1)
    raised, lowered = node.lower.copy(), node.upper.copy()
    raised[at], lowered[at] = below + 1, below
    up = node._replace(lower=raised, column=at, step=below + 1 - x[at])
    down = node._replace(upper=lowered, column=at, step=below - x[at])
    return (up, down) if up.step <= 0.5 else (down, up)


class _Pseudocosts:
    """The mean rise of the cost for each unit that an x was moved down, and up."""

    def __init__(self, n: int) -> None:
        self._sums, self._counts = np.zeros((2, n)), np.zeros((2, n))

    def note(self, node: _Node, cost: float) -> None:
        if abs(node.step) > ZERO and math.isfinite(rise := cost - node.cost):
            self._sums[int(node.step > 0), node.column] += max(rise, 0) / abs(node.step)
            self._counts[int(node.step > 0), node.column] += 1

    def choose(self, x: Floats, free: NDArray[np.bool_]) -> int:
        """A free x whose two branches both promise a rise. If all are whole, the least so."""
        fractions = abs(x - x.round())
        if not (fractional := free & (fractions > ZERO)).any():
            return int(np.where(free, fractions, -1).argmax())
        usual = self._sums.sum() / max(self._counts.sum(), 1) or 1.0
        rates = np.where(self._counts > 0, self._sums / self._counts.clip(1), usual)
        down, up = (rates * [x % 1, 1 - x % 1]).clip(ZERO)
        return int(np.where(fractional, down * up, -1).argmax())
