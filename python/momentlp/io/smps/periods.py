"""The time file, which says what belongs to the first stage."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.io.cards import Cards
from momentlp.io.linear_model import LinearModel
from momentlp.io.phrases import quoted

_COUNTS = {1: "one stage", 3: "three stages", 4: "four stages", 5: "five stages"}


class FirstStage(NamedTuple):
    """Masks of the first stage. The rows are only checked: a row's stage follows its columns."""

    columns: NDArray[np.bool_]
    rows: NDArray[np.bool_]
    by_order: bool


def parse_periods(cards: Cards, model: LinearModel) -> FirstStage:
    periods: list[tuple[int, list[str]]] = []
    listed: dict[str, dict[str, int]] = {"ROWS": {}, "COLUMNS": {}}
    section = ""
    for header, fields in cards.read(("TIME", "NAME"), ("PERIODS", "ROWS", "COLUMNS", "COLS")):
        if header:
            section = "COLUMNS" if header == "COLS" else header
        elif section == "PERIODS":
            if len(fields) > 3:
                raise cards.unexpected(fields, "a column, a row and the name of a period")
            periods.append((cards.line, fields))
        elif section:
            if len(fields) != 2:
                raise cards.unexpected(fields, "a name and its period")
            if section == "COLUMNS":
                cards.find("column", fields[0], model.columns)
            numbers = {names[-1]: at for at, (_, names) in enumerate(periods)}
            period = cards.find("period", fields[1], numbers)
            if listed[section].setdefault(fields[0], period) != period:
                raise cards.error(f"{quoted(fields[0])} is in two periods; keep one")
        else:
            raise cards.unexpected(fields, "PERIODS, as in a time file")
        if len(periods) > 2 and (header or section != "PERIODS"):
            break
    if len(periods) != 2:
        count = _COUNTS.get(len(periods), f"{len(periods)} stages")
        raise cards.error(
            f"the model has {count}, and momentlp solves models with two. List two periods",
            periods[2][0] if len(periods) > 2 else None,
        )
    if not listed["COLUMNS"]:
        return _by_order(cards, model, periods)
    for name in model.column_names:
        if name not in listed["COLUMNS"]:
            raise cards.error(f"the column {quoted(name)} has no period; list it under COLUMNS")
    return FirstStage(
        np.array([listed["COLUMNS"][name] == 0 for name in model.column_names], bool),
        np.array([listed["ROWS"].get(name) == 0 for name in model.row_names], bool),
        by_order=False,
    )


def _by_order(cards: Cards, model: LinearModel, periods: list[tuple[int, list[str]]]) -> FirstStage:
    """Each period runs from its own first column and row up to those of the next."""
    starts = []
    for cards.line, fields in periods:
        if len(fields) == 1:
            raise cards.unexpected(
                fields, "a column, a row and a period, or else a COLUMNS section"
            )
        starts.append(cards.find("column", fields[0], model.columns))
    if starts[1] <= starts[0]:
        raise cards.error(
            f"the second period starts at {quoted(model.column_names[starts[1]])}, which does not "
            f"come after {quoted(model.column_names[starts[0]])} in the core. Put the core's "
            "columns in order of period, or list them under PERIODS EXPLICIT"
        )
    return FirstStage(
        np.arange(len(model.cost)) < starts[1],
        np.arange(len(model.rhs)) < model.rows.get(periods[1][1][1], 0),
        by_order=True,
    )
