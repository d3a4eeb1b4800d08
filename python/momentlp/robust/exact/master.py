"""(2.4) on the pieces of Q found so far, as an LP. Its optimum is a lower bound.

    min c'x + v0 + variance'V   s.t.   v0 >= height_k(x) + sum_j u(j, slope_kj)   for each piece k

This is (2.15) once for each piece. u is the convex conjugate of v_j t + V_j t^2 at that slope.
Pieces of real problems have most of their slopes in common, and share those u. Tangents bound u
from below: u >= (slope - v_j) t - V_j t^2. The duals are the worst-case distribution: each piece's
is its probability, and the tangents' give its position t.

On a polytope the conjugate does not split by coordinate, so there a row is one piece at one point.
"""

from enum import IntEnum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.robust.exact.family import Atoms, Box, Family, Quadratic
from momentlp.robust.exact.stage import NoAnswer, Piece, PieceAt, in_x
from momentlp.robust.piecewise.slack_form import blocks_of
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import NOTHING, LinearProgram, SolverStatus
from momentlp.tolerances import FEASIBILITY, FINEST, SECOND_STAGE, ZERO

Numbers = NDArray[np.int64]

# Far tangents have large terms, whose rounding alone can exceed the first of these.
_ROW_TOLERANCES = FINEST, ZERO, SECOND_STAGE, FEASIBILITY
# In standard deviations. A tangent further out would have terms too large for the LP.
_FURTHEST = 1e6
# The probability of an atom that stands for mass escaping to infinity.
_ESCAPING = 1e-7


class Row(IntEnum):
    """The kinds of row. `CONFINING` ones keep x in a box while nothing else bounds it."""

    X = auto()
    AT_THE_MEAN = auto()
    COST_AT_THE_MEAN = auto()
    CONFINING = auto()
    PIECE = auto()
    TANGENT = auto()
    POINT = auto()
    CUT = auto()


class Iterate(NamedTuple):
    """An optimum of the master. The known pieces exceed v0 by `excess`, for lack of tangents.

    `bound` is what its duals prove, which is nothing if x was held back by `confine`.
    """

    value: float
    bound: float
    x: Floats
    v0: float
    quadratic: Quadratic
    excess: float


