"""The LP that has the optimum of (2.22) on a polytope, on HiGHS, with row screening."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.model.solution import Status
from momentlp.robust.conic.assembly import Assembled, assemble
from momentlp.robust.conic.limits import is_proven, with_rows
from momentlp.robust.conic.polytope import Polytope
from momentlp.robust.conic.solve import without_noise
from momentlp.robust.linear.integers import solve_whole_numbers
from momentlp.robust.linear.solve import restore, solve_linear
from momentlp.robust.polytope.check import check_on_polytope
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.runtime.outcome import Outcome
from momentlp.solvers.highs import VERDICTS, Highs, LinearProgram, LpStatus

_BYTES_PER_NONZERO = 250
# Past this, HiGHS's interior point beats its simplex.
_LARGE_NONZEROS = 50_000
# Below this, one solve of the whole LP beats a start and several solves of a part.
_SMALL_NONZEROS = 3_000
_CHECK_SECONDS = 1.0


class Solved(NamedTuple):
    """The LP on the `kept` rows. `duals` are HiGHS's, for the rows of G and then those of A."""

    status: LpStatus
    form: Assembled
    kept: NDArray[np.bool_]
    primal: Floats | None = None
    duals: Floats | None = None
    bound: float = -math.inf


def solve_by_lp(
    problem: Problem, moments: Moments, polytope: Polytope, control: Control, whole: bool
) -> tuple[Outcome, Solved]:
    data, standard = polytope.data, polytope.standard
    name, batch = "lp" if whole else "generation", 2 * (data.n + data.k) + 10
    best, bound, kept = Outcome(Status.FAILED, name), -math.inf, np.ones(data.l, bool)

    def consider(x: Floats, rule: LinearRule) -> Floats:
        nonlocal best
        # The last answer deserves its check even if the solver used up the time.
        grace = control.inner()
        grace.deadline = max(control.deadline, grace.started + _CHECK_SECONDS)
        with control.phase("check"):
            check, excess = check_on_polytope(
                problem._data, standard, polytope.family, x, rule, grace
            )
        if check.passed and check.cost < best.cost:
            best = Outcome(Status.FEASIBLE, name, x, rule, check.cost)
        control.report(bound, best.cost)
        return excess

    if not whole and (len(data.D.data) + 4 * data.l) * data.m > _SMALL_NONZEROS:
        # A rule for the whole box serves the polytope too, and shows which rows bind.
        at_mean, on_box = (
            solve_linear(problem, Moments(*ends, moments.mean), control.inner())
            for ends in ((moments.mean, moments.mean), (moments.lower, moments.upper))
        )
        bound = at_mean.bound
        for start in (on_box, at_mean):
            if start.x is not None and isinstance(start.rule, LinearRule):
                kept = data.sense == EQUAL
                kept[np.argsort(-consider(start.x, start.rule), kind="stable")[:batch]] = True
                break
    while True:
        with control.phase("linear rule"):
            solved = _solve_rows(polytope, kept, control)
        if solved.status is LpStatus.UNBOUNDED and not kept.all():
            kept = np.ones(data.l, bool)
            continue
        bound = max(bound, solved.bound * standard.cost_unit)
        if solved.primal is None:
            break
        x, y, slopes = solved.form.decision(data, solved.primal)
        excess = consider(*restore(problem, standard, x, y, without_noise(slopes)))
        violated = np.flatnonzero(~kept & (excess > FEASIBILITY_TOL / 10))
        if not len(violated) or control.expired():
            break
        kept = kept.copy()
        kept[violated[np.argsort(-excess[violated], kind="stable")[:batch]]] = True

    if is_proven(control, standard, bound, best.cost):
        return best._replace(status=Status.OPTIMAL, bound=bound), solved
    status = Status.TIME_LIMIT if control.expired() else VERDICTS.get(solved.status, best.status)
    if status is Status.UNBOUNDED or (status is Status.INFEASIBLE and best.x is None):
        return Outcome(status, name), solved
    return best._replace(
        status=best.status if status is Status.INFEASIBLE else status, bound=bound
    ), solved


def _solve_rows(polytope: Polytope, kept: NDArray[np.bool_], control: Control) -> Solved:
    data, family = with_rows(polytope.data, kept), polytope.free
    in_a_cut = np.bincount(family.M_rows.indices, minlength=data.m) > 0
    matters = in_a_cut | (np.diff(data.b_z.indptr) > 0) | (np.diff(data.A_z.starts) > 0)
    lower, upper = (np.where(matters, end, 0) for end in (family.lower, family.upper))
    cure = (
        "Use "
        + option("method", "auto")
        + ", or leave the polytope out, which is safe but more cautious."
    )
    family = family._replace(lower=lower, upper=upper)
    form = assemble(data, family, _BYTES_PER_NONZERO, cure, conic=False)
    lp = _as_lp(form, data)
    solved = _run(lp, form, kept, control)
    if solved.status in (LpStatus.OPTIMAL, LpStatus.TIME_LIMIT, LpStatus.FAILED):
        return solved
    # Presolve does not tell an infeasible LP from an unbounded one reliably.
    status = _run(lp._replace(cost=0 * lp.cost), form, kept, control).status
    return Solved(LpStatus.UNBOUNDED if status is LpStatus.OPTIMAL else status, form, kept)


def _run(lp: LinearProgram, form: Assembled, kept: NDArray[np.bool_], control: Control) -> Solved:
    if lp.integer is not None and lp.integer.any():
        status, whole, bound = solve_whole_numbers(lp, control)
        return Solved(status, form, kept, whole, None, bound)
    large = len(lp.matrix.data) > _LARGE_NONZEROS
    with Highs(lp, presolve="on", solver="ipm" if large else "choose") as highs:
        status = highs.run(control)
        if status is not LpStatus.OPTIMAL:
            return Solved(status, form, kept)
        primal, duals = highs.solution()
    return Solved(status, form, kept, primal, duals, _dual_bound(lp, primal, duals))


def _as_lp(form: Assembled, data: ProblemData) -> LinearProgram:
    c, G, h, linear, _, A, b = form.program
    rows = linear - form.signs
    matrix = Csc.from_scipy(sparse.vstack([G.to_scipy()[:rows], A.to_scipy()]))
    lower = np.r_[np.full(len(c) - form.signs, -np.inf), np.zeros(form.signs)]
    integer = np.r_[data.integer, np.zeros(len(c) - data.n, bool)]
    row_lower, row_upper = np.r_[np.full(rows, -np.inf), b], np.r_[h[:rows], b]
    return LinearProgram(c, lower, np.full(len(c), np.inf), matrix, row_lower, row_upper, integer)


def _dual_bound(lp: LinearProgram, primal: Floats, duals: Floats) -> float:
    """A reduced cost of the wrong sign, if it is only rounding, is charged at the primal value."""
    duals = np.where(np.isinf(lp.row_lower), np.minimum(duals, 0), duals)
    matrix = lp.matrix.to_scipy()
    reduced = lp.cost - duals @ matrix
    wrong = np.where(lp.lower == 0, np.maximum(-reduced, 0), abs(reduced))
    if (wrong > FEASIBILITY_TOL * (1 + abs(duals) @ abs(matrix))).any():
        return -math.inf
    return float(duals @ lp.row_upper - wrong @ abs(primal))
