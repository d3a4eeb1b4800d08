"""Ranges, means and second moments: the paper's family F of distributions."""

from typing import Any, Self

import numpy as np

from momentlp.model.arrays import (
    Floats,
    Names,
    as_floats,
    as_interval,
    as_vector,
    entry,
    first,
    frozen,
    refuse_any,
)
from momentlp.model.covariance import as_covariance, require_few_z
from momentlp.model.errors import InputError, Message
from momentlp.model.labels import (
    Labels,
    common_order,
    distinct_labels,
    labels_of,
    require_same_order,
)
from momentlp.model.matrix import as_matrix
from momentlp.model.models import AUTO, COVARIANCE, ELLIPSOID, EXACT, LINEAR, PIECEWISE, Model
from momentlp.model.names import AboutZ, as_names, as_table, column_labels, index_names
from momentlp.model.risk import Risk, WorstCase, tail_and_weight
from momentlp.model.weights import split_weights

# How far, relatively, a computed mean or second moment may miss its limit by rounding alone.
MEAN_ROUNDING = 1e-12
SECOND_MOMENT_ROUNDING = 1e-9
ENDLESS = 1e19
_MODELS: dict[str, Model] = {model: model for model in (LINEAR, PIECEWISE, EXACT, AUTO)}


class Moments(AboutZ):
    """Every distribution on lower <= z <= upper with this mean and at most this second moment.

    Args:
        lower, upper: the support. Bounds may be equal. One that is left out, None, or 1e19 or
            more from the mean counts as infinite.
        mean: E[z].
        second_moment, variance, std: give one or none. An entry that is None or infinite is
            unrestricted.
        covariance: in place of those, an upper bound on the covariance matrix: no combination of
            the z has more variance than this gives it.
        polytope: (M, g) cuts the support down to M z <= g.
        names: used in errors, and checked against the problem's z_names. A series' labels are
            the default.
    """

    lower: Floats
    upper: Floats
    mean: Floats
    variance: Floats
    polytope: tuple[Any, Floats] | None
    covariance: Floats | None = None

    def __init__(
        self,
        lower: Any = None,
        upper: Any = None,
        mean: Any = None,
        second_moment: Any = None,
        *,
        variance: Any = None,
        std: Any = None,
        covariance: Any = None,
        polytope: tuple[Any, Any] | None = None,
        names: Names | None = None,
    ) -> None:
        if mean is None:
            raise InputError("Moments needs a mean, as in Moments(mean=[100], std=[20]).")
        if names is None:
            names = index_names(mean) or index_names(lower) or index_names(upper)
        names = as_names("names", names)
        given = {"mean": mean, "lower": lower, "upper": upper, "std": std}
        given |= {"variance": variance, "second_moment": second_moment}
        order = common_order(names, ((name, labels_of(given[name], 0)) for name in given))
        spread, m = _one_spread(given, covariance), None
        if not isinstance(mean, list | tuple) and np.ndim(mean) == 0:
            m = max(as_floats(name, value).size for name, value in given.items())
            m = max(m, round(np.size(covariance) ** 0.5))
        mean = as_vector("mean", mean, m, names=names)
        names = as_names("names", names, len(mean))
        lower, upper = as_support(lower, upper, len(mean), "mean", names)
        if covariance is not None:
            self._set(covariance=(matrix := as_covariance(covariance, len(mean), names, order)))
            order, given["variance"] = order or labels_of(covariance), matrix.diagonal()
        with np.errstate(over="ignore"):  # What overflows is infinite, and so no limit.
            mean = inside("mean", mean, lower, upper, names, "support")
            lower = frozen(np.where(mean - lower < ENDLESS, lower, -np.inf))
            upper = frozen(np.where(upper - mean < ENDLESS, upper, np.inf))
            variance = _variance(spread, given[spread], mean, names)
        polytope = None if polytope is None else _polytope(polytope, mean, order)
        self._set(
            lower=lower, upper=upper, mean=mean, variance=variance, polytope=polytope, names=names
        )
        self._labelled(order)

    @classmethod
    def from_samples(
        cls,
        z: Any,
        *,
        widen: float = 0,
        weights: Any = None,
        covariance: bool = False,
        names: Names | None = None,
    ) -> Self:
        """The minimum, maximum, mean and mean square of each column of a table or data frame.

        `widen` moves each bound outward by that share of the column's range. `weights` is a number
        for each row, or the name of the data frame's column that holds them. By default they are
        a column `probability`, or those of `Scenarios`. `covariance=True` keeps the rows' whole
        covariance matrix.
        """
        if not isinstance(covariance, bool | np.bool_):
            raise InputError("from_samples finds the covariance itself; pass True or False.")
        z, weights = split_weights("z", z, weights, as_names("names", names))
        if weights is None and isinstance(z, AboutZ):
            weights = getattr(z, "probabilities", None)
        table, names = as_table("z", z, names)
        order = common_order(names, [("z", column_labels(z)), ("widen", labels_of(widen, 0))])
        share = as_vector("widen", widen, table.shape[1], per="column")
        if (share < 0).any():
            raise InputError(f"widen is {widen!r}; pass a share of the range, 0 or more.")
        if weights is not None:
            require_same_order("weights", labels_of(weights, 0), distinct_labels(labels_of(z, 0)))
            weights = as_vector("weights", weights, len(table), per="row")
            if (weights < 0).any() or not weights.any():
                raise InputError("weights must be 0 or more, and not all 0.")
        lower, upper, mean, variance = sample_moments(table, weights)
        spread: dict[str, Any] = {"variance": variance}
        if covariance:
            require_few_z(len(mean))
            p = np.full(len(table), 1.0) if weights is None else weights
            spread = {"covariance": (table - mean).T * (p / p.sum()) @ (table - mean)}
        moments = cls(*widened(lower, upper, share), mean, **spread, names=names)
        return moments._labelled(order)

    @property
    def second_moment(self) -> Floats:
        with np.errstate(over="ignore"):
            return self.variance + self.mean**2

    @property
    def std(self) -> Floats:
        return np.sqrt(self.variance)

    @property
    def _m(self) -> int:
        return len(self.mean)

    def _uses_covariance(self, risk: Risk | None) -> bool:
        """Whether a covariance can say more than the variances do."""
        return self.covariance is not None and self._m > 1 and not isinstance(risk, WorstCase)

    def _model(self, rule: str, risk: Risk | None) -> Model:
        plain = _MODELS[rule]
        if plain is AUTO or not self._uses_covariance(risk):
            return plain
        if plain is LINEAR:  # Its mean cost depends on the mean alone.
            return ELLIPSOID if tail_and_weight(risk)[1] else LINEAR
        return COVARIANCE

    def __repr__(self) -> str:
        fields = [
            f"{name}={np.array2string(getattr(self, name), threshold=6, separator=', ')}"
            for name in ("lower", "upper", "mean", "variance")
        ]
        if self.covariance is not None:
            fields.append("with a covariance")
        if self.polytope is not None:
            fields.append(f"polytope: {len(self.polytope[1])} rows")
        return f"Moments({', '.join(fields)})"


