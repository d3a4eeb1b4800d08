"""gap=True: how far a rule's solution can be from the optimum of (2.4), and its shadow prices."""

from dataclasses import replace

from momentlp.model.moments import Moments
from momentlp.model.solution import Solution, Status
from momentlp.robust.exact.bracket import Bracket
from momentlp.robust.exact.family import standard_family
from momentlp.robust.exact.worst_case import DEFAULT_SECONDS, gap_of, lower_bound
from momentlp.robust.prices import rule_prices
from momentlp.runtime.control import Control


def with_gap(solution: Solution, control: Control) -> Solution:
    problem, moments = solution.problem, solution.uncertainty
    assert isinstance(moments, Moments) and solution.x is not None
    cost = problem._sign * (solution.objective - problem.offset)
    with control.phase("prices"):
        duals = rule_prices(solution, control.inner(seconds=control.remaining() / 2))
    with control.phase("gap"):
        bracket = Bracket(*standard_family(problem._data, moments))
        if solution.status is not Status.UNSAFE:
            bracket.offer(solution.x / bracket.standard.x_unit, cost / bracket.standard.cost_unit)
        bound = lower_bound(problem, moments, bracket, control.inner(seconds=DEFAULT_SECONDS))
    return replace(solution, gap=gap_of(problem, cost, bound), duals=duals)
