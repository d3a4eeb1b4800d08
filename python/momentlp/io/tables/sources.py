"""Open a table's source, and split delimited text into cells."""

import os
import re
from typing import Any

import numpy as np

from momentlp._core.tables import read_body, read_head
from momentlp.io.phrases import counted
from momentlp.io.tables.cells import PLAIN, Column
from momentlp.io.tables.frames import PARQUET_MARK, FrameGrid, open_parquet
from momentlp.io.tables.grid import HEAD_ROWS, MOST_CELLS, Body, Grid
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
        raise InputError(
            f"{name} is not a workbook, so it has no sheets; leave out "
            + option("sheet", ...)
            + "."
        )
    if mark == PARQUET_MARK:
        return [open_parquet(name)]
    text, guessed = _read_text(name, options.encoding)
    try:
        return [TextGrid(name, text, delimiter, guessed) for delimiter in ",;\t|"]
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _first_bytes(path: str) -> bytes:
    """They tell the format, since exports are often misnamed. A pipe cannot be looked into."""
    if not os.path.isfile(path):
        return b""
    try:
        with open(path, "rb") as stream:
            return stream.read(4)
    except OSError:
        return b""  # The text reader says why.


def _read_text(name: str, encoding: str | None) -> tuple[str | bytes, bool]:
    """The text, and whether its encoding is a guess."""
    content = read_bytes(name)
    if encoding is None and is_plain(content):
        return content, False  # The core reads it as it is, which saves a copy of the file.
    if b"\0" in content and content.count(0) < len(content) // 8 and encoding is None:
        # Fixed-width exports pad their cells with NULs. UTF-16 has many more than that.
        content = re.sub(rb'(?<!\0)\0++(?=[,;|"\t\r\n])', b"", content)
    text = decode(content, name, encoding)
    return text, not (encoding or text.isascii() or b"\0" in content or _is_utf8(content))


def _is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


class TextGrid:
    unit = "line"

    def __init__(self, name: str, text: str | bytes, delimiter: str, guessed: bool) -> None:
        self.name, self._text, self.delimiter = name, text, delimiter
        self.encoding_note = _CODE_PAGE if guessed else ""
        self._head = read_head(text, delimiter, HEAD_ROWS, _HEAD_BYTES)
        # NumPy writes its header as a comment.
        self.head = [[cells[0].removeprefix("# "), *cells[1:]] for _, cells in self._head]

    def body(self, header: int, verbatim: list[bool]) -> Body:
        if len(verbatim) == 1:
            self.delimiter = "\t"  # With one column, a comma belongs to its number.
        delimiter, header_line = self.delimiter, self._head[header][0] if header >= 0 else 0
        try:
            parts, lines, counts, overfull = read_body(
                self._text, delimiter, header_line, np.array(verbatim, np.uint8), MOST_CELLS
            )
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        columns = [Column(*part) for part in parts]
        if overfull := overfull or self._shifted_line(columns, lines, counts):
            raise InputError(
                f"{self.name}, line {overfull}: it has more cells than the header's "
                f"{len(columns)}. Put quotes around a cell that holds {delimiter!r}, such as a "
                "number with a decimal comma or thousands separators."
            )
        self._warn_of_short_rows(columns, lines, counts)
        self._warn_of_quoted_rows(columns, lines)
        return Body(columns, lines)

    def _shifted_line(self, columns: list[Column], lines: Any, counts: Any) -> int:
        """The first line with an extra empty cell, as when 2,500 was split at its comma. Or 0."""
        width = len(columns)
        if self.delimiter != "," or counts.min(initial=width + 1) > width:
            return 0
        row = first((counts > width) & (columns[-1].forms >= PLAIN))
        return 0 if row is None else int(lines[row])

    def _warn_of_short_rows(self, columns: list[Column], lines: Any, counts: Any) -> None:
        """A cell that was lost from the middle of a row moves the numbers after it."""
        if counts.min(initial=len(columns)) >= len(columns):
            return
        numeric = [at for at, column in enumerate(columns) if (column.forms >= PLAIN).any()]
        short = (counts > 1) & (counts <= max(numeric, default=0))
        short &= np.logical_or.reduce([column.forms >= PLAIN for column in columns])
        if (row := first(short)) is not None:
            warn(
                f"{self.name}: {counted(short.sum(), 'row')} with fewer cells than the header, "
                f"first on line {lines[row]}. The missing cells are taken to be the last ones."
            )

    def _warn_of_quoted_rows(self, columns: list[Column], lines: Any) -> None:
        """Two stray quotes, such as ditto marks, make one cell of the rows between them."""
        for column in columns:
            multiline = [
                at
                for at, text in enumerate(column.texts)
                if "\n" in text and text.count(self.delimiter) >= len(columns) - 1
            ]
            if multiline and (row := first(column.rows_with(multiline))) is not None:
                warn(
                    f"{self.name}, line {lines[row]}: a quoted cell runs over several lines that "
                    "look like rows. If they are rows, remove the stray quotes."
                )
