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
from momentlp.robust.exact.worst_case import gap_of, worst_case
from momentlp.robust.linear import solve_linear
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome, to_solution


def solve_exact(problem: Problem, moments: Moments, control: Control) -> Solution:
    if moments.polytope is not None:
        raise InputError("rule='exact' needs a box support. Use rule='linear' on a polytope.")
    standard, family = standard_family(problem._data, moments)
    bracket, unit = Bracket(standard, family), standard.cost_unit
    linear = solve_linear(problem, moments, control.inner())
    if linear.status is Status.UNBOUNDED:
        return to_solution(problem, moments, Outcome(Status.UNBOUNDED, "exact"), control)
    if linear.x is not None:
        bracket.offer(linear.x / standard.x_unit, linear.cost / unit)
    end = bracket.narrow(control.inner(seconds=60), control)
    if end is End.INFEASIBLE or bracket.x is None:
        status = Status.INFEASIBLE if end is End.INFEASIBLE else Status.FAILED
        return to_solution(problem, moments, Outcome(status, "exact", message=end.name), control)
    status = Status.OPTIMAL if end is End.CLOSED else Status.FEASIBLE
    x, cost, bound = bracket.x * standard.x_unit, bracket.upper * unit, bracket.lower * unit
    outcome = Outcome(status, "exact", x, BestRecourse(problem, x), cost, bound)
    gap = gap_of(problem, cost, bound, worst_case(problem, moments, bracket))
    return replace(to_solution(problem, moments, outcome, control), gap=gap)
