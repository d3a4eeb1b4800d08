"""Solve the piecewise rule's program, bringing in only the rows and slopes that matter.

Leaving out a row relaxes the program, and leaving out a slope restricts it. The start is a feasible
rule, whose slopes stay in, so every restricted program is feasible.
"""

import math
from contextlib import closing
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.errors import option
from momentlp.model.solution import Status
from momentlp.robust.conic.assembly import BYTES_TO_SOLVE
from momentlp.robust.conic.limits import is_earned, is_proven, with_rows
from momentlp.robust.conic.solve import CLAIMS, accuracy_for
from momentlp.robust.piecewise.grid import Candidate, Frame
from momentlp.robust.piecewise.master import Duals, Master, Pairs, Reach
from momentlp.robust.piecewise.start import bound_at_the_mean
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.runtime.executors import map_tasks
from momentlp.runtime.memory import require_memory
from momentlp.solvers.cone import ConeProgram, ConeResult, ConeStatus, solve_cone, solver_order

if TYPE_CHECKING:
    from momentlp.robust.piecewise.pricing import Priced, Pricer

# Up to this many nonzeros, one solve with every slope beats several with a few.
_SMALL_NONZEROS = 30_000
_BINDING = -1e-6
_TANGENTS = "tangents"
# Past this many nonzeros, the simplex method is too slow to fall back on.
_SIMPLEX_NONZEROS = 500_000


class Solved(NamedTuple):
    """A master's optimum. `bound` is for its own rows and slopes, in the user's units."""

    candidate: Candidate
    duals: Duals
    bound: float


