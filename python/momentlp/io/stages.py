"""Split an LP into two stages, with some of its numbers uncertain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from momentlp.io.linear_model import (
    CERTAIN,
    NO_SENSE,
    OBJECTIVE,
    RHS,
    TERM,
    Entry,
    LinearModel,
    Part,
    as_terms,
)
from momentlp.io.phrases import distinct
from momentlp.model.arrays import Names, first
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL, SENSE_TEXT
from momentlp.model.errors import InputError
from momentlp.model.matrix import Terms
from momentlp.model.problem import Problem

PAYMENT = "uncertain payment"
_BOUND_SENSES = {Part.LOWER: AT_LEAST, Part.UPPER: AT_MOST, Part.FIXED: EQUAL}


def two_stage_problem(
    model: LinearModel, first_stage: Any, entries: Sequence[Entry], z_names: Names | None = None
) -> Problem:
    """The problem in which z[j] takes the place of the model's number at entries[j].

    `first_stage` holds the indices of the columns that are x. No entry may come twice.
    """
    for part, row, _ in entries:
        if part in (Part.RHS, Part.RANGE) and model.sense[row] == NO_SENSE:
            raise InputError(
                f"The row {model.row_names[row]!r} constrains nothing, so it has no right-hand "
                "side to be uncertain. Give it a sense and a finite right-hand side."
            )
    terms = np.array([(row, column, j, 1.0) for j, (_, row, column) in enumerate(entries)], TERM)

    def terms_of(*parts: Part) -> NDArray[Any]:
        return terms.compress([entry.part in parts for entry in entries])

    # An uncertain bound or range is taken away, and a row does its work.
    bounds, ranges = terms_of(*_BOUND_SENSES), terms_of(Part.RANGE)
    lower, upper, width = model.lower.copy(), model.upper.copy(), model.width.copy()
    lower[terms_of(Part.LOWER, Part.FIXED)["column"]] = -np.inf
    upper[terms_of(Part.UPPER, Part.FIXED)["column"]] = width[ranges["row"]] = np.inf
    model = replace(model, lower=lower, upper=upper, width=width)
    model = model.with_terms(terms_of(Part.RHS, Part.COEFFICIENT, Part.COST, Part.OFFSET))
    new = len(model.sense) + np.arange(len(bounds))
    model = model.with_rows(
        [model.name(entries[j]) for j in bounds["j"]],
        [_BOUND_SENSES[entries[j].part] for j in bounds["j"]],
        as_terms(new, bounds["column"], CERTAIN, 1),
        as_terms(new, RHS, bounds["j"], 1),
    )
    model = _with_far_ends(model, ranges["row"], ranges["j"], 1)
    is_first = np.isin(np.arange(len(lower)), first_stage)
    return split_stages(model, is_first, z_names or distinct(map(model.name, entries)))


def split_stages(model: LinearModel, is_first: NDArray[np.bool_], z_names: Names) -> Problem:
    """The problem that the model's terms make uncertain. Rows with no y and no z become X."""
    model, is_first = _with_costs_on_y(model, is_first)
    if is_first.all():
        raise InputError(
            "Every variable is in the first stage, so nothing can react to z. Leave at least one "
            "for the second stage."
        )
    x, y = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    place = np.where(is_first, is_first.cumsum(), (~is_first).cumsum()) - 1
    early, late = _rows_by_stage(model, is_first)
    # A second-stage row with a range is written twice, once for each end.
    ranged = late[(model.sense[late] != EQUAL) & np.isfinite(model.width[late])]
    late = np.r_[late, len(model.sense) + np.arange(len(ranged))]
    model = _with_far_ends(model, ranged, CERTAIN, model.width[ranged])

    terms = model.terms.compress(model.terms["j"] != CERTAIN)
    costs, terms = terms[terms["row"] == OBJECTIVE], terms[np.isin(terms["row"], late)]
    terms["row"] = late.searchsorted(terms["row"])
    in_b, inner = terms[terms["column"] == RHS], terms[terms["column"] != RHS]
    matrix = model.matrix.to_scipy().tocsr()
    linking, column_names, m = matrix[late], distinct(model.column_names), len(z_names)
    rhs, sense, width = model.rhs[early], model.sense[early], model.width[early]
    problem = Problem(
        model.cost[x],
        model.cost[y],
        linking[:, x],
        linking[:, y],
        model.rhs[late],
        coo_array((in_b["value"], (in_b["row"], in_b["j"])), shape=(len(late), m)),
        sense=[SENSE_TEXT[sign] for sign in model.sense[late].tolist()],
        d_z=coo_array((costs["value"], (place[costs["column"]], costs["j"])), shape=(len(y), m)),
        x_bounds=(model.lower[x], model.upper[x]),
        y_bounds=(model.lower[y], model.upper[y]),
        x_constraints=(
            matrix[early][:, x],
            np.where(sense == AT_MOST, rhs - width, rhs),
            np.where(sense == AT_LEAST, rhs + width, rhs),
        ),
        integrality=model.integer[x],
        y_integrality=model.integer[y],
        maximize=model.maximize,
        offset=model.offset,
        x_names=[column_names[column] for column in x.tolist()],
        y_names=[column_names[column] for column in y.tolist()],
        z_names=z_names,
        row_names=distinct(model.row_names[row] for row in late.tolist()),
        x_constraint_names=distinct(model.row_names[row] for row in early.tolist()),
    )
    # Passed as A_z, thousands of one-entry matrices would take seconds to build.
    A_z, D_z = (
        Terms.from_entries(own["j"], own["row"], place[own["column"]], own["value"], m)
        for own in (inner[is_first[inner["column"]]], inner[~is_first[inner["column"]]])
    )
    return problem._with_data(problem._data._replace(A_z=A_z, D_z=D_z))


