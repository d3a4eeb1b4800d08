"""The numbers of a model file that a table's columns replace, and signs that they are mistaken."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from momentlp.io.linear_model import Entry, LinearModel, Part
from momentlp.io.phrases import listed
from momentlp.model.arrays import Floats
from momentlp.model.errors import warn

_KINDS = {
    Part.RHS: "right-hand side",
    Part.COEFFICIENT: "coefficient",
    Part.COST: "cost",
    Part.LOWER: "lower bound",
    Part.UPPER: "upper bound",
}
# Ratios of sizes. Nearly every row has a coefficient of 1, so being near that says less.
_FAR, _NEAR, _NEAR_ONE = 4, 2, 1.25
_MOST_WARNED = 5


class Replaced(NamedTuple):
    """What a column was taken to be, and the file's own number there."""

    kind: str
    file_value: float


def check_replaced(
    model: LinearModel,
    file_name: str,
    first_stage: Sequence[int],
    columns: Mapping[str, tuple[Entry, Floats]],
) -> dict[str, Replaced]:
    """Warn of columns that seem to be meant for another number, or to have the wrong sign."""
    replaced, far = {}, {}
    for name, (entry, values) in columns.items():
        own = model.value(entry)
        replaced[name] = Replaced(_KINDS[entry.part], own)
        lower, upper = np.fmin.reduce(values), np.fmax.reduce(values)
        opposite = lower < 0 and upper <= 0 if own > 0 else lower >= 0 and upper > 0
        if entry.part is Part.COEFFICIENT and own == 0:
            warn(f"{file_name} has no term {name!r}, so the table adds one.")
        elif own and np.isfinite(own) and opposite:
            warn(
                f"{name!r} is {own:.9g} in {file_name}, but has the other sign in the table. "
                "The table's values replace the model's as they are, so check their sign."
            )
        if entry.part is Part.RHS and (own < lower or own > upper):
            size = float(np.nanmean(abs(values)))
            if size and not size / _FAR < abs(own) < size * _FAR:
                far[name] = entry.row, size
    alike = [*_like_coefficients(model, first_stage, far)] if far else []
    for name, entry in alike[:_MOST_WARNED]:
        warn(
            f"The column {name!r} replaces the right-hand side {replaced[name].file_value:.9g} of "
            f"its row, but its values are nearer to the coefficient {model.value(entry):.9g}. If "
            f"they are that coefficient, head the column {model.name(entry)!r}."
        )
    if more := alike[_MOST_WARNED:]:
        warn(f"More columns look like coefficients: {listed(name for name, _ in more)}.")
    return replaced


def _like_coefficients(
    model: LinearModel, first_stage: Sequence[int], far: Mapping[str, tuple[int, float]]
) -> Iterator[tuple[str, Entry]]:
    """For each (row, size), a coefficient of about that size. The first stage's come first."""
    matrix = model.matrix.to_scipy().tocsr()
    matrix.eliminate_zeros()
    early = np.zeros(matrix.shape[1], bool)
    early[list(first_stage)] = True
    for name, (row, size) in far.items():
        span = slice(*matrix.indptr[row : row + 2])
        columns, sizes = matrix.indices[span], abs(matrix.data[span])
        ratios = np.maximum(sizes / size, size / sizes)
        near = np.where(sizes == 1, early[columns] & (ratios <= _NEAR_ONE), ratios <= _NEAR)
        if near.any():
            best = np.lexsort((ratios, ~early[columns], ~near))[0]
            yield name, Entry(Part.COEFFICIENT, row, int(columns[best]))
