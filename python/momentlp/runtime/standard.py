"""Restate a problem so that its numbers are near 1, whatever units the user chose."""

from typing import NamedTuple

import numpy as np

from momentlp import _core
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc, Terms
from momentlp.model.moments import Moments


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


def standardise(data: ProblemData, center: Floats, radius: Floats) -> Standard:
    try:
        vectors, matrices, terms, units, cost_unit = _core.standardise(data, center, radius)
    except ValueError as error:
        raise InputError(f"Cannot scale the problem: {error}. Use smaller units.") from None
    fields = (*vectors, *map(Csc._make, matrices), Terms._make(terms), data.sense, data.integer)
    return Standard(ProblemData._make(fields), center, radius, *units, cost_unit)


def standardise_on(data: ProblemData, moments: Moments) -> Standard:
    """Center on the mean, with the support's half-width as the radius.

    On an unbounded support the radius is the standard deviation, or failing that the distance to
    the finite bound, the size of the mean, or 1.
    """
    radius = moments.upper / 2 - moments.lower / 2
    if not np.isfinite(radius).all():
        reach = np.minimum(moments.mean - moments.lower, moments.upper - moments.mean)
        for fallback in (moments.std, reach, abs(moments.mean), np.ones_like(radius)):
            radius = np.where(np.isinf(radius) & (fallback > 0), fallback, radius)
    return standardise(data, moments.mean, radius)
