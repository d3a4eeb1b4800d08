"""The best second-stage decision, and its cost, for a given x."""

import contextlib

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.second_stage import SecondStage, padded
from momentlp.classical.lshaped.subproblem import NumericalTrouble, OutOfTime
from momentlp.classical.lshaped.support import KEEP_COSTS, KEEP_DECISIONS
from momentlp.classical.scenariowise.optima import optima
from momentlp.engine.rescaling import finer_units
from momentlp.engine.standard import Standard, standardise
from momentlp.model.arrays import Floats, frozen
from momentlp.model.errors import InputError
from momentlp.model.problem import Problem
from momentlp.model.rules import Rule
from momentlp.runtime.control import Control
from momentlp.runtime.memory import require_memory

_ROWS_FOR_UNITS = 1000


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
    if not standard.data.has_fixed_linear_recourse:
        keep_y, xi = keep == KEEP_DECISIONS, standard.xi(z)
        costs, y = optima(standard.data, x / standard.x_unit, xi, control, keep_y=keep_y)
        return costs * standard.cost_unit, y * standard.y_unit
    data = padded(standard.data)
    sweep = core.Sweep(data, np.ascontiguousarray(standard.xi(z)), np.ones(len(z)), 1, keep)
    with SecondStage(data, sweep, control) as lps, contextlib.suppress(OutOfTime):
        lps.visit(x / standard.x_unit)
    y = sweep.decisions().reshape(-1, data.k)[:, : standard.data.k]
    return sweep.costs() * standard.cost_unit, y * standard.y_unit


def _center_and_radius(z: Floats) -> tuple[Floats, Floats]:
    """From medians, so that an outlier costs the other rows no accuracy."""
    some = np.sort(z[:: len(z) // _ROWS_FOR_UNITS + 1], axis=0)
    middle = (len(some) - 1) // 2
    center = some[middle]
    typical = np.sort(abs(some - center), axis=0)[middle]
    reach = np.maximum(z.max(axis=0) - center, center - z.min(axis=0))
    fallback = np.minimum(reach, np.where(center != 0, abs(center), np.inf))
    return center, np.where(typical > 0, typical, fallback)
