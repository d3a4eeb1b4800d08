"""The tuned route: check each item against known optimal bases, and warm-start HiGHS on a miss.

cpp/batch/shared_lp.hpp describes the LP that the items of one shape share.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable

import numpy as np

from momentlp._core.batch import Lesson, Pool, Server, Tables, shapes_of
from momentlp.batch.items import Items
from momentlp.batch.ledger import Ledger
from momentlp.engine.outcome import Outcome
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.rules import LinearRule
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FEASIBILITY

METHOD = "basis"

_ITEMS_WORTH_A_POOL = 3
_MOST_POOLS = 64
_MOST_COUNTED_SHAPES = 4096
# The shared LP may take the time of a few single solves, and a share of the rest, to prove itself.
_FREE_SINGLES, _TRIAL_SHARE = 5, 0.05
_NO_VALUES = np.empty(0)


class Pools:
    """A pool of bases for each shape of support that is common in a batch. Threads share it."""

    def __init__(self, data: ProblemData) -> None:
        self._data = data
        self._lock = threading.Lock()
        self._seen: Counter[int] = Counter()
        self._pools: dict[int, tuple[Pool, list[_Lane]]] = {}

    def serve(
        self, items: Items, ledger: Ledger, control: Control, alone: Callable[[int], Outcome]
    ) -> None:
        """Answer the items that a pool can take. `alone(position)` solves one by itself."""
        tables = items.tables()
        shapes = shapes_of(self._data, tables)
        order = shapes.argsort(kind="stable").astype(np.int32)
        for positions in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1):
            found = self._pool_of(int(shapes[positions[0]]), tables, positions)
            if found is None:
                continue
            pool, idle = found
            try:
                lane = idle.pop()
            except IndexError:
                lane = _Lane(pool, self._data, control.tol)
            lane.serve(items, tables, positions, ledger, control, alone)
            idle.append(lane)

    def _pool_of(
        self, shape: int, tables: Tables, positions: Ints
    ) -> tuple[Pool, list["_Lane"]] | None:
        with self._lock:
            if shape and shape not in self._pools and len(self._pools) < _MOST_POOLS:
                if len(self._seen) > _MOST_COUNTED_SHAPES:
                    self._seen.clear()
                self._seen[shape] += len(positions)
                if self._seen[shape] >= _ITEMS_WORTH_A_POOL:
                    try:
                        self._pools[shape] = Pool(self._data, tables, positions[0]), []
                    except ValueError:  # This item overflows, as its single solve will report.
                        return None
            return self._pools.get(shape)


class _Account:
    """Whether the shared LP has saved more time than it took. A large one may not."""

    def __init__(self) -> None:
        self.lp_seconds = 0.0
        self._singles, self._fastest_single = 0, math.inf

    def note_single(self, seconds: float) -> None:
        self._singles += 1
        self._fastest_single = min(self._fastest_single, seconds or math.inf)

    def lp_pays(self, served: int) -> bool:
        earned = served + _FREE_SINGLES + _TRIAL_SHARE * self._singles
        return self.lp_seconds <= earned * self._fastest_single


class _Lane:
    """What one thread needs to work on a pool: a server, and HiGHS with its last basis."""

    def __init__(self, pool: Pool, data: ProblemData, tol: float) -> None:
        self._server = Server(pool, tol, FEASIBILITY)
        self._highs: Highs | None = None
        self._account = _Account()
        self._version = 0
        self._rows = self._columns = np.empty(0, np.int32)
        self._bounds = b""
        ends = (data.x_lower, data.x_upper), (data.X_lower, data.X_upper)
        self._has_ranges = any(np.isfinite(upper - lower).any() for lower, upper in ends)

    def serve(
        self,
        items: Items,
        tables: Tables,
        positions: Ints,
        ledger: Ledger,
        control: Control,
        alone: Callable[[int], Outcome],
    ) -> None:
        server = self._server
        server.start(tables, positions)
        try:
            while (position := server.advance(control)) >= 0 and not control.expired():
                started = time.thread_time()
                if self._account.lp_pays(server.served()):
                    settled = self._learn(control)
                    started, before = time.thread_time(), started
                    self._account.lp_seconds += started - before
                    if settled:
                        continue
                outcome = alone(position)
                self._account.note_single(time.thread_time() - started)
                ledger.write(position, outcome)
                if outcome.x is not None and isinstance(rule := outcome.rule, LinearRule):
                    means = items.table("mean")
                    at_mean = rule.intercept + rule._slopes.times(means[position % len(means)])
                    server.learn_rows(outcome.x, at_mean, rule._slopes)
        finally:
            ledger.write_optimal(METHOD, server.take_answers())
            ledger.write_verdict(server.take_infeasible(), Outcome(Status.INFEASIBLE, METHOD))

    def _learn(self, control: Control) -> bool:
        """Solve the LP of the item in hand. Whether that has settled the item."""
        server, lesson = self._server, Lesson.ROWS_ADDED
        while lesson == Lesson.ROWS_ADDED and (highs := self._loaded()):
            status, lesson = highs.run(control), Lesson.NOTHING
            if status is SolverStatus.OPTIMAL and (basis := highs.basic_variables()) is not None:
                values = highs.primal() if self._has_ranges else _NO_VALUES
                lesson = server.learn_basis(basis, values)
            elif status is SolverStatus.INFEASIBLE and len(highs.ray):
                lesson = server.learn_ray(highs.ray)
            elif status is SolverStatus.FAILED:
                self._version = 0  # The next item starts afresh.
        return lesson == Lesson.SERVED

    def _loaded(self) -> Highs | None:
        """HiGHS, holding the LP of the item in hand; or None if there is no LP."""
        version = self._server.lp_version()
        if not version:
            return None
        cost, lower, upper, row_lower, row_upper = self._server.lp_numbers()
        if self._highs is not None and version == self._version:
            self._highs.set_costs(self._columns, cost)
            self._highs.set_row_bounds(self._rows, row_lower, row_upper)
            self._set_bounds(self._highs, lower, upper)
            return self._highs
        matrix = Csc(*self._server.lp_matrix())
        if not len(matrix.data):  # HiGHS has no basis to give for such an LP.
            return None
        self._highs = Highs(
            LinearProgram(cost, lower, upper, matrix, row_lower, row_upper),
            simplex_scale_strategy=0,
        )
        self._rows, self._columns = (np.arange(size, dtype=np.int32) for size in matrix.shape)
        self._version, self._bounds = version, lower.tobytes() + upper.tobytes()
        return self._highs

    def _set_bounds(self, highs: Highs, lower: Floats, upper: Floats) -> None:
        if (bounds := lower.tobytes() + upper.tobytes()) != self._bounds:
            highs.set_bounds(self._columns, lower, upper)
            self._bounds = bounds
