"""Fully known distributions of z, for the classical model."""

import math
from typing import Any, NamedTuple

import numpy as np

from momentlp.model.arrays import Floats, Names, as_count, as_vector, frozen, refuse_any
from momentlp.model.errors import InputError, Message
from momentlp.model.labels import distinct_labels, labels_of, require_same_order
from momentlp.model.models import CLASSICAL, Model
from momentlp.model.moments import Moments, sample_moments
from momentlp.model.names import AboutZ, as_names, as_table, column_labels
from momentlp.model.simulated import Simulated
from momentlp.model.weights import split_weights

PROBABILITY_ROUNDING = 1e-6
MOST_SAMPLED_VALUES = 2**30


class Discrete(NamedTuple):
    """Joint outcomes of one or more consecutive z, one outcome per row."""

    values: Floats
    probabilities: Floats

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def summary(self) -> tuple[Floats, Floats, Floats, Floats]:
        """Lower, upper, mean and variance. An outcome that cannot happen is not in the support."""
        return sample_moments(self.values, self.probabilities)

    def quantiles(self, levels: Floats) -> Floats:
        cumulative = self.probabilities.cumsum()
        last_possible = np.flatnonzero(self.probabilities)[-1]
        return self.values[cumulative.searchsorted(levels, side="right").clip(max=last_possible)]


class Marginal(NamedTuple):
    """One z that follows a frozen scipy.stats distribution."""

    law: Any

    @property
    def width(self) -> int:
        return 1

    def summary(self) -> tuple[Floats, Floats, Floats, Floats]:
        variance = np.nan_to_num(self.law.var(), nan=np.inf, posinf=np.inf)
        lower, upper, mean, variance = np.array(
            [*self.law.support(), self.law.mean(), variance], float
        )[:, None]
        return lower, upper, mean, variance

    def quantiles(self, levels: Floats) -> Floats:
        # The levels 0 and 1 can give an infinity.
        return np.asarray(self.law.ppf(levels.clip(2.0**-53, 1 - 2.0**-53)), float)[:, None]


Block = Discrete | Marginal | Simulated


class Distribution(AboutZ):
    """A product of independent blocks, which cover z in order."""

    _blocks: tuple[Block, ...]

    @property
    def count(self) -> int | float:
        """The exact number of scenarios, or infinity if a block is not a list of outcomes."""
        sizes = [len(block.values) for block in self._blocks if isinstance(block, Discrete)]
        return math.prod(sizes) if len(sizes) == len(self._blocks) else math.inf

    def moments(self) -> Moments:
        """Each z's own minimum, maximum, mean and variance."""
        summaries = [block.summary() for block in self._blocks] or [(np.empty(0),) * 4]
        lower, upper, mean, variance = map(np.concatenate, zip(*summaries, strict=True))
        return Moments(lower, upper, mean, variance=variance, names=self.names)._labelled(
            self._order
        )

    def sample(self, n: int, seed: Any = None) -> "Scenarios":
        """n independent draws, as equally likely scenarios."""
        n = as_count("n", n)
        if n * max(self._m, 1) > MOST_SAMPLED_VALUES:
            raise InputError(f"{n:,} draws of {self._m:,} z pass 2^30 values; draw fewer.")
        levels = as_generator(seed).random((n, len(self._blocks)))
        return Scenarios(self._quantiles(levels), names=self.names)._labelled(self._order)

    @property
    def _m(self) -> int:
        return sum(block.width for block in self._blocks)

    @property
    def _simulated(self) -> bool:
        """Whether some z are known only from draws, so that their moments are estimates."""
        return any(isinstance(block, Simulated) for block in self._blocks)

    def _model(self, rule: str, risk: object) -> Model:
        return CLASSICAL

    def _quantiles(self, levels: Floats) -> Floats:
        """One z for each row of levels in [0, 1), which has a column for each block."""
        parts = [block.quantiles(levels[:, at]) for at, block in enumerate(self._blocks)]
        return np.hstack([np.empty((len(levels), 0)), *parts])

    def __repr__(self) -> str:
        return f"{type(self).__name__}(z: {self._m}, scenarios: {count_text(self.count)})"


class Independent(Distribution):
    """A product of independent marginals or joint blocks.

    Args:
        values: one item for each block, covering z in order. An item is a list of the values of
            one z, a table whose rows are joint outcomes of several z, a frozen `scipy.stats`
            distribution, or any object whose `rvs` draws rows of z.
        probabilities: one list for each block. None, for all or for one, means equally likely.
        names: used in errors, and checked against the problem's z_names.
    """

    def __init__(
        self, values: Any, probabilities: Any = None, *, names: Names | None = None
    ) -> None:
        values = _per_block("values", values)
        if not values:
            raise InputError("values is empty; pass a list of outcomes for each z.")
        given = [None] * len(values) if probabilities is None else probabilities
        weights = _per_block("probabilities", given)
        if len(weights) != len(values):
            raise InputError(
                f"probabilities has {len(weights)} items, but values has {len(values)}; "
                "pass one list of probabilities, or None, for each."
            )
        names = as_names("names", names)
        for at, given in enumerate(values):
            values[at], weights[at] = split_weights(f"values[{at}]", given, weights[at], names)
        self._set(_blocks=tuple(map(_block, range(len(values)), values, weights)))
        self._set(names=as_names("names", names, self._m))
        labels = [
            label
            for given, block in zip(values, self._blocks, strict=True)
            for label in getattr(block, "labels", ())
            or column_labels(given)
            or [None] * block.width
        ]
        require_same_order("values", distinct_labels(labels), self.names)
        self._labelled(labels)

    @property
    def values(self) -> tuple[Any, ...]:
        return tuple(
            frozen(block.values[:, 0] if block.width == 1 else block.values)
            if isinstance(block, Discrete)
            else block.law
            for block in self._blocks
        )

    @property
    def probabilities(self) -> tuple[Floats | None, ...]:
        return tuple(
            frozen(block.probabilities) if isinstance(block, Discrete) else None
            for block in self._blocks
        )


