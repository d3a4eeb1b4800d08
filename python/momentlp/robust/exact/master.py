"""(2.4) on the pieces of Q found so far, as an LP. Its optimum is a lower bound.

    min c'x + v0 + variance'V   s.t.   v0 >= height_k(x) + sum_j u(j, slope_kj)   for each piece k

This is (2.15) once for each piece. u is the convex conjugate of v_j t + V_j t^2 at that slope, and
pieces with the same slope share it. Tangents bound it from below: u >= (slope - v_j) t - V_j t^2.
The duals are the worst-case distribution: each piece's is its probability, and the tangents' give
its position t.
"""

from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.robust.exact.conjugates import Conjugates, Numbers
from momentlp.robust.exact.family import Atoms, Box, Family, Quadratic
from momentlp.robust.exact.feasibility import FeasibilityCut
from momentlp.robust.exact.mean import at_the_mean
from momentlp.robust.exact.stage import NoAnswer, Piece, in_x
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import FEASIBILITY, FINEST, SECOND_STAGE, ZERO

_PIECE, _TANGENT, _CUT = range(3)
_ROW = np.dtype([("kind", np.int8), ("owner", np.int64), ("t", float)])
# Far tangents have large terms, whose rounding alone can exceed the first of these.
_ROW_TOLERANCES = FINEST, ZERO, SECOND_STAGE, FEASIBILITY
# In standard deviations. A tangent further out would have terms too large for the LP.
_FURTHEST = 1e6
# The probability of an atom that stands for mass escaping to infinity.
_ESCAPING = 1e-7


class Iterate(NamedTuple):
    """An optimum of the master. The known pieces exceed v0 by `excess`, for lack of tangents.

    `bound` is what its duals prove, which is nothing if x was `confined` by its trust region.
    """

    value: float
    bound: float
    x: Floats
    v0: float
    quadratic: Quadratic
    excess: float
    confined: bool


