"""Problems with more variables or rows than another. The new ones come last."""

from typing import Any

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc, Terms


def with_more_x(data: ProblemData, cost: Any, lower: Any, upper: Any) -> ProblemData:
    """Continuous, and in no row as yet."""
    return data._replace(
        c=np.r_[data.c, cost],
        x_lower=np.r_[data.x_lower, lower],
        x_upper=np.r_[data.x_upper, upper],
        integer=np.r_[data.integer, np.zeros(len(cost), bool)],
        A=_padded(data.A, columns=len(cost)),
        X=_padded(data.X, columns=len(cost)),
    )


def with_more_y(data: ProblemData, cost: float) -> ProblemData:
    """One y, which is continuous, 0 or more, and in no row as yet."""
    return data._replace(
        d=np.r_[data.d, cost],
        y_lower=np.r_[data.y_lower, 0],
        y_upper=np.r_[data.y_upper, np.inf],
        D=_padded(data.D, columns=1),
        d_z=_padded(data.d_z, rows=1),
        hidden=_padded(data.hidden, rows=1),
        y_integer=np.r_[data.y_is_integer, False],
    )


def with_row(
    data: ProblemData,
    of_x: Floats,
    of_y: Floats,
    sense: int,
    *,
    x_by_z: Csc | None = None,
    y_by_z: Csc | None = None,
) -> ProblemData:
    """The second-stage row  (of_x + x_by_z z)'x + (of_y + y_by_z z)'y (sense) 0."""
    return data._replace(
        A_z=_with_terms(data.A_z, data.l, x_by_z),
        D_z=_with_terms(data.D_z, data.l, y_by_z),
        A=_above(data.A, of_x),
        D=_above(data.D, of_y),
        b=np.r_[data.b, 0],
        b_z=_padded(data.b_z, rows=1),
        sense=np.r_[data.sense, np.int8(sense)],
    )


def _with_terms(terms: Terms, row: int, by_z: Csc | None) -> Terms:
    if by_z is None or not len(by_z.data):
        return terms
    if not len(terms.values):
        terms = Terms.from_matrices({}, by_z.shape[1])
    ends = terms.starts[1:][by_z.entry_columns()]
    return Terms(
        terms.starts + by_z.indptr,
        np.insert(terms.rows, ends, row),
        np.insert(terms.columns, ends, by_z.indices),
        np.insert(terms.values, ends, by_z.data),
    )


def _padded(matrix: Csc, rows: int = 0, columns: int = 0) -> Csc:
    shape = matrix.shape[0] + rows, matrix.shape[1] + columns
    return matrix._replace(shape=shape, indptr=np.pad(matrix.indptr, (0, columns), "edge"))


def _above(matrix: Csc, row: Floats) -> Csc:
    (height, width), present = matrix.shape, row != 0
    ends = matrix.indptr[1:][present]
    return Csc(
        (height + 1, width),
        (matrix.indptr + np.r_[0, present.cumsum()]).astype(np.int32),
        np.insert(matrix.indices, ends, height),
        np.insert(matrix.data, ends, row[present]),
    )
