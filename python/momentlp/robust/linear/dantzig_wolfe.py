"""Dantzig-Wolfe column generation on the linear rule's LP, with screening of its rows.

cpp/rule/master.hpp describes the master LP, and cpp/rule/pricer.hpp the subproblems. Everything
here is in standard units, and x may be fractional.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from momentlp._core.rule import BlockPricer, RuleMaster
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.extension import with_bounds_as_rows
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.certificates import dual_bound
from momentlp.solvers.cold_start import run_cold
from momentlp.solvers.highs import DUAL, PRIMAL, Highs
from momentlp.solvers.program import NOTHING, LinearProgram, LinearResult, SolverStatus
from momentlp.tolerances import DISAGREEMENT, FINEST, ROUNDING, ZERO

# The penalty on artificial columns only steers the early rounds: whenever it is too low to drive
# them out, a true phase one decides.
_PENALTY = 1e3
# With fewer slopes, the rounds that screening adds cost more than a smaller master saves.
_SCREENED_SLOPES = 1000
# A master's duals swing from round to round, and are zero on all that only nearly binds. So pricing
# keeps this share of the last round's (Wentges, 1997), once the first few rounds have not sufficed.
_SMOOTHING, _PLAIN_ROUNDS = 0.2, 2
# Exact steepest edges, and perturbed bounds, cost more than they save over a few pivots.
_OPTIONS = {
    "simplex_dual_edge_weight_strategy": 1,
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}

# Whether to stop short of the optimum, at this best point, its cost, and this lower bound.
Enough = Callable[[Floats | None, float, float], bool]


class OnBox(NamedTuple):
    """A problem whose z lies between `lower` and `upper`, and has the mean 0.

    For one that stands for another, `rows` has the other's row behind each of its first rows, and
    `stuck` marks the z whose mean cannot move alone.
    """

    data: ProblemData
    lower: Floats
    upper: Floats
    rows: NDArray[np.intp]
    stuck: NDArray[np.bool_] | bool = False


class Scope(Enum):
    """How much of the LP is there from the start."""

    NEEDED = auto()  # Rows by screening, and blocks of slopes by column generation.
    BLOCKS = auto()  # Rows by screening, and all the slopes of each z that they hold.
    WHOLE = auto()


class DantzigWolfe:
    """Holds a solver, so use it in a `with` block. `report` hears the bounds of each round."""

    def __init__(self, problem: OnBox, scope: Scope, control: Control) -> None:
        data, lower, upper = problem[:3]
        first_rows = data.l if scope is Scope.WHOLE or data.l <= data.most_binding_rows else 0
        # A y that may have either sign, such as a flow, is seldom at its bounds. Written as rows,
        # they are screened, and its slopes leave the proposals' columns.
        signed = (data.y_lower < 0) & (data.y_upper > 0)
        signed &= np.isfinite(data.y_lower) | np.isfinite(data.y_upper)
        many = np.count_nonzero(signed) * data.m > _SCREENED_SLOPES
        if many and scope is Scope.NEEDED and np.isfinite(upper - lower).all():
            data = with_bounds_as_rows(data, signed)
        self.master = RuleMaster(data, lower, upper, scope is Scope.NEEDED, first_rows, _PENALTY)
        self.report: Callable[[float, float], None] = lambda lower, upper: None
        self._pricer, self._control = BlockPricer(self.master), control
        self._pricer.start(control)
        self._rows_per_round = max(data.n + data.k, 4)
        self._x_bounds = data.x_lower, data.x_upper
        self._banned = np.empty(0, np.int32)  # The artificial columns that phase one drove out.
        self._best: Floats | None = None
        self._best_cost, self._bound = math.inf, -math.inf
        self._unsolved: LinearProgram | None = self.program()
        # A gap as fine as the rows' tolerance asks for finer rows too.
        tolerance = FINEST if control.tol <= ZERO else ZERO
        self._highs = Highs(self._unsolved, primal_feasibility_tolerance=tolerance, **_OPTIONS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._highs.__exit__(*failure)

    def set_x_bounds(self, lower: Floats, upper: Floats) -> None:
        """Proposals and kept rows stay valid, so the next solve starts from them."""
        self._update()
        self._x_bounds = lower, upper
        self._highs.set_bounds(np.arange(len(lower), dtype=np.int32), lower, upper)
        self._highs.set_options(simplex_strategy=DUAL)
        self._ban(self._banned[:0])

    def solve(self, bound: float = -math.inf, enough: Enough = lambda *_: False) -> LinearResult:
        """The point and the bound are those of the whole LP. `bound` is one that is known."""
        self._best, self._best_cost, self._bound = None, math.inf, bound
        while True:
            found = self._optimise(enough)
            if found.primal is None or found.status is SolverStatus.TIME_LIMIT:
                return found
            if self._infeasibility(found.primal) <= ZERO:
                is_ray = found.status is SolverStatus.UNBOUNDED
                return LinearResult(found.status) if is_ray else found
            feasibility = self._phase_one()
            self._set_costs(phase_one=False)
            if feasibility is not SolverStatus.OPTIMAL:
                return self._stopped(feasibility)
            self._ban(self.master.artificials())

    def cost_of(self, primal: Floats) -> float:
        return float(self.master.cost()[: len(primal)] @ primal)

    def screen(self, primal: Floats, ray: bool = False) -> int:
        return self.master.screen(primal, ray, self._rows_per_round, self._control.threads)

    def program(self) -> LinearProgram:
        """The master as it now stands."""
        lp = _as_program(self.master.take_whole())
        lp.lower[: len(self._x_bounds[0])], lp.upper[: len(self._x_bounds[0])] = self._x_bounds
        lp.upper[self._banned] = 0
        return lp

    def _optimise(self, enough: Enough) -> LinearResult:
        """Rounds under the true costs. The point, or the ray, may use artificial columns."""
        highs, prices, rounds, last_cost = self._highs, NOTHING, 0, math.inf
        while (status := self._run()) in (SolverStatus.OPTIMAL, SolverStatus.UNBOUNDED):
            if status is SolverStatus.UNBOUNDED:
                if not self.screen(highs.ray, ray=True):
                    return LinearResult(status, highs.ray)
                continue
            primal, duals = highs.solution()
            primal = highs.refined(primal)
            # A point that breaks the kept rows may break any number of others, to no purpose.
            if self._infeasibility(primal) <= ZERO:
                if self.screen(primal):
                    highs.set_options(simplex_strategy=DUAL)
                    continue
                self._best, self._best_cost = primal, highs.objective()
                rounds += 1
            if enough(self._best, self._best_cost, self._bound):
                return LinearResult(SolverStatus.OPTIMAL, self._best, None, self._bound)
            smooth = rounds > _PLAIN_ROUNDS and self._best_cost < last_cost - ZERO
            past = np.pad(prices, (0, len(duals) - len(prices))) if smooth else duals
            prices = duals + _SMOOTHING * (past - duals)
            verdict, bound = self._price(primal, prices, exact=not smooth)
            if smooth and verdict is not None:
                verdict, bound = self._price(primal, duals)
            highs.set_options(simplex_strategy=PRIMAL)  # New columns leave the basis feasible.
            self._bound, last_cost = max(self._bound, bound), self._best_cost
            self.report(self._bound, self._best_cost)
            if verdict is SolverStatus.OPTIMAL:
                return LinearResult(verdict, primal, duals, self._bound)
            if verdict is not None:
                return self._stopped(verdict)
        return self._stopped(status)

    def _phase_one(self) -> SolverStatus:
        """OPTIMAL if the whole LP is feasible."""
        while (status := self._run(phase_one=True)) is SolverStatus.OPTIMAL:
            primal, duals = self._highs.solution()
            if self._infeasibility(primal) <= ZERO:
                if not self.screen(primal):
                    return status
                continue
            verdict, bound = self._price(primal, duals, phase_one=True)
            # Phase one can end above zero by rounding, and still be feasible.
            if bound - ROUNDING * abs(primal).max() > (DISAGREEMENT if verdict is None else ZERO):
                return SolverStatus.INFEASIBLE
            if verdict is not None:
                return SolverStatus.FAILED if verdict is SolverStatus.OPTIMAL else verdict
        return status

    def _price(
        self, primal: Floats, duals: Floats, phase_one: bool = False, exact: bool = True
    ) -> tuple[SolverStatus | None, float]:
        """None if the master has new columns, or else OPTIMAL; and the duals' lower bound.

        Only at the master's `exact` duals does OPTIMAL mean that it needs no more.
        """
        pricer, control = self._pricer, self._control
        lp = self.program()._replace(cost=self._cost(phase_one))
        lp.upper[self.master.proposals()] = 0  # The shortfall covers these too.
        proposals = pricer.improve(primal, duals, phase_one, control)
        status = SolverStatus.OPTIMAL
        # HiGHS gets the subproblems that the core could not settle.
        for block in pricer.open_blocks() if exact and not proposals else ():
            with Highs(_as_program(pricer.program(block))) as highs:
                if (status := highs.run(control)) is not SolverStatus.OPTIMAL:
                    break
                proposals += pricer.accept(block, *highs.solution())
        bound = dual_bound(lp, primal, duals) - pricer.shortfall(*self._x_bounds)
        return None if proposals else status, bound

    def _update(self) -> None:
        columns, column_entries, row_bounds, row_entries = self.master.take_changes()
        if len(columns[0]):
            self._highs.add_columns(*columns, Csc(*column_entries))
        if len(row_bounds[0]):
            self._highs.add_rows(*row_bounds, Csc(*row_entries))

    def _run(self, phase_one: bool = False) -> SolverStatus:
        self._update()
        if phase_one:
            self._set_costs(phase_one)
        lp, self._unsolved = self._unsolved, None
        return run_cold(self._highs, lp, self._control) if lp else self._highs.run(self._control)

    def _stopped(self, status: SolverStatus) -> LinearResult:
        if status is SolverStatus.INFEASIBLE and self._best is None:
            return LinearResult(status)
        if status is SolverStatus.TIME_LIMIT:
            return LinearResult(status, self._best, None, self._bound)
        # Where rounding has kept every point from us, it has blurred the bound too.
        bound = -math.inf if self._best is None else self._bound
        return LinearResult(SolverStatus.FAILED, self._best, None, bound)

    def _ban(self, artificials: Ints) -> None:
        for columns, upper in (self._banned, np.inf), (artificials, 0.0):
            if count := len(columns):
                self._highs.set_bounds(columns, np.zeros(count), np.full(count, upper))
        self._banned = artificials

    def _cost(self, phase_one: bool) -> Floats:
        cost = self.master.cost()
        if phase_one:
            cost[:], cost[self.master.artificials()] = 0, 1
        return cost

    def _infeasibility(self, primal: Floats) -> float:
        artificials = self.master.artificials()
        return float(primal[artificials[artificials < len(primal)]].max(initial=0))

    def _set_costs(self, phase_one: bool) -> None:
        self._update()
        cost = self._cost(phase_one)
        self._highs.set_costs(np.arange(len(cost), dtype=np.int32), cost)


def _as_program(fields: Any) -> LinearProgram:
    (cost, lower, upper), matrix, row_bounds, _ = fields
    return LinearProgram(cost, lower, upper, Csc(*matrix), *row_bounds)
