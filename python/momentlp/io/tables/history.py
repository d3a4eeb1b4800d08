"""A history: a column for each uncertain quantity, and a row for each observation."""

from typing import Any

import numpy as np

from momentlp.io.phrases import counted, listed
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.table import Table, read_table, report_unused
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.arrays import Floats, Names, first
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, suggestion, warn
from momentlp.model.moments import Moments, widened
from momentlp.model.pairing import require_problem
from momentlp.model.problem import Problem

EMPTY_CELLS = "Moments use the other cells; scenarios use the complete rows."
_LARGEST = 1e150  # Its square is still a float.


def read_history(
    history: Any,
    problem: Problem,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    totals: bool | None = None,
) -> Scenarios:
    """A table's rows as equally likely scenarios, with a column for each of `problem.z_names`.

    Args:
        history: the path of a CSV, TSV or xlsx file, a data frame, or a dict of columns.
        decimal, encoding, sheet, totals: as in `read_model`.
    """
    require_problem(problem)
    vocabulary = z_vocabulary(problem)
    table = read_table(history, vocabulary, TableOptions(decimal, encoding, sheet, totals))
    require_columns(table, problem.z_names)
    report_unused(table, vocabulary)
    check_cells(table, "Their rows are left out.")
    return as_scenarios({name: table.numbers[name] for name in problem.z_names}, table.name)


def z_vocabulary(problem: Problem) -> Vocabulary:
    return Vocabulary(problem.z_names, "an uncertain quantity of the model")


def require_columns(table: Table, names: Names) -> None:
    if missing := [name for name in names if name not in table.numbers]:
        hint = suggestion(missing[0], [table.headers[at] for at in table.others()])
        raise InputError(f"{table.name} has no column for {listed(missing)}.{hint or ' Add it.'}")


def check_cells(table: Table, consequence: str) -> None:
    """Refuse what is not finite, and count the empty cells."""
    empty = {}
    for name, values in table.numbers.items():
        if values.min() >= -_LARGEST and values.max() <= _LARGEST:
            continue
        if (row := first(abs(values) > _LARGEST)) is not None:
            raise InputError(
                f"{table.place(row, name)}: {values[row]} cannot be an observation. "
                "Write the number, or leave the cell empty if it is unknown."
            )
        empty[name] = np.flatnonzero(np.isnan(values))
    if empty:
        counts = [f"{len(rows):,} in {name!r}" for name, rows in empty.items()]
        counts[6:] = ["and others"] * (len(counts) > 6)
        total, row = sum(map(len, empty.values())), min(rows[0] for rows in empty.values())
        warn(
            f"{table.name}: {counted(total, 'empty cell')} ({', '.join(counts)}), first on "
            f"{table.unit} {table.lines[row]}. {consequence}"
        )


def as_scenarios(columns: dict[str, Floats], where: str) -> Scenarios:
    """The rows that have no empty cell."""
    z = np.array([*columns.values()]).T
    complete = ~np.logical_or.reduce([np.isnan(values) for values in columns.values()])
    if not complete.any():
        raise InputError(f"{where}: every row has an empty cell. Fill in at least one row.")
    return Scenarios(z if complete.all() else z[complete], names=[*columns])


def as_moments(columns: dict[str, Floats], where: str, widen: float) -> Moments:
    """From all of each column's numbers, so that a gap in one hides no extreme of another."""
    summaries = []
    for name, values in columns.items():
        if np.isnan(lower := values.min()):
            values = values[~np.isnan(values)]
            if not len(values):
                raise InputError(
                    f"{where}: the column {name!r} has no numbers. Fill it in, or remove it. If "
                    "it holds formulas, open and save the workbook so that they are calculated."
                )
            lower = values.min()
        upper = values.max()
        summaries.append((lower, upper, min(max(values.mean(), lower), upper), values.var()))
    lowers, uppers, means, variances = np.array(summaries).T
    return Moments(*widened(lowers, uppers, widen), means, variance=variances, names=[*columns])
