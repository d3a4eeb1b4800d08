"""Pass through the scenarios, and solve with HiGHS those that the pool of bases cannot serve."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, Self

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.subproblem import NumericalTrouble, OutOfTime
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import AT_MOST, EQUAL, ProblemData
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import SECOND_STAGE

OPTIMAL, INFEASIBLE, UNBOUNDED = range(3)
_KINDS = {
    SolverStatus.OPTIMAL: OPTIMAL,
    SolverStatus.INFEASIBLE: INFEASIBLE,
    SolverStatus.UNBOUNDED: UNBOUNDED,
}
_OPTIONS = {
    # The pool's tolerance. It is above the master's, so an x that meets a ray's cut is feasible.
    "primal_feasibility_tolerance": SECOND_STAGE / 2,
    "simplex_scale_strategy": 0,
    # Better pricing weights cost more to set up than they save in a few pivots.
    "simplex_dual_edge_weight_strategy": 0,
}
# An LP always goes to the same solver, whichever thread runs it, so threads change no result.
_MOST_SOLVERS = 16
_LEAST_PER_SOLVER = 8
# A smaller LP spends its time in Python, which one thread at a time can run.
_THREADED_NONZEROS = 300


class Batch(NamedTuple):
    """Second-stage LPs and their answers. A ray ends with the most that ray'D y can be."""

    lower: Floats
    upper: Floats
    costs: Floats
    starts: list[Any]
    kinds: Ints
    basics: Ints
    y: Floats
    rays: dict[int, Floats]
    bases: list[Any]

    def ray_table(self) -> Floats:
        return np.array([self.rays[at] for at in sorted(self.rays)])


def padded(data: ProblemData) -> ProblemData:
    """HiGHS gives no basis for an empty D, so that gains a last y, held at 0 by a last row."""
    if len(data.D.data):
        return data
    k, l = data.k, data.l
    starts = np.r_[np.zeros(k + 1), 1].astype(np.int32)
    return data._replace(
        d=np.r_[data.d, 0.0],
        b=np.r_[data.b, 0.0],
        y_lower=np.r_[data.y_lower, -np.inf],
        y_upper=np.r_[data.y_upper, np.inf],
        sense=np.r_[data.sense, EQUAL].astype(np.int8),
        D=Csc((l + 1, k + 1), starts, np.array([l], np.int32), np.ones(1)),
        A=data.A._replace(shape=(l + 1, data.n)),
        b_z=data.b_z._replace(shape=(l + 1, data.m)),
        d_z=data.d_z._replace(shape=(k + 1, data.m)),
    )


