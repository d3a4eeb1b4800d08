"""The methods that solve the extensive form whole."""

import numpy as np

from momentlp.classical.blocks import listed
from momentlp.classical.extensive.form import extensive_program, require_room
from momentlp.classical.support import Listed
from momentlp.engine.run import Run, restore_x
from momentlp.model.distributions import count_of
from momentlp.solvers.linear import solve_linear_program
from momentlp.tolerances import TINY

# A solver's working memory, in copies of the form.
_SOLVER_COPIES = 15
# The costs are scaled to keep an unlikely scenario's clear of the solver's tolerance, until the
# likeliest has this weight.
_HEAVIEST = 1e3
# With more rows than this, and fewer columns than rows, the simplex method is slow.
_TALL_ROWS = 3000


def solve_on_cone_solver(run: Run) -> None:
    solve_on_highs(run, run.task.solver or "ecos")


def solve_on_highs(run: Run, solver: str = "") -> None:
    task, control, incumbent = run.task, run.control, run.incumbent
    factors = task.factors
    require_room(task.data, count_of(factors), _SOLVER_COPIES)
    with control.phase("building"):
        scenarios = Listed(*listed(task.data, factors))
        standard = run.standardise(scenarios.center, scenarios.radius)
        data, probabilities = standard.data, scenarios.probabilities
        scale = min(1 / max(probabilities.min(), TINY), _HEAVIEST / probabilities.max())
        weights = scale * probabilities
        lp = extensive_program(data._replace(c=scale * data.c), scenarios.xi, weights)
    tall = data.l > data.k and scenarios.count * data.l > _TALL_ROWS
    cost_units = np.r_[np.full(data.n, scale), weights.repeat(data.k)]
    with control.phase("solving"):
        solver = solver or ("ipx" if tall else "simplex")
        status, primal, _, bound = solve_linear_program(lp, control, solver, cost_units)
    unit = standard.cost_unit / scale
    incumbent.prove(status)
    if primal is not None:
        x = restore_x(task, standard, primal[: data.n])
        incumbent.offer(x, cost=float(lp.cost @ primal) * unit)
    incumbent.raise_bound(bound * unit)
