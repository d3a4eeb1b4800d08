"""The linear rule on a polytope, as one on a box. Everything here is in standard units."""

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.run import Run
from momentlp.engine.support import Region
from momentlp.engine.task import Task
from momentlp.model.data import EQUAL
from momentlp.model.errors import option
from momentlp.model.moments import Moments
from momentlp.model.variants import with_rows
from momentlp.robust.conic.coordinates import tied_coordinates, without_equalities
from momentlp.robust.linear.dantzig_wolfe import OnBox
from momentlp.robust.multipliers import with_multipliers

_BYTES_PER_NONZERO = 250
# Below this, one solve with all the rows beats a start and several solves with some.
_SMALL_NONZEROS = 3_000


class Polytope:
    def __init__(self, run: Run, region: Region) -> None:
        standard, moments = run.standard, run.task.moments
        assert moments.polytope is not None
        self._run, self._data, self._region = run, standard.data, region
        tied, in_a_cut = tied_coordinates(standard, region), np.diff(moments.polytope[0].indptr) > 0
        self.is_flat, self._stuck = tied.any(), tied | (in_a_cut & (standard.radius == 0))

    def first_rows(self) -> NDArray[np.bool_]:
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
                kept[np.argsort(-excess, kind="stable")[: data.most_binding_rows]] = True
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
