"""Supports with an end so far off, such as 1e15, that no LP can hold it beside the other numbers.

A narrower support gives a lower bound, and an endless one a rule that is safe. They nearly always
meet, because the cost hardly depends on where such an end lies.
"""

import numpy as np

from momentlp.engine.run import Relation, Run
from momentlp.model.moments import Moments

_FAR_RADII = 1e8
_CURE = "A support bound is over 1e8 times its z's spread. Tighten it, or make it infinite."


def between_nearer_and_no_ends(run: Run) -> None:
    task, incumbent = run.task, run.incumbent
    if task.model != "linear" or task.moments.polytope is not None:
        return
    moments = task.moments
    reach = _FAR_RADII * run.standard.radius
    low, high = moments.mean - reach, moments.mean + reach
    below = (moments.lower < low) & np.isfinite(moments.lower)
    above = (moments.upper > high) & np.isfinite(moments.upper)
    if not np.count_nonzero(below | above):
        return
    for lower, upper, relation in (
        (low, high, Relation.RELAXATION),
        (-np.inf, np.inf, Relation.RESTRICTION),
    ):
        ends = np.where(below, lower, moments.lower), np.where(above, upper, moments.upper)
        known = Moments(*ends, moments.mean, variance=moments.variance)
        run.solve_reduced(task._replace(known=known), relation)
        if incumbent.finished:
            return
    incumbent.message = _CURE
