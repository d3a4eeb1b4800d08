"""Names of variables, rows and uncertain quantities."""

import fnmatch
import re
from collections import Counter
from collections.abc import Collection
from typing import Any, Self

import numpy as np

from momentlp.model.arrays import Floats, Names, as_floats, require_finite_table
from momentlp.model.errors import InputError, suggestion
from momentlp.model.labels import (
    Labels,
    distinct_labels,
    keys_by_name,
    keys_of,
    labels_of,
    require_same_order,
)
from momentlp.model.value import Value


class AboutZ(Value):
    """What is known of z. Without names, it keeps the labels of the tables that it came from."""

    names: tuple[str, ...] | None
    _labels: Labels = ()

    @property
    def _order(self) -> Labels:
        return self.names or self._labels

    def _labelled(self, labels: Labels) -> Self:
        if not self.names and (labels := distinct_labels(labels)):
            self._set(_labels=labels)
        return self


def as_names(argument: str, names: Any, size: int | None = None) -> tuple[str, ...] | None:
    if names is None:
        return None
    if isinstance(names, set | frozenset | bytes) or not np.iterable(names):
        raise InputError(f"{argument} is a {type(names).__name__}; pass a list of names, in order.")
    result = (names,) if isinstance(names, str) else tuple(map(str, names))
    if size is not None and len(result) != size:
        raise InputError(f"{argument} has {len(result)} names, but needs {size}.")
    if len(set(result)) < len(result):
        repeated = Counter(result).most_common(1)[0][0]
        raise InputError(f"{argument} holds {repeated!r} twice; give each its own name.")
    return result


def numbered(stem: str, size: int) -> tuple[str, ...]:
    return tuple(f"{stem}[{index}]" for index in range(size))


def matching(glob: str, names: Collection[str]) -> list[str]:
    """Brackets are first taken as they stand, since x[*] is meant to match x[1]."""
    for flags in (re.NOFLAG, re.IGNORECASE):
        for form in (glob.replace("[", "[[]"), glob):
            if found := [*filter(re.compile(fnmatch.translate(form), flags).match, names)]:
                return found
    return []


def column_names(table: Any) -> tuple[str, ...] | None:
    """A data frame's column labels, where they are text."""
    return _if_text(list(getattr(table, "columns", ())))


def index_names(series: Any) -> tuple[str, ...] | None:
    """A series' labels, where they are text."""
    index = getattr(series, "index", None)
    return _if_text(index.tolist()) if index is not None and hasattr(index, "tolist") else None


def _if_text(labels: list[Any]) -> tuple[str, ...] | None:
    return tuple(labels) if labels and all(isinstance(name, str) for name in labels) else None


def column_labels(table: Any) -> Labels:
    """What a table of joint values calls its z. A series is a single z."""
    if hasattr(table, "iloc") and table.ndim == 1:
        return () if table.name is None else (table.name,)
    return labels_of(table)


def as_table(argument: str, table: Any, names: Any) -> tuple[Floats, tuple[str, ...] | None]:
    """Joint values of z, one per row, and their names. A flat list is a single z."""
    try:
        values = as_floats(argument, table)
    except InputError:
        for name in column_names(table) or ():
            as_floats(f"{argument} may hold no column of labels: {name!r}", table[name])
        raise
    if values.ndim == 1:
        values = values[:, None]
    if values.ndim != 2 or len(values) == 0:
        raise InputError(
            f"{argument} has shape {values.shape}; pass a table with at least one row, "
            "and a column for each z."
        )
    names = as_names("names", column_names(table) if names is None else names, values.shape[1])
    require_same_order(argument, column_labels(table), names)
    require_finite_table(argument, values, names)
    return values, names


def pick_by_name(argument: str, labelled: Any, names: Names) -> list[Any]:
    """The entries of a mapping, series or data frame, in the order of `names`."""
    for name in names:
        if name not in labelled:
            if keys := keys_by_name(labelled, names):
                return [labelled[key] for key in keys]
            hint = suggestion(name, map(str, keys_of(labelled) or ()))
            raise InputError(f"{argument} has no value for {name!r}.{hint}")
    return [labelled[name] for name in names]
