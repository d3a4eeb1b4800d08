"""A model as one compact LP or MILP, and the general solvers that take it.

The program is built before the clock starts, and the answer is not checked for feasibility.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

import momentlp as mlp


class Program(NamedTuple):
    """min cost'v, and then the objective is that over `scale`."""

    cost: np.ndarray
    matrix: Any
    row_lower: np.ndarray
    row_upper: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    scale: float = 1


def extensive_form(problem, scenarios):
    """Costs near 1 suit the solvers' absolute tolerances."""
    form, count = mlp.extensive_form(problem, scenarios), scenarios.count
    bounds = form.row_lower, form.row_upper, form.lower, form.upper
    return Program(count * form.c, form.A, *bounds, form.integrality, count)


def linear_rule(problem, moments, separate=False):
    """For z = middle + radius * xi in a box. With slacks among the y, each y that has a bound is
    y0 + sum_j xi_j (p_j - q_j), and it stays sum_j (p_j + q_j) inside that bound.

    `separate` leaves out the slopes in each z that shares no chain of rows with that y.
    """
    middle, radius = (moments.upper + moments.lower) / 2, (moments.upper - moments.lower) / 2
    mean = (moments.mean - middle) / np.where(radius > 0, radius, 1)
    signs = np.array([{"<=": 1.0, ">=": -1.0, "==": 0.0}[sense] for sense in problem.sense])
    D = sparse.hstack([problem.D, sparse.diags_array(signs).tocsc()[:, signs != 0]], "csc")
    (l, k), n, m, slacks = D.shape, len(problem.c), len(mean), np.count_nonzero(signs)
    d, lower = np.r_[problem.d, np.zeros(slacks)], np.r_[problem.y_bounds[0], np.zeros(slacks)]
    upper = np.r_[problem.y_bounds[1], np.full(slacks, np.inf)]

    A_z, none = problem.A_z, sparse.csc_array((l, n))
    A = problem.A + sum((middle[j] * part for j, part in A_z.items()), none)
    moved_by_x = sparse.vstack([radius[j] * A_z.get(j, none) for j in range(m)], "csr")
    b, b_z = problem.b + problem.b_z @ middle, (problem.b_z.toarray() * radius).ravel("F")

    kept = np.ones((m, k), bool)
    if problem.sees is not None:
        kept[:, : len(problem.d)] = problem.sees.T
    if separate:
        _, part = connected_components(sparse.bmat([[None, D], [D.T, None]]), directed=False)
        moved = ((b_z != 0) | (np.diff(moved_by_x.indptr) > 0)).reshape(m, l)
        kept &= [np.isin(part[l:], part[:l][rows]) for rows in moved]
    below, above = np.isfinite(lower), np.isfinite(upper)
    p, q = np.flatnonzero(kept), np.flatnonzero(kept & (below | above))
    blocks, each = sparse.kron(sparse.eye(m), D, "csc"), sparse.eye(k, format="csr")
    total = sparse.kron(np.ones((1, m)), each, "csc")
    X, X_lower, X_upper = problem.x_constraints
    matrix = sparse.bmat(
        [
            [X, None, None, None],
            [A, D, None, None],
            [moved_by_x, None, blocks[:, p], -blocks[:, q]],
            [None, each[below], -total[:, p][below], -total[:, q][below]],
            [None, each[above], total[:, p][above], total[:, q][above]],
        ],
        format="csr",
    )
    matrix.eliminate_zeros()
    used = np.diff(matrix.indptr) > 0
    row_lower = np.r_[X_lower, b, b_z, lower[below], np.full(above.sum(), -np.inf)]
    row_upper = np.r_[X_upper, b, b_z, np.full(below.sum(), np.inf), upper[above]]
    slope_costs, rest = np.kron(mean, d), k + len(p) + len(q)
    p_lower = np.where(np.tile(below | above, m)[p], 0, -np.inf)
    return Program(
        np.r_[problem.c, d, slope_costs[p], -slope_costs[q]],
        matrix[used].tocsc(),
        row_lower[used],
        row_upper[used],
        np.r_[problem.x_bounds[0], lower, p_lower, np.zeros(len(q))],
        np.r_[problem.x_bounds[1], upper, np.full(len(p) + len(q), np.inf)],
        np.r_[problem.integrality, np.zeros(rest)],
    )


