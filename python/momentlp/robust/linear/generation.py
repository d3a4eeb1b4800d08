"""Dantzig-Wolfe column generation on the linear rule's LP, with screening of its rows.

cpp/rule/master.hpp describes the LP. Everything here is in standard units.
"""

import math
from enum import Enum, auto

import numpy as np

from momentlp._core.rule import RuleMaster
from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.robust.linear.pricing import Pricing
from momentlp.runtime.control import Control
from momentlp.solvers.certificates import dual_bound
from momentlp.solvers.highs import Highs
from momentlp.solvers.integer import solve_integer
from momentlp.solvers.program import LinearProgram, LinearResult, SolverStatus
from momentlp.tolerances import DISAGREEMENT, ROUNDING, ZERO

# The penalty on artificial columns only steers the early rounds: whenever it is too low to drive
# them out, a true phase one decides.
_PENALTY = 1e3
# From this size, an LP with no basis to start from is solved faster by the interior-point method.
_INTERIOR_ROWS = 3000
_INTERIOR_DENSITY = 5  # Nonzeros per row.
_ROWS_PER_TRIAL_PIVOT = 50


class Scope(Enum):
    """How much of the LP is there from the start."""

    NEEDED = auto()  # Rows by screening, and blocks of slopes by column generation.
    BLOCKS = auto()  # Rows by screening, and all the slopes of each z that they hold.
    WHOLE = auto()


