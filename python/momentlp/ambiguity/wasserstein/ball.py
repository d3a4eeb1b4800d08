"""Every distribution that is close to a history."""

import math
from typing import Any

import numpy as np

from momentlp.ambiguity import WASSERSTEIN
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.arrays import (
    Floats,
    Names,
    as_vector,
    entry,
    first,
    is_number,
    refuse_any,
)
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, Message, option
from momentlp.model.labels import common_order, labels_of
from momentlp.model.moments import Moments, as_support
from momentlp.model.problem import Problem

# How many corners of each row's box a diagnosis tries.
_CORNERS = 16


class Wasserstein(AmbiguitySet):
    """Every distribution within `radius` of the rows of z.

    Args:
        z: a table or data frame with one observation per row, or `Scenarios`.
        radius: in units of `scale`. At 0, this is the classical model on the rows.
        order: at 1, the rows may move by `radius` on average, measured by the 1-norm. At infinity,
            every entry of every row may move by `radius`.
        lower, upper: no row moves beyond these. One that is left out or None counts as infinite.
        scale: the unit of each column, by default its standard deviation. At 0, it does not move.
        probabilities: one for each row. None means equally likely.
        names: used in errors, and checked against the problem's z_names. A data frame's columns
            are the default.
    """

    _models = dict.fromkeys(("linear", "exact", "auto"), WASSERSTEIN)
    z: Floats
    probabilities: Floats
    radius: float
    order: float
    lower: Floats
    upper: Floats
    scale: Floats

    def __init__(
        self,
        z: Any,
        radius: float,
        *,
        order: float = 1,
        lower: Any = None,
        upper: Any = None,
        scale: Any = None,
        probabilities: Any = None,
        names: Names | None = None,
    ) -> None:
        if not is_number(radius) or not 0 <= radius < math.inf:
            raise InputError(
                option("radius") + f" is {radius!r}; pass a finite number, 0 or more, such as 0.1 "
                "for a tenth of a standard deviation."
            )
        if not is_number(order) or order not in (1, math.inf):
            raise InputError(f"order is {order!r}; pass 1 or math.inf.")
        if isinstance(z, Scenarios):
            names = z.names if names is None else names
            probabilities = z.probabilities if probabilities is None else probabilities
        rows = Scenarios(z, probabilities, names=names)
        given = {"lower": lower, "upper": upper, "scale": scale}
        labels = [("z", rows._order), *((name, labels_of(given[name], 0)) for name in given)]
        self._set(z=rows.z, probabilities=rows.probabilities, names=rows.names)
        self._labelled(common_order(rows.names, labels))

        own, m, names = rows.moments(), rows._m, rows.names
        lower, upper = as_support(lower, upper, m, "column", names)
        _require_inside(own, lower, upper)
        scale = _scale(scale, own, radius)
        reach = radius * scale if order > 1 else np.where(radius * scale > 0, np.inf, 0)
        ends = np.maximum(own.lower - reach, lower), np.minimum(own.upper + reach, upper)
        variance = np.maximum(own.variance, scale**2)
        self._set(
            radius=float(radius),
            order=1 if order == 1 else math.inf,
            lower=lower,
            upper=upper,
            scale=scale,
            _outline=Moments(*ends, own.mean, variance=variance, names=names),
        )

    def _possible(self, problem: Problem) -> tuple[Problem, Moments | Scenarios]:
        if self.order == 1 and self.radius:
            return problem, self._outline
        signs = np.random.default_rng(0).choice([-1, 1], (_CORNERS, 1, self._m))
        signs[0], signs[1] = -1, 1
        corners = self.z[self.probabilities > 0] + self.radius * self.scale * signs
        return problem, Scenarios(
            np.concatenate(corners).clip(self.lower, self.upper), names=self.names
        )

    def __repr__(self) -> str:
        return (
            f"Wasserstein(z: {self._m}, rows: {len(self.z):,}, radius={self.radius:g}, "
            f"order={self.order})"
        )


def bounds_by_sign(z: Floats) -> tuple[Floats, Floats]:
    """Each column keeps its sign, since a negative demand, say, would leave no plan at all."""
    return np.where((z >= 0).all(axis=0), 0, -np.inf), np.where((z <= 0).all(axis=0), 0, np.inf)


def _require_inside(rows: Moments, lower: Floats, upper: Floats) -> None:
    bad = first((rows.lower < lower) | (rows.upper > upper))
    if bad is not None:
        raise InputError(
            entry("history", bad, rows.names) + f" runs from {rows.lower[bad]:.12g} to "
            f"{rows.upper[bad]:.12g}, beyond its bounds [{lower[bad]:.12g}, {upper[bad]:.12g}]. "
            "Correct the rows, or widen the bounds."
        )


def _scale(given: Any, rows: Moments, radius: float) -> Floats:
    if given is None:
        if radius and not rows.variance.any():
            raise InputError(
                "No column of z varies, so a radius in standard deviations is no distance. Give "
                "more rows" + Message(", or pass scale.", ".")
            )
        given = rows.std
    scale = as_vector("scale", given, rows._m, per="column", names=rows.names)
    refuse_any(scale < 0, "scale", scale, rows.names, "pass 0 or more")
    return scale
