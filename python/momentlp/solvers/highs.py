"""HiGHS, for linear and mixed-integer programs."""

import math
import threading
from functools import partial
from typing import Any, Self

import highspy
import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats, Ints
from momentlp.model.matrix import Csc
from momentlp.model.variants import recession_bounds
from momentlp.runtime.control import Control, on_main_thread
from momentlp.runtime.threads import run_in_thread
from momentlp.solvers.certificates import dual_bound, is_proven
from momentlp.solvers.program import NOTHING, LinearProgram, SolverStatus
from momentlp.tolerances import DISAGREEMENT, ROUNDING, ZERO

# A smaller LP ends too soon for Ctrl-C to be worth a Python call on every iteration.
_INTERRUPTIBLE_NONZEROS = 20_000
# A new Highs object costs more than a small solve, so each thread keeps a few.
_MOST_SPARES = 4
_SPARE_NONZEROS = 100_000
_DEFAULTS: dict[str, Any] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",
    "primal_feasibility_tolerance": ZERO,
    "dual_feasibility_tolerance": ZERO,
    "mip_feasibility_tolerance": ZERO,
    "small_matrix_value": ROUNDING,
    "mip_abs_gap": 0.0,
}
DUAL, PRIMAL = 1, 4  # Values of the option simplex_strategy.
_ERROR = highspy.HighsStatus.kError
_SIDES = np.array([highspy.HighsBasisStatus(side) for side in range(4)], object)
_thread = threading.local()


