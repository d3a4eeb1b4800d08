"""The methods for a support alone. Every risk of it is the worst case."""

import numpy as np

from momentlp.ambiguity.points import generate
from momentlp.ambiguity.support.faces import generate_faces
from momentlp.ambiguity.support.search import VertexSearch
from momentlp.ambiguity.support.set import Support
from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Relation, Run, restore
from momentlp.engine.support import region_of, standardise_on_support
from momentlp.engine.task import Task
from momentlp.model.errors import option
from momentlp.model.extension import with_upper_bounds_as_rows
from momentlp.model.lifting import Lifting
from momentlp.model.risk import WorstCase
from momentlp.reductions.risk import with_threshold
from momentlp.robust.exact.search import LEAST_SECONDS
from momentlp.robust.exact.worst_case import budgets
from momentlp.robust.linear.interior import solve_interior
from momentlp.robust.piecewise.breakpoints import Breakpoints, as_breakpoints
from momentlp.runtime.control import Control
from momentlp.runtime.memory import require_memory

_CURE = "Use " + option("rule", "exact") + "."
_BOUND = "The objective is a guarantee, but may be worse than the rule's exact worst case. " + _CURE
_NO_RULE = "No piecewise rule was found that serves every z. " + _CURE
_UNPROVEN = (
    "The objective is a guarantee for x, but the search for the worst z ended short of a proof. "
    "Try a longer " + option("time_limit") + "."
)
# Of the time, for a search or an interior point method. The rest is for a rule that comes sooner.
_SEARCH_SHARE = 0.7
_BYTES_PER_SLOPE = 500
# With more y than this for each row, few of them move, and faces beat an interior point method.
_Y_PER_ROW = 4


def solve_with_rule(run: Run) -> None:
    task, incumbent, lifting = run.task, run.incumbent, _lifting(run.task)
    lifted = Task(lifting.problem(task.problem), lifting.moments, risk=WorstCase())

    def invert(outcome: Outcome) -> Outcome:
        assert outcome.rule is not None
        return outcome._replace(rule=lifting.restore(task.problem, outcome.rule), prices=None)

    faces = _suits_faces(task, lifted)
    if task.rule == "linear" and not (faces and task.data.k > _Y_PER_ROW * task.data.l):
        _by_interior_point(run)
    bound = _by_faces(run, lifting, lifted) if faces and not incumbent.closed else incumbent.bound
    if lifting.exact:
        incumbent.raise_bound(bound)
    if not incumbent.meet(bound, incumbent.cost) and not run.control.expired():
        relation = Relation.EQUIVALENT if lifting.exact else Relation.RESTRICTION
        incumbent.message = run.solve_reduced(lifted, relation, invert).message
    if not incumbent.finished and not lifting.exact and not run.control.expired():
        _search(run, budgets(run.control)[0], prove=False)
        incumbent.message = _NO_RULE if incumbent.x is None else _BOUND
    incumbent.give_up(incumbent.message)


def _by_interior_point(run: Run) -> None:
    """It needs no lifting, but would ask too much of equalities on a polytope that is flat."""
    task, support, control = run.task, run.task.known, run.control
    assert isinstance(support, Support)
    if task.data.sense.all() or not support.polytope:
        worst = with_threshold(Task(task.problem, support.moments(), risk=WorstCase()))
        share = control.inner(seconds=_SEARCH_SHARE * control.remaining())
        budget = (support.center, support._budget) if support._budget else None
        solve_interior(run, worst, share, budget)


def _suits_faces(task: Task, lifted: Task) -> bool:
    """Faces screen no rows, and would ask too much of equalities on a polytope that is flat."""
    data = lifted.data
    if data.integer.any() or len(data.hidden.data) or data.l > data.most_binding_rows:
        return False
    return bool(lifted.moments.polytope and (data.sense.all() or not task.moments.polytope))


def _by_faces(run: Run, lifting: Lifting, lifted: Task) -> float:
    """Offers its rule, and returns a bound on the lifted task."""
    lifted = with_threshold(lifted)
    standard = standardise_on_support(with_upper_bounds_as_rows(lifted.data), lifted.moments)
    size = (standard.data.l + standard.data.k) * standard.data.m
    require_memory(_BYTES_PER_SLOPE * size, f"A rule with {size:,} slopes", "Use fewer z.")
    run.incumbent.standard, run.incumbent.method = run.standard, "generation"
    with run.control.phase("linear rule"):
        decision, bound = generate_faces(
            standard.data, region_of(lifted.moments, standard), run.control
        )
    if decision is not None:
        x, rule = restore(lifted, standard, *decision)
        run.incumbent.offer(x[:-1], lifting.restore(run.task.problem, rule))
    return bound * standard.cost_unit


def solve_exact(run: Run) -> None:
    incumbent, whole = run.incumbent, budgets(run.control)[1]
    searching = whole.inner(seconds=_SEARCH_SHARE * whole.remaining())
    _search(run, searching, prove=True)
    if incumbent.finished:
        return
    with run.control.phase("piecewise rule"):
        run.offer_plan_of(run.task._replace(rule="piecewise"), whole.inner())
    late = run.control.has_limit and searching.expired()
    incumbent.message = _UNPROVEN if incumbent.x is not None else ""
    if late or searching.elapsed() > LEAST_SECONDS:  # One that ends sooner was stopped by rounding.
        incumbent.give_up(incumbent.message, out_of_time=late)


def _search(run: Run, control: Control, *, prove: bool) -> None:
    with run.control.phase("search"):
        generate(run, VertexSearch(run), control, prove=prove)


def _lifting(task: Task) -> Lifting:
    """By default a rule bends at the center. A z that only bounds limit is worst at one of them."""
    support = task.known
    assert isinstance(support, Support)
    if task.rule == "linear":
        return support._lifting()
    outline = support.moments()
    bends = as_breakpoints(task.breakpoints, task.problem, outline._with(mean=support.center))
    useful = np.isinf(outline.upper - outline.lower) | (support._budget is not None)
    if outline.polytope:
        useful |= np.diff(outline.polytope[0].indptr) > 0
    counts = np.diff(bends.starts) * useful
    starts = np.r_[0, counts.cumsum()].astype(np.int32)
    return support._lifting(Breakpoints(starts, bends.points[useful[bends.owners()]]))
