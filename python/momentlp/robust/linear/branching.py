"""Integer x under the linear rule. Everything here is in standard units."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from momentlp.engine.run import Run
from momentlp.engine.tree import Relaxed, is_integral, search_tree
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.robust.linear.dantzig_wolfe import DantzigWolfe
from momentlp.solvers.integer import solve_integer
from momentlp.solvers.program import LinearResult, SolverStatus


def branch_and_price(
    run: Run,
    data: ProblemData,
    lp: DantzigWolfe,
    root: LinearResult,
    offer: Callable[[Floats], None],
    nodes: int,
) -> None:
    """Proposals do not depend on the bounds of x, so one master serves every node.

    The search ends after this many `nodes`, or at one that rounding leaves unsettled.
    """
    count = itertools.count()

    def enough(primal: Floats | None, cost: float, bound: float) -> bool:
        """Pricing only lowers the cost, so it cannot close a node that is below the cutoff. There
        it goes on only until the cost is a fair guide to the bound."""
        cutoff = _cutoff(run)
        if primal is None or cost >= cutoff or is_integral(data, primal[: data.n]):
            return bound >= cutoff
        return cost - bound <= cutoff - cost

    def relax(lower: Floats, upper: Floats, bound: float) -> Relaxed | None:
        if (node := next(count)) == nodes:
            return None
        lp.set_x_bounds(lower, upper)
        unchanged = not node and (lower == data.x_lower).all() and (upper == data.x_upper).all()
        status, primal, _, bound = root if unchanged else lp.solve(bound, enough)
        if status is not SolverStatus.OPTIMAL:
            return Relaxed(None, math.inf) if status is SolverStatus.INFEASIBLE else None
        if primal is not None:
            x = primal[: data.n].clip(lower, upper)
            if bound >= _cutoff(run) or not is_integral(data, x):
                return Relaxed(x, bound, lp.cost_of(primal))
            offer(primal)
        return Relaxed(None, bound) if bound >= _cutoff(run) else None

    incumbent = run.incumbent
    incumbent.prove(search_tree(data, relax, incumbent, run.control, run.standard.cost_unit))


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
