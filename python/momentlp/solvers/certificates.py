"""Check what a solver claims. cpp/linalg/certificates.hpp has the tests for an LP.

Beside huge right-hand sides, HiGHS can take the rounding in a redundant row for a conflict, and a
long step for an endless one. An interior point method claims much at reduced accuracy.
"""

import numpy as np

from momentlp._core import certificates as core
from momentlp._core.conic import appraise
from momentlp.model.arrays import Floats
from momentlp.solvers.program import NOTHING, ConeProgram, ConeResult, LinearProgram, SolverStatus
from momentlp.tolerances import INTERIOR_CERTIFICATE


def dual_bound(lp: LinearProgram, primal: Floats, duals: Floats, units: Floats = NOTHING) -> float:
    """The lower bound that the duals prove. `units` has each column's usual size of cost."""
    return core.dual_bound(lp, primal, duals, units)


def is_proven(lp: LinearProgram, status: SolverStatus, evidence: Floats) -> bool:
    """The evidence is a feasible point, a ray, or the weights of rows that conflict."""
    if status is SolverStatus.INFEASIBLE:
        return core.proves_infeasible(lp, evidence)
    test = core.is_ray if status is SolverStatus.UNBOUNDED else core.is_feasible
    return len(evidence) == len(lp.cost) and test(lp, evidence)


def verified(program: ConeProgram, claim: ConeResult) -> ConeResult:
    """The claim with its true bound, or FAILED if its evidence does not hold."""
    status, primal, y, z = claim[:4]
    _, G, h, _, A, b = program
    if status is SolverStatus.OPTIMAL and np.isfinite(primal).all():
        return ConeResult(status, primal, y, z, *appraise(program, primal, y, z))
    if status is SolverStatus.UNBOUNDED:
        gain, residual, slack = -program.c @ primal, A.times(primal), -G.times(primal)
    elif status is SolverStatus.INFEASIBLE:
        gain, residual, slack = -h @ z - b @ y, G.transposed_times(z) + A.transposed_times(y), z
    else:
        return ConeResult(status if status is SolverStatus.TIME_LIMIT else SolverStatus.FAILED)
    head, *tail = slack[program.linear :].reshape(-1, 3).T
    missed = np.r_[abs(residual), -slack[: program.linear], np.hypot(*tail) - head].max(initial=0)
    holds = gain > 0 and missed <= INTERIOR_CERTIFICATE * gain
    return claim if holds else ConeResult(SolverStatus.FAILED)
