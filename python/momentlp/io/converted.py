"""What `from_cvxpy` and `from_pyomo` share: the problem that they return, and its assembly."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from momentlp.io.linear_model import CERTAIN, OBJECTIVE, RHS, LinearModel
from momentlp.model.arrays import Floats, as_floats, first
from momentlp.model.errors import InputError, suggestion
from momentlp.model.problem import Problem
from momentlp.model.record import Record


class Symbol(NamedTuple):
    """A variable or parameter of the user's model. Plain data, so that it pickles."""

    name: str
    positions: NDArray[Any]  # Of its entries, in its own shape: in z, or in x followed by y.
    keys: list[Any] | None = None  # The indices of an indexed Pyomo component.
    id: int | None = None  # CVXPY's, whose names need not be unique.


class ConvertedProblem(Problem):
    """A Problem that knows the variables and parameters of the model that it came from."""

    _variables: Sequence[Symbol]
    _parameters: Sequence[Symbol]

    @classmethod
    def _of(cls, plain: Problem, variables: Sequence[Symbol], parameters: Sequence[Symbol]) -> Self:
        result = object.__new__(cls)
        result._set(**vars(plain), _variables=variables, _parameters=parameters)
        return result

    def stack_z(self, values: Mapping[Any, Any]) -> Floats:
        """z from {parameter: value}. With a leading axis on the values, one row of z for each.

        A single number stands for every entry of its parameter. An indexed Pyomo parameter also
        takes {index: value}, a series or a data frame.
        """
        if not isinstance(values, Mapping):
            raise InputError(f"values is a {type(values).__name__}; pass {{parameter: value}}.")
        symbols = _find(values, self._parameters, self.z_names, "an uncertain parameter")
        parts = [*map(_flat_value, symbols, values.values())]
        counts = {part.shape[:-1] for part in parts} - {()}
        if len(counts) > 1:
            sizes = " and ".join(str(count) for (count,) in sorted(counts))
            raise InputError(f"values has {sizes} scenarios; give each parameter as many.")
        z = np.empty((*(counts.pop() if counts else ()), self._data.m))
        given = np.zeros(self._data.m, bool)
        for symbol, part in zip(symbols, parts, strict=True):
            z[..., symbol.positions.ravel()], given[symbol.positions] = part, True
        for symbol in self._parameters:
            if (at := first(~given[symbol.positions.ravel()])) is not None:
                partly = given[symbol.positions].any()
                name = self.z_names[symbol.positions.flat[at]] if partly else symbol.name
                raise InputError(f"values has nothing for {name!r}; give each a value.")
        return z

    def value_of(self, variable: Any, solution: Record, z: Any = None) -> Any:
        """A variable's value: an array in its shape, or {index: value} if Pyomo indexes it.

        A second-stage variable needs z: whatever `solution.rule` or `stack_z` takes. Several
        rows of z give a leading axis.
        """
        names = self.x_names + self.y_names
        (symbol,) = _find([variable], self._variables, names, "a variable")
        solved = getattr(solution, "problem", None)
        if not isinstance(solved, Problem) or solved.x_names + solved.y_names != names:
            raise InputError("solution is not a Solution of this problem; pass what solve gave.")
        needs_y = (symbol.positions >= self._data.n).any()
        if solution.x is None or (needs_y and solution.rule is None):
            raise InputError(
                f"The solution has no value for {symbol.name!r}: its status is {solution.status!r}."
            )
        values = solution.x
        if needs_y:
            if z is None and self._data.m:
                raise InputError(f"{symbol.name!r} is decided in the second stage; pass z as well.")
            known = {parameter.name for parameter in self._parameters}
            if isinstance(z, Mapping) and any(not isinstance(k, str) or k in known for k in z):
                z = self.stack_z(z)
            assert solution.rule is not None
            y = solution.rule([] if z is None else z)
            values = np.concatenate([np.tile(values, (*y.shape[:-1], 1)), y], axis=-1)
        values = values[..., symbol.positions]
        if symbol.keys is None:
            return values
        return dict(zip(symbol.keys, values.T if values.ndim > 1 else values.tolist(), strict=True))


def _find(wanted: Any, symbols: Sequence[Symbol], names: Sequence[str], kind: str) -> list[Symbol]:
    """The symbol for each object or name. One of `names` stands for a single entry."""
    known: dict[Any, Symbol] = {
        key: s for s in symbols for key in (s.name, s.id) if key is not None
    }
    entries: dict[Any, int] = {}
    found = []
    for item in wanted:
        key = item if isinstance(item, str) else getattr(item, "id", getattr(item, "name", None))
        if key not in known:
            entries = entries or {name: at for at, name in enumerate(names)}
            if key not in entries:
                hint = suggestion(str(item), (symbol.name for symbol in symbols))
                raise InputError(f"{str(item)!r} is not {kind} of this problem.{hint}")
            known[key] = Symbol(str(key), np.array(entries[key]))
        found.append(known[key])
    return found


def _flat_value(symbol: Symbol, value: Any) -> Floats:
    """A parameter's entries along the last axis, and any scenarios along the first."""
    argument, shape = f"The value of {symbol.name!r}", symbol.positions.shape
    if symbol.keys is not None and (hasattr(value, "keys") or hasattr(value, "columns")):
        for key in symbol.keys:
            if key not in value:
                raise InputError(f"{argument} has nothing for the index {key!r}; add it.")
        value = as_floats(argument, [value[key] for key in symbol.keys]).T
    value = as_floats(argument, value)
    value = value if value.ndim else np.full(shape, value)
    if shape not in (value.shape, value.shape[1:]):
        raise InputError(
            f"{argument} has shape {value.shape}; pass the shape {shape}, or that after an axis "
            "of scenarios."
        )
    return value.reshape(*value.shape[: value.ndim - len(shape)], symbol.positions.size)


def as_list(argument: str, given: Any, single: Any) -> list[Any]:
    """The items of `first_stage` or `uncertain`. An object of the type `single` is one item."""
    if isinstance(given, set | frozenset) and len(given) > 1:
        raise InputError(f"{argument} is a set, which has no order; pass a list.")
    if isinstance(given, single | str) or not np.iterable(given):
        return [given]
    return list(given.values() if isinstance(given, Mapping) else given)


def linear_model(
    terms: NDArray[Any], row_names: Sequence[str], sense: Any, **fields: Any
) -> LinearModel:
    """The model whose rows read `sum of terms (sense) 0`.

    `fields` are the model's column_names, lower, upper, integer and maximize.
    """
    is_rhs, values = (terms["column"] == RHS) & (terms["row"] != OBJECTIVE), terms["value"]
    bad = first(np.isnan(values) | (np.isinf(values) & ~(is_rhs & (terms["j"] == CERTAIN))))
    if bad is not None:
        row = terms["row"][bad]
        place = "The objective" if row == OBJECTIVE else f"The row {row_names[row]!r}"
        raise InputError(f"{place} has {values[bad]} in it; use finite numbers.")
    values[is_rhs] *= -1
    sense, width = np.array(sense, np.int8), np.full(len(row_names), np.inf)
    return LinearModel(row_names=tuple(row_names), terms=terms, sense=sense, width=width, **fields)