class Master:
    """The columns are x, y at the mean, v0, v and V in the family's units, and each u.

    An affine function of x is held as an array: its first entry less the rest times x.
    """

    def __init__(self, data: ProblemData, family: Family) -> None:
        self._data, self._family = data, family
        # A piece's slope in xi[j] is column j of `_by_z`, each entry times the duals of its block.
        owner, scale, self._rhs = blocks_of(data)
        starts, signs = owner.searchsorted(np.arange(data.m + 1)), np.where(scale < 0, 1.0, -1)
        self._by_z = Csc((1 + data.n, data.m), starts.astype(np.int32), 1 + scale, signs)
        self._v0, self._first_u = data.n + data.k, data.n + data.k + 1 + 2 * data.m
        self._highs = Highs(_at_the_mean(data, family), dual_feasibility_tolerance=FINEST)
        self._kinds = np.repeat(list(Row)[:4], [len(data.X_lower), data.l, 1, data.n])
        self._duals = NOTHING
        self._keys: set[bytes] = set()
        # What the rows of each kind stand for, in their order. A tangent is a conjugate and a t.
        self.pieces: list[Piece] = []
        self.cuts: list[PieceAt] = []
        self._points: list[PieceAt] = []
        self._tangents: dict[tuple[int, float], None] = {}
        # For each piece.
        self._heights = np.empty((0, 1 + data.n))
        self._conjugates = np.empty((0, family.moving.sum()), np.int64)
        # For each conjugate. Its key is its coordinate, and then the terms of its slope.
        self._numbers: dict[tuple[float, ...], int] = {}
        self._coordinates = np.empty(0, np.int64)
        self._slopes = Csc.zeros(1 + data.n, 0)

    def confine(self, radius: float) -> None:
        rows = np.flatnonzero(self._kinds == Row.CONFINING).astype(np.int32)
        self._highs.set_row_bounds(rows, np.full(len(rows), -radius), np.full(len(rows), radius))

    def add_pieces(self, pieces: list[Piece]) -> bool:
        """Returns whether any were new, as the next two do."""
        if not (pieces := self._new(pieces)):
            return False
        heights = np.array([in_x(self._data, piece, np.zeros(self._data.m)) for piece in pieces])
        conjugates, each = self._conjugates_of(pieces), np.arange(len(pieces))
        on_u = each[:, None], self._first_u + conjugates, -1.0
        self._add_rows(Row.PIECE, Csc.from_dense(heights.T), (each, self._v0, 1.0), on_u)
        self.pieces += pieces
        self._heights = np.vstack([self._heights, heights])
        self._conjugates = np.vstack([self._conjugates, conjugates])
        return True

    def add_points(self, points: list[PieceAt]) -> bool:
        """The quadratic must lie above each piece at its point."""
        if points := self._new(points):
            t = np.array([at.xi for at in points]) / self._family.unit
            rows, columns = np.ogrid[: len(points), self._v0 : self._first_u]
            heights = self._in_x(points)
            self._add_rows(Row.POINT, heights, (rows, columns, np.c_[np.ones(len(t)), t, t * t]))
            self._points += points
        return bool(points)

    def add_cuts(self, cuts: list[PieceAt]) -> bool:
        """Each piece of the rows' violation must be 0 or less at its point."""
        if cuts := self._new(cuts):
            self._add_rows(Row.CUT, self._in_x(cuts))
            self.cuts += cuts
        return bool(cuts)

    def solve(self, excess: float, control: Control) -> Iterate | SolverStatus:
        """Add tangents until the excess is this small or none helps. A status means no optimum."""
        while (status := self._run(control)) is SolverStatus.OPTIMAL:
            primal, self._duals = self._highs.solution()
            x, v0, u = primal[: self._data.n], primal[self._v0], primal[self._first_u :]
            quadratic, slopes = self._quadratic(primal), self._slopes.transposed_times(np.r_[1, -x])
            each = quadratic.part(self._coordinates)
            conjugates = each.conjugate(slopes)
            above = self._heights @ np.r_[1, -x] + conjugates[self._conjugates].sum(axis=1) - v0
            wanted = np.unique(self._conjugates[above > excess])
            wanted = wanted[conjugates[wanted] - u[wanted] > FINEST]
            family, j = self._family, self._coordinates[wanted]
            furthest = np.where(family.limited[j], _FURTHEST, np.inf)
            t = (each.point(slopes)[wanted] / family.unit[j]).clip(-furthest, furthest)
            if not self._add_tangents(wanted, t):
                confined = abs(self.duals(Row.CONFINING)).max(initial=0) > FINEST
                value, bound = self._highs.objective(), -np.inf if confined else self._bound()
                return Iterate(value, bound, x, v0, quadratic, above.max(initial=0))
        return status

    def _bound(self) -> float:
        """v and u can grow as large as a piece's slope. Beside a high penalty, then, even a tiny
        reduced cost of theirs is no rounding."""
        units = np.ones(self._first_u + len(self._coordinates))
        units[self._v0 :] /= abs(self._slopes.data).max(initial=1)
        return self._highs.bound(units)

    def _run(self, control: Control) -> SolverStatus:
        """Looser rows only relax the LP, so its optimum stays a lower bound."""
        for tolerance in _ROW_TOLERANCES:
            self._highs.set_options(primal_feasibility_tolerance=tolerance)
            status = self._highs.run(control)
            if status in (SolverStatus.OPTIMAL, SolverStatus.TIME_LIMIT, SolverStatus.INFEASIBLE):
                break
            self._highs.forget_basis()
        if status in (SolverStatus.TIME_LIMIT, SolverStatus.FAILED):
            raise NoAnswer
        return status

    def duals(self, kind: Row) -> Floats:
        """At the last optimum. Rows that were added since have 0."""
        return np.pad(self._duals, (0, len(self._kinds) - len(self._duals)))[self._kinds == kind]

    def _tangent_points(self) -> tuple[Numbers, Floats]:
        """Each tangent's conjugate, and its xi."""
        owners, t = np.reshape(list(self._tangents), (-1, 2)).T
        return (owners := owners.astype(np.int64)), t * self._family.unit[self._coordinates[owners]]

    def atoms(self) -> Atoms:
        """The distribution that attains the last optimum. The first atom is the mean."""
        weights, conjugates = self.duals(Row.PIECE).clip(0), self._conjugates
        owners, xi = self._tangent_points()
        escaping = np.isinf(xi)
        pull = self.duals(Row.TANGENT).clip(0) * np.where(escaping, np.sign(xi), xi)
        for conjugate in np.unique(owners[escaping & (pull != 0)]):
            holders = np.flatnonzero((conjugates == conjugate).any(axis=1))
            if weights[holders].sum() < _ESCAPING:
                weights[holders[0]] += _ESCAPING
        conjugates, weights = conjugates[weights > 0], weights[weights > 0]
        count = len(self._coordinates)
        mass = np.bincount(conjugates.ravel(), weights.repeat(conjugates.shape[1]), count)
        xi = np.zeros((1 + len(weights), self._data.m))
        xi[1:, self._family.moving] = (
            np.bincount(owners, pull, count)[conjugates] / mass[conjugates]
        )
        used = np.flatnonzero((of_points := self.duals(Row.POINT)) > 0)
        xi = np.vstack([xi.clip(*self._family.reach), *(self._points[at].xi for at in used)])
        weights = np.r_[weights, of_points[used]]
        weights = np.r_[max(1 - weights.sum(), 0), weights]
        return Atoms(xi, weights / weights.sum())

    def support_prices(self, iterate: Iterate) -> Floats:
        """The derivatives of the iterate's value by the lower and the upper ends of the support."""
        (owners, xi), (v, V, _) = self._tangent_points(), iterate.quadratic
        j, slopes = (
            self._coordinates[owners],
            self._slopes.transposed_times(np.r_[1, -iterate.x])[owners],
        )
        xi = np.nan_to_num(xi, posinf=0, neginf=0)
        rates = self.duals(Row.TANGENT) * (slopes - v[j] - 2 * V[j] * xi)
        at_ends = [np.isclose(xi, end[j], rtol=1e-12, atol=0) for end in self._family.reach]
        return np.array([np.bincount(j, rates * at_end, len(v)) for at_end in at_ends])

    def _quadratic(self, primal: Floats) -> Quadratic:
        """Where no variance holds mass back from an infinite end, v is at least every slope on
        that side, so that the end may be left out."""
        unit, limited, reach = self._family.unit, self._family.limited, self._family.reach
        v, V = primal[self._v0 + 1 : self._first_u].reshape(2, -1)
        V = np.where(limited, np.maximum(V, FINEST / 100), 0)
        return Quadratic(v / unit, V / unit**2, Box(*np.where(limited, reach, reach.finite())))

    def _new(self, found: list[Any]) -> list[Any]:
        new = {item.key: item for item in found if item.key not in self._keys}
        self._keys.update(new)
        return list(new.values())

    def _in_x(self, found: list[PieceAt]) -> Csc:
        return Csc.from_dense(np.column_stack([in_x(self._data, *at) for at in found]))

    def _conjugates_of(self, pieces: list[Piece]) -> Numbers:
        """Each piece's conjugate in each moving coordinate. Those that are new get a column."""
        family, known, before, numbers = self._family, self._numbers, len(self._numbers), []
        moving, starts = np.flatnonzero(family.moving).tolist(), self._by_z.indptr.tolist()
        for piece in pieces:
            terms = (self._by_z.data * self._rhs.transposed_times(piece.duals)).round(12).tolist()
            keys = ((j, *terms[starts[j] : starts[j + 1]]) for j in moving)
            numbers.append([known.setdefault(key, len(known)) for key in keys])
        new, added = np.arange(before, len(known)), list(known)[before:]
        j = np.array([key[0] for key in added], int)
        slopes = self._by_z.columns(j)._replace(data=np.array([t for at in added for t in at[1:]]))
        self._coordinates = np.r_[self._coordinates, j]
        self._slopes = Csc.from_scipy(sparse.hstack([self._slopes.to_scipy(), slopes.to_scipy()]))
        # The lower bound of 0 is the tangent at the mean.
        zeros = np.zeros(len(new))
        self._highs.add_columns(zeros, zeros, zeros + np.inf, Csc.zeros(0, len(new)))
        for end in family.reach:
            escapes = np.isinf(end[j]) & ~family.limited[j]
            self._add_tangents(new[escapes], end[j][escapes])
        return np.array(numbers, int)

    def _add_tangents(self, conjugates: Numbers, t: Floats) -> bool:
        """t is in the coordinate's unit. Where it is infinite, the row is divided by |t|.

        Returns whether any were new. One that the LP holds can still seem to help, by rounding.
        """
        tangents = list(zip(conjugates.tolist(), t.tolist(), strict=True))
        if not (new := [at for at, key in enumerate(tangents) if key not in self._tangents]):
            return False
        self._tangents.update(dict.fromkeys(tangents))
        conjugates, finite, each = conjugates[new], np.isfinite(t[new]), np.arange(len(new))
        j, t = self._coordinates[conjugates], np.where(finite, t[new], np.sign(t[new]))
        slopes, xi = self._slopes.columns(conjugates), t * self._family.unit[j]
        self._add_rows(
            Row.TANGENT,
            slopes._replace(data=slopes.data * xi[slopes.entry_columns()]),
            (each, self._v0 + 1 + j, t),
            (each, self._v0 + 1 + self._data.m + j, self._family.limited[j] * t**2),
            (each, self._first_u + conjugates, finite * 1.0),
        )
        return True

    def _add_rows(self, kind: Row, heights: Csc, *entries: tuple[Any, Any, Any]) -> None:
        """The `entries`, each as (rows, columns, values), sum to at least these functions of x."""
        on_x = heights.with_entries(heights.indices > 0)
        parts = (on_x.entry_columns(), on_x.indices - 1, on_x.data), *entries
        flat = (map(np.ravel, np.broadcast_arrays(*part)) for part in parts)
        rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
        lower = heights.transposed_times(np.eye(1, heights.shape[0])[0])
        shape = self._first_u + len(self._coordinates), len(lower)
        matrix = Csc.from_scipy(sparse.coo_array((values, (columns, rows)), shape))
        self._highs.add_rows(lower, lower + np.inf, matrix)
        self._kinds = np.r_[self._kinds, np.full(len(lower), kind)]


def _at_the_mean(data: ProblemData, family: Family) -> LinearProgram:
    """The master before any piece is known. v0 is at least the cost of a y that serves the mean."""
    matrix = sparse.bmat(
        [
            [data.X.to_scipy(), None, None],
            [data.A.to_scipy(), data.D.to_scipy(), None],
            [None, sparse.csr_array(-data.d[None]), sparse.eye(1, 1 + 2 * data.m)],
            [sparse.eye(data.n), None, None],
        ]
    )
    row_lower, row_upper = data.row_bounds(data.b)
    free, anywhere = np.full(1 + data.m, np.inf), np.full(data.n, np.inf)
    return LinearProgram(
        np.r_[data.c, np.zeros(data.k), 1, np.zeros(data.m), family.limited],
        np.r_[data.x_lower, data.y_lower, -free, np.zeros(data.m)],
        np.r_[data.x_upper, data.y_upper, free, np.where(family.limited, np.inf, 0)],
        Csc.from_scipy(matrix),
        np.r_[data.X_lower, row_lower, 0, -anywhere],
        np.r_[data.X_upper, row_upper, np.inf, anywhere],
    )
