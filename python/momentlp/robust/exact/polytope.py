"""The cutting planes where the support is a polytope. Each row of the master is then one point."""

import numpy as np

from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.robust.exact.cutting_planes import CuttingPlanes
from momentlp.robust.exact.family import Box, Quadratic
from momentlp.robust.exact.master import Iterate
from momentlp.robust.exact.stage import Piece, PieceAt
from momentlp.robust.exact.support import Support
from momentlp.runtime.control import Control

# In standard deviations. Points further out cost the LP its accuracy.
_FURTHEST = 1e4
_STEPS = 4


class OnPolytope(CuttingPlanes):
    def __init__(self, run: Run, support: Support) -> None:
        super().__init__(run, support)
        limit = _FURTHEST * support.family.unit
        self._near = support.polytope_within(Box(*np.clip(support.family.reach, -limit, limit)))

    def _add_rows(self, iterate: Iterate, slack: float, thorough: bool, control: Control) -> bool:
        """Local search ends slowly here, so a thorough one does not wait for that."""
        added = self._add_nearby(iterate, level := iterate.v0 + slack, 1, control)
        if thorough or not added:
            added |= self._add_anywhere(iterate, level, thorough, control)
        return added

    def _random_starts(self, atoms: Floats, count: int, control: Control) -> Floats:
        slopes = self._rng.standard_normal((count, atoms.shape[1]))
        corners = np.array([self._near.extreme(slope, control)[0] for slope in slopes])
        return corners * self._rng.choice([0.3, 1], (count, 1))

    def _ascend(
        self, xi: Floats, quadratic: Quadratic, control: Control
    ) -> tuple[Piece | None, Floats]:
        """Toward the peak of the piece at xi, by a few steps of Frank and Wolfe's method."""
        if (piece := self._stage.at(xi, control)) is None:
            return None, xi
        for _ in range(_STEPS):
            gradient = piece.slope - quadratic.v - 2 * quadratic.V * xi
            step = self._near.extreme(gradient, control)[0] - xi
            gain, bend = gradient @ step, 2 * quadratic.V @ step**2
            if gain <= 0:
                break
            xi = xi + (1 if gain >= bend else gain / bend) * step
        return piece, xi

    def _add_found(self, found: list[PieceAt]) -> bool:
        return self.master.add_points(found)

    def _add_anywhere(
        self, iterate: Iterate, level: float, thorough: bool, control: Control
    ) -> bool:
        from momentlp.robust.exact.enumeration import Enumeration

        support = self.support
        if cuts := self._failures(support.polytope_within(support.box).vertices(control), control):
            return self._add_cuts(cuts)
        enumeration = Enumeration(support.polytope_within(support.family.reach), control)
        pieces = enumeration.pieces(self._stage, control)
        points, heights = enumeration.peaks(pieces, iterate.quadratic, control)
        self._offer(iterate, heights.max())
        above = np.flatnonzero(heights > level)
        return self._add_found([PieceAt(pieces[at], points[at]) for at in above])
