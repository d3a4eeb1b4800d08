"""A fixed x, with y taken from a decision rule."""

import math

import numpy as np

from momentlp.analysis.evaluation.policies import by_enumeration, values_per_scenario
from momentlp.classical.expectation import Expectation, mean_and_variance
from momentlp.engine.check import check_linear
from momentlp.engine.rescaling import fitted_to_smallest
from momentlp.engine.standard import standardise_on
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Discrete, Distribution, possible_factors
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule, Rule
from momentlp.runtime.control import Control
from momentlp.tolerances import FEASIBILITY

# Wider than a solve's own check, so that a rule which passed that is never called infeasible.
_TOL = 10 * FEASIBILITY
_NOISE_FLOOR = 0.1
# About a second's work, in numbers of z, y and the rows.
_MOST_ENUMERATED = 2**25


class RuleFollower:
    """It is infeasible at a z where the rule's y breaks a row or a bound."""

    def __init__(self, problem: Problem, x: Floats, rule: Rule, distribution: Distribution) -> None:
        from scipy.sparse import csr_array

        self._x, self._rule, self._moments = x, rule, distribution.moments()
        self._data = data = problem._data
        standard = standardise_on(data, self._moments)
        self._standard = fitted_to_smallest(standard)
        terms = data.A_z
        entries = terms.values * x[terms.columns], (terms.rows, terms.owners())
        A, A_z_x = data.A.to_scipy(), csr_array(entries, shape=data.b_z.shape)
        self._D = data.D.to_scipy().tocsr()
        self._rest = data.b - A @ x
        self._rest_z = (data.b_z.to_scipy() - A_z_x).tocsr()
        self._row_floor = abs(data.b) + abs(A) @ abs(x) + _NOISE_FLOOR * self._standard.row_unit
        row_lower, row_upper = data.row_bounds(np.zeros(data.l))
        self._lower, self._upper = np.r_[row_lower, data.y_lower], np.r_[row_upper, data.y_upper]

    def costs(self, z: Floats, control: Control) -> Floats:
        if control.expired():
            return np.full(len(z), np.nan)
        costs, levels, sizes = self._outcomes(z)
        return np.where(self._holds(levels, levels, sizes), costs, np.inf)

    def expectation(self, distribution: Distribution, control: Control) -> Expectation | None:
        if distribution._simulated:
            return None
        data, several = self._data, len(distribution._blocks) > 1
        most = _MOST_ENUMERATED / values_per_scenario(data)
        known = None
        if not len(data.d_z.data) and isinstance(self._rule, LinearRule):
            known = self._of_linear(self._rule, distribution)
        if not len(data.d_z.data) and isinstance(self._rule, PiecewiseRule) and several:
            known = self._of_separable(distribution, most)
        return known or by_enumeration(
            data, self.costs, distribution, control, most if several else math.inf
        )

    def _outcomes(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """By scenario: the cost, each row's residual and then y, and the size of their terms."""
        data, y = self._data, self._rule._at(z)
        costs = data.c @ self._x + y @ data.d
        if len(data.d_z.data):
            costs += np.einsum("sq,qs->s", y, data.d_z.to_scipy() @ z.T)
        residuals = (self._D @ y.T - self._rest_z @ z.T).T - self._rest
        row_sizes = (abs(self._D) @ abs(y.T) + abs(self._rest_z) @ abs(z.T)).T + self._row_floor
        y_sizes = abs(y) + self._standard.y_unit
        return costs, np.hstack([residuals, y]), np.hstack([row_sizes, y_sizes])

    def _holds(self, lowest: Floats, highest: Floats, sizes: Floats) -> Floats:
        excess = np.maximum(self._lower - lowest, highest - self._upper)
        return np.asarray((excess <= _TOL * sizes).all(axis=-1))

    def _of_linear(self, rule: LinearRule, distribution: Distribution) -> Expectation | None:
        """In closed form, if the rule holds on the whole box around the distribution."""
        check = check_linear(self._data, self._standard, self._moments, self._x, rule)
        if not check.passed:
            return None
        slopes, variance, at = rule.slopes.T @ self._data.d, 0.0, 0
        for block in distribution._blocks:
            own = slopes[at : at + block.width]
            if own.any() and isinstance(block, Discrete):
                variance += mean_and_variance(block.values @ own, block.probabilities)[1]
            elif own.any():
                variance += own[0] ** 2 * self._moments.variance[at]
            at += block.width
        return Expectation(check.cost, variance, 0.0)

    def _of_separable(self, distribution: Distribution, most: float) -> Expectation | None:
        """If the rule always holds. Cost and rows are sums over blocks, so vary one at a time."""
        if distribution.count == math.inf:
            return None
        factors = possible_factors(distribution)
        if sum(len(factor.values) for factor in factors) > most:
            return None
        center = self._moments.mean
        cost, level, size = (part[0] for part in self._outcomes(center[None]))
        mean, variance, lowest, highest, at = float(cost), 0.0, level.copy(), level.copy(), 0
        for values, probabilities in factors:
            z = np.tile(center, (len(values), 1))
            z[:, at : at + values.shape[1]] = values
            at += values.shape[1]
            costs, levels, _ = self._outcomes(z)
            shift, spread = mean_and_variance(costs - cost, probabilities)
            mean, variance = mean + shift, variance + spread
            lowest += levels.min(axis=0) - level
            highest += levels.max(axis=0) - level
        return Expectation(mean, variance, 0.0) if self._holds(lowest, highest, size) else None
