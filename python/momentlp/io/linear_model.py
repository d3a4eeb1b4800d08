"""An LP as a file or a modelling tool gives it, and the places in it that can be uncertain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from momentlp.io.phrases import quoted
from momentlp.model.arrays import Floats, first
from momentlp.model.matrix import Csc

# Solvers write this or more, often 1e30, for a bound that is absent.
INFINITY = 1e20
# The sense of a row that constrains nothing, such as a second N row of MPS.
NO_SENSE = 2
# A term adds value * z[j] to the model's number at (row, column).
TERM = np.dtype([("row", np.int64), ("column", np.int64), ("j", np.int64), ("value", float)])
OBJECTIVE = -1  # As a row.
RHS = -1  # As a column. In the objective it is the constant.
CERTAIN = -1  # As a j: the term has no z in it.


class Part(StrEnum):
    """Each with the form of its name. A right-hand side goes by the name of its row."""

    RHS = "{row}"
    RANGE = "range of {row}"
    COEFFICIENT = "{column} in {row}"
    COST = "cost of {column}"
    OFFSET = "objective constant"
    LOWER = "lower bound of {column}"
    UPPER = "upper bound of {column}"
    FIXED = "value of {column}"


class Entry(NamedTuple):
    """One number of a LinearModel, by the index of its row, its column or both."""

    part: Part
    row: int = OBJECTIVE
    column: int = RHS


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel:
    """min or max cost'v + offset   s.t.   matrix v (sense) rhs,   lower <= v <= upper.

    `terms` hold all of cost, offset, matrix and rhs; those attributes give their part with no z.
    An inequality also keeps within `width` of its rhs, which is infinite unless it has a range.
    """

    column_names: tuple[str, ...]
    row_names: tuple[str, ...]
    terms: NDArray[Any]
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    sense: NDArray[np.int8]
    width: Floats
    maximize: bool
    objective_name: str = ""

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.column_names)}

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.row_names)}

    @cached_property
    def matrix(self) -> Csc:
        terms = self._certain((self.terms["row"] != OBJECTIVE) & (self.terms["column"] != RHS))
        entries = terms["value"], (terms["row"], terms["column"])
        return Csc.from_scipy(coo_array(entries, shape=(len(self.sense), len(self.lower))))

    @cached_property
    def cost(self) -> Floats:
        terms = self._certain((self.terms["row"] == OBJECTIVE) & (self.terms["column"] != RHS))
        return np.bincount(terms["column"], terms["value"], len(self.lower)).astype(float)

    @cached_property
    def rhs(self) -> Floats:
        terms = self._certain((self.terms["row"] != OBJECTIVE) & (self.terms["column"] == RHS))
        return np.bincount(terms["row"], terms["value"], len(self.sense)).astype(float)

    @cached_property
    def offset(self) -> float:
        terms = self._certain((self.terms["row"] == OBJECTIVE) & (self.terms["column"] == RHS))
        return float(terms["value"].sum())

    def _certain(self, chosen: NDArray[np.bool_]) -> NDArray[Any]:
        return self.terms.compress(chosen & (self.terms["j"] == CERTAIN))

    def value(self, entry: Entry) -> float:
        """What the model holds at an entry."""
        part, row, column = entry
        if part is Part.OFFSET:
            return self.offset
        if part is Part.COEFFICIENT:
            span = slice(*self.matrix.indptr[column : column + 2])
            return float(self.matrix.data[span][self.matrix.indices[span] == row].sum())
        if part in (Part.RHS, Part.RANGE):
            return float((self.rhs if part is Part.RHS else self.width)[row])
        return float({Part.COST: self.cost, Part.UPPER: self.upper}.get(part, self.lower)[column])

    def name(self, entry: Entry) -> str:
        """An entry, for people."""
        row = self.row_names[entry.row] if entry.row >= 0 else ""
        column = self.column_names[entry.column] if entry.column >= 0 else ""
        return entry.part.format(row=row, column=column)

    def with_terms(self, terms: NDArray[Any]) -> Self:
        """With these terms in place of the numbers that it has at their rows and columns."""
        stride = len(self.column_names) + 1
        old, new = (own["row"] * stride + own["column"] for own in (self.terms, terms))
        return replace(self, terms=np.concatenate([self.terms.compress(~np.isin(old, new)), terms]))

    def with_rows(self, names: Sequence[str], sense: Any, *terms: NDArray[Any]) -> Self:
        """With more rows at the end, and more terms."""
        if not names:
            return self
        return replace(
            self,
            row_names=(*self.row_names, *names),
            terms=np.concatenate([self.terms, *terms]),
            sense=np.append(self.sense, sense).astype(np.int8),
            width=np.append(self.width, np.full(len(names), np.inf)),
        )


def as_terms(row: Any, column: Any, j: Any, value: Any) -> NDArray[Any]:
    """Each argument is a vector, or one number for all."""
    terms = np.empty(np.broadcast(row, column, j, value).size, TERM)
    terms["row"], terms["column"], terms["j"], terms["value"] = row, column, j, value
    return terms


def certain_terms(matrix: Any, rhs: Floats, cost: Floats, offset: float) -> NDArray[Any]:
    """The terms of a model with no z. `matrix` is one of SciPy's."""
    entries = matrix.tocoo()
    return np.concatenate(
        [
            as_terms(entries.row, entries.col, CERTAIN, entries.data),
            as_terms(np.arange(len(rhs)), RHS, CERTAIN, rhs),
            as_terms(OBJECTIVE, np.r_[: len(cost), RHS], CERTAIN, np.r_[cost, offset]),
        ]
    )


def crossed_bounds(names: Sequence[str], lower: Floats, upper: Floats) -> tuple[int, str] | None:
    """The first variable or row that can take no value, and a message about it."""
    if (at := first(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf))) is None:
        return None
    ends = f"{lower[at]:.12g} and {upper[at]:.12g}"
    return at, f"no value of {quoted(names[at])} lies between its bounds, {ends}; correct them"
