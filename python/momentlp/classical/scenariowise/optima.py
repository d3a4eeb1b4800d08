"""The best y, and its cost, at one x and many z."""

import contextlib

import numpy as np

from momentlp.classical.lshaped.subproblem import NumericalTrouble, OutOfTime
from momentlp.classical.scenariowise.integer import fractional, integer_recourse
from momentlp.classical.scenariowise.linear import ScenarioLps
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import RECOURSE_GAP

# Bases are held for this many numbers of y and the rows at a time.
_HELD_VALUES = 2**18


def optima(
    data: ProblemData, x: Floats, xi: Floats, control: Control, *, keep_y: bool
) -> tuple[Floats, Floats]:
    """In standard units. Costs are as in `recourse_costs`. A y with no finite cost is NaN."""
    rows = np.arange(len(xi))
    if data.y_integer.any():
        # Each distinct z is solved once, in the order of the rows.
        _, firsts, rows = np.unique(xi, axis=0, return_index=True, return_inverse=True)
        xi, rows = xi[np.sort(firsts)], firsts.argsort().argsort()[rows.ravel()]
    costs, y = np.full(len(xi), np.nan), np.full((len(xi) * keep_y, data.k), np.nan)
    step = _HELD_VALUES // (data.k + data.l) + 1
    with contextlib.suppress(OutOfTime):
        for start in range(0, len(xi), step):
            part = slice(start, start + step)
            costs[part], own = _optima(data, x, xi[part], control)
            if keep_y:
                y[part] = own
    return costs[rows], y[rows] if keep_y else y


def _optima(data: ProblemData, x: Floats, xi: Floats, control: Control) -> tuple[Floats, Floats]:
    lps = ScenarioLps(data, xi, control)
    lps.solve(lps.move_to(x, len(xi)))
    costs, y = lps.bases.costs(), np.full((len(xi), data.k), np.nan)
    costs[lps.infeasible], costs[lps.unbounded] = np.inf, -np.inf
    solved = np.flatnonzero(np.isfinite(costs)).astype(np.int32)
    y[solved] = lps.bases.decisions(solved).reshape(-1, data.k)
    if not data.y_integer.any():
        return costs, y
    unsettled = np.flatnonzero(fractional(data, y).any(axis=1) | (costs == -np.inf)).tolist()
    for found in list(integer_recourse(data, x, xi, unsettled, control.inner(tol=RECOURSE_GAP))):
        if found.status is SolverStatus.FAILED:
            raise NumericalTrouble
        costs[found.scenario] = np.nan if found.status is SolverStatus.TIME_LIMIT else found.cost
        y[found.scenario] = np.nan if found.y is None else found.y
    return costs, np.where(data.y_integer, y.round() + 0.0, y)