def linear_rule_on_polytope(problem, known):
    """For `Moments` with a polytope, or a `Support` with a budget, whose cost is one more row.

    In z = center + xi, each y or slack that has a bound has the slopes p - q. On a polytope, they
    are p - q - M'w, and the bound moves in by room'w. A budget has the dual of Bertsimas and Sim.
    """
    worst = isinstance(known, mlp.Support)
    center, (y_lower, y_upper) = known.center if worst else known.mean, problem.y_bounds
    down, up, m, capped = center - known.lower, known.upper - center, len(center), y_upper < np.inf
    own = problem.d[None][: int(worst)]
    D = sparse.vstack([problem.D, sparse.eye(len(capped), format="csr")[capped], own])
    l, n, more = D.shape[0], len(problem.c) + worst, D.shape[0] - len(problem.b)
    signs = np.r_[
        [{"<=": 1.0, ">=": -1.0, "==": 0.0}[sense] for sense in problem.sense], [1] * more
    ]
    D = sparse.hstack([D, sparse.diags_array(signs).tocsc()[:, signs != 0]], "csc")
    k, lower = D.shape[1], np.r_[y_lower, np.zeros(np.count_nonzero(signs))]

    def padded(matrix, rows=l):
        entries = sparse.coo_array(matrix)
        return sparse.csc_array((entries.data, entries.coords), (rows, n))

    A_z = [padded(problem.A_z.get(j, np.zeros((0, 0)))) for j in range(m)]
    A = sum((center[j] * A_z[j] for j in problem.A_z), padded(problem.A))
    A = A - sparse.csc_array(([1.0 * worst], ([l - 1], [n - 1])), (l, n))
    b = np.r_[problem.b + problem.b_z @ center, y_upper[capped], [0] * worst]
    b_z = np.pad(problem.b_z.toarray(), ((0, more), (0, 0))).ravel("F")
    seen = np.ones((m, k), bool)
    if problem.sees is not None:
        seen[:, : len(capped)] = problem.sees.T
    below = np.isfinite(lower)
    each, sides = sparse.eye(k, format="csr")[below], np.count_nonzero(below)
    blocks, rises = sparse.kron(sparse.eye(m), D, "csc"), np.tile(below, m)
    if worst:
        falls, climbs = (sparse.kron(sparse.diags_array(end), each, "csc") for end in (down, up))
        total, q = sparse.kron(np.ones((1, m)), sparse.eye(sides)), rises & seen.ravel()
        p, cells = seen.ravel(), sparse.eye(m * sides)
        rule = [
            [sparse.vstack(A_z), None, blocks[:, p], -blocks[:, q], None, None],
            [None, each, None, None, -known.budget * sparse.eye(sides), -total],
            [None, None, -falls[:, p], -climbs[:, q], total.T, cells],
        ]
        limits, width = np.r_[lower[below], np.zeros(m * sides)], (m + 1) * sides
    else:
        M, g = known.polytope
        falls, climbs = (sparse.kron(end[None], each, "csc") for end in (down, up))
        p, q, tilt = np.ones(m * k, bool), rises, sparse.kron(M.T, each.T, "csr")
        hidden = sparse.eye(m * k, format="csr")[~seen.ravel()]
        slopes = sparse.vstack([blocks, hidden], "csc")
        margin, b_z = (
            sparse.kron((g - M @ center)[None], sparse.eye(sides)),
            np.r_[b_z, [0] * hidden.shape[0]],
        )
        rule = [
            [padded(sparse.vstack(A_z), len(b_z)), None, slopes, -slopes[:, q], -slopes @ tilt],
            [None, each, -falls, -climbs[:, q], -margin],
        ]
        limits, width = lower[below], len(g) * sides
    X, X_lower, X_upper = problem.x_constraints
    rest = [None] * (len(rule[0]) - 2)
    matrix = sparse.bmat([[padded(X, X.shape[0]), None, *rest], [A, D, *rest], *rule], format="csc")
    matrix.eliminate_zeros()
    slope_lower = np.r_[np.where(rises[p], 0, -np.inf), np.zeros(q.sum() + width)]
    cost = np.r_[problem.c, [1] if worst else problem.d]
    return Program(
        np.pad(cost, (0, matrix.shape[1] - len(cost))),
        matrix,
        np.r_[X_lower, b, b_z, limits],
        np.r_[X_upper, b, b_z, limits + np.inf],
        np.r_[problem.x_bounds[0], [-np.inf] * worst, lower, slope_lower],
        np.r_[problem.x_bounds[1], np.full(matrix.shape[1] - len(problem.c), np.inf)],
        np.pad(problem.integrality, (0, matrix.shape[1] - len(problem.c))),
    )


def with_highs(program, solver):
    """The interior point method runs without crossover."""
    import highspy

    matrix = sparse.csc_array(program.matrix)
    options = {"output_flag": False, "threads": 1, "run_crossover": "off", "mip_rel_gap": 1e-6}

    def solve():
        highs = highspy.Highs()
        for option in (options | {"solver": solver}).items():
            highs.setOptionValue(*option)
        highs.passModel(
            *(*matrix.shape[::-1], matrix.nnz, 1, 1, 0.0, program.cost),
            *(program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32)),
        )
        highs.run()
        return highs.getObjectiveValue() / program.scale

    return solve


def with_piqp(program):
    import piqp

    rows, equal = sparse.csr_matrix(program.matrix), program.row_lower == program.row_upper
    size, A, G = len(program.cost), rows[equal].tocsc(), rows[~equal].tocsc()
    limits = program.row_lower[~equal], program.row_upper[~equal], program.lower, program.upper

    def solve():
        solver, nothing = piqp.SparseSolver(), sparse.csc_matrix((size, size))
        solver.settings.eps_abs = 1e-6
        solver.setup(nothing, program.cost, A, program.row_upper[equal], G, *limits)
        solver.solve()
        return program.cost @ solver.result.x / program.scale

    return solve


def with_clarabel(program):
    import clarabel

    size = len(program.cost)
    rows = sparse.vstack([program.matrix, sparse.eye(size)], "csr")
    lower, upper = np.r_[program.row_lower, program.lower], np.r_[program.row_upper, program.upper]
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    matrix = sparse.csc_matrix(sparse.vstack([rows[equal], rows[above], -rows[below]]))
    rhs = np.r_[upper[equal], upper[above], -lower[below]]
    cones = [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())]

    def solve():
        settings, nothing = clarabel.DefaultSettings(), sparse.csc_matrix((size, size))
        settings.verbose, settings.max_threads = False, 1
        solver = clarabel.DefaultSolver(nothing, program.cost, matrix, rhs, cones, settings)
        return solver.solve().obj_val / program.scale

    return solve


# The likely winner comes first, as later peers are stopped at the best time so far.
LP_SOLVERS = {
    "PIQP": with_piqp,
    "HiGHS, interior point": lambda program: with_highs(program, "ipx"),
    "HiGHS, simplex": lambda program: with_highs(program, "simplex"),
    "Clarabel": with_clarabel,
}
MIP_SOLVERS = {"HiGHS, branch and bound": lambda program: with_highs(program, "choose")}
