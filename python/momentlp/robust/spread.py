"""How large a move of z is, for the rules whose cost depends on where z lives."""

import numpy as np

from momentlp.engine.standard import radius_of, standardise_visibly
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.moments import Moments
from momentlp.tolerances import ROUNDING

# A support wider than this many standard deviations says nothing of the size of z.
_TELLING_WIDTH = 10
_FAINT = 1e-4


def radius_for(data: ProblemData, moments: Moments) -> Floats:
    """Half the support, unless that dwarfs both the spread of z and the move that matters."""
    lower, upper, mean = moments.lower, moments.upper, moments.mean
    nearer_end = np.minimum(mean - lower, upper - mean)
    spread = np.where(np.isfinite(moments.variance), moments.std, nearer_end)
    size = np.maximum(np.minimum(abs(mean), _doubling_move(data, mean)), _TELLING_WIDTH * spread)
    radius = radius_of(lower, upper, mean, moments.std)
    radius = np.minimum(radius, np.where(size > 0, size, np.inf))
    return standardise_visibly(data, moments, radius, _FAINT).radius


def _doubling_move(data: ProblemData, mean: Floats) -> Floats:
    """The least move of each z that doubles a right-hand side, of those that are not 0 at the mean.

    It is 0 if all of them are, and the size of the mean for a z that is in none.
    """
    rhs = data.b + data.b_z.times(mean)
    cancelled = abs(rhs) <= ROUNDING * abs(data.b)
    moves = np.where(cancelled, np.inf, abs(rhs))[data.b_z.indices] / abs(data.b_z.data)
    least = np.full(data.m, np.inf)
    np.minimum.at(least, data.b_z.entry_columns(), moves)
    return np.where(np.isinf(least), abs(mean) * (np.diff(data.b_z.indptr) == 0), least)
