"""A table with a column for each name, whatever its source and layout."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import PLAIN, Column, folded
from momentlp.io.tables.headings import is_label, is_weight_like
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.arrays import Floats
from momentlp.model.errors import InputError, option, warn
from momentlp.model.weights import is_probability

WEIGHTS = ""  # The key of the weights' column in `Table.matched`. No name is empty.
_MOST_HINTS = 5
log = logging.getLogger("momentlp")


@dataclass(frozen=True)
class Table:
    """The rows of a table, with the names that were looked for in it and the user's options.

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
    vocabulary: Vocabulary
    options: TableOptions
    numbers: dict[str, Floats] = field(default_factory=dict)
    weights: Floats | None = None
    labels: int | None = None

    def line(self, row: int, name: str | None = None) -> str:
        return self.locate(self.lines[row], None if name is None else self.matched[name])

    def place(self, row: int, name: str | None = None) -> str:
        return f"{self.name}, {self.line(row, name)}"

    @cached_property
    def headings(self) -> list[str]:
        """The headers, with "column 3" for one that is blank."""
        return [header or f"column {at}" for at, header in enumerate(self.headers, 1)]

    @property
    def weights_heading(self) -> str | None:
        return self.headings[self.matched[WEIGHTS]] if WEIGHTS in self.matched else None

    def holds_weights(self, heading: str) -> bool:
        if (named := self.options.weights) is None:
            return is_probability(heading)
        return isinstance(named, str) and folded(heading) == folded(named)

    def find_column(self, typed: str, purpose: str, headings: list[str] | None = None) -> int:
        """The place of the column that an option names."""
        headings = headings or self.headings
        known = Vocabulary(filter(None, headings), "a column")
        if (heading := known.find(typed)) is None:
            cure = known.hint(typed) or f" It has {listed(known.names)}."
            raise InputError(f"{self.name} has no column {typed!r} for " + purpose + f".{cure}")
        if headings.count(heading) > 1:
            raise InputError(f"{self.name} has two columns {heading!r}. Remove or rename one.")
        return headings.index(heading)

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

    def report_unused(self, used: Iterable[int] = (), *, history: bool = True) -> None:
        """A column of numbers may be a misspelt name, so it gets a warning; the rest get a note."""
        unused = sorted(set(self.others()) - {*used, *range(self.labels or 0)})
        doubtful = {at: self._may_be_data(at) for at in unused}
        suspects = [self.headings[at] for at in unused if doubtful[at]]
        noun = "column" if self.labels is None else "name"
        for heading in suspects[:_MOST_HINTS]:
            hint = self.vocabulary.hint(heading)
            if history and self.weights is None and is_weight_like(heading):
                hint += " If it holds weights, pass " + option("weights", heading) + "."
            what = f"the {'numeric column' if self.labels is None else noun} {quoted(heading)}"
            warn(f"{self.name}: {what} is not {self.vocabulary.kind}, so it is unused." + hint)
        if more := suspects[_MOST_HINTS:]:
            warn(f"{self.name}: more {noun}s with numbers are unused: {listed(more)}.")
        if rest := [self.headings[at] for at in unused if not doubtful[at]]:
            log.info(f"{self.name}: unused {noun}s: {listed(rest)}.")

    def _may_be_data(self, at: int) -> bool:
        header, column = self.headers[at], self.columns[at]
        if is_label(header, at) and not self.vocabulary.find(header + "s"):
            return False
        all_plain = len(column.values) > 2 and (column.forms == PLAIN).all()
        if not column.forms.any() or (
            at == 0 and all_plain and (np.diff(column.values) == 1).all()
        ):
            return bool(self.vocabulary.hint(header))
        return column.is_numeric()
