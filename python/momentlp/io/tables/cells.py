"""Columns and grids of cells, and the number that a cell's text stands for."""

import datetime
import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp._core.tables import read_number
from momentlp.model.arrays import Floats

HEAD_ROWS = 100
MOST_CELLS = 2**28
# What a cell holds, and what it tells of the decimal mark: Form in cpp/tables/number.hpp.
EMPTY, TEXT, PLAIN, POINT, COMMA, MAYBE_POINT, MAYBE_COMMA = range(7)

_NO_VALUE = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "missing", "\\n"}
_NOT_NUMBERS = (bool, np.timedelta64)  # Though Python counts them as real.
_INFINITY = re.compile(r"([-+]?)(inf|infinity|∞)")
_CURRENCY = re.compile(r"^([-+]?)[$€£¥₹]\s*|\s*[$€£¥₹]$")
_UNIT = re.compile(r"(?<=\d) ?[a-zµ°][a-zA-Z/²³]{0,3}$")
# Full-width forms, spaces and dashes. NFKC would do more, but it also reads 10² as 102.
_TYPED = {0xFF01 + at: 0x21 + at for at in range(94)} | {
    **dict.fromkeys([0xA0, 0x2007, 0x2009, 0x202F, 0x3000], " "),
    **dict.fromkeys([0x2010, 0x2011, 0x2012, 0x2013, 0x2212], "-"),
    **dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF], None),
    0x2019: "'",
}


class Column(NamedTuple):
    """`values` holds each number, and for a cell of text its index in `texts`."""

    values: Floats
    forms: NDArray[np.uint8]
    texts: list[str]

    def text(self, row: int) -> str:
        """The cell's text, or nothing if it is empty or a number."""
        return self.texts[int(self.values[row])] if self.forms[row] == TEXT else ""

    def rows_with(self, chosen_texts: list[int]) -> NDArray[np.bool_]:
        return np.isin(self.values, chosen_texts) & (self.forms == TEXT)

    def rows_where(self, test: Callable[[str], Any]) -> NDArray[np.bool_]:
        """The cells with a text that passes the test."""
        return self.rows_with([at for at, text in enumerate(self.texts) if test(text)])

    def is_numeric(self) -> bool:
        """Whether most of the cells that hold anything hold a number, with or without a unit."""
        texts = self.values[self.forms == TEXT][:100]
        forms = [read_cell(_UNIT.sub("", self.texts[int(at)]))[1] for at in texts]
        share = np.count_nonzero(self.forms == TEXT) / max(len(forms), 1)
        numbers = np.count_nonzero(self.forms > TEXT) + share * sum(form > TEXT for form in forms)
        return bool(numbers > share * forms.count(TEXT))

    def take(self, rows: Any) -> "Column":
        return Column(self.values[rows], self.forms[rows], self.texts)

    def strings(self) -> list[str]:
        """Every cell as text."""
        indices = np.where(self.forms == TEXT, self.values, -1).astype(np.intp)
        cells, numbers = np.array([*self.texts, ""], object)[indices], self.forms > TEXT
        distinct, places = np.unique(self.values[numbers], return_inverse=True)
        cells[numbers] = np.array([*map(as_text, distinct.tolist())], object)[places]
        return cells.tolist()

    def with_own_texts(self) -> "Column":
        """Without the texts that none of its cells holds."""
        values, worded = self.values.copy(), self.forms == TEXT
        kept, values[worded] = np.unique(values[worded], return_inverse=True)
        return Column(values, self.forms, [self.texts[int(at)] for at in kept])


class Grid(ABC):
    """A sheet, a data frame, or a text split at one delimiter. Empty rows are left out."""

    name: str
    head: list[list[str]]  # The rows that may be the header.
    unit = "row"  # What the source calls a row.
    delimiter = ""
    encoding_note = ""  # A sentence for messages, if the encoding was guessed.

    @abstractmethod
    def body(self, header: int, verbatim: list[bool]) -> tuple[list[Column], Any]:
        """A column for each flag, under head[header] or from the top if it is -1; and the lines."""


def stacked(columns: list[Column]) -> Column:
    """One under the other."""
    values, texts = [], list[str]()
    for column in columns:
        values.append(column.values + len(texts) * (column.forms == TEXT))
        texts += column.texts
    return Column(np.concatenate(values), np.concatenate([c.forms for c in columns]), texts)


def read_cell(text: str) -> tuple[float, int]:
    """The value and form of a cell, with the decorations that spreadsheets and people add."""
    text = text.translate(_TYPED).strip().casefold()
    if text in _NO_VALUE:
        return math.nan, EMPTY
    if infinity := _INFINITY.fullmatch(text):
        return float(f"{infinity[1]}inf"), PLAIN
    text = _CURRENCY.sub(r"\1", text)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + _CURRENCY.sub(r"\1", text[1:-1].strip())
    elif text.endswith("-"):
        text = "-" + text[:-1].rstrip()
    percent = text.endswith("%")
    value, form = read_number(text.removesuffix("%").rstrip().encode(errors="replace").decode())
    if form in (EMPTY, TEXT):
        return math.nan, TEXT
    return (float(Decimal(repr(value)).scaleb(-2)) if percent else value), form


def is_number(text: str) -> bool:
    return read_cell(text)[1] > TEXT


def as_text(cell: Any) -> str:
    """A workbook's or data frame's cell, as a CSV file would hold it."""
    if cell is None:
        return ""
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, float):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    return str(cell).strip()


def as_column(cells: Iterable[Any], verbatim: bool) -> Column:
    """From Python objects. With `verbatim`, numbers are kept as text too."""
    texts: dict[str, int] = {}
    values, forms = [], []
    for cell in cells:
        if isinstance(cell, float | Real | Decimal) and not (
            verbatim or isinstance(cell, _NOT_NUMBERS)
        ):
            value = _as_float(cell)
            form = EMPTY if math.isnan(value) else PLAIN
        elif text := as_text(cell):
            value, form = texts.setdefault(text, len(texts)), TEXT
        else:
            value, form = 0, EMPTY
        values.append(value)
        forms.append(form)
    return Column(np.array(values, float), np.array(forms, np.uint8), list(texts))


def folded(name: str) -> str:
    """A name without the differences that people do not mean: case, accents' form and spaces."""
    plain = unicodedata.normalize("NFKC", name.translate(_TYPED)).casefold()
    return "_".join(plain.split())


def grouped(items: Iterable[Any], key: Callable[[Any], Any] = folded) -> dict[Any, list[Any]]:
    """The items that share each key."""
    groups: dict[Any, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def _as_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf if number > 0 else -math.inf
