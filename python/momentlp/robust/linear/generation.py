"""Solve the linear rule's LP, bringing in only the rows and slopes that matter.

cpp/rule/master.hpp describes the LP. Everything here is in standard units.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from momentlp._core.rule import RuleMaster
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.robust.linear.integers import solve_whole_numbers
from momentlp.robust.linear.pricing import Pricing
from momentlp.runtime.control import Control
from momentlp.runtime.standard import Standard
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus
from momentlp.solvers.verdicts import is_conflict, true_ray

# The penalty on artificial columns only steers the early rounds: whenever it is too low to drive
# them out, a true phase one decides.
_PENALTY = 1e3
_ZERO = 1e-9
# Phase one can end above zero by this share of its largest value, and still be feasible.
_ROUNDING = 1e-13
# While it still finds proposals, only a bound above this ends it.
_CLEARLY_SHORT = 1e-6
# From this size, an LP with no basis to start from is solved faster by the interior-point method.
_INTERIOR_ROWS = 3000
_INTERIOR_DENSITY = 5  # Nonzeros per row.
_ROWS_PER_TRIAL_PIVOT = 50


class Scope(Enum):
    """How much of the LP is there from the start."""

    NEEDED = auto()  # Rows by screening, and blocks of slopes by column generation.
    BLOCKS = auto()  # Rows by screening, and all the slopes of each z that they hold.
    WHOLE = auto()


class Found(NamedTuple):
    """`primal` is feasible for the whole LP, and `bound` is proven for it."""

    status: LpStatus
    primal: Floats | None = None
    duals: Floats | None = None
    bound: float = -math.inf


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

    def solve(self) -> Found:
        lp = self._whole()
        rows = len(lp.row_lower)
        self._interior = rows > _INTERIOR_ROWS and len(lp.matrix.data) > _INTERIOR_DENSITY * rows
        self._trial_pivots = rows // _ROWS_PER_TRIAL_PIVOT
        with Highs(lp) as highs, self._pricing:
            found = self._solve_relaxation(highs)
        if self._data.integer.any() and found.status in (LpStatus.OPTIMAL, LpStatus.UNBOUNDED):
            return self._solve_integer(found)
        return found

    def _solve_integer(self, relaxed: Found) -> Found:
        """Branch and bound on the kept rows, until its x passes the rest. Needs whole blocks."""
        master, control = self.master, self._control
        # With an unbounded relaxation, all that is left to learn is whether some x is feasible.
        unbounded = relaxed.status is LpStatus.UNBOUNDED
        bound = relaxed.bound
        while True:
            lp = self._whole()
            integer = np.zeros(len(lp.cost), bool)
            integer[: self._data.n] = self._data.integer
            lp = lp._replace(cost=lp.cost * (not unbounded), integer=integer)
            status, primal, proven = solve_whole_numbers(lp, control)
            if status is LpStatus.INFEASIBLE:
                return Found(status)
            bound = bound if unbounded else max(bound, proven)
            if primal is None:
                return Found(status, bound=bound)
            if not master.screen(primal, False, self._rows_per_round, control.threads):
                return (
                    Found(LpStatus.UNBOUNDED) if unbounded else Found(status, primal, None, bound)
                )

    def _solve_relaxation(self, highs: Highs) -> Found:
        while True:
            found = self._optimise(highs)
            if found.status not in (LpStatus.OPTIMAL, LpStatus.UNBOUNDED):
                return found
            point = found.primal
            elastic = point is not None and self._infeasibility(point) > _ZERO
            if found.status is LpStatus.OPTIMAL and not elastic:
                return found
            feasibility = self._phase_one(highs)
            if feasibility is not LpStatus.OPTIMAL:
                return self._stopped(feasibility)
            if not elastic:
                return Found(LpStatus.UNBOUNDED)
            artificials = self.master.artificials()
            self.master.fix_artificials()
            highs.set_bounds(artificials, *np.zeros((2, len(artificials))))
            self._set_costs(highs, self.master.cost())

    def _optimise(self, highs: Highs) -> Found:
        """Rounds under the true costs. The point, or the ray, may use artificial columns."""
        while (status := self._run(highs)) in (LpStatus.OPTIMAL, LpStatus.UNBOUNDED):
            if status is LpStatus.UNBOUNDED:
                ray = true_ray(self._whole(), highs.primal_ray(), self._control)
                if ray is None:
                    late = self._control.expired()
                    return self._stopped(LpStatus.TIME_LIMIT if late else LpStatus.FAILED)
                if not self._screen(ray, ray=True):
                    return Found(status, ray)
                continue
            primal, duals = highs.solution()
            # A point that breaks the kept rows may break any number of others, to no purpose.
            if self._infeasibility(primal) <= _ZERO:
                if self._screen(primal):
                    continue
                if not self._data.integer.any():
                    self._best, self._best_cost = primal, highs.objective()
            lp_bound = self.master.dual_bound(self.master.cost(), primal, duals)
            verdict = self._pricing.improve(duals, phase_one=False)
            self._bound = max(self._bound, lp_bound - self._pricing.shortfall())
            self._control.report(self._bound * self._cost_unit, self._best_cost * self._cost_unit)
            if verdict is LpStatus.OPTIMAL:
                return Found(verdict, primal, duals, self._bound)
            if verdict is not None:
                return self._stopped(verdict)
        return self._stopped(status)

    def _phase_one(self, highs: Highs) -> LpStatus:
        """OPTIMAL if the whole LP is feasible."""
        while (status := self._run(highs, phase_one=True)) is LpStatus.OPTIMAL:
            primal, duals = highs.solution()
            if self._infeasibility(primal) <= _ZERO:
                if not self._screen(primal):
                    return status
                continue
            lp_bound = self.master.dual_bound(self._phase_one_cost(), primal, duals)
            verdict = self._pricing.improve(duals, phase_one=True)
            proven = lp_bound - self._pricing.shortfall() - _ROUNDING * abs(primal).max()
            if proven > (_CLEARLY_SHORT if verdict is None else _ZERO):
                return LpStatus.INFEASIBLE
            if verdict is not None:
                return LpStatus.FAILED if verdict is LpStatus.OPTIMAL else verdict
        return status

    def _run(self, highs: Highs, phase_one: bool = False) -> LpStatus:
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
        status = highs.run(self._control)
        if status is LpStatus.INFEASIBLE and not is_conflict(self._whole(), highs.dual_ray()):
            return LpStatus.FAILED
        return status

    def _screen(self, primal: Floats, ray: bool = False) -> int:
        return self.master.screen(primal, ray, self._rows_per_round, self._control.threads)

    def _stopped(self, status: LpStatus) -> Found:
        if status is LpStatus.INFEASIBLE and self._best is None:
            return Found(status)
        if status is LpStatus.TIME_LIMIT:
            return Found(status, self._best, None, self._bound)
        # Where rounding has kept every point from us, it has blurred the bound too.
        bound = -math.inf if self._best is None else self._bound
        return Found(LpStatus.FAILED, self._best, None, bound)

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


def _run_large(highs: Highs, trial_pivots: int, control: Control) -> LpStatus:
    """A few pivots settle many a large LP. The rest go to the interior-point method."""
    highs.set_options(simplex_iteration_limit=trial_pivots)
    status = highs.run(control)
    highs.set_options(simplex_iteration_limit=2**31 - 1)
    if status is not LpStatus.FAILED:
        return status
    highs.forget_basis()
    highs.set_options(solver="ipx", presolve="on")
    status = highs.run(control)
    # Later rounds start from this basis, and only the simplex method tells rays apart.
    highs.set_options(solver="simplex", presolve="off")
    return status if status in (LpStatus.OPTIMAL, LpStatus.INFEASIBLE) else highs.run(control)
