"""Write a table as CSV, TSV or xlsx, so that a spreadsheet takes none of its text for a formula."""

import csv
import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from momentlp._core.tables import read_number
from momentlp.io.phrases import distinct
from momentlp.io.tables.cells import TEXT
from momentlp.model.errors import InputError
from momentlp.runtime.atomic import atomic_write

# A column's heading, and its cells: a list of text, or an array with NaN for no value.
Columns = list[tuple[str, Any]]

_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")
_SHEET_ROWS, _SHEET_COLUMNS = 2**20, 2**14
_ROWS_AT_ONCE = 4096


def write_table(columns: Columns, path: str | os.PathLike[str]) -> None:
    """The suffix gives the format; any other than .tsv and .xlsx gives CSV."""
    suffix = Path(path).suffix.lower()
    if suffix == ".xlsx":
        _write_workbook(columns, path)
        return
    with atomic_write(path, "w") as stream:
        write_delimited(columns, stream, "\t" if suffix == ".tsv" else ",")


def write_delimited(
    columns: Columns, stream: IO[str], delimiter: str = ",", escape: Callable[[str], str] = str
) -> None:
    def text(cell: str) -> str:
        # The writer would leave a lone carriage return unquoted, where it ends the row.
        return _escape_formula(escape(cell).replace("\r\n", "\n").replace("\r", "\n"))

    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    writer.writerow(text(heading) for heading, _ in columns)
    writer.writerows(rows_of(columns, text, _number))


def rows_of(
    columns: Columns, text: Callable[[str], Any], number: Callable[[float], Any]
) -> Iterator[tuple[Any, ...]]:
    for start in range(0, len(columns[0][1]), _ROWS_AT_ONCE):
        parts = (cells[start : start + _ROWS_AT_ONCE] for _, cells in columns)
        yield from zip(
            *(map(text, p) if isinstance(p, list) else map(number, p.tolist()) for p in parts),
            strict=True,
        )


def with_unique_headings(columns: Columns, reserved: tuple[str, ...]) -> Columns:
    """Renames those whose heading is reserved or taken: a second status becomes status_2."""
    taken = dict.fromkeys(reserved)
    headings = distinct([*taken, *(heading for heading, _ in columns)], "{}_{}")[len(taken) :]
    return [(heading, cells) for heading, (_, cells) in zip(headings, columns, strict=True)]


def _escape_formula(text: str) -> str:
    risky = text.lstrip().startswith(_FORMULA_STARTS) and read_number(text)[1] == TEXT
    return "'" + text if risky else text


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value + 0.0:.15g}"


def _write_workbook(columns: Columns, path: str | os.PathLike[str]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(columns[0][1]) >= _SHEET_ROWS or len(columns) > _SHEET_COLUMNS:
        raise InputError(f"The table is too large for a sheet of {os.fspath(path)}. Write CSV.")

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
        cell.data_type = "s"
        return cell if value else None

    with atomic_write(path, "wb") as stream:
        book = Workbook(write_only=True)
        sheet = book.create_sheet("decisions")
        sheet.append([text(heading) for heading, _ in columns])
        for row in rows_of(columns, text, lambda value: value if math.isfinite(value) else None):
            sheet.append(row)
        book.save(stream)
