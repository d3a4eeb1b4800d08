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
from momentlp.runtime.control import Control
from momentlp.runtime.standard import Standard
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus

# The penalty on artificial columns only steers the early rounds: whenever it is too low to drive
# them out, a true phase one decides.
_PENALTY = 1e3
_ZERO = 1e-9
_SLOPES_PER_ROUND = 8
_ROWS_FIRST = True
_OPTIONS = {}


class Scope(Enum):
    """How much of the LP is there from the start."""

    NEEDED = auto()  # Rows by screening, and slopes by pricing.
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
        self.master = RuleMaster(data, lower, upper, scope is not Scope.NEEDED, all_rows, _PENALTY)
        self._best: Floats | None = None
        self._bound = -math.inf

    def solve(self) -> Found:
        with Highs(self._whole(), **_OPTIONS) as highs:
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
            with Highs(lp, presolve="on") as highs:
                status = highs.run(control)
                if status not in (LpStatus.OPTIMAL, LpStatus.TIME_LIMIT):
                    return Found(status)
                if not highs.has_feasible_point():
                    return Found(status, bound=bound)
                primal = highs.primal()
                bound = bound if unbounded else max(bound, highs.integer_bound())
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
                return Found(feasibility)
            if not elastic:
                return Found(LpStatus.UNBOUNDED)
            artificials = self.master.artificials()
            self.master.fix_artificials()
            highs.set_bounds(artificials, *np.zeros((2, len(artificials))))
            self._set_costs(highs, self.master.cost())

    def _optimise(self, highs: Highs) -> Found:
        """Rounds under the true costs. The point, or the ray, may use artificial columns."""
        master, control = self.master, self._control
        while (status := highs.run(control)) in (LpStatus.OPTIMAL, LpStatus.UNBOUNDED):
            if status is LpStatus.UNBOUNDED:
                ray = highs.primal_ray()
                if ray is None:
                    ray = _ray_of_empty_columns(self._whole())
                if not ray.any():
                    return Found(LpStatus.FAILED)
                ray /= abs(ray).max()
                if not master.screen(ray, True, self._rows_per_round, control.threads):
                    return Found(status, ray)
            else:
                primal, duals = highs.solution()
                if not master.screen(primal, False, self._rows_per_round, control.threads):
                    if self._infeasibility(primal) <= _ZERO:
                        self._best = primal
                        if not self._data.integer.any():
                            control.report(-math.inf, highs.objective() * self._cost_unit)
                    if not master.price(duals, False, _SLOPES_PER_ROUND, control.threads):
                        bound = master.dual_bound(master.cost(), primal, duals)
                        return Found(status, primal, duals, bound)
            self._catch_up(highs)
        return Found(status, self._best if status is LpStatus.TIME_LIMIT else None)

    def _phase_one(self, highs: Highs) -> LpStatus:
        """OPTIMAL if the whole LP is feasible."""
        master, control = self.master, self._control
        while True:
            cost = np.zeros_like(master.cost())
            cost[master.artificials()] = 1
            self._set_costs(highs, cost)
            if (status := highs.run(control)) is not LpStatus.OPTIMAL:
                return status
            primal, duals = highs.solution()
            if self._infeasibility(primal) <= _ZERO:
                if not master.screen(primal, False, self._rows_per_round, control.threads):
                    self._best = primal
                    return status
            elif not master.price(duals, True, _SLOPES_PER_ROUND, control.threads):
                proven = master.dual_bound(cost, primal, duals) > 0
                return LpStatus.INFEASIBLE if proven else LpStatus.FAILED
            self._catch_up(highs)

    def _infeasibility(self, primal: Floats) -> float:
        artificials = self.master.artificials()
        return float(primal[artificials].max(initial=0))

    def _whole(self) -> LinearProgram:
        columns, matrix, row_bounds, _, _ = self.master.take_whole()
        return LinearProgram(*columns, Csc(*matrix), *row_bounds)

    def _catch_up(self, highs: Highs) -> None:
        columns, column_entries, row_bounds, row_entries, moved = self.master.take_changes()
        highs.add_columns(*columns, Csc(*column_entries))
        highs.add_rows(*row_bounds, Csc(*row_entries))
        if len(moved[0]):
            highs.set_row_bounds(*moved)

    @staticmethod
    def _set_costs(highs: Highs, cost: Floats) -> None:
        highs.set_costs(np.arange(len(cost), dtype=np.int32), cost)


def _ray_of_empty_columns(lp: LinearProgram) -> Floats:
    """HiGHS gives no ray for an LP whose matrix is empty."""
    endless = np.isinf(np.where(lp.cost < 0, lp.upper, lp.lower))
    return -lp.cost * (endless & (np.diff(lp.matrix.indptr) == 0))
