"""Problems with more variables or rows than another. The new ones come last."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, ProblemData
from momentlp.model.matrix import Csc, Terms


def with_more_x(data: ProblemData, cost: Any, lower: Any, upper: Any) -> ProblemData:
    """Continuous, and in no row as yet."""
    return data._replace(
        c=np.r_[data.c, cost],
        x_lower=np.r_[data.x_lower, lower],
        x_upper=np.r_[data.x_upper, upper],
        integer=np.r_[data.integer, np.zeros(len(cost), bool)],
        A=data.A.padded(columns=len(cost)),
        X=data.X.padded(columns=len(cost)),
    )


def with_more_y(data: ProblemData, cost: float) -> ProblemData:
    """One y, which is continuous, 0 or more, and in no row as yet."""
    return data._replace(
        d=np.r_[data.d, cost],
        y_lower=np.r_[data.y_lower, 0],
        y_upper=np.r_[data.y_upper, np.inf],
        D=data.D.padded(columns=1),
        d_z=data.d_z.padded(rows=1),
        hidden=data.hidden.padded(rows=1),
        y_integer=np.r_[data.y_integer, False] if len(data.y_integer) else data.y_integer,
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
        A=above(data.A, of_x),
        D=above(data.D, of_y),
        b=np.r_[data.b, 0],
        b_z=data.b_z.padded(rows=1),
        sense=np.r_[data.sense, np.int8(sense)],
    )


def with_upper_bounds_as_rows(data: ProblemData) -> ProblemData:
    unfloored = data._replace(y_lower=np.full(data.k, -np.inf))
    return with_bounds_as_rows(unfloored, np.ones(data.k, bool))._replace(y_lower=data.y_lower)


def along(data: ProblemData, coordinates: Any, steps: Floats) -> tuple[Csc, Terms]:
    """b_z and A_z, with one column for each step of a z."""
    b_z, terms = data.b_z.columns(coordinates), data.A_z
    places = np.arange(len(terms.rows), dtype=np.int32)
    picked = Csc((len(places), data.m), terms.starts, places, terms.values).columns(coordinates)
    b_z, picked = (M._replace(data=M.data * steps[M.entry_columns()]) for M in (b_z, picked))
    at = picked.indices
    return b_z, Terms(picked.indptr, terms.rows[at], terms.columns[at], picked.data)


def with_bounds_as_rows(data: ProblemData, chosen: NDArray[np.bool_]) -> ProblemData:
    """The `chosen` y become free, and each bound that they had a second-stage row."""
    from scipy import sparse

    floored, capped = (
        np.flatnonzero(chosen & np.isfinite(e)) for e in (data.y_lower, data.y_upper)
    )
    if not len(floored) + len(capped):
        return data
    rows = sparse.eye_array(data.k, format="csr")[np.r_[floored, capped]]
    sense = np.repeat(np.array([AT_LEAST, AT_MOST], np.int8), [len(floored), len(capped)])
    return data._replace(
        A=data.A.padded(rows=len(sense)),
        D=Csc.from_scipy(sparse.vstack([data.D.to_scipy(), rows])),
        b=np.r_[data.b, data.y_lower[floored], data.y_upper[capped]],
        b_z=data.b_z.padded(rows=len(sense)),
        sense=np.r_[data.sense, sense],
        y_lower=np.where(chosen, -np.inf, data.y_lower),
        y_upper=np.where(chosen, np.inf, data.y_upper),
    )


def _with_terms(terms: Terms, row: int, by_z: Csc | None) -> Terms:
    if by_z is None or not len(by_z.data):
        return terms
    rows = np.full(len(by_z.data), row)
    return terms.plus(by_z.entry_columns(), rows, by_z.indices, by_z.data, by_z.shape[1])


def above(matrix: Csc, row: Floats) -> Csc:
    (height, width), present = matrix.shape, row != 0
    ends = matrix.indptr[1:][present]
    return Csc(
        (height + 1, width),
        (matrix.indptr + np.r_[0, present.cumsum()]).astype(np.int32),
        np.insert(matrix.indices, ends, height),
        np.insert(matrix.data, ends, row[present]),
    )
