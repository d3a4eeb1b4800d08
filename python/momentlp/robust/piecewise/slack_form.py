"""The problem with equality rows alone, and each y free or nonnegative. One price on each y then
stands for all the limits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc


class Blocks(NamedTuple):
    """The parts of each b^j - A_j x: see cpp/piecewise/proposals.hpp."""

    owner: Ints
    scale: Ints
    rhs: Csc


class SlackForm:
    """Its y are the distances of the problem's y from a bound, the rows' slacks, and the distances
    from their upper bounds of the y that have two. Its cost lacks `constant`."""

    def __init__(self, data: ProblemData) -> None:
        lower, upper, k = data.y_lower, data.y_upper, data.k
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        self.signs = np.where(has_upper & ~has_lower, -1.0, 1)
        self.origin = np.where(has_lower, lower, np.where(has_upper, upper, 0))
        self.boxed = boxed = np.flatnonzero(has_lower & has_upper & (lower < upper))
        self.loose = loose = np.flatnonzero(data.sense)
        self.constant = float(data.d @ self.origin)
        new_rows, zeros = data.l + np.arange(len(boxed)), np.zeros(len(loose) + len(boxed))
        shape, columns = (data.l + len(boxed), k + len(zeros)), data.D.entry_columns()
        places = (
            np.r_[data.D.indices, new_rows, loose, new_rows],
            np.r_[columns, boxed, k : shape[1]],
        )
        ones = np.ones(len(boxed))
        entries = np.r_[data.D.data * self.signs[columns], ones, data.sense[loose], ones]

        def taller(matrix: Csc, rows: int) -> Csc:
            return matrix._replace(shape=(rows, matrix.shape[1]))

        self.data = data._replace(
            d=np.r_[data.d * self.signs, zeros],
            b=np.r_[data.b - data.D.times(self.origin), (upper - self.origin)[boxed]],
            y_lower=np.r_[np.where(has_lower | has_upper, 0, -np.inf), zeros],
            y_upper=np.r_[np.where(lower == upper, 0, np.inf), zeros + np.inf],
            A=taller(data.A, shape[0]),
            D=Csc.from_scipy(sparse.coo_array((entries, places), shape)),
            b_z=taller(data.b_z, shape[0]),
            d_z=Csc.zeros(shape[1], data.m),
            hidden=taller(data.hidden, shape[1]),
            sense=np.zeros(shape[0], np.int8),
            y_integer=data.y_integer[:0],
        )
        self.blocks = blocks_of(self.data)

    def decision(self, y: Floats, slopes: Csc) -> tuple[Floats, Csc]:
        """The problem's own y and slopes."""
        k = len(self.signs)
        (_, pieces), starts, rows, values = slopes.with_entries(slopes.indices < k)
        own = Csc((k, pieces), starts, rows, values * self.signs[rows])
        return self.origin + self.signs * y[:k], own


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
