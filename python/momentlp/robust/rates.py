"""Shadow prices as the methods compute them."""

from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData


class Rates(NamedTuple):
    """Rates of change of the cost of the problem's `_data`, in the user's units.

    A z that is fixed can only move whole: that rate is its mean's, and its bounds' are 0.
    """

    x_constraints: Floats
    mean: Floats
    variance: Floats
    lower: Floats
    upper: Floats


def shift_rates(data: ProblemData, x: Floats, rows: Floats) -> Floats:
    """As each z moves whole, which only shifts b and A. `rows` has the rates of b."""
    terms = data.A_z
    through_A = rows[terms.rows] * terms.values * x[terms.columns]
    return rows @ data.b_z.to_scipy() - np.bincount(terms.owners(), through_A, data.m)
