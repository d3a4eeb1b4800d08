"""Solve (2.22) on ECOS, and on Clarabel if the answer fails the check."""

import math

import numpy as np

from momentlp._core.conic import COST_SIZE
from momentlp.engine.rescaling import magnified
from momentlp.engine.run import Relation, Run, restore
from momentlp.engine.standard import Standard
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.robust.conic.assembly import BYTES_TO_SOLVE, assemble, condense, form_data
from momentlp.solvers.cone import UNREFINED_ECOS, solve_cone, solver_order
from momentlp.solvers.program import ConeProgram, ConeResult, SolverStatus
from momentlp.tolerances import DISAGREEMENT, FLOOR_SHARE

# Minimum degree ordering puts a row last if it has this many entries, times the root of the order.
_DENSE = 10
# Stored zeros pay where y's bounds are few beside the rows, and the zeros few beside the entries.
_ROWS_PER_BOUND, _ZEROS_PER_ENTRY = 4, 2
_FEWEST_ENTRIES = 5000


def solve_printed(run: Run) -> None:
    if run.task.moments.lower.min(initial=0) >= 0:  # The printed form is then the safe one.
        run.solve_reduced(run.task._replace(printed=False, method="socp"), Relation.EQUIVALENT)
    else:
        solve_conic(run)


def solve_conic(run: Run) -> None:
    """The condensed form first, and then the whole one on each solver."""
    task, control, incumbent = run.task, run.control, run.incumbent
    standard = magnified(run.standard, 1, COST_SIZE)
    with control.phase("assembly"):
        form = assemble(*form_data(task, standard), BYTES_TO_SOLVE)
        condensed, expand = condense(form.program)
    solvers = solver_order(task.solver)
    quick = UNREFINED_ECOS if solvers[0] == "ecos" else solvers[0]
    if quick == UNREFINED_ECOS:
        condensed = with_bounds_factored_last(condensed, standard.data)
    for name, program in ((quick, condensed), *((name, form.program) for name in solvers)):
        with control.phase(name.partition(",")[0]):
            result = solve_cone(program, control, name)
        if result.status in (SolverStatus.INFEASIBLE, SolverStatus.UNBOUNDED):
            # Such a certificate holds only up to some size of solution. So the verdict is left to
            # the LP, which the driver falls back on; but the printed form has none.
            return incumbent.prove(result.status) if task.printed else None
        if is_usable(result, standard):
            primal = expand(result.primal) if program is condensed else result.primal
            decision = restore(task, standard, *form.decision(standard.data, primal))
            bound = result.bound * standard.cost_unit
            check = incumbent.offer(*decision, least=bound)
            if check.passed and not incumbent.refutes(bound, check.cost):
                incumbent.raise_bound(bound)
            if incumbent.closed:
                return None
    return None


def is_usable(result: ConeResult, standard: Standard) -> bool:
    """Under a high penalty, a violation too small for the check can still lower the cost much."""
    size = max(abs(result.cost), FLOOR_SHARE * standard.cost_floor / standard.cost_unit)
    return result.status is SolverStatus.OPTIMAL and result.violation_gain <= DISAGREEMENT * size


def with_bounds_factored_last(program: ConeProgram, data: ProblemData) -> ConeProgram:
    """The same program, with stored zeros in G's first rows: the cost, and the bounds of y.

    Such a row holds one y's slopes in every z. ECOS would eliminate it early, which joins all the
    blocks of slopes in one dense factor. It takes no ordering, but it leaves dense rows to the end.
    """
    from scipy.sparse import csc_array

    G, moves = program.G, data.y_lower < data.y_upper
    rows = 1 + int(np.isfinite([data.y_lower[moves], data.y_upper[moves]]).sum())
    width = math.ceil(_DENSE * math.sqrt(sum(G.shape) + len(program.b))) + 1
    pays = _ROWS_PER_BOUND * (rows - 1) <= data.l and rows * width <= _ZEROS_PER_ENTRY * len(G.data)
    if not pays or width > G.shape[1] or len(G.data) < _FEWEST_ENTRIES:
        return program
    columns, padded = np.divmod(np.arange(width * rows), rows)
    places = np.r_[G.indices, padded], np.r_[G.entry_columns(), columns]
    wider = csc_array((np.pad(G.data, (0, len(padded))), places), G.shape)
    starts, indices = wider.indptr.astype(np.int32), wider.indices.astype(np.int32)
    return program._replace(G=Csc(G.shape, starts, indices, wider.data))
