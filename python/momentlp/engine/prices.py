"""Shadow prices: as the methods compute them, and by name in the user's sense."""

from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats, Names
from momentlp.model.data import ProblemData
from momentlp.model.problem import Problem
from momentlp.model.reports import ShadowPrices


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


def named_prices(problem: Problem, rates: Rates) -> ShadowPrices:
    def named(names: Names, values: Floats) -> dict[str, float]:
        return dict(zip(names, (problem._sign * values + 0.0).tolist(), strict=True))

    by_z = (named(problem.z_names, part) for part in rates[1:])
    return ShadowPrices(named(problem.x_constraint_names, rates.x_constraints), *by_z)
