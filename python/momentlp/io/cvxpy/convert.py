"""The variables, parameters and constraints of a CVXPY problem, in two stages."""

from itertools import product
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from momentlp.io.converted import ConvertedProblem, Symbol, as_list, linear_model
from momentlp.io.cvxpy.coefficients import terms_of
from momentlp.io.cvxpy.lifting import Lifter
from momentlp.io.linear_model import CERTAIN, NO_SENSE, OBJECTIVE, LinearModel
from momentlp.io.phrases import distinct
from momentlp.io.stages import split_stages
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.errors import InputError

_SENSES = {
    cp.constraints.Inequality: AT_MOST,
    cp.constraints.NonPos: AT_MOST,
    cp.constraints.NonNeg: AT_LEAST,
    cp.constraints.Equality: EQUAL,
    cp.constraints.Zero: EQUAL,
}
_PLAIN_ATTRIBUTES = {"nonneg", "nonpos", "pos", "neg", "boolean", "integer", "bounds"}


def convert(problem: Any, first_stage: Any, uncertain: Any) -> ConvertedProblem:
    if not isinstance(problem, cp.Problem):
        raise InputError(f"problem is a {type(problem).__name__}; pass a cvxpy.Problem.")
    x = _leaves("first_stage", first_stage, cp.Variable, problem.variables())
    z = _leaves("uncertain", uncertain, cp.Parameter, problem.parameters())
    variables = list({leaf.id: leaf for leaf in (*x, *problem.variables())}.values())
    if not variables:
        raise InputError("problem has no variables; pass a model with something to decide.")
    names = distinct(leaf.name() for leaf in (*variables, *z))
    columns, column_names = _symbols(variables, names[: len(variables)])
    parameters, z_names = _symbols(z, names[len(variables) :])

    lower, upper, integer = map(np.concatenate, zip(*map(_domain, variables), strict=True))
    rows = _constraints(problem, variables)
    lifter = Lifter(variables, z)
    lifted = [lifter.lift(problem.objective.expr, "The objective")]
    lifted += [lifter.lift(expression, f"The {name}") for name, expression, _ in rows]
    terms = terms_of(lifter, lifted)
    terms["row"] += OBJECTIVE
    model = linear_model(
        terms,
        [entry for name, expression, _ in rows for entry in _entry_names(name, expression.shape)],
        np.repeat([row[2] for row in rows], [row[1].size for row in rows] or 0),
        column_names=tuple(column_names),
        lower=lower,
        upper=upper,
        integer=integer,
        maximize=isinstance(problem.objective, cp.Maximize),
    )
    is_first = np.arange(len(lower)) < sum(leaf.size for leaf in x)
    _turn_rows_into_bounds(model, is_first)
    return ConvertedProblem._of(
        split_stages(model, is_first, distinct(z_names)), columns, parameters
    )


def _leaves(argument: str, given: Any, kind: Any, present: list[Any]) -> list[Any]:
    known, leaves = {leaf.id for leaf in present}, {}
    for leaf in as_list(argument, given, cp.Expression):
        if not isinstance(leaf, kind):
            raise InputError(
                f"{argument} holds {str(leaf)!r}, a {type(leaf).__name__}; pass whole "
                f"cvxpy.{kind.__name__} objects."
            )
        if leaf.id not in known:
            raise InputError(f"{argument} holds {leaf.name()!r}, which is not in the problem.")
        if leaf.id in leaves:
            raise InputError(f"{argument} holds {leaf.name()!r} twice; list it once.")
        if leaf.is_complex():
            raise InputError(f"{leaf.name()!r} is complex; write its real parts out.")
        leaves[leaf.id] = leaf
    return list(leaves.values())


def _symbols(leaves: list[Any], names: list[str]) -> tuple[list[Symbol], list[str]]:
    """The leaves laid end to end, and the names of their entries."""
    symbols, entries = [], list[str]()
    for leaf, name in zip(leaves, names, strict=True):
        positions = np.arange(len(entries), len(entries) + leaf.size).reshape(leaf.shape)
        symbols.append(Symbol(name, positions, id=leaf.id))
        entries += _entry_names(name, leaf.shape)
    return symbols, entries


