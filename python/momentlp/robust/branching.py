"""Branch and bound on integer x, for the rules whose own methods take only continuous x."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import NEARLY_WHOLE, ZERO

# A relaxation is solved more finely than the whole, whose bound is that of the weakest.
_FINER = 0.5


class Relaxed(NamedTuple):
    """A node's best continuous x, if one was found, and a bound on its cost."""

    x: Floats | None
    bound: float


def is_integral(data: ProblemData, x: Floats) -> bool:
    return bool((abs(x - x.round())[data.integer] <= ZERO).all())


def branch_and_bound(
    run: Run, control: Control, quick: Callable[[Floats, Floats], Relaxed] | None = None
) -> None:
    """One dive, and then the lowest bound first.

    `quick` takes a node's bounds on x, and offers what decisions it finds. A node that it leaves
    unsettled goes to the engine.
    """
    data, incumbent, order = run.task.data, run.incumbent, itertools.count(0, -1)
    lower = np.where(data.integer, np.ceil(data.x_lower - ZERO), data.x_lower)
    upper = np.where(data.integer, np.floor(data.x_upper + ZERO), data.x_upper)
    nodes, settled = [(-math.inf, next(order), lower, upper)], math.inf
    diving = True
    while nodes and not incumbent.finished and not control.expired():
        bound, _, lower, upper = nodes.pop() if diving else heapq.heappop(nodes)
        x, own = quick(lower, upper) if quick and not incumbent.prunes(bound) else (None, bound)
        if not incumbent.prunes(bound := max(bound, own)) and (x is None or is_integral(data, x)):
            x, own = _solve_relaxation(run, lower, upper, control)
        bound, free = max(bound, own), data.integer & (lower < upper)
        if x is None or incumbent.prunes(bound) or not free.any():
            settled = min(settled, bound)
            if diving and incumbent.x is not None:
                diving = False
                heapq.heapify(nodes)
        else:
            at = int(np.where(free, abs(x - x.round()), -1).argmax())
            for part in _split(lower, upper, at, x[at]):
                (list.append if diving else heapq.heappush)(nodes, (bound, next(order), *part))
        if (
            least := min([settled, *(node[0] for node in nodes[: None if diving else 1])])
        ) < math.inf:
            incumbent.raise_bound(least)
    if not nodes and settled == math.inf:
        incumbent.prove(SolverStatus.INFEASIBLE)


def _solve_relaxation(run: Run, lower: Floats, upper: Floats, control: Control) -> Relaxed:
    """Offers its decision if that is integral. One that only nearly is, is solved again rounded."""
    task, incumbent, data = run.task, run.incumbent, run.task.data
    relaxed = task.on(data._replace(x_lower=lower, x_upper=upper, integer=data.integer & False))
    outcome = run.solve(
        relaxed, control.inner(seconds=control.remaining() / 2, tol=_FINER * control.tol)
    )
    if outcome.status is Status.INFEASIBLE:
        return Relaxed(None, math.inf)
    incumbent.prove(outcome.verdict)
    if (x := outcome.x) is None:
        return Relaxed(None, outcome.bound)
    rounded = np.where(data.integer, x.round(), x)
    if (x == rounded).all():
        rule = outcome.rule and outcome.rule._with(_problem=task.problem)
        incumbent.offer(x, rule, outcome.cost)
    elif incumbent.x is None or abs(x - rounded).max() < NEARLY_WHOLE:
        lower, upper = (np.where(data.integer, rounded, end) for end in (lower, upper))
        _solve_relaxation(run, lower, upper, control)
    return Relaxed(x, outcome.bound)


def _split(lower: Floats, upper: Floats, at: int, value: float) -> list[tuple[Floats, Floats]]:
    """Two branches on one x, which both leave out some of its values. The nearer one is last."""
    below = min(max(math.floor(value), lower[at]), upper[at] - 1)
    raised, lowered = lower.copy(), upper.copy()
    raised[at], lowered[at] = below + 1, below
    parts = [(lower, lowered), (raised, upper)]
    return parts if value - below >= 0.5 else parts[::-1]
