"""Branch and bound on integer x, for the rules whose own methods take only continuous x."""

import math
from collections.abc import Callable

import numpy as np

from momentlp.engine.run import Run
from momentlp.engine.tree import Relaxed, is_integral, search_tree, with_integers_fixed
from momentlp.model.arrays import Floats
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.tolerances import NEARLY_WHOLE

# A relaxation is solved more finely than the whole, whose bound is that of the weakest.
_FINER = 0.5


def branch_and_bound(
    run: Run, control: Control, quick: Callable[[Floats, Floats], Relaxed] | None = None
) -> None:
    """`quick` takes a node's bounds on x, and offers what decisions it finds. A node that it leaves
    unsettled goes to the engine."""
    data, incumbent = run.task.data, run.incumbent

    def relax(lower: Floats, upper: Floats, _: float) -> Relaxed:
        found = quick(lower, upper) if quick else Relaxed(None, -math.inf)
        if incumbent.prunes(found.bound) or not (found.x is None or is_integral(data, found.x)):
            return found
        solved = _solve_relaxation(run, lower, upper, control)
        return solved._replace(bound=max(found.bound, solved.bound))

    incumbent.prove(search_tree(data, relax, incumbent, control))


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
        _solve_relaxation(run, *with_integers_fixed(data, x, lower, upper), control)
    return Relaxed(x, outcome.bound)
