"""Decision rules: the second-stage decision as a function of z."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats, Ints, as_floats, frozen, require_finite_table
from momentlp.model.errors import InputError
from momentlp.model.labels import keys_by_name, keys_of
from momentlp.model.matrix import Csc
from momentlp.model.names import pick_by_name
from momentlp.model.problem import Problem
from momentlp.model.value import Value


class Rule(Value):
    """Call it with z to get y."""

    _kind = "exact"  # The value of `rule` that gives such a rule.
    _problem: Problem
    _z_names: tuple[str, ...] | None = None  # Those of what was known of z.

    def __call__(self, z: Any) -> Floats:
        """y for one z, or a row of y for each row of z.

        A mapping or data frame is read by name where it has the names of the z. If the problem
        has `sees`, a z that is NaN or left out is not yet known, and a y that may see it is NaN.
        """
        m, names = self._problem._data.m, self._problem._names["z"]
        sees = self._problem.sees
        if sees is not None and isinstance(z, Mapping):
            z = _with_unknown(z, names or self._z_names or self._problem.z_names)
        if not names and keys_of(z) is not None:
            known = self._z_names, self._problem.z_names
            names = next((own for own in known if own and keys_by_name(z, own)), None)
        if names and keys_of(z) is not None:
            points = as_floats("z", pick_by_name("z", z, names)).T
        else:
            points = as_floats("z", z, copy=False)
        single = points.ndim < 2 and points.size == m
        if points.ndim < 2 and (single or m == 1):
            points = points.reshape(1 if single else -1, m)
        if points.ndim != 2 or points.shape[1] != m:
            raise InputError(f"z has shape {points.shape}; pass {m} values, or rows of {m}.")
        if sees is not None and (unknown := np.isnan(points)).any():
            y = np.where(unknown @ sees.T, np.nan, self(np.where(unknown, 0, points)))
        else:
            require_finite_table("z", points, names)
            y = self._at(points)
        return y[0] if single else y

    def _at(self, points: Floats) -> Floats:
        """A row of y for each row of `points`."""
        raise NotImplementedError


def _with_unknown(known: Mapping[Any, Any], names: tuple[str, ...]) -> Mapping[Any, Any]:
    """With NaN for the names that it lacks, unless another key may be one of them misspelt."""
    if not known.keys() <= set(names):
        return known
    shape = np.shape(next(iter(known.values()), 0))
    return {name: known.get(name, np.full(shape, np.nan)) for name in names}


class SlopedRule(Rule):
    """A rule that is given by an intercept and sparse slopes."""

    intercept: Floats
    _slopes: Csc

    @property
    def _bends(self) -> tuple[Ints, Floats] | None:
        """Where each z's breakpoints start, and the breakpoints. None for a linear rule."""
        return None

    def _z_of_slopes(self) -> Ints:
        """The z that each stored slope multiplies."""
        return self._slopes.entry_columns()

    def _uses(self, pattern: Csc) -> bool:
        """Whether some y depends on a z where this k x m pattern has an entry."""
        if not len(pattern.data):
            return False
        k = np.int64(len(self.intercept))
        own = (self._z_of_slopes() * k + self._slopes.indices)[self._slopes.data != 0]
        return bool(np.isin(own, pattern.entry_columns() * k + pattern.indices).any())

    def _without(self, dropped: NDArray[np.bool_]) -> Self:
        """With these y at 0."""
        slopes = self._slopes.with_entries(~dropped[self._slopes.indices])
        return self._with(intercept=np.where(dropped, 0.0, self.intercept), _slopes=slopes)


class LinearRule(SlopedRule):
    """y(z) = intercept + slopes @ z.

    Attributes:
        intercept: y at z = 0.
    """

    _kind = "linear"

    def __init__(self, problem: Problem, intercept: Floats, slopes: Csc) -> None:
        self._set(_problem=problem, intercept=frozen(intercept), _slopes=slopes)

    @property
    def slopes(self) -> Any:
        """A `scipy.sparse.csc_array` with a row for each y and a column for each z."""
        return self._slopes.to_scipy()

    def _at(self, points: Floats) -> Floats:
        return np.asarray(self.intercept + (self.slopes @ points.T).T)

    def __repr__(self) -> str:
        k, m = self._slopes.shape
        return f"LinearRule(y: {k}, z: {m}, nonzero slopes: {len(self._slopes.data)})"
