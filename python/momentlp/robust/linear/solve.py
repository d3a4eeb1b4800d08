"""The methods that solve the LP which has the optimum of (2.22)."""

import math
from functools import partial

import numpy as np

from momentlp._core.rule import RuleMaster
from momentlp.engine.check import Check
from momentlp.engine.prices import Rates, shift_rates
from momentlp.engine.run import Run, restore
from momentlp.engine.support import Region, region_of
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.robust.linear.branching import branch_and_price, branch_on_highs
from momentlp.robust.linear.dantzig_wolfe import DantzigWolfe, OnBox, Scope
from momentlp.runtime.memory import require_memory
from momentlp.solvers.program import NOTHING, SolverStatus
from momentlp.tolerances import FEASIBILITY

_BYTES_PER_NONZERO = 250
# HiGHS's cuts and heuristics repay the size of the whole LP once the search is long beside it.
_NONZEROS_PER_NODE = 20
# A larger problem may meet its time limit, so this share of the time goes to an early bound.
_SLOW_NONZEROS, _EARLY_SHARE = 200_000, 0.2


def solve_by_generation(run: Run) -> None:
    task, control = run.task, run.control
    moves = (task.moments.lower < task.moments.upper).any()
    if math.isfinite(control.deadline) and task.data.rule_nonzeros > _SLOW_NONZEROS and moves:
        # The bounds of the first rounds are weak, or infinite. No rule beats the plan for the mean.
        at_mean = Task(task.problem, Moments(*[task.moments.mean] * 3))
        early = run.solve(at_mean, control.inner(seconds=_EARLY_SHARE * control.remaining()))
        run.incumbent.raise_bound(early.bound)
    _solve(run, Scope.NEEDED)
    if run.task.data.integer.any() and not run.incumbent.finished and not run.control.expired():
        _solve(run, Scope.BLOCKS)


def solve_whole_lp(run: Run) -> None:
    nonzeros = run.task.data.rule_nonzeros
    require_memory(
        nonzeros * _BYTES_PER_NONZERO,
        f"The whole LP, with {nonzeros:,} nonzeros,",
        "Use " + option("method", "auto") + ", which builds only the part that matters.",
        entries=nonzeros,
    )
    _solve(run, Scope.WHOLE)


def _solve(run: Run, scope: Scope) -> None:
    standard, region = run.standard, region_of(run.task.moments, run.standard)
    region.lower[standard.radius == 0] = region.upper[standard.radius == 0] = 0
    if run.task.moments.polytope is not None:
        return _solve_on_polytope(run, region, scope)
    _solve_on_box(run, OnBox(standard.data, *region[:2], np.arange(standard.data.l)), scope)


def _solve_on_polytope(run: Run, region: Region, scope: Scope) -> None:
    """Each row brings its own multipliers, so rows are screened before those are written."""
    from momentlp.robust.linear.interior import solve_interior
    from momentlp.robust.linear.polytope import Polytope

    polytope, data = Polytope(run, region), run.task.data
    kept = np.ones(data.l, bool) if scope is Scope.WHOLE else polytope.first_rows()
    if scope is Scope.NEEDED and not polytope.is_flat:
        solve_interior(run, run.task, run.control)
    while not run.incumbent.closed and not run.control.expired():
        status, excess = _solve_on_box(run, polytope.on_box(kept), scope, relaxed=not kept.all())
        if kept.all():
            return
        if status is SolverStatus.UNBOUNDED:
            kept[:] = True
            continue
        violated = np.flatnonzero(excess > FEASIBILITY / 10)
        if not len(violated := violated[~kept[violated]]):
            return
        kept[violated[np.argsort(-excess[violated], kind="stable")[: data.most_binding_rows]]] = (
            True
        )


def _solve_on_box(
    run: Run, problem: OnBox, scope: Scope, relaxed: bool = False
) -> tuple[SolverStatus, Floats]:
    """Returns the LP's status, and by how much its last decision breaks each row."""
    task, standard, incumbent, control = run.task, run.standard, run.incumbent, run.control
    unit, integer = standard.cost_unit, task.data.integer.any()
    check = Check(np.inf, np.inf, NOTHING)

    def offer(primal: Floats) -> None:
        nonlocal check
        x, y, slopes = lp.master.decision(primal)
        check = incumbent.offer(*restore(task, standard, x[: task.data.n], y, Csc(*slopes)))

    def report(lower: float, upper: float) -> None:
        upper = np.inf if relaxed or integer else upper * unit
        control.report(max(lower * unit, incumbent.bound), min(upper, incumbent.cost))

    with control.phase("linear rule"), DantzigWolfe(problem, scope, control) as lp:
        lp.report = report
        found = lp.solve()
        if integer and found.status is SolverStatus.OPTIMAL:
            incumbent.raise_bound(found.bound * unit)
            lp.report = lambda *_: None
            if lp.master.has_generated_blocks():
                nodes = task.data.rule_nonzeros // _NONZEROS_PER_NODE + 1
                branch_and_price(run, problem.data, lp, found, offer, nodes)
            if scope is Scope.NEEDED:
                return found.status, check.row_excess
            found = branch_on_highs(run, lp)
    if not (relaxed and found.status is SolverStatus.UNBOUNDED):
        incumbent.prove(found.status)
    if found.primal is not None:
        offer(found.primal)
        if found.duals is not None:
            incumbent.prices = partial(_prices, run, problem, lp.master, found.primal, found.duals)
    incumbent.raise_bound(found.bound * unit)
    return found.status, check.row_excess


def _prices(run: Run, problem: OnBox, master: RuleMaster, primal: Floats, duals: Floats) -> Rates:
    """A mean that cannot move without leaving a polytope has the rate NaN."""
    standard, data, unit = run.standard, run.task.data, run.standard.cost_unit
    x, _, slopes = master.decision(primal)
    duals_of_rows, lower, upper = master.prices(primal, duals)
    rows = np.bincount(problem.rows, duals_of_rows[: len(problem.rows)], data.l)
    whole_move = shift_rates(data, x[: data.n] * standard.x_unit, rows * unit / standard.row_unit)
    moving = standard.radius > 0
    per_z = unit / np.where(moving, standard.radius, np.inf)
    by_mean = np.where(moving, Csc(*slopes).transposed_times(standard.data.d) * per_z, whole_move)
    return Rates(
        duals[: len(data.X_lower)] * unit / standard.X_row_unit,
        np.where(problem.stuck, np.nan, by_mean),
        np.zeros(data.m),
        lower * per_z,
        upper * per_z,
    )
