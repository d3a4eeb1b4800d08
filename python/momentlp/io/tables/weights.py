"""The column that gives each row of a history its probability, or another weight."""

import re
from dataclasses import replace

import numpy as np

from momentlp.io.phrases import listed
from momentlp.io.tables.cells import EMPTY, PLAIN, Column
from momentlp.io.tables.headings import is_total
from momentlp.io.tables.table import WEIGHTS, Table, log
from momentlp.model.arrays import first
from momentlp.model.errors import InputError, option, warn
from momentlp.model.weights import UNREPORTED_ROUNDING, adds_up, is_probability

_FRACTION = re.compile(r"\d{1,9} ?/ ?[1-9]\d{0,8}")


def find_weights(table: Table) -> Table:
    """With the weights' column among the matched ones. A model's own row 'prob' is no weight."""
    if isinstance(named := table.options.weights, str):
        found = [table.find_column(named, option("weights"))]
    elif not (found := [at for at in table.others() if table.holds_weights(table.headers[at])]):
        return table
    at, *more = found
    if more:
        raise InputError(
            f"{table.name} has several columns of probabilities: "
            f"{listed(table.headings[at] for at in found)}. Each row is one scenario, so keep one."
        )
    if not (matched := {name: place for name, place in table.matched.items() if place != at}):
        kind = table.vocabulary.kind
        raise InputError(f"{table.name}: apart from the weights, no column is {kind}.")
    columns = [*table.columns[:at], _with_fractions(table.columns[at]), *table.columns[at + 1 :]]
    return replace(table, columns=columns, matched=matched | {WEIGHTS: at})


def complete_scenarios(table: Table) -> Table | None:
    """The rows whose probabilities add up, if that is all of them, or all but a last total.

    Each is then a scenario, even one that is called Average.
    """
    weights = table.numbers.get(WEIGHTS)
    if weights is None or not is_probability(table.weights_heading or ""):
        return None
    if adds_up(weights):
        return table
    if adds_up(weights[:-1]) and adds_up(weights[-1:]) and _ends_in_total(table):
        warn(f"{table.place(-1)}: left out as a total.")
        return table.take(slice(-1))
    return None


def _ends_in_total(table: Table) -> bool:
    alone = sum(column.forms[-1] != EMPTY for column in table.columns) == 1
    return alone or any(is_total(column.text(-1)) for column in table.columns)


def with_weights(table: Table) -> Table:
    """With the weights checked, and moved out of `numbers`."""
    numbers, heading = dict(table.numbers), table.weights_heading
    if (weights := numbers.pop(WEIGHTS, None)) is None:
        raise InputError(f"{table.name}: {heading!r} cannot both label the rows and weight them.")
    if (row := first(~((weights >= 0) & (weights < 1e150)))) is not None:
        found = "missing" if np.isnan(weights[row]) else f"{weights[row]:.9g}"
        raise InputError(
            f"{table.place(row, WEIGHTS)}: the weight is {found}. Write a number, 0 or more."
        )
    log.info(f"{table.name}: the observations are weighted by {heading!r}.")
    return replace(table, numbers=numbers, weights=weights)


def require_total(table: Table, where: str) -> None:
    """Probabilities must add up. Other weights may have any sum but 0."""
    weights, heading = table.weights, table.weights_heading or ""
    if weights is None:
        return
    if is_probability(heading) and not adds_up(weights, UNREPORTED_ROUNDING):
        found = f"{where}: the probabilities in {heading!r} add up to {weights.sum():.9g}"
        if not adds_up(weights):
            raise InputError(
                f"{found}, not to 1 or 100%. Correct them, or pass "
                + option("weights", False)
                + " if they are not those of the rows."
            )
        warn(f"{found}, so each was divided by that.")
    if not weights.any():
        raise InputError(f"{where}: every weight in {heading!r} is 0. Give a row some weight.")


def _with_fractions(column: Column) -> Column:
    """Textbooks write 1/3. In other columns that may be a date."""
    values, forms = column.values.copy(), column.forms.copy()
    for row in np.flatnonzero(column.rows_where(_FRACTION.fullmatch)).tolist():
        part, whole = map(int, column.text(row).split("/"))
        values[row], forms[row] = part / whole, PLAIN
    return Column(values, forms, column.texts)
