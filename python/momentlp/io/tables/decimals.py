"""Turn columns into numbers, deciding whether 1,234 and 1.234 are thousands or decimals."""

from collections.abc import Callable

import numpy as np

from momentlp.io.tables.cells import (
    COMMA,
    MAYBE_COMMA,
    MAYBE_POINT,
    POINT,
    TEXT,
    Column,
    read_cell,
)
from momentlp.model.arrays import Floats, first
from momentlp.model.errors import InputError, warn

_SURE = {".": POINT, ",": COMMA}
_MAYBE = {".": MAYBE_POINT, ",": MAYBE_COMMA}
_OTHER = {".": ",", ",": "."}
_FLAGS = "--decimal point or --decimal comma (in Python, decimal='.' or ',')"


def as_numbers(
    columns: dict[str, Column],
    decimal: str | None,
    delimiter: str,
    place: Callable[[int, str], str],
) -> dict[str, Floats]:
    """Each column's numbers, with NaN for an empty cell or one that holds other text.

    A column's own cells settle its decimal mark; failing that, the other columns' do.
    """
    read = {name: _with_texts_read(column) for name, column in columns.items()}
    shown = {name: _marks(column, _SURE) for name, column in read.items()}
    overall = set().union(*shown.values())
    doubtful = {name: _marks(column, _MAYBE) for name, column in read.items()}
    assumed = None
    numbers = {}
    for name, column in read.items():
        if decimal is not None and _OTHER[decimal] in shown[name]:
            row = _first_row(column, _SURE[_OTHER[decimal]])
            raise InputError(
                f"{place(row, name)}: this number's decimal mark is {_OTHER[decimal]!r}, but "
                f"--decimal gives {decimal!r}. Correct one of them."
            )
        marks = {decimal} if decimal else shown[name] or overall
        if doubtful[name] and len(marks) != 1:
            mark = min(doubtful[name])
            row = _first_row(column, _MAYBE[mark])
            doubt = f"{place(row, name)}: {_doubt(column.values[row], mark)}"
            # Files that use a decimal comma are delimited by semicolons, or now and then by tabs.
            if marks or delimiter == ";" or any("," in found for found in doubtful.values()):
                raise InputError(f"{doubt} Pass {_FLAGS}.")
            marks, assumed = {"."}, assumed or doubt
        elif len(shown[name]) > 1:
            row = max(_first_row(column, form) for form in _SURE.values())
            warn(f"{place(row, name)}: the column has both decimal points and decimal commas.")
        numbers[name] = _values(column, doubtful[name] - marks)
    if assumed and delimiter not in (",", "|"):
        warn(f"{assumed} It was read as the first. To settle it, pass {_FLAGS}.")
    return numbers


def _with_texts_read(column: Column) -> Column:
    rows = np.flatnonzero(column.forms == TEXT) if column.texts else ()
    if not len(rows):
        return column
    cells = np.array([read_cell(text) for text in column.texts])
    values, forms = column.values.copy(), column.forms.copy()
    values[rows], forms[rows] = cells[column.values[rows].astype(np.intp)].T
    return Column(values, forms, [])


def _marks(column: Column, forms: dict[str, int]) -> set[str]:
    return {mark for mark, form in forms.items() if (column.forms == form).any()}


def _first_row(column: Column, form: int) -> int:
    return first(column.forms == form) or 0


def _doubt(value: float, mark: str) -> str:
    written = f"{value:.3f}".replace(".", mark)
    return f"{written} could be {value:.9g} or {value * 1000:.9g}."


def _values(column: Column, thousands_marks: set[str]) -> Floats:
    values = column.values
    if (blank := column.forms <= TEXT).any():
        values = np.where(blank, np.nan, values)
    for mark in thousands_marks:
        # Rounding undoes the error of the product, and leaves room for a percentage.
        values = np.where(column.forms == _MAYBE[mark], np.round(values * 1000, 2), values)
    return values
