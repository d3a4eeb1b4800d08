"""The second stage at one x, as an oracle for the affine pieces of Q(x, xi)."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.variants import recession_bounds
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import ROUNDING, SECOND_STAGE


class NoAnswer(Exception):
    """An LP gave no answer, for lack of time or of accuracy."""


class Piece(NamedTuple):
    """Q(x, xi) >= constant + duals'(b(xi) - A(xi) x), for every x and xi.

    At the x where it was found, that is height + slope'xi.
    """

    duals: Floats
    constant: float
    height: float
    slope: Floats

    @property
    def key(self) -> bytes:
        return (self.duals.round(10) + 0.0).tobytes()


class PieceAt(NamedTuple):
    """A piece at a point, or its slope in a direction."""

    piece: Piece
    xi: Floats
    is_direction: bool = False

    @property
    def key(self) -> bytes:
        return self.piece.key + self.xi.tobytes() + bytes([self.is_direction])


def elastic(data: ProblemData) -> ProblemData:
    """The problem whose Q is the least total violation of the rows."""
    short, over = np.flatnonzero(data.sense != AT_MOST), np.flatnonzero(data.sense != AT_LEAST)
    identity, added = sparse.eye(data.l, format="csc"), len(short) + len(over)
    return data._replace(
        d=np.r_[np.zeros(data.k), np.ones(added)],
        y_lower=np.r_[data.y_lower, np.zeros(added)],
        y_upper=np.r_[data.y_upper, np.full(added, np.inf)],
        D=Csc.from_scipy(
            sparse.hstack([data.D.to_scipy(), identity[:, short], -identity[:, over]])
        ),
        d_z=Csc.zeros(data.k + added, data.m),
    )


def rhs_slopes(data: ProblemData, x: Floats) -> Any:
    """The matrix whose column j is b^j - A_j x."""
    terms = data.A_z
    entries = terms.values * x[terms.columns], (terms.rows, terms.owners())
    return data.b_z.to_scipy() - sparse.csc_array(entries, shape=data.b_z.shape)


def in_x(data: ProblemData, piece: Piece, xi: Floats, is_direction: bool = False) -> Floats:
    """The piece at xi, or its slope in that direction: the first entry less the rest times x."""
    terms, duals, base = data.A_z, piece.duals, 0.0 if is_direction else 1.0
    moved = terms.values * duals[terms.rows] * xi[terms.owners()]
    on_x = base * data.A.transposed_times(duals) + np.bincount(terms.columns, moved, data.n)
    return np.r_[base * (piece.constant + duals @ data.b) + duals @ data.b_z.times(xi), on_x]


class SecondStage:
    """Each method raises NoAnswer, or gives None where its LP has no feasible point."""

    def __init__(self, data: ProblemData) -> None:
        self._data = data
        self._rows = np.arange(data.l, dtype=np.int32)
        self._shifts = np.arange(data.k, data.k + 2 * data.m, dtype=np.int32)
        self._D_transposed = data.D.to_scipy().T
        self._bounds = np.array([data.y_lower, data.y_upper])
        self._finite_bounds = np.where(np.isfinite(self._bounds), self._bounds, 0)
        self._x: Floats | None = None

    def move(self, x: Floats) -> None:
        data = self._data
        if self._x is None or (len(data.A_z.values) and (x != self._x).any()):
            self._slopes = rhs_slopes(data, x)
            self._slopes_transposed = self._slopes.T
            self._plain = self._lp(self._bounds)
            self._shifted: Highs | None = None
            self._receding: Highs | None = None
            self._steepest: dict[tuple[int, int], Piece | None] = {}
        self._x, self._rhs = x, data.b - data.A.times(x)

    def at(self, xi: Floats, control: Control) -> Piece | None:
        """The piece that touches Q at xi."""
        return self._piece(self._plain, self._rhs + self._slopes @ xi, control)

    def along(self, j: int, sign: int, control: Control) -> Piece | None:
        """The piece that rises fastest as xi[j] goes to sign * infinity."""
        if (j, sign) not in self._steepest:
            if self._receding is None:
                self._receding = self._lp(recession_bounds(self._bounds))
            rhs = self._slopes @ (sign * np.eye(1, self._data.m, j)[0])
            self._steepest[j, sign] = self._piece(self._receding, rhs, control)
        piece = self._steepest[j, sign]
        return piece and piece._replace(height=piece.constant + float(piece.duals @ self._rhs))

    def within(self, xi: Floats, least: Floats, most: Floats, control: Control) -> Piece | None:
        """The highest piece at xi of those with least <= slope <= most, or None if there is none.

        In the primal that lets xi shift, at those prices.
        """
        if self._shifted is None:
            self._shifted = self._lp(self._bounds, shifting=True)
        prices = np.concatenate([most, -least])
        allowed = np.isfinite(prices)
        self._shifted.set_costs(self._shifts, np.where(allowed, prices, 0))
        self._shifted.set_bounds(self._shifts, np.zeros(len(prices)), np.where(allowed, np.inf, 0))
        rhs = self._rhs + self._slopes @ xi
        return self._piece(self._shifted, rhs, control, SolverStatus.UNBOUNDED)

    def _lp(self, bounds: Floats, *, shifting: bool = False) -> Highs:
        data = self._data
        matrix, added = data.D, np.zeros(2 * data.m * shifting)
        if shifting:
            matrix = Csc.from_scipy(sparse.hstack([matrix.to_scipy(), self._slopes, -self._slopes]))
        cost, lower, upper = (np.concatenate([part, added]) for part in (data.d, *bounds))
        lp = LinearProgram(cost, lower, upper, matrix, *data.row_bounds(data.b))
        return Highs(lp, primal_feasibility_tolerance=SECOND_STAGE)

    def _piece(
        self,
        highs: Highs,
        rhs: Floats,
        control: Control,
        none: SolverStatus = SolverStatus.INFEASIBLE,
    ) -> Piece | None:
        data = self._data
        highs.set_row_bounds(self._rows, *data.row_bounds(rhs))
        status = highs.run(control)
        if status is none:
            return None
        if status is not SolverStatus.OPTIMAL:
            raise NoAnswer
        duals = highs.row_duals()
        duals[(duals * data.sense > 0) | (abs(duals) < ROUNDING)] = 0
        reduced = data.d - self._D_transposed @ duals
        constant = float(reduced @ np.where(reduced > 0, *self._finite_bounds))
        height = constant + float(duals @ self._rhs)
        return Piece(duals, constant, height, self._slopes_transposed @ duals)
