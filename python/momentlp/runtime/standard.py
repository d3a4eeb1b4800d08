"""Restate a problem so that its numbers are near 1, whatever units the user chose."""

import math
from typing import NamedTuple

import numpy as np

from momentlp import _core
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc, Terms
from momentlp.model.moments import Moments

_WIDE = 1000
_FAINT = 1e-6
_MOST_DOUBLINGS = 204


class Standard(NamedTuple):
    """A problem in xi, where z = center + radius * xi, and the way back.

    A quantity in the user's units is its standard value times its unit. A z with radius 0 is
    fixed at its center, and has no entries left in `data`.
    """

    data: ProblemData
    center: Floats
    radius: Floats
    x_unit: Floats
    y_unit: Floats
    row_unit: Floats
    X_row_unit: Floats
    cost_unit: float

    def xi(self, z: Floats) -> Floats:
        """One z, or one per row, in standard form. A fixed z becomes 0."""
        return (z - self.center) / np.where(self.radius > 0, self.radius, np.inf)

    def z(self, xi: Floats) -> Floats:
        return self.center + self.radius * xi

    def cost_floor(self) -> float:
        """A unit of cost for `gap_closed` that huge stand-ins for infinity cannot inflate."""
        data = self.data
        sizes = data.b, data.b_z.data, data.X_lower, data.X_upper
        bounds = data.x_lower, data.x_upper, data.y_lower, data.y_upper
        product = smallest(data.c, data.d, data.d_z.data) * smallest(*sizes, *bounds)
        return self.cost_unit * min(100 * product, 1)

    def magnified(self, size: float, cost: float) -> "Standard":
        """With variables `size` times larger, which integers cannot be, and costs `cost` times."""
        data = self.data
        sized = "b", "x_lower", "x_upper", "y_lower", "y_upper", "X_lower", "X_upper"
        data = data._replace(
            c=cost * data.c,
            d=cost * data.d,
            d_z=data.d_z._replace(data=cost * data.d_z.data),
            b_z=data.b_z._replace(data=size * data.b_z.data),
            **{name: size * getattr(data, name) for name in sized},
        )
        units = (unit / size for unit in (self.x_unit, self.y_unit, self.row_unit, self.X_row_unit))
        x, y, row, X_row = units
        return Standard(
            data, self.center, self.radius, x, y, row, X_row, self.cost_unit / size / cost
        )


def lift(size: float, *, below: float, to: float) -> float:
    """The power of two that brings a size under `below` to [to, 2 * to), and otherwise 1.

    `to` is a power of two.
    """
    return to * 2.0 ** min(1 - math.frexp(size)[1], _MOST_DOUBLINGS) if 0 < size < below else 1.0


def smallest(*vectors: Floats) -> float:
    """The least size that is not 0, or 1 if that is less."""
    sizes = abs(np.concatenate(vectors))
    return float(sizes[sizes > 0].min(initial=1))


def standardise(data: ProblemData, center: Floats, radius: Floats) -> Standard:
    try:
        vectors, matrices, terms, units, cost_unit = _core.standardise(data, center, radius)
    except ValueError as error:
        raise InputError(f"Cannot scale the problem: {error}. Use smaller units.") from None
    fields = (*vectors, *map(Csc._make, matrices), Terms._make(terms), data.sense, data.integer)
    return Standard(ProblemData._make(fields), center, radius, *units, cost_unit)


def standardise_on(data: ProblemData, moments: Moments) -> Standard:
    radius = radius_of(moments.lower, moments.upper, moments.mean, moments.std)
    return standardise_visibly(data, moments, radius, _FAINT)


def standardise_visibly(
    data: ProblemData, moments: Moments, radius: Floats, faint: float
) -> Standard:
    """About the mean. However `faint` its entries, a z with no end can outgrow a row, so its
    radius is widened until they are near 1."""
    standard = standardise(data, moments.mean, radius)
    endless = np.isinf(moments.upper - moments.lower)
    if not np.count_nonzero(endless):
        return standard
    b_z, A_z = standard.data.b_z, standard.data.A_z
    largest = np.zeros(data.m)
    np.maximum.at(largest, b_z.entry_columns(), abs(b_z.data))
    np.maximum.at(largest, A_z.owners(), abs(A_z.values))
    hidden = endless & (largest > 1e-200) & (largest < faint)
    if not hidden.any():
        return standard
    return standardise(data, moments.mean, radius / np.where(hidden, largest, 1))


def radius_of(lower: Floats, upper: Floats, mean: Floats, std: Floats) -> Floats:
    """The support's half-width, unless an end is infinite, or far enough off to mean that.

    Then it is the standard deviation, or failing that the distance to the nearer end, the size of
    the mean, or 1.
    """
    radius = upper / 2 - lower / 2
    nearer = np.minimum(mean - lower, upper - mean)
    if not np.count_nonzero(radius >= _WIDE * nearer):
        return radius
    typical = np.maximum(np.maximum(nearer, abs(mean)), np.where(np.isfinite(std), std, 0))
    wide = np.isfinite(radius) & (typical > 0) & (radius > _WIDE * typical)
    radius = np.where(wide, typical, radius)
    for fallback in (std, nearer, abs(mean), np.ones_like(radius)):
        radius = np.where(np.isinf(radius) & (fallback > 0), fallback, radius)
    return radius
