"""Units in which the numbers that decide the optimum stay clear of the solver's tolerances."""

import numpy as np

from momentlp.model.data import ProblemData
from momentlp.model.moments import Moments
from momentlp.robust.exact.family import Family
from momentlp.robust.exact.mean import at_the_mean
from momentlp.robust.spread import doubling_move
from momentlp.runtime.control import Control
from momentlp.runtime.standard import Standard, lift, radius_of, standardise_visibly
from momentlp.solvers.highs import Highs, LpStatus

# A support wider than this many standard deviations says nothing of the size of z.
_TELLING_WIDTH = 10
_FAINT = 1e-4
_SMALL = 2.0**-5
_MOST_PASSES = 3


def standard_family(data: ProblemData, moments: Moments) -> tuple[Standard, Family]:
    lower, upper, mean = moments.lower, moments.upper, moments.mean
    nearer_end = np.minimum(mean - lower, upper - mean)
    spread = np.where(np.isfinite(moments.variance), moments.std, nearer_end)
    size = np.maximum(np.minimum(abs(mean), doubling_move(data, mean)), _TELLING_WIDTH * spread)
    radius = radius_of(lower, upper, mean, moments.std)
    radius = np.minimum(radius, np.where(size > 0, size, np.inf))
    standard = standardise_visibly(data, moments, radius, _FAINT)
    return standard, Family.of(moments, standard)


def focused_family(
    data: ProblemData, moments: Moments, control: Control
) -> tuple[Standard, Family]:
    """Where huge stand-ins for infinity may have set the units, fit them to the mean's optimum."""
    standard, family = standard_family(data._replace(integer=np.zeros(data.n, bool)), moments)
    for _ in range(_MOST_PASSES):
        if standard.cost_floor() > _SMALL * standard.cost_unit:
            break
        scaled = standard.data
        with Highs(at_the_mean(scaled, family)) as highs:
            solved = highs.run(control) is LpStatus.OPTIMAL
            values = abs(highs.primal()[: data.n + data.k]) if solved else np.zeros(data.n + data.k)
        costs = abs(np.concatenate([scaled.c, scaled.d]))
        largest = max(values.max(initial=0), abs(scaled.b_z.data).max(initial=0))
        terms = max(float(values @ costs), largest * costs[costs > 0].min(initial=1))
        size = lift(largest, below=_SMALL, to=1)
        cost = lift(terms * size, below=_SMALL, to=1)
        if size == cost == 1:
            break
        standard = standard.magnified(size, cost)
    return standard, family
