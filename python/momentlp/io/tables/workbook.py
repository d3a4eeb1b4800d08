"""The sheets of an xlsx workbook, read by openpyxl."""

import contextlib
import io
import os
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from momentlp.io.phrases import listed
from momentlp.io.tables.cells import HEAD_ROWS, Column, Grid, as_column, as_text
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.errors import InputError

MOST_UNPACKED_BYTES = 2**28
MOST_CELLS = 2**24
_LAST_ROW = 2**20
WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # Zip, and the old Office format.


def open_sheets(path: str, wanted: str | None) -> list["SheetGrid"]:
    """The sheet that is named, or every visible one."""
    from openpyxl import load_workbook

    with _reading(path):
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if max(unpacked, os.path.getsize(path)) > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to more than {MOST_UNPACKED_BYTES >> 20} MiB, the limit for a "
                "workbook. Save the table as CSV."
            )
        content = io.BytesIO(Path(path).read_bytes())
        book = load_workbook(content, read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is None:
        return [
            SheetGrid(path, sheet) for sheet in sheets.values() if sheet.sheet_state == "visible"
        ]
    if (title := Vocabulary(sheets, "a sheet").find(wanted)) is None:
        raise InputError(f"{path} has no sheet {wanted!r}, only {listed(sheets)}.")
    return [SheetGrid(path, sheets[title])]


class SheetGrid(Grid):
    def __init__(self, path: str, sheet: Any) -> None:
        self.name, self._path, self._sheet = f"{path}, sheet {sheet.title!r}", path, sheet
        sheet.reset_dimensions()  # Some programs write a size that cuts off rows.
        with _reading(path):
            self.head = [list(map(as_text, row)) for _, row in islice(self._rows(), HEAD_ROWS)]

    def body(self, header: int, verbatim: list[bool]) -> tuple[list[Column], Any]:
        rows: dict[int, tuple[Any, ...]] = {}
        with _reading(self._path):
            for line, row in islice(self._rows(), header + 1, None):
                if len(rows) * len(verbatim) > MOST_CELLS:
                    raise InputError(f"{self.name} has over {MOST_CELLS:,} cells. Save it as CSV.")
                if any(map(as_text, row[: len(verbatim)])):
                    rows[line] = row[: len(verbatim)]
        columns = [
            as_column((row[at] if at < len(row) else None for row in rows.values()), keep)
            for at, keep in enumerate(verbatim)
        ]
        return columns, np.array([*rows], np.int64)

    def _rows(self) -> Iterator[tuple[int, tuple[Any, ...]]]:
        rows = islice(self._sheet.iter_rows(values_only=True), _LAST_ROW)
        return ((line, row) for line, row in enumerate(rows, 1) if any(map(as_text, row)))


@contextlib.contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # Of styles, which we never read.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook raises errors of many kinds.
        raise InputError(
            f"{path} cannot be read as an xlsx workbook ({error}). If it is damaged, has a "
            "password, or is xls, ods or zip, save the table as xlsx or CSV."
        ) from None
