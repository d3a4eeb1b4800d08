"""Turn what users pass into validated, read-only vectors."""

import numbers
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.model.errors import InputError, Message, for_cli
from momentlp.model.labels import labels_of, require_same_order

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Names = Sequence[str]


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


def as_floats(argument: str, value: Any, *, copy: bool = True) -> Floats:
    """An array of any shape. None and masked entries become NaN."""
    try:
        if hasattr(value, "toarray"):
            require_sound_indices(argument, value)
            value = value.toarray()
        elif hasattr(value, "filled"):
            value = value.astype(float).filled(np.nan)
        array = np.asarray(value)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(np.float64, order="C", copy=copy)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{argument} must be real numbers, in rows of equal length ({error})."
        ) from None


def require_sound_indices(argument: str, sparse: Any) -> None:
    """SciPy builds a compressed matrix on any indices, and then crashes on converting it."""
    if hasattr(sparse, "check_format"):
        try:
            sparse.copy().check_format(full_check=True)
        except ValueError as error:
            raise InputError(
                f"{argument} is a malformed sparse matrix ({error}). Count its indices from 0."
            ) from None


def is_sequence(value: Any) -> bool:
    """Whether it has entries in an order that the caller chose."""
    if isinstance(value, list | tuple):
        return True
    if isinstance(value, str | bytes | set | frozenset | Mapping):
        return False
    return bool(np.iterable(value))


def entry(argument: str, index: int, names: Names | None = None) -> str:
    """How an error refers to one entry: mean[2], or mean[2] ('demand')."""
    if not names:
        return f"{argument}[{index}]"
    name = repr(names[index])
    return Message(f"{argument}[{index}] ({name})", f"the {for_cli(argument)} of {name}")


def first(mask: NDArray[np.bool_]) -> int | None:
    """The flat index of the first true entry."""
    return int(mask.argmax()) if np.count_nonzero(mask) else None


def as_vector(
    argument: str,
    value: Any,
    size: int | None = None,
    *,
    per: str = "",
    names: Names | None = None,
    missing: float | None = None,
) -> Floats:
    """A scalar is repeated. It must be finite, unless `missing` is the infinity that None means."""
    infinite = missing is not None
    if infinite and value is None:
        value = missing
    elif infinite and isinstance(value, list | tuple):
        value = [missing if item is None else item for item in value]
    if names:
        require_same_order(argument, labels_of(value, 0), names)
    vector = as_floats(argument, value)
    if vector.ndim == 0:
        vector = np.full(1 if size is None else size, vector)
    elif vector.ndim == 2 and 1 in vector.shape:
        vector = vector.ravel()
    if vector.ndim != 1:
        raise InputError(f"{argument} has shape {vector.shape}; pass a flat list of numbers.")
    if size is not None and len(vector) != size:
        raise InputError(
            f"{argument} has {len(vector)} entries, but needs {size}: one for each {per}."
        )
    if np.count_nonzero(bad := np.isnan(vector) if infinite else ~np.isfinite(vector)):
        wanted = "a number or an infinity" if infinite else "a finite number"
        names = names if names and len(names) == len(vector) else None
        refuse_any(bad, argument, vector, names, f"replace it with {wanted}")
    return frozen(vector)


def refuse_any(
    bad: NDArray[np.bool_], argument: str, vector: Floats, names: Names | None, cure: str
) -> None:
    if (at := first(bad)) is not None:
        raise InputError(entry(argument, at, names) + f" is {vector[at]:.12g}; {cure}.")


def as_interval(
    argument: str, bounds: Any, size: int, per: str, names: Names | None, sides: str = ""
) -> tuple[Floats, Floats]:
    """Lower and upper bounds, with None for no bound. An error puts `sides` before their names."""
    lower, upper = (
        as_vector(sides + side, value, size, per=per, names=names, missing=missing)
        for side, value, missing in zip(("lower", "upper"), bounds, (-np.inf, np.inf), strict=True)
    )
    require_interval(argument, lower, upper, names)
    return lower, upper


def require_finite_table(argument: str, table: Floats, names: Names | None = None) -> None:
    bad = first(~np.isfinite(table))
    if bad is not None:
        row, column = divmod(bad, table.shape[1])
        name = f" ({names[column]!r})" if names else ""
        raise InputError(
            f"{argument}[{row}, {column}]{name} is {table[row, column]}; "
            "replace it with a finite number."
        )


def require_interval(argument: str, lower: Floats, upper: Floats, names: Names | None) -> None:
    bad = first((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    if bad is not None:
        raise InputError(
            entry(argument, bad, names) + f" is empty: its lower bound is {lower[bad]:.12g} and "
            f"its upper bound {upper[bad]:.12g}. Give lower <= upper, with a finite number in "
            "reach."
        )


def as_count(argument: str, value: Any, least: int = 1) -> int:
    try:
        count = operator.index(value)
    except TypeError:
        count = least - 1
    if count < least or isinstance(value, bool):
        raise InputError(f"{argument} is {value!r}; pass a whole number, at least {least}.")
    return count


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
