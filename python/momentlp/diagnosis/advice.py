"""Tell the user when a plan may be far from the best, and what to try."""

import math

from momentlp.diagnosis.simplest_rule import simplest_rule
from momentlp.engine.outcome import Outcome
from momentlp.engine.task import Task
from momentlp.model.errors import option
from momentlp.model.record import Record
from momentlp.model.rules import SlopedRule
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.tolerances import AUTO_GAP

# The search for a better plan may take as long as the solve did, within these limits.
_LEAST_SECONDS, _MOST_SECONDS = 2, 5
_LONGER = "a longer " + option("time_limit")


def advice_on(solution: Record, seconds: float = math.inf) -> str:
    """At most two sentences. Nothing if the plan is proven to be within 1% of the best."""
    problem, rule = solution.problem, solution.rule
    if solution.x is None or solution.status is Status.UNSAFE:
        return ""
    seconds = min(max(solution.timings.get("total", 0), _LEAST_SECONDS), _MOST_SECONDS, seconds)
    control, sign = Control(AUTO_GAP, seconds), problem._sign
    cost = sign * (solution.objective - problem.offset)
    bound = sign * ((solution.upper_bound if sign < 0 else solution.lower_bound) - problem.offset)
    if solution.status is Status.TIME_LIMIT and not control.gap_closed(bound, cost, 0):
        return _unproven(solution, bound) + " Try " + _LONGER + "."
    if not isinstance(rule, SlopedRule) or (solution.gap and solution.gap.relative <= AUTO_GAP):
        return ""

    task = Task(problem, solution.uncertainty, "auto", risk=solution.risk)
    own = Outcome(solution.status, solution.method, solution.x, rule, cost)
    name, best = simplest_rule(task, control, {rule._kind: own})
    auto = option("rule", "auto")
    if best.x is not None and not control.gap_closed(best.cost, cost, best.cost_floor):
        other = "A plan with no rule" if name == "exact" else f"The {name} rule"
        return (
            f"{other} guarantees {problem._objective(best.cost):.6g}, where this plan guarantees "
            f"{solution.objective:.6g}. Solve with " + auto + "."
        )
    # With sees, the bound has hindsight, and so tells nothing of other rules.
    if best.status is Status.OPTIMAL or len(task.data.hidden.data):
        return ""
    return _unproven(solution, best.bound) + " Try " + auto + " with " + _LONGER + "."


def _unproven(solution: Record, bound: float) -> str:
    if not math.isfinite(bound):
        return "Nothing is proven of how far this plan is from the best."
    return (
        f"The best plan may reach {solution.problem._objective(bound):.6g}, where this one has "
        f"{solution.objective:.6g}."
    )
