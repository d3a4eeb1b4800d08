"""Ways to choose y once z is known, with their costs by scenario and in expectation.

A cost is one of the problem's `_data`, with both stages. It is +inf where the policy is infeasible,
-inf where it is unbounded, and NaN if the time ran out. An expectation is None if it cannot be had
exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import bmat, csc_array, vstack

from momentlp.analysis.constraints import Constraints
from momentlp.classical.blocks import in_chunks
from momentlp.classical.expectation import (
    Expectation,
    expectation_of,
    expected_recourse,
    mean_and_variance,
)
from momentlp.classical.recourse import recourse_costs
from momentlp.engine.check import check_linear
from momentlp.engine.rescaling import fitted_to_smallest
from momentlp.engine.standard import standardise_on
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Discrete, Distribution, count_of, possible_factors
from momentlp.model.matrix import Terms
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule, SlopedRule
from momentlp.runtime.control import Control
from momentlp.tolerances import NOISE_FLOORS

# In numbers of z, y and the rows: how many to hold at once, and about a second's work.
CHUNK_VALUES, _MOST_LISTED = 2**21, 2**25


class BestResponse(NamedTuple):
    """A fixed x, and the best y for each z."""

    problem: Problem
    x: Floats

    def costs(self, z: Floats, control: Control) -> Floats:
        return self.problem._data.c @ self.x + recourse_costs(self.problem, self.x, z, control)

    def expectation(self, distribution: Distribution, control: Control) -> Expectation | None:
        if distribution.count == math.inf:
            return None
        second = expected_recourse(self.problem, self.x, distribution, control)
        first = float(self.problem._data.c @ self.x)
        return second and second._replace(mean=first + second.mean)


class RuleFollower:
    """A fixed x, and y from a rule. It is infeasible where that y breaks a row or a bound."""

    def __init__(self, problem: Problem, x: Floats, rule: SlopedRule, known: Distribution) -> None:
        self.problem, self._x, self._rule, self._moments = problem, x, rule, known.moments()
        self._units = units = fitted_to_smallest(standardise_on(problem._data, self._moments))
        row_floor = max(NOISE_FLOORS) * units.row_unit
        self._constraints = Constraints(problem._data, x, row_floor, units.y_unit)

    def costs(self, z: Floats, control: Control) -> Floats:
        if control.expired():
            return np.full(len(z), np.nan)
        costs, values, sizes = self._outcomes(z)
        return np.where(self._constraints.broken(values, sizes).any(axis=1), np.inf, costs)

    def expectation(self, distribution: Distribution, control: Control) -> Expectation | None:
        if distribution._simulated:
            return None
        if not len(self.problem._data.d_z.data):
            by_block = self._of_linear if isinstance(self._rule, LinearRule) else self._of_piecewise
            if known := by_block(distribution):
                return known
        listed = every_cost(self, distribution, control)
        return listed and expectation_of(*listed)

    def _outcomes(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """By scenario: the cost, the constraints' values, and the sizes of their terms."""
        data, y = self.problem._data, self._rule._at(z)
        costs = data.c @ self._x + y @ data.d + np.einsum("sq,qs->s", y, data.d_z.to_scipy() @ z.T)
        return costs, *self._constraints.at(z, y)

    def _of_linear(self, distribution: Distribution) -> Expectation | None:
        """In closed form, if the rule holds on the whole box around the distribution."""
        data, rule = self.problem._data, self._rule
        assert isinstance(rule, LinearRule)
        check = check_linear(data, self._units, self._moments, self._x, rule)
        if not check.passed:
            return None
        slopes, variance, at = rule.slopes.T @ data.d, 0.0, 0
        for block in distribution._blocks:
            own = slopes[at : at + block.width]
            if own.any() and isinstance(block, Discrete):
                variance += mean_and_variance(block.values @ own, block.probabilities)[1]
            elif own.any():
                variance += own[0] ** 2 * self._moments.variance[at]
            at += block.width
        return Expectation(check.cost, variance, 0.0)

    def _of_piecewise(self, distribution: Distribution) -> Expectation | None:
        """If the rule always holds. Cost and rows are sums over blocks, so vary one at a time."""
        if distribution.count == math.inf or len(distribution._blocks) == 1:
            return None
        factors, center = possible_factors(distribution), self._moments.mean
        if sum(len(one.values) for one in factors) > _MOST_LISTED / scenario_size(self.problem):
            return None
        cost, level, size = (part[0] for part in self._outcomes(center[None]))
        mean, variance, extremes, at = float(cost), 0.0, np.array([level, level]), 0
        for values, probabilities in factors:
            z = np.tile(center, (len(values), 1))
            z[:, at : at + values.shape[1]] = values
            at += values.shape[1]
            costs, levels, _ = self._outcomes(z)
            shift, spread = mean_and_variance(costs - cost, probabilities)
            mean, variance = mean + shift, variance + spread
            extremes += [levels.min(axis=0) - level, levels.max(axis=0) - level]
        holds = not self._constraints.broken(extremes, size).any()
        return Expectation(mean, variance, 0.0) if holds else None


Policy = BestResponse | RuleFollower


def foresight(problem: Problem) -> BestResponse:
    """x too is chosen once z is known, which no real decision can beat. So x joins the y."""
    data = problem._data
    X, A_z, D_z = data.X.to_scipy().tocsr(), data.A_z, data.D_z
    at_least, at_most = (np.flatnonzero(np.isfinite(end)) for end in (data.X_lower, data.X_upper))
    first_rows = vstack([X[at_least], X[at_most]])
    joined = Problem(
        c=[0],
        d=np.r_[data.c, data.d],
        D=bmat([[data.A.to_scipy(), data.D.to_scipy()], [first_rows, None]], format="csc"),
        b=np.r_[data.b, data.X_lower[at_least], data.X_upper[at_most]],
        b_z=data.b_z.padded(rows=first_rows.shape[0]).to_scipy(),
        d_z=vstack([csc_array((data.n, data.m)), data.d_z.to_scipy()]),
        sense=[*problem.sense, *[">="] * len(at_least), *["<="] * len(at_most)],
        x_bounds=(0, 0),
        y_bounds=(np.r_[data.x_lower, data.y_lower], np.r_[data.x_upper, data.y_upper]),
        y_integrality=np.r_[data.integer, data.y_is_integer],
    )
    terms = Terms.from_entries(
        np.r_[A_z.owners(), D_z.owners()],
        np.r_[A_z.rows, D_z.rows],
        np.r_[A_z.columns, data.n + D_z.columns],
        np.r_[A_z.values, D_z.values],
        data.m,
    )
    return BestResponse(joined._with_data(joined._data._replace(D_z=terms)), np.zeros(1))


def scenario_size(problem: Problem) -> int:
    """Its numbers of z, y and the rows."""
    return problem._data.m + problem._data.k + problem._data.l + 1


def every_cost(
    policy: Policy, distribution: Distribution, control: Control, patient: bool = False
) -> tuple[Floats, Floats] | None:
    """With their probabilities. None if time runs out or, unless `patient`, a product is large."""
    if distribution.count == math.inf:
        return None
    factors, size = possible_factors(distribution), scenario_size(policy.problem)
    if not patient and len(factors) > 1 and count_of(factors) * size > _MOST_LISTED:
        return None
    parts = []
    for z, weights in in_chunks(policy.problem._data, factors, CHUNK_VALUES // size + 1):
        parts.append((policy.costs(z, control), weights))
        if np.isnan(parts[-1][0]).any():
            return None
    costs, probabilities = map(np.concatenate, zip(*parts, strict=True))
    return costs, probabilities
