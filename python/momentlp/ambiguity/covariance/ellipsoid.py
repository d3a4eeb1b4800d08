"""A linear rule's CVaR under a covariance, where the tail's mean lies in an ellipsoid too.

The cost's slopes split into a part that the support bounds, and a part p that adds |L'p| for the
ellipsoid's axes L (Chen and Sim, 2009). That is the rule's LP, with one norm in its cost.
"""

import numpy as np
from scipy import sparse

from momentlp._core.conic import COST_SIZE
from momentlp.engine.polytope_check import check_on_polytope
from momentlp.engine.rescaling import magnified
from momentlp.engine.run import Relation, Run, restore
from momentlp.engine.support import standardise_on_support
from momentlp.engine.tail import Tail, tail_of
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL
from momentlp.model.rules import LinearRule
from momentlp.model.status import Status
from momentlp.model.variants import with_rows
from momentlp.reductions.risk import with_tail_prices
from momentlp.robust.branching import branch_and_bound
from momentlp.robust.conic.assembly import BYTES_TO_SOLVE, assemble, form_data
from momentlp.robust.conic.solve import is_usable
from momentlp.solvers.cone import solve_cone, solver_order
from momentlp.solvers.norm import plus_norm
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import FEASIBILITY


def solve_in_ellipsoid(run: Run) -> None:
    """The variances alone give a first guarantee, the verdict, and the rows that bind."""
    task, incumbent, data = run.task, run.incumbent, run.task.data
    plain = Task(task.problem, task.moments._with(covariance=None), risk=task.risk)
    start = run.solve_reduced(plain, Relation.RESTRICTION)
    if start.status is Status.INFEASIBLE:
        incumbent.prove(start.verdict)
    if data.integer.any():
        return branch_and_bound(run, run.control)
    kept, most = np.ones(data.l, bool), data.most_binding_rows
    if start.x is not None and isinstance(start.rule, LinearRule) and data.l > most:
        kept = data.sense == EQUAL
        kept[np.argsort(-_excess(run, start.x, start.rule))[:most]] = True
    solvers = list(solver_order(task.solver))
    while solvers and not (incumbent.finished or run.control.expired()):
        with run.control.phase("cone program"):
            excess = _solve_on(run, kept, solvers[0])
        broken = np.flatnonzero(~kept & (excess > FEASIBILITY / 10))
        kept[broken[np.argsort(-excess[broken])[: None if np.isinf(excess).all() else most]]] = True
        solvers = solvers if len(broken) else solvers[1:]
    return None


def _solve_on(run: Run, kept: np.ndarray, solver: str) -> Floats:
    """Each row's violation by the answer; infinite if there is none."""
    task, incumbent, m = run.task, run.incumbent, run.task.data.m
    assert task.risk is not None
    tail = tail_of(task.moments, task.risk)
    assert tail.axes is not None
    rows = sparse.csr_array(sparse.vstack([tail.rows, sparse.eye_array(m)]))
    both = Tail(rows, np.r_[tail.room, np.zeros(m)][None])
    priced = with_tail_prices(task.on(with_rows(task.data, kept)), both)
    p, x_lower = slice(priced.data.n - m - 1, priced.data.n - 1), priced.data.x_lower.copy()
    x_lower[p] = -np.inf
    priced = priced.on(priced.data._replace(x_lower=x_lower))
    standard = magnified(standardise_on_support(priced.data, task.moments), 1, COST_SIZE)
    data, family = form_data(priced, standard)
    # The cost that is left is a mean, on which variances have no effect.
    form = assemble(data, family._replace(second_moment=np.full(m, np.inf)), BYTES_TO_SOLVE)
    triangle = np.linalg.qr(tail.axes.T, mode="r")  # The same norm, with half the entries.
    norm = np.pad(triangle * standard.x_unit[p] / standard.cost_unit, ((0, 0), (p.start, 0)))
    result = solve_cone(plus_norm(form.program, norm, 0 * norm[:, 0]), run.control, solver)
    incumbent.method = "socp"
    if result.status is SolverStatus.UNBOUNDED and kept.all():
        incumbent.prove(result.status)
    if not is_usable(result, standard):
        return np.full(len(kept), np.inf)
    x, rule = restore(priced, standard, *form.decision(standard.data, result.primal))
    bound = result.bound * standard.cost_unit
    check = incumbent.offer(x[: task.data.n], rule._with(_problem=task.problem), least=bound)
    if check.passed and not incumbent.refutes(bound, check.cost):
        incumbent.raise_bound(bound)
    return _excess(run, x[: task.data.n], rule)


def _excess(run: Run, x: Floats, rule: LinearRule) -> Floats:
    """How far each row can be broken, or less than 0 where it has room."""
    return check_on_polytope(run.task.data, run.standard, run.task.moments, x, rule, run.control)[2]
