"""The values that z can take, by their extreme points: an x that serves those serves them all."""

import itertools
import math

import numpy as np

from momentlp.engine.standard import Standard, standardise
from momentlp.engine.support import Region, region_of
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, possible_factors
from momentlp.model.moments import Moments
from momentlp.robust.exact.family import Box, Family, Quadratic
from momentlp.robust.exact.stage import NoAnswer, Piece, PieceAt
from momentlp.robust.spread import radius_for
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import FINEST, TOTAL_VIOLATION

# Each choice of m faces may give a vertex. This limits the size of the arrays that try them all.
_MOST_ENTRIES = 5_000_000


class Polytope:
    def __init__(self, region: Region) -> None:
        self._region, self._highs = region, Highs(region.program())

    def extreme(self, slope: Floats, control: Control) -> tuple[Floats, bool]:
        """The point that maximises slope'xi, and False; or a direction that does, and True."""
        self._highs.set_costs(np.arange(len(slope), dtype=np.int32), -slope)
        if (status := self._highs.run(control)) is SolverStatus.OPTIMAL:
            return self._highs.primal(), False
        if status is SolverStatus.UNBOUNDED:
            return self._highs.ray, True
        raise NoAnswer

    def faces(self) -> tuple[Floats, Floats]:
        """Rows and their limits. Raises NoAnswer if there are too many to find the vertices."""
        lower, upper, cuts, room = self._region
        m, finite = len(lower), np.isfinite(limits := np.r_[room, upper, -lower])
        if math.comb(finite.sum(), m) * m * int(finite.sum()) > _MOST_ENTRIES:
            raise NoAnswer
        rows = np.vstack([cuts.to_scipy().toarray(), np.eye(m), -np.eye(m)])
        return rows[finite], limits[finite]

    def vertices(self, control: Control) -> Floats:
        """Raises NoAnswer if the polytope has no end, or too many faces."""
        rows, limits = self.faces()
        axes = np.eye(rows.shape[1])
        if any(self.extreme(axis, control)[1] for axis in (*axes, *-axes)):
            raise NoAnswer
        choices = np.array(list(itertools.combinations(range(len(rows)), len(axes))))
        choices = choices[np.linalg.det(rows[choices]) != 0]
        points = np.linalg.solve(rows[choices], limits[choices, None])[..., 0]
        inside = (points @ rows.T <= limits + FINEST * (1 + limits)).all(axis=1)
        return np.unique(points[inside], axis=0)


class Support:
    """A box, a polytope or a set of scenarios, in standard form. `box` holds it."""

    def __init__(
        self, data: ProblemData, known: Moments | Distribution, standard: Standard | None = None
    ) -> None:
        self._moments = moments = known if isinstance(known, Moments) else known.moments()
        self.standard = standard or standardise(data, moments.mean, radius_for(data, moments))
        self.family = Family.of(moments, self.standard)
        self.box = self.family.support
        self.polytope = None if moments.polytope is None else self.polytope_within(self.box)
        self._factors = possible_factors(known) if isinstance(known, Distribution) else []

    def polytope_within(self, box: Box) -> Polytope:
        return Polytope(Region(*box, *region_of(self._moments, self.standard)[2:]))

    def z(self, xi: Floats) -> Floats:
        return self.standard.z(xi).clip(self._moments.lower, self._moments.upper)

    def extreme(self, slope: Floats, control: Control) -> tuple[Floats, bool]:
        """The point that maximises slope'xi, and False; or a direction that does, and True."""
        if self._factors:
            return self._scenario(slope), False
        slope = np.where(abs(slope) > TOTAL_VIOLATION, slope, 0)
        if self.polytope:
            return self.polytope.extreme(slope, control)
        endless = np.isinf(np.where(slope > 0, self.box.upper, self.box.lower)) * slope
        if endless.any():
            j = int(abs(endless).argmax())
            return np.sign(slope[j]) * np.eye(1, len(slope), j)[0], True
        return Quadratic.zero(self.box.finite()).point(slope), False

    def failure(self, violation: Piece, control: Control) -> PieceAt | None:
        """Where this piece of the rows' violation is largest, if it is positive there."""
        xi, is_direction = self.extreme(violation.slope, control)
        size = violation.slope @ xi + (0 if is_direction else violation.height)
        return PieceAt(violation, xi, is_direction) if size > TOTAL_VIOLATION else None

    def _scenario(self, slope: Floats) -> Floats:
        radius = self.standard.radius
        per_z = slope / np.where(radius > 0, radius, np.inf)
        parts = np.split(per_z, np.cumsum([factor.width for factor in self._factors])[:-1])
        best = [
            factor.values[(factor.values @ part).argmax()]
            for factor, part in zip(self._factors, parts, strict=True)
        ]
        return self.standard.xi(np.concatenate(best))
