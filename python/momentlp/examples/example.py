"""What an example returns, and how the generated ones get their history."""

from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats, as_count
from momentlp.model.distributions import Distribution, Scenarios
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem

_FACTORS = 3
_COMMON_VARIANCE = 0.5


class Example(NamedTuple):
    """A problem, with `moments` for the robust model and `distribution` for the classical one."""

    problem: Problem
    moments: Moments
    distribution: Distribution


def with_history(
    problem: Problem,
    rng: np.random.Generator,
    rows: int,
    median: Floats,
    spread: Floats | float,
    most: Floats | float = np.inf,
) -> Example:
    """Real data are skewed and move together, so the rows are lognormal with common factors.

    A longer history from the same seed starts with the rows of a shorter one.
    """
    loadings = rng.normal(size=(_FACTORS, len(median))) * (_COMMON_VARIANCE / _FACTORS) ** 0.5
    noise = rng.normal(size=(as_count("rows", rows), _FACTORS + len(median)))
    common, own = noise[:, :_FACTORS] @ loadings, noise[:, _FACTORS:]
    z = median * np.exp(spread * (common + (1 - _COMMON_VARIANCE) ** 0.5 * own))
    history = Scenarios(np.minimum(z, most), names=problem.z_names)
    return Example(problem, history.moments(), history)
