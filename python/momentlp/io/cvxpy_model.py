"""A two-stage problem from a linear program written in CVXPY."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from momentlp.io.stages import distinct, split_stages
from momentlp.model.arrays import Floats, as_floats
from momentlp.model.errors import InputError, suggestion
from momentlp.model.problem import Problem
from momentlp.model.solution import Solution


class _Place(NamedTuple):
    """Where a Variable lies in x or y, or a Parameter in z. Plain data, so that it pickles."""

    id: int
    name: str
    shape: tuple[int, ...]
    vector: str
    span: slice


class CvxpyProblem(Problem):
    """What `from_cvxpy` returns: a Problem that knows the user's variables and parameters."""

    _places: tuple[_Place, ...]

    def stack_z(self, values: Mapping[Any, Any]) -> Floats:
        """z from {parameter: value}. With a leading axis on the values, one row of z for each.

        A single number stands for every entry of its parameter.
        """
        if not isinstance(values, Mapping):
            raise InputError(f"values is a {type(values).__name__}; pass {{parameter: value}}.")
        given = {self._find(key, "z").id: value for key, value in values.items()}
        parts = []
        for place in (place for place in self._places if place.vector == "z"):
            if place.id not in given:
                raise InputError(f"values has nothing for {place.name!r}; give each a value.")
            value = as_floats(f"The value of {place.name!r}", given[place.id])
            value = value if value.ndim else np.full(place.shape, value)
            if place.shape not in (value.shape, value.shape[1:]):
                raise InputError(
                    f"The value of {place.name!r} has shape {value.shape}; pass the shape "
                    f"{place.shape}, or that after an axis of scenarios."
                )
            leading = value.shape[: value.ndim - len(place.shape)]
            parts.append(value.reshape(*leading, math.prod(place.shape)))
        counts = {part.shape[:-1] for part in parts} - {()}
        if len(counts) > 1:
            sizes = " and ".join(str(count) for (count,) in sorted(counts))
            raise InputError(f"values has {sizes} scenarios; give each parameter as many.")
        rows = counts.pop() if counts else ()
        parts = [np.broadcast_to(part, (*rows, part.shape[-1])) for part in parts]
        return np.concatenate([np.empty((*rows, 0)), *parts], axis=-1)

    def value_of(self, variable: Any, solution: Solution, z: Any = None) -> Floats:
        """A variable's value in a solution, in the variable's shape.

        A second-stage variable needs z: whatever `solution.rule` or `stack_z` takes. Several
        rows of z give a leading axis.
        """
        place = self._find(variable, "xy")
        solved = getattr(solution, "problem", None)
        if not isinstance(solved, Problem) or (solved.x_names, solved.y_names) != (
            self.x_names,
            self.y_names,
        ):
            raise InputError("solution is not a Solution of this problem; pass what solve gave.")
        if solution.x is None or (place.vector == "y" and solution.rule is None):
            raise InputError(
                f"The solution has no value for {place.name!r}: its status is {solution.status!r}."
            )
        if place.vector == "x":
            return solution.x[place.span].reshape(place.shape)
        if z is None and self._data.m:
            raise InputError(f"{place.name!r} is decided in the second stage; pass z as well.")
        if isinstance(z, Mapping) and self._is_by_parameter(z):
            z = self.stack_z(z)
        assert solution.rule is not None
        y = solution.rule([] if z is None else z)
        return y[..., place.span].reshape(y.shape[:-1] + place.shape)

    def _is_by_parameter(self, z: Mapping[Any, Any]) -> bool:
        names = {place.name for place in self._places}
        return all(not isinstance(key, str) or key in names for key in z)

    def _find(self, leaf: Any, vectors: str) -> _Place:
        """By the CVXPY object or by its name."""
        places = [place for place in self._places if place.vector in vectors]
        for place in places:
            if (
                place.name == leaf
                if isinstance(leaf, str)
                else place.id == getattr(leaf, "id", None)
            ):
                return place
        kind = "an uncertain Parameter" if vectors == "z" else "a Variable"
        hint = suggestion(str(leaf), (place.name for place in places))
        raise InputError(f"{str(leaf)!r} is not {kind} of this problem.{hint}")


def from_cvxpy(problem: Any, *, first_stage: Any, uncertain: Any) -> CvxpyProblem:
    """The two-stage problem in a CVXPY linear program. The program itself is left as it is.

    z holds the entries of the `uncertain` parameters, in the order given, each row by row as
    NumPy's `ravel` lists them. The result's `z_names` shows that order, its `stack_z` builds a z,
    and its `value_of` reads a variable from a solution.

    Args:
        problem: a `cvxpy.Problem` with an affine objective and affine constraints.
        first_stage: the Variable, or list of them, decided before z is known. The rest are y.
        uncertain: the Parameter, or list of them, that is z. The rest keep their present values.
    """
    try:
        import cvxpy as cp
    except ImportError:
        raise InputError("from_cvxpy needs CVXPY: pip install 'momentlp[cvxpy]'.") from None
    from momentlp.io.cvxpy_terms.translation import entry_names, translate

    if not isinstance(problem, cp.Problem):
        raise InputError(f"problem is a {type(problem).__name__}; pass a cvxpy.Problem.")
    variables, parameters = problem.variables(), problem.parameters()
    x = _leaves("first_stage", first_stage, cp.Variable, variables)
    z = _leaves("uncertain", uncertain, cp.Parameter, parameters)
    early = {variable.id for variable in x}
    y = [variable for variable in variables if variable.id not in early]
    if not variables:
        raise InputError("problem has no variables; pass a model with something to decide.")
    names = iter(distinct(leaf.name() for leaf in (*x, *y, *z)))
    places = []
    for vector, leaves in (("x", x), ("y", y), ("z", z)):
        start = 0
        for leaf in leaves:
            span = slice(start, start := start + leaf.size)
            places.append(_Place(leaf.id, next(names), leaf.shape, vector, span))

    named = {place.name: leaf for place, leaf in zip(places, x + y, strict=False)}
    is_first = np.arange(sum(leaf.size for leaf in variables)) < sum(leaf.size for leaf in x)
    z_names = [
        name for place in places[len(named) :] for name in entry_names(place.name, place.shape)
    ]
    plain = split_stages(*translate(problem, named, z, is_first), is_first, distinct(z_names))
    result = object.__new__(CvxpyProblem)
    result._set(**vars(plain), _places=tuple(places))
    return result


def _leaves(argument: str, given: Any, kind: type, present: list[Any]) -> list[Any]:
    if isinstance(given, set | frozenset) and len(given) > 1:
        raise InputError(f"{argument} is a set, which has no order; pass a list.")
    single = hasattr(given, "is_affine") or isinstance(given, str) or not np.iterable(given)
    items = given.values() if isinstance(given, Mapping) else [given] if single else given
    known, leaves = {leaf.id for leaf in present}, {}
    for item in items:
        if not isinstance(item, kind):
            raise InputError(
                f"{argument} holds {str(item)!r}, a {type(item).__name__}; pass whole "
                f"cvxpy.{kind.__name__} objects."
            )
        leaf: Any = item
        if leaf.id not in known:
            raise InputError(f"{argument} holds {leaf.name()!r}, which is not in the problem.")
        if leaf.id in leaves:
            raise InputError(f"{argument} holds {leaf.name()!r} twice; list it once.")
        if leaf.is_complex():
            raise InputError(f"{leaf.name()!r} is complex; write its real parts out.")
        leaves[leaf.id] = leaf
    return list(leaves.values())
