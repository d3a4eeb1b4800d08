"""Write the uncertain entries of a LinearModel as terms in z."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, vstack

from momentlp.io.linear_model import NO_SENSE, Entry, LinearModel, Part
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc

# A term adds value * z[j] to the model's number at (row, column).
TERM = np.dtype([("row", np.int64), ("column", np.int64), ("j", np.int64), ("value", float)])
OBJECTIVE = -1  # As a row.
RHS = -1  # As a column. In the objective it is the constant.

_BOUND_SENSES = {Part.LOWER: AT_LEAST, Part.UPPER: AT_MOST, Part.FIXED: EQUAL}


def with_z_in_place(
    model: LinearModel, entries: Sequence[Entry]
) -> tuple[LinearModel, NDArray[Any]]:
    """The model with its entries cleared, and the terms that put z[j] at entries[j]."""
    for entry, uses in Counter(entries).most_common(1):
        if uses > 1:
            raise InputError(f"{model.name(entry)!r} is uncertain twice over; give it once.")
    for part, row, _ in entries:
        if part in (Part.RHS, Part.RANGE) and model.sense[row] == NO_SENSE:
            raise InputError(
                f"The row {model.row_names[row]!r} constrains nothing, so it has no right-hand "
                "side to be uncertain. Give it a sense and a finite right-hand side."
            )
    cleared = {
        entry: {Part.LOWER: -np.inf, Part.UPPER: np.inf, Part.RANGE: np.inf}.get(entry.part, 0.0)
        for entry in entries
    }
    model = with_values(model, cleared)
    # An entry's row and column are -1 where it has none, just as a term's are.
    terms = np.array([(row, column, j, 1.0) for j, (_, row, column) in enumerate(entries)], TERM)
    bounds = [j for j, entry in enumerate(entries) if entry.part in _BOUND_SENSES]
    ranges = [j for j, entry in enumerate(entries) if entry.part is Part.RANGE]
    if bounds:
        columns = terms["column"][bounds]
        fixed = [entries[j].column for j in bounds if entries[j].part is Part.FIXED]
        model.lower[fixed], model.upper[fixed] = -np.inf, np.inf
        new = np.arange(len(bounds))
        terms["row"][bounds], terms["column"][bounds] = len(model.rhs) + new, RHS
        model = with_rows(
            model,
            [model.name(entries[j]) for j in bounds],
            [_BOUND_SENSES[entries[j].part] for j in bounds],
            np.zeros(len(bounds)),
            coo_array((np.ones(len(new)), (new, columns)), shape=(len(new), len(model.cost))),
        )
    if ranges:
        model, terms = _with_range_rows(model, terms, ranges)
    return model, terms


def _with_range_rows(
    model: LinearModel, terms: NDArray[Any], ranges: list[int]
) -> tuple[LinearModel, NDArray[Any]]:
    """An uncertain range becomes a copy of its row, with the other sense and rhs shifted by z."""
    rows = terms["row"][ranges]
    copy_of = np.full(len(model.rhs) + 1, OBJECTIVE)
    copy_of[rows] = len(model.rhs) + np.arange(len(rows))
    terms["row"][ranges], terms["value"][ranges] = copy_of[rows], -model.sense[rows]
    copies = terms[np.isin(terms["row"], rows)]
    copies["row"] = copy_of[copies["row"]]
    names = [model.name(Entry(Part.RANGE, row)) for row in rows.tolist()]
    matrix = model.matrix.to_scipy().tocsr()[rows]
    model = with_rows(model, names, -model.sense[rows], model.rhs[rows], matrix)
    return model, np.concatenate([terms, copies])


def with_values(model: LinearModel, values: dict[Entry, float]) -> LinearModel:
    """A copy of the model, with other numbers at some entries."""
    cost, lower, upper, rhs, width = map(
        np.copy, (model.cost, model.lower, model.upper, model.rhs, model.width)
    )
    by_column = {Part.COST: [cost], Part.LOWER: [lower], Part.UPPER: [upper]}
    by_column[Part.FIXED] = [lower, upper]
    offset, coefficients = model.offset, []
    for (part, row, column), value in values.items():
        if part is Part.COEFFICIENT:
            coefficients.append((row, column, 0, value))
        elif part is Part.OFFSET:
            offset = value
        elif part in by_column:
            for vector in by_column[part]:
                vector[column] = value
        else:
            (rhs if part is Part.RHS else width)[row] = value
    matrix = model.matrix
    if coefficients:
        new = np.array(coefficients, TERM)
        height = matrix.shape[0]
        places = matrix.entry_columns().astype(np.int64) * height + matrix.indices
        replaced = np.isin(places, new["column"] * height + new["row"])
        kept = matrix._replace(data=np.where(replaced, 0, matrix.data)).to_scipy()
        added = coo_array((new["value"], (new["row"], new["column"])), shape=matrix.shape)
        matrix = Csc.from_scipy(kept + added)
    return replace(
        model, cost=cost, lower=lower, upper=upper, rhs=rhs, width=width, offset=offset,
        matrix=matrix,
    )  # fmt: skip


def with_rows(
    model: LinearModel, names: Sequence[str], sense: Any, rhs: Any, matrix: Any
) -> LinearModel:
    return replace(
        model,
        row_names=(*model.row_names, *names),
        sense=np.append(model.sense, sense).astype(np.int8),
        rhs=np.append(model.rhs, rhs),
        width=np.append(model.width, np.full(len(names), np.inf)),
        matrix=Csc.from_scipy(vstack([model.matrix.to_scipy(), matrix])),
    )


def with_payment(model: LinearModel, name: str) -> LinearModel:
    """The model with one more column, which is free and costs 1."""
    (rows, columns), starts, indices, data = model.matrix
    return replace(
        model,
        column_names=(*model.column_names, name),
        cost=np.append(model.cost, 1.0),
        lower=np.append(model.lower, -np.inf),
        upper=np.append(model.upper, np.inf),
        integer=np.append(model.integer, False),
        matrix=Csc((rows, columns + 1), np.append(starts, starts[-1]), indices, data),
    )
