"""Shadow prices as the methods compute them."""

from typing import NamedTuple

from momentlp.model.arrays import Floats


class Rates(NamedTuple):
    """Rates of change of the cost of the problem's `_data`, in the user's units."""

    x_constraints: Floats
    mean: Floats
    variance: Floats
    lower: Floats
    upper: Floats