class Generation:
    """`best` is the cheapest rule that passed the check, and `bound` is true for the whole."""

    def __init__(
        self, frame: Frame, start: Candidate, control: Control, solver: str | None, whole: bool
    ) -> None:
        self._frame, self._control, self._solver, self._whole = frame, control, solver, whole
        self.best: Candidate | None = None
        self.bound = -math.inf
        self.last: Solved | None = None
        self._offer(start)
        data = frame.standard.data
        self._rows_per_round = max(data.n + data.k, 8)
        self._start_excess = start.row_excess
        self.kept = np.ones(data.l, bool)
        if not whole and data.l > 2 * self._rows_per_round:
            self.kept = (data.sense == EQUAL) | (start.row_excess > _BINDING)
        slopes = start.rule._slopes
        owners = frame.piece_owner[slopes.entry_columns()].astype(np.int64)
        self._pairs = np.unique(owners * data.k + slopes.indices)

    def run(self) -> Status:
        while True:
            data = with_rows(self._frame.standard.data, self.kept)
            pairs, partial = self._slopes_for(data)
            if (partial.any() or self._control.deadline < math.inf) and self.bound == -math.inf:
                self.bound = bound_at_the_mean(self._frame, self._control)
            solved = self._solve(data, pairs, complete=not partial.any())
            if self._proven():
                return Status.OPTIMAL
            if isinstance(solved, Solved):
                if self._screen(solved.candidate):
                    continue
                progress = partial.any() and self._price(data, partial, solved)
                if self._proven():
                    return Status.OPTIMAL
                if self._control.expired():
                    return Status.TIME_LIMIT
                if progress:
                    continue
            elif solved is Status.TIME_LIMIT:
                return solved
            elif solved is Status.INFEASIBLE:
                if not partial.any():
                    return solved
                self._whole = True
                continue
            elif solved is Status.UNBOUNDED and not self.kept.all():
                self._keep(~self.kept, self._start_excess)
                continue
            elif solved is Status.UNBOUNDED:
                # A ray from an interior point may only be a long way to an optimum.
                self.bound = max(self.bound, bound_at_the_mean(self._frame, self._control))
                if self.bound == -math.inf:
                    return solved
            return Status.FAILED if self.best is None else Status.FEASIBLE

    def _slopes_for(self, data: ProblemData) -> tuple[Pairs, NDArray[np.bool_]]:
        """The pairs of the next master, and the z that have only some of theirs."""
        reach = Reach(data, self._frame.grid)
        whole = np.full(data.m, self._whole or reach.nonzeros.sum() <= _SMALL_NONZEROS)
        # A block with an A_j depends on x, so it cannot be priced alone.
        whole |= np.diff(data.A_z.starts) > 0
        whole |= self._frame.endless & ~self._frame.bends
        nonzeros = int(reach.nonzeros[whole].sum())
        require_memory(
            nonzeros * BYTES_TO_SOLVE,
            f"The piecewise rule's conic program, with {nonzeros:,} nonzeros,",
            "Use "
            + option("method", "auto")
            + ", fewer breakpoints, or "
            + option("rule", "linear")
            + ".",
            entries=nonzeros,
        )
        own = self._pairs[~whole[self._pairs // max(data.k, 1)]]
        return np.sort(np.r_[own, reach.pairs(whole)]), ~whole & (reach.nonzeros > 0)

    def _solve(self, data: ProblemData, pairs: Pairs, complete: bool) -> Solved | Status:
        """On each solver in turn, until an answer is good enough for these rows and slopes."""
        frame, control, unit = self._frame, self._control, self._frame.standard.cost_unit
        with control.phase("assembly"):
            master = Master(data, frame.grid, pairs)
        solved: Solved | Status = Status.FAILED
        last_resort = [_TANGENTS] if master.program.nonzeros <= _SIMPLEX_NONZEROS else []
        for name in (*solver_order(self._solver), *last_resort):
            with control.phase(name):
                result = _run(name, master.program, control)
            if result.status is ConeStatus.INFEASIBLE and self.best is not None:
                continue
            if result.status is ConeStatus.TIME_LIMIT:
                return Status.TIME_LIMIT
            if result.status in CLAIMS and solved is Status.FAILED:
                return CLAIMS[result.status]
            if result.status is not ConeStatus.OPTIMAL or not is_earned(result, frame.standard):
                continue
            with control.phase("check"):
                candidate = frame.from_standard(*master.decision(result), control.threads)
            bound = result.bound * unit
            accurate = is_proven(control, frame.standard, bound, candidate.check.cost)
            if not accurate and candidate.check.cost < bound:
                continue
            if complete:
                self.bound = max(self.bound, bound)
            self._offer(candidate)
            if not isinstance(solved, Solved) or bound > solved.bound:
                solved = self.last = Solved(candidate, master.duals(result), bound)
            violated = self._violated(candidate).any()
            if (accurate and candidate.check.passed) or violated or self._proven():
                break
        return solved

    def _offer(self, candidate: Candidate) -> None:
        if candidate.check.passed and candidate.check.cost < self.cost:
            self.best = candidate
        self._control.report(self.bound, self.cost)

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.check.cost

    def _proven(self) -> bool:
        return is_proven(self._control, self._frame.standard, self.bound, self.cost)

    def _violated(self, candidate: Candidate) -> NDArray[np.bool_]:
        return ~self.kept & (candidate.row_excess > FEASIBILITY_TOL / 10)

    def _screen(self, candidate: Candidate) -> bool:
        violated = self._violated(candidate)
        self._keep(violated, candidate.row_excess)
        return bool(violated.any())

    def _keep(self, among: NDArray[np.bool_], excess: NDArray[np.float64]) -> None:
        rows = np.flatnonzero(among)
        most = max(self._rows_per_round, int(self.kept.sum()) // 2)
        self.kept[rows[np.argsort(-excess[rows], kind="stable")[:most]]] = True

    def _price(self, data: ProblemData, partial: NDArray[np.bool_], solved: Solved) -> bool:
        """Raise the bound, and add the slopes that pay. False if there are none."""
        from momentlp.robust.piecewise.pricing import Pricer

        control, unit = self._control, self._frame.standard.cost_unit
        pricer = Pricer(data, self._frame.grid)
        shared = pricer, solved.duals, pricer.prices(solved.duals)
        blocks = np.flatnonzero(partial).tolist()
        tasks = map_tasks(_price_block, blocks, shared=shared, control=control)
        with control.phase("pricing"), closing(tasks):
            priced = list(tasks)
        self.bound = max(self.bound, solved.bound - unit * sum(block.gain for block in priced))
        control.report(self.bound, self.cost)
        scale = max(abs(solved.candidate.check.cost) / unit, 1e-2)
        worthwhile = 0.1 * control.tol * scale / len(priced)
        found = [block.pairs for block in priced if block.gain > worthwhile]
        before, self._pairs = len(self._pairs), np.unique(np.concatenate([self._pairs, *found]))
        return len(self._pairs) > before


def _run(solver: str, program: ConeProgram, control: Control) -> ConeResult:
    if solver != _TANGENTS:
        return solve_cone(program, control, solver, accuracy=accuracy_for(control))
    from momentlp.robust.piecewise.tangents import solve_by_tangents

    return solve_by_tangents(program, control)


def _price_block(
    shared: "tuple[Pricer, Duals, NDArray[np.float64]]", j: int, control: Control
) -> "Priced":
    pricer, duals, prices = shared
    return pricer.price(j, duals, prices, control)
