"""The values that z can take, by their extreme points: an x that serves those serves them all."""

import numpy as np

from momentlp.classical.blocks import possible_factors
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.robust.exact.family import Quadratic, standard_family
from momentlp.robust.exact.feasibility import SERVED
from momentlp.robust.exact.stage import Stopped
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus


class Support:
    """In standard form. `is_box` says whether every corner of `box` belongs to it."""

    def __init__(self, data: ProblemData, known: Moments | Distribution) -> None:
        moments = known if isinstance(known, Moments) else known.moments()
        self.standard, self.family = standard_family(data, moments)
        self.box, self._moments = self.family.support, moments
        self._factors = possible_factors(known) if isinstance(known, Distribution) else []
        self._polytope: Highs | None = None
        if moments.polytope is not None:
            M, g = moments.polytope
            rows = M.multiply(self.standard.radius[None]).tocsr()
            size = np.asarray(abs(rows).sum(axis=1)).ravel()
            size[size == 0] = 1
            self.rows = rows.multiply(1 / size[:, None]).tocsr()
            self.room = (g - M @ moments.mean).clip(min=0) / size
            free = np.full(len(g), -np.inf)
            matrix = Csc.from_scipy(self.rows)
            self._polytope = Highs(
                LinearProgram(np.zeros(data.m), *self.box, matrix, free, self.room)
            )
        self.is_box = self._polytope is None and all(part.width <= 1 for part in self._factors)

    def z(self, xi: Floats) -> Floats:
        return self.standard.z(xi).clip(self._moments.lower, self._moments.upper)

    def extreme(self, slope: Floats, control: Control) -> tuple[Floats, bool]:
        """The point that maximises slope'xi, and False; or a direction that does, and True."""
        if self._factors:
            return self._scenario(slope), False
        slope = np.where(abs(slope) > SERVED, slope, 0)
        if self._polytope is not None:
            return self._vertex(self._polytope, slope, control)
        endless = np.isinf(np.where(slope > 0, self.box.upper, self.box.lower)) * slope
        if endless.any():
            j = int(abs(endless).argmax())
            return np.sign(slope[j]) * np.eye(1, len(slope), j)[0], True
        return Quadratic.zero(self.box.finite()).point(slope), False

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
        if status is LpStatus.OPTIMAL:
            return highs.primal(), False
        if status is LpStatus.UNBOUNDED and (ray := highs.primal_ray()) is not None:
            return ray / abs(ray).max(), True
        raise Stopped
