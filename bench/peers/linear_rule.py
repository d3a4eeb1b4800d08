"""The linear rule on a bounded box, as an expert would write it in each general tool.

Each gets the LP that has the optimum of (2.22), vectorised and with z scaled to [-1, 1]. That is
faster for them than the conic program. Their answers are not checked for feasibility; ours are.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse


class Arrays(NamedTuple):
    """min c'x + d'E[y]  s.t.  A x + D y <= b + B xi,  x, y >= 0,  xi in [-1, 1] with mean w."""

    c: np.ndarray
    d: np.ndarray
    A: np.ndarray
    D: np.ndarray
    b: np.ndarray
    B: np.ndarray
    w: np.ndarray


def centred(problem, moments):
    """b and b_z for z scaled to [-1, 1], and the mean there."""
    middle, radius = (moments.upper + moments.lower) / 2, (moments.upper - moments.lower) / 2
    w = (moments.mean - middle) / np.where(radius > 0, radius, 1)
    return problem.b + problem.b_z @ middle, problem.b_z @ sparse.diags_array(radius), w


def steel_arrays(problem, moments):
    b, B, w = centred(problem, moments)
    return Arrays(problem.c, problem.d, problem.A.toarray(), problem.D.toarray(), b, B.toarray(), w)


def with_cvxpy(problem, moments, solver):
    import cvxpy as cp

    c, d, A, D, b, B, w = steel_arrays(problem, moments)
    options = {"highs_options": {"solver": "ipm"}} if solver == "HIGHS_IPM" else {}

    def solve():
        x, y, Y = (
            cp.Variable(len(c), nonneg=True),
            cp.Variable(len(d)),
            cp.Variable((len(d), len(w))),
        )
        rows = [A @ x + D @ y + cp.norm1(D @ Y - B, axis=1) <= b, cp.norm1(Y, axis=1) <= y]
        model = cp.Problem(cp.Minimize(c @ x + d @ (y + Y @ w)), rows)
        return model.solve(solver=solver.removesuffix("_IPM"), **options)

    return solve


def with_rsome(problem, moments, solver):
    from rsome import eco_solver, lpg_solver, ro

    c, d, A, D, b, B, w = steel_arrays(problem, moments)

    def solve():
        model = ro.Model()
        x, y, Y = model.dvar(len(c)), model.dvar(len(d)), model.dvar((len(d), len(w)))
        xi = model.rvar(len(w))
        model.minmax(c @ x + d @ (y + Y @ w), xi >= -1, xi <= 1)
        model.st(x >= 0, y + Y @ xi >= 0, A @ x + D @ y + (D @ Y - B) @ xi <= b)
        # With its display on, RSOME sleeps for 0.2 s.
        model.solve({"ECOS": eco_solver, "HIGHS": lpg_solver}[solver], display=False)
        return model.get()

    return solve
