"""Units in which the numbers that decide the optimum stay clear of the solver's tolerances."""

import math

import numpy as np

from momentlp.model.data import ProblemData
from momentlp.model.moments import Moments
from momentlp.robust.exact.family import Family
from momentlp.robust.exact.mean import at_the_mean
from momentlp.runtime.control import Control
from momentlp.runtime.standard import Standard, standardise, standardise_on
from momentlp.solvers.highs import Highs, LpStatus

# A support wider than this many standard deviations says nothing of the size of z.
_TELLING_WIDTH = 10
_SMALL = 2.0**-5
_MOST_PASSES = 3


def standard_family(data: ProblemData, moments: Moments) -> tuple[Standard, Family]:
    standard = standardise_on(data, moments)
    nearer_end = np.minimum(moments.mean - moments.lower, moments.upper - moments.mean)
    spread = np.where(np.isfinite(moments.variance), moments.std, nearer_end)
    size = np.maximum(abs(moments.mean), _TELLING_WIDTH * spread)
    radius = np.where(size > 0, np.minimum(standard.radius, size), standard.radius)
    if (radius != standard.radius).any():
        standard = standardise(data, moments.mean, radius)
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
        size = _lift(largest)
        cost = _lift(terms * size)
        if size == cost == 1:
            break
        standard = standard.magnified(size, cost)
    return standard, family


def _lift(value: float) -> float:
    """The power of two that brings a small value to between 1 and 2."""
    return 2.0 ** (1 - math.frexp(value)[1]) if 0 < value < _SMALL else 1.0
