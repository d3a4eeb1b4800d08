"""A task with a risk, as one that minimises a mean."""

from functools import partial

import numpy as np

from momentlp.engine.outcome import Outcome
from momentlp.engine.prices import Rates
from momentlp.engine.run import Relation, Run
from momentlp.engine.tail import Tail, tail_of
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_MOST, EQUAL
from momentlp.model.extension import with_more_x, with_more_y, with_row
from momentlp.model.matrix import Csc
from momentlp.model.risk import CVaR, WorstCase, tail_and_weight
from momentlp.model.status import Status
from momentlp.reductions.stand_ins import SURELY
from momentlp.tolerances import ZERO

# Of a time limit, for the rule that gives the exact model its first guarantee.
_RULE_SHARE = 0.4


def without_risk(run: Run) -> None:
    """For a method that knows only the mean."""
    task = run.task
    if isinstance(task.risk, CVaR) and task.risk.weight == 0:
        _settle(run, task._replace(risk=None))
    elif isinstance(task.risk, CVaR) and task.model == "linear":
        tail = tail_of(task.moments, task.risk)
        _settle(run, with_tail_prices(task, tail), tail)
    elif _needs_risk_cuts(run):
        run.solve_reduced(task._replace(method="lshaped"), Relation.EQUIVALENT)
    else:
        if isinstance(task.risk, CVaR) and task.model == "exact":
            # A rule's risk is known without a search.
            share = run.control.inner(seconds=_RULE_SHARE * run.control.remaining())
            run.offer_plan_of(task._replace(rule="piecewise"), share)
        _settle(run, with_threshold(task))


def worst_case_as_a_row(run: Run) -> None:
    if isinstance(run.task.risk, WorstCase) and run.task.model in ("linear", "piecewise"):
        without_risk(run)


def has_costs_to_sort(task: Task) -> bool:
    """A product is never listed, and with random costs one scenario alone may be unbounded."""
    return len(task.factors) == 1 and not len(task.data.d_z.data)


def _threshold_hides_a_penalty(run: Run) -> bool:
    """The threshold's row holds the costs of y. There a y just below 0, times a high penalty,
    passes for a saving, and with no rule the incumbent cannot see that."""
    if run.task.model != "classical":
        return False
    costs = abs(run.standard.data.d)
    return bool(costs.max(initial=0) > SURELY * costs[costs > 0].min(initial=1))


def _needs_risk_cuts(run: Run) -> bool:
    """The L-shaped method makes them from the sorted costs, with no such row."""
    task = run.task
    able = (
        task.method == "auto" and task.solver in (None, "highs") and not task.data.y_integer.any()
    )
    return able and _threshold_hides_a_penalty(run) and has_costs_to_sort(task)


def with_threshold(task: Task) -> Task:
    """Rockafellar and Uryasev: CVaR is the least value of  t + E[max(cost - t, 0)] / (1 - level).

    So the threshold t joins x, the excess joins y, and one row ties them to the cost. The worst
    case allows no excess. A rule on the excess would overstate CVaR.
    """
    data, costs, (tail, weight) = task.data, task.data.d, tail_and_weight(task.risk)
    d_z = data.d_z._replace(data=(1 - weight) * data.d_z.data)
    data = data._replace(d=(1 - weight) * costs, d_z=d_z.with_entries(d_z.data != 0))
    data = with_more_x(data, [weight], [-np.inf], [np.inf])
    if tail:
        data, costs = with_more_y(data, weight / tail), np.r_[costs, -1]
    data = with_row(data, np.r_[np.zeros(data.n - 1), -1], costs, AT_MOST, y_by_z=task.data.d_z)
    return task._replace(problem=task.problem._extended(data), risk=None)


def with_tail_prices(task: Task, tail: Tail) -> Task:
    """A linear rule's cost has slopes a, and the risk adds the largest a'u with rows u <= room.

    By duality that is the least room'p with rows'p = a and p >= 0. So p and a free t join x, and
    the row  cost = t + p'rows (z - mean)  must hold for every z.
    """
    limited, data = np.isfinite(tail.room), task.data
    rows, count = tail.rows[np.flatnonzero(limited)], int(limited.sum())
    lower = np.r_[np.zeros(count), -np.inf]
    wider = with_more_x(data, np.r_[tail.room[limited], 0], lower, np.full(count + 1, np.inf))
    slopes = Csc.from_scipy(-rows)
    slopes = slopes._replace(shape=(wider.n, data.m), indices=slopes.indices + np.int32(data.n))
    of_x = np.r_[np.zeros(data.n), rows @ task.moments.mean, -1]
    extended = with_row(wider, of_x, data.d, EQUAL, x_by_z=slopes)
    return task._replace(problem=task.problem._extended(extended), risk=None)


def _settle(run: Run, reduced: Task, tail: Tail | None = None) -> None:
    doubted = _threshold_hides_a_penalty(run)

    def invert(outcome: Outcome) -> Outcome:
        x, added = np.split(np.asarray(outcome.x), [run.task.data.n])
        if tail is not None and outcome.prices is not None:
            outcome = outcome._replace(prices=partial(_rates, run.task, tail, outcome, added[:-1]))
        if doubted:
            from momentlp.classical.recourse import cost_of

            outcome = outcome._replace(cost=cost_of(run.task, x, run.control))
        return outcome._replace(x=x)

    if not run.incumbent.finished:
        outcome = run.solve_reduced(reduced, Relation.EQUIVALENT, invert)
        # The cost's row changes the units, so a rule can pass the check there and miss it here.
        if outcome.rule and run.incumbent.x is None and not run.control.expired():
            finer = min(run.control.tol, ZERO)
            outcome = run.solve_reduced(reduced, Relation.EQUIVALENT, invert, tol=finer)
    # The reduced task has had every method and remedy, but it shows no penalty to lower.
    if not run.incumbent.finished and not doubted:
        run.incumbent.give_up(outcome.message, out_of_time=outcome.status is Status.TIME_LIMIT)


def _rates(task: Task, tail: Tail, outcome: Outcome, tail_prices: Floats) -> Rates | None:
    """The reduced task's rates, plus those that pass through the tail's room."""
    assert outcome.prices is not None
    if (rates := outcome.prices()) is None:
        return None
    (share, weight), m = tail_and_weight(task.risk), task.data.m
    prices = np.zeros(len(tail.room))
    prices[np.isfinite(tail.room)] = tail_prices
    own, rest, spread = prices * (tail.limits.argmin(axis=0) == np.arange(3)[:, None])
    own, rest = weight * own, weight * (1 - share) / share * rest
    by_std = weight * ((1 - share) / share) ** 0.5 * (spread[:m] + spread[m : 2 * m])
    with np.errstate(divide="ignore", invalid="ignore"):
        by_variance = np.where(by_std > 0, by_std / (2 * task.moments.std), 0)
    return rates._replace(
        mean=rates.mean + (rest - own) @ tail.rows,
        variance=rates.variance + by_variance,
        lower=rates.lower - own[m : 2 * m] - rest[:m],
        upper=rates.upper + own[:m] + rest[m : 2 * m],
    )
