"""The best second-stage decision, and its cost, for a given x."""

import numpy as np

from momentlp.model.arrays import Floats, frozen
from momentlp.model.problem import Problem
from momentlp.model.rules import Rule
from momentlp.runtime.control import Control
from momentlp.runtime.standard import standardise
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus


class BestRecourse(Rule):
    """y(z) is an optimum of the second stage at x and z, or NaN where there is none."""

    x: Floats

    def __init__(self, problem: Problem, x: Floats) -> None:
        self._set(_problem=problem, x=frozen(np.array(x, float)))

    def _at(self, points: Floats) -> Floats:
        return _solve_each(self._problem, self.x, points, Control())[1]

    def __repr__(self) -> str:
        return f"BestRecourse(y: {self._problem._data.k}, z: {self._problem._data.m})"


def recourse_costs(problem: Problem, x: Floats, z_rows: Floats, control: Control) -> Floats:
    """The second-stage cost per row: +inf if infeasible, -inf if unbounded, NaN if out of time."""
    return _solve_each(problem, x, z_rows, control)[0]


def _solve_each(problem: Problem, x: Floats, z: Floats, control: Control) -> tuple[Floats, Floats]:
    costs, y = np.full(len(z), np.nan), np.full((len(z), problem._data.k), np.nan)
    if not len(z):
        return costs, y
    standard = standardise(problem._data, z.mean(axis=0), np.ptp(z, axis=0) / 2)
    data, x = standard.data, x / standard.x_unit
    terms = data.A_z
    rows, columns = np.arange(data.l, dtype=np.int32), np.arange(data.k, dtype=np.int32)
    lp = LinearProgram(data.d, data.y_lower, data.y_upper, data.D, *data.row_bounds(data.b))
    with Highs(lp) as highs:
        for at, xi in enumerate(standard.xi(z)):
            moved = terms.values * x[terms.columns] * xi[terms.owners()]
            rhs = data.b + data.b_z.times(xi) - data.A.times(x)
            highs.set_row_bounds(
                rows, *data.row_bounds(rhs - np.bincount(terms.rows, moved, data.l))
            )
            highs.set_costs(columns, data.d + data.d_z.times(xi))
            status = highs.run(control)
            if status is LpStatus.OPTIMAL:
                costs[at] = highs.objective() * standard.cost_unit
                y[at] = highs.primal() * standard.y_unit
            elif status in (LpStatus.INFEASIBLE, LpStatus.UNBOUNDED):
                costs[at] = np.inf if status is LpStatus.INFEASIBLE else -np.inf
    return costs, y
