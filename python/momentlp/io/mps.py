"""MPS, free or fixed.

HiGHS reads this format too, but it takes a mistyped number for 0, skips a name that it does not
know, and keeps neither line numbers, set names nor which end of a range is the right-hand side.
"""

import math
from array import array
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from momentlp.io.cards import Cards, as_number, read_cards
from momentlp.io.linear_model import NO_SENSE, LinearModel, crossed_bounds
from momentlp.io.phrases import quoted
from momentlp.io.text import FilePath
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.matrix import Csc

_SENSES = {"L": AT_MOST, "G": AT_LEAST, "E": EQUAL, "N": NO_SENSE}
_DIRECTIONS = {"MAX": True, "MAXIMIZE": True, "MAXIMISE": True}
_DIRECTIONS |= {"MIN": False, "MINIMIZE": False, "MINIMISE": False}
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
_VALUED_BOUNDS = ("LO", "UP", "FX", "LI", "UI")
_PLAIN_BOUNDS = {"FR": (-math.inf, math.inf), "MI": (-math.inf, None), "PL": (None, math.inf)}
_PLAIN_BOUNDS |= {"BV": (0.0, 1.0)}
SECTIONS = ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "OBJSENSE", "OBJSENS", "OBJNAME")


class MpsFile(NamedTuple):
    """A model, with what a stoch file can refer to: set names, and the ranges of equations."""

    model: LinearModel
    set_names: dict[str, str]
    equation_ranges: dict[int, float]
    ordered: bool = True  # Whether the file lists the columns, and so gives them an order.


class _Set(NamedTuple):
    name: str
    line: int
    values: dict[tuple[str, int], float]


def read_mps(path: FilePath, text: str) -> MpsFile:
    return read_cards(path, text, lambda cards: _Parser(cards).parse())


def not_linear(feature: str) -> str:
    return f"the model has {feature}, which momentlp does not take. Pass a plain linear model"


