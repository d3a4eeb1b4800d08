"""True bounds that visit no scenario, for a solve that may end before its first pass does."""

import math

import numpy as np

from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.support import Support
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.rules import LinearRule
from momentlp.model.variants import at_mean_costs
from momentlp.runtime.control import Control


def hull(support: Support) -> tuple[Floats, Floats]:
    """The least and the greatest value of each z."""
    lower = np.concatenate([block.values.min(axis=0) for block in support.blocks])
    return lower, np.concatenate([block.values.max(axis=0) for block in support.blocks])


def safe_decision(run: Run, support: Support, control: Control) -> tuple[Floats, float] | None:
    """The robust x, and the mean cost of its linear rule. The best recourse costs no more."""
    problem, data, (lower, upper) = run.task.problem, run.task.data, hull(support)
    mean = support.center.clip(lower, upper)
    fixed = problem._with_data(at_mean_costs(data, mean))
    try:
        robust = run.solve(Task(fixed, Moments(lower, upper, mean)), control)
    except InputError:  # The robust model is too large.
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
