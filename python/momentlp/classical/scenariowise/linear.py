"""Each scenario's second-stage LP, warm-started from the scenario's own last basis."""

import math
from collections.abc import Iterable, Iterator
from itertools import takewhile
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
# The clock is read after scenarios with about this many nonzeros in all.
_NONZEROS_AT_ONCE = 100_000
# With fewer nonzeros, a call of HiGHS is mostly Python, which threads do not speed up.
_THREADED_NONZEROS = 2000


class _Answer(NamedTuple):
    """`basic` is for y and then the slacks. `cut` is as in `cuts` below."""

    scenario: int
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
        self._x = NOTHING
        self.infeasible: list[int] = []
        self.unbounded: list[int] = []
        self.cuts: list[Floats] = []

    def move_to(self, x: Floats, count: int) -> Ints:
        """Those of the first `count` scenarios whose bases are not optimal at x."""
        self._x = x
        self.bases.move_to(x)
        parts = self._in_parts(np.arange(count, dtype=np.int32))
        return np.concatenate([*map(self.bases.check, parts)])

    def solve(self, missed: Ints, most_failures: float = math.inf) -> None:
        """Give these scenarios optimal bases, or stop once so many have none."""
        self.infeasible, self.unbounded, self.cuts = [], [], []

        def wanted(_: object) -> bool:
            return len(self.infeasible) + len(self.unbounded) < most_failures

        for part in takewhile(wanted, self._in_parts(missed)):
            if left := self.bases.pivot(part).tolist():
                doubted = self._run_highs(takewhile(wanted, left), warm=True)
                if self._run_highs(doubted, warm=False):
                    raise NumericalTrouble

    def _in_parts(self, scenarios: Ints) -> Iterator[Ints]:
        step = _NONZEROS_AT_ONCE // (self.data.scenario_nonzeros + self.data.l + 1) + 1
        for start in range(0, len(scenarios), step):
            if self._control.expired():
                raise OutOfTime
            yield scenarios[start : start + step]

    def _run_highs(self, scenarios: Iterable[int], *, warm: bool) -> list[int]:
        """Returns those that it left unsettled."""
        tasks = ((at, self.bases.start(at) if warm else None) for at in scenarios)
        threaded = self.data.scenario_nonzeros > _THREADED_NONZEROS
        control = self._control if threaded else self._control.inner(threads=1)
        shared, unsettled = (self.data, self.xi, self._x), []
        for answer in map_tasks(_solve_scenario, tasks, shared=shared, control=control):
            scenario, status, basic, y, cut = answer
            if status is SolverStatus.INFEASIBLE:
                self.infeasible.append(scenario)
                self.cuts.append(cut)
            elif status is SolverStatus.UNBOUNDED:
                self.unbounded.append(scenario)
            elif status is not SolverStatus.OPTIMAL or not self.bases.adopt(scenario, basic, y):
                unsettled.append(scenario)
        if unsettled and self._control.expired():
            raise OutOfTime
        return unsettled


def _solve_scenario(
    shared: tuple[ProblemData, Floats, Floats],
    task: tuple[int, NDArray[np.int8] | None],
    control: Control,
) -> _Answer:
    (data, xi, x), (scenario, sides), k = shared, task, shared[0].k
    if control.expired():
        return _Answer(scenario, SolverStatus.TIME_LIMIT)
    lp = second_stages(data, x, xi[scenario, None])._replace(integer=None)
    with Highs(lp, **_OPTIONS) as highs:
        if sides is not None:
            highs.set_sides(sides[:k], sides[k:])
        status = highs.run(control)
        if status is SolverStatus.UNBOUNDED:
            # A ray says nothing of whether the rows can hold.
            highs.set_costs(np.arange(k, dtype=np.int32), np.zeros(k))
            if (feasible := highs.run(control)) is not SolverStatus.OPTIMAL:
                status = feasible
        if status is SolverStatus.INFEASIBLE:
            cut = _feasibility_cut(data, xi[scenario], x, lp, highs.ray)
            return _Answer(scenario, status if len(cut) else SolverStatus.FAILED, cut=cut)
        if status is not SolverStatus.OPTIMAL:
            return _Answer(scenario, status)
        # HiGHS gives no basis for an empty matrix, where all the slacks are basic.
        codes = highs.basic_variables() if len(lp.matrix.data) else -1 - np.arange(data.l)
        if codes is None:
            return _Answer(scenario, SolverStatus.FAILED)
        basic = np.zeros(k + data.l, bool)
        basic[np.where(codes < 0, k - 1 - codes, codes)] = True
        return _Answer(scenario, status, basic, highs.primal())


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
