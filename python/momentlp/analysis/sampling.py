"""Seeded samples that cover a distribution evenly, and confidence intervals from them."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError, require_choice
from momentlp.model.estimates import Estimate
from momentlp.model.risk import Risk, losses_of, tail_and_weight, value_at_risk

_TAIL = 0.025  # On each side of a 95% interval.
_MOST_SOBOL_DIMENSIONS = 21_201  # SciPy's limit.
# A sample with fewer draws in a risk's tail does not say how much worse the tail may be.
_LEAST_IN_TAIL = 5

# Costs by sample. Those of one batch may depend on each other; batches do not.
Batches = list[Floats]


class Purpose(IntEnum):
    """Samples for different purposes are independent, which keeps the estimates unbiased."""

    SOLVING = 0
    CHOOSING = 1
    EVALUATING = 2
    COMPARING = 3


class Draws(NamedTuple):
    """Independent samples. Each depends on its purpose and index, so any worker may draw any."""

    distribution: Distribution
    seed: int
    sampler: str

    def sample(self, purpose: Purpose, index: int, size: int) -> Floats:
        from scipy.stats import qmc

        width = len(self.distribution._blocks)
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(purpose, index)))
        if self.sampler == "sobol":
            levels = qmc.Sobol(width, seed=rng).random_base2((size - 1).bit_length())[:size]
        elif self.sampler == "latin":
            levels = qmc.LatinHypercube(width, seed=rng).random(size)
        else:
            levels = rng.random((size, width))
        z = self.distribution._quantiles(levels)
        if not np.isfinite(z).all():
            raise InputError("A marginal's ppf gave a value that is not finite; check its shape.")
        return z


def require_sampler(sampler: str, distribution: Distribution) -> None:
    require_choice("sampler", sampler, ("latin", "sobol", "random"))
    if sampler == "sobol" and distribution._simulated:
        raise InputError("Sobol points need a ppf, and rvs gives only draws; leave sampler out.")
    if sampler == "sobol" and len(distribution._blocks) > _MOST_SOBOL_DIMENSIONS:
        raise InputError(
            f"Sobol points have at most {_MOST_SOBOL_DIMENSIONS:,} dimensions, but the "
            f"distribution has {len(distribution._blocks):,} blocks; use sampler='latin'."
        )


def pooled(batches: Batches) -> Floats:
    return np.concatenate([np.empty(0), *batches])


def mean_of_batches(batches: Batches, risk: Risk | None = None) -> Estimate:
    """The mean of all values. With a risk, they are its losses."""
    from scipy.special import stdtrit

    values, count = pooled(batches), sum(len(batch) > 0 for batch in batches)
    if not count:
        return Estimate(math.nan, math.inf)
    mean, (tail, weight) = float(values.mean()), tail_and_weight(risk)
    if not math.isfinite(mean):
        return Estimate(mean)
    if count < 2 or (weight and tail * len(values) < _LEAST_IN_TAIL):
        return Estimate(mean, math.inf)
    errors = np.array([(batch - mean).sum() for batch in batches])
    variance = (errors @ errors) * count / (count - 1) / len(values) ** 2
    return Estimate(mean, float(stdtrit(count - 1, 1 - _TAIL)) * math.sqrt(variance))


def as_losses(batches: Batches, risk: Risk | None) -> Batches:
    """Their mean estimates the risk, so they give its interval as the costs give the mean's."""
    feasible = pooled([costs[costs < np.inf] for costs in batches])
    if risk is None or not len(feasible):
        return batches
    threshold = value_at_risk(risk, feasible, np.ones(len(feasible)))
    with np.errstate(invalid="ignore"):
        return [losses_of(risk, costs, threshold) for costs in batches]


def share(hits: int, draws: int) -> Estimate:
    """The half-width covers Clopper and Pearson's interval, so it is not 0 when no draw hit."""
    from scipy.special import betaincinv

    if not draws:
        return Estimate(math.nan, math.inf)
    low = betaincinv(hits, draws - hits + 1, _TAIL) if hits else 0
    high = betaincinv(hits + 1, draws - hits, 1 - _TAIL) if hits < draws else 1
    return Estimate(hits / draws, float(max(high - hits / draws, hits / draws - low)))
