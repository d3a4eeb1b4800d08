"""Rows that sit in a table but are not observations: units, notes, repeated headers and totals."""

import re
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.io.tables.cells import EMPTY, TEXT, Column, folded, is_number, read_cell
from momentlp.io.tables.headings import is_summary, is_total
from momentlp.io.tables.table import Table
from momentlp.model.errors import InputError, option, warn

_RULE = re.compile(r"[-=_:+][-=_:+ ]{2,}\Z|[`\x1a]")
_ROUNDING = 1e-3  # A total of rounded numbers is not quite their sum.
_KEEP = "To keep every row, pass " + option("totals", False) + "."


class NonData:
    """Finds such rows."""

    def __init__(self, table: Table) -> None:
        self._headers, self._columns, self._place = table.headers, table.columns, table.place
        self._numbers = {table.matched[name]: values for name, values in table.numbers.items()}
        self._kept = np.ones(len(table.lines), bool)
        # Each column's texts but for dates and times, of which there can be one for each row.
        self._words = [
            [
                at
                for at, t in enumerate(column.texts)
                if not t[0].isdigit() or " T" in t or " t" in t
            ]
            for column in self._columns
        ]

    def kept_rows(self, totals: bool | None) -> NDArray[np.bool_]:
        """Which rows are data. Every other row that may have been meant as data is reported."""
        if self._numbers:
            self._drop_repeated_headers()
        self._drop_rules_and_comments()
        if not self._numbers:  # Then words alone may be data.
            return self._kept
        self._drop_notes_at_end()
        self._drop_units()
        last = next(self._from_end(), None)
        if totals is not False and last is not None:
            self._drop_summaries_at_end()
            self._drop_subtotals()
            if totals and self._kept[last]:
                self._kept[last] = False
            else:
                self._drop_unlabelled_total(sure=bool(totals))
        return self._kept

    def _drop(self, rows: Any, what: str, cure: str = "") -> None:
        """Leaves out one row or several, with one warning."""
        if len(rows := np.atleast_1d(rows)):
            self._kept[rows] = False
            message = f"{self._place(rows[0])}: left out as {what}{_and_more(rows)}."
            warn(message + (cure and " " + cure))

    def _rows_saying(self, at: int, test: Callable[[str], Any]) -> NDArray[np.bool_]:
        column = self._columns[at]
        return column.rows_with([word for word in self._words[at] if test(column.texts[word])])

    def _from_end(self) -> Iterator[int]:
        return (row for row in range(len(self._kept) - 1, -1, -1) if self._kept[row])

    def _label(self, row: int) -> tuple[Column, str]:
        """The row's first cell that is not empty: its column, and its text."""
        filled = (column for column in self._columns if column.forms[row] != EMPTY)
        column = next(filled, self._columns[0])
        return column, column.text(row)

    def _drop_repeated_headers(self) -> None:
        repeated = self._kept.copy()
        for at in self._numbers:
            column, name = self._columns[at], folded(self._headers[at])
            same = [index for index, text in enumerate(column.texts) if folded(text) == name]
            if not same:
                return
            repeated &= column.rows_with(same)
        self._kept &= ~repeated
        # A lone cell above a repeated header is a title, though a year looks like data.
        for row in map(int, np.flatnonzero(repeated[1:] & ~repeated[:-1])):
            if len(self._columns) > 1 and all(c.forms[row] == EMPTY for c in self._columns[1:]):
                self._drop(row, "the title of the table under it")

    def _drop_rules_and_comments(self) -> None:
        """Rules such as ---, code fences, and lines that start with "# "."""
        marked = self._rows_saying(0, lambda text: text.startswith("# "))
        # A Markdown table starts with an empty cell.
        rules = [self._rows_saying(at, _RULE.match) for at in range(len(self._columns[:2]))]
        for row in map(int, np.flatnonzero(np.any([marked, *rules], axis=0))):
            self._kept[row] &= self._has_number(row)
        rows = np.flatnonzero(marked & self._kept)
        if len(rows) < np.count_nonzero(self._kept) / 2:  # Or else they are labels: # 1, # 2.
            self._drop(rows, "a comment")

    def _drop_notes_at_end(self) -> None:
        """Words alone on the last lines. A sentence may have been split at its commas."""
        for row in self._from_end():
            lead, *rest = (column.text(row) for column in self._columns)
            if not rest or not _is_words(lead) or self._has_number(row):
                break
            if any(rest) and not (" " in lead and all(map(_is_words, filter(None, rest)))):
                break
            self._drop(row, "a note")

    def _has_number(self, row: int) -> bool:
        return any(c.forms[row] > TEXT or is_number(c.text(row)) for c in self._columns)

    def _drop_units(self) -> None:
        if len(self._kept) < 2 or not self._kept[0] or self._has_number(0):
            return
        texts = [self._columns[at].text(0) for at in self._numbers]
        others = [column.text(0) for column in self._columns]
        if any(text == "-" or _is_words(text) for text in texts) and not any(
            re.search(r"^\d|^#[A-Z]|\s\d[\d.,]*$", text) for text in others
        ):
            self._drop(0, "a row of units")

    def _drop_summaries_at_end(self) -> None:
        """Rows under the data with a label, such as Total or Average, that no other row has."""
        rows = []
        for row in self._from_end():
            column, label = self._label(row)
            if not is_summary(label) or np.count_nonzero(column.rows_where(label.__eq__)) > 1:
                break
            rows.append(row)
        for row in reversed(rows if len(rows) < np.count_nonzero(self._kept) else []):
            self._drop(row, f"a summary ({self._label(row)[1]!r})", _KEEP)

    def _drop_subtotals(self) -> None:
        """Rows labelled as totals that are the sum of the block above, that below, or all."""
        labelled = np.any(
            [self._rows_saying(at, is_total) for at in range(len(self._words))], axis=0
        )
        start, dropped, doubtful = 0, list[int](), list[int]()
        rows, plain = [*map(int, np.flatnonzero(labelled & self._kept))], self._kept & ~labelled
        for row, end in pairwise([*rows, len(plain)]):
            spans = [slice(start, row), slice(row, end)]
            if row in (rows[0], rows[-1]):
                spans.append(slice(None))
            if any(self._is_sum(row, span, plain, _ROUNDING, least_terms=1) for span in spans):
                dropped.append(row)
            elif is_total(self._label(row)[1]):
                # A workbook that was never calculated has no numbers in its totals.
                (doubtful if self._has_number(row) else dropped).append(row)
            start = row + 1
        self._drop(dropped, "a total", _KEEP)
        if doubtful:
            warn(
                f"{self._place(doubtful[0])}: labelled as a total, but not the sum of the rows "
                f"above it, so read as data{_and_more(doubtful)}. Remove it if it is a total."
            )

    def _drop_unlabelled_total(self, sure: bool) -> None:
        row = next(self._from_end(), 0)
        if self._is_sum(row, slice(row), self._kept, 1e-9, least_terms=3):
            lead = next((column for column in self._columns if column.forms[0] != EMPTY), None)
            if not sure and (lead is None or lead.forms[row] != EMPTY):
                raise InputError(
                    f"{self._place(row)}: this last row is the sum of the rows above it. Pass "
                    + option("totals", True)
                    + " if it is a row of totals, or "
                    + option("totals", False)
                    + " if it is an observation."
                )
            self._drop(row, "a total", _KEEP)

    def _is_sum(
        self, row: int, span: slice, among: Any, tolerance: float, least_terms: int
    ) -> bool:
        found = False
        for values in self._numbers.values():
            if not np.isfinite(values[row]):
                continue
            terms = values[span][among[span]]
            with np.errstate(over="ignore", invalid="ignore"):
                if not abs(np.nansum(terms) - values[row]) <= tolerance * abs(values[row]):
                    return False
            found = found or int(np.count_nonzero(abs(terms) > 0)) >= least_terms
        return found


def _is_words(text: str) -> bool:
    return read_cell(text)[1] == TEXT and not text[0].isdigit() and text[0] not in "#-"


def _and_more(rows: Any) -> str:
    return f", with {len(rows) - 1:,} more like it" if len(rows) > 1 else ""
