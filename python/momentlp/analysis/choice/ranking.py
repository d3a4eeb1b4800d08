"""Rank models by their costs on the same held-out rows. An infeasible row costs infinity."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.risk import Risk, losses_of, risk_of, value_at_risk
from momentlp.tolerances import ROUNDING

Key = TypeVar("Key")


class Judge(NamedTuple):
    """`weights` are those of the held-out rows. Costs that agree to `tol` count as equal."""

    weights: Floats
    risk: Risk | None
    tol: float

    def infeasible(self, costs: Floats) -> float:
        return float(self.weights[costs == np.inf].sum() / self.weights.sum())

    def cost(self, costs: Floats) -> float:
        """Over the feasible rows."""
        weights = self.weights[costs < np.inf]
        if not len(weights):
            return math.nan
        return risk_of(self.risk, costs[costs < np.inf], weights / weights.sum())

    def difference(self, costs: Floats, others: Floats) -> tuple[float, float]:
        """With its standard error, on the rows where both are feasible.

        Pairing the rows cancels what they cost under every plan.
        """
        both = (costs < np.inf) & (others < np.inf)
        if both.sum() < 2:
            return math.nan, math.nan
        weights = self.weights[both] / self.weights[both].sum()
        differences = self._losses(costs[both], weights) - self._losses(others[both], weights)
        mean = float(weights @ differences)
        errors = weights * (differences - mean)
        return mean, math.sqrt(errors @ errors * len(errors) / (len(errors) - 1))

    def beats(self, costs: Floats, others: Floats) -> bool:
        """By less infeasibility, or else by a cost that is lower by over a standard error."""
        safer = self.infeasible(others) - self.infeasible(costs)
        if abs(safer) > ROUNDING:
            return safer > 0
        saving, error = self.difference(others, costs)
        return saving > error + self.tol * abs(self.cost(costs))

    def winner(self, costs: Mapping[Key, Floats]) -> Key:
        """The first that the best does not beat."""
        least = min(map(self.infeasible, costs.values()))
        safest = [one for one in costs.values() if self.infeasible(one) <= least + ROUNDING]
        # No plan may gain by failing on a dearer row than the others do.
        failing = np.isinf(safest).any(axis=0)
        best = min(safest, key=lambda one: self.cost(np.where(failing, np.inf, one)))
        return next(key for key, one in costs.items() if not self.beats(best, one))

    def _losses(self, costs: Floats, weights: Floats) -> Floats:
        if self.risk is None:
            return costs
        return losses_of(self.risk, costs, value_at_risk(self.risk, costs, weights))
