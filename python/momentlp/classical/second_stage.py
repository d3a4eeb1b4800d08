"""Solve every scenario's second-stage LP at one x: in the core, and with HiGHS where that fails.

Everything is in standard units, and integers are relaxed.
"""

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.extensive.form import second_stages
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import AT_MOST, ProblemData
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import NOTHING, LinearProgram, SolverStatus
from momentlp.tolerances import SECOND_STAGE

OPTIMAL, INFEASIBLE, UNBOUNDED, FAILED = range(4)
KEEP_SUMS, KEEP_COSTS, KEEP_DECISIONS = range(3)
_OPTIONS = {
    # The core's tolerance. It is above the master's, so an x that meets a ray's cut is feasible.
    "primal_feasibility_tolerance": SECOND_STAGE / 2,
    "simplex_scale_strategy": 0,
    # Better pricing weights cost more to set up than they save in a few pivots.
    "simplex_dual_edge_weight_strategy": 0,
}
Evaluator = TypeVar("Evaluator", bound=core.Boxes | core.Sweep | core.OwnBases)


class OutOfTime(Exception):
    pass


class NumericalTrouble(Exception):
    """HiGHS failed, our own check refuted its answer, or rounding keeps the bounds apart."""


class Answer(NamedTuple):
    """HiGHS's answer at one xi. `values` is y, or if infeasible a dual ray, for which ray'D y is at
    most `reach`. `basics` has row i as -1 - i."""

    xi: Floats
    kind: int
    values: Floats = NOTHING
    basics: Ints | None = None
    reach: float = 0.0


class SecondStage(Generic[Evaluator]):
    """Drives one of the core's evaluators. `watch` is called often, and may raise."""

    def __init__(self, data: ProblemData, evaluator: Evaluator, control: Control) -> None:
        self.data, self.evaluator, self._control = data, evaluator, control
        self.watch: Callable[[], None] = lambda: None
        self.threshold = 0.0  # A box of scenarios with at most this probability is not split.
        self._basis: Any = None  # HiGHS's last optimal one.

    def visit(self, x: Floats, *, strict: bool = False, target: float = math.inf) -> list[Answer]:
        """Pass through the scenarios at x. If `strict`, stop at some that have no optimum, and
        return those. A sweep may be cut short once its cost is known to reach `target`."""
        evaluator, control = self.evaluator, self._control
        if isinstance(evaluator, core.Sweep):
            evaluator.aim(target)
        evaluator.start(x, self.threshold, control.threads)
        while not evaluator.done():
            self._between_steps()
            if not (points := evaluator.advance(control)):
                continue
            for warm in (True, False):  # A run from an old basis can gather rounding errors.
                answers = [self._solve(x, xi, warm) for xi in points]
                unsolvable = [one for one in answers if one.kind in (INFEASIBLE, UNBOUNDED)]
                if strict and unsolvable:
                    return unsolvable
                if all(one.kind != FAILED for one in answers) and evaluator.resolve(answers):
                    break
            else:
                raise NumericalTrouble
        return []

    def _between_steps(self) -> None:
        if self._control.expired():
            raise OutOfTime
        self.watch()

    def _solve(self, x: Floats, xi: Floats, warm: bool) -> Answer:
        data, control = self.data, self._control
        lp = second_stages(data, x, xi[None])._replace(integer=None)
        with Highs(lp, **_OPTIONS) as highs:
            if warm and self._basis is not None:
                highs.set_basis(self._basis)
            status = highs.run(control)
            if status is SolverStatus.UNBOUNDED:
                # A ray says nothing of whether the rows can hold.
                highs.set_costs(np.arange(data.k, dtype=np.int32), np.zeros(data.k))
                if (status := highs.run(control)) is SolverStatus.OPTIMAL:
                    return Answer(xi, UNBOUNDED)
            if status is SolverStatus.TIME_LIMIT:
                raise OutOfTime
            if status is SolverStatus.INFEASIBLE:
                return _infeasibility(data, xi, lp, highs.ray)
            # HiGHS gives no basis for an empty matrix, where all the slacks are basic.
            slacks = np.arange(-data.l, 0, dtype=np.int32)
            basics = highs.basic_variables() if len(lp.matrix.data) else slacks
            if status is not SolverStatus.OPTIMAL or basics is None:
                return Answer(xi, FAILED)
            self._basis = highs.basis()
            return Answer(xi, OPTIMAL, highs.primal(), basics)


ListStage = SecondStage[core.Sweep | core.OwnBases]


def list_stage(
    data: ProblemData, xi: Floats, weights: Floats, control: Control, keep: int = KEEP_SUMS
) -> ListStage:
    """Listed scenarios share a pool of bases if they share D. Otherwise each keeps its own."""
    xi, weights = (np.require(part, requirements=["C", "A"]) for part in (xi, weights))
    evaluator = core.OwnBases if len(data.D_z.values) else core.Sweep
    return SecondStage(data, evaluator(data, xi, weights, 1, keep), control)


def _infeasibility(data: ProblemData, xi: Floats, lp: LinearProgram, ray: Floats) -> Answer:
    """HiGHS's dual ray with its rounding cleared, if it is then still a proof."""
    rhs = np.where(data.sense == AT_MOST, lp.row_upper, lp.row_lower)
    if not len(ray):
        # HiGHS gives no ray for a row that has no entries and cannot hold.
        empty = np.bincount(lp.matrix.indices, minlength=data.l) == 0
        broken = np.maximum(lp.row_lower, -lp.row_upper) * empty
        ray = np.sign(rhs) * (np.arange(data.l) == broken.argmax())
    ray = np.where(data.sense * ray > 0, 0.0, ray)
    slopes = lp.matrix.transposed_times(ray)
    ends = np.where(slopes > 0, data.y_upper, data.y_lower)
    reach = float(slopes @ np.where(np.isfinite(ends), ends, 0))
    return Answer(xi, INFEASIBLE if ray @ rhs > reach else FAILED, ray, reach=reach)