class Master:
    def __init__(self, data: ProblemData, family: Family) -> None:
        self._data, self._family = data, family
        self._moving = np.flatnonzero(family.moving)
        self._unit = family.unit
        self._v0 = data.n + data.k
        self._first_u = self._v0 + 1 + 2 * data.m
        self._A = data.A.to_scipy().T
        lp = at_the_mean(data, family)
        self._fixed_rows = len(lp.row_lower)
        self._highs = Highs(lp, dual_feasibility_tolerance=FINEST)
        self._tolerance = FINEST
        self._rows = np.empty(0, _ROW)
        self.pieces: list[Piece] = []
        self.cuts: list[FeasibilityCut] = []
        self._keys: set[bytes] = set()
        self._tangents: set[tuple[int, float]] = set()
        self._heights = np.empty((0, 1 + data.n))  # Each is its first entry less the rest times x.
        self._conjugates_of = np.empty((0, len(self._moving)), np.int64)
        self._conjugates = Conjugates(data, self._moving)

    def confine(self, lower: Floats, upper: Floats) -> None:
        rows = np.arange(self._fixed_rows - self._data.n, self._fixed_rows, dtype=np.int32)
        self._highs.set_row_bounds(rows, lower, upper)

    def add_pieces(self, pieces: list[Piece]) -> int:
        """Returns how many were new."""
        fresh = {piece.key: piece for piece in pieces if piece.key not in self._keys}
        if not fresh:
            return 0
        self._keys.update(fresh)
        pieces, count = list(fresh.values()), len(fresh)
        heights = np.array([self._height(piece) for piece in pieces])
        before = len(self._conjugates)
        conjugates = np.array([self._conjugates.of(piece) for piece in pieces])
        self._add_conjugate_columns(np.arange(before, len(self._conjugates)))
        each = np.arange(count)
        on_u = each.repeat(conjugates.shape[1]), self._first_u + conjugates.ravel(), -1.0
        entries = [_entries(heights[:, 1:]), (each, self._v0, 1.0), on_u]
        self._add_rows(entries, heights[:, 0], _PIECE, len(self.pieces) + each)
        self.pieces += pieces
        self._heights = np.vstack([self._heights, heights])
        self._conjugates_of = np.vstack([self._conjugates_of, conjugates])
        return count

    def add_cuts(self, cuts: list[FeasibilityCut]) -> int:
        """Returns how many were new."""
        fresh = {at.piece.key + at.xi.tobytes() + bytes([at.is_direction]): at for at in cuts}
        cuts = [at for key, at in fresh.items() if key not in self._keys]
        self._keys.update(fresh)
        for piece, xi, is_direction in cuts:
            cut = in_x(self._data, piece, xi, is_direction)
            self._add_rows([_entries(cut[None, 1:])], cut[:1], _CUT, len(self.cuts))
            self.cuts.append(FeasibilityCut(piece, xi, is_direction))
        return len(cuts)

    def solve(self, excess: float, control: Control) -> Iterate | SolverStatus:
        """Add tangents until the excess is this small or none helps. A status means no optimum."""
        while True:
            status = self._run(control)
            if status in (SolverStatus.TIME_LIMIT, SolverStatus.FAILED):
                raise NoAnswer
            if status is not SolverStatus.OPTIMAL:
                return status
            primal, self._duals = self._highs.solution()
            self._solved_rows = self._rows
            x, v0, u = primal[: self._data.n], primal[self._v0], primal[self._first_u :]
            quadratic = self._quadratic(primal)
            slopes, each = self._conjugates.slopes(x), quadratic.part(self._conjugates.coordinates)
            conjugates = each.conjugate(slopes)
            above = self._heights @ np.r_[1, -x] + conjugates[self._conjugates_of].sum(axis=1) - v0
            wanted = np.unique(self._conjugates_of[above > excess])
            wanted = wanted[(conjugates - u)[wanted] > excess / (2 * max(len(self._moving), 1))]
            if not self._add_tangents(wanted, each.point(slopes)[wanted], slopes, u, each):
                holding = self._duals[self._fixed_rows - len(x) : self._fixed_rows]
                confined = bool(abs(holding).max(initial=0) > FINEST)
                value, bound = self._highs.objective(), -np.inf if confined else self._highs.bound()
                return Iterate(value, bound, x, v0, quadratic, above.max(initial=0), confined)

    def _run(self, control: Control) -> SolverStatus:
        """Looser rows only relax the LP, so its optimum stays a lower bound."""
        for self._tolerance in _ROW_TOLERANCES:
            self._highs.set_options(primal_feasibility_tolerance=self._tolerance)
            status = self._highs.run(control)
            if status in (SolverStatus.OPTIMAL, SolverStatus.TIME_LIMIT, SolverStatus.INFEASIBLE):
                break
            self._highs.forget_basis()
        return status

    def atoms(self) -> Atoms:
        """The distribution that attains the last iterate's value. The first atom is the mean."""
        rows, duals = self._solved_rows, self._duals[self._fixed_rows :].clip(min=0)
        is_piece, is_tangent = rows["kind"] == _PIECE, rows["kind"] == _TANGENT
        weights = np.bincount(rows["owner"][is_piece], duals[is_piece], len(self.pieces))
        weights = weights.astype(float)
        owners, t = rows["owner"][is_tangent], rows["t"][is_tangent]
        escaping = np.isinf(t)
        pull = duals[is_tangent] * np.where(escaping, np.sign(t), t)
        for conjugate in np.unique(owners[escaping & (pull != 0)]):
            holders = np.flatnonzero((self._conjugates_of == conjugate).any(axis=1))
            if weights[holders].sum() < _ESCAPING:
                weights[holders[0]] += _ESCAPING
        used = np.flatnonzero(weights > 0)
        conjugates, weights = self._conjugates_of[used], weights[used]
        mass = np.bincount(
            conjugates.ravel(), weights.repeat(conjugates.shape[1]), len(self._conjugates)
        )
        xi = np.zeros((1 + len(used), self._data.m))
        xi[1:, self._moving] = np.bincount(owners, pull, len(mass))[conjugates] / mass[conjugates]
        weights = np.r_[max(1 - weights.sum(), 0), weights]
        return Atoms((xi * self._unit).clip(*self._family.reach), weights / weights.sum())

    def weights(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The last duals: of X, of the rows at the mean, of the pieces and of the cuts."""
        rows, duals, X_rows = (
            self._solved_rows,
            self._duals[self._fixed_rows :],
            self._data.X.shape[0],
        )
        of_pieces, of_cuts = (
            np.bincount(rows["owner"][chosen], duals[chosen], count).astype(float)
            for kind, count in ((_PIECE, len(self.pieces)), (_CUT, len(self.cuts)))
            for chosen in [rows["kind"] == kind]
        )
        return self._duals[:X_rows], self._duals[X_rows : X_rows + self._data.l], of_pieces, of_cuts

    def support_prices(self, iterate: Iterate) -> Floats:
        """The derivatives of the iterate's value by the lower and the upper ends of the support."""
        chosen = (self._solved_rows["kind"] == _TANGENT) & np.isfinite(self._solved_rows["t"])
        rows, duals = self._solved_rows[chosen], self._duals[self._fixed_rows :][chosen]
        j, (v, V, _) = self._conjugates.coordinates[rows["owner"]], iterate.quadratic
        slopes = self._conjugates.slopes(iterate.x)[rows["owner"]]
        xi = rows["t"] * self._unit[j]
        rates = duals * (slopes - v[j] - 2 * V[j] * xi)
        at_ends = [np.isclose(xi, end[j], rtol=1e-12, atol=0) for end in self._family.reach]
        return np.array([np.bincount(j, rates * at_end, len(v)) for at_end in at_ends])

    def _quadratic(self, primal: Floats) -> Quadratic:
        """Where no variance holds mass back from an infinite end, v is at least every slope on
        that side, so that the end may be left out."""
        limited, (lower, upper) = self._family.limited, self._family.reach
        v, V = primal[self._v0 + 1 : self._first_u].reshape(2, -1)
        near = self._family.reach.finite()
        box = Box(np.where(limited, lower, near.lower), np.where(limited, upper, near.upper))
        V = np.where(limited, np.maximum(V, FINEST / 100), 0)
        return Quadratic(v / self._unit, V / self._unit**2, box)

    def _height(self, piece: Piece) -> Floats:
        return np.r_[piece.constant + piece.duals @ self._data.b, self._A @ piece.duals]

    def _add_conjugate_columns(self, new: Numbers) -> None:
        """Their lower bound is the tangent at the mean."""
        zeros = np.zeros(len(new))
        self._highs.add_columns(zeros, zeros, zeros + np.inf, Csc.zeros(0, len(new)))
        for end in self._family.reach:
            t = np.where(self._family.limited, 0, end)[self._conjugates.coordinates[new]]
            self._add_tangent_rows(new[np.isinf(t)], t[np.isinf(t)])

    def _add_tangents(
        self, conjugates: Numbers, points: Floats, slopes: Floats, u: Floats, each: Quadratic
    ) -> bool:
        """At these points, or as near as can be. Returns whether there were any to add."""
        j = self._conjugates.coordinates[conjugates]
        reach = np.where(self._family.limited[j], _FURTHEST, np.inf) * self._unit[j]
        near = points.clip(-reach, reach)
        helps = (slopes[conjugates] - each.v[conjugates] - each.V[conjugates] * near) * near - u[
            conjugates
        ]
        helps = helps > 2 * self._tolerance * np.maximum(1, abs(near) / self._unit[j])
        t = near / self._unit[j]
        # A tangent that the LP holds already can still seem to help, by rounding.
        tangents = list(zip(conjugates.tolist(), t.tolist(), strict=True))
        helps &= np.array([tangent not in self._tangents for tangent in tangents], bool)
        self._tangents.update(compress(tangents, helps))
        self._add_tangent_rows(conjugates[helps], t[helps])
        return bool(helps.any())

    def _add_tangent_rows(self, conjugates: Numbers, t: Floats) -> None:
        """t is in the coordinate's unit. Each row is divided by |t| where that is infinite."""
        if not len(conjugates):
            return
        j, finite = self._conjugates.coordinates[conjugates], np.isfinite(t)
        step = np.where(finite, t, np.sign(t))
        xi, each = step * self._unit[j], np.arange(len(conjugates))
        places, columns, values = self._conjugates.on_x(conjugates)
        entries = [
            (places, columns, values * xi[places]),
            (each, self._v0 + 1 + j, step),
            (each, self._v0 + 1 + self._data.m + j, self._family.limited[j] * step**2),
            (each, self._first_u + conjugates, finite * 1.0),
        ]
        self._add_rows(
            entries, xi * self._conjugates.constants[conjugates], _TANGENT, conjugates, t
        )

    def _add_rows(
        self, entries: list[Any], lower: Floats, kind: int, owners: Any, t: Any = 0
    ) -> None:
        """Each of `entries` is (rows, columns, values). Entries in one place add up."""
        parts = zip(*(np.broadcast_arrays(*part) for part in entries), strict=True)
        rows, columns, values = map(np.concatenate, parts)
        shape = self._first_u + len(self._conjugates), len(lower)
        matrix = Csc.from_scipy(sparse.coo_array((values, (columns, rows)), shape))
        self._highs.add_rows(lower, np.full(len(lower), np.inf), matrix)
        added = np.zeros(len(lower), _ROW)
        added["kind"], added["owner"], added["t"] = kind, owners, t
        self._rows = np.concatenate([self._rows, added])


def _entries(dense: Floats) -> tuple[Any, ...]:
    return (*dense.nonzero(), dense[dense != 0])
