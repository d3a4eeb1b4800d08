"""The piecewise rule on a polytope, as the same rule on the box around it."""

from momentlp.engine.run import Relation, Run
from momentlp.engine.support import cuts_of
from momentlp.engine.task import Task
from momentlp.model.errors import option
from momentlp.model.risk import CVaR
from momentlp.model.status import Status
from momentlp.robust.conic.coordinates import without_equalities
from momentlp.robust.multipliers import with_multipliers
from momentlp.robust.piecewise.start import first_bound

_BYTES_PER_NONZERO = 2000
_LINEAR = (
    "This is the best linear rule. A bent rule's CVaR is taken over the box around the polytope, "
    "and so was worse. Give a tighter box."
)


def solve_on_polytope(run: Run) -> None:
    task, incumbent, (M, room) = run.task, run.incumbent, cuts_of(run.task.moments)
    # On a flat polytope, an equality need not hold on the box.
    data = without_equalities(task.data) if (room == 0).any() else task.data
    cure = "Use " + option("rule", "linear") + "."
    data = with_multipliers(data, M, room + M @ task.moments.mean, _BYTES_PER_NONZERO, cure)
    on_box = task._replace(
        problem=task.problem._extended(data), known=task.moments._with(polytope=None)
    )
    # The polytope limits a linear rule's tail, but only the box a bent one's. So the linear rule
    # may be the better, and then what is proven on the box does not hold.
    linear = None
    if isinstance(task.risk, CVaR):
        linear = run.solve(Task(task.problem, task.known, risk=task.risk), run.control.inner())
    bent = run.solve_reduced(on_box, Relation.EQUIVALENT, lambda found: found._replace(prices=None))
    if linear and linear.x is not None:
        if bent.status is Status.INFEASIBLE or incumbent.refutes(incumbent.bound, linear.cost):
            incumbent.start_over()
            incumbent.method = linear.method
            first_bound(run)
            incumbent.give_up(_LINEAR)
        incumbent.offer(linear.x, linear.rule)
    # Otherwise the remedies are still worth a try: the multipliers hide a penalty from them.
    if bent.gave_up or bent.status is Status.TIME_LIMIT:
        incumbent.give_up(bent.message, out_of_time=bent.status is Status.TIME_LIMIT)
