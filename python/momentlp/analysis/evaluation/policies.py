"""Ways to act on z, each with its cost by scenario and, where it can be had, in expectation."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from momentlp.classical.blocks import in_chunks
from momentlp.classical.expectation import Expectation, expectation_of, expected_recourse
from momentlp.classical.recourse import recourse_costs
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, count_of, possible_factors
from momentlp.model.problem import Problem
from momentlp.runtime.control import Control

# How many numbers of z, y and the rows to hold at once.
CHUNK_VALUES = 2**21


class Policy(Protocol):
    """Costs are those of the problem's `_data`, with both stages."""

    def costs(self, z: Floats, control: Control) -> Floats:
        """For each row of z: +inf if infeasible, -inf if unbounded, NaN if out of time."""

    def expectation(self, distribution: Distribution, control: Control) -> Expectation | None:
        """None if it cannot be had exactly."""


class BestResponse(NamedTuple):
    """A fixed x, and the best y for each z."""

    problem: Problem
    x: Floats

    def costs(self, z: Floats, control: Control) -> Floats:
        return self._first_stage + recourse_costs(self.problem, self.x, z, control)

    def expectation(self, distribution: Distribution, control: Control) -> Expectation | None:
        if distribution.count == math.inf:
            return None
        second = expected_recourse(self.problem, self.x, distribution, control)
        return second and second._replace(mean=self._first_stage + second.mean)

    @property
    def _first_stage(self) -> float:
        return float(self.problem._data.c @ self.x)


def values_per_scenario(data: ProblemData) -> int:
    return data.m + data.k + data.l + 1


def by_enumeration(
    data: ProblemData,
    costs_at: Callable[[Floats, Control], Floats],
    distribution: Distribution,
    control: Control,
    most: float,
) -> Expectation | None:
    known = every_cost(data, costs_at, distribution, control, most)
    return known and expectation_of(*known)


def every_cost(
    data: ProblemData,
    costs_at: Callable[[Floats, Control], Floats],
    distribution: Distribution,
    control: Control,
    most: float,
) -> tuple[Floats, Floats] | None:
    """With their probabilities. None if there are more than `most`, or the time runs out."""
    if distribution.count == math.inf:
        return None
    factors = possible_factors(distribution)
    if count_of(factors) > most:
        return None
    parts = []
    for _, z, weights in in_chunks(data, factors, CHUNK_VALUES // values_per_scenario(data) + 1):
        parts.append((costs_at(z, control), weights))
        if np.isnan(parts[-1][0]).any():
            return None
    costs, probabilities = map(np.concatenate, zip(*parts, strict=True))
    return costs, probabilities
