"""A CVXPY problem as a LinearModel with terms in z."""

from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from momentlp.io.cvxpy_terms.coefficients import CERTAIN, terms_of
from momentlp.io.cvxpy_terms.lifting import Lifter
from momentlp.io.linear_model import LinearModel
from momentlp.io.terms import OBJECTIVE, RHS
from momentlp.model.arrays import first
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc

_SENSES = {
    cp.constraints.Inequality: AT_MOST,
    cp.constraints.NonPos: AT_MOST,
    cp.constraints.NonNeg: AT_LEAST,
    cp.constraints.Equality: EQUAL,
    cp.constraints.Zero: EQUAL,
}
_PLAIN_ATTRIBUTES = {"nonneg", "nonpos", "pos", "neg", "boolean", "integer", "bounds"}


def entry_names(name: str, shape: tuple[int, ...]) -> list[str]:
    if not shape:
        return [name]
    stems = [f"{name}["]
    for size in shape[:-1]:
        stems = [f"{stem}{index}," for stem in stems for index in range(size)]
    return [f"{stem}{index}]" for stem in stems for index in range(shape[-1])]


def translate(
    problem: Any, variables: dict[str, Any], uncertain: list[Any], is_first: NDArray[np.bool_]
) -> tuple[LinearModel, NDArray[Any]]:
    """The columns are the entries of `variables`, which are keyed by name."""
    lower, upper, integer = map(np.concatenate, zip(*map(_domain, variables.values()), strict=True))
    rows = _constraints(problem, list(variables.values()))
    lifter = Lifter(list(variables.values()), uncertain)
    lifted = [lifter.lift(problem.objective.expr, "The objective")]
    lifted += [lifter.lift(expression, f"The {name}") for name, expression, _ in rows]
    terms = terms_of(lifter, lifted)
    terms["row"] += OBJECTIVE
    # Constants cross to the right-hand side.
    terms["value"][(terms["column"] == RHS) & (terms["row"] != OBJECTIVE)] *= -1
    names = [entry for name, expression, _ in rows for entry in entry_names(name, expression.shape)]
    sense = np.repeat([row[2] for row in rows], [row[1].size for row in rows] or 0).astype(np.int8)
    _require_numbers(terms, names)

    is_certain = terms["j"] == CERTAIN
    certain, terms = terms.compress(is_certain), terms.compress(~is_certain)
    # Index -1 is the objective among the rows, and the constant among the columns.
    shape = len(names) + 1, len(lower) + 1
    places = certain["row"] % shape[0], certain["column"] % shape[1]
    table = coo_array((certain["value"], places), shape=shape).tocsr()
    costs, rhs = table[[-1]].toarray()[0], table[:-1, [-1]].toarray()[:, 0]
    model = LinearModel(
        column_names=tuple(
            entry for name, leaf in variables.items() for entry in entry_names(name, leaf.shape)
        ),
        row_names=tuple(names),
        cost=costs[:-1],
        lower=lower,
        upper=upper,
        integer=integer,
        matrix=Csc.from_scipy(table[:-1, :-1]),
        sense=sense,
        rhs=rhs,
        width=np.full(len(names), np.inf),
        maximize=isinstance(problem.objective, cp.Maximize),
        offset=float(costs[-1]),
    )
    _turn_rows_into_bounds(model, terms, is_first)
    return model, terms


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
    attributes = {
        name
        for name, value in variable.attributes.items()
        if value is not None and value is not False
    }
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
    """The attribute is True, False, or a list of indices for each axis."""
    chosen = variable.attributes[attribute]
    mask = np.full(variable.shape, chosen is True)
    if not isinstance(chosen, bool) and chosen is not None and len(chosen):
        mask.flat[np.ravel_multi_index(chosen, variable.shape or (1,))] = True
    return mask


def _require_numbers(terms: NDArray[Any], row_names: list[str]) -> None:
    limit = (terms["column"] == RHS) & (terms["j"] == CERTAIN) & (terms["row"] != OBJECTIVE)
    bad = first(np.isnan(terms["value"]) | (np.isinf(terms["value"]) & ~limit))
    if bad is not None:
        place = [*row_names, "objective"][terms["row"][bad]]
        raise InputError(f"The {place} has {terms['value'][bad]} in it; use finite numbers.")


def _turn_rows_into_bounds(
    model: LinearModel, terms: NDArray[Any], is_first: NDArray[np.bool_]
) -> None:
    """CVXPY models write `y >= 0` as a row, which costs the methods far more than a bound."""
    rows, columns, values = model.matrix.indices, model.matrix.entry_columns(), model.matrix.data
    single = (np.bincount(rows, minlength=len(model.rhs)) == 1) & np.isfinite(model.rhs)
    single[terms["row"][terms["row"] != OBJECTIVE]] = False
    chosen = single[rows] & ~is_first[columns]
    rows, columns, values = rows[chosen], columns[chosen], values[chosen]
    ends, sense = model.rhs[rows] / values + 0.0, model.sense[rows] * np.sign(values)
    lower, upper = model.lower.copy(), model.upper.copy()
    np.maximum.at(lower, columns, np.where(sense == AT_MOST, -np.inf, ends))
    np.minimum.at(upper, columns, np.where(sense == AT_LEAST, np.inf, ends))
    # Bounds that cross stay rows, so that the model is infeasible and not malformed.
    usable = lower <= upper
    model.lower[usable], model.upper[usable] = lower[usable], upper[usable]
    freed = rows[usable[columns]]
    model.rhs[freed], model.sense[freed] = np.inf, AT_MOST
