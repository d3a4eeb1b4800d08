"""MPS, free or fixed.

HiGHS reads this format too, but it takes a mistyped number for 0, skips a name that it does not
know, and keeps neither line numbers, set names nor which end of a range is the right-hand side.
"""

import math
import re
from array import array
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from momentlp.io.cards import Cards, as_number, read_cards
from momentlp.io.linear_model import NO_SENSE, LinearModel, certain_terms, crossed_bounds
from momentlp.io.phrases import quoted
from momentlp.io.text import FilePath
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL

_SENSES = {"L": AT_MOST, "G": AT_LEAST, "E": EQUAL, "N": NO_SENSE}
_REFUSED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "quadratic terms"),
    **dict.fromkeys(("SOS", "SETS"), "special ordered sets (SOS)"),
    "CSECTION": "cones",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "a piecewise linear objective",
    "LAZYCONS": "lazy constraints",
    "USERCUTS": "user cuts",
}
# The ends that each kind of bound sets, and to what. None stands for the line's number.
_BOUNDS: dict[str, dict[str, float | None]] = {
    **{kind: {"LO": None} for kind in ("LO", "LI")},
    **{kind: {"UP": None} for kind in ("UP", "UI")},
    "FX": {"LO": None, "UP": None},
    "FR": {"LO": -math.inf, "UP": math.inf},
    "MI": {"LO": -math.inf},
    "PL": {"UP": math.inf},
    "BV": {"LO": 0.0, "UP": 1.0},
}
SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "OBJSENSE", "OBJSENS", "OBJNAME")


class MpsFile(NamedTuple):
    """A model, with what a stoch file can refer to: set names, and the ranges of equations."""

    model: LinearModel
    set_names: dict[str, str]
    equation_ranges: dict[int, float]
    ordered: bool = True  # Whether the file lists the columns, and so gives them an order.


def read_mps(path: FilePath, text: str) -> MpsFile:
    return read_cards(path, text, lambda cards: _Parser(cards).parse())


def not_linear(feature: str) -> str:
    return f"the model has {feature}, which momentlp does not take. Pass a plain linear model"


