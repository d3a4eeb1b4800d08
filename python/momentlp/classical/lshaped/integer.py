"""Laporte and Louveaux's integer L-shaped method, for binary x and integers in the second stage.

The cuts of the second stage's relaxation come first. Only an x that is still the master's choice
after its own such cuts has its scenarios solved as MILPs (Angulo, Ahmed and Dey's order).
"""

import math
from itertools import takewhile

import numpy as np

from momentlp.classical.integer_recourse import fractional, integer_recourse, rounded_costs
from momentlp.classical.lshaped.branching import BranchAndCut
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.search import Search
from momentlp.classical.lshaped.subproblem import Cuts
from momentlp.classical.second_stage import ListStage, NumericalTrouble, OutOfTime
from momentlp.classical.support import Listed
from momentlp.engine.run import restore_x
from momentlp.engine.task import Task
from momentlp.engine.tree import with_integers_fixed
from momentlp.model.arrays import Floats, first
from momentlp.model.errors import InputError, option
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FINEST

_FIRST_X_SHARE = 0.2  # Of the time limit.
# Under a time limit each scenario is first solved to this gap, as one hard MILP may take it all.
_FIRST_GAP = 0.02


def require_binary_x(task: Task) -> None:
    """A risk would add a threshold to x, which is not binary."""
    cure = "Leave out " + option("method") + "."
    if task.risk:
        raise InputError("With integer y, the L-shaped method takes no risk. " + cure)
    if (at := first(task.data.nonbinary_x)) is not None:
        raise InputError(
            "With integer y, the L-shaped method takes only binary x in the second stage's rows "
            f"or among the integers; {task.problem.x_names[at]!r} is not binary. " + cure
        )


class IntegerLShaped(BranchAndCut):
    """Every x that is an integer or in the second stage's rows must be binary."""

    def __init__(self, search: Search, stage: ListStage, support: Listed) -> None:
        super().__init__(search)
        self._stage, self._xi, self._probabilities = stage, support.xi, support.probabilities
        self._solved: set[bytes] = set()

    def solve(self, start: Floats | None, radius: float) -> None:
        """Under a time limit, the mean scenario's x gives a plan before the search starts."""
        data, control = self._data, self._run.control
        if control.deadline < math.inf:
            with Master.at_the_mean(data, control) as master:
                x = master.solve_integer(_FIRST_X_SHARE * control.remaining()).x
            if len(x) and (relaxed := self._relaxed(x)):
                self._offer(x, rounded_costs(data, x, self._xi, *relaxed, control))
        super().solve(start, radius)

    def _is_new(self, x: Floats) -> bool:
        return self._key(x) not in self._solved

    def _complete(self, x: Floats) -> None:
        key = self._key(x)
        if key not in self._tried:
            super()._complete(x)
            return
        self._solved.add(key)
        x, first_stage = self._cheapest_with(x)
        self._tried[key] = max(self._tried[key], self._solve_scenarios(x, first_stage))
        self._master.add_feasibility_cuts(self._cut(x, self._tried[key]))

    def _cheapest_with(self, x: Floats) -> tuple[Floats, float]:
        """The best continuous x beside these integers, and a bound on the first stage's cost."""
        data = self._data
        lower, upper = with_integers_fixed(data, x, data.x_lower, data.x_upper)
        if (lower == upper).all():
            return lower, float(data.c @ lower)
        lp = LinearProgram(data.c, lower, upper, data.X, data.X_lower, data.X_upper)
        status, primal, _, bound = solve_linear_program(lp, self._run.control)
        if primal is None:
            raise OutOfTime if status is SolverStatus.TIME_LIMIT else NumericalTrouble
        return primal, bound

    def _relaxed(self, x: Floats) -> tuple[Floats, Floats] | None:
        """Each scenario's cost and y with its integers relaxed. None if one has no optimum."""
        if self._stage.visit(x, strict=True):
            return None
        return self._stage.evaluator.costs(), self._stage.evaluator.decisions()

    def _offer(self, x: Floats, costs: Floats) -> None:
        run = self._run
        if np.isfinite(costs).all():
            cost = float(self._data.c @ x + self._probabilities @ costs) * run.standard.cost_unit
            run.incumbent.offer(restore_x(run.task, run.standard, x), cost=cost)

    def _solve_scenarios(self, x: Floats, first_stage: float) -> float:
        """A lower bound on the cost of x, which is exact unless x cannot beat the incumbent."""
        relaxed, control, weights = self._relaxed(x), self._run.control, self._probabilities
        if relaxed is None:
            return math.inf
        bounds, y = relaxed
        costs = np.where(fractional(self._data, y).any(axis=1), np.inf, bounds)
        total = float(first_stage + weights @ bounds)
        # The stages' costs may cancel, and the gap is a share of what is left.
        share = abs(total) / max(abs(total), float(weights @ abs(bounds)), FINEST)
        gaps = [max(control.tol * share / 4, FINEST)]
        if control.deadline < math.inf:
            costs = rounded_costs(self._data, x, self._xi, bounds, y, control)
            gaps = sorted({*gaps, max(_FIRST_GAP, *gaps)}, reverse=True)
        for gap in gaps:
            self._tighten(x, first_stage, bounds, costs, control.inner(tol=gap))
        return float(first_stage + weights @ bounds)

    def _tighten(
        self, x: Floats, first_stage: float, bounds: Floats, costs: Floats, control: Control
    ) -> None:
        """Solve MILPs to close the scenarios' bounds and costs, in place, while x may be best."""
        weights, statuses = self._probabilities, set()

        def may_be_best(_: int) -> bool:
            total = float(first_stage + weights @ bounds)
            return total < math.inf and not self._search.prunes(total)

        unsettled = np.flatnonzero(costs > bounds + control.tol * abs(bounds)).tolist()
        needed = takewhile(may_be_best, sorted(unsettled, key=lambda at: -weights[at]))
        for at, status, bound, cost, _ in integer_recourse(
            self._data, x, self._xi, needed, control
        ):
            bounds[at], costs[at] = max(bounds[at], bound), min(costs[at], cost)
            statuses.add(status)
        self._offer(x, costs)
        if SolverStatus.TIME_LIMIT in statuses:
            raise OutOfTime
        if SolverStatus.FAILED in statuses:
            raise NumericalTrouble

    def _cut(self, x: Floats, least: float) -> Cuts:
        """The cost is `least` or more at x. Where a binary differs, the cut asks only for the bound
        that is known for every x. If `least` is infinite, a binary must differ."""
        data, weights = self._data, self._master.weights
        # The number of binaries that differ from x is  ones + away'x.
        away, ones = np.where(data.integer, 1 - 2 * x, 0), x[data.integer].sum()
        if least == math.inf:
            return Cuts(Csc.from_dense(away[:, None]), np.array([1 - ones]))
        drop = max(least - self._run.incumbent.bound / self._run.standard.cost_unit, 0)
        if drop == math.inf:
            raise NumericalTrouble
        row = np.r_[data.c + drop * away, weights]
        return Cuts(Csc.from_dense(row[:, None]), np.array([least - drop * ones]))
