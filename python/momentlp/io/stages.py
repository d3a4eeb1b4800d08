"""Split a deterministic LP into two stages, with some of its numbers uncertain."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from momentlp.io.linear_model import NO_SENSE, Entry, LinearModel
from momentlp.io.terms import OBJECTIVE, RHS, TERM, with_payment, with_rows, with_z_in_place
from momentlp.model.arrays import Names, first
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL, SENSE_TEXT
from momentlp.model.errors import InputError
from momentlp.model.matrix import Terms
from momentlp.model.problem import Problem

PAYMENT = "uncertain payment"


def two_stage_problem(
    model: LinearModel, first_stage: Any, entries: Sequence[Entry], z_names: Names | None = None
) -> Problem:
    """The problem in which z[j] takes the place of the model's number at entries[j].

    `first_stage` is a mask or the indices of the columns that are x.
    """
    is_first = np.zeros(len(model.cost), bool)
    if len(first_stage):
        is_first[np.asarray(first_stage)] = True
    z_names = z_names or distinct(map(model.name, entries))
    return split_stages(*with_z_in_place(model, entries), is_first, z_names)


def split_stages(
    model: LinearModel, terms: NDArray[Any], is_first: NDArray[np.bool_], z_names: Names
) -> Problem:
    """The problem that `terms` make uncertain. Rows with no y and no z in them become X."""
    model, terms, is_first = _with_costs_on_y(model, terms, is_first)
    if is_first.all():
        raise InputError(
            "Every variable is in the first stage, so nothing can react to z. Leave at least one "
            "for the second stage."
        )
    x, y = np.flatnonzero(is_first), np.flatnonzero(~is_first)
    place = np.where(is_first, is_first.cumsum(), (~is_first).cumsum()) - 1
    costs, terms = terms[terms["row"] == OBJECTIVE], terms[terms["row"] != OBJECTIVE]

    binding = _binding_rows(model)
    terms = terms[binding[terms["row"]]]
    is_late = np.zeros(len(binding), bool)
    is_late[model.matrix.indices[~is_first[model.matrix.entry_columns()]]] = True
    is_late[terms["row"]] = True
    early, late = np.flatnonzero(binding & ~is_late), np.flatnonzero(binding & is_late)

    # A row with a range is written twice, once for each end.
    ranged = late[(model.sense[late] != EQUAL) & np.isfinite(model.width[late])]
    rows = np.concatenate([late, ranged])
    far_end = model.rhs[ranged] - model.sense[ranged] * model.width[ranged]
    again = terms[np.isin(terms["row"], ranged)]
    again["row"] = len(late) + ranged.searchsorted(again["row"])
    terms["row"] = late.searchsorted(terms["row"])
    terms = np.concatenate([terms, again])
    in_b, inner = terms[terms["column"] == RHS], terms[terms["column"] != RHS]
    in_A, in_D = inner[is_first[inner["column"]]], inner[~is_first[inner["column"]]]

    matrix = model.matrix.to_scipy().tocsr()
    linking = matrix[rows]
    sense = np.concatenate([model.sense[late], -model.sense[ranged]])
    column_names = distinct(model.column_names)
    names = [model.row_names[row] for row in late.tolist()]
    names += [f"range of {model.row_names[row]}" for row in ranged.tolist()]
    m = len(z_names)
    problem = Problem(
        model.cost[x],
        model.cost[y],
        linking[:, x],
        linking[:, y],
        np.concatenate([model.rhs[late], far_end]),
        coo_array((in_b["value"], (in_b["row"], in_b["j"])), shape=(len(rows), m)),
        sense=[SENSE_TEXT[sign] for sign in sense.tolist()],
        d_z=coo_array((costs["value"], (place[costs["column"]], costs["j"])), shape=(len(y), m)),
        x_bounds=(model.lower[x], model.upper[x]),
        y_bounds=(model.lower[y], model.upper[y]),
        x_constraints=(matrix[early][:, x], *_row_bounds(model, early)),
        integrality=model.integer[x],
        y_integrality=model.integer[y],
        maximize=model.maximize,
        offset=model.offset,
        x_names=[column_names[column] for column in x.tolist()],
        y_names=[column_names[column] for column in y.tolist()],
        z_names=z_names,
        row_names=distinct(names),
        x_constraint_names=distinct(model.row_names[row] for row in early.tolist()),
    )
    # Passed as A_z, thousands of one-entry matrices would take seconds to build.
    A_z, D_z = _by_z(in_A, place, m), _by_z(in_D, place, m)
    return problem._with_data(problem._data._replace(A_z=A_z, D_z=D_z))


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after any that repeats an earlier one."""
    names = list(names)
    if len(set(names)) == len(names):
        return names
    uses: dict[str, int] = {}
    for name in names:
        free = name
        while free in uses:
            uses[name] += 1
            free = f"{name} ({uses[name]})"
        uses[free] = 1
    return list(uses)


def _with_costs_on_y(
    model: LinearModel, terms: NDArray[Any], is_first: NDArray[np.bool_]
) -> tuple[LinearModel, NDArray[Any], NDArray[np.bool_]]:
    """Only y can have an uncertain cost, so a new y stands for each other uncertain payment."""
    moved = (terms["row"] == OBJECTIVE) & np.append(is_first, True)[terms["column"]]
    if not moved.any():
        return model, terms, is_first
    # One free y and one row: y = sum of z * value * (x or 1). The robust model can take that.
    row, column = len(model.rhs), len(model.cost)
    payments = terms[moved]
    payments["row"] = row
    payments["value"][payments["column"] != RHS] *= -1
    model = with_payment(model, PAYMENT)
    model = with_rows(model, [PAYMENT], [EQUAL], [0.0], coo_array(([1.0], ([0], [column]))))
    return model, np.concatenate([terms[~moved], payments], dtype=TERM), np.append(is_first, False)


def _binding_rows(model: LinearModel) -> NDArray[np.bool_]:
    infinite = np.isinf(model.rhs)
    impossible = (np.sign(model.rhs) != model.sense) | np.isfinite(model.width)
    bad = first(infinite & impossible & (model.sense != NO_SENSE))
    if bad is not None:
        raise InputError(
            f"The row {model.row_names[bad]!r} can never hold, as its right-hand side is "
            f"{model.rhs[bad]}; give it a finite one."
        )
    return ~infinite


def _row_bounds(model: LinearModel, rows: NDArray[Any]) -> tuple[Any, Any]:
    rhs, sense, width = model.rhs[rows], model.sense[rows], model.width[rows]
    return (
        np.where(sense == AT_MOST, rhs - width, rhs),
        np.where(sense == AT_LEAST, rhs + width, rhs),
    )


def _by_z(terms: NDArray[Any], place: NDArray[Any], m: int) -> Terms:
    terms = terms[np.lexsort((terms["column"], terms["row"], terms["j"]))]
    indices = terms["j"].searchsorted(np.arange(m + 1)), terms["row"], place[terms["column"]]
    starts, rows, columns = (part.astype(np.int32) for part in indices)
    return Terms(starts, rows, columns, terms["value"].copy())
