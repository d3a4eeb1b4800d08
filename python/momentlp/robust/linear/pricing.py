"""Find better proposals for the master's generated blocks. See cpp/rule/pricer.hpp.

A call to HiGHS costs far more than the few pivots that a block needs, so the search is ordered to
make few calls: first one LP for all blocks, then the blocks that improved last time, then the rest.
Where the LP has few rows, a descent in the core goes before all of these.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple, Self

import numpy as np

from momentlp._core.rule import BlockPricer, RuleMaster
from momentlp.model.arrays import Floats, Ints
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus

_SMOOTHING = 0.5
_SPARSITY_WEIGHT = 1e-3
_FEW_PROPOSALS = 2
_ENOUGH_PROPOSALS = 8
_DESCENT_ROWS = 80
_BLOCKS_PER_WORKER = 4
_BLOCKS_PER_OFFER = 256
_THREADED_NONZEROS = 2000
# The problem is already scaled, and steepest-edge weights cost more to set up than they save.
_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}


class _Priced(NamedTuple):
    status: SolverStatus
    basis: Ints | None = None
    values: Floats | None = None
    duals: Floats | None = None


class _PricingLp:
    """The pricing LP in HiGHS, which is told only what differs from the last block."""

    def __init__(self, matrix: Csc) -> None:
        rows, columns = matrix.shape
        self._columns = np.arange(columns, dtype=np.int32)
        self._rows = np.arange(rows, dtype=np.int32)
        self._cost, self._upper = np.zeros(columns), np.full(columns, np.inf)
        zeros = np.zeros(rows)
        self.highs = Highs(
            LinearProgram(self._cost, self._cost, self._upper, matrix, zeros, zeros), **_OPTIONS
        )

    def solve(self, cost: Floats, upper: Floats, rhs: Floats, control: Control) -> SolverStatus:
        changed = np.flatnonzero(cost != self._cost)
        if len(changed):
            self.highs.set_costs(self._columns[changed], cost[changed])
        if (upper != self._upper).any():
            self.highs.set_bounds(self._columns, np.zeros_like(upper), upper)
        self._cost, self._upper = cost, upper
        self.highs.set_row_bounds(self._rows, rhs, rhs)
        return self.highs.run(control)


class Pricing:
    """Holds solvers and threads, so use it in a `with` block."""

    def __init__(self, master: RuleMaster, control: Control) -> None:
        self._pricer, self._control = BlockPricer(master), control
        self._matrix = Csc.zeros(0, 0)
        self._lps: list[_PricingLp] = []
        self._solvers = ExitStack()
        self._pool: ThreadPoolExecutor | None = None
        self._cold: set[int] = set()  # The blocks that did not improve when last priced.
        self._round = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        if self._pool:
            self._pool.shutdown()
        self._solvers.__exit__(*failure)  # type: ignore[arg-type]

    def shortfall(self) -> float:
        """The most by which the last round's master may lie above the optimum."""
        return self._pricer.shortfall()

    def improve(self, duals: Floats, phase_one: bool) -> SolverStatus | None:
        """None if the master has new columns, and OPTIMAL if it needs none."""
        pricer = self._pricer
        self._round += 1
        if pricer.start_round(duals, phase_one, _SMOOTHING):
            self._matrix, self._lps = Csc(*pricer.matrix()), []
            self._solvers.close()
        if self._matrix.shape[0] <= _DESCENT_ROWS and pricer.descend(self._control):
            return None
        blocks = pricer.open_blocks()
        if not len(blocks):
            return SolverStatus.OPTIMAL
        proposals = self._price_together(blocks)
        if proposals > _FEW_PROPOSALS:
            return None
        return self._price_singly(blocks, proposals)

    def _price_singly(self, blocks: Ints, proposals: int) -> SolverStatus | None:
        pricer = self._pricer
        waiting = sorted(blocks.tolist(), key=self._cold.__contains__)
        large = len(self._matrix.data) > _THREADED_NONZEROS
        workers = min(self._control.threads, len(waiting)) if large else 1
        wave_size = workers * _BLOCKS_PER_WORKER if workers > 1 else 1
        while waiting and proposals < _ENOUGH_PROPOSALS:
            if proposals and waiting[0] in self._cold:
                break
            wave, waiting = waiting[:wave_size], waiting[wave_size:]
            for block, priced in zip(wave, self._price_each(wave, workers), strict=True):
                if priced.basis is None or priced.values is None or priced.duals is None:
                    return priced.status
                improved = len(pricer.offer(np.array([block]), priced.basis, priced.values))
                (self._cold.discard if improved else self._cold.add)(block)
                proposals += improved
                pricer.certify(block, priced.duals)
            still_open = set(pricer.open_blocks().tolist())
            waiting = [block for block in waiting if block in still_open]
        return None if proposals else SolverStatus.OPTIMAL

    def _price_together(self, blocks: Ints) -> int:
        """Offer every block the basis that is optimal for a blend of their right-hand sides."""
        pricer, lp = self._pricer, self._lp(0)
        proposals = 0
        for start in range(0, len(blocks), _BLOCKS_PER_OFFER):
            part = blocks[start : start + _BLOCKS_PER_OFFER]
            rhs = self._right_hand_sides(part)
            # Unequal shares, new in each round, break ties in another way each time.
            shares = 0.5 + (part + self._round) * self._round * 0.6180339887 % 1
            cost = pricer.costs(part, True, _SPARSITY_WEIGHT)
            status = lp.solve(cost, pricer.upper_bounds(part[0]), shares @ rhs, self._control)
            if status is SolverStatus.OPTIMAL and (basis := lp.highs.basic_variables()) is not None:
                proposals += len(pricer.offer(part, basis, lp.highs.basis_solve(rhs)))
        return proposals

    def _price_each(self, blocks: list[int], workers: int) -> list[_Priced]:
        def price(lp: _PricingLp, share: list[int]) -> list[_Priced]:
            return [self._price(lp, block) for block in share]

        shares = [
            blocks[at : at + _BLOCKS_PER_WORKER] for at in range(0, len(blocks), _BLOCKS_PER_WORKER)
        ]
        lps = [self._lp(worker) for worker in range(len(shares))]
        if len(shares) == 1:
            return price(lps[0], blocks)
        self._pool = self._pool or ThreadPoolExecutor(self._control.threads)
        with self._control.cancelling():
            return [priced for share in self._pool.map(price, lps, shares) for priced in share]

    def _price(self, lp: _PricingLp, block: int) -> _Priced:
        alone = np.array([block], np.int32)
        rhs = self._right_hand_sides(alone)
        cost = self._pricer.costs(alone, False, 0)
        status = lp.solve(cost, self._pricer.upper_bounds(block), rhs[0], self._control)
        if status is not SolverStatus.OPTIMAL:
            return _Priced(status)
        if (basis := lp.highs.basic_variables()) is None:
            return _Priced(SolverStatus.FAILED)
        return _Priced(status, basis, lp.highs.basis_solve(rhs), lp.highs.row_duals())

    def _right_hand_sides(self, blocks: Ints) -> Floats:
        return self._pricer.right_hand_sides(blocks).reshape(len(blocks), self._matrix.shape[0])

    def _lp(self, worker: int) -> _PricingLp:
        if worker == len(self._lps):
            self._lps.append(_PricingLp(self._matrix))
            self._solvers.enter_context(self._lps[-1].highs)
        return self._lps[worker]
