"""Open a table's source, and split delimited text into cells."""

import os
import re
from contextlib import suppress
from typing import Any

import numpy as np

from momentlp._core.tables import read_body, read_head
from momentlp.io.phrases import counted, errors_of
from momentlp.io.tables.cells import HEAD_ROWS, MOST_CELLS, PLAIN, Column, Grid
from momentlp.io.tables.frames import PARQUET_MARK, FrameGrid, open_parquet
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.workbook import WORKBOOK_MARKS, open_sheets
from momentlp.io.text import decode, is_plain, read_bytes
from momentlp.model.arrays import first
from momentlp.model.errors import InputError, option, warn

_HEAD_BYTES = 2**20
_CODE_PAGE = (
    " The file is not UTF-8, so it was read as Windows-1252; if that is wrong, pass "
    + option("encoding", ...)
    + "."
)


def open_grids(source: Any, options: TableOptions) -> list[Grid]:
    """Each sheet of a workbook, or a text file under each delimiter."""
    if not isinstance(source, str | os.PathLike):
        return [FrameGrid(source)]
    name = os.path.expanduser(source)
    if (mark := _first_bytes(name)) in WORKBOOK_MARKS:
        return [*open_sheets(name, options.sheet)]
    if options.sheet is not None:
        flag = option("sheet", ...)
        raise InputError(f"{name} is not a workbook, so it has no sheets; leave out " + flag + ".")
    if mark == PARQUET_MARK:
        return [open_parquet(name)]
    text, guessed = _read_text(name, options.encoding)
    with errors_of(name):
        return [TextGrid(name, text, delimiter, guessed) for delimiter in ",;\t|"]


def _first_bytes(path: str) -> bytes:
    """They tell the format, since exports are often misnamed. A pipe cannot be looked into."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as stream:  # The text reader says what is wrong.
            return stream.read(4)
    return b""


def _read_text(name: str, encoding: str | None) -> tuple[str | bytes, bool]:
    """The text, and whether its encoding is a guess."""
    content = read_bytes(name)
    if encoding is None and is_plain(content):
        return content, False  # The core reads it as it is, which saves a copy of the file.
    if b"\0" in content and content.count(0) < len(content) // 8 and encoding is None:
        # Fixed-width exports pad their cells with NULs. UTF-16 has many more than that.
        content = re.sub(rb'(?<!\0)\0++(?=[,;|"\t\r\n])', b"", content)
    text = decode(content, name, encoding)
    known = encoding or text.isascii() or b"\0" in content
    return text, not known and content.decode(errors="ignore").encode() != content


class TextGrid(Grid):
    unit = "line"

    def __init__(self, name: str, text: str | bytes, delimiter: str, guessed: bool) -> None:
        self.name, self._text, self.delimiter = name, text, delimiter
        self.encoding_note = _CODE_PAGE if guessed else ""
        self._head = read_head(text, delimiter, HEAD_ROWS, _HEAD_BYTES)
        # NumPy writes its header as a comment.
        self.head = [[cells[0].removeprefix("# "), *cells[1:]] for _, cells in self._head]

    def body(self, header: int, verbatim: list[bool]) -> tuple[list[Column], Any]:
        if (width := len(verbatim)) == 1:
            self.delimiter = "\t"  # With one column, a comma belongs to its number.
        delimiter, header_line = self.delimiter, self._head[header][0] if header >= 0 else 0
        with errors_of(self.name):
            parts, lines, counts, overfull = read_body(
                self._text, delimiter, header_line, np.array(verbatim, np.uint8), MOST_CELLS
            )
        columns = [Column(*part) for part in parts]
        fewest = counts.min(initial=width + 1)
        if not overfull and delimiter == "," and fewest <= width:
            # The extra cell may be empty, as when 2,500 was split at its comma.
            overfull = next(iter(lines[(counts > width) & (columns[-1].forms >= PLAIN)]), 0)
        if overfull:
            raise InputError(
                f"{self.name}, line {overfull}: it has more cells than the header's {width}. Put "
                f"quotes around a cell that holds {delimiter!r}, such as a number with a decimal "
                "comma or thousands separators."
            )
        if fewest < width:
            self._warn_of_short_rows(columns, lines, counts)
        self._warn_of_quoted_rows(columns, lines)
        return columns, lines

    def _warn_of_short_rows(self, columns: list[Column], lines: Any, counts: Any) -> None:
        """A cell that was lost from the middle of a row moves the numbers after it."""
        numeric = np.array([column.forms >= PLAIN for column in columns])
        last = max(np.flatnonzero(numeric.any(axis=1)), default=0)
        if len(short := lines[(counts > 1) & (counts <= last) & numeric.any(axis=0)]):
            warn(
                f"{self.name}: {counted(len(short), 'row')} with fewer cells than the header, "
                f"first on line {short[0]}. The missing cells are taken to be the last ones."
            )

    def _warn_of_quoted_rows(self, columns: list[Column], lines: Any) -> None:
        """Two stray quotes, such as ditto marks, make one cell of the rows between them."""
        mark, width = self.delimiter, len(columns)
        for column in columns:
            spans = [at for at, text in enumerate(column.texts) if "\n" in text]
            swallowed = [at for at in spans if column.texts[at].count(mark) >= width - 1]
            if swallowed and (row := first(column.rows_with(swallowed))) is not None:
                warn(
                    f"{self.name}, line {lines[row]}: a quoted cell runs over several lines that "
                    "look like rows. If they are rows, remove the stray quotes."
                )