class SecondStage:
    """For a `with` block. `data` is the evaluator's: standardised, and padded."""

    def __init__(self, data: ProblemData, evaluator: core.Evaluator, control: Control) -> None:
        self.data, self.evaluator, self._control = data, evaluator, control
        self._rows = np.arange(data.l, dtype=np.int32)
        self._columns = np.arange(data.k, dtype=np.int32)
        spans = data.y_upper - data.y_lower
        self._boxed = bool(((spans > 0) & (spans < np.inf)).any())
        self._solvers: list[Highs] = []
        self._workers: ThreadPoolExecutor | None = None
        self._bases: dict[int, Any] = {}  # HiGHS's own form of each basis in the pool, by slot.
        self._latest: Any = None
        self.solved = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        if self._workers:
            self._workers.shutdown(cancel_futures=True)
        for highs in self._solvers:
            highs.__exit__(*failure)

    def visit(
        self,
        x: Floats,
        threshold: float = 0.0,
        *,
        strict: bool = False,
        watch: Callable[[], None] | None = None,
    ) -> Batch | None:
        """Pass through the scenarios at x. If `strict`, stop at a batch with an unsolvable LP.

        That batch is returned, and kept from the pool. `watch` is called often, and may raise.
        """
        evaluator, control = self.evaluator, self._control
        evaluator.start(x, threshold, control.threads)
        while not evaluator.done():
            if control.expired():
                raise OutOfTime
            if watch:
                watch()
            questions = evaluator.advance(control)
            if questions is None:
                continue
            for afresh in (False, True):  # A run from an old basis can gather rounding errors.
                batch = self._answer(*questions, afresh)
                if strict and batch.kinds.max() > OPTIMAL:
                    return batch
                if self._hand_over(batch):
                    break
            else:
                raise NumericalTrouble
        return None

    def _hand_over(self, batch: Batch) -> bool:
        if batch.kinds.min() < 0:
            return False
        answers = batch.kinds, batch.basics, batch.y, batch.ray_table()
        slots = self.evaluator.resolve(*answers, self._control.threads)
        if slots is not None:
            self._bases.update(zip(slots.tolist(), batch.bases, strict=True))
            self._bases.pop(-1, None)
            self._latest = batch.bases[-1] or self._latest
        return slots is not None

    def _answer(self, rhs: Floats, costs: Floats, slots: Ints, afresh: bool) -> Batch:
        data, count = self.data, len(rhs)
        batch = Batch(
            *data.row_bounds(rhs),
            costs,
            [None if afresh else self._bases.get(slot, self._latest) for slot in slots.tolist()],
            kinds=np.full(count, -1, np.int32),
            basics=np.empty((count, data.l), np.int32),
            y=np.empty((count, data.k * self._boxed)),
            rays={},
            bases=[None] * count,
        )
        solvers = min(max(count // _LEAST_PER_SOLVER, 1), _MOST_SOLVERS)
        if len(data.D.data) < _THREADED_NONZEROS:
            solvers = 1
        while len(self._solvers) < solvers:
            rows = batch.lower[0], batch.upper[0]
            lp = LinearProgram(data.d, data.y_lower, data.y_upper, data.D, *rows)
            self._solvers.append(Highs(lp, **_OPTIONS))

        def run(first: int) -> None:
            for at in range(first, count, solvers):
                self._solve(self._solvers[first], batch, at)

        if solvers == 1 or self._control.threads == 1:
            for first in range(solvers):
                run(first)
        else:
            self._workers = self._workers or ThreadPoolExecutor(self._control.threads)
            with self._control.cancelling():
                list(self._workers.map(run, range(solvers)))
        if batch.kinds.min() < 0 and self._control.expired():
            raise OutOfTime
        self.solved += count
        return batch

    def _solve(self, highs: Highs, batch: Batch, at: int) -> None:
        highs.set_row_bounds(self._rows, batch.lower[at], batch.upper[at])
        if batch.costs.size:
            highs.set_costs(self._columns, batch.costs[at])
        if batch.starts[at] is None:
            highs.forget_basis()
        else:
            highs.set_basis(batch.starts[at])
        status = highs.run(self._control)
        if status is SolverStatus.OPTIMAL:
            basics = highs.basic_variables()
            if basics is None:
                return
            batch.basics[at], batch.bases[at] = basics, highs.basis()
            if self._boxed:
                batch.y[at] = highs.primal()
        elif status is SolverStatus.INFEASIBLE:
            rhs = np.where(self.data.sense == AT_MOST, batch.upper[at], batch.lower[at])
            proof = self._proof(highs.ray, rhs)
            if proof is None:
                return
            batch.rays[at] = proof
        batch.kinds[at] = _KINDS.get(status, -1)

    def _proof(self, ray: Floats, rhs: Floats) -> Floats | None:
        """A checked dual ray with its rounding cleared, and then the most that ray'D y can be."""
        data = self.data
        if not len(ray):
            return None
        ray = np.where(data.sense * ray > 0, 0.0, ray)
        slopes = data.D.transposed_times(ray)
        bounds = np.where(slopes > 0, data.y_upper, data.y_lower)
        reach = slopes @ np.where(np.isfinite(bounds), bounds, 0)
        return np.append(ray, reach) if ray @ rhs > reach else None
