"""A first bound, which holds under every rule."""

import numpy as np

from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.distributions import Scenarios
from momentlp.model.moments import Moments
from momentlp.model.variants import with_hindsight

_SHARE = 0.2  # Of the time that is left, for each of the two solves.


def first_bound(run: Run) -> float:
    """No rule beats the optimum under a distribution in F. One is always at the mean. Another
    has two points: every z moved the way that costs more at the mean, and the opposite."""
    control, incumbent, moments = run.control, run.incumbent, run.task.moments
    if incumbent.bound > -np.inf:
        return incumbent.bound
    data = with_hindsight(run.task.data)
    at_mean = Task(run.task.problem, Moments(*[moments.mean] * 3))
    relaxed = at_mean.on(data._replace(integer=data.integer & False))
    outcome = run.solve(relaxed, control.inner(seconds=_SHARE * control.remaining()))
    incumbent.raise_bound(outcome.bound)
    move = np.min([moments.std, moments.mean - moments.lower, moments.upper - moments.mean], 0)
    move[np.isinf(move)] = 0
    if move.any() and moments.polytope is None and outcome.prices and (rates := outcome.prices()):
        move[rates.mean < 0] *= -1
        two_points = Task(run.task.problem, Scenarios([moments.mean + move, moments.mean - move]))
        share = control.inner(seconds=_SHARE * control.remaining())
        incumbent.raise_bound(run.solve(two_points.on(data), share).bound)
    return incumbent.bound
