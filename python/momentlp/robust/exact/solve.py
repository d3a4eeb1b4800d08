"""The method for rule="exact", and the lower bound that it gives on any rule."""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from momentlp.engine.incumbent import Incumbent
from momentlp.engine.run import Run, Solve
from momentlp.engine.task import Task
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, option
from momentlp.robust.branching import branch_and_bound
from momentlp.robust.exact.cutting_planes import CuttingPlanes
from momentlp.robust.exact.polytope import OnPolytope
from momentlp.robust.exact.prices import exact_prices
from momentlp.robust.exact.search import LEAST_SECONDS
from momentlp.robust.exact.support import Support
from momentlp.robust.exact.worst_case import as_scenarios, budgets
from momentlp.robust.piecewise.start import first_bound
from momentlp.robust.spread import radius_for
from momentlp.runtime.control import Control

_UNPROVEN = "x serves every z and does no worse than the objective, but a proof is out of reach."
_UNSERVED = "No x was proven to serve the whole support."
# In standard units. An end this far out is a stand-in for infinity.
_VAST = 1e4
# Of the time that is left: for each rule, and for the quick search between the two.
_RULE_SHARE, _QUICK_SHARE = 0.7, 0.5


def solve_exact(run: Run) -> None:
    """The best second stage does no worse than a rule, so rules give the first plans."""
    task, control, incumbent = run.task, run.control, run.incumbent
    planes = _planes_for(run)
    _offer_rule(run, "linear", control, _RULE_SHARE)
    search, whole = budgets(control)
    with control.phase("search"):
        if task.data.integer.any():
            first_bound(run)
            _offer_rule(run, "piecewise", search, _RULE_SHARE / 2)
            branch_and_bound(run, whole)
        else:
            _solve_continuous(run, planes, search, whole)
    if search.expired() and math.isfinite(control.deadline):
        incumbent.give_up(out_of_time=True)
    elif not incumbent.finished:
        incumbent.message = _UNSERVED + _cure(planes, search) if incumbent.x is None else _UNPROVEN
        if search.elapsed() > LEAST_SECONDS:  # A search that ends sooner was stopped by rounding.
            incumbent.give_up(incumbent.message)


def _solve_continuous(run: Run, planes: CuttingPlanes, search: Control, whole: Control) -> None:
    """A quick search proves most small problems, which then need no piecewise rule."""
    incumbent = run.incumbent
    planes.run(search.inner(seconds=_QUICK_SHARE * search.remaining()))
    _offer_rule(run, "piecewise", search, _RULE_SHARE)
    planes.run(search, thorough=True)
    if incumbent.closed and planes.iterate and not planes.support.polytope:
        incumbent.prices = partial(exact_prices, run, planes.master, planes.iterate)
    if incumbent.verdict is None:
        incumbent.worst_case = _worst_case(run, planes, run.task, whole, is_known=incumbent.closed)


def lower_bound(
    task: Task, relaxed: ProblemData, upper: float, solve: Solve, control: Control
) -> tuple[float, Scenarios]:
    """A bound on the optimum of (2.4), and a distribution that proves it.

    The search is on the `relaxed` data, without its integers. It ends if it reaches `upper`.
    """
    continuous = relaxed._replace(integer=relaxed.integer & False)
    easier = Task(task.problem, task.known, "exact").on(continuous)
    search, whole = budgets(control)
    run = Run(easier, control, Incumbent(easier, control), solve)
    planes, incumbent = _planes_for(run), run.incumbent
    incumbent.cost = upper
    planes.run(search)
    same = relaxed is task.data and not relaxed.integer.any()
    worst_case = _worst_case(run, planes, task, whole, is_known=incumbent.closed and same)
    return incumbent.bound, worst_case


def _planes_for(run: Run) -> CuttingPlanes:
    data, moments = run.task.data, run.task.moments
    support = Support(data, moments, run.standardise(moments.mean, radius_for(data, moments)))
    return (OnPolytope if support.polytope else CuttingPlanes)(run, support)


def _offer_rule(run: Run, rule: str, control: Control, share: float) -> None:
    if run.incumbent.finished:
        return
    with run.control.phase(f"{rule} rule"), suppress(InputError):  # It may be too large.
        run.offer_plan_of(
            run.task._replace(rule=rule), control.inner(seconds=share * control.remaining())
        )


def _worst_case(
    run: Run, planes: CuttingPlanes, task: Task, control: Control, *, is_known: bool
) -> Scenarios:
    """Unless that `is_known`, also finds the classical optimum under it, as a bound."""
    worst_case = as_scenarios(task.moments, run.standard, planes.master.atoms(), planes.master.cuts)
    if not is_known:
        classical = run.solve(Task(task.problem, worst_case), control.inner(tol=control.tol / 4))
        run.incumbent.raise_bound(classical.bound)
    return worst_case


def _cure(planes: CuttingPlanes, search: Control) -> str:
    if search.expired():
        return " Pass a longer " + option("time_limit") + "."
    vast = abs(np.array(planes.support.box.finite())).max(initial=0) > _VAST
    far = " One of its bounds is very far from the mean: tighten it, or use "
    return (far if vast else " Use ") + option("rule", "piecewise") + "."
