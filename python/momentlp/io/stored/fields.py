"""Numbers and matrices as strict JSON, and typed access to a document that may be damaged."""

import math
import reprlib
import sys
from collections.abc import Collection, Iterator
from typing import Any, NoReturn

import numpy as np

from momentlp.model.arrays import Floats, Ints, first, frozen
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc

Json = dict[str, Any]

_INFINITIES = {"inf": math.inf, "-inf": -math.inf}


def write_number(value: float) -> float | str | None:
    """JSON has no infinity and no NaN."""
    value = float(value)
    return value if math.isfinite(value) else None if math.isnan(value) else str(value)


def write_numbers(values: Any) -> list[Any]:
    values = np.asarray(values, float)
    return values.tolist() if np.isfinite(values).all() else list(map(write_number, values))


def write_matrix(matrix: Csc) -> Json:
    return {
        "rows": matrix.indices.tolist(),
        "columns": matrix.entry_columns().tolist(),
        "values": write_numbers(matrix.data),
    }


class Field:
    """A value of the document, with the path to it. Each reader checks type and size."""

    def __init__(self, value: Any, path: str = "") -> None:
        self.value, self.path = value, path

    def refuse(self, wanted: str) -> NoReturn:
        raise InputError(f"{self.path or 'The document'} must be {wanted}.")

    def __getitem__(self, key: str) -> "Field":
        path = f"{self.path}.{key}" if self.path else key
        if not self.has(key):
            raise InputError(f"{path} is missing.")
        return Field(self.value[key], path)

    def has(self, key: str) -> bool:
        return key in self._as(dict, "an object")

    def optional(self, key: str) -> "Field | None":
        """None where the key holds null. A key that is absent is still an error."""
        field = self[key]
        return None if field.value is None else field

    def if_present(self, key: str) -> "Field | None":
        """For a key that is written only where it is used."""
        return self.optional(key) if not isinstance(self.value, dict) or key in self.value else None

    def items(self, size: int | None = None) -> Iterator["Field"]:
        return (Field(item, f"{self.path}[{at}]") for at, item in enumerate(self._list(size)))

    def text(self) -> str:
        return self._as(str, "text")

    def texts(self) -> tuple[str, ...]:
        return tuple(item.text() for item in self.items())

    def choice(self, choices: Collection[str]) -> str:
        if self.text() not in choices:
            self.refuse(f"one of {', '.join(choices)}")
        return self.value

    def flag(self) -> bool:
        return self._as(bool, "true or false")

    def number(self) -> float:
        """Any number, an infinity or NaN."""
        if self.value is None:
            return math.nan
        if type(self.value) is str and self.value in _INFINITIES:
            return _INFINITIES[self.value]
        if type(self.value) not in (int, float) or not abs(self.value) <= sys.float_info.max:
            self.refuse(f"a number, but is {reprlib.repr(self.value)}")
        return float(self.value)

    def numbers_by_name(self) -> dict[str, float]:
        return {name: self[name].number() for name in self._as(dict, "an object")}

    def numbers(self, size: int | None = None, *, infinite: bool = False) -> Floats:
        items = self._list(size)
        if set(map(type, items)) != {float}:
            items = [item.number() for item in self.items()]
        values = np.array(items, float)
        bad = first(np.isnan(values) if infinite else ~np.isfinite(values))
        if bad is not None:
            Field(None, f"{self.path}[{bad}]").refuse("a number" if infinite else "a finite number")
        return frozen(values)

    def table(self) -> Floats:
        rows = self._list(None)
        width = len(next(self.items())._list(None)) if rows else 0
        if not all(type(row) is list and len(row) == width for row in rows):
            self.refuse("a list of rows of equal length")
        flat = Field([value for row in rows for value in row], f"{self.path}, read row by row, ")
        return flat.numbers().reshape(len(rows), width)

    def indices(self, limit: int, size: int | None = None) -> Ints:
        items = self._list(size)
        whole = set(map(type, items)) == {int} or all(map(is_whole, items))
        if items and (not whole or min(items) < 0 or max(items) >= limit):
            self.refuse(f"whole numbers from 0 to {limit - 1}")
        return np.array(items, np.int32)

    def entries(self, **limits: int) -> tuple[Floats, list[Ints]]:
        """The nonzero "values", and their indices under each key, sorted by the keys in order."""
        values = self["values"].numbers()
        places = np.array([self[key].indices(limit, len(values)) for key, limit in limits.items()])
        order = np.lexsort(places[::-1])
        if not np.diff(places[:, order]).any(axis=0).all():
            self.refuse("free of repeated entries")
        order = order[values[order] != 0]
        return values[order], [place[order] for place in places]

    def matrix(self, rows: int, columns: int) -> Csc:
        values, (in_column, in_row) = self.entries(columns=columns, rows=rows)
        return Csc((rows, columns), starts_of(in_column, columns), in_row, values)

    def _list(self, size: int | None) -> list[Any]:
        if size not in (None, len(self._as(list, "a list"))):
            self.refuse(f"a list of {size}, but has {len(self.value)}")
        return self.value

    def _as(self, kind: type, wanted: str) -> Any:
        if type(self.value) is not kind:
            self.refuse(wanted)
        return self.value


def is_whole(value: Any) -> bool:
    """Some tools write 1 as 1.0."""
    return type(value) is int or (type(value) is float and value.is_integer())


def starts_of(sorted_owners: Ints, count: int) -> Ints:
    return sorted_owners.searchsorted(np.arange(count + 1)).astype(np.int32)
