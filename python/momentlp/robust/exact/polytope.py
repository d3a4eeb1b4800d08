"""A costly distribution on a polytope.

The rise above a quadratic no longer splits by coordinate, so each row of the LP is one piece at
one point, and its dual is that point's probability.
"""

from contextlib import suppress

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.robust.exact.family import Atoms, Box, Quadratic
from momentlp.robust.exact.feasibility import Feasibility, FeasibilityCut
from momentlp.robust.exact.mean import at_the_mean
from momentlp.robust.exact.stage import NoAnswer, SecondStage, in_x
from momentlp.robust.exact.stopping import Progress
from momentlp.robust.exact.support import Support
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import SolverStatus

_RANDOM_CORNERS = 10
_FRUITLESS_ROUNDS = 3
_STEPS = 4
# In the family's units: how far out an atom may lie, and x while the mean does not bound it.
_FURTHEST = 1e4


class PolytopeSearch:
    """`atoms` lies in F at every moment, and `cuts` are the points that hold x back."""

    def __init__(self, support: Support) -> None:
        data, family = support.standard.data, support.family
        self._support, self._data, self._unit = support, data, family.unit
        limit = _FURTHEST * family.unit
        self._reach = support.within(Box(*(end.clip(-limit, limit) for end in family.reach)))
        self._stage, self._feasibility = SecondStage(data), Feasibility(data, support.box)
        self._rng = np.random.default_rng(0)
        self._lp = at_the_mean(data, family)
        self._highs = Highs(self._lp)
        self._points: list[Floats] = []  # Of each added row, with 0 for a feasibility cut.
        self._is_atom: list[bool] = []
        self.atoms = Atoms(np.zeros((1, data.m)), np.ones(1))
        self.cuts: list[FeasibilityCut] = []

    def improve(self, upper: float, control: Control) -> None:
        data, progress, fruitless = self._data, Progress(), 0
        if self._highs.run(control) is not SolverStatus.OPTIMAL:
            rows = len(self._lp.row_lower) - 1 - np.arange(data.n, dtype=np.int32)
            self._highs.set_row_bounds(
                rows, np.full(data.n, -_FURTHEST), np.full(data.n, _FURTHEST)
            )
        with suppress(NoAnswer):
            while (
                fruitless < _FRUITLESS_ROUNDS and self._highs.run(control) is SolverStatus.OPTIMAL
            ):
                primal, duals = self._highs.solution()
                self._read_atoms(duals[len(self._lp.row_lower) :])
                value = self._highs.objective()
                if control.gap_closed(value, upper, 1) or progress.has_slowed(value, upper):
                    return
                x, v0 = primal[: data.n], primal[data.n + data.k]
                v, V = primal[data.n + data.k + 1 :].reshape(2, -1)
                quadratic = Quadratic(v / self._unit, V / self._unit**2, self._reach.box)
                level, before = v0 + control.tol * max(abs(value), 1), len(self._points)
                self._add_rows(x, quadratic, level, control)
                fruitless = fruitless + 1 if len(self._points) == before else 0

    def _read_atoms(self, duals: Floats) -> None:
        used = np.flatnonzero((duals > 0) & np.array(self._is_atom, bool))
        weights = np.r_[max(1 - duals[used].sum(), 0), duals[used]]
        xi = np.array([np.zeros(self._data.m), *(self._points[at] for at in used)])
        self.atoms = Atoms(xi, weights / weights.sum())

    def _add_rows(self, x: Floats, quadratic: Quadratic, level: float, control: Control) -> None:
        self._stage.move(x)
        self._feasibility.move(x)
        starts = list(self.atoms.xi)
        for slope in self._rng.standard_normal((_RANDOM_CORNERS, self._data.m)):
            starts.append(self._reach.extreme(slope, control)[0] * self._rng.choice([0.3, 1]))
            corner, is_direction = self._support.extreme(slope, control)
            self._add_cut(corner * (_FURTHEST if is_direction else 1), control)
        for start in starts:
            piece = self._stage.at(start, control)
            if piece is None:
                self._add_cut(start, control)
                continue
            xi = self._ascend(start, piece.slope, quadratic, control)
            if piece.height + (piece.slope - quadratic.v - quadratic.V * xi) @ xi > level:
                self._add_row(in_x(self._data, piece, xi), xi, is_atom=True)

    def _ascend(self, xi: Floats, slope: Floats, quadratic: Quadratic, control: Control) -> Floats:
        """Frank and Wolfe's steps, toward where slope'xi rises furthest above the quadratic."""
        for _ in range(_STEPS):
            gradient = slope - quadratic.v - 2 * quadratic.V * xi
            step = self._reach.extreme(gradient, control)[0] - xi
            gain, bend = gradient @ step, 2 * quadratic.V @ step**2
            if gain <= 0:
                break
            xi = xi + (1 if gain >= bend else gain / bend) * step
        return xi

    def _add_cut(self, xi: Floats, control: Control) -> None:
        if cut := self._support.failure(self._feasibility.violation(xi, control), control):
            self.cuts.append(cut)
            self._add_row(in_x(self._data, *cut), np.zeros(len(xi)), is_atom=False)

    def _add_row(self, piece: Floats, xi: Floats, *, is_atom: bool) -> None:
        t = xi / self._unit
        row = np.r_[piece[1:], np.zeros(self._data.k), is_atom, t, t * t]
        self._highs.add_rows(piece[:1], np.array([np.inf]), Csc.from_dense(row[:, None]))
        self._points.append(xi)
        self._is_atom.append(is_atom)
