"""A linear rule for each row of the history, as the second stage of a classical problem.

The row has its own y, and for each move s a change W_s of y that answers the whole of that move.
Each z[j] may use up some of the room of each constraint, its loss; y leaves room for all of them:

    A x + D y + sense * sum_j R_j  (sense)  b,        y - sum_j L_j >= y_lower,
    D W_s - sense * R_j  (sense)  length_s * step_s * (b^j - A_j x),        W_s >= -L_j,
    cost = d'y + sum_j g_j,        g_j >= d'W_s - length_s * price,        R, L, g >= 0.

The price of distance is one more x. The lengths are more z, so the recourse matrix is fixed.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from momentlp.ambiguity.wasserstein.moves import Moves
from momentlp.model.data import AT_LEAST, AT_MOST, ProblemData
from momentlp.model.distributions import Scenarios
from momentlp.model.extension import along
from momentlp.model.matrix import Csc
from momentlp.runtime.memory import require_memory

Numbers = NDArray[np.intp]
_BYTES_PER_PAIR = 2000


class Reach:
    """The independent parts of the second stage that each z touches."""

    def __init__(self, data: ProblemData) -> None:
        D = data.D.to_scipy()
        count, part = connected_components(sparse.bmat([[None, D], [D.T, None]]), directed=False)
        self._members = _ones(part, np.arange(len(part)), (count, len(part)))
        z = np.r_[data.b_z.entry_columns(), data.A_z.owners()]
        self._parts = _ones(z, part[np.r_[data.b_z.indices, data.A_z.rows]], (data.m, count))
        self._l = data.l

    def separates(self, moves: Moves) -> bool:
        """Whether no two z that move to an end share a part. The rule is then exact."""
        touched = self._parts[np.unique(moves.coordinates[~moves.endless])]
        return bool(np.bincount(touched.indices).max(initial=0) <= 1)

    def of(self, moves: Moves) -> tuple[tuple[Numbers, Numbers], tuple[Numbers, Numbers]]:
        """The pairs (move, row) and (move, y), in order."""
        parts = self._parts[moves.coordinates]
        pairs = np.diff(self._members.indptr)[parts.indices].sum()
        cure = "Give a scale of 0 to the z that matter least."
        require_memory(_BYTES_PER_PAIR * pairs, f"A rule with {pairs:,} slopes", cure)
        move, member = (parts @ self._members).sorted_indices().nonzero()
        move, is_row = move.astype(np.intp), member < self._l
        return (move[is_row], member[is_row]), (move[~is_row], member[~is_row] - self._l)


def rule_problem(data: ProblemData, moves: Moves, reach: Reach) -> tuple[ProblemData, Scenarios]:
    """For `data` with no upper bounds on y. The variables are y, W + L, L, R and g."""
    count, ends = len(moves.steps), ~moves.endless
    (row_move, row), (y_move, y) = reach.of(moves)
    row_keys, floored = row_move * data.l + row, np.isfinite(data.y_lower)

    def row_at(move: Any, row: Any) -> Any:
        return row_keys.searchsorted(move.astype(np.intp) * data.l + row)

    def shared(move: Numbers, item: Numbers, size: int, able: Any) -> tuple[Any, Any]:
        """One variable for each z and item: where it stands for each pair, and for each item."""
        at = np.flatnonzero(able & ends[move])
        keys, own = np.unique(moves.coordinates[move[at]] * size + item[at], return_inverse=True)
        by_item = _ones(keys % size, np.arange(len(keys)), (size, len(keys)))
        return _ones(at, own, (len(move), len(keys))), by_item

    L, sum_L = shared(y_move, y, data.k, floored[y])
    R, sum_R = shared(row_move, row, data.l, data.sense[row] != 0)
    g, _ = shared(np.arange(count), np.zeros(count, np.intp), 1, True)
    R, sum_R = R.multiply(data.sense[row, None]), sum_R.multiply(data.sense[:, None])
    picked = data.D.columns(y)
    owner = picked.entry_columns()
    D = sparse.csr_array(
        (picked.data, (row_at(y_move[owner], picked.indices), owner)), (len(row), len(y))
    )
    d = sparse.csr_array((data.d[y], (y_move, np.arange(len(y)))), (count, len(y)))
    losing = np.flatnonzero(np.diff(sum_L.indptr))
    matrix = sparse.bmat(
        [
            [data.D.to_scipy(), None, None, sum_R, None],
            [sparse.eye_array(data.k, format="csr")[losing], None, -sum_L[losing], None, None],
            [None, D, -D @ L, -R, None],
            [None, d, -d @ L, None, -g],
        ]
    )
    (l, k), first = matrix.shape, data.l + len(losing)

    b_z, A_z = along(data, moves.coordinates, moves.steps)
    b_rows = first + row_at(b_z.entry_columns(), b_z.indices)
    on_z = sparse.csc_array((b_z.data, b_rows, b_z.indptr), (l, count))
    priced = np.arange(count if moves.budget else 0)
    terms = data.A_z.plus(
        data.m + np.r_[A_z.owners(), priced],
        np.r_[first + row_at(A_z.owners(), A_z.rows), l - count + priced],
        np.r_[A_z.columns, np.full(len(priced), data.n - 1)],
        np.r_[A_z.values, -np.ones(len(priced))],
        data.m + count,
    )
    senses = data.sense, [AT_LEAST] * len(losing), data.sense[row], [AT_MOST] * count
    gains, losses = g.shape[1], k - data.k - len(y)
    stage = data._replace(
        d=np.r_[data.d, np.zeros(k - data.k - gains), np.ones(gains)],
        y_lower=np.r_[data.y_lower, np.where(floored[y], 0, -np.inf), np.zeros(losses)],
        y_upper=np.full(k, np.inf),
        A=data.A._replace(shape=(l, data.n)),
        D=Csc.from_scipy(matrix),
        b=np.r_[data.b, data.y_lower[losing], np.zeros(l - first)],
        b_z=Csc.from_scipy(sparse.hstack([data.b_z._replace(shape=(l, data.m)).to_scipy(), on_z])),
        d_z=Csc.zeros(k, data.m + count),
        A_z=terms,
        y_integer=data.y_integer[:0],
        sense=np.concatenate(senses).astype(np.int8),
    )
    z = np.c_[moves.starts, np.where(ends, moves.lengths, 1)]
    return stage, Scenarios(z, moves.probabilities)


def _ones(rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
