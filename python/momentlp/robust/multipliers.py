"""A polytope support as a box, by Lagrangian duality.

A row  a(z) <= 0  holds on the part of a box where  M z <= g  if, for some w >= 0,
a(z) + w'(g - M z) <= 0  holds on the whole box. So each row's multipliers w join x, with an A_z.
That is exact for a linear rule, and safe for a bent one.
"""

from typing import Any

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.extension import with_bounds_as_rows, with_more_x
from momentlp.model.matrix import Csc, Terms
from momentlp.runtime.memory import require_memory


def with_multipliers(
    data: ProblemData, M: Any, g: Floats, bytes_per_nonzero: int, cure: str
) -> ProblemData:
    """The bounds of y become further rows. `cure` is for a problem that would be too large."""
    data = with_bounds_as_rows(data, data.y_lower < data.y_upper)
    sides, M, terms = np.flatnonzero(data.sense != EQUAL), M.tocoo(), data.A_z
    nonzeros = len(sides) * (M.nnz + len(g))
    what = f"The polytope's program, with over {nonzeros:,} nonzeros,"
    require_memory(nonzeros * bytes_per_nonzero, what, cure, entries=nonzeros)

    signs, zeros = 1.0 * data.sense, np.zeros(len(sides) * len(g))
    of_w = sparse.kron(sparse.diags_array(signs, format="csc")[:, sides], g[None], "csc")
    w = data.n + np.add.outer(np.arange(len(sides)) * len(g), M.row).ravel()
    return with_more_x(data, zeros, zeros, zeros + np.inf)._replace(
        A=Csc.from_scipy(sparse.hstack([data.A.to_scipy(), of_w])),
        A_z=Terms.from_entries(
            np.r_[terms.owners(), np.tile(M.col, len(sides))],
            np.r_[terms.rows, sides.repeat(M.nnz)],
            np.r_[terms.columns, w],
            np.r_[terms.values, -np.outer(signs[sides], M.data).ravel()],
            data.m,
        ),
    )
