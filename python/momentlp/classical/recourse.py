"""The best second-stage decision, and its cost, for a given x."""

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from momentlp.classical.blocks import listed
from momentlp.classical.integer_recourse import fractional, integer_recourse
from momentlp.classical.second_stage import (
    KEEP_COSTS,
    KEEP_DECISIONS,
    NumericalTrouble,
    OutOfTime,
    list_stage,
)
from momentlp.engine.rescaling import finer_units
from momentlp.engine.standard import Standard, standardise
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats, frozen
from momentlp.model.data import ProblemData
from momentlp.model.distributions import count_of
from momentlp.model.errors import InputError
from momentlp.model.problem import Problem
from momentlp.model.risk import risk_of
from momentlp.model.rules import Rule
from momentlp.runtime.control import Control
from momentlp.runtime.memory import require_memory
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import RECOURSE_GAP

_ROWS_FOR_UNITS = 1000
# Where each scenario needs a basis or a y of its own, they are held for this many numbers at once.
_HELD_VALUES = 2**18
_MOST_LISTED_VALUES = 2**22


class BestRecourse(Rule):
    """y(z) is an optimum of the second stage at x and z, or NaN where there is none."""

    x: Floats

    def __init__(self, problem: Problem, x: Floats) -> None:
        self._set(_problem=problem, x=frozen(np.array(x, float)))

    def _at(self, points: Floats) -> Floats:
        count, k = len(points), self._problem._data.k
        require_memory(24 * count * k, f"y for {count:,} z", "Pass fewer rows at a time.")
        return _sweep(self._problem, self.x, points, Control(), KEEP_DECISIONS)

    def __repr__(self) -> str:
        return f"BestRecourse(y: {self._problem._data.k}, z: {self._problem._data.m})"


def recourse_costs(problem: Problem, x: Floats, z_rows: Floats, control: Control) -> Floats:
    """The second-stage cost per row: +inf if infeasible, -inf if unbounded, NaN if out of time."""
    return _sweep(problem, x, np.asarray(z_rows, float), control, KEEP_COSTS)


def cost_of(task: Task, x: Floats, control: Control) -> float:
    """Of both stages, under the task's scenarios and risk. Infinite if that cannot be had."""
    factors = task.factors
    if len(factors) > 1 and count_of(factors) * task.data.m > _MOST_LISTED_VALUES:
        return math.inf
    z, probabilities = listed(task.data, factors)
    costs = recourse_costs(task.problem, x, z, control)
    if not np.isfinite(costs).all():
        return math.inf
    return float(task.data.c @ x) + risk_of(task.risk, costs, probabilities)


def _sweep(problem: Problem, x: Floats, z: Floats, control: Control, keep: int) -> Floats:
    count, k = len(z), problem._data.k
    if not count:
        return np.empty(0 if keep == KEEP_COSTS else (0, k))
    standard = standardise(problem._data, *_center_and_radius(z))
    try:
        costs, y = _sweep_in(standard, x, z, control, keep)
        sizes = abs(costs[:: count // _ROWS_FOR_UNITS + 1])
        finer = finer_units(standard, np.sort(sizes)[(len(sizes) - 1) // 2])
        if finer and not control.expired():
            with contextlib.suppress(NumericalTrouble):
                costs, y = _sweep_in(finer, x, z, control, keep)
    except NumericalTrouble:
        if count == 1:
            raise InputError(
                f"The second stage cannot be solved reliably at a z with entries up to "
                f"{abs(z).max(initial=0):.3g} in size. Replace any stand-in for infinity or for "
                "a missing value, in z or in the problem."
            ) from None
        # Rows too unlike each other to share their units.
        halves = np.array_split(z, 2)
        return np.concatenate([_sweep(problem, x, half, control, keep) for half in halves])
    return costs if keep == KEEP_COSTS else y


def _sweep_in(
    standard: Standard, x: Floats, z: Floats, control: Control, keep: int
) -> tuple[Floats, Floats]:
    data, x, xi = standard.data, x / standard.x_unit, standard.xi(z)
    rows: NDArray[np.intp] | slice = slice(None)
    if data.y_integer.any():
        # Each distinct z is solved once, in the order of the rows.
        _, firsts, rows = np.unique(xi, axis=0, return_index=True, return_inverse=True)
        xi, rows = xi[np.sort(firsts)], firsts.argsort().argsort()[rows.ravel()]
    step = len(xi) if data.has_fixed_linear_recourse else _HELD_VALUES // (data.k + data.l) + 1
    parts = [_optima(data, x, xi[at : at + step], control, keep) for at in range(0, len(xi), step)]
    costs, y = map(np.concatenate, zip(*parts, strict=True))
    return costs[rows] * standard.cost_unit, y if keep == KEEP_COSTS else y[rows] * standard.y_unit


def _optima(
    data: ProblemData, x: Floats, xi: Floats, control: Control, keep: int
) -> tuple[Floats, Floats]:
    """The costs and, if they are kept, the y. In standard units."""
    integer = data.y_integer.any()
    stage = list_stage(data, xi, np.ones(len(xi)), control, KEEP_DECISIONS if integer else keep)
    with contextlib.suppress(OutOfTime):
        stage.visit(x)
    costs, y = stage.evaluator.costs(), stage.evaluator.decisions()
    if not integer:
        return costs, y
    unsettled = np.flatnonzero(fractional(data, y).any(axis=1) | (costs == -np.inf)).tolist()
    for found in list(integer_recourse(data, x, xi, unsettled, control.inner(tol=RECOURSE_GAP))):
        if found.status is SolverStatus.FAILED:
            raise NumericalTrouble
        costs[found.scenario] = np.nan if found.status is SolverStatus.TIME_LIMIT else found.cost
        y[found.scenario] = np.nan if found.y is None else found.y
    return costs, y[:0] if keep == KEEP_COSTS else np.where(data.y_integer, y.round() + 0.0, y)


def _center_and_radius(z: Floats) -> tuple[Floats, Floats]:
    """From medians, so that an outlier costs the other rows no accuracy."""
    some = np.sort(z[:: len(z) // _ROWS_FOR_UNITS + 1], axis=0)
    middle = (len(some) - 1) // 2
    center = some[middle]
    typical = np.sort(abs(some - center), axis=0)[middle]
    reach = np.maximum(z.max(axis=0) - center, center - z.min(axis=0))
    fallback = np.minimum(reach, np.where(center != 0, abs(center), np.inf))
    return center, np.where(typical > 0, typical, fallback)
