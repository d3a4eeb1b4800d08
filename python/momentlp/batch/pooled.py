"""The tuned route: check each item against known optimal bases, and warm-start HiGHS on a miss.

cpp/batch/shared_lp.hpp describes the LP that the items of one shape share.
"""

import math
import time
from collections.abc import Callable

import numpy as np

from momentlp._core.batch import Pool, PoolSolver, Step, Tables, shapes_of
from momentlp.batch.answers import Answers
from momentlp.batch.items import Items
from momentlp.engine.incumbent import award_verdict
from momentlp.engine.outcome import Outcome
from momentlp.model.arrays import Ints
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.rules import LinearRule
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FEASIBILITY

METHOD = "basis"

_MOST_POOLS = 64
# Until it has solved items, the shared LP gets the time of a few single solves, and a share of
# the time of all further ones.
_TRIAL_SINGLES, _TRIAL_SHARE = 5, 0.05


class Pools:
    """A pool of bases for each shape of support that recurs in a batch. Threads share it."""

    def __init__(self, data: ProblemData) -> None:
        self._data = data
        self._pools: dict[int, tuple[Pool, list[_WarmSolver]]] = {}  # With its idle solvers.

    def solve(
        self, items: Items, answers: Answers, control: Control, alone: Callable[[int], Outcome]
    ) -> None:
        """Answer the items that a pool can take. `alone(position)` solves one by itself."""
        tables = items.tables()
        shapes = shapes_of(self._data, tables)
        order = shapes.argsort(kind="stable").astype(np.int32)
        for positions in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1):
            shape = int(shapes[positions[0]])
            if shape not in self._pools:
                if not shape or len(positions) < 2 or len(self._pools) >= _MOST_POOLS:
                    continue
                try:
                    self._pools.setdefault(shape, (Pool(self._data, tables, positions[0]), []))
                except ValueError:  # This item overflows, as its single solve will report.
                    continue
            pool, idle = self._pools[shape]
            try:
                solver = idle.pop()
            except IndexError:
                solver = _WarmSolver(pool, control.tol)
            solver.solve(items, tables, positions, answers, control, alone)
            idle.append(solver)


class _WarmSolver:
    """One thread's work on a pool: the core's solver, and HiGHS with its last basis."""

    def __init__(self, pool: Pool, tol: float) -> None:
        self._core = PoolSolver(pool, tol, FEASIBILITY)
        self._highs: Highs | None = None
        self._version = 0  # Of the LP that HiGHS holds.
        self._lp_seconds, self._single_seconds, self._singles = 0.0, math.inf, 0

    def solve(
        self,
        items: Items,
        tables: Tables,
        positions: Ints,
        answers: Answers,
        control: Control,
        alone: Callable[[int], Outcome],
    ) -> None:
        core = self._core
        core.start(tables, positions)
        try:
            while (position := core.advance(control)) >= 0 and not control.expired():
                # A large shared LP is slower than the single solves that it saves.
                allowed = core.solved() + _TRIAL_SINGLES + _TRIAL_SHARE * self._singles
                if self._lp_seconds <= allowed * self._single_seconds and self._solve_lp(control):
                    continue
                started = time.thread_time()
                answers.write(position, outcome := alone(position))
                seconds = time.thread_time() - started or math.inf  # A coarse clock gives 0.
                self._single_seconds = min(self._single_seconds, seconds)
                self._singles += 1
                if outcome.x is not None and isinstance(rule := outcome.rule, LinearRule):
                    means = items.table("mean")
                    at_mean = rule.intercept + rule._slopes.times(means[position % len(means)])
                    core.add_binding_rows(outcome.x, at_mean, rule._slopes)
        finally:
            answers.write_checked(METHOD, core.take_answers(), control.tol)
            infeasible = Outcome(award_verdict(SolverStatus.INFEASIBLE), METHOD)
            answers.write_verdict(core.take_infeasible(), infeasible)

    def _solve_lp(self, control: Control) -> bool:
        """Solve the current item's LP, adding rows as needed. Whether that answered the item."""
        step, started = Step.ROWS_ADDED, time.thread_time()
        while step == Step.ROWS_ADDED and (highs := self._load_lp()):
            status, step = highs.run(control), Step.UNSOLVED
            if status is SolverStatus.OPTIMAL and (basis := highs.basic_variables()) is not None:
                step = self._core.add_basis(basis, highs.primal())
            elif status is SolverStatus.INFEASIBLE and len(highs.ray):
                step = self._core.add_ray(highs.ray)
            elif status is SolverStatus.FAILED:
                self._version = 0  # The next item starts afresh.
        self._lp_seconds += time.thread_time() - started
        return step == Step.SOLVED

    def _load_lp(self) -> Highs | None:
        """HiGHS, holding the current item's LP; or None if there is no LP."""
        if not (version := self._core.lp_version()):
            return None
        cost, lower, upper, *row_bounds = self._core.lp_numbers()
        if self._highs is not None and version == self._version:
            rows, columns = (np.arange(len(of), dtype=np.int32) for of in (row_bounds[0], cost))
            self._highs.set_costs(columns, cost)
            self._highs.set_bounds(columns, lower, upper)
            self._highs.set_row_bounds(rows, *row_bounds)
            return self._highs
        matrix = Csc(*self._core.lp_matrix())
        if not len(matrix.data):  # HiGHS has no basis to give for such an LP.
            return None
        lp = LinearProgram(cost, lower, upper, matrix, row_bounds[0], row_bounds[1])
        self._highs, self._version = Highs(lp, simplex_scale_strategy=0), version
        return self._highs
