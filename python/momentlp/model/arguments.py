"""Read the arguments of Problem that come in several forms."""

import operator
from collections.abc import Mapping, Sized
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import (
    Floats,
    Names,
    as_interval,
    as_vector,
    entry,
    frozen,
    is_sequence,
    refuse_any,
)
from momentlp.model.data import EQUAL, SENSE_TEXT
from momentlp.model.errors import InputError
from momentlp.model.labels import Labels, common_order, labels_of, require_same_order
from momentlp.model.matrix import MOST_ENTRIES, Csc, Terms, as_matrix

_SIGNS = {text: sign for sign, text in SENSE_TEXT.items()} | {"=": EQUAL}
NONNEGATIVE = (0, np.inf)
A_LAYOUT = "a row for each row of D, and a column for each entry of c"


def as_sense(sense: Any, rows: int, names: Names | None) -> NDArray[np.int8]:
    cure = "use '<=', '>=' or '==', once or for each row"
    if isinstance(sense, str) and sense in _SIGNS:
        return np.full(rows, _SIGNS[sense], np.int8)
    if not is_sequence(sense) or not hasattr(sense, "__len__"):
        raise InputError(f"sense is {sense!r}; {cure}.")
    if len(sense) != rows:
        raise InputError(f"sense has {len(sense)} entries, but D has {rows} rows; {cure}.")
    require_same_order("sense", labels_of(sense), names)
    for row, text in enumerate(sense):
        if not isinstance(text, str) or text not in _SIGNS:
            raise InputError(f"{entry('sense', row, names)} is {text!r}; {cure}.")
    return np.array([_SIGNS[text] for text in sense], np.int8)


def as_bounds(
    argument: str, bounds: Any, size: int, per: str, names: Names | None
) -> tuple[Floats, Floats]:
    if bounds is NONNEGATIVE:
        return frozen(np.zeros(size)), frozen(np.full(size, np.inf))
    if hasattr(bounds, "lb"):
        bounds = [side[0] if np.shape(side) == (1,) else side for side in (bounds.lb, bounds.ub)]
    cure = "pass (lower, upper), each a number or an array, or a scipy.optimize.Bounds"
    try:
        lower, upper = bounds if is_sequence(bounds) else []
    except (TypeError, ValueError):
        raise InputError(f"{argument} is not a pair; {cure}.") from None
    if size == 2 and _looks_like_two_pairs(bounds, lower, upper):
        raise InputError(
            f"{argument} looks like one pair for each variable; pass a tuple of two lists, "
            "([the lower bounds], [the upper bounds]), or a scipy.optimize.Bounds."
        )
    return as_interval(argument, (lower, upper), size, per, names, f"{argument}' ")


def _looks_like_two_pairs(bounds: Any, one: Any, other: Any) -> bool:
    """linprog's [(0, 5), (0, 7)], which as (lower, upper) would fix the first variable at 0."""
    if type(one) is type(other) is tuple and isinstance(bounds, list):
        return True
    if not (type(one) is type(other) is type(bounds) and isinstance(one, list | tuple)):
        return False
    return len(one) == len(other) == 2 and one[0] == other[0] != one[1]


def as_constraints(constraints: Any, n: int, x_order: Labels) -> tuple[Csc, Floats, Floats]:
    """LinearConstraint objects or (matrix, lower, upper) tuples: one, or a list of them."""
    if constraints is None or (isinstance(constraints, list | tuple) and not constraints):
        return Csc.zeros(0, n), frozen(np.empty(0)), frozen(np.empty(0))
    if not (isinstance(constraints, list | tuple) and all(map(_is_constraint, constraints))):
        constraints = [constraints]
    parts = [_one_constraint(constraint, n, x_order) for constraint in constraints]
    if len(parts) == 1:
        return parts[0]
    from scipy.sparse import vstack

    matrices, lowers, uppers = zip(*parts, strict=True)
    stacked = Csc.from_scipy(vstack([matrix.to_scipy() for matrix in matrices]))
    return stacked, frozen(np.concatenate(lowers)), frozen(np.concatenate(uppers))


def _is_constraint(item: Any) -> bool:
    if hasattr(item, "lb"):
        return True
    return isinstance(item, list | tuple) and len(item) == 3 and _is_matrix_like(item[0])


def _is_matrix_like(item: Any) -> bool:
    return hasattr(item, "tocsc") or isinstance(item, list | tuple) or np.ndim(item) > 0


def _one_constraint(constraint: Any, n: int, x_order: Labels) -> tuple[Csc, Floats, Floats]:
    try:
        if hasattr(constraint, "lb"):
            constraint = constraint.A, constraint.lb, constraint.ub
        given, lower, upper = constraint
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "x_constraints must be a scipy.optimize.LinearConstraint, a (matrix, lower, upper) "
            "tuple, or a list of them."
        ) from None
    require_same_order("x_constraints", labels_of(given), x_order)
    common_order(None, (("x_constraints", labels_of(part, 0)) for part in (given, lower, upper)))
    matrix = as_matrix("x_constraints", given, None, n, "a column for each entry of c")
    bounds = as_bounds("x_constraints", (lower, upper), matrix.shape[0], "row of its matrix", None)
    return matrix, *bounds


def as_integrality(
    argument: str, integrality: Any, size: int, per: str, names: Names | None
) -> NDArray[np.bool_]:
    if integrality is None:
        return frozen(np.zeros(size, bool))
    kinds = as_vector(argument, integrality, size, per=per, names=names)
    cure = (
        "use 0 (continuous) or 1 (integer). Model a semi-continuous variable with an extra "
        "binary one"
    )
    refuse_any((kinds != 0) & (kinds != 1), argument, kinds, names, cure)
    return frozen(kinds == 1)


class MatricesByZ(NamedTuple):
    """A_z or D_z. `listed` is the number of z, if the argument says."""

    argument: str
    matrices: dict[int, Csc]
    listed: int | None = None

    def terms(self, m: int) -> Terms:
        if self.listed not in (None, m):
            raise InputError(
                f"{self.argument} has {self.listed} matrices, but needs {m}: one for each z."
            )
        if (last := max(self.matrices, default=-1)) >= min(m, MOST_ENTRIES):
            raise InputError(
                f"{self.argument} has the key {last}, but there are {m} z, numbered from 0."
            )
        return Terms.from_matrices(self.matrices, m)


def as_matrices_by_z(
    argument: str, given: Any, shape: tuple[int, int], layout: str, orders: tuple[Labels, Labels]
) -> MatricesByZ:
    """`orders` are those of each matrix's rows and columns."""
    if given is None:
        return MatricesByZ(argument, {})
    cure = "pass a list with one matrix for each z, or {j: matrix} with j from 0"
    if hasattr(given, "tocsc") or not (isinstance(given, Sized) and np.iterable(given)):
        raise InputError(f"{argument} is a single {type(given).__name__}; {cure}.")
    matrices = {}
    for key, matrix in given.items() if isinstance(given, Mapping) else enumerate(given):
        if not isinstance(key, int | np.integer) or key < 0:
            raise InputError(f"{argument} has the key {key!r}; {cure}.")
        if hasattr(matrix, "columns"):
            for axis, order in enumerate(orders):
                require_same_order(f"{argument}[{key}]", labels_of(matrix, axis), order)
        if matrix is not None:
            matrices[operator.index(key)] = as_matrix(f"{argument}[{key}]", matrix, *shape, layout)
    return MatricesByZ(argument, matrices, None if isinstance(given, Mapping) else len(given))
