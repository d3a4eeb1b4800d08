"""The numbers of a batch: which are shared, and which vary from item to item."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from momentlp._core.batch import Tables
from momentlp.model.arrays import Floats, Names, as_floats, as_vector, frozen
from momentlp.model.errors import InputError
from momentlp.model.labels import Labels, common_order, has_each, labels_of
from momentlp.model.moments import Moments
from momentlp.model.names import column_names, index_names, pick_by_name
from momentlp.model.problem import Problem

_SPREADS = ("second_moment", "variance", "std")
_UNRESTRICTED = {"lower": -np.inf, "upper": np.inf} | dict.fromkeys(_SPREADS, np.inf)
_OWNERS = {"c": "x", "d": "y", "b": "row"}


class Items(NamedTuple):
    """By argument: a vector in `shared`, or a row for each item in `varying`. In the user's sense.

    Each of lower, upper, mean, c, d and b is in one of the two, and so is one of the spreads.
    `problem` has the shared c, d and b.
    """

    problem: Problem
    shared: dict[str, Floats]
    varying: dict[str, Floats]

    @property
    def size(self) -> int:
        return len(next(iter(self.varying.values()))) if self.varying else 1

    @property
    def spread(self) -> str:
        return next(name for name in _SPREADS if name in self.shared or name in self.varying)

    def table(self, name: str) -> Floats:
        """A row for each item, or one for all."""
        return self.varying[name] if name in self.varying else self.shared[name][None]

    def tables(self) -> Tables:
        """For the core, which reads them in place."""
        tables = map(self.table, ("lower", "upper", "mean", self.spread, *_OWNERS))
        return Tables(self.size, tuple(tables), _SPREADS.index(self.spread), self.problem._sign)

    def pair(self, position: int) -> tuple[Problem, Moments]:
        """One item as `solve` takes it. Raises InputError if it is invalid."""
        own = {name: table[position] for name, table in self.varying.items()}
        problem = _with_vectors(self.problem, own)
        of_z: dict[str, Any] = {
            name: value for name, value in (self.shared | own).items() if name not in _OWNERS
        }
        return problem, Moments(**of_z, names=problem._names["z"])


def as_items(problem: Problem, given: dict[str, Any]) -> Items:
    """Sort the arguments of `solve_batch`, and require that their axes match."""
    spreads = [name for name in _SPREADS if given.get(name) is not None] or ["variance"]
    if len(spreads) > 1:
        raise InputError("Pass only one of second_moment, variance and std.")
    data = problem._data
    sizes = {"x": data.n, "y": data.k, "row": data.l, "z": data.m}
    items = Items(problem, {}, {})
    by_position: list[tuple[str, Labels]] = []
    for name in ("lower", "upper", "mean", *spreads, *_OWNERS):
        owner, value = _OWNERS.get(name, "z"), given.get(name)
        if value is None and name in _OWNERS:
            value = getattr(problem, name)
        if value is not None and not isinstance(value, np.ndarray):
            value = _in_order(name, value, getattr(problem, f"{owner}_names"))
        if owner == "z" and sizes["z"] > 1:
            by_position.append((name, labels_of(value)))
        array = _as_array(name, value, sizes[owner], owner, problem._names[owner])
        (items.varying if array.ndim == 2 else items.shared)[name] = array
    common_order(None, by_position)
    lengths = {name: len(table) for name, table in items.varying.items()}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(
            f"The arguments disagree on the number of items: {listed}. Give each a row for every "
            "item, or pass a flat list to share it."
        )
    replaced = {
        name: vector for name, vector in items.shared.items() if given.get(name) is not None
    }
    return items._replace(problem=_with_vectors(problem, replaced))


def _with_vectors(problem: Problem, vectors: dict[str, Floats]) -> Problem:
    """The problem with whichever of c, d and b are among `vectors`, in the user's sense."""
    changed: dict[str, Any] = {
        name: as_vector(name, vectors[name], names=problem._names[owner])
        for name, owner in _OWNERS.items()
        if name in vectors
    }
    for name in changed.keys() & {"c", "d"}:
        changed[name] = frozen(problem._sign * changed[name])
    return problem._with_data(problem._data._replace(**changed)) if changed else problem


def item_labels(given: dict[str, Any], items: Items) -> Any:
    """The index that the data frames among the arguments have in common, or None."""
    indexes = [
        (label, table.index)
        for name in items.varying
        for label, table in _parts(name, given[name])
        if hasattr(table, "iloc") and len(table) == items.size
    ]
    for label, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            raise InputError(
                f"{label} and {indexes[0][0]} have different indexes, so their rows may not be "
                "the same items. Reindex one like the other, or pass arrays."
            )
    return indexes[0][1] if indexes else None


def _parts(name: str, value: Any) -> list[tuple[str, Any]]:
    if not isinstance(value, Mapping):
        return [(name, value)]
    return [(f"{name}[{key!r}]", column) for key, column in value.items()]


def _as_array(name: str, value: Any, size: int, owner: str, names: Names | None) -> Floats:
    """A vector if the argument is shared, or else a row for each item."""
    missing = _UNRESTRICTED.get(name)
    if missing is not None and isinstance(value, list | tuple):
        value = _without_none(value, missing)
    array = as_floats(name, missing if value is None else value, copy=False)
    if array.ndim == 1 and size == 1 and len(array) != 1:
        array = array[:, None]
    if array.ndim == 0 or array.shape == (size,):
        return as_vector(name, array, size, names=names, missing=missing)
    if array.ndim != 2 or array.shape[1] != size:
        raise InputError(
            f"{name} has shape {array.shape}; pass ({size},) to share it, or (items, {size}) to "
            f"vary it: a row for each item, and a column for each {owner}."
        )
    return array


def _without_none(value: Any, missing: float) -> Any:
    if not isinstance(value, list | tuple):
        return missing if value is None else value
    return [_without_none(entry, missing) for entry in value]


def _in_order(name: str, value: Any, names: Names) -> Any:
    """Read a mapping, series or data frame by name, where it uses the problem's names."""
    if not names or hasattr(value, "tocsc"):
        return value
    if isinstance(value, list | tuple):
        return [_in_order(name, row, names) if hasattr(row, "keys") else row for row in value]
    if not isinstance(value, Mapping) and not has_each(value, names):
        labels = column_names(value) or ()
        on_rows = not set(names).isdisjoint(index_names(value) or ())
        if not set(names).isdisjoint(labels):
            value = {label: value[label] for label in labels}
        elif not on_rows:
            return value
        elif value.ndim == 2:
            raise InputError(
                f"{name} has the problem's names on its rows, but each row is an item. "
                "Transpose it."
            )
    missing = _UNRESTRICTED.get(name, np.nan)
    picked = pick_by_name(name, value, names)
    columns = [as_floats(name, _without_none(column, missing)) for column in picked]
    try:
        return np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        raise InputError(f"The entries of {name} differ in length; give each all items.") from None
