"""Each kind of decision rule in a plan file."""

import numpy as np

from momentlp.classical.recourse import BestRecourse
from momentlp.io.stored.fields import Field, Json, write_matrix, write_numbers
from momentlp.model.arrays import Floats
from momentlp.model.errors import InputError
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule, Rule


def write_rule(rule: Rule) -> Json:
    if isinstance(rule, BestRecourse):
        return {"kind": "best_recourse"}
    if not isinstance(rule, LinearRule | PiecewiseRule):
        raise InputError(f"A {type(rule).__name__} cannot be saved; use a rule that solve gave.")
    shared = {"intercept": write_numbers(rule.intercept), "slopes": write_matrix(rule._slopes)}
    if isinstance(rule, LinearRule):
        return {"kind": "linear", **shared}
    return {
        "kind": "piecewise",
        "center": write_numbers(rule.center),
        "breakpoints": [write_numbers(points) for points in rule.breakpoints],
        **shared,
    }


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
