"""rule="exact"."""

import math
from contextlib import suppress
from dataclasses import replace

from momentlp.classical.recourse import BestRecourse
from momentlp.model.errors import InputError, option
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.solution import Solution, Status
from momentlp.robust.check import check_first_stage
from momentlp.robust.exact.bracket import Bracket, End
from momentlp.robust.exact.prices import exact_prices
from momentlp.robust.exact.recession import costless, receding
from momentlp.robust.exact.units import focused_family
from momentlp.robust.exact.worst_case import Bound, bound_of, budgets, gap_of
from momentlp.robust.linear import solve_linear
from momentlp.robust.prices import named_prices
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.runtime.outcome import Outcome, to_solution

_METHOD = "exact"
_UNPROVEN = "x serves every z and does no worse than the objective, but a proof is out of reach."
_UNSERVED = "No x was proven to serve the whole support."
# A direction must lower the standard cost by this much to be more than rounding.
_DESCENT = 1e-6


def solve_exact(problem: Problem, moments: Moments, control: Control) -> Solution:
    if moments.polytope is not None:
        raise InputError("rule='exact' needs a box support. On a polytope, use rule='linear'.")
    bracket = Bracket(*focused_family(problem._data, moments, control), reporting=control)
    outcome, bound = _solve(problem, moments, bracket, control)
    solution = to_solution(problem, moments, outcome, control)
    if bound is not None and outcome.x is not None:
        solution = replace(solution, gap=gap_of(problem, outcome.cost, bound))
    if outcome.status is Status.OPTIMAL and bracket.closed(control):
        prices = named_prices(problem, exact_prices(problem._data, moments, bracket))
        solution = replace(solution, duals=prices)
    return solution


def exact_outcome(problem: Problem, moments: Moments, control: Control) -> Outcome:
    return _solve(
        problem, moments, Bracket(*focused_family(problem._data, moments, control)), control
    )[0]


def _solve(
    problem: Problem, moments: Moments, bracket: Bracket, control: Control
) -> tuple[Outcome, Bound | None]:
    with control.phase("linear rule"):
        linear = solve_linear(problem, moments, control.inner(seconds=0.7 * control.remaining()))
    if linear.status is Status.UNBOUNDED:
        return Outcome(Status.UNBOUNDED, _METHOD), None
    search, whole = budgets(control)
    _offer(bracket, linear, search)
    with control.phase("search"):
        end = _search(problem, moments, bracket, search)
    if isinstance(end, Status):
        return Outcome(end, _METHOD), None
    bound = bound_of(problem, moments, bracket, whole)
    late = end is End.OUT_OF_TIME and math.isfinite(control.deadline)
    if bracket.x is None:
        message = "" if late else _UNSERVED + _cure(bracket, end)
        status = Status.TIME_LIMIT if late else Status.FAILED
        return Outcome(status, _METHOD, bound=bound.cost, message=message), None
    standard = bracket.standard
    x = (bracket.x * standard.x_unit).clip(problem._data.x_lower, problem._data.x_upper)
    cost = bracket.upper * standard.cost_unit
    status = Status.TIME_LIMIT if late else Status.FEASIBLE
    if control.gap_closed(bound.cost, cost, standard.cost_floor()):
        status = Status.OPTIMAL
    if check_first_stage(problem._data, standard, x) > FEASIBILITY_TOL:
        return Outcome(Status.FAILED, _METHOD, bound=bound.cost), None
    message = _UNPROVEN if status is Status.FEASIBLE else ""
    return Outcome(status, _METHOD, x, BestRecourse(problem, x), cost, bound.cost, message), bound


def _search(problem: Problem, moments: Moments, bracket: Bracket, control: Control) -> End | Status:
    """A quick search proves most small problems. Failing that, the piecewise rule is the better
    upper bound until the complete search ends. A status means that there are no bounds to give."""

    def half() -> Control:
        return control.inner(seconds=control.remaining() / 2)

    end = bracket.narrow(half())
    if end is End.RECEDING:
        descends = _descends(problem, moments, bracket, half())
        end = bracket.narrow(half())
        if descends and bracket.x is not None:
            return Status.UNBOUNDED
    if end in (End.STALLED, End.OUT_OF_TIME):
        from momentlp.robust.piecewise import solve_piecewise

        with suppress(InputError):  # It may be too large for this machine.
            share = control.inner(seconds=0.8 * control.remaining())
            _offer(bracket, solve_piecewise(problem, moments, share), control)
        end = bracket.narrow(control, thorough=True)
    if end is End.BOTTOMLESS:
        served = exact_outcome(
            problem._with_data(costless(problem._data)), moments, control.inner()
        )
        return served.status if served.x is None else Status.UNBOUNDED
    if end is End.INFEASIBLE and bracket.x is None:
        return Status.INFEASIBLE
    return end


def _cure(bracket: Bracket, end: End) -> str:
    if end is End.OUT_OF_TIME:
        return " Pass a longer " + option("time_limit") + "."
    if bracket.family.support.is_vast():
        return (
            " One of its bounds is very far from the mean: tighten it, or use "
            + option("rule", "piecewise")
            + "."
        )
    return " Use " + option("rule", "piecewise") + "."


def _descends(problem: Problem, moments: Moments, bracket: Bracket, control: Control) -> bool:
    """Whether some direction is proven to lower the cost without end."""
    standard = bracket.standard
    directions = problem._with_data(receding(problem._data, standard.x_unit))
    return exact_outcome(directions, moments, control).cost < -_DESCENT * standard.cost_unit


def _offer(bracket: Bracket, outcome: Outcome, control: Control) -> None:
    if outcome.x is not None:
        standard = bracket.standard
        bracket.offer_rule(outcome.x / standard.x_unit, outcome.cost / standard.cost_unit, control)