class _Parser:
    def __init__(self, cards: Cards) -> None:
        self.cards = cards
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.columns: dict[str, int] = {}
        self.entry_rows, self.entry_columns, self.entry_lines = array("i"), array("i"), array("i")
        self.entry_values = array("d")
        self.in_markers = False
        self.marked: dict[int, int] = {}  # The line of each column between integer markers.
        self.integer: set[int] = set()
        self.sets: dict[tuple[str, str], _Set] = {}
        self.given: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}, "LO": {}, "UP": {}}
        self.bound_lines: dict[int, int] = {}
        self.set_names: dict[str, str] = {}
        self.section = self.objective = ""
        self.last_name = ""  # That of the column or set on the line before.
        # PuLP gives the direction in a comment alone.
        self.maximize = cards.text[:15].upper() == "*SENSE:MAXIMIZE"

    def parse(self) -> MpsFile:
        readers = self.row, self.column, self.vector, self.vector, self.bound
        by_section = dict(
            zip(SECTIONS, (*readers, self.direction, self.direction, self.name), strict=True)
        )
        read = self.before_sections
        for section, fields in self.cards.read(("NAME",), (*SECTIONS, *_REFUSED)):
            if not section:
                read(fields)
            elif section in _REFUSED:
                raise self.cards.error(not_linear(_REFUSED[section]))
            else:
                self.section, self.last_name, read = section, "", by_section[section]
                if fields and section.startswith("OBJ"):
                    read(fields)
        return self.finish()

    def before_sections(self, fields: list[str]) -> None:
        raise self.cards.unexpected(fields, "an MPS section, such as ROWS")

    def direction(self, fields: list[str]) -> None:
        if len(fields) > 1 or fields[0].upper() not in _DIRECTIONS:
            raise self.cards.unexpected(fields, "MAX or MIN")
        self.maximize = _DIRECTIONS[fields[0].upper()]

    def name(self, fields: list[str]) -> None:
        self.objective = " ".join(fields)

    def row(self, fields: list[str]) -> None:
        kind = fields[0].upper()
        if len(fields) != 2 or kind not in _SENSES:
            raise self.cards.unexpected(fields, "N, L, G or E, then the name of a row")
        if fields[1] in self.rows:
            raise self.cards.error(f"the row {quoted(fields[1])} is defined twice; rename one")
        self.rows[fields[1]] = len(self.kinds)
        self.kinds.append(kind)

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
        if self.in_markers:
            self.marked.setdefault(column, cards.line)
        for at in range(1, size, 2):
            self.entry_rows.append(cards.find("row", fields[at], self.rows))
            self.entry_values.append(cards.number(fields[at + 1]))
            self.entry_columns.append(column)
            self.entry_lines.append(cards.line)

    def marker(self, fields: list[str]) -> None:
        kind = fields[-1].strip("'\"").upper()
        if kind.startswith("SOS"):
            raise self.cards.error(not_linear(_REFUSED["SOS"]))
        if kind not in ("INTORG", "INTEND"):
            raise self.cards.unexpected(fields, "the marker 'INTORG' or 'INTEND'")
        self.in_markers = kind == "INTORG"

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
        lower: float | None
        upper: float | None
        if kind in _VALUED_BOUNDS and len(rest) in (2, 3):
            value = cards.number(rest.pop(), infinite=True)
            lower, upper = None if kind[0] == "U" else value, None if kind[0] == "L" else value
        elif kind in _PLAIN_BOUNDS and len(rest) in (1, 2, 3):
            # These bounds need no number, but some programs write one.
            spare = len(rest) == 3 or (len(rest) == 2 and rest[1] not in self.columns)
            if spare and not math.isnan(as_number(rest[-1])):
                rest.pop()
            lower, upper = _PLAIN_BOUNDS[kind]
        else:
            rest = []
        if len(rest) not in (1, 2):
            raise cards.unexpected(fields, "a bound, such as 'UP BOUND X1 4'")
        column = cards.find("column", rest[-1], self.columns)
        self.bound_lines[column] = cards.line
        for side, end in (("LO", lower), ("UP", upper)):
            if end is not None:
                self.give(rest[0] if len(rest) == 2 else "", (side, column), end)
        if kind in ("LI", "UI", "BV"):
            self.integer.add(column)

    def give(self, set_name: str, place: tuple[str, int], value: float) -> None:
        self.last_name = set_name = set_name or self.last_name
        self.set_names.setdefault(self.section, set_name)
        key = self.section, set_name.casefold()
        if key not in self.sets:
            self.sets[key] = _Set(set_name, self.cards.line, {})
        values = self.sets[key].values
        if self.section != "BOUNDS" and values.get(place, value) != value:
            name = quoted(list(self.rows)[place[1]])
            raise self.cards.error(f"{name} has two values in {self.section}; keep one")
        values[place] = value

    def merge_sets(self) -> None:
        """All sets are used, as some files name one for each line, unless they disagree."""
        for (section, _), (name, line, values) in self.sets.items():
            if any(
                self.given[kind].get(at, value) != value for (kind, at), value in values.items()
            ):
                self.cards.warn(
                    f"the {section} set {quoted(name)} is left out, as it contradicts an earlier "
                    "one. Put first the set that you mean",
                    line,
                )
                continue
            for (kind, at), value in values.items():
                self.given[kind][at] = value

    def finish(self) -> MpsFile:
        cards, names = self.cards, list(self.rows)
        if not self.columns:
            raise cards.error("the file has no COLUMNS; pass a whole MPS file")
        if self.objective:
            objective = cards.find("row for the objective called", self.objective, self.rows)
        elif "N" in self.kinds:
            objective = self.kinds.index("N")
        else:
            raise cards.error("the file has no objective; add a row of type N to ROWS")
        self.merge_sets()
        matrix = self.matrix()
        kinds = np.array(self.kinds)
        sense = np.array([_SENSES[kind] for kind in self.kinds], np.int8)
        rhs, width = _filled(len(names), 0.0, self.given["RHS"]), np.full(len(names), np.inf)
        offset = 0.0 - rhs[objective]
        if math.isinf(offset):
            raise cards.error("the objective has an infinite constant in RHS; remove it")
        rhs[kinds == "N"] = np.inf
        equation_ranges = {}
        for row, value in self.given["RANGES"].items():
            if kinds[row] == "E":
                sense[row] = -np.sign(value)
                equation_ranges[row - (row > objective)] = value
            if kinds[row] != "N" and sense[row] != EQUAL:
                width[row] = abs(value)
        kept = np.flatnonzero(np.arange(len(names)) != objective)
        lower, upper = self.bounds()
        model = LinearModel(
            objective_name=names.pop(objective),
            column_names=tuple(self.columns),
            row_names=tuple(names),
            cost=matrix[[objective]].toarray()[0],
            lower=lower,
            upper=upper,
            integer=np.isin(np.arange(len(lower)), [*self.integer, *self.marked]),
            matrix=Csc.from_scipy(matrix[kept]),
            sense=sense[kept],
            rhs=rhs[kept],
            width=width[kept],
            maximize=self.maximize,
            offset=float(offset),
        )
        return MpsFile(model, self.set_names, equation_ranges)

    def matrix(self) -> coo_array:
        rows, columns = np.asarray(self.entry_rows), np.asarray(self.entry_columns)
        shape = len(self.rows), len(self.columns)
        matrix = coo_array((np.asarray(self.entry_values), (rows, columns)), shape=shape).tocsr()
        if matrix.nnz < len(rows):
            order = np.lexsort((rows, columns))
            at = order[1:][(np.diff(rows[order]) == 0) & (np.diff(columns[order]) == 0)].min()
            raise self.cards.error(
                f"{quoted(list(self.columns)[columns[at]])} has a second coefficient in the row "
                f"{quoted(list(self.rows)[rows[at]])}; keep one",
                self.entry_lines[at],
            )
        return matrix

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        cards, names = self.cards, list(self.columns)
        lower = _filled(len(names), 0.0, self.given["LO"])
        upper = _filled(len(names), np.inf, self.given["UP"])
        negative = [
            at for at, value in self.given["UP"].items() if value < 0 and at not in self.given["LO"]
        ]
        if negative:
            lower[negative] = -np.inf
            cards.warn(
                f"{quoted(names[negative[0]])} has a negative upper bound and no lower bound, so "
                "it is read as unbounded below. Add an LO or MI bound to settle it",
                self.bound_lines[negative[0]],
            )
        binary = [at for at in self.marked if at not in self.bound_lines]
        if binary:
            upper[binary] = 1
            cards.warn(
                f"integer columns with no bounds, such as {quoted(names[binary[0]])}, are read as "
                "binary. Give them a BV, UP or PL bound to settle it",
                self.marked[binary[0]],
            )
        if crossed := crossed_bounds(names, lower, upper):
            raise cards.error(crossed[1], self.bound_lines[crossed[0]])
        return lower, upper


def _filled(size: int, default: float, given: dict[int, float]) -> np.ndarray:
    vector = np.full(size, default)
    vector[list(given)] = list(given.values())
    return vector
