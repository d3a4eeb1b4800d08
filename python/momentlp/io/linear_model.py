"""A deterministic LP as a file gives it, and the places in it that can be uncertain."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import quoted
from momentlp.model.arrays import Floats, first
from momentlp.model.matrix import Csc

# Solvers write this or more, often 1e30, for a bound that is absent.
INFINITY = 1e20
# The sense of a row that constrains nothing, such as a second N row of MPS. Its rhs is infinite.
NO_SENSE = 2


class Part(Enum):
    RHS = auto()
    RANGE = auto()
    COEFFICIENT = auto()
    COST = auto()
    OFFSET = auto()
    LOWER = auto()
    UPPER = auto()
    FIXED = auto()


class Entry(NamedTuple):
    """One number of a LinearModel, by the index of its row, its column or both."""

    part: Part
    row: int = -1
    column: int = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel:
    """min or max cost'v + offset   s.t.   matrix v (sense) rhs,   lower <= v <= upper.

    An inequality also keeps within `width` of its rhs, which is infinite unless it has a range.
    """

    column_names: tuple[str, ...]
    row_names: tuple[str, ...]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    matrix: Csc
    sense: NDArray[np.int8]
    rhs: Floats
    width: Floats
    maximize: bool = False
    offset: float = 0.0
    objective_name: str = ""

    @cached_property
    def columns(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.column_names)}

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.row_names)}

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
        """An entry, for people. A right-hand side goes by the name of its row."""
        row = self.row_names[entry.row] if entry.row >= 0 else ""
        column = self.column_names[entry.column] if entry.column >= 0 else ""
        return _NAMES[entry.part].format(row=row, column=column)


def crossed_bounds(names: Sequence[str], lower: Floats, upper: Floats) -> tuple[int, str] | None:
    """The first variable or row that can take no value, and a message about it."""
    if (at := first(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf))) is None:
        return None
    ends = f"{lower[at]:.12g} and {upper[at]:.12g}"
    return at, f"no value of {quoted(names[at])} lies between its bounds, {ends}; correct them"


_NAMES = {
    Part.RHS: "{row}",
    Part.RANGE: "range of {row}",
    Part.COEFFICIENT: "{column} in {row}",
    Part.COST: "cost of {column}",
    Part.OFFSET: "objective constant",
    Part.LOWER: "lower bound of {column}",
    Part.UPPER: "upper bound of {column}",
    Part.FIXED: "value of {column}",
}
