"""Second-order cone programs, on ECOS or Clarabel, with the solver's claims checked."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np

from momentlp.model.errors import InputError, option, warn
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.certificates import verified
from momentlp.solvers.program import ConeProgram, ConeResult, SolverStatus
from momentlp.tolerances import FINEST

NAMES = {"ecos": "ECOS", "clarabel": "Clarabel"}
# Each is a dependency only on the platforms for which it has wheels.
INSTALLED = tuple(name for name in NAMES if find_spec(name))
# ECOS with no iterative refinement of its linear solves: faster, and nearly always enough.
UNREFINED_ECOS = "ecos, unrefined"


def solver_order(solver: str | None) -> tuple[str, ...]:
    """The solver asked for, then the one to fall back on, of those that are installed."""
    return tuple(sorted(INSTALLED, key=lambda name: name != solver))


def require_solver(solver: str | None, method: str, rule: str = "linear") -> None:
    """Refuse a request whose cone solver is not installed, or say which one stands in."""
    needs_one = solver is None and (method == "socp" or rule == "piecewise")
    wanted = "clarabel" if needs_one and not INSTALLED else solver
    if wanted in NAMES and wanted not in INSTALLED:
        raise InputError(
            f"This needs {NAMES[wanted]}, which is not installed. Run pip install "
            f"'momentlp[{wanted}]', which may need a compiler"
            + (", or leave out " + option("solver") + "." if solver else ".")
        )
    if needs_one and method == "socp" and "ecos" not in INSTALLED:
        warn(
            "ECOS is not installed, so "
            + option("method", "socp")
            + " runs on Clarabel. To use ECOS, run pip install 'momentlp[ecos]'."
        )


def solve_cone(program: ConeProgram, control: Control, solver: str = "ecos") -> ConeResult:
    c, G, h, _, A, b = program
    if G.shape != (program.linear + 3 * program.cones, len(c)) or len(b) != A.shape[0]:
        raise ValueError("The cone program's vectors and cones do not match its matrices")
    if control.expired():
        return ConeResult(SolverStatus.TIME_LIMIT)
    # Both solvers answer such data with nonsense.
    if not all(np.isfinite(part).all() for part in (c, h, b, G.data, A.data)):
        return ConeResult(SolverStatus.FAILED)
    solve, accuracy = _adapter(solver), min(FINEST, control.tol / 100)
    if len(G.data) and (len(A.data) or not len(b)):
        return verified(program, solve(program, control, accuracy))
    status, primal, y, z = solve(_padded(program), control, accuracy)[:4]
    return verified(program, ConeResult(status, primal[:-1], y[:-1], z[1:]))


def _adapter(solver: str) -> Callable[[ConeProgram, Control, float], ConeResult]:
    if solver == "clarabel":
        from momentlp.solvers.clarabel import solve_clarabel

        return solve_clarabel
    from momentlp.solvers.ecos import solve_ecos

    return partial(solve_ecos, refine=False) if solver == UNREFINED_ECOS else solve_ecos


def _padded(program: ConeProgram) -> ConeProgram:
    """ECOS refuses a matrix with no entries, so add a variable that is 0 and at most 1."""

    def with_entry(matrix: Csc, row: int, shift: int) -> Csc:
        return Csc(
            (matrix.shape[0] + 1, len(program.c) + 1),
            np.append(matrix.indptr, len(matrix.data) + 1).astype(np.int32),
            np.append(matrix.indices + shift, row).astype(np.int32),
            np.append(matrix.data, 1.0),
        )

    c, G, h, linear, A, b = program
    G, A = with_entry(G, 0, 1), with_entry(A, len(b), 0)
    return ConeProgram(np.r_[c, 0.0], G, np.r_[1.0, h], linear + 1, A, np.r_[b, 0.0])
