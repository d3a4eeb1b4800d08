"""Integer x under the linear rule. Everything here is in standard units."""

import heapq
import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.robust.linear.dantzig_wolfe import DantzigWolfe
from momentlp.solvers.integer import solve_integer
from momentlp.solvers.program import LinearResult, SolverStatus
from momentlp.tolerances import ZERO


def branch_and_price(
    run: Run,
    data: ProblemData,
    lp: DantzigWolfe,
    root: LinearResult,
    offer: Callable[[Floats], None],
    nodes: int,
) -> None:
    """Proposals do not depend on the bounds of x, so one master serves every node.

    The search dives, and then goes on from the lowest bound. It ends after this many `nodes`, or at
    one that rounding leaves unsettled.
    """
    unit, incumbent = run.standard.cost_unit, run.incumbent
    pseudocosts, order = _Pseudocosts(data.n), itertools.count()
    waiting: list[tuple[float, float, int, Floats, Floats, tuple[int, float]]] = []
    lower, upper, found = data.x_lower, data.x_upper, root
    closed = math.inf  # The lowest bound of a node that needs no more search.

    def fractions(primal: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        x = primal[: data.n].clip(lower, upper)
        return x, data.integer & (abs(x - x.round()) > ZERO)

    def enough(primal: Floats | None, cost: float, bound: float) -> bool:
        """Pricing only lowers the cost, so it cannot close a node that is below the cutoff. There
        it goes on only until the cost is a fair guide to the bound."""
        cutoff = _cutoff(run)
        if primal is None or cost >= cutoff or not fractions(primal)[1].any():
            return bound >= cutoff
        return cost - bound <= cutoff - cost

    for _ in range(nodes):
        dive = None
        if found.status is SolverStatus.OPTIMAL:
            if found.primal is not None and found.bound < _cutoff(run):
                x, fractional = fractions(found.primal)
                if not fractional.any():
                    offer(found.primal)
            if found.bound >= _cutoff(run):
                closed = min(closed, found.bound)
            elif found.primal is None or not fractional.any():
                return
            else:
                at = pseudocosts.choose(x, fractional)
                below, above = upper.copy(), lower.copy()
                below[at], above[at] = math.floor(x[at]), math.ceil(x[at])
                for ends, step in ((lower, below), below[at]), ((above, upper), above[at]):
                    if ends[0][at] <= ends[1][at]:
                        if dive is not None:
                            heapq.heappush(waiting, dive)
                        dive = (
                            found.bound,
                            lp.cost_of(found.primal),
                            next(order),
                            *ends,
                            (at, step - x[at]),
                        )
        elif found.status is not SolverStatus.INFEASIBLE:
            return
        while dive is None and waiting:
            dive = heapq.heappop(waiting)
            if dive[0] >= _cutoff(run):
                closed, dive = min(closed, dive[0]), None
        if dive is None:
            if math.isinf(closed):
                return incumbent.prove(SolverStatus.INFEASIBLE)
            return incumbent.raise_bound(closed * unit)
        parent_bound, parent_cost, _, lower, upper, move = dive
        incumbent.raise_bound(min(closed, parent_bound, *(n[0] for n in waiting[:1])) * unit)
        lp.set_x_bounds(lower, upper)
        found = lp.solve(parent_bound, enough)
        if found.primal is not None:
            pseudocosts.note(*move, max(lp.cost_of(found.primal) - parent_cost, 0))


def branch_on_highs(run: Run, lp: DantzigWolfe) -> LinearResult:
    """On the kept rows, until the answer passes the rest. The blocks must be whole."""
    bound, data = -math.inf, run.standard.data
    while True:
        program = lp.program()
        integer = np.r_[data.integer, np.zeros(len(program.cost) - data.n, bool)]
        found = solve_integer(program._replace(integer=integer), run.control)
        bound = max(bound, found.bound)
        if found.primal is None or not lp.screen(found.primal):
            return found._replace(bound=bound)


def _cutoff(run: Run) -> float:
    """A node with this bound cannot improve the incumbent by the tolerance."""
    cost = run.incumbent.cost
    if math.isinf(cost):
        return cost
    allowed = run.control.tol * max(abs(cost), run.incumbent.cost_floor)
    return (cost - allowed / 2) / run.standard.cost_unit


class _Pseudocosts:
    """The mean rise of the bound for each unit that an x was moved down, and up."""

    def __init__(self, n: int) -> None:
        self._sums, self._counts = np.zeros((2, n)), np.zeros((2, n))

    def note(self, at: int, step: float, rise: float) -> None:
        if math.isfinite(rise):
            self._sums[int(step > 0), at] += rise / abs(step)
            self._counts[int(step > 0), at] += 1

    def choose(self, x: Floats, fractional: NDArray[np.bool_]) -> int:
        usual = self._sums.sum() / max(self._counts.sum(), 1) or 1.0
        rates = np.where(self._counts > 0, self._sums / self._counts.clip(1), usual)
        down, up = (rates * [x % 1, 1 - x % 1]).clip(ZERO)
        return int(np.where(fractional, down * up, -1).argmax())
