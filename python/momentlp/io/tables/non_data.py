"""Rows that sit in a table but are not observations: units, notes, repeated headers and totals."""

import re
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from momentlp.io.tables.cells import EMPTY, TEXT, Column, folded, read_cell
from momentlp.io.tables.header import Header
from momentlp.model.arrays import Floats
from momentlp.model.errors import InputError, warn

_TOTALS = (
    r"(.*\b)?(sub-?)?total(s|e|es|t)?(\b.*)?|sum|summe|gesamt|insgesamt|somme|suma|summa|soma"
    r"|totaal|toplam|razem|итого|всего|合计|总计|合計|小計|합계"
)
_STATISTICS = (
    r"average|avg|mean|median|min|max|minimum|maximum|std|stdev|std\.? ?dev|standard deviation"
    r"|variance|count|mittelwert|durchschnitt|moyenne|promedio|среднее|平均"
)
_TOTAL = re.compile(rf"({_TOTALS})\s*:?", re.IGNORECASE)
_SUMMARY = re.compile(rf"({_TOTALS}|{_STATISTICS})\s*:?", re.IGNORECASE)
_LONGEST_LABEL = 40
_ROUNDING = 1e-3  # A total of rounded numbers is not quite their sum.
_KEEP = "To keep every row, pass --no-totals."


class NonData:
    """Finds such rows. `numbers` has the matched columns, by their place in the header."""

    def __init__(
        self,
        header: Header,
        columns: list[Column],
        numbers: dict[int, Floats],
        place: Callable[[int], str],
    ) -> None:
        self._header, self._columns, self._numbers, self._place = header, columns, numbers, place
        self._kept = np.ones(len(columns[0].values), bool)

    def kept_rows(self, totals: bool | None) -> NDArray[np.bool_]:
        """Which rows are data. Every other row that may have been meant as data is reported."""
        self._drop_repeated_headers()
        self._drop_notes()
        self._drop_units()
        if totals is not False:
            labelled = self._drop_summaries_at_end()
            self._drop_subtotals()
            if not labelled:
                self._drop_unlabelled_total(sure=bool(totals))
        return self._kept

    def _drop(self, row: int, what: str, cure: str = "") -> None:
        self._kept[row] = False
        warn(f"{self._place(row)}: left out as {what}. {cure}".strip())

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
            column, name = self._columns[at], folded(self._header.cells[at])
            same = [index for index, text in enumerate(column.texts) if folded(text) == name]
            if not same:
                return
            repeated &= column.rows_with(same)
        self._kept &= ~repeated

    def _drop_notes(self) -> None:
        """Comments and code fences anywhere, and words alone on the last lines."""
        lead = self._columns[0]
        alone = lead.forms == TEXT
        for column in self._columns[1:]:
            alone &= column.forms == EMPTY
        for row in map(int, np.flatnonzero(alone)):
            text = lead.text(row)
            if text.startswith(("# ", "```", "\x1a")) or (not text.strip("-=_ ") and len(text) > 2):
                self._kept[row] = False
        for row in self._from_end():
            if len(self._columns) == 1 or not alone[row] or not _is_words(lead.text(row)):
                break
            self._drop(row, "a note")

    def _drop_units(self) -> None:
        if len(self._kept) < 2 or not self._kept[0]:
            return
        texts = [self._columns[at].text(0) for at in self._numbers]
        others = [column.text(0) for column in self._columns]
        if (
            all(column.forms[0] <= TEXT for column in self._columns)
            and all(read_cell(text)[1] <= TEXT for text in others)
            and any(text == "-" or _is_words(text) for text in texts)
            and not any(re.search(r"^\d|^#[A-Z]|\s\d[\d.,]*$", text) for text in others)
        ):
            self._drop(0, "a row of units")

    def _drop_summaries_at_end(self) -> bool:
        """Rows under the data with a label, such as Total or Average, that no other row has."""
        rows = []
        for row in self._from_end():
            column, label = self._label(row)
            if not _is_label(_SUMMARY, label):
                break
            same = [at for at, text in enumerate(column.texts) if text == label]
            if np.count_nonzero(column.rows_with(same)) > 1:
                break
            rows.append(row)
        if np.count_nonzero(self._kept) <= len(rows):
            return False
        for row in reversed(rows):
            self._drop(row, f"a summary ({self._label(row)[1]!r})", _KEEP)
        return bool(rows)

    def _drop_subtotals(self) -> None:
        """Rows labelled as totals that are the sum of the rows since the last such one."""
        labelled = np.zeros_like(self._kept)
        for column in self._columns:
            words = [
                at
                for at, text in enumerate(column.texts)
                if not text[0].isdigit() or " T" in text or " t" in text  # Skips dates quickly.
                if _is_label(_TOTAL, text)
            ]
            if words:
                labelled |= column.rows_with(words)
        start, dropped, doubtful = 0, [], []
        for row in map(int, np.flatnonzero(labelled & self._kept)):
            if self._is_sum(start, row, _ROUNDING):
                dropped.append(row)
            elif _is_label(_TOTAL, self._label(row)[1]):
                doubtful.append(row)
            start = row + 1
        self._kept[dropped] = False
        if dropped:
            warn(f"{self._place(dropped[0])}: left out as a total{_likewise(dropped)}. {_KEEP}")
        if doubtful:
            warn(
                f"{self._place(doubtful[0])}: labelled as a total, but not the sum of the rows "
                f"above it, so read as data{_likewise(doubtful)}. Remove it if it is a total."
            )

    def _drop_unlabelled_total(self, sure: bool) -> None:
        row = next(self._from_end(), None)
        if row is None:
            return
        if sure:
            self._kept[row] = False
        elif row >= 3 and self._is_sum(0, row, 1e-9, least_terms=3):
            lead = next((column for column in self._columns if column.forms[0] != EMPTY), None)
            if lead is None or lead.forms[row] != EMPTY:
                raise InputError(
                    f"{self._place(row)}: this last row is the sum of the rows above it. Pass "
                    "--totals if it is a row of totals, or --no-totals if it is an observation "
                    "(in Python, totals=True or False)."
                )
            self._drop(row, "a total", _KEEP)

    def _is_sum(self, start: int, row: int, tolerance: float, least_terms: int = 1) -> bool:
        found = False
        for values in self._numbers.values():
            if not np.isfinite(values[row]):
                continue
            terms = values[start:row][self._kept[start:row]]
            with np.errstate(over="ignore", invalid="ignore"):
                if not abs(np.nansum(terms) - values[row]) <= tolerance * abs(values[row]):
                    return False
            found = found or int(np.count_nonzero(abs(terms) > 0)) >= least_terms
        return found


def _is_label(pattern: re.Pattern[str], text: str) -> bool:
    plausible = len(text) <= _LONGEST_LABEL and not text[-1:].isdigit()
    return plausible and pattern.fullmatch(text) is not None


def _is_words(text: str) -> bool:
    return read_cell(text)[1] == TEXT and not text[0].isdigit() and text[0] not in "#-"


def _likewise(rows: list[int]) -> str:
    return f", with {len(rows) - 1:,} more like it" if len(rows) > 1 else ""
