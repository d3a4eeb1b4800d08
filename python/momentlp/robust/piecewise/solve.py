"""The methods for rule="piecewise"."""

import math
from functools import partial

import numpy as np

from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.engine.tree import with_integers_fixed
from momentlp.model.status import Status
from momentlp.robust.branching import branch_and_bound
from momentlp.robust.piecewise import generation
from momentlp.robust.piecewise.dantzig_wolfe import generate_columns
from momentlp.robust.piecewise.grid import Pieces
from momentlp.robust.piecewise.master import Reach
from momentlp.robust.piecewise.polytope import solve_on_polytope
from momentlp.robust.piecewise.prices import piecewise_prices
from momentlp.robust.piecewise.screening import Rows
from momentlp.robust.piecewise.slack_form import blocks_of
from momentlp.robust.piecewise.start import first_bound
from momentlp.tolerances import COLUMNS_GAP

_MOST_BLOCKS = 4  # For each z.


def solve_whole(run: Run) -> None:
    solve_by_generation(run, whole=True)


def solve_by_generation(run: Run, whole: bool = False) -> None:
    """The linear rule gives the start, and settles the matter where no bend can pay. Column
    generation then comes near the optimum, and the cone program closes what gap it leaves."""
    if run.task.moments.polytope is not None:
        return solve_on_polytope(run)
    control, incumbent, data, pieces = run.control, run.incumbent, run.task.data, Pieces(run)
    if math.isfinite(control.deadline):
        first_bound(run)
    with control.phase("linear rule"):
        start = run.solve(
            Task(run.task.problem, run.task.known, risk=run.task.risk), control.inner()
        )
    check = None
    if start.x is not None and start.rule is not None:
        check = incumbent.offer(start.x, pieces.from_linear(start.rule))
        if not pieces.bends.any() and check.passed:
            incumbent.prices, incumbent.cost_floor = start.prices, start.cost_floor
            return incumbent.raise_bound(start.bound)
    # A feasible rule stays so when it is straightened between the ends of a support, so a bend
    # makes a rule feasible only where z has no end.
    elif start.status is not Status.INFEASIBLE or not (pieces.endless & pieces.bends).any():
        return incumbent.prove(start.verdict)
    rows = Rows(pieces.standard.data, None if whole else check)
    columns = (
        partial(generate_columns, run, pieces, rows)
        if not whole and _columns_pay(run, pieces, rows)
        else None
    )
    if data.integer.any():
        if columns and start.x is not None:  # The linear rule's integers give a good first plan.
            columns(*with_integers_fixed(data, start.x, data.x_lower, data.x_upper))
        return branch_and_bound(run, control, columns)
    if columns:
        columns(data.x_lower, data.x_upper)
    cones = generation.Generation(run, pieces, rows, whole)
    if not (columns and incumbent.closed):
        cones.solve()
    incumbent.prices = partial(piecewise_prices, cones)
    return None


def _columns_pay(run: Run, pieces: Pieces, rows: Rows) -> bool:
    """They need a breakpoint and a variance for each z with no bounds. They cannot let the terms
    of one z cancel each other, which matters where it multiplies many x."""
    if (pieces.endless & (~pieces.bends | np.isinf(pieces.grid.std))).any():
        return False
    if not 0 < len(blocks_of(rows.data).owner) <= _MOST_BLOCKS * rows.data.m:
        return False
    if run.task.data.integer.any():
        return True
    nonzeros = Reach(rows.data, pieces.grid).nonzeros
    # Where each z reaches only a few y, the cone program grows no faster than the problem.
    if nonzeros.max() <= generation.FEW_NONZEROS:
        return False
    return bool(run.control.tol >= COLUMNS_GAP or nonzeros.sum() > generation.SMALL_NONZEROS)
