"""The piecewise rule's pieces, in standard units and in the user's."""

import numpy as np

from momentlp.engine.run import Run, restore_x
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import Grid, PiecewiseRule, nodes_of, pieces_of
from momentlp.model.risk import tail_and_weight
from momentlp.model.rules import SlopedRule
from momentlp.robust.piecewise.breakpoints import as_breakpoints
from momentlp.robust.spread import radius_for
from momentlp.tolerances import ROUNDING


class Pieces:
    """`grid` is in standard units, and has breakpoints only for each z that `bends`.

    For the others, F holds a distribution on the ends of the support, so a rule's chord costs no
    more than the rule.
    """

    def __init__(self, run: Run) -> None:
        self.task, problem, moments = run.task, run.task.problem, run.task.moments
        self.breakpoints = breakpoints = as_breakpoints(run.task.breakpoints, problem, moments)
        below, above = moments.mean - moments.lower, moments.upper - moments.mean
        with np.errstate(invalid="ignore", over="ignore"):
            most = np.where((below == 0) | (above == 0), 0, below * above)
        restricted = moments.variance < most * (1 - ROUNDING)
        restricted &= problem._data.d.any()  # With no cost on y, no bend can pay.
        self.endless = np.isinf(below) & np.isinf(above)
        self.bends = (restricted | self.endless) & (np.diff(breakpoints.starts) > 0)
        used = self.bends[breakpoints.owners()]
        counts = np.diff(breakpoints.starts) * self.bends
        starts = np.r_[0, counts.cumsum()].astype(np.int32)
        starts, nodes = nodes_of(moments, starts, breakpoints.points[used])
        owner = np.arange(len(most)).repeat(np.diff(starts))
        nearest = np.lexsort((abs(nodes - moments.mean[owner]), owner))[starts[:-1]]
        center = np.where(np.isfinite(nodes[nearest]), nodes[nearest], moments.mean)
        self.standard = run.standardise(center, radius_for(problem._data, moments))
        unit = np.where(self.standard.radius > 0, self.standard.radius, 1)
        self.grid = Grid(
            starts,
            (nodes - center[owner]) / unit[owner],
            np.zeros(len(center)),
            (moments.mean - center) / unit,
            moments.std / unit,
            *tail_and_weight(run.task.risk),
        )

        # For each of the rule's pieces: its z, its left end, and the piece of `grid` that it is in.
        self.piece_owner, self.piece_left, _ = pieces_of(*breakpoints)
        opens = np.isinf(self.piece_left) | self.bends[self.piece_owner]
        self._grid_piece = opens.cumsum() - 1

    def rule(self, y: Floats, slopes: Csc) -> PiecewiseRule:
        """`y` is at the center, and `slopes` has a column for each of the rule's own pieces."""
        return PiecewiseRule(self.task.problem, y, self.standard.center, *self.breakpoints, slopes)

    def from_linear(self, rule: SlopedRule) -> PiecewiseRule:
        y = rule.intercept + rule._slopes.times(self.standard.center)
        return self.rule(y, rule._slopes.columns(self.piece_owner))

    def restore(self, x: Floats, y: Floats, slopes: Csc) -> tuple[Floats, PiecewiseRule]:
        """From standard units, with a column for each piece of `grid`. Slacks are left out."""
        standard, k = self.standard, self.standard.data.k
        slopes = slopes.with_entries(slopes.indices < k).columns(self._grid_piece)
        scale = (
            standard.y_unit[slopes.indices]
            / standard.radius[self.piece_owner[slopes.entry_columns()]]
        )
        slopes = slopes._replace(shape=(k, slopes.shape[1]), data=slopes.data * scale)
        return restore_x(self.task, standard, x), self.rule(y[:k] * standard.y_unit, slopes)
