"""The methods that solve the LP which has the optimum of (2.22)."""

from functools import partial

import numpy as np

from momentlp.engine.prices import Rates, shift_rates
from momentlp.engine.run import Run, restore
from momentlp.model.arrays import Floats
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.robust.linear.generation import Generation, Scope
from momentlp.runtime.memory import require_memory

_BYTES_PER_NONZERO = 250


def solve_by_generation(run: Run) -> None:
    _solve(run, Scope.BLOCKS if np.count_nonzero(run.task.data.integer) else Scope.NEEDED)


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
    task, standard, incumbent = run.task, run.standard, run.incumbent
    if task.moments.polytope is not None:
        from momentlp.robust.polytope.lp import solve_on_polytope

        return solve_on_polytope(run, whole=scope is Scope.WHOLE)
    with run.control.phase("linear rule"):
        generation = Generation(standard, task.moments, scope, run.control)
        status, primal, duals, bound = generation.solve()
    incumbent.prove(status)
    if primal is not None:
        x, y, slopes = generation.master.decision(primal)
        incumbent.offer(*restore(task, standard, x, y, Csc(*slopes)))
        if duals is not None:
            incumbent.prices = partial(_prices, run, generation, primal, duals)
    incumbent.raise_bound(bound * standard.cost_unit)


def _prices(run: Run, generation: Generation, primal: Floats, duals: Floats) -> Rates:
    standard, data, unit = run.standard, run.task.data, run.standard.cost_unit
    x, _, slopes = generation.master.decision(primal)
    rows, lower, upper = generation.master.prices(primal, duals)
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
