"""A first piecewise rule, and a first bound, from the linear rule's tuned path."""

import math

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.robust.linear import solve_linear
from momentlp.robust.piecewise.grid import Candidate, Frame, columns_of
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome


def from_linear(frame: Frame, x: Floats, rule: LinearRule, control: Control) -> Candidate:
    y = rule.intercept + rule._slopes.times(frame.standard.center)
    return frame.checked(x, y, columns_of(rule._slopes, frame.piece_owner), control.threads)


def feasible_with_one_bend(frame: Frame, control: Control) -> Candidate | Outcome:
    """A feasible rule, or the verdict that there is none.

    A feasible rule stays so when it is straightened between the ends of a support, so a bend helps
    only a z with no end. Such a z is split into its parts above and below the center, and a linear
    rule is sought in those.
    """
    from scipy.sparse import hstack

    problem, moments, center = frame.problem, frame.moments, frame.standard.center
    is_split = frame.endless & frame.bends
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
        x_bounds=problem.x_bounds,
        y_bounds=problem.y_bounds,
        x_constraints=problem.x_constraints,
    )
    origin, radius = np.r_[center, np.zeros(len(split))], frame.standard.radius
    support = Moments(
        np.r_[np.where(is_split, center, moments.lower), np.zeros(len(split))],
        np.r_[moments.upper, np.full(len(split), np.inf)],
        origin,
        std=np.r_[radius, radius[split]],
    )
    outcome = solve_linear(lifted, support, control.inner())
    if outcome.x is None or not isinstance(outcome.rule, LinearRule):
        return Outcome(outcome.status, outcome.method)
    owner, lifted_slopes = frame.piece_owner, outcome.rule._slopes
    below = is_split[owner] & (frame.piece_left < center[owner])
    slopes = columns_of(lifted_slopes, np.where(below, m - 1 + is_split.cumsum()[owner], owner))
    slopes = slopes._replace(data=np.where(below[slopes.entry_columns()], -1, 1) * slopes.data)
    y = outcome.rule.intercept + lifted_slopes.times(origin)
    return frame.checked(outcome.x, y, slopes, control.threads)


def bound_at_the_mean(frame: Frame, control: Control) -> float:
    """F holds the distribution that is always at the mean, and no rule beats its optimum."""
    mean = frame.moments.mean
    outcome = solve_linear(frame.problem, Moments(mean, mean, mean), control.inner())
    return -math.inf if outcome.x is None else outcome.bound
