"""Check that a problem and what is known of z belong together."""

from typing import Any

import numpy as np

from momentlp.model.ambiguity import Known
from momentlp.model.arrays import as_floats
from momentlp.model.distributions import Distribution, Independent, Scenarios
from momentlp.model.errors import InputError, warn
from momentlp.model.labels import has_each, labels_of, require_same_order
from momentlp.model.moments import Moments
from momentlp.model.names import AboutZ, column_labels, column_names, pick_by_name
from momentlp.model.problem import Problem
from momentlp.model.weights import split_weights


def as_distribution(problem: Problem, given: Any) -> Distribution:
    """A distribution, an object with `rvs`, or a table with a row for each scenario."""
    require_problem(problem)
    if hasattr(type(given), "rvs") or "rvs" in getattr(given, "__dict__", ()):
        given = Independent([given])
    elif not isinstance(given, AboutZ | str) and (
        np.iterable(given) or hasattr(given, "__array__")
    ):
        given = _as_scenarios(problem, given)
    require_distribution(problem, given)
    return given


def _as_scenarios(problem: Problem, table: Any) -> Scenarios:
    """By the problem's names if the table has them, and else by position, as `Scenarios` reads."""
    m, names = problem._data.m, problem._names["z"]
    table, weights = split_weights("distribution", table, None, names)
    keyed = hasattr(table, "keys") and any(isinstance(key, str) for key in table.keys())  # noqa: SIM118
    labelled = keyed or column_names(table)
    shape = getattr(table, "shape", ())
    fits = shape[1:] == (m,) or (len(shape) == m == 1)
    if has_each(table, problem.z_names) or (names and labelled and not fits):
        columns = as_floats("distribution", pick_by_name("distribution", table, problem.z_names))
        return Scenarios(np.atleast_2d(columns.T), weights, names=problem.z_names)
    if names and (headings := column_names(table)):
        missing = next(name for name in names if name not in headings)
        warn(f"distribution has no column {missing!r}, so its columns are read by position.")
    values = as_floats("distribution", table, copy=False)
    single = values.shape == (m,)
    labels = labels_of(table) if single else column_labels(table)
    return Scenarios(values[None] if single else values, weights)._labelled(labels)


def require_distribution(problem: Any, distribution: Any) -> None:
    if not isinstance(distribution, Distribution):
        raise InputError(
            f"distribution is a {type(distribution).__name__}; pass Independent or Scenarios."
        )
    require_same_z(problem, distribution)


def require_moments(problem: Any, moments: Any, cure: str = "Moments") -> None:
    if not isinstance(moments, Moments):
        raise InputError(f"What is known of z is a {type(moments).__name__}; pass {cure}.")
    require_same_z(problem, moments)


def require_hindsight(problem: Problem, what: str) -> None:
    """For what takes the best y for each z, and so cannot follow `sees`."""
    if len(problem._data.hidden.data):
        raise InputError(
            f"{what} would let every y see all of z, which the problem's sees forbids. Solve with "
            "the linear or piecewise rule, and evaluate that solution; or use "
            "problem.with_sees(None) to plan with hindsight."
        )


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}; pass a momentlp.Problem.")


def require_same_z(problem: Any, known: Known) -> None:
    require_problem(problem)
    kind = type(known).__name__
    if known._m != problem._data.m:
        raise InputError(
            f"{kind} describes {known._m} z, but the problem has {problem._data.m}. "
            "Give b_z one column for each z, of zeros where a z is not in b."
        )
    if known._order:
        require_same_order(kind, known._order, problem.z_names, "problem.z_names")
