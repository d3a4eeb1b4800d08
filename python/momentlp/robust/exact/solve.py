"""rule="exact"."""

import math
from dataclasses import replace

from momentlp.classical.recourse import BestRecourse
from momentlp.model.errors import InputError
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.solution import Solution, Status
from momentlp.robust.exact.bracket import Bracket, End
from momentlp.robust.exact.family import standard_family
from momentlp.robust.exact.prices import exact_prices
from momentlp.robust.exact.recession import costless, receding
from momentlp.robust.exact.worst_case import DEFAULT_SECONDS, Bound, gap_of, lower_bound
from momentlp.robust.linear import solve_linear
from momentlp.robust.prices import named_prices
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome, to_solution

_METHOD = "exact"
# A direction must lower the standard cost by this much to be more than rounding.
_DESCENT = 1e-6


def solve_exact(problem: Problem, moments: Moments, control: Control) -> Solution:
    if moments.polytope is not None:
        raise InputError("rule='exact' needs a box support. On a polytope, use rule='linear'.")
    if problem._data.integer.any():
        raise InputError("rule='exact' cannot keep x integer. Use rule='linear'.")
    bracket = Bracket(*standard_family(problem._data, moments))
    outcome, bound = _solve(problem, moments, bracket, control)
    solution = to_solution(problem, moments, outcome, control)
    if bound is not None and outcome.x is not None:
        solution = replace(solution, gap=gap_of(problem, outcome.cost, bound))
    if outcome.status is Status.OPTIMAL and bracket.closed(control):
        prices = named_prices(problem, exact_prices(problem._data, moments, bracket))
        solution = replace(solution, duals=prices)
    return solution


def exact_outcome(problem: Problem, moments: Moments, control: Control) -> Outcome:
    return _solve(problem, moments, Bracket(*standard_family(problem._data, moments)), control)[0]


def _solve(
    problem: Problem, moments: Moments, bracket: Bracket, control: Control
) -> tuple[Outcome, Bound | None]:
    standard, unit = bracket.standard, bracket.standard.cost_unit
    linear = solve_linear(problem, moments, control.inner())
    if linear.status is Status.UNBOUNDED:
        return Outcome(Status.UNBOUNDED, _METHOD), None
    if linear.x is not None:
        bracket.offer(linear.x / standard.x_unit, linear.cost / unit)
    search = control.inner(seconds=DEFAULT_SECONDS if math.isinf(control.deadline) else math.inf)
    if bracket.narrow(search.inner(seconds=1)) is End.RECEDING:
        directions = problem._with_data(receding(problem._data, standard.x_unit))
        if exact_outcome(directions, moments, search.inner()).cost < -_DESCENT * unit:
            bracket.narrow(search)
            if bracket.x is not None:
                return Outcome(Status.UNBOUNDED, _METHOD), None
    bound = lower_bound(problem, moments, bracket, search)
    if bound.end is End.INFEASIBLE:
        return Outcome(Status.INFEASIBLE, _METHOD), None
    if bound.end is End.BOTTOMLESS:
        served = exact_outcome(problem._with_data(costless(problem._data)), moments, search)
        return Outcome(served.status if served.x is None else Status.UNBOUNDED, _METHOD), None
    late = bound.end is End.OUT_OF_TIME and math.isfinite(control.deadline)
    if bracket.x is None:
        return Outcome(
            Status.TIME_LIMIT if late else Status.FAILED, _METHOD, bound=bound.cost
        ), None
    x, cost = bracket.x * standard.x_unit, bracket.upper * unit
    status = Status.TIME_LIMIT if late else Status.FEASIBLE
    status = Status.OPTIMAL if control.gap_closed(bound.cost, cost, unit) else status
    return Outcome(status, _METHOD, x, BestRecourse(problem, x), cost, bound.cost), bound
