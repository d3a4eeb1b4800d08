"""A table with a column for each name, whatever its source and layout."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import PLAIN, Column
from momentlp.io.tables.headings import is_label, is_weight_like
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.arrays import Floats
from momentlp.model.errors import option, warn

WEIGHTS = ""  # The key of the weights' column in `Table.matched`. No name is empty.
_MOST_HINTS = 5
log = logging.getLogger("momentlp")


@dataclass(frozen=True)
class Table:
    """The rows of a table.

    Attributes:
        lines: what `locate` knows each row by.
        locate: from one of `lines`, and perhaps a column, the words for that place in the source.
        matched: the place of each column that has a known name.
        numbers: those of them that were read as numbers, with NaN for an empty cell.
        weights: each row's weight, if the table has them.
        labels: in a pivoted table, how many columns at its start tell the observations apart.
    """

    name: str
    headers: list[str]
    columns: list[Column]
    lines: NDArray[np.int64]
    locate: Callable[[int, int | None], str]
    matched: dict[str, int]
    numbers: dict[str, Floats] = field(default_factory=dict)
    weights: Floats | None = None
    labels: int | None = None

    def line(self, row: int, name: str | None = None) -> str:
        return self.locate(self.lines[row], None if name is None else self.matched[name])

    def place(self, row: int, name: str | None = None) -> str:
        return f"{self.name}, {self.line(row, name)}"

    def heading(self, column: int) -> str:
        return self.headers[column] or f"column {column + 1}"

    @property
    def headings(self) -> list[str]:
        return [*map(self.heading, range(len(self.headers)))]

    @property
    def weights_heading(self) -> str | None:
        return self.heading(self.matched[WEIGHTS]) if WEIGHTS in self.matched else None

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
            weights=None if self.weights is None else self.weights[rows],
        )


def report_unused(
    table: Table, vocabulary: Vocabulary, used: Iterable[int] = (), *, history: bool = True
) -> None:
    """A column of numbers may be a misspelt name, so it gets a warning; the rest get a note."""
    suspects: list[str] = []
    rest: list[str] = []
    for at in sorted(set(table.others()) - {*used, *range(table.labels or 0)}):
        (suspects if _may_be_data(table, at, vocabulary) else rest).append(table.heading(at))
    noun = "column" if table.labels is None else "name"
    for heading in suspects[:_MOST_HINTS]:
        hint = vocabulary.hint(heading)
        if history and table.weights is None and is_weight_like(heading):
            hint += " If it holds weights, pass " + option("weights", heading) + "."
        what = f"the {'numeric column' if table.labels is None else noun} {quoted(heading)}"
        warn(f"{table.name}: {what} is not {vocabulary.kind}, so it is unused." + hint)
    if more := suspects[_MOST_HINTS:]:
        warn(f"{table.name}: more {noun}s with numbers are unused: {listed(more)}.")
    if rest:
        log.info(f"{table.name}: unused {noun}s: {listed(rest)}.")


def _may_be_data(table: Table, at: int, vocabulary: Vocabulary) -> bool:
    header, column = table.headers[at], table.columns[at]
    if is_label(header, at) and not vocabulary.find(header + "s"):
        return False
    counts_up = len(column.values) > 2 and (column.forms == PLAIN).all()
    if not column.forms.any() or (at == 0 and counts_up and (np.diff(column.values) == 1).all()):
        return bool(vocabulary.hint(header))
    return column.is_numeric()
