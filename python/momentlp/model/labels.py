"""The labels of series and data frames, which a reading by position must not contradict."""

from collections.abc import Iterable, Sequence
from typing import Any

from momentlp.model.errors import InputError

Labels = Sequence[Any]


def is_polars_frame(table: Any) -> bool:
    return hasattr(table, "get_columns")


def keys_of(labelled: Any) -> list[Any] | None:
    """The keys of a mapping, series or data frame. None for anything else."""
    if is_polars_frame(labelled):
        return list(labelled.columns)
    return list(labelled.keys()) if hasattr(labelled, "keys") else None


def labels_of(table: Any, axis: int = -1) -> Labels:
    """Those of a series, or of one axis of a data frame. The numbering from 0 counts as none."""
    if is_polars_frame(table):
        return tuple(table.columns) if axis else ()
    if not hasattr(table, "iloc") or not hasattr(table.axes[axis], "tolist"):
        return ()
    labels = _unless_positions(table.axes[axis].tolist())
    return tuple(label if isinstance(label, str | int) else str(label) for label in labels)


def _unless_positions(labels: list[Any]) -> Labels:
    counts = all(isinstance(label, int) and label == at for at, label in enumerate(labels))
    return () if counts else labels


def keys_by_name(labelled: Any, names: Sequence[str]) -> list[Any] | None:
    """The key of each name in a mapping, series or data frame, or None if one has none.

    A key such as 101 stands for the name "101".
    """
    keys = _unless_positions(keys_of(labelled) or [])
    spelt = {str(key): key for key in keys}
    return [spelt[name] for name in names] if keys and spelt.keys() >= set(names) else None


def has_each(labelled: Any, names: Sequence[str]) -> bool:
    """Whether it has a key for each name. A longer series may be labelled by its rows instead."""
    longer = getattr(labelled, "ndim", None) == 1 and len(labelled) != len(names)
    return not longer and keys_by_name(labelled, names) is not None


def require_same_order(
    argument: str, labels: Labels, names: Labels | None, source: str = "the names"
) -> None:
    """Labels that are not text may be mere row numbers, so they count only if they name all."""
    if not names or not labels or labels == names:
        return
    place = {str(name): at for at, name in enumerate(names) if name is not None}
    complete = place.keys() == set(map(str, labels))
    for at, label in enumerate(labels):
        if (complete or isinstance(label, str)) and place.get(str(label), at) != at:
            raise InputError(
                f"{argument} has {label!r} at position {at}, but it belongs at "
                f"{place[str(label)]}. Put the labels in the order of {source}, as with reindex."
            )


def common_order(names: Labels | None, labelled: Iterable[tuple[str, Labels]]) -> Labels:
    """The names, or else the first argument's labels, which no other may rearrange."""
    order, source = names or (), ""
    for argument, labels in labelled:
        if not labels:
            continue
        if names:
            require_same_order(argument, labels, names)
        elif not order:
            order, source = distinct_labels(labels), f"those of {argument}"
        elif set(labels) == set(order):
            require_same_order(argument, labels, order, source)
    return order


def distinct_labels(labels: Labels) -> Labels:
    """None stands for a place with no label. Labels that repeat tell no order."""
    given = [str(label) for label in labels if label is not None]
    return tuple(labels) if given and len(set(given)) == len(given) else ()
