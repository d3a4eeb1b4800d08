"""The master LP: the first stage, a cost for each group of scenarios, and the cuts so far."""

import math
from typing import NamedTuple, Self

import numpy as np

from momentlp.classical.lshaped.second_stage import OutOfTime, Unreliable
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.integer import solve_integer
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FINEST, ROUNDING, ZERO

_OPTIONS = {"simplex_dual_edge_weight_strategy": 1}
# A cut goes once it has been slack for this many solves, if the cuts are many.
_IDLE_SOLVES = 5
_FEW_CUTS = 200


class Step(NamedTuple):
    """`cost` is the master's optimum. With random costs it is -inf at first."""

    status: SolverStatus
    x: Floats = np.empty(0)
    cost: float = -math.inf


class Master:
    """Columns: x, the mean scenario's y, and each group's mean recourse cost.

    The mean scenario has a y whenever all scenarios do, and with fixed costs its cost is a lower
    bound on theirs (Jensen). So the master knows the second stage's shape from its first solve.
    """

    def __init__(self, data: ProblemData, weights: Floats, control: Control) -> None:
        self._data, self._weights, self._control = data, weights, control
        self._x = np.arange(data.n, dtype=np.int32)
        self._first_group = data.n + data.k
        self._first_cut = len(data.X_lower) + data.l + 1
        self._divisors = np.maximum(weights, 1e-300)[:, None]
        self._cut_columns = np.empty((len(weights), data.n + 1), np.int32)
        self._cut_columns[:, 0] = self._first_group + np.arange(len(weights))
        self._cut_columns[:, 1:] = self._x
        lp = self._program()
        self._cost = lp.cost
        tolerance = min(max(control.tol / 100, FINEST), ZERO)
        self._highs = Highs(lp, primal_feasibility_tolerance=tolerance, **_OPTIONS)
        self._idle = np.empty(0)  # For each cut, the solves since it last had a price.
        self._estimates: Floats | None = None
        self._bounds_cost = not len(data.d_z.data)
        self._has_cuts = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._highs.__exit__(*failure)

    def _program(self) -> LinearProgram:
        data, groups = self._data, len(self._weights)
        n, k, above, jensen = data.n, data.k, len(data.X_lower), self._first_cut - 1
        rows = np.concatenate(
            [
                data.X.indices,
                data.A.indices + above,
                data.D.indices + above,
                np.full(k + groups, jensen, np.int32),
            ]
        )
        columns = np.concatenate(
            [
                data.X.entry_columns(),
                data.A.entry_columns(),
                data.D.entry_columns() + n,
                np.arange(n, n + k + groups),
            ]
        )
        values = np.concatenate([data.X.data, data.A.data, data.D.data, -data.d, self._weights])
        order = columns.argsort(kind="stable")
        order = order[values[order] != 0]
        starts = columns[order].searchsorted(np.arange(n + k + groups + 1)).astype(np.int32)
        free = np.full(groups, np.inf)
        row_lower, row_upper = data.row_bounds(data.b)
        return LinearProgram(
            np.concatenate([data.c, np.zeros(k), self._weights]),
            np.concatenate([data.x_lower, data.y_lower, -free]),
            np.concatenate([data.x_upper, data.y_upper, free]),
            Csc((jensen + 1, n + k + groups), starts, rows[order], values[order]),
            np.concatenate([data.X_lower, row_lower, [0]]),
            np.concatenate([data.X_upper, row_upper, [np.inf]]),
        )

    def solve(self, lower: Floats, upper: Floats) -> Step:
        """The relaxation, with x in [lower, upper]."""
        self._highs.set_bounds(self._x, lower, upper)
        status = self._run()
        if status is not SolverStatus.OPTIMAL:
            return Step(status)
        if len(self._idle) > _FEW_CUTS // 2:
            self._idle += 1
            self._idle[(self._highs.row_duals()[self._first_cut :] != 0) & (self._idle > 0)] = 0
        return self._step(self._highs.primal(), lower, upper, self._highs.objective())

    def proven(self) -> float:
        """The lower bound that the last solve's duals prove, for x in its range."""
        return self._highs.bound() if self._bounds_cost else -math.inf

    def bound(self, lower: Floats, upper: Floats) -> float:
        """A lower bound for x in [lower, upper]. It leaves the basis as it was."""
        basis = self._highs.basis()
        self._highs.set_bounds(self._x, lower, upper)
        cost = self.proven() if self._run() is SolverStatus.OPTIMAL else -math.inf
        self._highs.set_basis(basis)
        return cost

    def any_point(self, lower: Floats, upper: Floats) -> Step:
        """A point of the relaxation, for when its cost has no bound."""
        columns = np.arange(len(self._cost), dtype=np.int32)
        self._highs.set_costs(columns, np.zeros(len(columns)))
        step = self.solve(lower, upper)
        self._highs.set_costs(columns, self._cost)
        return step._replace(cost=-math.inf)

    def solve_integer(self, seconds: float) -> Step:
        """If the time runs out, it gives the bound reached and the best x, if there is one."""
        data = self._data
        self._highs.set_bounds(self._x, data.x_lower, data.x_upper)
        integer = np.r_[data.integer, np.zeros(len(self._cost) - data.n, bool)]
        control = self._control.inner(seconds=seconds, tol=self._control.tol / 2)
        status, primal, _, bound = solve_integer(
            self._highs.program()._replace(integer=integer), control
        )
        if primal is None:
            return Step(status)
        return self._step(primal, data.x_lower, data.x_upper, bound)._replace(status=status)

    def _run(self) -> SolverStatus:
        status = self._highs.run(self._control)
        if status is SolverStatus.TIME_LIMIT:
            raise OutOfTime
        if status is SolverStatus.FAILED:
            raise Unreliable
        return status

    def _step(self, primal: Floats, lower: Floats, upper: Floats, cost: float) -> Step:
        self._estimates = primal[self._first_group :] if self._has_cuts else None
        x = np.minimum(np.maximum(primal[: self._data.n], lower), upper)
        return Step(SolverStatus.OPTIMAL, x, cost if self._bounds_cost else -math.inf)

    def add_optimality_cuts(self, x: Floats, totals: Floats, *, at_step: bool) -> None:
        """`totals` are a walk's at x. If x is the last step, cuts that it meets are left out."""
        totals, columns = totals / self._divisors, self._cut_columns
        if at_step and self._estimates is not None:
            violated = totals[:, 0] > self._estimates + FINEST
            totals, columns = totals[violated], columns[violated]
        if not self._bounds_cost:
            # With random costs, the mean scenario only chose the first x.
            free = np.full(1, np.inf)
            self._highs.set_row_bounds(np.full(1, self._first_cut - 1, np.int32), -free, free)
        self._bounds_cost = self._has_cuts = True
        table = -totals
        table[:, 0] = 1
        self._add(table, columns, totals[:, 0] + table[:, 1:] @ x, 0)

    def add_feasibility_cuts(self, table: Floats) -> None:
        """A row (a, b) of the table requires a'x >= b."""
        slopes = table[:, :-1]
        self._add(slopes, np.broadcast_to(self._x, slopes.shape), table[:, -1].copy(), -np.inf)

    def _add(self, table: Floats, columns: Ints, lower: Floats, idle: float) -> None:
        """A row of `columns` tells the column of each entry in that row of the table."""
        kept, count = abs(table) > ROUNDING, len(table)
        starts = np.zeros(count + 1, np.int32)
        starts[1:] = kept.sum(axis=1).cumsum()
        cuts = Csc((len(self._cost), count), starts, columns[kept], table[kept])
        self._highs.add_rows(lower, lower + np.inf, cuts)
        self._idle = np.concatenate([self._idle, [idle] * count])

    def prune(self) -> None:
        """Drop idle optimality cuts. Only after progress, or the method could cycle."""
        if len(self._idle) <= _FEW_CUTS:
            return
        basics = self._highs.basic_variables()
        if basics is None:
            return
        slack = np.zeros(self._first_cut + len(self._idle), bool)
        slack[-1 - basics[basics < 0]] = True
        gone = slack[self._first_cut :] & (self._idle > _IDLE_SOLVES)
        self._highs.delete_rows((self._first_cut + np.flatnonzero(gone)).astype(np.int32))
        self._idle = self._idle[~gone]
