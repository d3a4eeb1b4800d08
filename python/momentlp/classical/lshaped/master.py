"""The Benders master: the first stage, estimates theta of the recourse cost, and the cuts."""

import math
from typing import NamedTuple, Self

import numpy as np

from momentlp.classical.extensive.form import extensive_program
from momentlp.classical.lshaped.subproblem import Cuts
from momentlp.classical.second_stage import NumericalTrouble, OutOfTime
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.extension import with_more_x
from momentlp.model.matrix import Csc, Terms
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.integer import solve_integer
from momentlp.solvers.program import NOTHING, SolverStatus
from momentlp.tolerances import FINEST, ZERO

_OPTIONS = {"simplex_dual_edge_weight_strategy": 1}
# A cut goes once it has been slack for this many solves, if the cuts are many.
_IDLE_SOLVES = 5
_FEW_CUTS = 200


class Step(NamedTuple):
    """`cost` is the master's optimum, or -inf while that bounds nothing."""

    status: SolverStatus
    x: Floats = NOTHING
    cost: float = -math.inf


class Master:
    """min c'x + weights'theta. Its columns are x, theta and the mean scenario's y.

    The mean scenario has a y whenever all scenarios do, and with fixed costs its cost is a lower
    bound on theirs (Jensen). So the master knows the second stage's shape from its first solve.
    With a random D it may have no y though every scenario has one, so it is left out.
    """

    def __init__(self, data: ProblemData, weights: Floats, control: Control) -> None:
        self.data, self.weights, self.control = data, weights, control
        self._x = np.arange(data.n, dtype=np.int32)
        count, free = 0 if len(data.D_z.values) else 1, np.full(len(weights), np.inf)
        wider = with_more_x(data, weights, -free, free)
        lp = extensive_program(wider, np.zeros((count, data.m)), np.zeros(count))
        self._cost, self._first_cut = lp.cost, len(lp.row_lower) + 1
        tolerance = min(max(control.tol / 100, FINEST), ZERO)
        self._highs = Highs(
            lp._replace(integer=None), primal_feasibility_tolerance=tolerance, **_OPTIONS
        )
        jensen = np.concatenate([np.zeros(data.n), weights, *[-data.d] * count])
        self._highs.add_rows(np.zeros(1), np.full(1, np.inf), Csc.from_dense(jensen[:, None]))
        self._idle = np.empty(0)  # For each cut, the solves since it last had a price.
        self._bounds_cost = bool(count) and not len(data.d_z.data)
        self._has_cuts = False
        self._primal = NOTHING  # The last solution, once there are optimality cuts.

    @classmethod
    def at_the_mean(cls, data: ProblemData, control: Control) -> Self:
        """The mean value problem, which gives a first x but in general no bound."""
        return cls(data._replace(D_z=Terms.from_matrices({}, 0)), np.ones(1), control)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._highs.__exit__(*failure)

    def solve(self, lower: Floats, upper: Floats) -> Step:
        """The relaxation, with x in [lower, upper]."""
        self._highs.set_bounds(self._x, lower, upper)
        status = self._run()
        if status is not SolverStatus.OPTIMAL:
            return Step(status)
        primal, duals = self._highs.solution()
        self._idle += 1
        self._idle[(duals[self._first_cut :] != 0) & (self._idle > 0)] = 0
        return self._step(primal, lower, upper, self._highs.objective())

    def proven(self) -> float:
        """The lower bound that the last solve's duals prove, for x in its range."""
        return self._highs.bound() if self._bounds_cost else -math.inf

    def bound(self, lower: Floats, upper: Floats) -> float:
        """A lower bound for x in [lower, upper]."""
        self._highs.set_bounds(self._x, lower, upper)
        return self.proven() if self._run() is SolverStatus.OPTIMAL else -math.inf

    def any_point(self, lower: Floats, upper: Floats) -> Step:
        """A point of the relaxation, for when its cost has no bound."""
        columns = np.arange(len(self._cost), dtype=np.int32)
        self._highs.set_costs(columns, np.zeros(len(columns)))
        step = self.solve(lower, upper)
        self._highs.set_costs(columns, self._cost)
        return step._replace(cost=-math.inf)

    def solve_integer(self, seconds: float) -> Step:
        """If the time runs out, it gives the bound reached and the best x, if there is one."""
        data = self.data
        self._highs.set_bounds(self._x, data.x_lower, data.x_upper)
        integer = np.r_[data.integer, np.zeros(len(self._cost) - data.n, bool)]
        control = self.control.inner(seconds=seconds, tol=self.control.tol / 2)
        status, primal, _, bound = solve_integer(
            self._highs.program()._replace(integer=integer), control
        )
        if primal is None:
            return Step(status)
        return self._step(primal, data.x_lower, data.x_upper, bound)._replace(status=status)

    def add_optimality_cuts(self, x: Floats, cuts: Cuts) -> None:
        """If they were made at the last solution's x, those that it meets are left out."""
        if len(self._primal) and np.array_equal(self._primal[: len(x)], x):
            violated = cuts.rows.transposed_times(self._primal) < cuts.levels - FINEST
            cuts = Cuts(cuts.rows.columns(np.flatnonzero(violated)), cuts.levels[violated])
        if not self._bounds_cost:
            # The mean scenario's cost only chose the first x.
            free = np.full(1, np.inf)
            self._highs.set_row_bounds(np.full(1, self._first_cut - 1, np.int32), -free, free)
        self._bounds_cost = self._has_cuts = True
        self._add(cuts, 0)

    def add_feasibility_cuts(self, cuts: Cuts) -> None:
        self._add(cuts, -np.inf)

    def prune(self) -> None:
        """Drop idle optimality cuts. Only after progress, or the method could cycle."""
        if len(self._idle) <= _FEW_CUTS or (basics := self._highs.basic_variables()) is None:
            return
        slack = np.zeros(self._first_cut + len(self._idle), bool)
        slack[-1 - basics[basics < 0]] = True
        gone = slack[self._first_cut :] & (self._idle > _IDLE_SOLVES)
        self._highs.delete_rows((self._first_cut + np.flatnonzero(gone)).astype(np.int32))
        self._idle = self._idle[~gone]

    def _add(self, cuts: Cuts, idle: float) -> None:
        self._highs.add_rows(cuts.levels, cuts.levels + np.inf, cuts.rows)
        self._idle = np.concatenate([self._idle, np.full(len(cuts.levels), idle)])

    def _run(self) -> SolverStatus:
        status = self._highs.run(self.control)
        if status is SolverStatus.TIME_LIMIT:
            raise OutOfTime
        if status is SolverStatus.FAILED:
            raise NumericalTrouble
        return status

    def _step(self, primal: Floats, lower: Floats, upper: Floats, cost: float) -> Step:
        x = primal[: self.data.n] = np.minimum(np.maximum(primal[: self.data.n], lower), upper)
        self._primal = primal if self._has_cuts else NOTHING
        return Step(SolverStatus.OPTIMAL, x, cost if self._bounds_cost else -math.inf)
