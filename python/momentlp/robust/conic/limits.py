"""Interior-point solvers fail on a limit that only stands in for infinity."""

from typing import Any

import numpy as np

from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc, Terms

_FAR = 1e6


def without_far_bounds(data: ProblemData, far_from: float = _FAR) -> ProblemData:
    """A relaxation of a standard problem, or the problem itself if no bound is far."""
    relaxed: dict[str, Any] = {}
    for side, sign in (("lower", -1), ("upper", 1)):
        for name in (f"x_{side}", f"y_{side}", f"X_{side}"):
            bound = getattr(data, name)
            far = (sign * bound > far_from) & np.isfinite(bound)
            if np.count_nonzero(far):
                relaxed[name] = np.where(far, sign * np.inf, bound)
    return data._replace(**relaxed) if relaxed else data


def far_rows(data: ProblemData) -> np.ndarray:
    return data.sense * data.b > _FAR


def relaxations(data: ProblemData) -> list[ProblemData]:
    """A standard problem without its far bounds and rows, if it has any, and then with them."""
    relaxed = without_far_bounds(data)
    if np.count_nonzero(far := far_rows(data)):
        relaxed = with_rows(relaxed, ~far)
    return [data] if relaxed is data else [relaxed, data]


def with_rows(data: ProblemData, kept: np.ndarray) -> ProblemData:
    """Only the second-stage rows where `kept` is true."""
    renumbered = (kept.cumsum() - 1).astype(np.int32)

    def starts_among(present: np.ndarray, starts: np.ndarray) -> np.ndarray:
        return np.r_[0, present.cumsum()][starts].astype(np.int32)

    def cut(matrix: Csc) -> Csc:
        present = kept[matrix.indices]
        shape = int(kept.sum()), matrix.shape[1]
        rows = renumbered[matrix.indices[present]]
        return Csc(shape, starts_among(present, matrix.indptr), rows, matrix.data[present])

    starts, rows, columns, values = data.A_z
    present = kept[rows]
    return data._replace(
        b=data.b[kept],
        sense=data.sense[kept],
        A=cut(data.A),
        D=cut(data.D),
        b_z=cut(data.b_z),
        A_z=Terms(
            starts_among(present, starts),
            renumbered[rows[present]],
            columns[present],
            values[present],
        ),
    )
