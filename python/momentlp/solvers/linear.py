"""Solve one LP or mixed-integer program on any of our solvers, and check the answer."""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.certificates import dual_bound, is_proven
from momentlp.solvers.cone import solve_cone, solver_order
from momentlp.solvers.highs import Highs
from momentlp.solvers.integer import solve_integer
from momentlp.solvers.program import (
    NOTHING,
    ConeProgram,
    LinearProgram,
    LinearResult,
    SolverStatus,
)

# On a smaller LP, presolve costs more than it saves.
_PRESOLVE_NONZEROS = 2_000


def solve_linear_program(
    lp: LinearProgram, control: Control, solver: str = "simplex", cost_units: Floats = NOTHING
) -> LinearResult:
    """`solver` is HiGHS's "simplex" or "ipx", or "ecos" or "clarabel". See `dual_bound` too."""
    if lp.has_integers:
        result = solve_integer(lp, control)
    elif solver in ("simplex", "ipx"):
        result = _on_highs(lp, control, solver)
    else:
        result = _on_cone_solver(lp, control, solver)
    if result.primal is None:
        return result
    primal = result.primal.clip(lp.lower, lp.upper)
    if result.duals is not None:
        result = result._replace(bound=dual_bound(lp, primal, result.duals, cost_units))
    if is_proven(lp, SolverStatus.OPTIMAL, primal):
        return result._replace(primal=primal)
    return LinearResult(SolverStatus.FAILED, bound=result.bound)


def _on_highs(lp: LinearProgram, control: Control, solver: str) -> LinearResult:
    presolve = "on" if len(lp.matrix.data) > _PRESOLVE_NONZEROS else "off"
    with Highs(lp, solver=solver, presolve=presolve) as highs:
        status = highs.run(control)
        solution = highs.solution() if status is SolverStatus.OPTIMAL else ()
    return LinearResult(status, *solution)


def _on_cone_solver(lp: LinearProgram, control: Control, solver: str) -> LinearResult:
    """Their certificates hold only up to some size of solution, so HiGHS gives every verdict."""
    rows = Inequalities(lp)
    program = ConeProgram(lp.cost, Csc.from_scipy(rows.G), rows.h, len(rows.h), *rows.equalities())
    for name in solver_order(solver):
        result = solve_cone(program, control, name)
        if result.status is SolverStatus.OPTIMAL:
            duals = rows.row_duals(result.equality_duals, result.cone_duals)
            return LinearResult(result.status, result.primal, duals)
        if result.status is not SolverStatus.FAILED:
            break
    return _on_highs(lp, control, "simplex")


class Inequalities:
    """An LP's rows and bounds as  A v = b  and  G v <= h,  with no infinities."""

    def __init__(self, lp: LinearProgram) -> None:
        from scipy.sparse import csc_matrix, eye, vstack

        rows = vstack([lp.matrix.to_scipy(), eye(len(lp.cost))], format="csr")
        lower, upper = np.r_[lp.row_lower, lp.lower], np.r_[lp.row_upper, lp.upper]
        self._rows, self._size = len(lp.row_lower), len(lower)
        self._equal = np.flatnonzero(lower == upper)
        self._at_most = np.flatnonzero((lower < upper) & np.isfinite(upper))
        self._at_least = np.flatnonzero((lower < upper) & np.isfinite(lower))
        self.A, self.b = csc_matrix(rows[self._equal]), upper[self._equal]
        self.G = csc_matrix(vstack([rows[self._at_most], -rows[self._at_least]]))
        self.h = np.r_[upper[self._at_most], -lower[self._at_least]]

    def equalities(self) -> tuple[Csc, Floats]:
        return Csc.from_scipy(self.A), self.b

    def row_duals(self, of_equalities: Floats, of_inequalities: Floats) -> Floats:
        """The LP's row duals with HiGHS's signs, from a conic solver's."""
        duals = np.zeros(self._size)
        duals[self._equal] = -of_equalities
        duals[self._at_most] -= of_inequalities[: len(self._at_most)]
        duals[self._at_least] += of_inequalities[len(self._at_most) :]
        return duals[: self._rows]
