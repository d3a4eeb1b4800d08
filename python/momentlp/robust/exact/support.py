"""The values that z can take, by their extreme points: an x that serves those serves them all."""

import copy
import itertools
import math

import numpy as np

from momentlp.engine.standard import standardise
from momentlp.engine.support import region_of
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, possible_factors
from momentlp.model.moments import Moments
from momentlp.robust.exact.family import Box, Family, Quadratic
from momentlp.robust.exact.feasibility import FeasibilityCut
from momentlp.robust.exact.stage import NoAnswer, Piece
from momentlp.robust.spread import radius_for
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import FINEST, TOTAL_VIOLATION

# Each choice of m faces may give a vertex. This limits the size of the arrays that try them all.
_MOST_ENTRIES = 5_000_000


class Support:
    """A box, a polytope or a set of scenarios, in standard form. `box` holds it."""

    def __init__(self, data: ProblemData, known: Moments | Distribution) -> None:
        moments = known if isinstance(known, Moments) else known.moments()
        self.standard = standardise(data, moments.mean, radius_for(data, moments))
        self.family, self._region = (
            Family.of(moments, self.standard),
            region_of(moments, self.standard),
        )
        self.box, self._moments = self.family.support, moments
        self._factors = possible_factors(known) if isinstance(known, Distribution) else []
        self._polytope = self._polytope_lp()

    def within(self, box: Box) -> "Support":
        part = copy.copy(self)
        part.box = box
        part._polytope = part._polytope_lp()
        return part

    def _polytope_lp(self) -> Highs | None:
        if self._moments.polytope is None:
            return None
        return Highs(self._region._replace(lower=self.box.lower, upper=self.box.upper).program())

    def vertices(self, control: Control) -> Floats:
        """Those of the polytope. Raises NoAnswer if it has no end, or too many faces."""
        cuts, limits = self._region.cuts.to_scipy(), self._region.room
        m, limits = cuts.shape[1], np.r_[limits, self.box.upper, -self.box.lower]
        faces = np.flatnonzero(np.isfinite(limits))
        if math.comb(len(faces), m) * m * len(faces) > _MOST_ENTRIES:
            raise NoAnswer
        axes = np.vstack([np.eye(m), -np.eye(m)])
        if any(self.extreme(axis, control)[1] for axis in axes):
            raise NoAnswer
        rows, limits = np.vstack([cuts.toarray(), axes])[faces], limits[faces]
        choices = np.array(list(itertools.combinations(range(len(faces)), m)))
        choices = choices[np.linalg.det(rows[choices]) != 0]
        points = np.linalg.solve(rows[choices], limits[choices, None])[..., 0]
        inside = (points @ rows.T <= limits + FINEST * (1 + limits)).all(axis=1)
        return np.unique(points[inside], axis=0)

    def z(self, xi: Floats) -> Floats:
        return self.standard.z(xi).clip(self._moments.lower, self._moments.upper)

    def extreme(self, slope: Floats, control: Control) -> tuple[Floats, bool]:
        """The point that maximises slope'xi, and False; or a direction that does, and True."""
        if self._factors:
            return self._scenario(slope), False
        slope = np.where(abs(slope) > TOTAL_VIOLATION, slope, 0)
        if self._polytope is not None:
            return self._vertex(self._polytope, slope, control)
        endless = np.isinf(np.where(slope > 0, self.box.upper, self.box.lower)) * slope
        if endless.any():
            j = int(abs(endless).argmax())
            return np.sign(slope[j]) * np.eye(1, len(slope), j)[0], True
        return Quadratic.zero(self.box.finite()).point(slope), False

    def failure(self, violation: Piece, control: Control) -> FeasibilityCut | None:
        """Where this piece of the rows' violation is largest, if it is positive there."""
        xi, is_direction = self.extreme(violation.slope, control)
        size = violation.slope @ xi + (0 if is_direction else violation.height)
        return FeasibilityCut(violation, xi, is_direction) if size > TOTAL_VIOLATION else None

    def _scenario(self, slope: Floats) -> Floats:
        radius = self.standard.radius
        per_z = slope / np.where(radius > 0, radius, np.inf)
        parts = np.split(per_z, np.cumsum([factor.width for factor in self._factors])[:-1])
        best = [
            factor.values[(factor.values @ part).argmax()]
            for factor, part in zip(self._factors, parts, strict=True)
        ]
        return self.standard.xi(np.concatenate(best))

    def _vertex(self, highs: Highs, slope: Floats, control: Control) -> tuple[Floats, bool]:
        highs.set_costs(np.arange(len(slope), dtype=np.int32), -slope)
        status = highs.run(control)
        if status is SolverStatus.OPTIMAL:
            return highs.primal(), False
        if status is SolverStatus.UNBOUNDED:
            return highs.ray, True
        raise NoAnswer
