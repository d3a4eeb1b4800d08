"""Read a table: find its header, pivot it if need be, and keep its rows of data as numbers."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain, compress
from typing import Any

import numpy as np

from momentlp.io.phrases import quoted
from momentlp.io.tables.cells import EMPTY, TEXT, read_cell
from momentlp.io.tables.decimals import as_numbers
from momentlp.io.tables.header import find_header, no_header
from momentlp.io.tables.non_data import NonData
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.pivot import find_layout, pivot
from momentlp.io.tables.sources import open_grids
from momentlp.io.tables.table import WEIGHTS, Table
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.io.tables.weights import complete_scenarios, find_weights, with_weights
from momentlp.model.arrays import first
from momentlp.model.errors import InputError, warn


def read_table(
    source: Any,
    vocabulary: Vocabulary,
    options: TableOptions,
    verbatim: Callable[[str, str | None], bool] = lambda header, name: False,
    *,
    history: bool = True,
) -> Table:
    """Columns that the vocabulary knows are read as numbers.

    `verbatim` tells from a column's header and known name whether to keep it as text instead.
    `history` is False for a table whose rows are not observations.
    """

    def kept_as_text(headers: list[str], matched: dict[str, int]) -> list[bool]:
        names = {at: name for name, at in matched.items()}
        return [verbatim(header, names.get(at)) for at, header in enumerate(headers)]

    def read_body(as_text: list[bool]) -> Table:
        columns, lines = grid.body(header_row, as_text)
        return Table(grid.name, cells, columns, lines, locate, matched, vocabulary, options)

    def locate(line: int, column: int | None) -> str:
        return f"{grid.unit} {line}" + ("" if column is None else f", column {cells[column]!r}")

    grids = open_grids(source, options)
    names_in_rows = bool(options.across or options.long)
    grid, header_row, cells, matched = find_header(grids, vocabulary, names_in_rows)
    as_text = kept_as_text(cells, matched)
    table = read_body(as_text if matched else [False] * len(cells))
    if not matched:
        if (layout := find_layout(table, history)) is None:
            raise InputError(no_header(grids, vocabulary))
        as_text = [keep and at not in layout.values for at, keep in enumerate(as_text)]
        if any((column.forms > TEXT).any() for column in compress(table.columns, as_text)):
            table = read_body(as_text)  # So that a label such as 007 keeps its zeros.
        table = pivot(table, layout)
    table = find_weights(table)
    as_text = kept_as_text(table.headers, table.matched)
    if grid.encoding_note:
        shown = chain(table.headers, *(column.texts for column in compress(table.columns, as_text)))
        if guess := next((text for text in shown if not text.isascii()), None):
            warn(f"{table.name}: check that {quoted(guess)} is spelt right." + grid.encoding_note)
    numeric = [name for name, at in table.matched.items() if not as_text[at]]
    table = replace(table, numbers=as_numbers(table, numeric, grid.delimiter))
    totals = options.totals
    if totals is None and (scenarios := complete_scenarios(table)):
        table, totals = scenarios, False
    kept = NonData(table).kept_rows(totals)
    table = table if kept.all() else table.take(kept)
    if not len(table.lines):
        raise InputError(f"{table.name} has a header, but no rows of data under it.")
    _require_numbers(table)
    return with_weights(table) if WEIGHTS in table.matched else table


def _require_numbers(table: Table) -> None:
    for name, values in table.numbers.items():
        column = table.columns[table.matched[name]]
        if not column.texts:
            continue
        unread = np.unique(column.values[(column.forms == TEXT) & np.isnan(values)]).astype(int)
        words = [at for at in unread if read_cell(column.texts[at])[1] != EMPTY]
        if words and (row := first(column.rows_with(words))) is not None:
            cure = "." if name == WEIGHTS else ", or leave the cell empty if it is unknown."
            raise InputError(
                f"{table.place(row, name)}: {quoted(column.text(row))} is not a number. "
                f"Write the number{cure}"
            )
