"""The variables, parameters and constraints of a Pyomo model, in two stages."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent, ComponentBase
from pyomo.core.base.component_namer import name_repr
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice

from momentlp.io.converted import ConvertedProblem, Symbol, as_list, linear_model
from momentlp.io.linear_model import OBJECTIVE, RHS, as_terms, crossed_bounds
from momentlp.io.pyomo.expansion import Z_UNIT, Expander, Polynomial, Unusable, constant
from momentlp.io.stages import split_stages
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.errors import InputError, suggestion

# An entry of a Var or Param: its component and its index.
Entry = tuple[Any, Any]
_LINEAR_PARTS = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix, pyo.Var)
_index_text = lru_cache(2**14, typed=True)(name_repr)


def convert(model: Any, first_stage: Any, uncertain: Any) -> ConvertedProblem:
    parts = _active_parts(model)
    objectives = list(_active_entries(parts[pyo.Objective]))
    if len(objectives) != 1:
        raise InputError(f"model has {len(objectives)} active objectives; give it exactly one.")
    x = _entries("first_stage", first_stage, pyo.Var, model)
    z = _entries("uncertain", uncertain, pyo.Param, model)
    # Indexing a Param that has a default would add entries to it.
    stored = {id(param): param for param, _ in z}
    stored = {key: dict(param.sparse_items()) for key, param in stored.items()}
    expander = Expander(
        [variable[index] for variable, index in x],
        [stored[id(param)].get(index) if param.is_indexed() else param for param, index in z],
    )
    rows = _Rows(expander)
    rows.add_objective(*objectives[0])
    for name, constraint in _active_entries(parts[pyo.Constraint]):
        rows.add_constraint(name, constraint)
    if not expander.variables:
        raise InputError("model has no variables; pass a model with something to decide.")

    order = _as_declared(parts[pyo.Var], expander.variables, len(x))
    columns = [expander.variables[at] for at in order]
    variables, names = _symbols((entry.parent_component(), entry.index()) for entry in columns)
    parameters, z_names = _symbols(z)
    lower, upper, integer = np.array([*map(rows.add_bounds, columns, names)], float).T
    if crossed := crossed_bounds(names, lower, upper):
        raise InputError(f"In the model, {crossed[1]}.")
    terms = rows.terms()
    terms["column"] = np.append(np.argsort(order), RHS)[terms["column"]]
    used = np.bincount(terms["j"] + 1, minlength=len(z) + 1)[1:]
    for parameter in parameters:
        if not used[parameter.positions].any():
            raise InputError(
                f"uncertain holds {parameter.name!r}, which no active constraint, bound or "
                "objective depends on. Write the Param itself there, not its value()."
            )
    linear = linear_model(
        terms,
        rows.names,
        rows.senses,
        column_names=tuple(names),
        lower=lower,
        upper=upper,
        integer=integer > 0,
        maximize=objectives[0][1].sense == pyo.maximize,
    )
    plain = split_stages(linear, np.arange(len(names)) < len(x), z_names)
    return ConvertedProblem._of(plain, variables, parameters)


def _active_parts(model: Any) -> dict[Any, list[Any]]:
    """The components by type, of a model that holds nothing but the parts of a linear program."""
    if not isinstance(model, BlockData):
        raise InputError(f"model is a {type(model).__name__}; pass a pyomo.environ.ConcreteModel.")
    if not model.parent_component().is_constructed():
        raise InputError("model is abstract; pass model.create_instance(data).")
    parts = defaultdict(list)
    for component in model.component_objects(active=True):
        parts[component.ctype].append(component)
    for kind, components in parts.items():
        if kind not in _LINEAR_PARTS and issubclass(kind, ActiveComponent | pyo.Var):
            for name, _ in _active_entries(components):
                raise InputError(
                    f"The model has the {kind.__name__} {name!r}, which from_pyomo does not take. "
                    "Transform it into linear constraints, or deactivate it."
                )
    return parts


def _active_entries(components: list[Any]) -> Iterator[tuple[str, Any]]:
    """(name, entry), once each, though a Reference may list an entry again."""
    seen = set()
    for component in components:
        stem = component.name
        for index, entry in component.items():
            if entry.active and id(entry) not in seen:
                seen.add(id(entry))
                yield _entry_name(stem, index), entry


def _entries(argument: str, given: Any, kind: Any, model: Any) -> list[Entry]:
    entries: dict[tuple[int, Any], Entry] = {}
    for item in _items(argument, given, model):
        if getattr(item, "ctype", None) is not kind or not isinstance(item, ComponentBase):
            # An entry of an immutable Param is a plain number.
            wanted = "Var objects" if kind is pyo.Var else "Params declared with mutable=True"
            raise InputError(
                f"{argument} holds {str(item)!r}, a {type(item).__name__}; pass {wanted}."
            )
        component = item.parent_component()
        if item.model() is not model.model():
            raise InputError(f"{argument} holds {item.name!r}, which belongs to another model.")
        if kind is pyo.Param and not component.mutable:
            raise InputError(
                f"{argument} holds {item.name!r}, whose values Pyomo has already written into the "
                "model as numbers. Declare it with mutable=True."
            )
        whole = item is component
        indices = list(item) if item.is_indexed() else [None if whole else item.index()]
        if not indices:
            raise InputError(f"{argument} holds {item.name!r}, which has no entries.")
        for index in indices:
            if (id(component), index) in entries:
                raise InputError(f"{argument} holds {item.name!r} twice; list it once.")
            entries[id(component), index] = component, index
    return list(entries.values())


def _items(argument: str, given: Any, model: Any) -> Iterator[Any]:
    """What was listed, with names looked up, and slices and references replaced by entries."""
    for item in as_list(argument, given, ComponentBase | IndexedComponent_slice):
        if isinstance(name := item, str) and (item := model.find_component(name)) is None:
            known = (part.name for part in model.component_objects((pyo.Var, pyo.Param)))
            raise InputError(
                f"{argument} holds {name!r}, which is not in the model.{suggestion(name, known)}"
            )
        if isinstance(item, IndexedComponent_slice):
            if not (entries := list(item)):
                raise InputError(f"{argument} holds the slice {item}, which matches nothing.")
            yield from entries
        elif isinstance(item, ComponentBase) and item.is_reference():
            yield from item.values()
        else:
            yield item


def _as_declared(components: list[Any], variables: list[Any], n: int) -> list[int]:
    """The order of the columns: the first n as they are, and the rest as the model lists them."""
    later = {id(variable): at for at, variable in enumerate(variables[n:], n)}
    declared = (entry for component in components for entry in component.values())
    found = [later.pop(key) for key in map(id, declared) if key in later]
    return [*range(n), *found, *later.values()]


def _symbols(entries: Iterable[Entry]) -> tuple[list[Symbol], list[str]]:
    """A symbol for each component among the entries, and the name of each entry."""
    groups: dict[int, tuple[str, list[int], list[Any]]] = {}
    names: list[str] = []
    for component, index in entries:
        if id(component) not in groups:
            groups[id(component)] = component.name, [], []
        stem, positions, indices = groups[id(component)]
        positions.append(len(names))
        indices.append(index)
        names.append(_entry_name(stem, index))
    symbols = [
        Symbol(name, np.array(at[0])) if indices == [None] else Symbol(name, np.array(at), indices)
        for name, at, indices in groups.values()
    ]
    return symbols, names


def _entry_name(stem: str, index: Any) -> str:
    """An entry's `.name`, which is several times slower."""
    if index is None:
        return stem
    parts = index if index.__class__ is tuple and len(index) > 1 else [index]
    return f"{stem}[{','.join(map(_index_text, parts))}]"


