"""The entry point for the linear rule on a polytope."""

from functools import partial

from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.robust.check import Check
from momentlp.robust.conic.limits import solve_tamed
from momentlp.robust.conic.polytope import standard_polytope
from momentlp.robust.conic.solve import solve_form
from momentlp.robust.linear.integers import sharpened
from momentlp.robust.polytope.check import check_on_polytope
from momentlp.robust.polytope.lp import solve_by_lp
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome


def solve_polytope(
    problem: Problem,
    moments: Moments,
    control: Control,
    *,
    method: str = "auto",
    solver: str | None = None,
) -> Outcome:
    """`method` is "socp" for (2.22), "lp" for the whole LP, or "auto" for the rows that matter."""
    given = standard_polytope(problem, moments)

    def solve(case: Problem, control: Control) -> Outcome:
        polytope = given if case is problem else standard_polytope(case, moments)

        def by_lp(control: Control) -> Outcome:
            return solve_by_lp(case, moments, polytope, control, whole=method == "lp")[0]

        def check(x: Floats, rule: LinearRule) -> Check:
            standard, family = polytope.standard, polytope.family
            return check_on_polytope(case._data, standard, family, x, rule, control)[0]

        if method != "socp":
            return by_lp(control)
        standard = polytope.standard._replace(data=polytope.data)
        second_opinion = partial(by_lp, control.inner())
        return solve_form(case, standard, polytope.free, check, second_opinion, control, solver)

    def adopt(x: Floats, intercept: Floats, slopes: Csc) -> tuple[LinearRule, Check]:
        rule = LinearRule(problem, intercept, slopes)
        check, _ = check_on_polytope(problem._data, given.standard, given.family, x, rule, control)
        return rule, check

    whole = partial(solve_tamed, problem, given.standard, solve=solve, adopt=adopt)
    return sharpened(problem, whole(control), control, whole)
