"""The method for rule="exact"."""

import math
from contextlib import suppress
from functools import partial

from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Run, restore_x
from momentlp.engine.task import Task
from momentlp.model.errors import InputError, option
from momentlp.model.status import Status
from momentlp.model.variants import recession
from momentlp.robust.branching import branch_and_bound
from momentlp.robust.exact.cutting_planes import CuttingPlanes, End
from momentlp.robust.exact.family import Family
from momentlp.robust.exact.polytope import PolytopeSearch
from momentlp.robust.exact.prices import exact_prices
from momentlp.robust.exact.stopping import LEAST_SECONDS
from momentlp.robust.exact.support import Support
from momentlp.robust.exact.worst_case import as_scenarios, bound_of, budgets
from momentlp.robust.piecewise.start import bound_at_the_mean
from momentlp.robust.spread import radius_for
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import DESCENT

_UNPROVEN = "x serves every z and does no worse than the objective, but a proof is out of reach."
_UNSERVED = "No x was proven to serve the whole support."


def solve_exact(run: Run) -> None:
    task, control, incumbent = run.task, run.control, run.incumbent
    standard = run.standardise(task.moments.mean, radius_for(task.data, task.moments))
    if task.data.integer.any() or task.moments.polytope is not None:
        return _solve_from_a_rule(run)
    planes = CuttingPlanes(standard, Family.of(task.moments, standard), reporting=control)
    with control.phase("linear rule"):
        share = control.inner(seconds=0.7 * control.remaining())
        linear = run.solve(Task(task.problem, task.known), share)
    if linear.status is Status.UNBOUNDED:
        return incumbent.prove(SolverStatus.UNBOUNDED)
    search, whole = budgets(control)
    _offer(planes, linear, search)
    with control.phase("search"):
        end = _search(run, planes, search)
    if end is End.UNBOUNDED:
        return incumbent.prove(SolverStatus.UNBOUNDED)
    if end is End.INFEASIBLE and planes.x is None:
        return incumbent.prove(SolverStatus.INFEASIBLE)
    bound, incumbent.worst_case = bound_of(task, planes, run.solve, whole)
    incumbent.raise_bound(bound)
    if planes.x is not None:
        x = restore_x(task, standard, planes.x)
        incumbent.offer(x, cost=planes.upper * standard.cost_unit)
    if planes.closed(control):
        incumbent.prices = partial(exact_prices, task.data, task.moments, planes)
    elif end is End.OUT_OF_TIME and math.isfinite(control.deadline):
        incumbent.give_up(out_of_time=True)
    elif not incumbent.closed:
        incumbent.message = _UNSERVED + _cure(planes, end) if planes.x is None else _UNPROVEN
        if search.elapsed() > LEAST_SECONDS:  # A search that ends sooner was stopped by rounding.
            incumbent.give_up(incumbent.message)
    return None


def _solve_from_a_rule(run: Run) -> None:
    """The best second stage does no worse than a rule, so a rule's x is the first incumbent."""
    incumbent, (search, whole) = run.incumbent, budgets(run.control)
    bound_at_the_mean(run)
    for rule in "linear", "piecewise":
        share = search.inner(seconds=search.remaining() / 3)
        with run.control.phase(f"{rule} rule"), suppress(InputError):  # It may be too large.
            start = run.solve(run.task._replace(rule=rule), share)
            incumbent.prove(start.verdict if start.status is Status.UNBOUNDED else None)
            if start.x is not None:
                incumbent.offer(start.x, cost=start.cost)
    with run.control.phase("search"):
        if run.task.data.integer.any():
            branch_and_bound(run, whole)
        elif incumbent.verdict is None:
            _search_polytope(run, search, whole)
    if not incumbent.finished:
        late = run.control.has_limit and search.expired()
        incumbent.give_up(_UNSERVED if incumbent.x is None else _UNPROVEN, out_of_time=late)


def _search_polytope(run: Run, search: Control, whole: Control) -> None:
    task, incumbent, support = run.task, run.incumbent, Support(run.task.data, run.task.moments)
    standard, found = support.standard, PolytopeSearch(support)
    found.improve(incumbent.cost / standard.cost_unit, search.inner(seconds=search.remaining() / 2))
    for x, cost in found.proven_costs(search):
        incumbent.offer(restore_x(task, standard, x), cost=cost * standard.cost_unit)
    incumbent.worst_case = as_scenarios(task, standard, found.atoms, found.cuts)
    classical = run.solve(Task(task.problem, incumbent.worst_case), whole.inner(tol=whole.tol / 4))
    incumbent.raise_bound(classical.bound)
    incumbent.prove(classical.verdict if classical.status is Status.INFEASIBLE else None)


def _search(run: Run, planes: CuttingPlanes, control: Control) -> End:
    """A quick search proves most small problems. Failing that, the piecewise rule is the better
    upper bound until the complete search ends."""
    task, standard = run.task, planes.standard

    def half() -> Control:
        return control.inner(seconds=control.remaining() / 2)

    end = planes.run(half())
    if end is End.MEAN_UNBOUNDED:
        slope = run.solve(task.on(recession(task.data, standard.x_unit)), half()).cost
        end = planes.run(half())
        if slope < -DESCENT * standard.cost_unit and planes.x is not None:
            return End.UNBOUNDED
    if end in (End.STALLED, End.OUT_OF_TIME):
        with suppress(InputError):  # It may be too large for this machine.
            share = control.inner(seconds=0.8 * control.remaining())
            _offer(planes, run.solve(task._replace(rule="piecewise"), share), control)
        end = planes.run(control, thorough=True)
    return end


def _cure(planes: CuttingPlanes, end: End) -> str:
    if end is End.OUT_OF_TIME:
        return " Pass a longer " + option("time_limit") + "."
    far = " One of its bounds is very far from the mean: tighten it, or use "
    return (far if planes.family.support.is_vast() else " Use ") + option("rule", "piecewise") + "."


def _offer(planes: CuttingPlanes, outcome: Outcome, control: Control) -> None:
    if outcome.x is not None:
        standard = planes.standard
        planes.offer_rule(outcome.x / standard.x_unit, outcome.cost / standard.cost_unit, control)
