"""The LP that has the optimum of (2.22) on a polytope, on HiGHS, with row screening."""

from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from momentlp.engine.run import Run, restore
from momentlp.engine.task import Task
from momentlp.model.data import EQUAL
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.variants import with_rows
from momentlp.robust.conic.assembly import Assembled, assemble
from momentlp.robust.conic.coordinates import FreeCoordinates, in_free_coordinates
from momentlp.robust.conic.family import standard_family
from momentlp.robust.polytope.prices import polytope_prices
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FEASIBILITY

_BYTES_PER_NONZERO = 250
# Past this, HiGHS's interior point beats its simplex.
_LARGE_NONZEROS = 50_000
# Below this, one solve of the whole LP beats a start and several solves of a part.
_SMALL_NONZEROS = 3_000


def solve_on_polytope(run: Run, whole: bool) -> None:
    task, standard, incumbent = run.task, run.standard, run.incumbent
    free = in_free_coordinates(standard, standard_family(standard, task.moments))
    data, most = free.data, 2 * (task.data.n + task.data.k) + 10
    kept = np.ones(data.l, bool)
    own_rows = data.l == task.data.l
    if own_rows and not whole and (len(data.D.data) + 4 * data.l) * data.m > _SMALL_NONZEROS:
        kept = _first_rows(run, most)
    while True:
        with run.control.phase("linear rule"):
            form, lp = _program(free, kept)
            solver = "ipx" if len(lp.matrix.data) > _LARGE_NONZEROS else "simplex"
            status, primal, duals, bound = solve_linear_program(lp, run.control, solver)
        if status is SolverStatus.UNBOUNDED and not kept.all():
            kept = np.ones(data.l, bool)
            continue
        incumbent.prove(status)
        incumbent.raise_bound(bound * standard.cost_unit)
        if primal is None:
            return
        excess = incumbent.offer(*restore(task, standard, *form.decision(data, primal))).row_excess
        if not own_rows:
            return
        violated = np.flatnonzero(~kept & (excess > FEASIBILITY / 10))
        if not len(violated) or run.control.expired():
            break
        kept[violated[np.argsort(-excess[violated], kind="stable")[:most]]] = True
    if duals is not None:
        incumbent.prices = partial(polytope_prices, run, free, form, kept, primal, duals)


def _first_rows(run: Run, most: int) -> NDArray[np.bool_]:
    """A rule for the whole box serves the polytope too, and shows which rows bind."""
    problem, moments = run.task.problem, run.task.moments
    at_mean, on_box = (
        run.solve(Task(problem, Moments(*ends, moments.mean)), run.control.inner())
        for ends in ((moments.mean, moments.mean), (moments.lower, moments.upper))
    )
    run.incumbent.raise_bound(at_mean.bound)
    for start in (on_box, at_mean):
        if start.x is not None:
            excess = run.incumbent.offer(start.x, start.rule).row_excess
            kept = problem._data.sense == EQUAL
            kept[np.argsort(-excess, kind="stable")[:most]] = True
            return kept
    return np.ones(problem._data.l, bool)


def _program(free: FreeCoordinates, kept: NDArray[np.bool_]) -> tuple[Assembled, LinearProgram]:
    """Its rows are those of the form's G, and then those of A."""
    data, family = with_rows(free.data, kept), free.family
    in_a_cut = np.bincount(family.M_rows.indices, minlength=data.m) > 0
    matters = in_a_cut | (np.diff(data.b_z.indptr) > 0) | (np.diff(data.A_z.starts) > 0)
    lower, upper = (np.where(matters, end, 0) for end in (family.lower, family.upper))
    cure = "Use " + option("method", "auto") + ", or leave the polytope out, which is safe."
    family = family._replace(lower=lower, upper=upper)
    form = assemble(data, family, _BYTES_PER_NONZERO, cure, conic=False)
    c, G, h, linear, A, b = form.program
    rows = linear - form.signs
    return form, LinearProgram(
        c,
        np.r_[np.full(len(c) - form.signs, -np.inf), np.zeros(form.signs)],
        np.full(len(c), np.inf),
        Csc.from_scipy(sparse.vstack([G.to_scipy()[:rows], A.to_scipy()])),
        np.r_[np.full(rows, -np.inf), b],
        np.r_[h[:rows], b],
        np.r_[data.integer, np.zeros(len(c) - data.n, bool)],
    )
