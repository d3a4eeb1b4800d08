"""True bounds that visit no scenario, from a linear rule that is safe on the whole support."""

import contextlib
import math

import numpy as np

from momentlp.classical.boxes import VAST, BoxStatistics
from momentlp.classical.lshaped.master import Master
from momentlp.classical.second_stage import NumericalTrouble
from momentlp.classical.support import Support
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.rules import LinearRule
from momentlp.model.variants import at_mean_costs, with_x_fixed
from momentlp.runtime.control import Control
from momentlp.tolerances import TINY

_FALLBACK_SHARE = 0.6  # Of the time that is left.
_WIDE_GAP = 0.1


def bound_open_boxes(run: Run, support: Support, x: Floats, boxes: BoxStatistics) -> float:
    """An upper bound on the open boxes' share of the recourse cost at x, in standard units."""
    standard, data = run.standard, run.task.data
    held = with_x_fixed(at_mean_costs(data, support.center), x * standard.x_unit)
    lower, upper = hull(support)
    mean = standard.z(boxes.open_z / max(boxes.open, TINY)).clip(lower, upper)
    task = Task(
        run.task.problem._with_data(held._replace(c=0 * data.c)), Moments(lower, upper, mean)
    )
    rule = run.solve(task, run.control.inner(threads=1))
    return math.inf if rule.x is None else boxes.open * rule.cost / standard.cost_unit


def offer_fallback(run: Run, support: Support, share: float = _FALLBACK_SHARE) -> None:
    """Give the incumbent an x and bounds, for a solve that may end before a whole pass does."""
    incumbent, standard, control = run.incumbent, run.standard, run.control
    wide = incumbent.cost - incumbent.bound > _WIDE_GAP * abs(incumbent.cost)
    if incumbent.x is not None and not (wide and support.count > VAST):
        return
    if len(standard.data.d_z.data):
        low, high = map(standard.xi, hull(support))
        with contextlib.suppress(NumericalTrouble):
            bound = cheapest_costs_bound(standard.data, low, high, control)
            incumbent.raise_bound(bound * standard.cost_unit)
    inner = control.inner(seconds=share * control.remaining(), threads=1)
    if safe := safe_decision(run, support, inner):
        incumbent.offer(safe[0], cost=safe[1])


def hull(support: Support) -> tuple[Floats, Floats]:
    """The least and the greatest value of each z."""
    lower = np.concatenate([block.values.min(axis=0) for block in support.blocks])
    return lower, np.concatenate([block.values.max(axis=0) for block in support.blocks])


def safe_decision(run: Run, support: Support, control: Control) -> tuple[Floats, float] | None:
    """The robust x, and the cost of its linear rule. The best recourse costs no more."""
    problem, data, (lower, upper) = run.task.problem, run.task.data, hull(support)
    mean = support.center.clip(lower, upper)
    fixed = problem._with_data(at_mean_costs(data, mean))
    try:
        robust = run.solve(Task(fixed, Moments(lower, upper, mean), risk=run.task.risk), control)
    except InputError:  # The robust model is too large, or takes no such recourse.
        return None
    if robust.x is None:
        return None
    assert isinstance(robust.rule, LinearRule)
    return robust.x, robust.cost + _covariance(data.d_z, robust.rule, support)


def _covariance(d_z: Csc, rule: LinearRule, support: Support) -> float:
    """E[d(z)'y(z)] - E[d(z)]'E[y(z)]. Only the z of one block vary together."""
    if not len(d_z.data):
        return 0.0
    products = (d_z.to_scipy().T @ rule.slopes).tocsr()
    total, first = 0.0, 0
    for block in support.blocks:
        own = slice(first, first := first + block.width)
        if (part := products[own, own]).nnz:
            distances = block.values - support.center[own]
            total += block.probabilities @ (distances @ part * distances).sum(axis=1)
    return float(total)


def cheapest_costs_bound(data: ProblemData, low: Floats, high: Floats, control: Control) -> float:
    """A lower bound under random costs. `data` has z in [low, high], with the mean 0.

    d(z) y is at least d_least y + (d(z) - d_least) y_lower, and likewise at the other ends. That
    has fixed costs of y, so the mean scenario bounds it.
    """
    d_z, columns = data.d_z, data.d_z.entry_columns()
    ends = d_z.data * low[columns], d_z.data * high[columns]
    down, up = (np.bincount(d_z.indices, pick(*ends), data.k) for pick in (np.minimum, np.maximum))
    from_below, moves = abs(data.y_lower) <= abs(data.y_upper), down < up
    anchors = np.where(moves, np.where(from_below, data.y_lower, data.y_upper), 0.0)
    if not np.isfinite(anchors).all():
        return -math.inf
    shifts = np.where(from_below, down, up)
    cheapest = data._replace(d=data.d + shifts, d_z=Csc.zeros(data.k, data.m))
    with Master(cheapest, np.ones(1), control) as master:
        return master.bound(data.x_lower, data.x_upper) - float(shifts @ anchors)
