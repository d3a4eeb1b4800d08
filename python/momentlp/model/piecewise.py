"""The separable piecewise-linear decision rule."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from momentlp.model.arrays import Floats, Ints, frozen
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import SlopedRule

_ENTRIES_PER_PASS = 2**20


class PiecewiseRule(SlopedRule):
    """y(z) = intercept + sum_j f_j(z[j]), with f_j piecewise linear and zero at center[j].

    The breakpoints of z[j] cut its line into pieces, of which the outer two have no end.

    Attributes:
        center, intercept: a z, and y there.
    """

    _kind = "piecewise"
    center: Floats
    _starts: Ints  # The breakpoints of z[j] are _points[_starts[j]:_starts[j + 1]].
    _points: Floats

    def __init__(
        self,
        problem: Problem,
        intercept: Floats,
        center: Floats,
        starts: Ints,
        points: Floats,
        slopes: Csc,
    ) -> None:
        self._set(_problem=problem, intercept=frozen(intercept), center=frozen(center))
        self._set(_starts=frozen(starts), _points=frozen(points), _slopes=slopes)

    @property
    def breakpoints(self) -> tuple[Floats, ...]:
        """For each z, the increasing values at which the slopes may change."""
        return tuple(self._points[start:end] for start, end in pairwise(self._starts))

    @property
    def slopes(self) -> Any:
        """A `scipy.sparse.csc_array` with a row for each y and a column for each piece.

        The pieces are those of z[0] from left to right, then those of z[1], and so on."""
        return self._slopes.to_scipy()

    @property
    def _bends(self) -> tuple[Ints, Floats]:
        return self._starts, self._points

    def _z_of_slopes(self) -> Ints:
        return pieces_of(self._starts, self._points)[0][self._slopes.entry_columns()]

    def _at(self, points: Floats) -> Floats:
        owner, left, right = pieces_of(self._starts, self._points)
        used = np.flatnonzero(np.diff(self._slopes.indptr))
        owner, left, right, slopes = owner[used], left[used], right[used], self.slopes[:, used]
        origin = self.center[owner].clip(left, right)
        y = np.empty((len(points), len(self.intercept)))
        rows = max(_ENTRIES_PER_PASS // max(len(used), 1), 1)
        for at in range(0, len(points), rows):
            covered = points[at : at + rows, owner].clip(left, right) - origin
            y[at : at + rows] = self.intercept + (slopes @ covered.T).T
        return y

    def __repr__(self) -> str:
        return (
            f"PiecewiseRule(y: {len(self.intercept)}, z: {len(self.center)}, "
            f"breakpoints: {len(self._points)}, nonzero slopes: {len(self._slopes.data)})"
        )


def pieces_of(starts: Ints, points: Floats) -> tuple[Ints, Floats, Floats]:
    """The z, the left end and the right end of each piece."""
    owner = np.arange(len(starts) - 1, dtype=np.int32).repeat(np.diff(starts) + 1)
    return owner, np.insert(points, starts[:-1], -np.inf), np.insert(points, starts[1:], np.inf)


class Grid(NamedTuple):
    """The nodes of z[j] are nodes[starts[j]:starts[j + 1]]: see cpp/piecewise/grid.hpp."""

    starts: Ints
    nodes: Floats
    center: Floats
    mean: Floats
    std: Floats
    tail: float = 1.0
    weight: float = 0.0

    def of(self, j: int) -> slice:
        return slice(self.starts[j], self.starts[j + 1])


def nodes_of(moments: Moments, starts: Ints, points: Floats) -> tuple[Ints, Floats]:
    """A `Grid`'s starts and nodes: these breakpoints, between the ends of the support."""
    counts = np.diff(starts) + 1 + (moments.lower < moments.upper)
    starts = np.r_[0, counts.cumsum()].astype(np.int32)
    nodes, inner = np.empty(starts[-1]), np.ones(starts[-1], bool)
    nodes[starts[:-1]], nodes[starts[1:] - 1] = moments.lower, moments.upper
    inner[starts[:-1]] = inner[starts[1:] - 1] = False
    nodes[inner] = points
    return starts, nodes
