"""The mean and the variance of the second-stage cost at a given x, without enumeration."""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from momentlp.classical.blocks import listed
from momentlp.classical.lshaped.long_solves import VAST, TooManyBoxes, fruitless, work_of
from momentlp.classical.lshaped.pooled import FIRST_THRESHOLD, REFINEMENT
from momentlp.classical.lshaped.second_stage import SecondStage, padded
from momentlp.classical.lshaped.subproblem import NumericalTrouble, OutOfTime
from momentlp.classical.lshaped.support import BoxStatistics, Listed, Product, support_of
from momentlp.classical.recourse import recourse_costs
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
    if not data.has_fixed_linear_recourse:
        # Boxes need bases that hold for many z, so here each scenario is solved.
        most = (
            _MOST_MILPS
            if data.y_integer.any()
            else _MOST_LISTED_VALUES // (data.m + data.k + data.l)
        )
        if len(factors) > 1 and count_of(factors) > most:
            return None
        z, probabilities = listed(data, factors)
        return expectation_of(recourse_costs(problem, x, z, control), probabilities)
    support = support_of(data, factors)
    if isinstance(support, Listed):
        return expectation_of(recourse_costs(problem, x, support.z, control), support.probabilities)
    try:
        statistics, unit = _split(data, x, support, control)
        if statistics.unbounded:
            statistics, unit = (
                _split(costless(data), x, support, control)[0]._replace(mean=-math.inf),
                math.nan,
            )
    except (OutOfTime, TooManyBoxes, NumericalTrouble):
        return None
    if not statistics.feasible:
        return Expectation(math.nan, math.nan, 1.0)
    mean = statistics.mean if math.isnan(unit) else statistics.mean * unit
    return Expectation(
        mean, statistics.squares / statistics.feasible * unit**2, statistics.infeasible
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
    data, vast = padded(standard.data), support.count > VAST
    boxes = support.evaluator(data, 1, spread=True)
    threshold = FIRST_THRESHOLD if vast else 0.0
    with SecondStage(data, boxes, control) as lps:

        def work() -> float:
            return work_of(data, BoxStatistics(*boxes.statistics()).boxes, boxes.solved())

        def watch() -> None:
            if vast and work() > _MOST_WORK:
                raise TooManyBoxes

        while True:
            lps.visit(x / standard.x_unit, threshold, watch=watch)
            statistics = BoxStatistics(*boxes.statistics())
            if not statistics.open_boxes or statistics.open <= ZERO:
                return statistics
            if fruitless(work(), statistics.open):
                raise TooManyBoxes
            threshold /= REFINEMENT