def _entry_names(name: str, shape: tuple[int, ...]) -> list[str]:
    indices = product(*(map(str, range(size)) for size in shape))
    return [f"{name}[{index}]" for index in map(",".join, indices)] if shape else [name]


def _constraints(problem: Any, variables: list[Any]) -> list[tuple[str, Any, int]]:
    """(name, expression, sense) for each `expression (sense) 0`."""
    rows = []
    for at, constraint in enumerate(problem.constraints):
        name = getattr(constraint, "label", None) or f"constraint {at}"
        if type(constraint) not in _SENSES:
            raise InputError(
                f"The {name} is not affine: it is a {type(constraint).__name__} constraint. "
                "from_cvxpy takes only <=, >= and ==."
            )
        rows.append((name, constraint.expr, _SENSES[type(constraint)]))
    for variable in variables:
        for side, sense, bound in zip(
            ("lower", "upper"), (AT_LEAST, AT_MOST), variable.bounds or (), strict=False
        ):
            if isinstance(bound, cp.Expression):
                rows.append((f"{side} bound of {variable.name()}", variable - bound, sense))
    return [row for row in rows if row[1].size]


def _domain(variable: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """The lower bound, upper bound and integrality of each entry."""
    # CVXPY tests its flags for truth, so 0 and np.False_ leave one unset.
    attributes = {name for name, value in variable.attributes.items() if _is_list(value) or value}
    for name in attributes - _PLAIN_ATTRIBUTES:
        raise InputError(
            f"The variable {variable.name()!r} is declared {name}, which from_cvxpy does not take. "
            "Declare a plain variable, and add linear constraints."
        )
    lower, upper = (
        np.full(
            variable.shape,
            default if bound is None or isinstance(bound, cp.Expression) else bound,
            float,
        )
        for bound, default in zip(variable.bounds or (None, None), (-np.inf, np.inf), strict=True)
    )
    boolean, integer = (_mask(variable, name) for name in ("boolean", "integer"))
    lower = np.where(boolean | bool(attributes & {"nonneg", "pos"}), lower.clip(min=0), lower)
    upper = np.where(bool(attributes & {"nonpos", "neg"}), upper.clip(max=0), upper)
    upper = np.where(boolean, upper.clip(max=1), upper)
    return lower.ravel(), upper.ravel(), (boolean | integer).ravel()


def _mask(variable: Any, attribute: str) -> NDArray[np.bool_]:
    """The attribute is a flag, or a list of indices for each axis."""
    chosen = variable.attributes[attribute]
    mask = np.full(variable.shape, not _is_list(chosen) and bool(chosen))
    if _is_list(chosen):
        mask.flat[np.ravel_multi_index(chosen, variable.shape or (1,))] = True
    return mask


def _is_list(value: Any) -> bool:
    return np.iterable(value) and len([*value]) > 0


def _turn_rows_into_bounds(model: LinearModel, is_first: NDArray[np.bool_]) -> None:
    """CVXPY models write `y >= 0` as a row, which costs the methods far more than a bound."""
    rows, columns, values = model.matrix.indices, model.matrix.entry_columns(), model.matrix.data
    single = (np.bincount(rows, minlength=len(model.rhs)) == 1) & np.isfinite(model.rhs)
    single &= ~np.isin(np.arange(len(single)), model.terms["row"][model.terms["j"] != CERTAIN])
    chosen = single[rows] & ~is_first[columns]
    rows, columns, values = rows[chosen], columns[chosen], values[chosen]
    ends, sense = model.rhs[rows] / values + 0.0, model.sense[rows] * np.sign(values)
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, columns, np.where(sense == AT_MOST, -np.inf, ends))
    np.minimum.at(upper, columns, np.where(sense == AT_LEAST, np.inf, ends))
    # Bounds that cross stay rows, so that the model is infeasible and not malformed.
    usable = lower <= upper
    model.lower[usable], model.upper[usable] = lower[usable], upper[usable]
    model.sense[rows[usable[columns]]] = NO_SENSE
