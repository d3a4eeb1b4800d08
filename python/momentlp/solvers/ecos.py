"""ECOS, for second-order cone programs. It has no time limit, and takes over Ctrl-C as it runs."""

from functools import partial
from typing import Any

import _ecos  # type: ignore[import-not-found]
import numpy as np

from momentlp.model.arrays import Floats
from momentlp.runtime.control import Control
from momentlp.solvers.child import needs_child, solve_in_child
from momentlp.solvers.ecos_signals import CtrlCGuard
from momentlp.solvers.program import ConeProgram, ConeResult, SolverStatus

_INTERRUPTED = -4
# The flags from 10 up are the same claims at reduced accuracy. After an iteration limit or
# numerical trouble (-1 to -3), ECOS returns its best point, which may yet pass the caller's check.
_STATUSES = {
    **dict.fromkeys((0, 10, -1, -2, -3), SolverStatus.OPTIMAL),
    **dict.fromkeys((1, 11), SolverStatus.INFEASIBLE),
    **dict.fromkeys((2, 12), SolverStatus.UNBOUNDED),
}
_MOST_ITERATIONS = 150
_guard = CtrlCGuard(_ecos.__file__)


class RepeatedEcos:
    """Many small solves with one sparsity pattern, at the least cost for each.

    Nothing is verified and there is no time limit. The caller keeps the numbers finite, gives G an
    entry, and A too if it has rows. Threads may share one object.
    """

    def __init__(self, pattern: ConeProgram, accuracy: float = 1e-9, refine: bool = True) -> None:
        c, G, h, linear, A, b = pattern
        self._sizes = len(h), len(c), len(b)
        self._dims = {"l": int(linear), "q": [3] * pattern.cones}
        self._G, self._A = (
            (matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)) for matrix in (G, A)
        )
        self._options: dict[str, Any] = {
            **dict.fromkeys(("feastol", "abstol", "reltol"), float(accuracy)),
            "max_iters": _MOST_ITERATIONS,
            "verbose": False,
            **({} if refine else {"nitref": 0}),
        }

    def solve(self, c: Floats, G: Floats, h: Floats, A: Floats, b: Floats) -> ConeResult:
        """G and A are the values of the stored entries. `cost` and `bound` are ECOS's own."""
        equalities = (A, *self._A, b) if self._sizes[2] else ()
        interrupted = False
        try:
            _guard.enter()
            answer: Any = _ecos.csolve(
                self._sizes, c, G, *self._G, h, self._dims, *equalities, **self._options
            )
            info = answer["info"]
            interrupted = info["exitFlag"] == _INTERRUPTED
        except RuntimeError:
            return ConeResult(SolverStatus.FAILED)
        finally:
            _guard.leave(interrupted)
        status = _STATUSES.get(info["exitFlag"], SolverStatus.FAILED)
        return ConeResult(
            status, answer["x"], answer["y"], answer["z"], info["pcost"], info["dcost"]
        )


def solve_ecos(
    program: ConeProgram, control: Control, accuracy: float, refine: bool = True
) -> ConeResult:
    solve = partial(_solve, refine=refine)
    if needs_child(program, control):
        return solve_in_child(solve, program, accuracy, control)
    return solve(program, accuracy)


def _solve(program: ConeProgram, accuracy: float, refine: bool) -> ConeResult:
    c, G, h, _, A, b = program
    values = (np.asarray(part, np.float64) for part in (c, G.data, h, A.data, b))
    return RepeatedEcos(program, accuracy, refine).solve(*values)
