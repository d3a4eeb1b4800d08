"""gap=True: how far a rule's solution can be from the optimum of (2.4), and its shadow prices."""

import math
from dataclasses import replace

from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.solution import Solution, Status
from momentlp.robust.exact.bracket import Bracket, End
from momentlp.robust.exact.polytope import PolytopeSearch
from momentlp.robust.exact.support import Support
from momentlp.robust.exact.units import focused_family
from momentlp.robust.exact.worst_case import (
    Bound,
    as_scenarios,
    bound_of,
    budgets,
    classical_bound,
    gap_of,
)
from momentlp.robust.prices import rule_prices
from momentlp.runtime.control import Control


def with_gap(solution: Solution, control: Control) -> Solution:
    problem, moments = solution.problem, solution.uncertainty
    assert isinstance(moments, Moments)
    cost = problem._sign * (solution.objective - problem.offset)
    upper = math.inf if solution.status is Status.UNSAFE else cost
    # The prices take about as long as the solve did.
    seconds = max(control.remaining() - 1.5 * control.elapsed(), control.remaining() / 2)
    with control.phase("gap"):
        find = _on_box if moments.polytope is None else _on_polytope
        bound = find(problem, moments, upper, control.inner(seconds=seconds))
    with control.phase("prices"):
        duals = rule_prices(solution, control.inner())
    return replace(solution, gap=gap_of(problem, cost, bound), duals=duals)


def _on_box(problem: Problem, moments: Moments, upper: float, control: Control) -> Bound:
    search, whole = budgets(control)
    bracket = Bracket(*focused_family(problem._data, moments, control))
    if not bracket.family.support.is_vast():
        bracket.upper = upper / bracket.standard.cost_unit
    while bracket.narrow(search) is End.RECEDING:
        pass
    return bound_of(problem, moments, bracket, whole)


def _on_polytope(problem: Problem, moments: Moments, upper: float, control: Control) -> Bound:
    search, whole = budgets(control)
    support = Support(problem._data, moments)
    found = PolytopeSearch(support)
    found.improve(upper / support.standard.cost_unit, search)
    scenarios = as_scenarios(problem, moments, support.standard, found.atoms, found.witnesses)
    return classical_bound(problem, scenarios, whole)
