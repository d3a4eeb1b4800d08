"""Shadow prices under the linear rule."""

from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.robust.linear.solve import solve_with_duals
from momentlp.runtime.control import Control
from momentlp.runtime.standard import standardise_on


class LinearPrices(NamedTuple):
    """Rates of change of the cost of the problem's `_data`, in the user's units.

    A z that is fixed can only move whole: that rate is its mean's, and its bounds' are 0.
    """

    x_constraints: Floats
    mean: Floats
    lower: Floats
    upper: Floats


def linear_prices(problem: Problem, moments: Moments, control: Control) -> LinearPrices | None:
    """None where there are no duals: x is integer, or the solve did not reach an optimum."""
    standard = standardise_on(problem._data, moments)
    outcome, standard, generation, found = solve_with_duals(
        problem, moments, standard, control, "auto"
    )
    if found.primal is None or found.duals is None or outcome.x is None:
        return None
    assert isinstance(outcome.rule, LinearRule)
    data, unit = problem._data, standard.cost_unit
    rows, lower, upper = generation.master.prices(found.primal, found.duals)
    rows *= unit / standard.row_unit
    terms = data.A_z
    through_A = rows[terms.rows] * terms.values * outcome.x[terms.columns]
    whole_move = rows @ data.b_z.to_scipy() - np.bincount(terms.owners(), through_A, data.m)
    moving = standard.radius > 0
    per_z = unit / np.where(moving, standard.radius, np.inf)
    return LinearPrices(
        found.duals[: len(data.X_lower)] * unit / standard.X_row_unit,
        np.where(moving, data.d @ outcome.rule.slopes, whole_move),
        lower * per_z,
        upper * per_z,
    )