def sample_moments(values: Floats, weights: Floats | None) -> tuple[Floats, Floats, Floats, Floats]:
    """Each column's minimum, maximum, mean and variance. Rows of weight 0 do not count."""
    if weights is not None:
        values, weights = values[weights > 0], weights[weights > 0] / weights.sum()

    def average(table: Floats) -> Any:
        return table.mean(axis=0) if weights is None else weights @ table

    lower, upper = values.min(axis=0), values.max(axis=0)
    mean = average(values).clip(lower, upper)
    with np.errstate(over="ignore"):
        return lower, upper, mean, average((values - mean) ** 2)


def widened(lower: Floats, upper: Floats, share: float | Floats) -> tuple[Floats, Floats]:
    """Each bound, moved outward by a share of the range. An endless range stays as it is."""
    with np.errstate(over="ignore"):
        margin = share * np.where(np.isfinite(upper - lower), upper - lower, 0)
        return lower - margin, upper + margin


def as_support(
    lower: Any, upper: Any, m: int, per: str, names: Names | None
) -> tuple[Floats, Floats]:
    return as_interval(Message("the support of z", "support"), (lower, upper), m, per, names)


def inside(
    argument: str, z: Floats, lower: Floats, upper: Floats, names: Names | None, box: str
) -> Floats:
    """z, which may miss the box by rounding alone."""
    clipped = np.minimum(np.maximum(z, lower), upper)
    if (bad := first(abs(clipped - z) > MEAN_ROUNDING * abs(z))) is not None:
        raise InputError(
            entry(argument, bad, names) + f" is {z[bad]:.12g}, outside its {box} "
            f"[{lower[bad]:.12g}, {upper[bad]:.12g}]. Correct the {argument}, or widen the {box}."
        )
    return frozen(clipped)


