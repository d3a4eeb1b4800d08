"""A problem, and each kind of decision rule for it, in a plan file."""

import numpy as np

from momentlp.classical.recourse import BestRecourse
from momentlp.io.stored.fields import Field, Json, attributes
from momentlp.model.arrays import Floats
from momentlp.model.errors import InputError
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule, Rule

_NAMES = ("x_names", "y_names", "z_names", "row_names", "x_constraint_names")


def write_problem(problem: Problem) -> Json:
    data, sees = problem._data, problem.sees
    return {
        **attributes(problem, "maximize", "offset"),
        **{f"{kind}_names": names for kind, names in problem._names.items()},
        **attributes(problem, "c", "d", "b", "sense"),
        **attributes(data, "A", "D", "b_z"),
        "d_z": data.d_z._replace(data=problem._sign * data.d_z.data),
        "A_z": data.A_z,
        **({"D_z": data.D_z} if len(data.D_z.values) else {}),
        "x_bounds": {"lower": data.x_lower, "upper": data.x_upper},
        "y_bounds": {"lower": data.y_lower, "upper": data.y_upper},
        "x_constraints": {"matrix": data.X, "lower": data.X_lower, "upper": data.X_upper},
        "integrality": problem.integrality,
        **({"y_integrality": problem.y_integrality} if data.y_integer.any() else {}),
        **({} if sees is None else {"sees": [*map(np.flatnonzero, sees)]}),
    }


def read_problem(field: Field, m: int) -> Problem:
    """Every size is the length of a list in the file, so no file can ask for more than it holds."""
    c, d, b = (field[key].numbers() for key in "cdb")
    n, k, l = len(c), len(d), len(b)
    shapes = {"A": (l, n), "D": (l, k), "b_z": (l, m), "d_z": (k, m)}
    X_lower, X_upper = _read_bounds(field["x_constraints"])
    X = field["x_constraints"]["matrix"].matrix(len(X_lower), n).to_scipy()
    problem = Problem(
        c=c,
        d=d,
        b=b,
        sense=field["sense"].read(tuple[str, ...]),
        x_bounds=_read_bounds(field["x_bounds"], n),
        y_bounds=_read_bounds(field["y_bounds"], k),
        x_constraints=(X, X_lower, X_upper),
        integrality=field["integrality"].indices(2, n),
        y_integrality=kinds.indices(2, k) if (kinds := field.get("y_integrality")) else None,
        maximize=field["maximize"].read(bool),
        offset=field["offset"].read(float),
        **{key: field[key].matrix(*shape).to_scipy() for key, shape in shapes.items()},
        **{key: field[key].optional(tuple[str, ...]) for key in _NAMES},
    )
    if sees := field.get("sees"):
        rows = zip(problem.y_names, sees.items(k), strict=True)
        problem = problem.with_sees(
            {y: [problem.z_names[j] for j in row.indices(m)] for y, row in rows}
        )
    # As separate matrices, the A_j would take memory in proportion to m times n.
    data = problem._data._replace(A_z=field["A_z"].terms(m, l, n))
    if D_z := field.get("D_z"):
        data = data._replace(D_z=D_z.terms(m, l, k))
    return problem._with_data(data)


def _read_bounds(field: Field, size: int | None = None) -> tuple[Floats, Floats]:
    lower = field["lower"].numbers(size, infinite=True)
    return lower, field["upper"].numbers(len(lower), infinite=True)


def write_rule(rule: Rule) -> Json:
    if isinstance(rule, BestRecourse):
        return {"kind": "best_recourse"}
    if isinstance(rule, LinearRule):
        return {"kind": "linear", "intercept": rule.intercept, "slopes": rule._slopes}
    if isinstance(rule, PiecewiseRule):
        vectors = attributes(rule, "center", "breakpoints", "intercept")
        return {"kind": "piecewise", **vectors, "slopes": rule._slopes}
    raise InputError(f"A {type(rule).__name__} cannot be saved; use a rule that solve gave.")


def read_rule(field: Field, problem: Problem, x: Floats) -> Rule:
    kind = field["kind"].choice(("linear", "piecewise", "best_recourse"))
    if kind == "best_recourse":
        return BestRecourse(problem, x)
    k, m = problem._data.k, problem._data.m
    intercept = field["intercept"].numbers(k)
    if kind == "linear":
        return LinearRule(problem, intercept, field["slopes"].matrix(k, m))
    breakpoints = [_increasing(item) for item in field["breakpoints"].items(m)]
    starts = np.cumsum([0, *map(len, breakpoints)], dtype=np.int32)
    points = np.concatenate([np.empty(0), *breakpoints])
    slopes = field["slopes"].matrix(k, len(points) + m)
    return PiecewiseRule(problem, intercept, field["center"].numbers(m), starts, points, slopes)


def _increasing(field: Field) -> Floats:
    points = field.numbers()
    if (points[1:] < points[:-1]).any():
        field.refuse("increasing")
    return points
