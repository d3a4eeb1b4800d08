"""Solve (2.22) on ECOS, and on Clarabel if the answer fails the check."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from momentlp._core.conic import COST_SIZE, SLOPE_NOISE
from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.model.solution import Status
from momentlp.robust.check import Check, check_linear
from momentlp.robust.conic.assembly import (
    BYTES_TO_SOLVE,
    Family,
    assemble,
    condense,
    standard_family,
    warn_if_below_zero,
)
from momentlp.robust.conic.limits import is_earned, is_proven, solve_tamed, with_rows
from momentlp.robust.linear.solve import restore, solve_linear
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome
from momentlp.runtime.standard import Standard, standardise_on
from momentlp.solvers.cone import UNREFINED_ECOS, ConeStatus, solve_cone, solver_order

CLAIMS = {ConeStatus.INFEASIBLE: Status.INFEASIBLE, ConeStatus.UNBOUNDED: Status.UNBOUNDED}
_FAILED = "Neither ECOS nor Clarabel gave an answer that passed the check."


def solve_conic(
    problem: Problem,
    moments: Moments,
    control: Control,
    *,
    solver: str | None = None,
    printed: bool = False,
) -> Outcome:
    """The optimum of (2.22) on a box."""
    given = standardise_on(problem._data, moments)
    if printed:
        warn_if_below_zero(moments, problem)
    as_safe = not printed or moments.lower.min(initial=0) >= 0
    check = check_linear if as_safe else _check_as_printed

    def solve(case: Problem, control: Control) -> Outcome:
        standard = given if case is problem else standardise_on(case._data, moments)
        standard = standard.magnified(1, COST_SIZE)
        family = standard_family(standard, moments, printed)
        by_lp = partial(solve_linear, case, moments, control.inner()) if as_safe else None
        own_check = partial(check, case._data, standard, moments)
        return solve_form(case, standard, family, own_check, by_lp, control, solver)

    def adopt(x: Floats, intercept: Floats, slopes: Csc) -> tuple[LinearRule, Check]:
        rule = LinearRule(problem, intercept, slopes)
        return rule, check(problem._data, given, moments, x, rule)

    outcome = solve_tamed(problem, given, control, solve, adopt)
    return outcome if as_safe else _marked_if_unsafe(outcome, problem, given, moments)


def _check_as_printed(
    data: ProblemData, standard: Standard, moments: Moments, x: Floats, rule: LinearRule
) -> Check:
    """What the printed form promises: equalities everywhere, and the rest where z >= 0."""
    equal, free = data.sense == EQUAL, np.full(data.k, np.inf)
    equalities = with_rows(data, equal)._replace(y_lower=-free, y_upper=free)
    units = standard._replace(row_unit=standard.row_unit[equal])
    check = check_linear(equalities, units, moments, x, rule)
    lower = np.where(standard.radius > 0, np.maximum(moments.lower, 0), moments.lower)
    if (lower > moments.upper).any():
        return check
    protected = Moments(lower, moments.upper, np.maximum(moments.mean, lower))
    rest = check_linear(data, standard, protected, x, rule)
    return Check(check.cost, max(check.violation, rest.violation))


def _marked_if_unsafe(
    outcome: Outcome, problem: Problem, standard: Standard, moments: Moments
) -> Outcome:
    if outcome.status is Status.UNBOUNDED:
        message = "(2.22) as printed is unbounded; the safe form, without printed=True, may not be."
        return outcome._replace(message=message)
    if outcome.x is None or not isinstance(outcome.rule, LinearRule):
        return outcome
    if check_linear(problem._data, standard, moments, outcome.x, outcome.rule).passed:
        return outcome
    message = (
        "The rule of (2.22) as printed breaks a constraint where z is negative, so its objective "
        "may be too good. Leave out printed=True for a safe rule."
    )
    return outcome._replace(status=Status.UNSAFE, message=message)


def without_noise(slopes: Floats) -> Csc:
    return Csc.from_dense(np.where(abs(slopes) < SLOPE_NOISE, 0, slopes))


def solve_form(
    problem: Problem,
    standard: Standard,
    family: Family,
    check_rule: Callable[[Floats, LinearRule], Check],
    by_lp: Callable[[], Outcome] | None,
    control: Control,
    solver: str | None,
) -> Outcome:
    """Try the condensed form, then the whole one on each solver, until an answer is proven.

    An interior point's certificate holds only up to some size of solution, so a claim that there
    is no optimum must also agree with `by_lp`, where there is one. That also has the last word if
    neither solver proves anything.
    """
    second_opinion = None if by_lp is None else cache(by_lp)
    best, bound = Outcome(Status.FAILED, "socp", message=_FAILED), -math.inf
    with control.phase("assembly"):
        form = assemble(standard.data, family, BYTES_TO_SOLVE)
        condensed, expand = condense(form.program)
    quick = (UNREFINED_ECOS if solver != "clarabel" else solver), condensed
    for name, program in (quick, *((name, form.program) for name in solver_order(solver))):
        with control.phase("ecos" if name == UNREFINED_ECOS else name):
            result = solve_cone(program, control, name, accuracy=accuracy_for(control))
        if result.status in CLAIMS and best.x is None:
            claim = CLAIMS[result.status]
            with control.phase("check"):
                verdict = second_opinion().status if second_opinion else claim
            if verdict is claim:
                return Outcome(claim, "socp")
        if result.status is not ConeStatus.OPTIMAL or not is_earned(result, standard):
            continue
        with control.phase("check"):
            primal = expand(result.primal) if program is condensed else result.primal
            x, y, slopes = form.decision(standard.data, primal)
            x, rule = restore(problem, standard, x, y, without_noise(slopes))
            check = check_rule(x, rule)
        own_bound = result.bound * standard.cost_unit
        proven = is_proven(control, standard, own_bound, check.cost)
        if check.passed and (proven or own_bound <= check.cost):
            bound = max(bound, own_bound)
            if proven or check.cost < best.cost:
                best = Outcome(Status.FEASIBLE, "socp", x, rule, check.cost)
            control.report(bound, best.cost)
            if is_proven(control, standard, bound, best.cost):
                return best._replace(status=Status.OPTIMAL, bound=bound)
    if second_opinion and not control.expired():
        with control.phase("linear rule"):
            if second_opinion().status in (Status.OPTIMAL, *CLAIMS.values()):
                return second_opinion()
    if control.expired():
        best = best._replace(status=Status.TIME_LIMIT, message="")
    return best._replace(bound=bound)


def accuracy_for(control: Control) -> float:
    return min(1e-10, control.tol / 100)
