"""A large problem that falls into independent parts, solved a group of parts at a time.

A mean is the sum of the parts' means, whatever z they share. A worst case over `Moments` is the sum
of theirs if they share no z. A risk, a polytope, a covariance and the other ambiguity sets can
tie the parts together.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from momentlp.engine.outcome import Outcome
from momentlp.engine.prices import Rates
from momentlp.engine.run import Run, Solve
from momentlp.engine.task import Task
from momentlp.model.distributions import Discrete, Distribution, Scenarios
from momentlp.model.moments import Moments
from momentlp.model.parts import Part, groups_of, joined, joined_rule, known_of, problem_of
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.tolerances import FINEST_GAP

# Variables and rows. Smaller groups cost more in overhead, and larger ones in cache misses.
_GROUP_SIZE = 2000
# One tree over several parts has the product of their nodes, so with integers groups are small.
# Cutting a group out takes a pass over the whole problem, which limits their number.
_INTEGER_GROUP_SIZE, _MOST_INTEGER_GROUPS = 20, 1000
# Later rounds are for the groups that ran out of time, or whose gaps are too wide for the sum.
_ROUNDS = 3


def part_by_part(run: Run) -> None:
    task, control, incumbent = run.task, run.control, run.incumbent
    known = task.known
    mean = isinstance(known, Distribution)
    box = isinstance(known, Moments) and known.covariance is None and known.polytope is None
    whole = task.printed or task.method != "auto" or task.breakpoints is not None
    if not (mean or box) or task.risk or whole:
        return None
    groups = groups_of(task.data, _GROUP_SIZE, share_z=mean)
    if not groups:
        return None
    if (data := task.data).has_integers:
        size = max(_INTEGER_GROUP_SIZE, (data.n + data.k + data.l) // _MOST_INTEGER_GROUPS)
        groups = groups_of(data, min(size, _GROUP_SIZE), share_z=mean)
    incumbent.standard = run.standard
    outcomes, tol = [Outcome(Status.TIME_LIMIT, "")] * len(groups), control.tol
    for _ in range(_ROUNDS):
        due = [at for at, outcome in enumerate(outcomes) if outcome.status is Status.TIME_LIMIT]
        for done, at in enumerate(due := due or [*range(len(groups))]):
            if incumbent.method and control.expired():
                break
            inner = control.inner(seconds=control.remaining() / (len(due) - done), tol=tol)
            inner.timings = control.timings
            outcome = run.solve(_task_of(task, groups[at]), inner)
            incumbent.method = outcome.method
            if outcome.verdict:  # The engine checks that an unbounded problem is feasible.
                return incumbent.prove(outcome.verdict)
            outcomes[at] = _better(outcomes[at], outcome)
        _offer_sum(run, groups, outcomes)
        statuses = {outcome.status for outcome in outcomes}
        if incumbent.closed or control.expired() or statuses - {Status.OPTIMAL, Status.TIME_LIMIT}:
            break
        if statuses == {Status.OPTIMAL}:  # Costs of both signs leave less room for the gaps.
            costs = np.array([outcome.cost for outcome in outcomes])
            tol = max(tol * abs(costs.sum()) / (2 * abs(costs).sum() or 1), FINEST_GAP)
    if tol == control.tol and statuses != {Status.OPTIMAL}:
        message = max(outcome.message for outcome in outcomes)
        incumbent.give_up(message, out_of_time=Status.TIME_LIMIT in statuses)
    return None


def _task_of(task: Task, part: Part) -> Task:
    return task._replace(problem=problem_of(task.problem, part), known=known_of(task.known, part))


def _better(old: Outcome, new: Outcome) -> Outcome:
    """The prices would keep each group's solver in memory. The exact rule always reports its own,
    so those are computed now."""
    rates = new.prices() if new.prices and not new.rule else None
    prices = (lambda: rates) if rates else None
    plan, proof = (old if old.cost < new.cost else new), (old if old.bound > new.bound else new)
    evidence: dict[str, Any] = {"bound": proof.bound, "worst_case": proof.worst_case}
    return new._replace(x=plan.x, rule=plan.rule, cost=plan.cost, prices=prices, **evidence)


def _offer_sum(run: Run, groups: list[Part], outcomes: list[Outcome]) -> None:
    task, incumbent = run.task, run.incumbent
    incumbent.raise_bound(math.fsum(outcome.bound for outcome in outcomes))
    if len(cases := [one.worst_case for one in outcomes if one.worst_case]) == len(groups):
        # Any distribution with these marginals will do, so their quantiles move together.
        ends = np.unique(np.concatenate([[0], *(case.probabilities.cumsum() for case in cases)]))
        levels = (ends[1:] + ends[:-1]) / 2
        z = [Discrete(case.z, case.probabilities).quantiles(levels) for case in cases]
        names = task.known.names or task.problem._names["z"]
        incumbent.worst_case = Scenarios(joined(groups, "z", z), np.diff(ends), names=names)
    if all(outcome.x is not None for outcome in outcomes):
        x = joined(groups, "x", [outcome.x for outcome in outcomes])
        rules = [outcome.rule for outcome in outcomes if outcome.rule]
        rule = joined_rule(task.problem, groups, rules) if rules else None
        incumbent.offer(x, rule, math.fsum(outcome.cost for outcome in outcomes))
        if rule or all(outcome.prices for outcome in outcomes):
            incumbent.prices = partial(_rates, task, run.solve, run.control, groups, outcomes)


def _rates(
    task: Task, solve: Solve, control: Control, groups: list[Part], outcomes: list[Outcome]
) -> Rates | None:
    found = []
    for part, outcome in zip(groups, outcomes, strict=True):
        prices = outcome.prices or solve(_task_of(task, part), control.inner()).prices
        if not (rates := prices and prices()):
            return None
        found.append(rates)
    kinds = "x_constraint", "z", "z", "z", "z"
    return Rates._make(map(partial(joined, groups), kinds, zip(*found, strict=True)))