def _one_spread(given: dict[str, Any], covariance: Any) -> str:
    """The name of the argument that gives the variances."""
    spreads = [name for name in ("second_moment", "variance", "std") if given[name] is not None]
    if len(spreads) + (covariance is not None) > 1:
        raise InputError("Pass only one of second_moment, variance, std and covariance.")
    value = given[name := spreads[0] if spreads else "variance"]
    nested = isinstance(value, list | tuple) and len(value) and hasattr(value[0], "__len__")
    shape: Any = (len(value), np.size(value[0])) if nested else getattr(value, "shape", ())
    if len(shape) == 2 and shape[0] == shape[1] > 1:
        raise InputError(
            f"{name} is a matrix, but takes one number for each z. Pass a covariance matrix as "
            "covariance=."
        )
    return name


def _variance(spread: str, value: Any, mean: Floats, names: Names | None) -> Floats:
    given = as_vector(spread, value, len(mean), per="mean", names=names, missing=np.inf)
    if spread != "second_moment":
        refuse_any(given < 0, spread, given, names, "pass 0 or more")
        return frozen(given * given) if spread == "std" else given
    square = mean * mean
    if (bad := first(given < square * (1 - SECOND_MOMENT_ROUNDING))) is not None:
        raise InputError(
            entry(spread, bad, names) + f" is {given[bad]:.12g}, below the squared "
            f"mean {square[bad]:.12g}. It is E[z^2]: for a variance, "
            + Message("pass variance= instead.", "head the column variance.")
        )
    return frozen(np.maximum(given - np.where(given < np.inf, square, 0), 0))


def as_polytope(polytope: Any, m: int | None, order: Labels) -> tuple[Any, Floats]:
    try:
        M, g = polytope
    except (TypeError, ValueError):
        raise InputError("polytope must be a pair (M, g), meaning M z <= g.") from None
    require_same_order("polytope's M", labels_of(M), order)
    common_order(None, [("polytope's M", labels_of(M, 0)), ("polytope's g", labels_of(g, 0))])
    M = as_matrix("polytope's M", M, None, m, "a column for each z").to_scipy()
    return M, as_vector("polytope's g", g, M.shape[0], per="row of M")


def _polytope(polytope: Any, mean: Floats, order: Labels) -> tuple[Any, Floats]:
    M, g = as_polytope(polytope, len(mean), order)
    at_mean = M @ mean
    bad = first(at_mean - g > MEAN_ROUNDING * (abs(M) @ abs(mean) + abs(g)))
    if bad is not None:
        raise InputError(
            f"The mean is outside the polytope, or the polytope is empty: row {bad} of M z is "
            f"{at_mean[bad]:.12g} at the mean, above g[{bad}] = {g[bad]:.12g}. "
            "Correct the mean, or loosen that row."
        )
    return M, g
