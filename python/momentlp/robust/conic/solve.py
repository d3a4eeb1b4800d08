"""Solve (2.22) on ECOS, and on Clarabel if the answer fails the check."""

from momentlp._core.conic import COST_SIZE
from momentlp.engine.rescaling import magnified
from momentlp.engine.run import Relation, Run, restore
from momentlp.engine.standard import Standard
from momentlp.robust.conic.assembly import BYTES_TO_SOLVE, assemble, condense, form_data
from momentlp.robust.conic.ordering import with_bounds_factored_last
from momentlp.solvers.cone import UNREFINED_ECOS, solve_cone, solver_order
from momentlp.solvers.program import ConeResult, SolverStatus
from momentlp.tolerances import DISAGREEMENT, FLOOR_SHARE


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
