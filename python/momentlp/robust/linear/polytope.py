"""The linear rule on a polytope, as one on a box. Everything here is in standard units."""

import math

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.run import Run
from momentlp.engine.support import Region, region_of
from momentlp.engine.task import Task
from momentlp.model.data import EQUAL
from momentlp.model.errors import option
from momentlp.model.moments import Moments
from momentlp.model.variants import with_rows
from momentlp.robust.conic.coordinates import in_free_coordinates, without_equalities
from momentlp.robust.conic.family import standard_family
from momentlp.robust.linear.dantzig_wolfe import OnBox
from momentlp.robust.multipliers import with_multipliers
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import SolverStatus

_BYTES_PER_NONZERO = 250
# Below this, one solve with all the rows beats a start and several solves with some.
_SMALL_NONZEROS = 3_000
# An end of the box that lies further out would blur the rows that are written there.
_FAR = 100


class Polytope:
    def __init__(self, run: Run) -> None:
        standard, moments = run.standard, run.task.moments
        assert moments.polytope is not None
        self._run, self._data = run, standard.data
        region, moving = region_of(moments, standard), standard.radius > 0
        lower, upper = (np.where(moving, end, 0.0) for end in region[:2])
        self._region = _without_idle_ends(region._replace(lower=lower, upper=upper), run.control)
        tied = in_free_coordinates(standard, standard_family(standard, moments)).tied
        in_a_cut = np.diff(moments.polytope[0].indptr) > 0
        self.is_flat, self._stuck = tied.any(), tied | (in_a_cut & (standard.radius == 0))

    def first_rows(self, most: int) -> NDArray[np.bool_]:
        """A rule for the whole box serves the polytope too, and shows which rows bind."""
        run, data = self._run, self._data
        if (len(data.D.data) + 4 * data.l) * data.m <= _SMALL_NONZEROS:
            return np.ones(data.l, bool)
        problem, moments = run.task.problem, run.task.moments
        at_mean, on_box = (
            run.solve(Task(problem, Moments(*ends, moments.mean)), run.control.inner())
            for ends in ((moments.mean, moments.mean), (moments.lower, moments.upper))
        )
        run.incumbent.raise_bound(at_mean.bound)
        for start in (on_box, at_mean):
            if start.x is not None:
                excess = run.incumbent.offer(start.x, start.rule).row_excess
                kept = data.sense == EQUAL
                kept[np.argsort(-excess, kind="stable")[:most]] = True
                return kept
        return np.ones(data.l, bool)

    def on_box(self, kept: NDArray[np.bool_]) -> OnBox:
        """With the `kept` rows alone, and the bounds of y as further rows."""
        data, (lower, upper, cuts, room) = with_rows(self._data, kept), self._region
        rows = np.flatnonzero(kept)
        if self.is_flat:  # On a flat polytope, an equality need not hold on the box.
            rows, data = np.r_[rows, rows[data.sense == EQUAL]], without_equalities(data)
        cure = "Use " + option("method", "auto") + ", or leave the polytope out, which is safe."
        extended = with_multipliers(data, cuts.to_scipy(), room, _BYTES_PER_NONZERO, cure)
        return OnBox(extended, lower, upper, rows, self._stuck)


def _without_idle_ends(region: Region, control: Control) -> Region:
    """Leaves out each far end of the box that the polytope does not reach."""
    ends = np.array(region[:2])
    in_a_cut = np.diff(region.cuts.indptr) > 0
    far = np.argwhere(np.isfinite(ends) & (abs(ends) > _FAR) & in_a_cut)
    with Highs(region.program()) as highs:
        for side, j in far:
            toward = np.sign(ends[side, j]) * (np.arange(len(in_a_cut)) == j)
            highs.set_costs(np.arange(len(toward), dtype=np.int32), -toward)
            reached = highs.run(control) is SolverStatus.OPTIMAL
            if reached and -highs.objective() < abs(ends[side, j]) / 2:
                ends[side, j] *= math.inf
    return region._replace(lower=ends[0], upper=ends[1])
