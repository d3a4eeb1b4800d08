"""The models that can be fitted to a history, from the simplest up."""

import math
from typing import NamedTuple

from momentlp.ambiguity.wasserstein.ball import Wasserstein, bounds_by_sign
from momentlp.model.ambiguity import Known
from momentlp.model.distributions import Scenarios
from momentlp.model.problem import Problem

# In standard errors of a column's mean, so that the balls shrink as the history grows.
_RADII = (0.5, 1, 2, 4)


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


def ball(radius: float) -> Model:
    """Its radius has two digits, so that the name says all that is needed to solve it again."""
    radius = float(f"{radius:.2g}")
    return Model(f"Wasserstein {radius:g}", radius)


def models_for(problem: Problem, history: Scenarios) -> list[Model]:
    """The piecewise rule finds much the plan of rule="auto", without the time for its proof."""
    # 1 / sqrt(rows), if the rows weigh the same.
    standard_error = math.sqrt(history.probabilities @ history.probabilities)
    rule = "linear" if problem._data.integer.any() else "piecewise"
    return [
        Model("classical", 0.0),
        *(ball(errors * standard_error) for errors in _RADII),
        Model("moments", None, rule),
    ]


def by_preference(models: list[Model]) -> list[Model]:
    """The smallest ball, and then from the simplest up.

    Held-out rows cannot show a dear event that the history lacks. So a tie does not clear the
    classical model, and a small ball is cheap cover.
    """
    classical, smallest, *others = models
    return [smallest, classical, *others]
