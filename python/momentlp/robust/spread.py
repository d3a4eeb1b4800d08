"""How large a move of z is, for the rules whose cost depends on where z lives."""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData

_ROUNDING = 1e-12


def doubling_move(data: ProblemData, mean: Floats) -> Floats:
    """The least move of each z that doubles a right-hand side, of those that are not 0 at the mean.

    It is 0 if all of them are, and the size of the mean for a z that is in none.
    """
    rhs = data.b + data.b_z.times(mean)
    cancelled = abs(rhs) <= _ROUNDING * abs(data.b)
    moves = np.where(cancelled, np.inf, abs(rhs))[data.b_z.indices] / abs(data.b_z.data)
    least = np.full(data.m, np.inf)
    np.minimum.at(least, data.b_z.entry_columns(), moves)
    return np.where(np.isinf(least), abs(mean) * (np.diff(data.b_z.indptr) == 0), least)
