"""Each scenario's second-stage LP, warm-started from the scenario's own last basis."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp._core.own_bases import OwnBases
from momentlp.classical.extensive.form import second_stages
from momentlp.classical.lshaped.subproblem import NumericalTrouble, OutOfTime
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import AT_MOST, ProblemData
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import NOTHING, LinearProgram, SolverStatus
from momentlp.tolerances import SECOND_STAGE

_OPTIONS = {
    # Above the master's tolerance, so that an x which meets a ray's cut is feasible.
    "primal_feasibility_tolerance": SECOND_STAGE / 2,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 0,
}
# A call of HiGHS costs more than a small LP's pivots, so scenarios are stacked up to this many rows
# and columns. In a larger stack, each pivot costs more.
_STACK_SIZE = 3000
_MOST_STACKS = 16
_CHECKED_AT_ONCE = 4096


class _Answer(NamedTuple):
    """For a stack. `basic` and `y` have a row for each scenario. `cut` is as in `cuts` below."""

    chosen: Ints
    status: SolverStatus
    basic: NDArray[np.bool_] = np.empty(0, bool)
    y: Floats = NOTHING
    cut: Floats = NOTHING


class ScenarioLps:
    """In standard units. Integers are relaxed.

    Attributes:
        infeasible, unbounded: the scenarios that the last `solve` found to be so.
        cuts: for each infeasible one, a row (a, b) such that it requires a'x >= b.
    """

    def __init__(self, data: ProblemData, xi: Floats, control: Control) -> None:
        self.data, self.xi, self._control = data, xi, control
        self.bases = OwnBases(data, xi)
        self._stack = max(_STACK_SIZE // (data.k + data.l), 1)
        self._step = 1  # The first few bases are the start for all the others.
        self._x = NOTHING
        self.infeasible: list[int] = []
        self.unbounded: list[int] = []
        self.cuts: list[Floats] = []

    def move_to(self, x: Floats, count: int) -> Ints:
        """Those of the first `count` scenarios whose bases are not optimal at x."""
        self._x = x
        self.bases.move_to(x)
        missed = []
        for start in range(0, count, _CHECKED_AT_ONCE):
            if self._control.expired():
                raise OutOfTime
            stop = min(start + _CHECKED_AT_ONCE, count)
            missed.append(self.bases.check(np.arange(start, stop, dtype=np.int32)))
        return np.concatenate(missed)

    def solve(self, missed: Ints, most_failures: float = math.inf) -> None:
        """Give these scenarios optimal bases, or stop once so many have none."""
        self.infeasible, self.unbounded, self.cuts = [], [], []
        while len(missed) and len(self.infeasible) + len(self.unbounded) < most_failures:
            if self._control.expired():
                raise OutOfTime
            left, missed = self.bases.borrow(missed[: self._step]), missed[self._step :]
            self._step = min(4 * self._step, _MOST_STACKS * self._stack)
            stacks = [left[at : at + self._stack] for at in range(0, len(left), self._stack)]
            # One scenario with no optimum spoils its stack, whose scenarios are then solved alone.
            for chosen in self._run(stacks, warm=True):
                if len(self.infeasible) + len(self.unbounded) >= most_failures:
                    break
                doubted = self._run(list(chosen[:, None]), warm=True)
                if self._run(doubted, warm=False):
                    raise NumericalTrouble

    def _run(self, stacks: list[Ints], *, warm: bool) -> list[Ints]:
        """Returns what is left unsettled of each stack."""
        tasks = [(chosen, self.bases.starts(chosen if warm else chosen[:0])) for chosen in stacks]
        threaded = len(stacks) > 1 and len(stacks[0]) == self._stack
        control = self._control if threaded else self._control.inner(threads=1)
        shared, unsettled = (self.data, self.xi, self._x), []
        for answer in list(map_tasks(_solve_stack, tasks, shared=shared, control=control)):
            left, alone = answer.chosen, len(answer.chosen) == 1
            if answer.status is SolverStatus.TIME_LIMIT:
                raise OutOfTime
            if answer.status is SolverStatus.OPTIMAL:
                left = self.bases.adopt(left, answer.basic, answer.y)
            elif alone and answer.status is SolverStatus.INFEASIBLE:
                self.infeasible.append(left[0])
                self.cuts.append(answer.cut)
                continue
            elif alone and answer.status is SolverStatus.UNBOUNDED:
                self.unbounded.append(left[0])
                continue
            if len(left):
                unsettled.append(left)
        return unsettled


def _solve_stack(
    shared: tuple[ProblemData, Floats, Floats],
    task: tuple[Ints, NDArray[np.int8]],
    control: Control,
) -> _Answer:
    (data, xi, x), (chosen, sides) = shared, task
    count, k = len(chosen), data.k
    lp = second_stages(data, x, xi[chosen])._replace(integer=None)
    with Highs(lp, **_OPTIONS) as highs:
        if len(sides):
            sides = sides.reshape(count, -1)
            highs.set_sides(sides[:, :k].ravel(), sides[:, k:].ravel())
        status = highs.run(control)
        if status is SolverStatus.UNBOUNDED and count == 1:
            # A ray says nothing of whether the rows can hold.
            highs.set_costs(np.arange(k, dtype=np.int32), np.zeros(k))
            if (feasible := highs.run(control)) is not SolverStatus.OPTIMAL:
                status = feasible
        if status is SolverStatus.INFEASIBLE and count == 1:
            cut = _feasibility_cut(data, xi[chosen[0]], x, lp, highs.ray)
            return _Answer(chosen, status if len(cut) else SolverStatus.FAILED, cut=cut)
        if status is not SolverStatus.OPTIMAL:
            return _Answer(chosen, status)
        # HiGHS gives no basis for an empty matrix, where all the slacks are basic.
        rows = count * data.l
        codes = highs.basic_variables() if len(lp.matrix.data) else -1 - np.arange(rows)
        if codes is None:
            return _Answer(chosen, SolverStatus.FAILED)
        boxed = np.isfinite(data.y_upper - data.y_lower).any()
        y = highs.primal() if boxed else np.zeros(count * k)
    basic = np.zeros(count * k + rows, bool)
    basic[np.where(codes < 0, count * k - 1 - codes, codes)] = True
    parts = basic[: count * k].reshape(count, k), basic[count * k :].reshape(count, data.l)
    return _Answer(chosen, status, np.hstack(parts), y)


def _feasibility_cut(
    data: ProblemData, xi: Floats, x: Floats, lp: LinearProgram, ray: Floats
) -> Floats:
    """ray'(b(z) - A(z) x) is at most the most that ray'D(z) y can be. Empty if x meets that."""
    rhs = np.where(data.sense == AT_MOST, lp.row_upper, lp.row_lower)
    if not len(ray):
        # HiGHS gives no ray for a row that has no entries and cannot hold.
        ray = np.zeros(data.l)
        empty = np.bincount(lp.matrix.indices, minlength=data.l) == 0
        broken = np.maximum(lp.row_lower, -lp.row_upper) * empty
        ray[broken.argmax()] = np.sign(rhs[broken.argmax()])
    ray = np.where(data.sense * ray > 0, 0.0, ray)
    of_y, terms = lp.matrix.transposed_times(ray), data.A_z
    ends = np.where(of_y > 0, data.y_upper, data.y_lower)
    excess = ray @ rhs - of_y @ np.where(np.isfinite(ends), ends, 0)
    entries = ray[terms.rows] * terms.values * xi[terms.owners()]
    slopes = data.A.transposed_times(ray) + np.bincount(terms.columns, entries, data.n)
    return np.append(slopes, slopes @ x + excess) if excess > 0 else NOTHING
