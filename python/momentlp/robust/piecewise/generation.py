"""Solve the piecewise rule's program, bringing in only the rows and slopes that matter.

Leaving out a row relaxes the program, and leaving out a slope restricts it. The start is a feasible
rule, whose slopes stay in, so every restricted program is feasible.
"""

import math
from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.check import Check
from momentlp.engine.run import Run, restore_x
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.errors import option
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.rules import SlopedRule
from momentlp.model.variants import with_hindsight, with_rows
from momentlp.robust.conic.assembly import BYTES_TO_SOLVE
from momentlp.robust.conic.solve import is_usable
from momentlp.robust.piecewise.grid import Pieces
from momentlp.robust.piecewise.master import Duals, Master, Pairs, Reach
from momentlp.robust.piecewise.pricing import Priced, Pricer
from momentlp.robust.piecewise.tangents import solve_by_tangents
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks
from momentlp.runtime.memory import require_memory
from momentlp.solvers.cone import solve_cone, solver_order
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import DISAGREEMENT, FEASIBILITY

# Up to this many nonzeros, one solve with every slope beats several with a few.
_SMALL_NONZEROS = 30_000
_TANGENTS = "tangents"
# Past this many nonzeros, the simplex method is too slow to fall back on.
_SIMPLEX_NONZEROS = 500_000


class Solved(NamedTuple):
    """A master's optimum. `bound` is for its own rows and slopes, in the user's units."""

    x: Floats
    rule: PiecewiseRule
    check: Check
    duals: Duals
    bound: float


class Generation:
    def __init__(
        self, run: Run, pieces: Pieces, start: SlopedRule, check: Check, whole: bool
    ) -> None:
        self._run, self._pieces, self._whole = run, pieces, whole
        self.last: Solved | None = None
        data = pieces.standard.data
        self._rows_per_round = max(data.n + data.k, 8)
        self._start_excess = check.row_excess
        self.kept = np.ones(data.l, bool)
        if not whole and data.l > 2 * self._rows_per_round:
            self.kept = (data.sense == EQUAL) | (check.row_excess > -DISAGREEMENT)
        owners = pieces.piece_owner[start._slopes.entry_columns()].astype(np.int64)
        self._pairs = np.unique(owners * data.k + start._slopes.indices)

    def solve(self) -> None:
        control, incumbent = self._run.control, self._run.incumbent
        while not incumbent.closed and not control.expired():
            data = with_rows(self._pieces.standard.data, self.kept)
            pairs, partial = self._slopes_for(data)
            if partial.any() or control.deadline < math.inf:
                self._bound_at_the_mean()
            solved = self._solve(data, pairs, complete=not partial.any())
            if incumbent.closed:
                return
            if isinstance(solved, Solved):
                violated = self._violated(solved.check)
                self._keep(violated, solved.check.row_excess)
                if not (violated.any() or (partial.any() and self._price(data, partial, solved))):
                    return
            elif solved is SolverStatus.INFEASIBLE and partial.any():
                self._whole = True
            elif solved is SolverStatus.UNBOUNDED and not self.kept.all():
                self._keep(~self.kept, self._start_excess)
            else:
                # A ray from an interior point may only be a long way to an optimum.
                if solved is not SolverStatus.UNBOUNDED or self._bound_at_the_mean() == -math.inf:
                    incumbent.prove(solved)
                return

    def _bound_at_the_mean(self) -> float:
        """F holds the distribution that is always at the mean, and no rule beats its optimum."""
        run, mean = self._run, self._pieces.moments.mean
        if run.incumbent.bound == -math.inf:
            task = Task(run.task.problem, Moments(mean, mean, mean)).on(
                with_hindsight(run.task.data)
            )
            run.incumbent.raise_bound(run.solve(task, run.control.inner()).bound)
        return run.incumbent.bound

    def _slopes_for(self, data: ProblemData) -> tuple[Pairs, NDArray[np.bool_]]:
        """The pairs of the next master, and the z that have only some of theirs."""
        reach = Reach(data, self._pieces.grid)
        whole = np.full(data.m, self._whole or reach.nonzeros.sum() <= _SMALL_NONZEROS)
        # A block with an A_j depends on x, so it cannot be priced alone.
        whole |= np.diff(data.A_z.starts) > 0
        whole |= self._pieces.endless & ~self._pieces.bends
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

    def _solve(self, data: ProblemData, pairs: Pairs, complete: bool) -> Solved | SolverStatus:
        """On each solver in turn, until an answer is good enough for these rows and slopes."""
        task, control, incumbent = self._run.task, self._run.control, self._run.incumbent
        standard = self._pieces.standard
        with control.phase("assembly"):
            master = Master(data, self._pieces.grid, pairs)
        solved: Solved | None = None
        last_resort = [_TANGENTS] if master.program.nonzeros <= _SIMPLEX_NONZEROS else []
        for name in (*solver_order(task.solver), *last_resort):
            with control.phase(name):
                if name == _TANGENTS:
                    result = solve_by_tangents(master.program, control)
                else:
                    result = solve_cone(master.program, control, name)
            if solved is None and (
                result.status is SolverStatus.UNBOUNDED
                or (result.status is SolverStatus.INFEASIBLE and incumbent.x is None)
            ):
                return result.status
            if not is_usable(result, standard):
                continue
            x, y, slopes = master.decision(result)
            x, rule = restore_x(task, standard, x), self._pieces.rule_from_standard(y, slopes)
            bound = result.bound * standard.cost_unit
            check = incumbent.offer(x, rule, least=bound)
            if incumbent.refutes(bound, check.cost):
                continue
            if complete:
                incumbent.raise_bound(bound)
            if solved is None or bound > solved.bound:
                solved = self.last = Solved(x, rule, check, master.duals(result), bound)
            accurate = check.passed and incumbent.meet(bound, check.cost)
            if accurate or self._violated(check).any() or incumbent.closed:
                break
        return solved or SolverStatus.FAILED

    def _violated(self, check: Check) -> NDArray[np.bool_]:
        return ~self.kept & (check.row_excess > FEASIBILITY / 10)

    def _keep(self, among: NDArray[np.bool_], excess: Floats) -> None:
        rows = np.flatnonzero(among)
        most = max(self._rows_per_round, int(self.kept.sum()) // 2)
        self.kept[rows[np.argsort(-excess[rows], kind="stable")[:most]]] = True

    def _price(self, data: ProblemData, partial: NDArray[np.bool_], solved: Solved) -> bool:
        """Raise the bound, and add the slopes that pay. False if there are none."""
        control, unit = self._run.control, self._pieces.standard.cost_unit
        pricer = Pricer(data, self._pieces.grid)
        shared = pricer, solved.duals, pricer.prices(solved.duals)
        blocks = np.flatnonzero(partial).tolist()
        tasks = map_tasks(_price_block, blocks, shared=shared, control=control)
        with control.phase("pricing"), closing(tasks):
            priced = list(tasks)
        self._run.incumbent.raise_bound(solved.bound - unit * sum(block.gain for block in priced))
        scale = max(abs(solved.check.cost) / unit, 1e-2)
        worthwhile = 0.1 * control.tol * scale / len(priced)
        found = [block.pairs for block in priced if block.gain > worthwhile]
        before, self._pairs = len(self._pairs), np.unique(np.concatenate([self._pairs, *found]))
        return len(self._pairs) > before


def _price_block(shared: tuple[Pricer, Duals, Floats], j: int, control: Control) -> Priced:
    pricer, duals, prices = shared
    return pricer.price(j, duals, prices, control)
