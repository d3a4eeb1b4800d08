"""The master's atoms as `Scenarios`, and the gap that they prove."""

import math

import numpy as np

from momentlp.model.distributions import Scenarios
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.reports import Gap
from momentlp.robust.exact.bracket import Bracket

# The probability that all the points share which are there only to keep x feasible.
_TRACE = 1e-13
# A point this far along a direction of the support stands for the direction.
_FAR = 1e7


def worst_case(problem: Problem, moments: Moments, bracket: Bracket) -> Scenarios:
    """The classical model asks x to serve only its scenarios, so the points of the support that
    hold x back come too, each with a probability too small to move a moment."""
    xi, probabilities = bracket.atoms
    likely = probabilities > 0
    witnesses = bracket.master.witnesses
    points = np.array([at.xi * (_FAR if at.is_direction else 1) for at in witnesses])
    points = np.unique(points.reshape(len(witnesses), xi.shape[1]), axis=0)
    traces = _TRACE / max(len(points), 1) / (points**2).max(axis=1, initial=1)
    z = bracket.standard.z(np.vstack([xi[likely], points])).clip(moments.lower, moments.upper)
    return Scenarios(z, np.r_[probabilities[likely], traces], names=problem._names["z"] or moments.names)


def gap_of(problem: Problem, cost: float, bound: float, scenarios: Scenarios) -> Gap:
    """`cost` and `bound` are costs of the problem's `_data`."""
    absolute, size = max(cost - bound, 0.0), abs(problem._objective(cost))
    relative = absolute / size if 0 < size < math.inf else math.inf if absolute else 0.0
    return Gap(float(problem._objective(bound)), float(absolute), float(relative), scenarios)
