"""Where the rule may bend: the user's breakpoints, or the default ones."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from momentlp.model.arrays import Floats, Ints, as_vector, entry, first
from momentlp.model.errors import InputError, suggestion
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.tolerances import ROUNDING

_DEFAULT_DEVIATIONS = np.array([-2, -1, -0.5, 0, 0.5, 1, 2])


class Breakpoints(NamedTuple):
    """Those of z[j] are points[starts[j]:starts[j + 1]], increasing and inside its support."""

    starts: Ints
    points: Floats

    def owners(self) -> Ints:
        return np.arange(len(self.starts) - 1, dtype=np.int32).repeat(np.diff(self.starts))


def as_breakpoints(given: Any, problem: Problem, moments: Moments) -> Breakpoints:
    """`given` is None, a list for each z, or such lists by name or index. None is the default."""
    owners, points = _defaults(moments)
    if given is not None:
        names = problem._names["z"] or moments.names
        lists = {
            j: _checked(entry("breakpoints", j, names), values, moments.lower[j], moments.upper[j])
            for j, values in _by_index(given, names or problem.z_names).items()
            if values is not None
        }
        kept = ~np.isin(owners, list(lists))
        owners = np.concatenate([owners[kept], *(np.full(len(v), j) for j, v in lists.items())])
        points = np.concatenate([points[kept], *lists.values()])[owners.argsort(kind="stable")]
    counts = np.bincount(owners, minlength=len(moments.mean))
    return Breakpoints(np.r_[0, counts.cumsum()].astype(np.int32), points)


def _defaults(moments: Moments) -> tuple[Any, Floats]:
    mean, std = moments.mean[:, None], np.where(np.isinf(moments.std), 0, moments.std)[:, None]
    points = mean + _DEFAULT_DEVIATIONS * std
    gap = ROUNDING * (abs(mean) + abs(points))
    inside = (points - moments.lower[:, None] > gap) & (moments.upper[:, None] - points > gap)
    inside &= (std > 2 * gap) | (_DEFAULT_DEVIATIONS == 0)
    return inside.nonzero()[0], points[inside]


def _by_index(given: Any, names: tuple[str, ...]) -> dict[int, Any]:
    m = len(names)
    if hasattr(given, "keys"):
        place: dict[Any, int] = {name: j for j, name in enumerate(names)}
        result = {}
        for key in given.keys():  # noqa: SIM118 (a series iterates over its values)
            j = place.get(key, key)
            if not (isinstance(j, numbers.Integral) and 0 <= int(j) < m):
                raise InputError(
                    f"breakpoints has the key {key!r}; use the name of a z, or an index below "
                    f"{m}.{suggestion(str(key), names)}"
                )
            if int(j) in result:
                raise InputError(f"breakpoints gives {names[int(j)]!r} twice; keep one list.")
            result[int(j)] = given[key]
        return result
    try:
        lists = None if isinstance(given, str) else list(given)
    except TypeError:
        lists = None
    flat = lists is not None and all(isinstance(item, numbers.Real) for item in lists)
    if flat and m == 1:
        return {0: lists}
    if lists is None or len(lists) != m or any(isinstance(item, numbers.Real) for item in lists):
        raise InputError(
            f"breakpoints must hold a list of values for each of the {m} z (None for the default, "
            "[] for none), or be a dict of such lists by name."
        )
    return dict(enumerate(lists))


def _checked(label: str, values: Any, lower: float, upper: float) -> Floats:
    points = as_vector(label, values)
    bad = first(np.diff(points) <= 0)
    if bad is not None:
        raise InputError(
            f"{label} has {points[bad + 1]:.12g} after {points[bad]:.12g}; sort the breakpoints, "
            "and give each once."
        )
    bad = first((points < lower) | (points > upper))
    if bad is not None:
        raise InputError(
            f"{label} has {points[bad]:.12g}, outside the support [{lower:.12g}, {upper:.12g}]. "
            "Leave it out, or widen the support."
        )
    return points[(points > lower) & (points < upper)]
