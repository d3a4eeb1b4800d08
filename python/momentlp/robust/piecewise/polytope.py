"""The piecewise rule on a polytope, as the same rule on the box around it.

A row holds on M z <= g if, for some p >= 0, it holds on the whole box with p'(g - M z) to spare.
So each inequality's p joins x. That is exact for a linear rule, and safe for a bent one.
"""

import numpy as np
from scipy import sparse

from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Relation, Run
from momentlp.engine.support import cuts_of
from momentlp.engine.task import Task
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL, ProblemData
from momentlp.model.errors import option
from momentlp.model.extension import with_more_x
from momentlp.model.matrix import Csc, Terms
from momentlp.model.moments import Moments
from momentlp.model.risk import CVaR
from momentlp.model.status import Status
from momentlp.robust.piecewise.start import bound_at_the_mean
from momentlp.runtime.memory import require_memory
from momentlp.solvers.program import SolverStatus

_BYTES_PER_TERM = 2000
_LINEAR_SHARE = 0.3  # Of a time limit.
_LINEAR = (
    "This is the best linear rule. A bent rule's CVaR is taken over the box around the polytope, "
    "and so was worse. Give a tighter box."
)


def solve_on_polytope(run: Run) -> None:
    task, n = run.task, run.task.data.n

    def invert(outcome: Outcome) -> Outcome:
        return outcome._replace(x=np.asarray(outcome.x)[:n], prices=None)

    problem = task.problem._extended(_with_multipliers(task.data, task.moments))
    on_box = task._replace(problem=problem, known=task.moments._with(polytope=None))
    linear = None
    if isinstance(task.risk, CVaR):
        share = run.control.inner(seconds=_LINEAR_SHARE * run.control.remaining())
        linear = run.solve(Task(task.problem, task.known, risk=task.risk), share)
    outcome = run.solve_reduced(on_box, Relation.EQUIVALENT, invert)
    if linear is not None:
        _offer_linear(run, linear)
    if not run.incumbent.finished:
        run.incumbent.give_up(outcome.message, out_of_time=outcome.status is Status.TIME_LIMIT)


def _offer_linear(run: Run, linear: Outcome) -> None:
    """The polytope limits a linear rule's tail, but only the box a bent one's. So the linear rule
    may be the better, and then what was proven on the box does not hold."""
    incumbent = run.incumbent
    if linear.x is None:
        return
    if incumbent.verdict is SolverStatus.INFEASIBLE or incumbent.refutes(
        incumbent.bound, linear.cost
    ):
        incumbent.start_over()
        incumbent.method = linear.method
        bound_at_the_mean(run)
        incumbent.give_up(_LINEAR)
    incumbent.offer(linear.x, linear.rule)


def _with_multipliers(data: ProblemData, moments: Moments) -> ProblemData:
    """The bounds of y become rows. So do both sides of an equality, if the polytope may be flat."""
    M, room = cuts_of(moments)
    split = np.flatnonzero((data.sense == EQUAL) & (room == 0).any())
    low, high = (np.flatnonzero(np.isfinite(end)) for end in (data.y_lower, data.y_upper))
    sense = np.r_[data.sense, np.repeat([AT_LEAST, AT_MOST], [len(split) + len(low), len(high)])]
    sense[split] = AT_MOST
    loose = np.flatnonzero(sense)
    require_memory(
        terms := len(loose) * M.nnz * _BYTES_PER_TERM,
        f"The piecewise rule on a polytope with {M.nnz:,} nonzeros",
        "Use " + option("rule", "linear") + ".",
        entries=terms / _BYTES_PER_TERM,
    )
    rows = sparse.eye_array(data.l, format="csr")[np.r_[: data.l, split]]
    bounds = sparse.eye_array(data.k, format="csr")[np.r_[low, high]]
    rows = sparse.vstack([rows, sparse.csr_array((bounds.shape[0], data.l))], "csr")
    signs = sparse.diags_array(sense * 1.0, format="csc")[:, loose]

    def beside(of_x: object, of_cuts: object) -> Csc:
        return Csc.from_scipy(sparse.hstack([rows @ of_x, sparse.kron(signs, of_cuts)]))

    A_z, no_terms = data.A_z.to_scipy(data.A.shape), sparse.csc_array(data.A.shape)
    by_z = {j: beside(A_z.get(j, no_terms), -M[:, [j]].T) for j in range(data.m)}
    zeros, free = np.zeros(len(loose) * len(room)), np.full(data.k, np.inf)
    return with_more_x(data, zeros, zeros, zeros + np.inf)._replace(
        A=beside(data.A.to_scipy(), sparse.csr_array((room + M @ moments.mean)[None])),
        A_z=Terms.from_matrices(by_z, data.m),
        D=Csc.from_scipy(
            sparse.vstack([(rows @ data.D.to_scipy())[: data.l + len(split)], bounds])
        ),
        b=np.r_[data.b, data.b[split], data.y_lower[low], data.y_upper[high]],
        b_z=Csc.from_scipy(rows @ data.b_z.to_scipy()),
        sense=sense.astype(np.int8),
        y_lower=-free,
        y_upper=free,
    )
