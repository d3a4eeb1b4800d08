"""Solve the piecewise rule's cone program, bringing in only the rows and slopes that matter.

Leaving out a row relaxes the program, and leaving out a slope restricts it. The start is a feasible
rule, whose slopes stay in, so every restricted program is feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import PiecewiseRule
from momentlp.robust.conic.assembly import BYTES_TO_SOLVE
from momentlp.robust.conic.solve import is_usable
from momentlp.robust.piecewise.grid import Pieces
from momentlp.robust.piecewise.master import Duals, Master, Pairs, Reach, pairs_of
from momentlp.robust.piecewise.pricing import Pricing
from momentlp.robust.piecewise.screening import Rows
from momentlp.robust.piecewise.slack_form import blocks_of
from momentlp.robust.piecewise.start import first_bound
from momentlp.robust.piecewise.tangents import solve_by_tangents
from momentlp.runtime.memory import require_memory
from momentlp.solvers.cone import solve_cone, solver_order
from momentlp.solvers.program import SolverStatus

# Up to this many nonzeros, one solve with every slope beats several with a few.
SMALL_NONZEROS = 30_000
# The same for one z by itself.
FEW_NONZEROS = 100
_TANGENTS = "tangents"
# Past this many nonzeros, the simplex method and the whole program are too slow to fall back on.
_FALLBACK_NONZEROS = 500_000


class Solved(NamedTuple):
    """A master's optimum. `bound` is for its own rows and slopes, in the user's units."""

    x: Floats
    rule: PiecewiseRule
    duals: Duals
    bound: float


class Generation:
    def __init__(self, run: Run, pieces: Pieces, rows: Rows, whole: bool) -> None:
        self._run, self.pieces, self.rows, self._whole = run, pieces, rows, whole
        self.last: Solved | None = None
        self._pairs: Pairs = np.empty(0, np.int64)
        if start := run.incumbent.rule:
            self._pairs = start._z_of_slopes() * np.int64(rows.data.k) + start._slopes.indices

    def solve(self) -> None:
        run, control, incumbent = self._run, self._run.control, self._run.incumbent
        while not control.expired():
            reach = Reach(self.rows.data, self.pieces.grid)
            pairs, complete = self._slopes_for(reach)
            kept, solved = self.rows.kept.sum(), self._solve(pairs, complete)
            if incumbent.closed:
                return None
            if isinstance(solved, Solved):
                if self.rows.kept.sum() > kept or (not complete and self._price(solved)):
                    continue
            elif solved is SolverStatus.UNBOUNDED:
                if not self.rows.kept.all():
                    self.rows.keep(slice(None))
                    continue
                # A ray from an interior point may only be a long way to an optimum.
                if first_bound(run) == -math.inf:
                    return incumbent.prove(solved)
            elif complete:
                incumbent.prove(solved)
            if complete or incumbent.closed or reach.nonzeros.sum() > _FALLBACK_NONZEROS:
                return None
            self._whole = True
        return None

    def _slopes_for(self, reach: Reach) -> tuple[Pairs, bool]:
        """The pairs of the next master, and whether those are all that could matter."""
        whole = self.pieces.endless & ~self.pieces.bends
        # Pricing holds x still, so it is blind to how the terms of one z trade off.
        whole |= np.bincount(blocks_of(self.rows.data).owner, minlength=len(whole)) > 1
        whole |= reach.nonzeros <= FEW_NONZEROS
        whole |= self._whole or reach.nonzeros.sum() <= SMALL_NONZEROS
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
        return np.union1d(self._pairs, reach.pairs(whole)), not reach.nonzeros[~whole].any()

    def _solve(self, pairs: Pairs, complete: bool) -> Solved | SolverStatus:
        """On each solver in turn, until an answer is good enough for these rows and slopes."""
        task, control, incumbent = self._run.task, self._run.control, self._run.incumbent
        standard = self.pieces.standard
        with control.phase("assembly"):
            master = Master(self.rows.data, self.pieces.grid, pairs)
        solved: Solved | None = None
        last_resort = [_TANGENTS] if master.program.nonzeros <= _FALLBACK_NONZEROS else []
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
            x, rule = self.pieces.restore(*master.decision(result))
            bound = result.bound * standard.cost_unit
            check = incumbent.offer(x, rule, least=bound)
            if incumbent.refutes(bound, check.cost):
                continue
            if complete:
                incumbent.raise_bound(bound)
            if solved is None or bound > solved.bound:
                solved = self.last = Solved(x, rule, master.duals(result), bound)
            accurate = check.passed and incumbent.meet(bound, check.cost)
            if accurate or incumbent.closed or self.rows.keep_violated(check):
                break
        return solved or SolverStatus.FAILED

    def _price(self, solved: Solved) -> bool:
        """Raise the bound, and add the slopes that pay. False if there are none."""
        control, standard, data = self._run.control, self.pieces.standard, self.rows.data
        pricing, x = Pricing(data, self.pieces.grid), solved.x / standard.x_unit
        prices, weights = pricing.prices(-solved.duals.row), np.maximum(solved.duals.weight, 0)
        with control.phase("pricing"):
            if solved.bound > -math.inf:  # Otherwise the weights may be no distribution in F.
                bound = pricing.bound(prices, weights, x, control)
                self._run.incumbent.raise_bound(bound * standard.cost_unit)
            if self._run.incumbent.closed:
                return False
            found = Csc(*pricing.core.cut(prices, weights, x, True, control)[2])
        new = np.setdiff1d(
            pairs_of(found.with_entries(found.indices < data.k), data.k), self._pairs
        )
        self._pairs = np.r_[self._pairs, new]
        return len(new) > 0
