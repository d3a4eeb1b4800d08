"""The family F in standard form, and the quadratics by which (2.6) bounds an expectation."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.model.moments import Moments
from momentlp.tolerances import TINY

# An end this far out is a stand-in for infinity.
_VAST = 1e4
# Mass this far out has so little probability that the cost is that of no bound, within rounding.
_ENDLESS = 1e9


class Box(NamedTuple):
    """lower <= xi <= upper, which holds 0."""

    lower: Floats
    upper: Floats

    def is_vast(self) -> bool:
        return bool(abs(np.array(self.finite())).max(initial=0) > _VAST)

    def finite(self) -> "Box":
        """With 0 for each infinite end. The whole box is this one plus its directions."""
        return Box(*(np.where(np.isfinite(end), end, 0.0) for end in self))


class Family(NamedTuple):
    """Distributions of xi with mean 0. `variance` is infinite where it restricts nothing.

    x must serve all of `support`, but mass lies only in `reach`: a z with no variance, or with its
    mean on a bound, cannot move.
    """

    support: Box
    reach: Box
    variance: Floats

    @classmethod
    def of(cls, moments: Moments, standard: Standard) -> Self:
        lower, upper = (
            np.where(standard.radius > 0, standard.xi(np.nan_to_num(end, posinf=0, neginf=0)), 0.0)
            for end in (moments.lower, moments.upper)
        )
        lower[np.isinf(moments.lower)], upper[np.isinf(moments.upper)] = -np.inf, np.inf
        moving = (lower < 0) & (upper > 0) & (moments.variance > 0)
        reach = Box(np.where(moving, lower, 0.0), np.where(moving, upper, 0.0))
        variance = (moments.std / np.where(moving, standard.radius, 1)) ** 2
        most = -reach.lower * reach.upper
        reach = Box(
            *(np.where(abs(end) > _ENDLESS, np.copysign(np.inf, end), end) for end in reach)
        )
        return cls(Box(lower, upper), reach, np.where(variance < most, variance, np.inf))

    @property
    def moving(self) -> NDArray[np.bool_]:
        return self.reach.upper > 0

    @property
    def limited(self) -> NDArray[np.bool_]:
        return np.isfinite(self.variance)

    @property
    def unit(self) -> Floats:
        """The usual distance of each xi from 0."""
        return np.sqrt(np.where(self.limited, self.variance, 1))


class Atoms(NamedTuple):
    """A distribution in F, with an xi in each row."""

    xi: Floats
    probabilities: Floats


class Quadratic(NamedTuple):
    """v'xi + V'xi^2 on a box, which is finite wherever V is 0."""

    v: Floats
    V: Floats
    box: Box

    @classmethod
    def zero(cls, box: Box) -> Self:
        return cls(np.zeros(len(box.lower)), np.zeros(len(box.lower)), box)

    def part(self, coordinates: NDArray[np.integer]) -> "Quadratic":
        box = Box(self.box.lower[coordinates], self.box.upper[coordinates])
        return Quadratic(self.v[coordinates], self.V[coordinates], box)

    def point(self, slope: Floats) -> Floats:
        """Where slope'xi rises furthest above this quadratic."""
        with np.errstate(over="ignore"):
            peak = (slope - self.v) / np.maximum(2 * self.V, TINY)
        return np.minimum(np.maximum(peak, self.box.lower), self.box.upper)

    def conjugate(self, slope: Floats) -> Floats:
        """The largest slope * xi - v xi - V xi^2, by coordinate. It is convex in the slope."""
        point = self.point(slope)
        return (slope - self.v - self.V * point) * point
