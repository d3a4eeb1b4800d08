"""The ambiguity set F, as the core's assembly of (2.22) takes it."""

from typing import NamedTuple

import numpy as np

from momentlp._core.conic import VAST_SECOND_MOMENT
from momentlp.engine.standard import Standard
from momentlp.engine.support import region_of
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments


class Family(NamedTuple):
    """F in the units of the form. Column i of `M_rows` is row i of the polytope's M."""

    lower: Floats
    upper: Floats
    mean: Floats
    second_moment: Floats
    printed_origin: Floats
    M_rows: Csc
    g: Floats


def standard_family(standard: Standard, moments: Moments, printed: bool = False) -> Family:
    """For a `standard` that is centered on the mean."""
    lower, upper, cuts, room = region_of(moments, standard)
    m, radius = len(lower), np.where(standard.radius > 0, standard.radius, 1)
    with np.errstate(over="ignore"):
        second = (moments.std / radius) ** 2
    second[second > VAST_SECOND_MOMENT] = np.inf
    # The printed form protects z >= 0. So does any origin from 0 up to a positive lower bound, and
    # the nearest loses the fewest digits.
    origin = np.maximum(-moments.mean / radius, lower) if printed else np.empty(0)
    M_rows = Csc.from_scipy(cuts.to_scipy().T) if len(room) else Csc.zeros(m, 0)
    return Family(lower, upper, np.zeros(m), second, origin, M_rows, room)
