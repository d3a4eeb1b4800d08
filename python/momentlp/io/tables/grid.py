"""What every source of a table offers: its cells, before the header is known."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from momentlp.io.tables.cells import Column

HEAD_ROWS = 100
MOST_CELLS = 2**28


class Body(NamedTuple):
    """The rows under a header. `lines` gives each row's place in its source."""

    columns: list[Column]
    lines: NDArray[np.int64]


class Grid(Protocol):
    """A sheet, a data frame, or a text split at one delimiter. Empty rows are left out."""

    name: str
    unit: str  # What the source calls a row.
    delimiter: str
    encoding_note: str  # A sentence for messages, if the encoding was guessed.
    head: list[list[str]]  # The rows that may be the header.

    def body(self, header: int, verbatim: list[bool]) -> Body:
        """The rows under head[header], or all if it is -1, with a column for each flag."""
