"""The mean and the variance of the second-stage cost at a given x, without enumeration."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from momentlp.classical.blocks import listed
from momentlp.classical.boxes import FIRST_THRESHOLD, VAST, BoxStage, BoxStatistics, TooManyBoxes
from momentlp.classical.recourse import recourse_costs
from momentlp.classical.second_stage import NumericalTrouble, OutOfTime
from momentlp.classical.support import Product, suits_boxes
from momentlp.engine.rescaling import finer_units
from momentlp.engine.standard import Standard, standardise
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, count_of, possible_factors
from momentlp.model.problem import Problem
from momentlp.model.variants import costless
from momentlp.runtime.control import Control
from momentlp.tolerances import ZERO

_MOST_WORK = 3e7
_MOST_MILPS, _MOST_LISTED_VALUES = 10_000, 10**7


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
    data = problem._data
    factors = possible_factors(distribution)
    # Without boxes, each scenario is listed and solved.
    most = (
        _MOST_MILPS
        if data.y_integer.any()
        else _MOST_LISTED_VALUES / (1 + data.m + data.k + data.l)
    )
    if not data.has_fixed_linear_recourse and len(factors) > 1 and count_of(factors) > most:
        return None
    if not suits_boxes(data, factors):
        z, probabilities = listed(data, factors)
        return expectation_of(recourse_costs(problem, x, z, control), probabilities)
    support = Product(factors)
    try:
        boxes, unit = _split(data, x, support, control)
        if boxes.unbounded:
            # An unbounded scenario is a feasible one, and without costs it counts as such.
            infeasible = _split(costless(data), x, support, control)[0].infeasible
            return Expectation(-math.inf, math.nan, infeasible)
    except (OutOfTime, TooManyBoxes, NumericalTrouble):
        return None
    if not boxes.feasible:
        return Expectation(math.nan, math.nan, 1.0)
    return Expectation(
        boxes.mean * unit, boxes.squares / boxes.feasible * unit**2, boxes.infeasible
    )


def expectation_of(costs: Floats, probabilities: Floats) -> Expectation | None:
    """From each scenario's cost. None if one is NaN."""
    if np.isnan(costs).any():
        return None
    feasible = costs < np.inf
    if not feasible.any():
        return Expectation(math.nan, math.nan, 1.0)
    mean, variance = mean_and_variance(costs[feasible], probabilities[feasible])
    return Expectation(mean, variance, float(probabilities[~feasible].sum()))


def mean_and_variance(values: Floats, weights: Floats) -> tuple[float, float]:
    if values.min() == -np.inf:
        return -math.inf, math.nan
    mean = weights @ values / weights.sum()
    return float(mean), float(weights @ (values - mean) ** 2 / weights.sum())


def _split(
    given: ProblemData, x: Floats, support: Product, control: Control
) -> tuple[BoxStatistics, float]:
    """The statistics in standard units, and the unit of cost."""
    standard = standardise(given, support.center, support.radius)
    statistics = _split_in(standard, x, support, control)
    if finer := finer_units(standard, statistics.mean * standard.cost_unit):
        with contextlib.suppress(NumericalTrouble):
            return _split_in(finer, x, support, control), finer.cost_unit
    return statistics, standard.cost_unit


def _split_in(standard: Standard, x: Floats, support: Product, control: Control) -> BoxStatistics:
    stage = BoxStage(standard.data, support, control, spread=True, most_work=_MOST_WORK)
    stage.threshold = FIRST_THRESHOLD if support.count > VAST else 0.0
    while True:
        stage.visit(x / standard.x_unit)
        if (statistics := stage.statistics()).open <= ZERO:
            return statistics
        stage.refine()