_STATUSES = {
    highspy.HighsModelStatus.kOptimal: SolverStatus.OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: SolverStatus.INFEASIBLE,
    highspy.HighsModelStatus.kUnbounded: SolverStatus.UNBOUNDED,
    highspy.HighsModelStatus.kUnboundedOrInfeasible: SolverStatus.UNBOUNDED,
    highspy.HighsModelStatus.kTimeLimit: SolverStatus.TIME_LIMIT,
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
        self.ray = NOTHING  # The checked evidence for the last INFEASIBLE or UNBOUNDED.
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
        self._integer = lp.has_integers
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

    def run(self, control: Control) -> SolverStatus:
        """INFEASIBLE and UNBOUNDED come only with evidence that has passed our own check."""
        status = self._checked(self._run_once(control), control)
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kUnknown:
            # HiGHS rejects its own proof of infeasibility if the rounding in it exceeds this.
            self.set_options(small_matrix_value=ZERO)
            status = self._checked(self._run_once(control), control)
            self.set_options(small_matrix_value=ROUNDING)
        if status is SolverStatus.FAILED and not self._refused:
            # A run from nothing by the other simplex method often escapes the rounding.
            highs = self._highs
            names = "simplex_strategy", "presolve", "solver"
            before = {name: highs.getOptionValue(name)[1] for name in names}
            other = DUAL if before["simplex_strategy"] == PRIMAL else PRIMAL
            highs.clearSolver()
            self.set_options(simplex_strategy=other, presolve="off", solver="simplex")
            status = self._checked(self._run_once(control), control)
            self.set_options(**before)
        return status

    def run_integer(self, control: Control) -> tuple[SolverStatus, Floats | None, float]:
        """Branch and bound's unchecked claim, its best point and its bound: see `solve_integer`."""
        if control.expired():
            return SolverStatus.TIME_LIMIT, None, -math.inf
        self.set_options(mip_rel_gap=control.tol / 2)
        status, info = self._run_once(control), self._highs.getInfo()
        if status not in (SolverStatus.OPTIMAL, SolverStatus.TIME_LIMIT) or not info.valid:
            return status, None, -math.inf
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return status, self.primal() if found else None, float(info.mip_dual_bound)

    def _run_once(self, control: Control) -> SolverStatus:
        if control.expired():
            return SolverStatus.TIME_LIMIT
        if self._refused:
            return SolverStatus.FAILED
        highs = self._highs
        # For an LP, HiGHS counts the time of all this object's runs against the limit.
        spent = 0 if self._integer else highs.getRunTime()
        highs.setOptionValue("time_limit", spent + control.remaining())
        if self._watched or self._integer or highs.getNumNz() > _INTERRUPTIBLE_NONZEROS:
            self._run_interruptibly(control)
        else:
            _run(highs)
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kModelEmpty:
            holds = is_proven(self.program(), SolverStatus.OPTIMAL, NOTHING)
            return SolverStatus.OPTIMAL if holds else SolverStatus.INFEASIBLE
        return _STATUSES.get(status, SolverStatus.FAILED)

    def _checked(self, status: SolverStatus, control: Control) -> SolverStatus:
        if status not in (SolverStatus.INFEASIBLE, SolverStatus.UNBOUNDED):
            return status
        lp, infeasible = self.program(), status is SolverStatus.INFEASIBLE
        _, found, ray = self._highs.getDualRay() if infeasible else self._highs.getPrimalRay()
        self.ray = ray if found and ray.any() else NOTHING
        if not infeasible and not is_proven(lp, status, self.ray):
            self.ray = _steepest_direction(lp, control)
        if is_proven(lp, status, self.ray):
            self.ray = self.ray if infeasible else self.ray / abs(self.ray).max()
            return status
        return SolverStatus.TIME_LIMIT if control.expired() else SolverStatus.FAILED

    def program(self) -> LinearProgram:
        """The LP as it now stands, without its integers."""
        highs = self._highs
        n, l = highs.getNumCol(), highs.getNumRow()
        columns = np.arange(n, dtype=np.int32)
        _, _, cost, lower, upper, entries = highs.getCols(n, columns)
        _, _, row_lower, row_upper, _ = highs.getRows(l, np.arange(l, dtype=np.int32))
        _, starts, rows, values = highs.getColsEntries(n, columns)
        # HiGHS pads an empty array to one entry.
        starts = np.append(starts[:n], np.int32(entries))
        matrix = Csc((l, n), starts, rows[:entries], values[:entries])
        return LinearProgram(cost[:n], lower[:n], upper[:n], matrix, row_lower[:l], row_upper[:l])

    def bound(self, units: Floats = NOTHING) -> float:
        """The lower bound that the last optimum's duals prove. See `dual_bound` for `units`."""
        return dual_bound(self.program(), *self.solution(), units)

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

    def refined(self, primal: Floats) -> Floats:
        """The optimum after one step of iterative refinement, if it has huge values.

        A solve with the basis spreads their rounding to the small ones.
        """
        if abs(primal).max(initial=0) * ROUNDING < DISAGREEMENT or not self._highs.getNumNz():
            return primal
        lp, basic = self.program(), self.basic_variables()
        if basic is None:
            return primal
        rows = np.zeros(len(lp.row_lower), np.longdouble)
        terms = lp.matrix.data * primal.astype(np.longdouble)[lp.matrix.entry_columns()]
        np.add.at(rows, lp.matrix.indices, terms)
        below, above = (np.asarray(end - rows, float) for end in (lp.row_lower, lp.row_upper))
        residual = np.where(abs(below) < abs(above), below, above)
        residual[~basic[basic < 0]] = 0
        step = self._highs.getBasisSolve(np.nan_to_num(residual, posinf=0, neginf=0))[1]
        return primal + np.bincount(basic[basic >= 0], step[basic >= 0], len(primal))

    def basic_variables(self) -> Ints | None:
        """The basis, with row i as -1 - i."""
        status, variables = self._highs.getBasicVariables()
        return None if status == _ERROR else variables

    def basis(self) -> Any:
        """A copy of the basis, for `set_basis` of any object that has an LP of this shape."""
        return self._highs.getBasis()

    def set_basis(self, basis: Any) -> None:
        self._highs.setBasis(basis)

    def set_sides(self, columns: NDArray[np.int8], rows: NDArray[np.int8]) -> None:
        """Start from a basis: 0 is at the lower bound, 1 basic, 2 at the upper bound and 3 free."""
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = _SIDES[columns].tolist(), _SIDES[rows].tolist()
        basis.alien = False  # Else HiGHS factors it once more, to look for a dependent column.
        self._highs.setBasis(basis)

    def forget_basis(self) -> None:
        self._highs.clearSolver()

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
            run_in_thread(partial(_run, self._highs), control)
        else:
            _run(self._highs)
        control.expired()


def _steepest_direction(lp: LinearProgram, control: Control) -> Floats:
    """The LP of the directions has no right-hand sides for rounding to go wrong on."""
    lower, upper = (recession_bounds(end).clip(-1, 1) for end in (lp.lower, lp.upper))
    rows = recession_bounds(lp.row_lower), recession_bounds(lp.row_upper)
    with Highs(LinearProgram(lp.cost, lower, upper, lp.matrix, *rows)) as highs:
        return highs.primal() if highs._run_once(control) is SolverStatus.OPTIMAL else NOTHING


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
