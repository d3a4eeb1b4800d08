"""(2.4) on a polytope, from below by a costly distribution, and from above where it is small.

The rise above a quadratic no longer splits by coordinate, so each row of the LP is one piece at
one point, and its dual is that point's probability.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import compress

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
from momentlp.solvers.program import NOTHING, SolverStatus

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
        """By local search, for as long as that pays."""
        progress, fruitless = Progress(), 0
        if self._highs.run(control) is not SolverStatus.OPTIMAL:
            rows = len(self._lp.row_lower) - 1 - np.arange(self._data.n, dtype=np.int32)
            reach = np.full(self._data.n, _FURTHEST)
            self._highs.set_row_bounds(rows, -reach, reach)
        with suppress(NoAnswer):
            while fruitless < _FRUITLESS_ROUNDS:
                value, _, v0, quadratic = self._solve(control)
                if control.gap_closed(value, upper, 1) or progress.has_slowed(value, upper):
                    return
                level, before = v0 + control.tol * max(abs(value), 1), len(self._points)
                self._add_rows(quadratic, level, control)
                fruitless = fruitless + 1 if len(self._points) == before else 0

    def proven_costs(self, control: Control) -> Iterator[tuple[Floats, float]]:
        """By complete search: each x that serves the whole polytope, and the most that it costs."""
        from momentlp.robust.exact.enumeration import Enumeration

        with suppress(NoAnswer):
            vertices, last = self._support.vertices(control), NOTHING
            enumeration = Enumeration(self._reach.vertices(control))
            while True:
                value, x, v0, quadratic = self._solve(control)
                if np.array_equal(last, last := np.r_[x, v0, quadratic.v, quadratic.V]):
                    return
                if [vertex for vertex in vertices if self._add_cut(vertex, control)]:
                    continue
                pieces = enumeration.pieces(self._stage, control)
                points, rises = enumeration.peaks(pieces, quadratic, control)
                yield x, value + max(rises.max() - v0, 0)
                if control.gap_closed(value, value + 2 * max(rises.max() - v0, 0), 1):
                    return
                for piece, xi in compress(zip(pieces, points, strict=True), rises > v0):
                    self._add_row(in_x(self._data, piece, xi), xi, is_atom=True)

    def _solve(self, control: Control) -> tuple[float, Floats, float, Quadratic]:
        """The LP's value, x, v0 and quadratic. The second stage moves to that x."""
        if self._highs.run(control) is not SolverStatus.OPTIMAL:
            raise NoAnswer
        primal, duals = self._highs.solution()
        self._read_atoms(duals[len(self._lp.row_lower) :])
        x, (v0, *rest) = primal[: self._data.n], primal[self._data.n + self._data.k :]
        v, V = np.reshape(rest, (2, -1))
        self._stage.move(x)
        self._feasibility.move(x)
        quadratic = Quadratic(v / self._unit, V.clip(0) / self._unit**2, self._reach.box)
        return self._highs.objective(), x, v0, quadratic

    def _read_atoms(self, duals: Floats) -> None:
        used = np.flatnonzero((duals > 0) & np.array(self._is_atom, bool))
        weights = np.r_[max(1 - duals[used].sum(), 0), duals[used]]
        xi = np.array([np.zeros(self._data.m), *(self._points[at] for at in used)])
        self.atoms = Atoms(xi, weights / weights.sum())

    def _add_rows(self, quadratic: Quadratic, level: float, control: Control) -> None:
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

    def _add_cut(self, xi: Floats, control: Control) -> bool:
        if cut := self._support.failure(self._feasibility.violation(xi, control), control):
            self.cuts.append(cut)
            self._add_row(in_x(self._data, *cut), np.zeros(len(xi)), is_atom=False)
        return cut is not None

    def _add_row(self, piece: Floats, xi: Floats, *, is_atom: bool) -> None:
        t = xi / self._unit
        row = np.r_[piece[1:], np.zeros(self._data.k), is_atom, t, t * t]
        self._highs.add_rows(piece[:1], np.array([np.inf]), Csc.from_dense(row[:, None]))
        self._points.append(xi)
        self._is_atom.append(is_atom)