class Generation:
    def __init__(
        self, standard: Standard, moments: Moments, scope: Scope, control: Control
    ) -> None:
        data = self._data = standard.data
        self._control, self._scope, self._cost_unit = control, scope, standard.cost_unit
        variables = data.n + data.k
        self._rows_per_round = max(variables, 4)
        moving = standard.radius > 0
        lower, upper = (
            standard.xi(np.where(moving, end, moments.mean))
            for end in (moments.lower, moments.upper)
        )
        all_rows = scope is Scope.WHOLE or data.l <= 2 * variables + 10
        self.master = RuleMaster(data, lower, upper, scope is Scope.NEEDED, all_rows, _PENALTY)
        self._pricing = Pricing(self.master, control)
        self._best: Floats | None = None
        self._best_cost, self._bound = math.inf, -math.inf
        self._interior, self._trial_pivots = False, 0

    def solve(self) -> LinearResult:
        """Its point and its bound are those of the whole LP."""
        lp = self._whole()
        rows = len(lp.row_lower)
        self._interior = rows > _INTERIOR_ROWS and len(lp.matrix.data) > _INTERIOR_DENSITY * rows
        self._trial_pivots = rows // _ROWS_PER_TRIAL_PIVOT
        with Highs(lp) as highs, self._pricing:
            found = self._solve_relaxation(highs)
        if self._data.integer.any() and found.status is SolverStatus.OPTIMAL:
            return self._solve_integer(found.bound)
        return found

    def _solve_integer(self, bound: float) -> LinearResult:
        """Branch and bound on the kept rows, until its x passes the rest. Needs whole blocks."""
        while True:
            lp, data = self._whole(), self._data
            integer = np.r_[data.integer, np.zeros(len(lp.cost) - data.n, bool)]
            found = solve_integer(lp._replace(integer=integer), self._control)
            bound = max(bound, found.bound)
            if found.primal is None or not self._screen(found.primal):
                return found._replace(bound=bound)

    def _solve_relaxation(self, highs: Highs) -> LinearResult:
        while True:
            found = self._optimise(highs)
            if found.status not in (SolverStatus.OPTIMAL, SolverStatus.UNBOUNDED):
                return found
            assert found.primal is not None
            if self._infeasibility(found.primal) <= ZERO:
                return found if found.status is SolverStatus.OPTIMAL else LinearResult(found.status)
            feasibility = self._phase_one(highs)
            if feasibility is not SolverStatus.OPTIMAL:
                return self._stopped(feasibility)
            artificials = self.master.artificials()
            self.master.fix_artificials()
            highs.set_bounds(artificials, *np.zeros((2, len(artificials))))
            self._set_costs(highs, self.master.cost())

    def _optimise(self, highs: Highs) -> LinearResult:
        """Rounds under the true costs. The point, or the ray, may use artificial columns."""
        while (status := self._run(highs)) in (SolverStatus.OPTIMAL, SolverStatus.UNBOUNDED):
            if status is SolverStatus.UNBOUNDED:
                if not self._screen(highs.ray, ray=True):
                    return LinearResult(status, highs.ray)
                continue
            primal, duals = highs.solution()
            # A point that breaks the kept rows may break any number of others, to no purpose.
            if self._infeasibility(primal) <= ZERO:
                if self._screen(primal):
                    continue
                if not self._data.integer.any():
                    self._best, self._best_cost = primal, highs.objective()
            lp_bound = dual_bound(self._whole(), primal, duals)
            verdict = self._pricing.improve(duals, phase_one=False)
            self._bound = max(self._bound, lp_bound - self._pricing.shortfall())
            self._control.report(self._bound * self._cost_unit, self._best_cost * self._cost_unit)
            if verdict is SolverStatus.OPTIMAL:
                return LinearResult(verdict, primal, duals, self._bound)
            if verdict is not None:
                return self._stopped(verdict)
        return self._stopped(status)

    def _phase_one(self, highs: Highs) -> SolverStatus:
        """OPTIMAL if the whole LP is feasible."""
        while (status := self._run(highs, phase_one=True)) is SolverStatus.OPTIMAL:
            primal, duals = highs.solution()
            if self._infeasibility(primal) <= ZERO:
                if not self._screen(primal):
                    return status
                continue
            lp_bound = dual_bound(
                self._whole()._replace(cost=self._phase_one_cost()), primal, duals
            )
            verdict = self._pricing.improve(duals, phase_one=True)
            # Phase one can end above zero by rounding, and still be feasible.
            proven = lp_bound - self._pricing.shortfall() - ROUNDING * abs(primal).max()
            if proven > (DISAGREEMENT if verdict is None else ZERO):
                return SolverStatus.INFEASIBLE
            if verdict is not None:
                return SolverStatus.FAILED if verdict is SolverStatus.OPTIMAL else verdict
        return status

    def _run(self, highs: Highs, phase_one: bool = False) -> SolverStatus:
        """Bring HiGHS up to date, and solve."""
        columns, column_entries, row_bounds, row_entries = self.master.take_changes()
        if len(columns[0]):
            highs.add_columns(*columns, Csc(*column_entries))
        if len(row_bounds[0]):
            highs.add_rows(*row_bounds, Csc(*row_entries))
        if phase_one:
            self._set_costs(highs, self._phase_one_cost())
        if self._interior:
            self._interior = False
            return _run_large(highs, self._trial_pivots, self._control)
        return highs.run(self._control)

    def _screen(self, primal: Floats, ray: bool = False) -> int:
        return self.master.screen(primal, ray, self._rows_per_round, self._control.threads)

    def _stopped(self, status: SolverStatus) -> LinearResult:
        if status is SolverStatus.INFEASIBLE and self._best is None:
            return LinearResult(status)
        if status is SolverStatus.TIME_LIMIT:
            return LinearResult(status, self._best, None, self._bound)
        # Where rounding has kept every point from us, it has blurred the bound too.
        bound = -math.inf if self._best is None else self._bound
        return LinearResult(SolverStatus.FAILED, self._best, None, bound)

    def _phase_one_cost(self) -> Floats:
        cost = np.zeros_like(self.master.cost())
        cost[self.master.artificials()] = 1
        return cost

    def _infeasibility(self, primal: Floats) -> float:
        artificials = self.master.artificials()
        return float(primal[artificials].max(initial=0))

    def _whole(self) -> LinearProgram:
        columns, matrix, row_bounds, _ = self.master.take_whole()
        return LinearProgram(*columns, Csc(*matrix), *row_bounds)

    @staticmethod
    def _set_costs(highs: Highs, cost: Floats) -> None:
        highs.set_costs(np.arange(len(cost), dtype=np.int32), cost)


def _run_large(highs: Highs, trial_pivots: int, control: Control) -> SolverStatus:
    """A few pivots settle many a large LP. The rest go to the interior-point method."""
    highs.set_options(simplex_iteration_limit=trial_pivots)
    status = highs.run(control)
    highs.set_options(simplex_iteration_limit=2**31 - 1)
    if status is not SolverStatus.FAILED:
        return status
    highs.forget_basis()
    highs.set_options(solver="ipx", presolve="on")
    status = highs.run(control)
    # Later rounds start from this basis.
    highs.set_options(solver="simplex", presolve="off")
    return status
