"""HiGHS, for linear and mixed-integer programs."""

import threading
from enum import Enum, auto
from functools import partial
from typing import Any, NamedTuple, Self

import highspy
import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats, Ints
from momentlp.model.matrix import Csc
from momentlp.model.solution import Status
from momentlp.runtime.aside import run_aside
from momentlp.runtime.control import Control, on_main_thread

# A smaller LP ends too soon for Ctrl-C to be worth a Python call on every iteration.
_INTERRUPTIBLE_NONZEROS = 20_000
# A new Highs object costs more than a small solve, so each thread keeps a few.
_MOST_SPARES = 4
_SPARE_NONZEROS = 100_000
_DEFAULTS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "mip_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
    "mip_abs_gap": 0.0,
}
DUAL, PRIMAL = 1, 4  # Values of the option simplex_strategy.
_ERROR = highspy.HighsStatus.kError
_thread = threading.local()


class LinearProgram(NamedTuple):
    """min cost'v   s.t.   row_lower <= matrix v <= row_upper,   lower <= v <= upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Csc
    row_lower: Floats
    row_upper: Floats
    integer: NDArray[np.bool_] | None = None


class LpStatus(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    INFEASIBLE_OR_UNBOUNDED = auto()
    TIME_LIMIT = auto()
    FAILED = auto()


# What an LP that ends without an optimum says of the solve.
VERDICTS = {
    LpStatus.INFEASIBLE: Status.INFEASIBLE,
    LpStatus.UNBOUNDED: Status.UNBOUNDED,
    LpStatus.TIME_LIMIT: Status.TIME_LIMIT,
}
_STATUSES = {
    highspy.HighsModelStatus.kOptimal: LpStatus.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: LpStatus.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: LpStatus.UNBOUNDED,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: LpStatus.INFEASIBLE_OR_UNBOUNDED,
    highspy.HighsModelStatus.kTimeLimit: LpStatus.TIME_LIMIT,
}


class Highs:
    """One LP that can be changed and solved again from its last basis. Not for two threads at once.

    It expects numbers near 1 (see `standardise`). Keyword arguments are HiGHS options. If HiGHS
    refuses any data, `run` gives FAILED. Used in a `with` block, its solver is recycled.
    """

    def __init__(self, lp: LinearProgram, **options: Any) -> None:
        spares = _thread.__dict__.setdefault("spares", [])
        self._highs: Any = spares.pop() if spares else _new_solver()
        self._replaced: dict[str, Any] = {}
        self._watched: list[Control] = []
        self.set_options(**options)
        self.load(lp)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        spares = _thread.__dict__.setdefault("spares", [])
        reusable = failure is None and not self._watched and len(spares) < _MOST_SPARES
        if reusable and self._highs.getNumNz() < _SPARE_NONZEROS:
            self.set_options(**self._replaced)
            spares.append(self._highs)
        self._highs = None

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            if name not in self._replaced:
                self._replaced[name] = self._highs.getOptionValue(name)[1]
            if self._highs.setOptionValue(name, value) == _ERROR:
                raise ValueError(f"HiGHS refused the option {name}={value!r}")

    def load(self, lp: LinearProgram) -> None:
        """Replace the LP, and forget the basis."""
        (rows, columns), starts, indices, values = lp.matrix
        # HiGHS reads past the end of an array that is too short.
        if not (
            len(lp.cost) == len(lp.lower) == len(lp.upper) == columns
            and len(lp.row_lower) == len(lp.row_upper) == rows
        ):
            raise ValueError("The LP's vectors do not match its matrix")
        self._integer = lp.integer is not None and bool(lp.integer.any())
        kinds = np.zeros(columns, np.int32)
        if self._integer:
            kinds[lp.integer] = 1
        vectors = lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper
        self._refused = False
        self._note(
            self._highs.passModel(
                columns, rows, len(values), 1, 1, 0.0, *vectors, starts, indices, values, kinds
            )
        )

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, columns: Csc) -> None:
        _, starts, indices, values = columns
        self._note(
            self._highs.addCols(len(cost), cost, lower, upper, len(values), starts, indices, values)
        )

    def add_rows(self, lower: Floats, upper: Floats, rows: Csc) -> None:
        """`rows` holds each new row as one of its columns."""
        _, starts, indices, values = rows
        self._note(
            self._highs.addRows(len(lower), lower, upper, len(values), starts, indices, values)
        )

    def delete_rows(self, rows: Ints) -> None:
        self._note(self._highs.deleteRows(len(rows), rows))

    def set_costs(self, columns: Ints, cost: Floats) -> None:
        self._note(self._highs.changeColsCost(len(columns), columns, cost))

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._note(self._highs.changeColsBounds(len(columns), columns, lower, upper))

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._note(self._highs.changeRowsBounds(len(rows), rows, lower, upper))

    def run(self, control: Control) -> LpStatus:
        status = self._run_once(control)
        if status is LpStatus.FAILED and not self._refused:
            # At our tolerances, one simplex method can fail to confirm what the other proves.
            strategy = self._highs.getOptionValue("simplex_strategy")[1]
            self._highs.clearSolver()
            self.set_options(simplex_strategy=DUAL if strategy == PRIMAL else PRIMAL)
            status = self._run_once(control)
            self.set_options(simplex_strategy=strategy)
        return status

    def _run_once(self, control: Control) -> LpStatus:
        if control.expired():
            return LpStatus.TIME_LIMIT
        if self._refused:
            return LpStatus.FAILED
        highs = self._highs
        # HiGHS counts the time of all this object's runs against the limit.
        highs.setOptionValue("time_limit", highs.getRunTime() + control.remaining())
        if self._integer:
            self.set_options(mip_rel_gap=control.tol / 2)
        if self._watched or self._integer or highs.getNumNz() > _INTERRUPTIBLE_NONZEROS:
            self._run_interruptibly(control)
        else:
            _run(highs)
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kModelEmpty:
            lp = highs.getLp()
            holds = max(lp.row_lower_, default=0) <= 1e-9 and min(lp.row_upper_, default=0) >= -1e-9
            return LpStatus.OPTIMAL if holds else LpStatus.INFEASIBLE
        return _STATUSES.get(status, LpStatus.FAILED)

    def program(self) -> LinearProgram:
        """The LP as it stood at the last run, which leaves it by columns. It has no integers."""
        lp = self._highs.getLp()
        entries = lp.a_matrix_
        starts, indices = (np.array(part, np.int32) for part in (entries.start_, entries.index_))
        matrix = Csc((lp.num_row_, lp.num_col_), starts, indices, np.array(entries.value_, float))
        vectors = lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_
        cost, lower, upper, row_lower, row_upper = (np.array(part, float) for part in vectors)
        return LinearProgram(cost, lower, upper, matrix, row_lower, row_upper)

    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def primal(self) -> Floats:
        return np.array(self._highs.getSolution().col_value, float)

    def row_duals(self) -> Floats:
        """cost = matrix' row_duals + reduced costs, so a row at its upper bound has a dual <= 0."""
        return np.array(self._highs.getSolution().row_dual, float)

    def solution(self) -> tuple[Floats, Floats]:
        """`primal` and `row_duals` together, for less than the two calls."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value, float), np.array(solution.row_dual, float)

    def has_feasible_point(self) -> bool:
        return self._highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible

    def integer_bound(self) -> float:
        """The lower bound that branch and bound has proven."""
        return float(self._highs.getInfo().mip_dual_bound)

    def basic_variables(self) -> Ints | None:
        """The basis, with row i as -1 - i."""
        status, variables = self._highs.getBasicVariables()
        return None if status == _ERROR else variables

    def basis(self) -> Any:
        """A copy of the basis, for `set_basis` of any object that has an LP of this shape."""
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def forget_basis(self) -> None:
        self._highs.clearSolver()

    def with_integers(self, columns: Ints, **options: Any) -> "Highs":
        """A copy of the LP as it now stands, in which `columns` are integer."""
        lp = self._highs.getLp()
        nothing = np.empty(0)
        copy = Highs(LinearProgram(nothing, nothing, nothing, Csc.zeros(0, 0), nothing, nothing))
        copy.set_options(**options)
        copy._note(copy._highs.passModel(lp))
        kinds = np.ones(len(columns), np.uint8)
        copy._note(copy._highs.changeColsIntegrality(len(columns), columns, kinds))
        copy._integer = True
        return copy

    def basis_solve(self, rhs: Floats) -> Floats:
        """For each row of `rhs`, the values of `basic_variables`, with the nonbasic ones at 0."""
        solve = self._highs.getBasisSolve
        return np.array([solve(row)[1] for row in rhs])

    def dual_ray(self) -> Floats | None:
        """A proof of infeasibility: positive on rows at a lower bound, negative at an upper one."""
        _, found, ray = self._highs.getDualRay()
        return ray if found else None

    def primal_ray(self) -> Floats | None:
        _, found, ray = self._highs.getPrimalRay()
        return ray if found else None

    def _note(self, status: Any) -> None:
        self._refused |= status == _ERROR

    def _run_interruptibly(self, control: Control) -> None:
        """An exception raised inside a HiGHS callback corrupts the process. Signal handlers raise
        on the main thread alone, so HiGHS runs on another, and its callback only reads a flag."""
        watched = self._watched

        def stop_if_cancelled(event: Any) -> None:
            if watched[0].cancelled:
                event.interrupt()

        if not watched:
            for name in ("cbSimplexInterrupt", "cbIpmInterrupt", "cbMipInterrupt"):
                getattr(self._highs, name).subscribe(stop_if_cancelled)
        watched[:] = [control]
        if on_main_thread():
            run_aside(partial(_run, self._highs), control)
        else:
            _run(self._highs)
        control.expired()


def _run(highs: Any) -> None:
    if highs.run() == _ERROR and highs.getModelStatus() == highspy.HighsModelStatus.kNotset:
        # Other code has run HiGHS on this thread, with another number of threads.
        highspy.Highs.resetGlobalScheduler(True)
        highs.run()


def _new_solver() -> Any:
    highs = highspy.Highs()
    for name, value in _DEFAULTS.items():
        highs.setOptionValue(name, value)
    return highs
