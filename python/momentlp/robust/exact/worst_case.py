"""The time for a search for the worst case, and its distribution as `Scenarios`."""

import math

import numpy as np

from momentlp.engine.standard import Standard
from momentlp.model.distributions import Scenarios
from momentlp.model.moments import Moments
from momentlp.robust.exact.family import Atoms
from momentlp.robust.exact.stage import PieceAt
from momentlp.runtime.control import Control

# The time for the bounds when the user sets no limit.
DEFAULT_SECONDS = 60
# The share of the time for the search. The rest is kept for the classical model on its atoms.
_SEARCH_SHARE = 0.8
# The probability that all the points share which are there only to keep x feasible.
_TRACE = 1e-13
# A point this far along a direction of the support stands for the direction.
_FAR = 1e7


def budgets(control: Control) -> tuple[Control, Control]:
    """For the search, and for the search and its bound together."""
    seconds = DEFAULT_SECONDS if math.isinf(control.deadline) else 0.98 * control.remaining()
    return control.inner(seconds=_SEARCH_SHARE * seconds), control.inner(seconds=seconds)


def as_scenarios(
    moments: Moments, standard: Standard, atoms: Atoms, cuts: list[PieceAt]
) -> Scenarios:
    """The classical model asks x to serve only its scenarios, so the points of the support that
    hold x back come too, each with a probability too small to move a moment."""
    xi, probabilities = (part[atoms.probabilities > 0] for part in atoms)
    distinct = {(at.xi.tobytes(), at.is_direction): at for at in cuts}.values()
    points = np.array([at.xi * (_FAR if at.is_direction else 1) for at in distinct])
    points = points.reshape(len(distinct), xi.shape[1])
    per_std = standard.radius / np.where(moments.std > 0, moments.std, np.inf)
    sizes = abs(points * np.maximum(per_std, 1)).max(axis=1, initial=1)
    traces = _TRACE / max(len(points), 1) / sizes**2
    z = standard.z(np.vstack([xi, points])).clip(moments.lower, moments.upper)
    return Scenarios(z, np.r_[probabilities, traces])
