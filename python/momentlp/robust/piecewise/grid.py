"""The piecewise rule's nodes and units, and the way from standard units to a checked rule."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp._core.piecewise import check_piecewise
from momentlp.model.arrays import Floats, Ints
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule, pieces_of
from momentlp.model.problem import Problem
from momentlp.robust.check import Check
from momentlp.robust.piecewise.breakpoints import Breakpoints
from momentlp.robust.spread import doubling_move
from momentlp.runtime.standard import lift, standardise

_DEVIATIONS_IN_A_UNIT = 8
# A start that costs nothing must not magnify the costs without limit.
_LEAST_COST = 1e-3
# A high penalty that is really paid is scaled down to this.
_DEAREST = 2.0**10
# A variance this close to the most that the support allows restricts nothing.
_ROUNDING = 1e-12


class Grid(NamedTuple):
    """The nodes of z[j] are nodes[starts[j]:starts[j + 1]]: see cpp/piecewise/grid.hpp."""

    starts: Ints
    nodes: Floats
    center: Floats
    mean: Floats
    std: Floats

    def of(self, j: int) -> slice:
        return slice(self.starts[j], self.starts[j + 1])


class Candidate(NamedTuple):
    """x and a rule in the user's units, their check, and each row's relative excess."""

    x: Floats
    rule: PiecewiseRule
    check: Check
    row_excess: Floats


class Frame:
    """One problem, family and set of breakpoints.

    `grid` is in standard units, and has breakpoints only for each z that `bends`. For the others,
    F holds a distribution on the ends of the support, so a rule's chord costs no more than it.
    """

    def __init__(self, problem: Problem, moments: Moments, breakpoints: Breakpoints) -> None:
        self.problem, self.moments, self.breakpoints = problem, moments, breakpoints
        below, above = moments.mean - moments.lower, moments.upper - moments.mean
        with np.errstate(invalid="ignore", over="ignore"):
            most = np.where((below == 0) | (above == 0), 0, below * above)
        restricted = moments.variance < most * (1 - _ROUNDING)
        self.endless = np.isinf(below) & np.isinf(above)
        self.bends = (restricted | self.endless) & (np.diff(breakpoints.starts) > 0)
        used = self.bends[breakpoints.owners()]
        counts = np.diff(breakpoints.starts) * self.bends
        bending = Breakpoints(np.r_[0, counts.cumsum()].astype(np.int32), breakpoints.points[used])

        starts, nodes = _nodes(moments, bending)
        owner = np.arange(len(most)).repeat(np.diff(starts))
        nearest = np.lexsort((abs(nodes - moments.mean[owner]), owner))[starts[:-1]]
        center = np.where(np.isfinite(nodes[nearest]), nodes[nearest], moments.mean)
        self.standard = standardise(problem._data, center, _radius(problem, moments))
        unit = np.where(self.standard.radius > 0, self.standard.radius, 1)
        self.grid = Grid(
            starts,
            (nodes - center[owner]) / unit[owner],
            np.zeros(len(center)),
            (moments.mean - center) / unit,
            moments.std / unit,
        )
        self._whole_grid = Grid(*_nodes(moments, breakpoints), center, moments.mean, moments.std)

        # For each of the rule's pieces: its z, its left end, and the piece of `grid` that it is in.
        self.piece_owner, self.piece_left, _ = pieces_of(*breakpoints)
        opens = np.isinf(self.piece_left) | self.bends[self.piece_owner]
        self._grid_piece = opens.cumsum() - 1

    def focus_on(self, start: Candidate) -> None:
        """Fit the units to an answer whose size or cost is far from the solvers' liking."""
        standard, data = self.standard, self.standard.data
        values = abs(np.r_[start.x / standard.x_unit, start.rule.intercept / standard.y_unit])
        moves = abs(np.r_[data.b_z.data, values]).max(initial=0)
        size = lift(moves, below=1, to=0.5)
        terms = size * values * abs(np.r_[data.c, data.d])
        up = lift(max(terms.sum(), _LEAST_COST * size * moves), below=1, to=0.5)
        down = lift(_DEAREST / terms.max(initial=_DEAREST), below=1, to=1)
        self.standard = standard.magnified(size, up / down)

    def from_standard(self, x: Floats, y: Floats, slopes: Csc, threads: int) -> Candidate:
        """`y` is at the center, and `slopes` has a column for each piece of `grid`."""
        standard, data = self.standard, self.problem._data
        slopes = columns_of(slopes, self._grid_piece)
        radius = standard.radius[self.piece_owner[slopes.entry_columns()]]
        slopes = slopes._replace(data=slopes.data * standard.y_unit[slopes.indices] / radius)
        x = np.minimum(np.maximum(x * standard.x_unit, data.x_lower), data.x_upper)
        return self.checked(x, y * standard.y_unit, slopes, threads)

    def checked(self, x: Floats, y: Floats, slopes: Csc, threads: int) -> Candidate:
        """The same in the user's units, with a column for each of the rule's own pieces."""
        rule = PiecewiseRule(self.problem, y, self.standard.center, *self.breakpoints, slopes)
        cost, violation, row_excess = check_piecewise(
            self.problem._data, self.standard, self._whole_grid, x, y, slopes, threads
        )
        return Candidate(x, rule, Check(cost, violation), row_excess)


def columns_of(matrix: Csc, columns: NDArray[np.integer]) -> Csc:
    counts = np.diff(matrix.indptr)[columns]
    starts = np.r_[0, counts.cumsum()].astype(np.int32)
    entries = np.arange(starts[-1]) + (matrix.indptr[columns] - starts[:-1]).repeat(counts)
    shape = matrix.shape[0], len(columns)
    return Csc(shape, starts, matrix.indices[entries], matrix.data[entries])


def _nodes(moments: Moments, breakpoints: Breakpoints) -> tuple[Ints, Floats]:
    counts = np.diff(breakpoints.starts) + 1 + (moments.lower < moments.upper)
    starts = np.r_[0, counts.cumsum()].astype(np.int32)
    nodes, inner = np.empty(starts[-1]), np.ones(starts[-1], bool)
    nodes[starts[:-1]], nodes[starts[1:] - 1] = moments.lower, moments.upper
    inner[starts[:-1]] = inner[starts[1:] - 1] = False
    nodes[inner] = breakpoints.points
    return starts, nodes


def _radius(problem: Problem, moments: Moments) -> Floats:
    """Half the support, unless that dwarfs both the spread of z and the move that doubles a row's
    right-hand side: the rule must be accurate where z lives."""
    half = moments.upper / 2 - moments.lower / 2
    spread = _DEVIATIONS_IN_A_UNIT * np.where(
        np.isinf(half) & np.isinf(moments.std), 0, moments.std
    )
    living = np.maximum(spread, doubling_move(problem._data, moments.mean))
    radius = np.minimum(half, np.where(living > 0, living, np.inf))
    reach = np.minimum(moments.mean - moments.lower, moments.upper - moments.mean)
    return np.where(np.isfinite(radius), radius, np.where((reach > 0) & (reach < np.inf), reach, 1))
