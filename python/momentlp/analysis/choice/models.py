"""The models that can be fitted to a history, from the simplest up."""

import math
from typing import NamedTuple

from momentlp.ambiguity.wasserstein.ball import Wasserstein, bounds_by_sign
from momentlp.model.ambiguity import Known
from momentlp.model.distributions import Scenarios
from momentlp.model.problem import Problem

# In standard deviations.
_RADII = (0.1, 0.3, 1.0)


class Model(NamedTuple):
    """`radius` is 0 for the classical model, and None for the moment model."""

    name: str
    radius: float | None
    rule: str = "linear"

    def fitted_to(self, rows: Scenarios) -> Known:
        if self.radius is None:
            return rows.moments()
        if not self.radius:
            return rows
        # A ball of order 1 with no bounds seldom changes x.
        lower, upper = bounds_by_sign(rows.z)
        return Wasserstein(rows, self.radius, order=math.inf, lower=lower, upper=upper)


def models_for(problem: Problem) -> list[Model]:
    """The piecewise rule finds much the plan of rule="auto", without the time for its proof."""
    rule = "linear" if problem._data.integer.any() else "piecewise"
    return [
        Model("classical", 0.0),
        *(Model(f"Wasserstein {radius:g}", radius) for radius in _RADII),
        Model("moments", None, rule),
    ]
