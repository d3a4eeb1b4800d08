"""rule="auto": the simplest rule that is proven to be within tol of the optimum of (2.4)."""

import math
from collections.abc import Mapping

from momentlp.diagnosis.gap import gap_of
from momentlp.engine.incumbent import Incumbent
from momentlp.engine.outcome import Outcome
from momentlp.engine.support import standardise_on_support
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.errors import InputError
from momentlp.model.models import COVARIANCE
from momentlp.model.status import Status
from momentlp.runtime.control import Control

# Each rule's share of the time that is left, from the simplest up; and that of the bound after it.
_SHARES = {"linear": 0.5, "piecewise": 0.7, "exact": 1.0}
_BOUND_SHARE = 0.25
# A rule is solved more finely than tol, as most of tol is needed for its distance from (2.4).
_FINER = 0.1
_UNPROVEN = "x passed the check, but no rule was proven to be within tol of the best plan."


def simplest_rule(
    task: Task, control: Control, solved: Mapping[str, Outcome] | None = None
) -> tuple[str, Outcome]:
    """The rule, and its outcome with a bound on (2.4). `solved` has rules that need no solve."""
    incumbent = Incumbent(task, control)
    standard = standardise_on_support(task.data, task.moments)
    incumbent.standard, incumbent.cost_floor = standard, standard.cost_floor
    outcomes: dict[str, Outcome] = {}
    for rule, share in _SHARES.items():
        inner = control.inner(seconds=share * control.remaining(), tol=_FINER * control.tol)
        own = task._replace(rule=rule)
        try:
            with control.phase(f"{rule} rule"):
                outcome = (solved or {}).get(rule) or ENGINE.solve(_accepted(own), inner)
        except InputError:  # This rule does not take the problem, or not at its size.
            if not outcomes:
                raise
            continue
        outcomes[rule] = outcome
        if outcome.status is Status.UNBOUNDED:
            return rule, outcome
        if rule != "exact" and outcome.x is not None:
            outcome = _with_bound(own, outcome, control)
        if (rule == "exact" or outcome.x is not None) and outcome.bound > incumbent.bound:
            incumbent.bound, incumbent.worst_case = outcome.bound, outcome.worst_case
        control.report(incumbent.bound, min(one.cost for one in outcomes.values()))
        near = [rule for rule, one in outcomes.items() if incumbent.meet(incumbent.bound, one.cost)]
        if near or control.expired():
            break
    # With no plan at all, the last rule's verdict says the most.
    rule = near[0] if near else min(reversed(outcomes), key=lambda rule: outcomes[rule].cost)
    chosen = outcomes[rule]
    if chosen.x is None and (chosen.status is not Status.INFEASIBLE or not control.expired()):
        return rule, chosen._replace(bound=incumbent.bound)
    incumbent.method, incumbent.prices, incumbent.message = chosen.method, chosen.prices, _UNPROVEN
    if chosen.x is not None:
        incumbent.offer(chosen.x, chosen.rule, chosen.cost)
    if chosen.x is None or any(one.status is Status.TIME_LIMIT for one in outcomes.values()):
        incumbent.give_up(out_of_time=True)
    return rule, incumbent.outcome()


def _accepted(task: Task) -> Task:
    """With `sees`, the piecewise rule takes no covariance. Its guarantee from the variances holds
    all the same, and may beat the linear rule's."""
    if task.model is COVARIANCE and len(task.data.hidden.data):
        return task._replace(known=task.moments._with(covariance=None))
    return task


def _with_bound(task: Task, outcome: Outcome, control: Control) -> Outcome:
    """A rule's own bound holds only for that rule, so it gives way to one on (2.4)."""
    inner = control.inner(seconds=_BOUND_SHARE * control.remaining(), tol=control.tol / 2)
    with control.phase("gap"):
        gap = gap_of(task, outcome, inner)
    if gap is None:
        return outcome._replace(bound=-math.inf)
    return outcome._replace(bound=outcome.cost - gap.absolute, worst_case=gap.worst_case)
