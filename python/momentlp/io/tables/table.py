"""Read a table, whatever its source, into named columns."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import chain, compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import EMPTY, TEXT, Column, folded, read_cell
from momentlp.io.tables.decimals import as_numbers
from momentlp.io.tables.header import find_header
from momentlp.io.tables.non_data import NonData
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.sources import open_grids
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.arrays import Floats, first
from momentlp.model.errors import InputError, warn

_MOST_HINTS = 5
_WEIGHTS = ("probability", "probabilities", "prob", "frequency", "likelihood")
_log = logging.getLogger("momentlp")


@dataclass(frozen=True)
class Table:
    """The data rows of a table.

    Attributes:
        matched: the place of each column that has a known name.
        numbers: those of them that were read as numbers, with NaN for an empty cell.
    """

    name: str
    unit: str
    headers: list[str]
    columns: list[Column]
    lines: NDArray[np.int64]
    matched: dict[str, int]
    numbers: dict[str, Floats]

    def place(self, row: int, column: str | None = None) -> str:
        cell = "" if column is None else f", column {self.headers[self.matched[column]]!r}"
        return f"{self.name}, {self.unit} {self.lines[row]}{cell}"

    def texts(self, column: int) -> list[str]:
        """The cells of a column that was read verbatim."""
        values, forms, texts = self.columns[column]
        indices = np.where(forms == TEXT, values, -1).astype(np.intp)
        return np.array([*texts, ""], object)[indices].tolist()

    def others(self) -> list[int]:
        """The columns with no known name, but for those that are wholly blank."""
        matched = set(self.matched.values())
        return [
            at
            for at, column in enumerate(self.columns)
            if at not in matched and (self.headers[at] or column.forms.any())
        ]

    def take(self, rows: Any) -> "Table":
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            lines=self.lines[rows],
            numbers={name: values[rows] for name, values in self.numbers.items()},
        )


def read_table(
    source: Any,
    vocabulary: Vocabulary,
    options: TableOptions,
    verbatim: Callable[[str, str | None], bool] = lambda header, name: False,
) -> Table:
    """Columns that the vocabulary knows are read as numbers.

    `verbatim` tells from a column's header and known name whether to keep it as text instead.
    """
    header = find_header(open_grids(source, options), vocabulary)
    grid, names = header.grid, {at: name for name, at in header.matched.items()}
    as_text = [verbatim(cell, names.get(at)) for at, cell in enumerate(header.cells)]
    columns, lines = grid.body(header.row, as_text)
    if grid.doubt:
        shown = chain(header.cells, *(column.texts for column in compress(columns, as_text)))
        if guess := next((text for text in shown if not text.isascii()), None):
            warn(f"{grid.name}: check that {quoted(guess)} is spelt right." + grid.doubt)
    table = Table(grid.name, grid.unit, header.cells, columns, lines, header.matched, {})
    numeric = {name: columns[at] for at, name in names.items() if not as_text[at]}
    unused = [columns[at] for at in table.others()]
    numbers = as_numbers(numeric, unused, options.decimal, grid.delimiter, table.place)
    table = replace(table, numbers=numbers)
    by_place = {header.matched[name]: values for name, values in numbers.items()}
    if by_place:
        kept = NonData(header, columns, by_place, table.place).kept_rows(options.totals)
        table = table if kept.all() else table.take(kept)
    if not len(table.lines):
        raise InputError(f"{table.name} has a header, but no rows of data under it.")
    _require_numbers(table)
    return table


def report_unused(table: Table, vocabulary: Vocabulary, used: Iterable[int] = ()) -> None:
    """A column of numbers may be a misspelt name, so it gets a warning; the rest get a note."""
    numeric: list[str] = []
    other: list[str] = []
    for at in sorted(set(table.others()) - set(used)):
        label = table.headers[at] or f"column {at + 1}"
        column = table.columns[at]
        misspelt = not column.forms.any() and vocabulary.hint(label)
        (numeric if misspelt or column.is_numeric() else other).append(label)
    stem = f"is not {vocabulary.kind}, so it is unused."
    for label in numeric[:_MOST_HINTS]:
        hint = vocabulary.hint(label)
        if folded(label) in _WEIGHTS:
            hint = " Rows count as equally likely; repeat a row to give it more weight."
        warn(f"{table.name}: the numeric column {quoted(label)} {stem}{hint}")
    if rest := numeric[_MOST_HINTS:]:
        warn(f"{table.name}: more numeric columns are unused: {listed(rest)}.")
    if other:
        _log.info(f"{table.name}: unused columns: {listed(other)}.")


def _require_numbers(table: Table) -> None:
    for name, values in table.numbers.items():
        column = table.columns[table.matched[name]]
        if not column.texts:
            continue
        unread = np.unique(column.values[(column.forms == TEXT) & np.isnan(values)]).astype(int)
        words = [at for at in unread if read_cell(column.texts[at])[1] != EMPTY]
        if words and (row := first(column.rows_with(words))) is not None:
            raise InputError(
                f"{table.place(row, name)}: {quoted(column.text(row))} is not a number. "
                "Write the number, or leave the cell empty if it is unknown."
            )
