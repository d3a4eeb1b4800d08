"""The master's atoms as `Scenarios`, and the gap that they prove."""

import math
from typing import NamedTuple

import numpy as np

from momentlp.classical.solve import solve_classical
from momentlp.model.distributions import Scenarios
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.reports import Gap
from momentlp.robust.exact.bracket import Bracket, End
from momentlp.runtime.control import Control

DEFAULT_SECONDS = 60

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
    return Scenarios(
        z, np.r_[probabilities[likely], traces], names=problem._names["z"] or moments.names
    )


class Bound(NamedTuple):
    """A lower bound on the cost of the problem's `_data`, the distribution that proves it, and why
    the search for a better one ended."""

    cost: float
    scenarios: Scenarios
    end: End


def lower_bound(problem: Problem, moments: Moments, bracket: Bracket, control: Control) -> Bound:
    while (end := bracket.narrow(control.inner(seconds=0.7 * control.remaining()))) is End.RECEDING:
        pass
    scenarios, cost = (
        worst_case(problem, moments, bracket),
        bracket.lower * bracket.standard.cost_unit,
    )
    if end is not End.CLOSED or problem._data.integer.any():
        cost = max(cost, solve_classical(problem, scenarios, control.inner()).bound)
    return Bound(cost, scenarios, end)


def gap_of(problem: Problem, cost: float, bound: Bound) -> Gap:
    absolute, size = max(cost - bound.cost, 0.0), abs(problem._objective(cost))
    relative = absolute / size if 0 < size < math.inf else math.inf if absolute else 0.0
    value = float(problem._objective(bound.cost))
    return Gap(value, float(absolute), float(relative), bound.scenarios)
