"""Assembling (2.22), and the piecewise rule."""

from functools import partial

import numpy as np
from scipy import sparse

import momentlp as mlp
from harness import fastest, isolated, timed
from momentlp.examples import steel_family

TITLE = "The conic form and the piecewise rule"


def cvxpy_compilation(m):
    """(2.22) in matrix form, compiled for ECOS. The answer is its number of variables."""
    import cvxpy as cp

    problem, moments, _ = steel_family(m)
    l, lower, upper = len(problem.b), moments.lower, moments.upper
    D, d = sparse.hstack([problem.D, sparse.eye(l)], format="csc"), np.r_[problem.d, np.zeros(l)]
    b_z = problem.b_z.toarray()

    def compile_form():
        x, y, Y = cp.Variable(1, nonneg=True), cp.Variable(len(d)), cp.Variable((len(d), m))
        s, t = (cp.Variable((len(d), m), nonneg=True) for _ in range(2))
        v0, v = cp.Variable(), cp.Variable(m)
        V, u, above, below = (cp.Variable(m, nonneg=True) for _ in range(4))
        constraints = [
            cp.sum(u) + d @ y + upper @ above - lower @ below <= v0,
            cp.SOC(V + u, cp.vstack([v - d @ Y + above - below, V - u]), axis=0),
            problem.A @ x + D @ y == problem.b,
            b_z == D @ Y,
            t @ upper - s @ lower <= y,
            s - t == Y,
        ]
        cost = problem.c @ x + v0 + moments.mean @ v + moments.second_moment @ V
        return len(cp.Problem(cp.Minimize(cost), constraints).get_problem_data("ECOS")[0]["c"])

    return compile_form


def our_assembly(m):
    problem, moments, _ = steel_family(m)
    return lambda: len(mlp.conic_form(problem, moments).c)


def bare_arrays(m):
    """Allocates and fills arrays of the form's own sizes and types, all alive at once."""
    form = mlp.conic_form(*steel_family(m)[:2])
    parts = [part for M in (form.G, form.A) for part in (M.data, M.indices, M.indptr)]
    shapes = [(len(part), part.dtype) for part in (form.c, form.h, form.b, *parts)]
    return lambda: len([np.full(size, 1, kind) for size, kind in shapes][0])  # noqa: RUF015


def cvxpy_piecewise(m, solver):
    """The same model, with every node of every z in one matrix, in deviations from the mean."""
    import cvxpy as cp

    problem, moments, _ = steel_family(m)
    A, D, b_z = problem.A.toarray(), problem.D.toarray(), problem.b_z.toarray()

    def solve():
        ends = (np.c_[moments.lower, moments.upper] - moments.mean[:, None]) / moments.std[:, None]
        inner = np.array([-2, -1, -0.5, 0, 0.5, 1, 2])
        grids = [np.r_[low, inner[(inner > low) & (inner < high)], high] for low, high in ends]
        t, owner = np.concatenate(grids), np.arange(m).repeat([len(grid) for grid in grids])
        left = np.flatnonzero(owner[:-1] == owner[1:])
        spread = sparse.csc_array((np.ones(len(t)), (owner, np.arange(len(t)))))
        k, l = len(problem.d), len(problem.b)
        x, y, change = cp.Variable(1, nonneg=True), cp.Variable(k), cp.Variable((k, len(t)))
        rise, fall = cp.Variable((l, m)), cp.Variable((k, m))
        v0, v, V = cp.Variable(m), cp.Variable(m), cp.Variable(m, nonneg=True)
        surplus = cp.Variable(len(left), nonneg=True)
        # The majorant less the cost, at each node.
        gap = v0 @ spread + v @ (spread * t) + V @ (spread * t**2) - problem.d @ change
        first, second = gap[left], gap[left + 1]
        middle = first + second - cp.multiply(np.diff(t)[left] ** 2, V[owner[left]]) - surplus
        constraints = [
            change[:, np.flatnonzero(t == 0)] == 0,
            D @ change - b_z[:, owner] * (t * moments.std[owner]) <= rise @ spread,
            -change <= fall @ spread,
            A @ x + D @ y + cp.sum(rise, axis=1) <= problem.b + b_z @ moments.mean,
            cp.sum(fall, axis=1) <= y,
            cp.SOC(first + second, cp.vstack([middle, first - second]), axis=0),
        ]
        cost = problem.c @ x + problem.d @ y + cp.sum(v0 + V)
        return cp.Problem(cp.Minimize(cost), constraints).solve(solver=solver)

    return solve


def run(report):
    report.section(
        "Assembling (2.22)",
        "From a problem of the steel family to arrays ready for ECOS. The answer compared is the "
        "number of variables.",
    )
    m = 20 if report.quick else 200
    peer = isolated(partial(cvxpy_compilation, m), cap=60, name="CVXPY's compilation")
    report.versus(f"m = {m}", isolated(partial(our_assembly, m), cap=60), peer, at_least=20)
    m = 100 if report.quick else 1000
    floor = isolated(partial(bare_arrays, m), cap=60, name="Allocating and filling arrays")
    report.versus(f"m = {m}", isolated(partial(our_assembly, m), cap=60), floor, within=3)

    report.section(
        "The piecewise rule",
        "From a problem of the steel family to a checked answer, with the default breakpoints.",
    )
    m = 10 if report.quick else 100
    problem, moments, _ = steel_family(m)
    ours = timed(lambda: mlp.solve(problem, moments, rule="piecewise").objective)
    peers = {f"CVXPY, {name}": partial(cvxpy_piecewise, m, name) for name in ("CLARABEL", "ECOS")}
    peer = fastest(peers, cap=60, expect=ours.answer)
    report.versus(f"(m, n) = ({m}, 2)", ours, peer, at_least=10)