def _rows_by_stage(model: LinearModel, is_first: NDArray[np.bool_]) -> tuple[Any, Any]:
    """Those of each stage, but for the rows that constrain nothing."""
    has_sense, infinite = model.sense != NO_SENSE, np.isinf(model.rhs)
    impossible = (np.sign(model.rhs) != model.sense) | np.isfinite(model.width)
    if (bad := first(has_sense & infinite & impossible)) is not None:
        raise InputError(
            f"The row {model.row_names[bad]!r} can never hold, as its right-hand side is "
            f"{model.rhs[bad]}; give it a finite one."
        )
    with_y = model.matrix.indices[~is_first[model.matrix.entry_columns()]]
    with_z = model.terms["row"][model.terms["j"] != CERTAIN]
    rows = np.flatnonzero(has_sense & ~infinite)
    is_late = np.isin(rows, np.r_[with_y, with_z])
    return rows[~is_late], rows[is_late]


def _with_far_ends(model: LinearModel, rows: NDArray[Any], j: Any, width: Any) -> LinearModel:
    """With a copy of each row that has the other sense, and its rhs moved by width * z[j]."""
    shifts = as_terms(rows, RHS, j, -model.sense[rows] * width)
    copies = np.concatenate([model.terms.compress(np.isin(model.terms["row"], rows)), shifts])
    copy_of = np.zeros(len(model.sense), int)
    copy_of[rows] = len(model.sense) + np.arange(len(rows))
    copies["row"] = copy_of[copies["row"]]
    names = [model.name(Entry(Part.RANGE, row)) for row in rows.tolist()]
    return model.with_rows(names, -model.sense[rows], copies)


def _with_costs_on_y(
    model: LinearModel, is_first: NDArray[np.bool_]
) -> tuple[LinearModel, NDArray[np.bool_]]:
    """Only y can have an uncertain cost, so a new y stands for each other uncertain payment."""
    terms, row, column = model.terms, len(model.sense), len(is_first)
    moved = (terms["row"] == OBJECTIVE) & (terms["j"] != CERTAIN)
    moved &= np.append(is_first, True)[terms["column"]]
    if not moved.any():
        return model, is_first
    # One free y and one row: y = sum of z * value * (x or 1). The robust model can take that.
    payments = terms[moved]
    payments["row"] = row
    payments["value"][payments["column"] != RHS] *= -1
    model = replace(
        model,
        column_names=(*model.column_names, PAYMENT),
        terms=terms.compress(~moved),
        lower=np.append(model.lower, -np.inf),
        upper=np.append(model.upper, np.inf),
        integer=np.append(model.integer, False),
    )
    of_y = as_terms([OBJECTIVE, row], column, CERTAIN, 1)
    return model.with_rows([PAYMENT], [EQUAL], payments, of_y), np.append(is_first, False)
