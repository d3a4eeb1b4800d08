"""Shadow prices by name, in the user's sense."""

from momentlp.model.arrays import Floats, Names
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.problem import Problem
from momentlp.model.reports import ShadowPrices
from momentlp.model.solution import Solution, Status
from momentlp.robust.rates import Rates
from momentlp.runtime.control import Control


def rule_prices(solution: Solution, control: Control) -> ShadowPrices | None:
    """Those of the linear or piecewise model. None where it has no duals, or time runs out."""
    problem, moments = solution.problem, solution.uncertainty
    assert isinstance(moments, Moments)
    if solution.status is not Status.OPTIMAL or problem._data.integer.any():
        return None
    if isinstance(solution.rule, PiecewiseRule):
        from momentlp.robust.piecewise.prices import piecewise_prices

        rates = piecewise_prices(problem, moments, control, solution.rule)
    elif moments.polytope is not None:
        from momentlp.robust.polytope import polytope_prices

        rates = polytope_prices(problem, moments, control)
    else:
        from momentlp.robust.linear.prices import linear_prices

        rates = linear_prices(problem, moments, control)
    return None if rates is None else named_prices(problem, rates)


def named_prices(problem: Problem, rates: Rates) -> ShadowPrices:
    def named(names: Names, values: Floats) -> dict[str, float]:
        return dict(zip(names, (problem._sign * values + 0.0).tolist(), strict=True))

    by_z = (named(problem.z_names, part) for part in rates[1:])
    return ShadowPrices(named(problem.x_constraint_names, rates.x_constraints), *by_z)
