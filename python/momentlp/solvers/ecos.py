"""ECOS, for second-order cone programs. It has no time limit, and takes over Ctrl-C as it runs."""

from functools import partial
from typing import Any

import _ecos  # type: ignore[import-not-found]
import numpy as np

from momentlp.model.matrix import Csc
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


def solve_ecos(
    program: ConeProgram, control: Control, accuracy: float, refine: bool = True
) -> ConeResult:
    solve = partial(call_ecos, refine=refine)
    if needs_child(program, control):
        return solve_in_child(solve, program, accuracy, control)
    return solve(program, accuracy)


def call_ecos(program: ConeProgram, accuracy: float, refine: bool = True) -> ConeResult:
    """In this process, with no time limit. The result is ECOS's own, and is not verified.

    The caller keeps the numbers finite, and gives G an entry, and A too if it has rows.
    """
    c, h, b = (np.asarray(part, np.float64) for part in (program.c, program.h, program.b))
    dims = {"l": int(program.linear), "q": [3] * program.cones}
    equalities = (*_arrays(program.A), b) if len(b) else ()
    arguments = (len(h), len(c), len(b)), c, *_arrays(program.G), h, dims, *equalities
    options: dict[str, Any] = dict.fromkeys(("feastol", "abstol", "reltol"), float(accuracy))
    if not refine:
        options["nitref"] = 0
    interrupted = False
    try:
        _guard.enter()
        answer: Any = _ecos.csolve(*arguments, max_iters=_MOST_ITERATIONS, verbose=False, **options)
        info = answer["info"]
        interrupted = info["exitFlag"] == _INTERRUPTED
    except RuntimeError:
        return ConeResult(SolverStatus.FAILED)
    finally:
        _guard.leave(interrupted)
    status = _STATUSES.get(info["exitFlag"], SolverStatus.FAILED)
    return ConeResult(status, answer["x"], answer["y"], answer["z"], info["pcost"], info["dcost"])


def _arrays(matrix: Csc) -> tuple[Any, Any, Any]:
    values = np.asarray(matrix.data, np.float64)
    return values, matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
