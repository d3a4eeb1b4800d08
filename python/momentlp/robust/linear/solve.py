"""The methods that solve the LP which has the optimum of (2.22)."""

from functools import partial

import numpy as np

from momentlp._core.rule import RuleMaster
from momentlp.engine.prices import Rates, shift_rates
from momentlp.engine.run import Run, restore
from momentlp.model.arrays import Floats
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.robust.linear.branching import branch_and_price, branch_on_highs
from momentlp.robust.linear.dantzig_wolfe import DantzigWolfe, Scope
from momentlp.runtime.memory import require_memory
from momentlp.solvers.program import SolverStatus

_BYTES_PER_NONZERO = 250
# HiGHS's cuts and heuristics repay the size of the whole LP once the search is long beside it.
_NONZEROS_PER_NODE = 20


def solve_by_generation(run: Run) -> None:
    _solve(run, Scope.NEEDED)
    unsettled = not run.incumbent.finished and not run.control.expired()
    if unsettled and run.task.data.integer.any() and run.task.moments.polytope is None:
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
    task, standard, incumbent, control = run.task, run.standard, run.incumbent, run.control
    if task.moments.polytope is not None:
        from momentlp.robust.polytope.lp import solve_on_polytope

        return solve_on_polytope(run, whole=scope is Scope.WHOLE)
    unit, integer = standard.cost_unit, task.data.integer.any()

    def offer(primal: Floats) -> None:
        x, y, slopes = lp.master.decision(primal)
        incumbent.offer(*restore(task, standard, x, y, Csc(*slopes)))

    with control.phase("linear rule"), DantzigWolfe(standard, task.moments, scope, control) as lp:
        if not integer:
            lp.report = lambda lower, upper: control.report(lower * unit, upper * unit)
        found = lp.solve()
        if integer and found.status is SolverStatus.OPTIMAL:
            incumbent.raise_bound(found.bound * unit)
            if lp.master.has_generated_blocks():
                nodes = task.data.rule_nonzeros // _NONZEROS_PER_NODE + 1
                return branch_and_price(run, lp, found, offer, nodes)
            if scope is Scope.NEEDED:
                return None
            found = branch_on_highs(run, lp)
    incumbent.prove(found.status)
    if found.primal is not None:
        offer(found.primal)
        if found.duals is not None:
            incumbent.prices = partial(_prices, run, lp.master, found.primal, found.duals)
    incumbent.raise_bound(found.bound * unit)


def _prices(run: Run, master: RuleMaster, primal: Floats, duals: Floats) -> Rates:
    standard, data, unit = run.standard, run.task.data, run.standard.cost_unit
    x, _, slopes = master.decision(primal)
    rows, lower, upper = master.prices(primal, duals)
    whole_move = shift_rates(data, x * standard.x_unit, rows * unit / standard.row_unit)
    moving = standard.radius > 0
    per_z = unit / np.where(moving, standard.radius, np.inf)
    return Rates(
        duals[: len(data.X_lower)] * unit / standard.X_row_unit,
        np.where(moving, Csc(*slopes).transposed_times(standard.data.d) * per_z, whole_move),
        np.zeros(data.m),
        lower * per_z,
        upper * per_z,
    )
