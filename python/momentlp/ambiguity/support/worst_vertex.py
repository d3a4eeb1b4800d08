"""The highest Q on a polytope, by a MILP over the second stage's duals p and the point u.

Q is the largest of p'b + s'u, with the slopes s = b_z'p. Each product s_j u_j is at most its
McCormick envelope, which is exact if u_j is 0 or 1. Where a vertex can be fractional, s'u is also
at most the dual value of  max s'u,  whose prices are 0 except on the faces that hold u.
"""

from typing import Any

import numpy as np
from scipy import sparse

from momentlp.engine.support import Region
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, ProblemData
from momentlp.model.matrix import Csc
from momentlp.robust.exact.support import Polytope
from momentlp.runtime.control import Control
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import LinearProgram

# Q is only a part of the objective, so it is found more finely than tol.
_FINER = 0.05


def worst_vertex(
    data: ProblemData, region: Region, least: Floats, most: Floats, control: Control, *, whole: bool
) -> tuple[float, Floats | None]:
    """A true bound, and the best u found. `data` has no x, and a z for each u in [0, 1].

    The slopes lie between `least` and `most`. `whole` says that no vertex is fractional.
    """
    m, diagonal, inf = data.m, sparse.diags_array, np.inf
    eye, s, cuts = sparse.eye_array(m), data.b_z.to_scipy().T, region.cuts.to_scipy()
    ends = np.r_[data.y_lower, -data.y_upper]
    bounded = np.flatnonzero(np.isfinite(ends))
    sides = sparse.hstack([sparse.eye_array(data.k), -sparse.eye_array(data.k)], "csc")[:, bounded]
    signs = np.where(data.sense == AT_LEAST, 0, -inf), np.where(data.sense == AT_MOST, 0, inf)
    # Each has its gain, its bounds, and whether it is an integer.
    columns: dict[str, tuple[Any, ...]] = {
        "p": (data.b, *signs, False),
        "bounds": (ends[bounded], 0, inf, False),
        "u": (np.zeros(m), 0, 1, whole),
        "products": (np.ones(m), -inf, inf, False),
    }
    rows: list[tuple[dict[str, Any], Any, Any]] = [
        ({"p": data.D.to_scipy().T, "bounds": sides}, data.d, data.d),
        ({"u": cuts}, -inf, region.room),
        ({"products": eye, "u": -diagonal(most)}, -inf, 0),
        ({"products": eye, "u": -diagonal(least), "p": -s}, -inf, -least),
    ]
    if not whole:
        faces, polytope = sparse.vstack([eye, -eye, cuts], "csr"), Polytope(region)
        limits = np.r_[[1] * m, [0] * m, region.room]
        lowest = [face @ polytope.extreme(-face, control)[0] for face in faces.toarray()]
        # A price times its face's largest slack is at most the range of s'u.
        slack, span = limits - lowest, np.maximum(most, -least).sum()
        count = len(limits)
        columns |= {"prices": (0 * limits, 0, inf, False), "holds": (0 * limits, 0, 1, True)}
        rows += [
            ({"prices": faces.T, "p": -s}, 0, 0),
            ({"products": np.ones((1, m)), "prices": -limits[None]}, -inf, 0),
            ({"prices": diagonal(slack), "holds": -span * sparse.eye_array(count)}, -inf, 0),
            ({"u": -faces, "holds": diagonal(slack)}, -inf, slack - limits),
            ({"holds": np.ones((1, count))}, m, inf),
        ]
    blocks = [
        [sparse.coo_array(terms[name]) if name in terms else None for name in columns]
        for terms, *_ in rows
    ]
    heights = [next(iter(terms.values())).shape[0] for terms, *_ in rows]
    gains, lower, upper, integer = (
        np.concatenate([np.broadcast_to(part[i], len(part[0])) for part in columns.values()])
        for i in range(4)
    )
    row_lower, row_upper = (
        np.concatenate([np.full(h, row[i], float) for row, h in zip(rows, heights, strict=True)])
        for i in (1, 2)
    )
    matrix = Csc.from_scipy(sparse.bmat(blocks))
    lp = LinearProgram(-gains, lower, upper, matrix, row_lower, row_upper, integer)
    found = solve_linear_program(lp, control.inner(tol=_FINER * control.tol))
    u = None if found.primal is None else found.primal[data.l + len(bounded) :][:m].clip(0, 1)
    return -found.bound, u