class Scenarios(Distribution):
    """Explicit joint scenarios.

    Args:
        z: a table or data frame with one scenario per row.
        probabilities: one for each row, or the name of a column of weights. By default they are a
            data frame's column `probability`, or else equal.
        names: used in errors, and checked against the problem's z_names. A data frame's columns
            are the default.
    """

    z: Floats
    probabilities: Floats

    def __init__(self, z: Any, probabilities: Any = None, *, names: Names | None = None) -> None:
        names = as_names("names", names)
        z, probabilities = split_weights("z", z, probabilities, names)
        table, names = as_table("z", z, names)
        weights = _probabilities("probabilities", probabilities, z, len(table))
        self._set(
            z=frozen(table), probabilities=weights, names=names, _blocks=(Discrete(table, weights),)
        )
        self._labelled(column_labels(z))

    def __len__(self) -> int:
        return len(self.z)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self.z.astype(dtype or float, copy=bool(copy))


def exact_count(distribution: Distribution) -> int:
    count = distribution.count
    if not isinstance(count, int):
        raise InputError(
            Message(
                "The distribution has a scipy.stats marginal, so its scenarios cannot be listed. "
                "Use distribution.sample(n, seed) in its place, or solve it with saa.",
                "The distribution has a continuous entry, so its scenarios cannot be listed. "
                "Solve it with --samples N.",
            )
        )
    return count


def factors_of(distribution: Distribution) -> list[Discrete]:
    exact_count(distribution)
    factors = [block for block in distribution._blocks if isinstance(block, Discrete)]
    return factors or [Discrete(np.empty((1, 0)), np.ones(1))]


def possible_factors(distribution: Distribution) -> list[Discrete]:
    """Without the outcomes that cannot happen, which must not constrain x."""
    return [
        factor if possible.all() else Discrete(*(part[possible] for part in factor))
        for factor in factors_of(distribution)
        for possible in [factor.probabilities > 0]
    ]


def count_of(factors: list[Discrete]) -> int:
    return math.prod(len(factor.values) for factor in factors)


def count_text(count: int | float) -> str:
    """A scenario count for people, however many digits it has."""
    if count == math.inf:
        return "infinitely many"
    if count < 10**15:
        return f"{count:,}"
    exponent, fraction = divmod(math.log10(count), 1)
    return f"{10**fraction:.3g}e{exponent:.0f}"


def as_generator(seed: Any) -> "np.random.Generator":
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {seed!r}; pass a whole number, 0 or more.") from None


def _per_block(argument: str, items: Any) -> list[Any]:
    if isinstance(items, str) or hasattr(items, "keys") or not np.iterable(items):
        raise InputError(
            f"{argument} is a {type(items).__name__}; pass a list with one item for each z, "
            "such as [[21, 25], [8, 10]]."
        )
    return list(items)


def _block(index: int, values: Any, probabilities: Any) -> Block:
    if not hasattr(values, "ppf") and not hasattr(values, "rvs"):
        table, _ = as_table(f"values[{index}]", values, None)
        return Discrete(
            table, _probabilities(f"probabilities[{index}]", probabilities, values, len(table))
        )
    if probabilities is not None:
        raise InputError(f"probabilities[{index}] must be None: values[{index}] has its own.")
    described = all(hasattr(values, name) for name in ("ppf", "mean", "var", "support"))
    if hasattr(values, "rvs") and not described:
        return Simulated(values)
    try:
        mean = values.mean() if described else np.nan
    except TypeError:
        mean = np.nan
    if not np.isfinite(mean).all():
        raise InputError(
            f"values[{index}] has no finite mean; pass a frozen distribution that has one, such "
            "as scipy.stats.norm(100, 20)."
        )
    return Simulated(values) if np.ndim(mean) else Marginal(values)


def _probabilities(argument: str, probabilities: Any, outcomes: Any, size: int) -> Floats:
    if probabilities is None:
        return frozen(np.full(size, 1 / size))
    if labels := labels_of(probabilities, 0):
        require_same_order(argument, labels, distinct_labels(labels_of(outcomes, 0)))
    weights = as_vector(argument, probabilities, size, per="outcome")
    refuse_any(weights < 0, argument, weights, None, "pass 0 or more")
    total = weights.sum()
    if abs(total - 1) > PROBABILITY_ROUNDING:
        raise InputError(f"{argument} sum to {total:.12g}, not 1; divide them by their sum.")
    return frozen(weights / total)
