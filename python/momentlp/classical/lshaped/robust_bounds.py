"""True bounds that visit no scenario, from a linear rule that is safe on the whole support."""

import contextlib
import math

import numpy as np

from momentlp.classical.boxes import VAST, BoxStatistics
from momentlp.classical.lshaped.master import Master
from momentlp.classical.second_stage import NumericalTrouble
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import count_of
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.rules import LinearRule
from momentlp.model.variants import at_mean_costs, with_x_fixed
from momentlp.runtime.control import Control
from momentlp.tolerances import TINY

_FALLBACK_SHARE = 0.6  # Of the time that is left.
_WIDE_GAP = 0.1  # Beyond this, the robust x may well be better than the one that is known.


def bound_open_boxes(run: Run, hull: Moments, x: Floats, boxes: BoxStatistics) -> float:
    """An upper bound on the open boxes' share of the recourse cost at x, in standard units."""
    task, standard = run.task, run.standard
    held = with_x_fixed(task.data._replace(c=0 * task.data.c), x * standard.x_unit)
    mean = standard.z(boxes.open_z / max(boxes.open, TINY)).clip(hull.lower, hull.upper)
    in_boxes = Task(task.problem._with_data(held), Moments(hull.lower, hull.upper, mean))
    rule = run.solve(in_boxes, run.control.inner(threads=1))
    return math.inf if rule.x is None else boxes.open * rule.cost / standard.cost_unit


def offer_fallback(run: Run, share: float = _FALLBACK_SHARE) -> None:
    """Give the incumbent an x and bounds, for a solve that may end before a whole pass does."""
    task, incumbent, standard, control = run.task, run.incumbent, run.standard, run.control
    wide = incumbent.cost - incumbent.bound > _WIDE_GAP * abs(incumbent.cost)
    if incumbent.x is not None and not (wide and count_of(task.factors) > VAST):
        return
    moments = task.moments
    if len(standard.data.d_z.data):
        low, high = standard.xi(moments.lower), standard.xi(moments.upper)
        with contextlib.suppress(NumericalTrouble):
            bound = cheapest_costs_bound(standard.data, low, high, control)
            incumbent.raise_bound(bound * standard.cost_unit)
    # The best recourse costs no more than the robust model's rule does.
    fixed = task.problem._with_data(at_mean_costs(task.data, moments.mean))
    inner = control.inner(seconds=share * control.remaining(), threads=1)
    with contextlib.suppress(InputError):  # That model may be too large, or refuse this recourse.
        robust = run.solve(Task(fixed, moments, risk=task.risk), inner)
        if robust.x is not None:
            assert isinstance(robust.rule, LinearRule)
            incumbent.offer(robust.x, cost=robust.cost + _covariance(task, robust.rule))


def _covariance(task: Task, rule: LinearRule) -> float:
    """E[d(z)'y(z)] - E[d(z)]'E[y(z)]. Only the z of one block vary together."""
    products = (task.data.d_z.to_scipy().T @ rule.slopes).tocsr()
    total, first = 0.0, 0
    for block in task.factors:
        own = slice(first, first := first + block.width)
        if products.nnz and (part := products[own, own]).nnz:
            distances = block.values - block.probabilities @ block.values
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
