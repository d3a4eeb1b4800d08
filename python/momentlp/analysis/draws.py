"""Seeded samples that cover a distribution evenly, and confidence intervals from them."""

import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError, require_choice
from momentlp.model.estimates import Estimate

_TAIL = 0.025
_MOST_SOBOL_DIMENSIONS = 21_201


class Purpose(IntEnum):
    """Samples for different purposes are independent, which keeps the estimates unbiased."""

    SOLVING = 0
    CHOOSING = 1
    EVALUATING = 2
    COMPARING = 3


class Draws(NamedTuple):
    """Independent samples. Each depends on its index alone, so any worker may draw any."""

    distribution: Distribution
    seed: int
    purpose: Purpose
    sampler: str = "latin"

    def sample(self, index: int, size: int) -> Floats:
        width = len(self.distribution._blocks)
        rng = np.random.default_rng(
            np.random.SeedSequence(self.seed, spawn_key=(int(self.purpose), index))
        )
        z = self.distribution._quantiles(_levels(self.sampler, size, width, rng))
        if not np.isfinite(z).all():
            raise InputError("A marginal's ppf gave a value that is not finite; check its shape.")
        return z


def _levels(sampler: str, size: int, width: int, rng: "np.random.Generator") -> Floats:
    """Points in the unit cube."""
    if sampler == "random":
        return rng.random((size, width))
    from scipy.stats import qmc

    if sampler == "sobol":
        return np.asarray(qmc.Sobol(width, seed=rng).random_base2((size - 1).bit_length())[:size])
    return np.asarray(qmc.LatinHypercube(width, seed=rng).random(size))


def require_sampler(sampler: str, distribution: Distribution) -> None:
    require_choice("sampler", sampler, ("latin", "sobol", "random"))
    if sampler == "sobol" and distribution._simulated:
        raise InputError("Sobol points need a ppf, and rvs gives only draws; leave sampler out.")
    if sampler == "sobol" and len(distribution._blocks) > _MOST_SOBOL_DIMENSIONS:
        raise InputError(
            f"Sobol points have at most {_MOST_SOBOL_DIMENSIONS:,} dimensions, but the "
            f"distribution has {len(distribution._blocks):,} blocks; use sampler='latin'."
        )


def mean_of_batches(batches: Sequence[Floats]) -> Estimate:
    """The mean of all values. Those of one batch may depend on each other; batches do not."""
    sizes = np.array([len(batch) for batch in batches])
    if not sizes.any():
        return Estimate(math.nan, math.inf)
    mean = float(np.concatenate(batches).mean())
    if not math.isfinite(mean):
        return Estimate(mean)
    if np.count_nonzero(sizes) < 2:
        return Estimate(mean, math.inf)
    from scipy.special import stdtrit

    count = np.count_nonzero(sizes)
    errors = np.array([(batch - mean).sum() for batch in batches])
    variance = (errors @ errors) * count / (count - 1) / float(sizes.sum()) ** 2
    return Estimate(mean, float(stdtrit(count - 1, 1 - _TAIL)) * math.sqrt(variance))


def share(hits: int, draws: int) -> Estimate:
    """The half-width covers Clopper and Pearson's interval, so it is not 0 when no draw hit."""
    from scipy.special import betaincinv

    if not draws:
        return Estimate(math.nan, math.inf)
    low = betaincinv(hits, draws - hits + 1, _TAIL) if hits else 0
    high = betaincinv(hits + 1, draws - hits, 1 - _TAIL) if hits < draws else 1
    return Estimate(hits / draws, float(max(high - hits / draws, hits / draws - low)))
