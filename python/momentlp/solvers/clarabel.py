"""Clarabel, the second solver for second-order cone programs."""

from functools import partial

import clarabel
import numpy as np
from scipy.sparse import csc_array, vstack

from momentlp.runtime.control import Control, on_main_thread
from momentlp.runtime.threads import run_in_thread
from momentlp.solvers.child import needs_child, solve_in_child
from momentlp.solvers.program import ConeProgram, ConeResult, SolverStatus

# A smaller program ends too soon for Ctrl-C to be worth another thread.
_INTERRUPTIBLE_NONZEROS = 3_000
# After a stall, the last point may yet pass the caller's check.
_STATUSES = {
    **dict.fromkeys(
        ("Solved", "AlmostSolved", "MaxIterations", "InsufficientProgress", "NumericalError"),
        SolverStatus.OPTIMAL,
    ),
    **dict.fromkeys(("PrimalInfeasible", "AlmostPrimalInfeasible"), SolverStatus.INFEASIBLE),
    **dict.fromkeys(("DualInfeasible", "AlmostDualInfeasible"), SolverStatus.UNBOUNDED),
    "MaxTime": SolverStatus.TIME_LIMIT,
}


def solve_clarabel(program: ConeProgram, control: Control, accuracy: float) -> ConeResult:
    # Clarabel's own limit is blind to its set-up, and can overrun by an iteration.
    if needs_child(program, control):
        return solve_in_child(_solve, program, accuracy, control)
    work = partial(_solve, program, accuracy, control)
    threaded = program.nonzeros > _INTERRUPTIBLE_NONZEROS and on_main_thread()
    result = run_in_thread(work, control) if threaded else work()
    control.expired()
    return result


def _solve(program: ConeProgram, accuracy: float, control: Control | None = None) -> ConeResult:
    c, G, h, linear, A, b = program
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = accuracy
    if control is not None:
        settings.time_limit = control.remaining()
    # Clarabel does not check the format, and would solve the transpose of a CSR matrix.
    parts = [csc_array((M.data, M.indices, M.indptr), shape=M.shape) for M in (A, G)]
    matrix = vstack(parts, format="csc")
    kinds = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(int(linear))]
    kinds += [clarabel.SecondOrderConeT(3)] * program.cones
    try:
        no_quadratic = csc_array((len(c), len(c)))
        solver = clarabel.DefaultSolver(no_quadratic, c, matrix, np.r_[b, h], kinds, settings)
        if control is not None and program.nonzeros > _INTERRUPTIBLE_NONZEROS:
            solver.set_termination_callback(lambda _: control.cancelled)
        answer = solver.solve()
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # Rust's, which is not an Exception.
            raise
        return ConeResult(SolverStatus.FAILED)
    duals = np.array(answer.z, float)
    status = _STATUSES.get(str(answer.status), SolverStatus.FAILED)
    return ConeResult(status, np.array(answer.x, float), duals[: len(b)], duals[len(b) :])