class _Rows:
    """The objective, then each row as `polynomial (sense) 0`."""

    def __init__(self, expander: Expander) -> None:
        self.expand = expander.walk_expression
        self.names: list[str] = []
        self.senses: list[int] = []
        self._polynomials: list[Polynomial] = []
        # Each domain's (start, end, step), by id, as Pyomo is slow to work it out.
        self._intervals: dict[int, tuple[Any, Any, Any]] = {}

    def add_objective(self, name: str, objective: Any) -> None:
        try:
            self._polynomials.append(self.expand(objective.expr))
        except Unusable as error:
            raise InputError(f"The objective {name!r} {error}.") from None

    def add_constraint(self, name: str, constraint: Any) -> None:
        try:
            lower, body, upper = constraint.to_bounded_expression()
            body = self.expand(body)
            if constraint.equality:
                return self._add(name, body, EQUAL, upper)
            if lower is not None:
                self._add(name, body, AT_LEAST, lower)
            if upper is not None:
                self._add(name if lower is None else f"range of {name}", body, AT_MOST, upper)
        except Unusable as error:
            raise InputError(f"The constraint {name!r} {error}.") from None
        except ValueError as error:
            raise InputError(f"Pyomo cannot read the constraint {name!r}: {error}") from None

    def add_bounds(self, variable: Any, name: str) -> tuple[float, float, bool]:
        """The bounds and integrality of a variable. A bound that depends on z becomes a row."""
        try:
            if variable.fixed:
                value = self.expand(variable)[0]
                return value, value, False
            if id(domain := variable.domain) not in self._intervals:
                self._intervals[id(domain)] = domain.get_interval()
            start, end, step = self._intervals[id(domain)]
            if step != 0 and (step != 1 or (start or 0) % 1):
                raise Unusable(f"has the domain {domain}; use a range of reals or of integers")
            # The public `lower` and `upper` wrap these in a max or min with the domain's ends.
            lower = self._bound(name, variable, AT_LEAST, variable._lb)
            upper = self._bound(name, variable, AT_MOST, variable._ub)
        except Unusable as error:
            raise InputError(f"The variable {name!r} {error}.") from None
        lower = lower if start is None else max(lower, start)
        return lower, upper if end is None else min(upper, end), step == 1

    def _bound(self, name: str, variable: Any, sense: int, bound: Any) -> float:
        if bound.__class__ in (int, float):
            return bound
        if bound is not None:
            if (number := constant(self.expand(bound))) is not None:
                return number
            side = "lower" if sense == AT_LEAST else "upper"
            self._add(f"{side} bound of {name}", self.expand(variable), sense, bound)
        return -math.inf if sense == AT_LEAST else math.inf

    def _add(self, name: str, body: Polynomial, sense: int, end: Any) -> None:
        row = body.copy()
        for key, value in self.expand(end).items():
            row[key] = row.get(key, 0.0) - value
        self.names.append(name)
        self.senses.append(sense)
        self._polynomials.append(row)

    def terms(self) -> NDArray[Any]:
        rows = self._polynomials
        keys = np.array([key for row in rows for key in row], np.int64)
        owners = np.repeat(np.arange(len(rows)) + OBJECTIVE, [*map(len, rows)])
        values = [value for row in rows for value in row.values()]
        terms = as_terms(owners, keys % Z_UNIT - 1, keys // Z_UNIT - 1, values)
        return terms.compress(terms["value"] != 0)
