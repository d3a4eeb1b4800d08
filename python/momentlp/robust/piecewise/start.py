"""A first piecewise rule, from the linear rule, and a first bound."""

import numpy as np

from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.status import Status
from momentlp.model.variants import with_hindsight
from momentlp.robust.piecewise.grid import Pieces

_START_SHARE = 1 / 3


def bound_at_the_mean(run: Run) -> float:
    """F holds the distribution that is always at the mean, and no rule beats its optimum."""
    if run.incumbent.bound == -np.inf:
        task = Task(run.task.problem, Moments(*[run.task.moments.mean] * 3))
        outcome = run.solve(
            task.on(with_hindsight(task.data)),
            run.control.inner(seconds=_START_SHARE * run.control.remaining()),
        )
        run.incumbent.raise_bound(outcome.bound)
    return run.incumbent.bound


def first_rule(run: Run, pieces: Pieces) -> Outcome:
    """It leaves time for the bends, unless it needs that time to find any plan."""
    control, linear = run.control, Task(run.task.problem, run.task.known, risk=run.task.risk)
    if control.deadline < np.inf:
        bound_at_the_mean(run)
    share = _START_SHARE if pieces.bends.any() else 1
    start = run.solve(linear, control.inner(seconds=share * control.remaining()))
    if start.status is Status.TIME_LIMIT and start.x is None:
        start = run.solve(linear, control.inner())
    if start.status is Status.INFEASIBLE and (pieces.endless & pieces.bends).any():
        return _with_one_bend(run, pieces)
    if (rule := start.rule) is None:
        return start
    y = rule.intercept + rule._slopes.times(pieces.standard.center)
    return start._replace(rule=pieces.rule(y, rule._slopes.columns(pieces.piece_owner)))


def _with_one_bend(run: Run, pieces: Pieces) -> Outcome:
    """A feasible rule, or the verdict that there is none.

    A feasible rule stays so when it is straightened between the ends of a support, so a bend helps
    only a z with no end. Such a z is split into its parts above and below the center, and a linear
    rule is sought in those.
    """
    from scipy.sparse import hstack

    problem, moments, center = pieces.problem, pieces.moments, pieces.standard.center
    is_split = pieces.endless & pieces.bends
    split, m = np.flatnonzero(is_split), len(center)
    A_z = problem.A_z
    lifted = Problem(
        c=np.zeros_like(problem.c),
        d=np.zeros_like(problem.d),
        A=problem.A,
        D=problem.D,
        b=problem.b,
        b_z=hstack([problem.b_z, -problem.b_z[:, split]]),
        A_z=A_z | {m + at: -A_z[j] for at, j in enumerate(split.tolist()) if j in A_z},
        sense=problem.sense,
        integrality=problem.integrality,
        x_bounds=problem.x_bounds,
        y_bounds=problem.y_bounds,
        x_constraints=problem.x_constraints,
        sees=None if problem.sees is None else problem.sees[:, np.r_[:m, split]],
    )
    origin, radius = np.r_[center, np.zeros(len(split))], pieces.standard.radius
    support = Moments(
        np.r_[np.where(is_split, center, moments.lower), np.zeros(len(split))],
        np.r_[moments.upper, np.full(len(split), np.inf)],
        origin,
        std=np.r_[radius, radius[split]],
    )
    outcome = run.solve(Task(lifted, support), run.control.inner())
    if outcome.rule is None:
        return outcome
    owner, lifted_slopes = pieces.piece_owner, outcome.rule._slopes
    below = is_split[owner] & (pieces.piece_left < center[owner])
    slopes = lifted_slopes.columns(np.where(below, m - 1 + is_split.cumsum()[owner], owner))
    slopes = slopes._replace(data=np.where(below[slopes.entry_columns()], -1, 1) * slopes.data)
    y = outcome.rule.intercept + lifted_slopes.times(origin)
    return outcome._replace(rule=pieces.rule(y, slopes))
