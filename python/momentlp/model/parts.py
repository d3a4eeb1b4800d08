"""Find the independent parts of a problem, cut one out, and join their answers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Discrete, Distribution, possible_factors
from momentlp.model.matrix import Csc, Terms
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule, SlopedRule

# The increasing indices of each kind of thing that a part has.
Part = dict[str, NDArray[np.intp]]

# What each field of `ProblemData` is indexed by.
_VECTORS = {
    "x": ("c", "x_lower", "x_upper", "integer"),
    "y": ("d", "y_lower", "y_upper", "y_integer"),
    "row": ("b", "sense"),
    "x_constraint": ("X_lower", "X_upper"),
}
_MATRICES = {"A": ("row", "x"), "D": ("row", "y"), "X": ("x_constraint", "x")}
_SLOPES = {"b_z": ("row", "z"), "d_z": ("y", "z")}
_TERMS = {"A_z": "x", "D_z": "y"}
# Nothing is gained where one part has more than this share of the problem.
_LARGEST_SHARE = 0.75


def groups_of(data: ProblemData, size: int, *, share_z: bool) -> list[Part]:
    """Groups of parts, each with about `size` variables and rows. Empty if one part is most."""
    if data.n + data.k + data.l < 2 * size or 2 * np.diff(data.D.indptr).max(initial=0) > data.l:
        return []
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = [
        (rows, matrix.indices, columns, matrix.entry_columns())
        for name, (rows, columns) in (_MATRICES | _SLOPES).items()
        for matrix in [getattr(data, name)]
    ]
    for name, kind in _TERMS.items():
        terms = getattr(data, name)
        links += [
            ("row", terms.rows, kind, terms.columns),
            ("row", terms.rows, "z", terms.owners()),
        ]
    counts = {
        "x": data.n,
        "y": data.k,
        "row": data.l,
        "x_constraint": len(data.X_lower),
        "z": data.m,
    }
    *starts, total = np.cumsum([0, *counts.values()])
    first = dict(zip(counts, starts, strict=True))
    heads = np.concatenate([first[kind] + at for kind, at, _, _ in links])
    tails = np.concatenate([first[kind] + at for _, _, kind, at in links])
    ties = tails < (first["z"] if share_z else total)
    graph = coo_array((np.ones(ties.sum()), (heads[ties], tails[ties])), (total, total))
    count, part = connected_components(graph, directed=False)
    sizes = np.bincount(part[: first["z"]], minlength=count)
    if sizes.max() > _LARGEST_SHARE * sizes.sum():
        return []
    group = (sizes.cumsum() - 1).clip(0)[part] // size
    if share_z:
        group[first["z"] :] = -1
    groups = []
    for label in np.unique(group[: first["z"]]):
        inside = group == label
        inside[tails[inside[heads]]] = True  # The z that it shares.
        pieces = np.split(inside, starts[1:])
        groups.append(dict(zip(counts, map(np.flatnonzero, pieces), strict=True)))
    return groups


def problem_of(problem: Problem, part: Part) -> Problem:
    data = problem._data
    fields: dict[str, Any] = {
        name: vector[part[kind]]
        for kind, names in _VECTORS.items()
        for name in names
        if len(vector := getattr(data, name))
    }
    for name, (rows, columns) in (_MATRICES | _SLOPES | {"hidden": ("y", "z")}).items():
        if (matrix := getattr(data, name)).shape != (0, 0):
            fields[name] = Csc.from_scipy(matrix.to_scipy()[:, part[columns]][part[rows]])
    for name, kind in _TERMS.items():
        terms = getattr(data, name)
        own = np.isin(terms.rows, part["row"])
        z, row = (
            part["z"].searchsorted(terms.owners()[own]),
            part["row"].searchsorted(terms.rows[own]),
        )
        column = part[kind].searchsorted(terms.columns[own])
        fields[name] = Terms.from_entries(z, row, column, terms.values[own], len(part["z"]))
    names = {
        kind: own and tuple(own[at] for at in part[kind]) for kind, own in problem._names.items()
    }
    return problem._with_data(data._replace(**fields))._with(_names=names, offset=0.0)


def known_of(known: Any, part: Part) -> Moments | Distribution:
    z = part["z"]
    if isinstance(known, Moments):
        return Moments(known.lower[z], known.upper[z], known.mean[z], variance=known.variance[z])
    factors, blocks = possible_factors(known), []
    starts = np.cumsum([0, *(factor.width for factor in factors)])
    owners = starts.searchsorted(z, "right") - 1
    for at in np.unique(owners):
        values, probabilities = factors[at]
        blocks.append(Discrete(values[:, z[owners == at] - starts[at]], probabilities))
    return Distribution()._with(_blocks=tuple(blocks), names=None)


def joined(parts: Sequence[Part], kind: str, values: Sequence[Any]) -> Floats:
    """The parts' vectors, or the columns of their tables, in the order of the whole problem."""
    order = np.concatenate([part[kind] for part in parts]).argsort()
    return np.concatenate(values, axis=-1)[..., order]


def joined_rule(problem: Problem, parts: Sequence[Part], rules: Sequence[SlopedRule]) -> SlopedRule:
    from scipy.sparse import block_diag

    rows = np.concatenate([part["y"] for part in parts]).argsort()
    intercept = joined(parts, "y", [rule.intercept for rule in rules])
    slopes = block_diag([rule._slopes.to_scipy() for rule in rules], "csr")[rows]
    z = np.concatenate([part["z"] for part in parts])
    if not (bent := [rule for rule in rules if isinstance(rule, PiecewiseRule)]):
        return LinearRule(problem, intercept, Csc.from_scipy(slopes[:, z.argsort()]))
    counts = np.concatenate([np.diff(rule._starts) for rule in bent])
    starts = np.r_[0, counts[z.argsort()].cumsum()].astype(np.int32)
    points = np.concatenate([rule._points for rule in bent])[
        z.repeat(counts).argsort(kind="stable")
    ]
    slopes = Csc.from_scipy(slopes[:, z.repeat(counts + 1).argsort(kind="stable")])
    center = joined(parts, "z", [rule.center for rule in bent])
    return PiecewiseRule(problem, intercept, center, starts, points, slopes)
