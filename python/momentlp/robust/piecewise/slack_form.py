"""The problem with equality rows alone, and each y free or nonnegative. One price on each y then
stands for all the limits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Ints
from momentlp.model.data import ProblemData
from momentlp.model.extension import with_bounds_as_rows, with_upper_bounds_as_rows
from momentlp.model.matrix import Csc


class Blocks(NamedTuple):
    """The parts of each b^j - A_j x: see cpp/piecewise/proposals.hpp."""

    owner: Ints
    scale: Ints
    rhs: Csc


def with_plain_bounds(data: ProblemData) -> ProblemData:
    """Each y is free or nonnegative. Other bounds become rows, after the problem's own."""
    return with_upper_bounds_as_rows(with_bounds_as_rows(data, data.y_lower != 0))


def with_slacks(data: ProblemData) -> ProblemData:
    """Each inequality gets a slack, after the problem's own y, and becomes an equality."""
    slacks = sparse.diags_array(data.sense * 1.0, format="csc")[:, np.flatnonzero(data.sense)]
    zeros = np.zeros(added := slacks.shape[1])
    return data._replace(
        d=np.r_[data.d, zeros],
        y_lower=np.r_[data.y_lower, zeros],
        y_upper=np.r_[data.y_upper, zeros + np.inf],
        D=Csc.from_scipy(sparse.hstack([data.D.to_scipy(), slacks])),
        d_z=data.d_z.padded(rows=added),
        hidden=data.hidden.padded(rows=added),
        sense=0 * data.sense,
        y_integer=data.y_integer[:0],
    )


def blocks_of(data: ProblemData) -> Blocks:
    b_z, terms = data.b_z, data.A_z
    owners = np.r_[b_z.entry_columns(), terms.owners()].astype(np.int64)
    keys, block = np.unique(
        owners * (data.n + 1) + np.r_[0 * b_z.indices, 1 + terms.columns], return_inverse=True
    )
    entries = np.r_[b_z.data, -terms.values], (np.r_[b_z.indices, terms.rows], block)
    rhs = Csc.from_scipy(sparse.coo_array(entries, (data.l, len(keys))))
    owner, scale = np.divmod(keys, data.n + 1)
    return Blocks(owner.astype(np.int32), scale.astype(np.int32) - 1, rhs)
