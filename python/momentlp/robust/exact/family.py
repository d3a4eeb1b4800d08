"""The family F in standard form, and the quadratics by which (2.6) bounds an expectation."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.model.moments import Moments
from momentlp.tolerances import TINY

# Mass this far out has so little probability that the cost is that of no bound, within rounding.
_ENDLESS = 1e9


class Box(NamedTuple):
    """lower <= xi <= upper, which holds 0."""

    lower: Floats
    upper: Floats

    def infinite_ends(self) -> list[tuple[int, int]]:
        """Each as its coordinate and its sign."""
        return [(j, 2 * side - 1) for side, j in np.argwhere(np.isinf(self)).tolist()]

    def finite(self) -> "Box":
        """With 0 for each infinite end. The whole box is this one plus its directions."""
        return Box(*(np.where(np.isfinite(end), end, 0.0) for end in self))


class Family(NamedTuple):
    """Distributions of xi with mean 0. Those that are `limited` have a variance of at most unit^2.

    x must serve all of `support`, but mass lies only in `reach`: a z with no variance, or with its
    mean on a bound, cannot move.
    """

    support: Box
    reach: Box
    moving: NDArray[np.bool_]
    limited: NDArray[np.bool_]
    unit: Floats  # The usual distance of each xi from 0.

    @classmethod
    def of(cls, moments: Moments, standard: Standard) -> Self:
        ends = np.array([moments.lower, moments.upper])
        lower, upper = np.where(
            np.isinf(ends), ends, standard.xi(np.where(np.isinf(ends), 0, ends))
        )
        moving = (lower < 0) & (upper > 0) & (moments.variance > 0)
        reach = np.where(moving, [lower, upper], 0.0)
        variance = (moments.std / np.where(moving, standard.radius, 1)) ** 2
        limited = variance < -reach[0] * reach[1]
        reach[abs(reach) > _ENDLESS] *= np.inf
        unit = np.sqrt(np.where(limited, variance, 1))
        return cls(Box(lower, upper), Box(*reach), moving, limited, unit)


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

    def rise(self, slope: Floats, xi: Floats) -> Floats:
        """How far slope * xi lies above this quadratic, by coordinate."""
        return (slope - self.v - self.V * xi) * xi

    def conjugate(self, slope: Floats) -> Floats:
        """The largest rise, by coordinate. It is convex in the slope."""
        return self.rise(slope, self.point(slope))
