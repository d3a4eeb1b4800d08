"""Shadow prices under the linear rule."""

import numpy as np

from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.robust.linear.solve import solve_with_duals
from momentlp.robust.rates import Rates, shift_rates
from momentlp.runtime.control import Control
from momentlp.runtime.standard import standardise_on


def linear_prices(problem: Problem, moments: Moments, control: Control) -> Rates | None:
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
    whole_move = shift_rates(data, outcome.x, rows * unit / standard.row_unit)
    moving = standard.radius > 0
    per_z = unit / np.where(moving, standard.radius, np.inf)
    return Rates(
        found.duals[: len(data.X_lower)] * unit / standard.X_row_unit,
        np.where(moving, data.d @ outcome.rule.slopes, whole_move),
        np.zeros(data.m),
        lower * per_z,
        upper * per_z,
    )
