"""The piecewise rule's whole cone program, scaled, and given straight to Clarabel or ECOS."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

import momentlp as mlp
from momentlp.engine.incumbent import Incumbent
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.robust.piecewise.grid import Pieces
from momentlp.robust.piecewise.master import Master, Reach, pairs_of
from momentlp.runtime.control import Control
from momentlp.solvers.program import ConeProgram

# The solvers' default of 1e-8 would keep them going long after the gap is reached. This is 100
# times what momentlp's own answers may miss a constraint by.
FEASIBILITY = 1e-5


def with_cone_solver(
    problem: mlp.Problem, moments: mlp.Moments, name: str, tol: float, separate: bool = False
) -> Callable[[], float]:
    """Builds the program. The function solves it to the relative gap `tol`, for its objective.

    `separate` cuts it down as an expert would: a y gets no slope in a z that no rows link it to.
    """
    task, control = Task(problem, moments, "piecewise"), Control()
    pieces = Pieces(Run(task, control, Incumbent(task, control), ENGINE.solve))
    data = pieces.standard.data
    pairs = np.setdiff1d(np.arange(data.m * data.k), pairs_of(data.hidden, data.k))
    if separate:
        pairs = Reach(data, pieces.grid).pairs(np.ones(data.m, bool))
    solve = {"Clarabel": _clarabel, "ECOS": _ecos}[name](
        Master(data, pieces.grid, pairs).program, tol
    )
    return lambda: problem._objective(solve() * pieces.standard.cost_unit)


def _clarabel(program: ConeProgram, tol: float) -> Callable[[], float]:
    import clarabel

    c, G, h, linear, A, b = program
    matrix, rhs = sparse.vstack([A.to_scipy(), G.to_scipy()], format="csc"), np.r_[b, h]
    cones = [clarabel.ZeroConeT(len(b)), clarabel.NonnegativeConeT(int(linear))]
    cones += [clarabel.SecondOrderConeT(3)] * program.cones
    no_quadratic = sparse.csc_array((len(c), len(c)))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.iterative_refinement_enable = False, 1, False
    settings.tol_gap_rel, settings.tol_feas = tol, FEASIBILITY

    def solve() -> float:
        answer = clarabel.DefaultSolver(no_quadratic, c, matrix, rhs, cones, settings).solve()
        if str(answer.status) != "Solved":
            raise RuntimeError(str(answer.status))
        return answer.obj_val

    return solve


def _ecos(program: ConeProgram, tol: float) -> Callable[[], float]:
    import ecos

    c, G, h, linear, A, b = program
    dims = {"l": int(linear), "q": [3] * program.cones}
    G, A = (sparse.csc_matrix(matrix.to_scipy(), copy=True) for matrix in (G, A))
    options = {"reltol": tol, "feastol": FEASIBILITY, "nitref": 0, "max_iters": 200}

    def solve() -> float:
        info = ecos.solve(c, G, h, dims, A, b, verbose=False, **options)["info"]
        if info["exitFlag"]:
            raise RuntimeError(info["infostring"])
        return info["pcost"]

    return solve
