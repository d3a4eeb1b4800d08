"""A history: a column for each uncertain quantity, and a row for each observation."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.io.model_names import ModelNames
from momentlp.io.phrases import counted, listed
from momentlp.io.tables.cells import folded, grouped
from momentlp.io.tables.headings import is_label
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.reader import read_table
from momentlp.io.tables.table import Table
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.io.tables.weights import adds_up, require_total
from momentlp.model.arrays import Names, first
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, suggestion, warn
from momentlp.model.moments import Moments, sample_moments, widened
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
    weights: str | Literal[False] | None = None,
    across: bool = False,
    long: tuple[str, str] | None = None,
) -> Scenarios:
    """A table's rows as scenarios, with a column for each of `problem.z_names`.

    Args:
        history: the path of a CSV, TSV, xlsx or Parquet file, a data frame, or a dict of columns.
        decimal, encoding, sheet, totals, weights, across, long: as in `read_model`.
    """
    require_problem(problem)
    options = TableOptions(decimal, encoding, sheet, totals, weights, across, long)
    table = read_table(history, z_vocabulary(problem), options)
    require_columns(table, problem.z_names)
    table.report_unused()
    check_cells(table, "Their rows are left out.")
    require_total(table, table.name)
    return as_scenarios(table, problem.z_names, table.name)


def z_vocabulary(problem: Problem) -> Vocabulary:
    return ModelNames(problem.z_names, "an uncertain quantity of the model")


def require_columns(table: Table, names: Names) -> None:
    if missing := [name for name in names if name not in table.numbers]:
        others = (table.headers[at] for at in table.others())
        hint = suggestion(missing[0], (header for header in others if not is_label(header)))
        raise InputError(f"{table.name} has no column for {listed(missing)}.{hint or ' Add it.'}")


def check_cells(table: Table, consequence: str | None) -> None:
    """Refuse what is not finite, and warn of the empty cells if they have a consequence."""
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
    if empty and consequence:
        counts = [f"{len(rows):,} in {name!r}" for name, rows in empty.items()]
        counts[6:] = ["and others"] * (len(counts) > 6)
        total, row = sum(map(len, empty.values())), min(rows[0] for rows in empty.values())
        warn(
            f"{table.name}: {counted(total, 'empty cell')} ({', '.join(counts)}), first on "
            f"{table.line(row)}. {consequence}"
        )


def as_scenarios(table: Table, names: Names, where: str) -> Scenarios:
    """The rows that have no empty cell, and some weight."""
    z = np.array([table.numbers[name] for name in names]).T
    kept = ~np.logical_or.reduce([np.isnan(table.numbers[name]) for name in names])
    probabilities = None
    if table.weights is not None:
        kept &= table.weights > 0
        probabilities = table.weights[kept] / (table.weights[kept].sum() or 1)
    if not kept.any():
        raise InputError(f"{where}: every row has an empty cell. Fill in at least one row.")
    return Scenarios(z if kept.all() else z[kept], probabilities, names=names)


def as_moments(table: Table, names: Names, where: str, widen: float) -> Moments:
    """From all of each column's numbers, so that a gap in one hides no extreme of another."""
    summaries = []
    for name in names:
        values, weights = table.numbers[name], table.weights
        if (empty := np.isnan(values)).any():
            values, weights = values[~empty], None if weights is None else weights[~empty]
            if not (len(values) if weights is None else weights.any()):
                raise InputError(
                    f"{where}: the column {name!r} has no numbers. Fill it in, or remove it. If "
                    "it holds formulas, open and save the workbook so that they are calculated."
                )
        summaries.append(sample_moments(values, weights))
    lower, upper, mean, variance = np.array(summaries).T
    return Moments(*widened(lower, upper, widen), mean, variance=variance, names=names)


class Groups(NamedTuple):
    """In the order of their first rows. `labels` has each group's label, by heading."""

    table: Table
    labels: dict[str, list[str]]
    rows: list[NDArray[np.intp]]
    joint: bool  # Whether the weights add up to a probability of 1 over all the groups.

    def part(self, group: int, where: str) -> Table:
        """One group's rows. Probabilities may add up in each group, or over all of them."""
        table = self.table.take(self.rows[group])
        if table.weights is not None and not (self.joint and table.weights.any()):
            require_total(table, where)
        return table


def read_groups(
    history: Any, vocabulary: Vocabulary, by: Sequence[str], options: TableOptions
) -> Groups:
    """Each of `by` is a column's name, or several with commas between them."""
    wanted = {folded(name) for text in by for name in (text, *text.split(","))}
    table = read_table(history, vocabulary, options, lambda header, _: folded(header) in wanted)
    whole = set(map(folded, table.headers))
    names = [name for text in by for name in ([text] if folded(text) in whole else text.split(","))]
    columns = [table.find_column(name, "--by", table.headers) for name in names]
    if not table.numbers:
        raise InputError(f"{table.name}: apart from --by, no column is {vocabulary.kind}.")
    table.report_unused(columns)
    check_cells(table, EMPTY_CELLS)
    labels = {table.headers[at]: _labels(table, at) for at in columns}
    keys = [*zip(*labels.values(), strict=True)]
    members = grouped(range(len(keys)), keys.__getitem__)
    return Groups(
        table,
        {heading: [key[at] for key in members] for at, heading in enumerate(labels)},
        [np.array(rows) for rows in members.values()],
        table.weights is not None and adds_up(table.weights),
    )


def _labels(table: Table, column: int) -> list[str]:
    labels, heading = table.columns[column].strings(), table.headers[column]
    if "" in labels:
        # Merged cells leave such gaps. Whose rows they are is the user's to say.
        warn(
            f"{table.place(labels.index(''))}: {heading!r} is empty, in "
            f"{counted(labels.count(''), 'row')} in all. They form a group of their own. "
            "If the cells were merged, write the label in each."
        )
    spellings = grouped(dict.fromkeys(labels))
    if alike := next((names for names in spellings.values() if len(names) > 1), None):
        warn(
            f"{table.name}: {listed(alike)} are separate groups. If they are one, spell it one way."
        )
    return labels
