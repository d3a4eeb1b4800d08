"""Problems that are made from another by changing or leaving out some of its numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats
from momentlp.model.data import BOUND_SIGNS, ProblemData
from momentlp.model.matrix import Csc, Terms


def costless(data: ProblemData) -> ProblemData:
    """It has an optimum if and only if the problem is feasible."""
    return data._replace(c=np.zeros(data.n), d=np.zeros(data.k), d_z=Csc.zeros(data.k, data.m))


def at_mean_costs(data: ProblemData, mean: Floats) -> ProblemData:
    return data._replace(d=data.d + data.d_z.times(mean), d_z=Csc.zeros(data.k, data.m))


def with_hindsight(data: ProblemData) -> ProblemData:
    """Every y sees all of z."""
    return data._replace(hidden=Csc.zeros(0, 0))


def with_x_fixed(data: ProblemData, x: Floats) -> ProblemData:
    """X is left out, so that rounding in x cannot make it infeasible."""
    free, continuous = np.full(len(data.X_lower), np.inf), np.zeros(data.n, bool)
    return data._replace(x_lower=x, x_upper=x, X_lower=-free, X_upper=free, integer=continuous)


def recession_bounds(bounds: Floats) -> Floats:
    """The bounds on a direction that these bounds allow without end."""
    return np.where(np.isfinite(bounds), 0.0, bounds)


def recession(data: ProblemData, x_limit: Floats, y_limit: Floats | float = np.inf) -> ProblemData:
    """Its decisions are this problem's directions, within the limits, and its cost their slope."""
    return data._replace(
        b=np.zeros(data.l),
        b_z=Csc.zeros(data.l, data.m),
        x_lower=np.maximum(recession_bounds(data.x_lower), -x_limit),
        x_upper=np.minimum(recession_bounds(data.x_upper), x_limit),
        y_lower=np.maximum(recession_bounds(data.y_lower), -y_limit),
        y_upper=np.minimum(recession_bounds(data.y_upper), y_limit),
        X_lower=recession_bounds(data.X_lower),
        X_upper=recession_bounds(data.X_upper),
        integer=np.zeros(data.n, bool),
        y_integer=data.y_integer[:0],
    )


def without_bounds(data: ProblemData, dropped: Mapping[str, NDArray[np.bool_]]) -> ProblemData:
    """`dropped` marks the bounds to leave out, for each field in `BOUND_SIGNS`."""
    bounds: dict[str, Any] = {
        name: np.where(dropped[name], sign * np.inf, getattr(data, name))
        for name, sign in BOUND_SIGNS.items()
    }
    return data._replace(**bounds)


def with_rows(data: ProblemData, kept: NDArray[np.bool_]) -> ProblemData:
    """Only the second-stage rows where `kept` is true."""
    if kept.all():
        return data
    renumbered = (kept.cumsum() - 1).astype(np.int32)

    def cut(matrix: Csc) -> Csc:
        (_, columns), starts, rows, values = matrix.with_entries(kept[matrix.indices])
        return Csc((int(kept.sum()), columns), starts, renumbered[rows], values)

    def cut_terms(terms: Terms) -> Terms:
        _, starts, rows, values = cut(Csc((data.l, data.m), terms.starts, terms.rows, terms.values))
        return Terms(starts, rows, terms.columns[kept[terms.rows]], values)

    return data._replace(
        b=data.b[kept],
        sense=data.sense[kept],
        A=cut(data.A),
        D=cut(data.D),
        b_z=cut(data.b_z),
        A_z=cut_terms(data.A_z),
        D_z=cut_terms(data.D_z),
    )
