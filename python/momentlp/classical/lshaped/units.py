"""Notice an answer that is lost among a solver's tolerances."""

import math

from momentlp.classical.extensive.units import lifted
from momentlp.runtime.standard import Standard

_CLEAR_COST = 1e-2
_MOST_DOUBLINGS = 24


def finer_units(standard: Standard, cost: float) -> Standard | None:
    """Units to try again in, if huge stand-ins for infinity may have drowned so small a cost."""
    return None if _CLEAR_COST * standard.cost_unit <= abs(cost) < math.inf else lifted(standard)


def dearer_units(standard: Standard, cost: float) -> Standard | None:
    """Units in which `cost` is near 1, if it is far below that."""
    size = abs(cost) / standard.cost_unit
    if size >= 1:
        return None
    return standard.magnified(1, 2.0 ** round(-math.log2(max(size, 2.0**-_MOST_DOUBLINGS))))
