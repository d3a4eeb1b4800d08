"""Atoms as `Scenarios`, the lower bound that they prove, and the gap to it."""

import math
from typing import NamedTuple

import numpy as np

from momentlp.classical.solve import solve_classical
from momentlp.model.distributions import Scenarios
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.reports import Gap
from momentlp.robust.exact.bracket import Bracket
from momentlp.robust.exact.family import Atoms
from momentlp.robust.exact.feasibility import Witness
from momentlp.runtime.control import Control
from momentlp.runtime.standard import Standard

# The time for the bounds when the user sets no limit.
DEFAULT_SECONDS = 60
# The share of the time for the search. The rest is kept for the classical model on its atoms.
_SEARCH_SHARE = 0.8
# The probability that all the points share which are there only to keep x feasible.
_TRACE = 1e-13
# A point this far along a direction of the support stands for the direction.
_FAR = 1e7


class Bound(NamedTuple):
    """A lower bound on the cost of the problem's `_data`, and the distribution that proves it."""

    cost: float
    scenarios: Scenarios


def budgets(control: Control) -> tuple[Control, Control]:
    """For the search, and for the search and its bound together."""
    seconds = DEFAULT_SECONDS if math.isinf(control.deadline) else 0.98 * control.remaining()
    return control.inner(seconds=_SEARCH_SHARE * seconds), control.inner(seconds=seconds)


def as_scenarios(
    problem: Problem, moments: Moments, standard: Standard, atoms: Atoms, witnesses: list[Witness]
) -> Scenarios:
    """The classical model asks x to serve only its scenarios, so the points of the support that
    hold x back come too, each with a probability too small to move a moment."""
    xi, probabilities = (part[atoms.probabilities > 0] for part in atoms)
    distinct = {(at.xi.tobytes(), at.is_direction): at for at in witnesses}.values()
    points = np.array([at.xi * (_FAR if at.is_direction else 1) for at in distinct])
    points = points.reshape(len(distinct), xi.shape[1])
    per_std = standard.radius / np.where(moments.std > 0, moments.std, np.inf)
    sizes = abs(points * np.maximum(per_std, 1)).max(axis=1, initial=1)
    traces = _TRACE / max(len(points), 1) / sizes**2
    z = standard.z(np.vstack([xi, points])).clip(moments.lower, moments.upper)
    return Scenarios(z, np.r_[probabilities, traces], names=problem._names["z"] or moments.names)


def classical_bound(problem: Problem, scenarios: Scenarios, control: Control) -> Bound:
    return Bound(solve_classical(problem, scenarios, control.inner()).bound, scenarios)


def bound_of(problem: Problem, moments: Moments, bracket: Bracket, control: Control) -> Bound:
    standard, master = bracket.standard, bracket.master
    scenarios = as_scenarios(problem, moments, standard, bracket.atoms, master.witnesses)
    bound = Bound(bracket.lower * standard.cost_unit, scenarios)
    if (bracket.attained or bracket.closed(control)) and not problem._data.integer.any():
        return bound
    return bound._replace(cost=max(bound.cost, classical_bound(problem, scenarios, control).cost))


def gap_of(problem: Problem, cost: float, bound: Bound) -> Gap:
    absolute, size = max(cost - bound.cost, 0.0), abs(problem._objective(cost))
    relative = absolute / size if size > 0 else math.inf if absolute else 0.0
    value = float(problem._objective(bound.cost))
    return Gap(value, float(absolute), float(relative), bound.scenarios)
