"""How far a solution can be from the optimum of (2.4), and its shadow prices."""

import math

from momentlp.ambiguity.worst_case import bound_near, worst_case_of
from momentlp.engine.outcome import Outcome
from momentlp.engine.prices import Rates
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.reports import Gap
from momentlp.model.status import Status
from momentlp.model.variants import with_hindsight
from momentlp.reductions.risk import with_threshold
from momentlp.reductions.stand_ins import far_limits_left_out
from momentlp.robust.exact.solve import lower_bound
from momentlp.runtime.control import Control


def gap_of(task: Task, outcome: Outcome, control: Control) -> Gap | None:
    problem, bound, worst_case = task.problem, outcome.bound, outcome.worst_case
    if isinstance(task.known, AmbiguitySet):
        with control.phase("gap"):
            bound, worst_case = worst_case_of(task, outcome, ENGINE.solve, control.inner())
    elif task.has_rule or task.rule == "piecewise":
        with control.phase("gap"):
            upper = math.inf if outcome.status is Status.UNSAFE else outcome.cost
            as_mean = task.on(with_hindsight(task.data))
            as_mean = as_mean if task.risk is None else with_threshold(as_mean)
            relaxed = far_limits_left_out(as_mean.data, as_mean.moments)
            bound, worst_case = lower_bound(as_mean, relaxed, upper, ENGINE.solve, control.inner())
            if task.moments._uses_covariance(task.risk):
                hindsight = task.on(with_hindsight(task.data))
                bound, worst_case = bound_near(hindsight, [worst_case], ENGINE.solve, control)
    if worst_case is None:
        return None
    worst_case = worst_case._with(names=problem._names["z"] or task.known.names)
    absolute, size = max(outcome.cost - bound, 0.0), abs(problem._objective(outcome.cost))
    relative = absolute / size if size > 0 else math.inf if absolute else 0.0
    return Gap(float(problem._objective(bound)), float(absolute), float(relative), worst_case)


def rates_of(task: Task, outcome: Outcome, control: Control) -> Rates | None:
    """None where the model has no duals."""
    if outcome.status is not Status.OPTIMAL or task.data.integer.any():
        return None
    with control.phase("prices"):
        if outcome.prices is None and task.model in ("linear", "printed"):
            # An interior point has none, and on a polytope "auto" may give another.
            whole = task.moments.polytope and task.data.l <= task.data.most_binding_rows
            method = "lp" if whole else "auto"
            again = Task(task.problem, task.known, risk=task.risk, method=method)
            outcome = ENGINE.solve(again, control.inner())
        return outcome.prices() if outcome.prices else None