class _Parser:
    def __init__(self, cards: Cards) -> None:
        self.cards = cards
        self.rows: dict[str, int] = {}
        self.senses: list[int] = []
        self.columns: dict[str, int] = {}
        self.entries = array("d")  # The row, value, column and line of each coefficient.
        self.marked: dict[int, int] = {}  # The line of each column between integer markers.
        self.integer: set[int] = set()
        # By section and folded name: each set's name, its first line, and its values.
        self.sets: dict[tuple[str, str], tuple[str, int, dict[tuple[str, int], float]]] = {}
        self.bound_lines: dict[int, int] = {}
        self.section = self.objective = self.last_marker = ""
        self.last_name = ""  # That of the column or set on the line before.
        # PuLP gives the direction in a comment alone.
        self.maximize = cards.text[:15].upper() == "*SENSE:MAXIMIZE"

    def parse(self) -> MpsFile:
        readers = {"ROWS": self.row, "COLUMNS": self.column, "BOUNDS": self.bound}
        readers |= {"RHS": self.vector, "RANGES": self.vector}
        read = self.before_sections
        for section, fields in self.cards.read(("NAME",), (*SECTIONS, *_REFUSED)):
            if not section:
                read(fields)
            elif section in _REFUSED:
                raise self.cards.error(not_linear(_REFUSED[section]))
            else:
                self.section, self.last_name, read = section, "", readers.get(section, self.setting)
                if fields and section not in readers:
                    read(fields)
        return self.finish()

    def before_sections(self, fields: list[str]) -> None:
        raise self.cards.unexpected(fields, "an MPS section, such as ROWS")

    def setting(self, fields: list[str]) -> None:
        """The objective's name or direction, which may be on its header's line."""
        if self.section == "OBJNAME":
            self.objective = " ".join(fields)
        elif re.fullmatch(r"(MAX|MIN)(IMI[SZ]E)?", direction := " ".join(fields).upper()):
            self.maximize = direction.startswith("MAX")
        else:
            raise self.cards.unexpected(fields, "MAX or MIN")

    def row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if len(fields) != 2 or kind not in _SENSES:
            raise self.cards.unexpected(fields, "N, L, G or E, then the name of a row")
        if fields[1] in self.rows:
            raise self.cards.error(f"the row {quoted(fields[1])} is defined twice; rename one")
        self.rows[fields[1]] = len(self.senses)
        self.senses.append(_SENSES[kind])

    def column(self, fields: list[str]) -> None:
        cards, size = self.cards, len(fields)
        if size > 2 and fields[-2] not in self.rows and "MARKER" in fields[-2].upper():
            return self.marker(fields)
        if self.last_name and size % 2 == 0 and cards.name_is_blank():
            fields, size = [self.last_name, *fields], size + 1
        if size < 3 or size % 2 == 0:
            raise cards.unexpected(fields, "a column, then pairs of a row and a number")
        self.last_name = fields[0]
        column = self.columns.setdefault(fields[0], len(self.columns))
        if self.last_marker == "INTORG":
            self.marked.setdefault(column, cards.line)
        for at in range(1, size, 2):
            row = cards.find("row", fields[at], self.rows)
            self.entries.fromlist([row, cards.number(fields[at + 1]), column, cards.line])

    def marker(self, fields: list[str]) -> None:
        self.last_marker = fields[-1].strip("'\"").upper()
        if self.last_marker.startswith("SOS"):
            raise self.cards.error(not_linear(_REFUSED["SOS"]))
        if self.last_marker not in ("INTORG", "INTEND"):
            raise self.cards.unexpected(fields, "the marker 'INTORG' or 'INTEND'")

    def vector(self, fields: list[str]) -> None:
        cards, named = self.cards, len(fields) % 2
        if len(fields) < 2 or (not named and fields[0] not in self.rows and len(fields) > 2):
            raise cards.unexpected(fields, "a set name, then pairs of a row and a number")
        for at in range(named, len(fields), 2):
            row = cards.find("row", fields[at], self.rows)
            value = cards.number(fields[at + 1], infinite=True)
            self.give(fields[0] if named else "", (self.section, row), value)

    def bound(self, fields: list[str]) -> None:
        cards, kind, rest = self.cards, fields[0].upper(), fields[1:]
        if kind in ("SC", "SI"):
            raise cards.error(not_linear("semi-continuous variables"))
        ends = _BOUNDS.get(kind, {})
        valued = None in ends.values()
        if valued and len(rest) in (2, 3):
            value = cards.number(rest.pop(), infinite=True)
        elif valued or not ends:
            rest = []
        elif len(rest) == 3 or (len(rest) == 2 and rest[1] not in self.columns):
            # These bounds need no number, but some programs write one.
            rest = rest if math.isnan(as_number(rest[-1])) else rest[:-1]
        if len(rest) not in (1, 2):
            raise cards.unexpected(fields, "a bound, such as 'UP BOUND X1 4'")
        column = cards.find("column", rest[-1], self.columns)
        self.bound_lines[column] = cards.line
        for side, end in ends.items():
            self.give("".join(rest[:-1]), (side, column), value if end is None else end)
        if kind in ("LI", "UI", "BV"):
            self.integer.add(column)

    def give(self, set_name: str, place: tuple[str, int], value: float) -> None:
        self.last_name = set_name = set_name or self.last_name
        key = self.section, set_name.casefold()
        _, _, values = self.sets.setdefault(key, (set_name, self.cards.line, {}))
        if self.section != "BOUNDS" and values.get(place, value) != value:
            name = quoted(list(self.rows)[place[1]])
            raise self.cards.error(f"{name} has two values in {self.section}; keep one")
        values[place] = value

    def merged_sets(self) -> dict[str, dict[int, float]]:
        """All sets are used, as some files name one for each line, unless they disagree."""
        given: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}, "LO": {}, "UP": {}}
        for (section, _), (name, line, values) in self.sets.items():
            if all(given[kind].get(at, value) == value for (kind, at), value in values.items()):
                for (kind, at), value in values.items():
                    given[kind][at] = value
            else:
                self.cards.warn(
                    f"the {section} set {quoted(name)} is left out, as it contradicts an earlier "
                    "one. Put first the set that you mean",
                    line,
                )
        return given

    def finish(self) -> MpsFile:
        cards, names, sense = self.cards, list(self.rows), np.array(self.senses, np.int8)
        if not self.columns:
            raise cards.error("the file has no COLUMNS; pass a whole MPS file")
        if self.objective:
            objective = cards.find("row for the objective called", self.objective, self.rows)
        elif NO_SENSE in self.senses:
            objective = self.senses.index(NO_SENSE)
        else:
            raise cards.error("the file has no objective; add a row of type N to ROWS")
        given, matrix = self.merged_sets(), self.matrix()
        rhs, width = _filled(len(names), 0.0, given["RHS"]), np.full(len(names), np.inf)
        if math.isinf(offset := -rhs[objective]):
            raise cards.error("the objective has an infinite constant in RHS; remove it")
        rhs[sense == NO_SENSE] = np.inf
        equation_ranges = {}
        for row, value in given["RANGES"].items():
            if sense[row] == EQUAL:
                sense[row] = -np.sign(value)
                equation_ranges[row - (row > objective)] = value
            if sense[row] in (AT_MOST, AT_LEAST):
                width[row] = abs(value)
        kept = np.flatnonzero(np.arange(len(names)) != objective)
        lower, upper = self.bounds(given["LO"], given["UP"])
        model = LinearModel(
            objective_name=names.pop(objective),
            column_names=tuple(self.columns),
            row_names=tuple(names),
            terms=certain_terms(matrix[kept], rhs[kept], matrix[[objective]].toarray()[0], offset),
            lower=lower,
            upper=upper,
            integer=np.isin(np.arange(len(lower)), [*self.integer, *self.marked]),
            sense=sense[kept],
            width=width[kept],
            maximize=self.maximize,
        )
        first_sets = {section: name for (section, _), (name, *_) in reversed(self.sets.items())}
        return MpsFile(model, first_sets, equation_ranges)

    def matrix(self) -> coo_array:
        entries = np.reshape(self.entries, (-1, 4)).T
        rows, columns, lines = (entries[field].astype(np.int32) for field in (0, 2, 3))
        shape = len(self.rows), len(self.columns)
        matrix = coo_array((entries[1], (rows, columns)), shape=shape).tocsr()
        if matrix.nnz < len(rows):
            order = np.lexsort((rows, columns))
            at = order[1:][(np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0)].min()
            raise self.cards.error(
                f"{quoted(list(self.columns)[columns[at]])} has a second coefficient in the row "
                f"{quoted(list(self.rows)[rows[at]])}; keep one",
                lines[at],
            )
        return matrix

    def bounds(self, lows: dict[int, float], highs: dict[int, float]) -> tuple[Floats, Floats]:
        cards, names = self.cards, list(self.columns)
        lower, upper = _filled(len(names), 0.0, lows), _filled(len(names), np.inf, highs)
        if negative := [at for at, value in highs.items() if value < 0 and at not in lows]:
            lower[negative] = -np.inf
            cards.warn(
                f"{quoted(names[negative[0]])} has a negative upper bound and no lower bound, so "
                "it is read as unbounded below. Add an LO or MI bound to settle it",
                self.bound_lines[negative[0]],
            )
        if binary := [at for at in self.marked if at not in self.bound_lines]:
            upper[binary] = 1
            cards.warn(
                f"integer columns with no bounds, such as {quoted(names[binary[0]])}, are read as "
                "binary. Give them a BV, UP or PL bound to settle it",
                self.marked[binary[0]],
            )
        if crossed := crossed_bounds(names, lower, upper):
            raise cards.error(crossed[1], self.bound_lines[crossed[0]])
        return lower, upper


def _filled(size: int, default: float, given: dict[int, float]) -> Floats:
    vector = np.full(size, default)
    vector[list(given)] = list(given.values())
    return vector
