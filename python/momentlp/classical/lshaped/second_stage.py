"""Pass through the scenarios, and solve with HiGHS those that the core cannot."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.subproblem import NumericalTrouble, OutOfTime
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import SECOND_STAGE

OPTIMAL, INFEASIBLE, UNBOUNDED = range(3)
_OPTIONS = {
    # The pool's tolerance. It is above the master's, so an x that meets a ray's cut is feasible.
    "primal_feasibility_tolerance": SECOND_STAGE / 2,
    "simplex_scale_strategy": 0,
    # Better pricing weights cost more to set up than they save in a few pivots.
    "simplex_dual_edge_weight_strategy": 0,
}


class Batch(NamedTuple):
    """HiGHS's answers to some second-stage LPs. A ray ends with the most that ray'D y can be."""

    kinds: Ints
    basics: Ints
    y: Floats
    rays: Floats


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
        lp = LinearProgram(data.d, data.y_lower, data.y_upper, data.D, *data.row_bounds(data.b))
        self._highs = Highs(lp, **_OPTIONS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self._highs.__exit__(*failure)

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
                if batch.kinds.min() >= OPTIMAL and evaluator.resolve(*batch):
                    break
            else:
                raise OutOfTime if control.expired() else NumericalTrouble
        return None

    def _answer(self, rhs: Floats, costs: Floats, afresh: bool) -> Batch:
        """The kind is -1 where HiGHS gave no answer that holds."""
        data, highs, count = self.data, self._highs, len(rhs)
        kinds, basics = np.full(count, -1, np.int32), np.empty((count, data.l), np.int32)
        y, rays = np.empty((count, data.k * self._boxed)), []
        for at, rows in enumerate(zip(*data.row_bounds(rhs), strict=True)):
            highs.set_row_bounds(self._rows, *rows)
            if costs.size:
                highs.set_costs(self._columns, costs[at])
            if afresh:
                highs.forget_basis()
            status = highs.run(self._control)
            if status is SolverStatus.UNBOUNDED:
                kinds[at] = UNBOUNDED
            elif status is SolverStatus.INFEASIBLE:
                if (proof := self._proof(highs.ray, rhs[at])) is not None:
                    kinds[at] = INFEASIBLE
                    rays.append(proof)
            elif status is SolverStatus.OPTIMAL and (codes := highs.basic_variables()) is not None:
                kinds[at], basics[at] = OPTIMAL, codes
                if self._boxed:
                    y[at] = highs.primal()
        return Batch(kinds, basics, y, np.array(rays))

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
