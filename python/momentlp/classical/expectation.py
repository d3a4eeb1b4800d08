"""The exact distribution of the second-stage cost at a given x, in summary."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from momentlp.classical.recourse import recourse_costs
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Discrete, Distribution
from momentlp.model.problem import Problem
from momentlp.runtime.control import Control


class Expectation(NamedTuple):
    """Of the second-stage cost of the problem's `_data`.

    `mean` and `variance` are taken over the feasible scenarios alone, and are NaN if there is none.
    If one of them is unbounded, the mean is -inf. `infeasible` is the probability of the others.
    """

    mean: float
    variance: float
    infeasible: float


def expected_recourse(
    problem: Problem, x: Floats, distribution: Distribution, control: Control
) -> Expectation | None:
    """None if the time ran out, or if the distribution needs more boxes than can be split."""
    blocks = [block for block in distribution._blocks if isinstance(block, Discrete)]
    z = np.array([np.hstack(row) for row in itertools.product(*(b.values for b in blocks))])
    p = np.prod(list(itertools.product(*(b.probabilities for b in blocks))), axis=1)
    costs, p = recourse_costs(problem, x, z[p > 0], control), p[p > 0]
    if np.isnan(costs).any():
        return None
    feasible = costs < np.inf
    if not feasible.any():
        return Expectation(math.nan, math.nan, 1.0)
    infeasible = float(p[~feasible].sum())
    if costs.min() == -np.inf:
        return Expectation(-math.inf, math.nan, infeasible)
    mean = np.average(costs[feasible], weights=p[feasible])
    variance = np.average((costs[feasible] - mean) ** 2, weights=p[feasible])
    return Expectation(float(mean), float(variance), infeasible)
