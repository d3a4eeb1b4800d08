"""Restate a problem so that its numbers are near 1, whatever units the user chose."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from momentlp import _core
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc, Terms
from momentlp.model.moments import Moments

_NO_TERMS = Terms.from_matrices({}, 0)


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
    cost_floor: float  # What counts as a small cost. Stand-ins for infinity cannot inflate it.

    def xi(self, z: Floats) -> Floats:
        """One z, or one per row, in standard form. A fixed z becomes 0."""
        return (z - self.center) / np.where(self.radius > 0, self.radius, np.inf)

    def z(self, xi: Floats) -> Floats:
        return self.center + self.radius * xi


def standardise(data: ProblemData, center: Floats, radius: Floats) -> Standard:
    return _from_core(_core.standardise, data, center, center, radius)


def standardise_on(data: ProblemData, moments: Moments) -> Standard:
    radius = radius_of(moments.lower, moments.upper, moments.mean, moments.std)
    return standardise_visibly(data, moments, radius, _core.FAINT_SLOPE)


def standardise_visibly(
    data: ProblemData, moments: Moments, radius: Floats, faint: float
) -> Standard:
    """About the mean. An unbounded z whose entries are all below `faint` gets a wider radius."""
    arguments = moments.lower, moments.upper, moments.mean, radius, faint
    return _from_core(_core.standardise_visibly, data, moments.mean, *arguments)


def radius_of(lower: Floats, upper: Floats, mean: Floats, std: Floats) -> Floats:
    """The support's half-width, or z's typical size if an end is infinite or stands for that."""
    return _core.radius_of(lower, upper, mean, std)


def _from_core(
    function: Callable[..., Any], data: ProblemData, center: Floats, *arguments: Any
) -> Standard:
    try:
        vectors, matrices, A_z, D_z, units, cost_unit, floor = function(data, *arguments)
    except ValueError as error:
        raise InputError(f"Cannot scale the problem: {error}. Use smaller units.") from None
    fields = (*vectors, *map(Csc._make, matrices), Terms._make(A_z), data.sense, data.integer)
    rest = data.hidden, Terms._make(D_z) if D_z else _NO_TERMS, data.y_integer
    return Standard._make((ProblemData._make((*fields, *rest)), center, *units, cost_unit, floor))
