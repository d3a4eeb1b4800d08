"""Turn columns into numbers, deciding whether 1,234 and 1.234 are thousands or decimals."""

import numpy as np

from momentlp.io.tables import cells
from momentlp.io.tables.cells import PLAIN, TEXT, Column, read_cell
from momentlp.io.tables.table import Table
from momentlp.model.arrays import Floats, first
from momentlp.model.errors import InputError, Message, option, warn

_SURE = {".": cells.POINT, ",": cells.COMMA}
_MAYBE = {".": cells.MAYBE_POINT, ",": cells.MAYBE_COMMA}
_OTHER = {".": ",", ",": "."}
_FLAGS = Message("decimal='.' or decimal=','.", "--decimal point or --decimal comma.")


def as_numbers(table: Table, names: list[str], delimiter: str) -> dict[str, Floats]:
    """Each column's numbers, with NaN for an empty cell or one that holds other text.

    A column's own cells settle its decimal mark; failing that, the other columns' do; failing
    that, the size of its unmarked numbers may.
    """
    read = {name: _with_texts_read(table.columns[table.matched[name]]) for name in names}
    shown = {name: _marks(column, _SURE) for name, column in read.items()}
    ambiguous = {name: _marks(column, _MAYBE) for name, column in read.items()}
    decimal, overall = table.options.decimal, set().union(*shown.values())
    if decimal is None and not overall and any(ambiguous.values()):
        overall = _usual_mark_shown(table, delimiter) or _guess(table, read, ambiguous, delimiter)
    numbers = {}
    for name, column in read.items():
        if decimal is not None and _OTHER[decimal] in shown[name]:
            row = shown[name][_OTHER[decimal]]
            raise InputError(
                f"{table.place(row, name)}: this number's decimal mark is {_OTHER[decimal]!r}, but "
                + option("decimal")
                + f" gives {decimal!r}. Correct one of them."
            )
        marks = {decimal} if decimal else set(shown[name]) or overall
        if ambiguous[name] and len(marks) != 1:
            raise InputError(
                f"{_two_readings(table, name, column, min(ambiguous[name]))} Pass " + _FLAGS
            )
        if len(shown[name]) > 1:
            place = table.place(max(shown[name].values()), name)
            warn(f"{place}: the column has both decimal points and decimal commas.")
        numbers[name] = _values(column, ambiguous[name].keys() - marks)
    return numbers


def _usual_mark_shown(table: Table, delimiter: str) -> set[str]:
    """Unused columns may hold dates or codes, so they only confirm the delimiter's usual mark."""
    usual = {",": {"."}, ";": {","}}.get(delimiter, set())
    unused = (table.columns[at] for at in table.others())
    shown = set().union(*(_marks(column, _SURE) for column in unused if not column.texts))
    return shown if shown == usual else set()


def _guess(
    table: Table, columns: dict[str, Column], ambiguous: dict[str, dict[str, int]], delimiter: str
) -> set[str]:
    """The likely decimal mark, or none. Only a point in a comma-separated file gets no warning."""
    mark, *others = set().union(*ambiguous.values())
    if others:
        return set()
    names = [name for name in columns if ambiguous[name]]
    grouped = [name for name in names if _looks_grouped(columns[name], mark)]
    usual = mark == "." and delimiter in (",", "|")
    if grouped and not usual:
        decimal, reading = _OTHER[mark], "second, which is nearer to the column's other numbers"
    elif mark == "." and delimiter != ";":  # Semicolons go with a decimal comma.
        decimal, reading = ".", "first"
    else:
        return set()
    if grouped or not usual:
        name = (grouped or names)[0]
        warn(
            f"{_two_readings(table, name, columns[name], mark)} It was read as the {reading}. "
            f"To settle it, pass " + _FLAGS
        )
    return {decimal}


def _looks_grouped(column: Column, mark: str) -> bool:
    """Whether the column is like 980 and 1,100: it crosses a thousand, and gains a mark there."""
    marked = abs(column.values[column.forms == _MAYBE[mark]])
    plain = abs(column.values[column.forms == PLAIN])
    if not len(plain) or (plain % 1).any():
        return False
    return bool(10 * marked.max() < plain.max() < 1000 and 1000 * marked.min() < 4 * plain.max())


def _with_texts_read(column: Column) -> Column:
    if not column.texts:
        return column
    rows, read = column.forms == TEXT, np.array([read_cell(text) for text in column.texts])
    values, forms = column.values.copy(), column.forms.copy()
    values[rows], forms[rows] = read[column.values[rows].astype(np.intp)].T
    return Column(values, forms, [])


def _marks(column: Column, forms: dict[str, int]) -> dict[str, int]:
    """The first row with each mark that the column has."""
    rows = {mark: first(column.forms == form) for mark, form in forms.items()}
    return {mark: row for mark, row in rows.items() if row is not None}


def _two_readings(table: Table, name: str, column: Column, mark: str) -> str:
    row = _marks(column, _MAYBE)[mark]
    value = column.values[row]
    written = f"{value:.3f}".replace(".", mark)
    return f"{table.place(row, name)}: {written} could be {value:.9g} or {value * 1000:.9g}."


def _values(column: Column, thousands_marks: set[str]) -> Floats:
    values = column.values
    if (blank := column.forms <= TEXT).any():
        values = np.where(blank, np.nan, values)
    for mark in thousands_marks:
        # Rounding undoes the error of the product, and leaves room for a percentage.
        values = np.where(column.forms == _MAYBE[mark], np.round(values * 1000, 2), values)
    return values
