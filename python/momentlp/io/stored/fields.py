"""Numbers and matrices as strict JSON, and typed access to a document that may be damaged."""

import dataclasses
import math
import reprlib
import sys
from collections.abc import Collection, Iterator
from typing import Any, NoReturn, get_args, get_origin

import numpy as np

from momentlp.model.arrays import Floats, Ints, first, frozen
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc, Terms

Json = dict[str, Any]

_WORDS = {str: "text", bool: "true or false", list: "a list", dict: "an object"}


def as_json(value: Any) -> Any:
    """With lists for arrays, and objects for matrices and dataclasses."""
    match value:
        case float() if not math.isfinite(value):  # JSON has no infinity and no NaN.
            return None if math.isnan(value) else str(value)
        case np.ndarray():
            return value.tolist() if np.isfinite(value).all() else as_json(value.tolist())
        case Csc(_, _, rows, values):
            return as_json({"rows": rows, "columns": value.entry_columns(), "values": values})
        case Terms(_, rows, columns, values):
            places = {"z": value.owners(), "rows": rows, "columns": columns}
            return as_json({**places, "values": values})
        case dict():
            return {key: as_json(item) for key, item in value.items()}
        case list() | tuple():
            return [*map(as_json, value)]
    return as_json(vars(value)) if dataclasses.is_dataclass(value) else value


def attributes(owner: Any, *names: str) -> Json:
    return {name: getattr(owner, name) for name in names}


class Field:
    """A value of the document, with the path to it. Each reader checks type and size."""

    def __init__(self, value: Any, path: str = "") -> None:
        self.value, self.path = value, path

    def refuse(self, wanted: str) -> NoReturn:
        raise InputError(f"{self.path or 'The document'} must be {wanted}.")

    def __getitem__(self, key: str) -> "Field":
        path = f"{self.path}.{key}" if self.path else key
        if key not in self._as(dict):
            raise InputError(f"{path} is missing.")
        return Field(self.value[key], path)

    def __bool__(self) -> bool:
        """False for null."""
        return self.value is not None

    def get(self, key: str) -> "Field":
        """For a key that is written only where it is used. If absent, it counts as null."""
        return self[key] if key in self._as(dict) else Field(None)

    def items(self, size: int | None = None) -> Iterator["Field"]:
        return (Field(item, f"{self.path}[{at}]") for at, item in enumerate(self._list(size)))

    def read(self, kind: Any) -> Any:
        """As a float, str or bool, or as a tuple, dict or dataclass that is made of those."""
        if kind in (float, str, bool):
            return self._number() if kind is float else self._as(kind)
        inner = get_args(kind)
        if get_origin(kind) is dict:
            return {name: self[name].read(inner[1]) for name in self._as(dict)}
        if get_origin(kind) is tuple:
            items = self.items(None if ... in inner else len(inner))
            return tuple(item.read(inner[0]) for item in items)
        return kind(*(self[field.name].read(field.type) for field in dataclasses.fields(kind)))

    def optional(self, kind: Any) -> Any:
        return self.read(kind) if self else None

    def choice(self, choices: Collection[str]) -> str:
        if self._as(str) not in choices:
            self.refuse(f"one of {', '.join(choices)}")
        return self.value

    def numbers(self, size: int | None = None, *, infinite: bool = False) -> Floats:
        items = self._list(size)
        if set(map(type, items)) != {float}:
            items = [item._number() for item in self.items()]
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
        starts = in_column.searchsorted(np.arange(columns + 1)).astype(np.int32)
        return Csc((rows, columns), starts, in_row, values)

    def terms(self, m: int, rows: int, columns: int) -> Terms:
        values, (owners, in_row, in_column) = self.entries(z=m, rows=rows, columns=columns)
        return Terms.from_entries(owners, in_row, in_column, values, m)

    def _number(self) -> float:
        """Any number, an infinity or NaN."""
        if self.value in (None, "inf", "-inf"):
            return float(self.value or "nan")
        if type(self.value) not in (int, float) or not abs(self.value) <= sys.float_info.max:
            self.refuse(f"a number, but is {reprlib.repr(self.value)}")
        return float(self.value)

    def _list(self, size: int | None) -> list[Any]:
        if size not in (None, len(self._as(list))):
            self.refuse(f"a list of {size}, but has {len(self.value)}")
        return self.value

    def _as(self, kind: type) -> Any:
        if type(self.value) is not kind:
            self.refuse(_WORDS[kind])
        return self.value


def is_whole(value: Any) -> bool:
    """Some tools write 1 as 1.0."""
    return type(value) is int or (type(value) is float and value.is_integer())
