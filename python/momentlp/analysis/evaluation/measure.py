"""Turn a policy's costs into an Evaluation: exactly, or from a sample."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from momentlp.analysis.draws import Draws, mean_of_batches, share
from momentlp.analysis.evaluation.policies import (
    CHUNK_VALUES,
    Policy,
    every_cost,
    values_per_scenario,
)
from momentlp.classical.expectation import expectation_of
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Distribution, count_text
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.problem import Problem
from momentlp.model.risk import CVaR, Risk, losses_of, risk_of, tail_and_weight, value_at_risk
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks
from momentlp.runtime.memory import require_memory

# Enough independent batches for Student's t to be close to the normal distribution.
_BATCHES = 20
# Small batches share a task, and so its setup and the bases that it finds.
_TASK_VALUES = 2**15
# An exact evaluation of a product this large may never end, so its time is limited.
_ALWAYS_EXACT = 20_000
_TRIAL_SECONDS = 5.0
# A risk needs each scenario's cost. This many numbers of z, y and the rows take about a second.
_MOST_LISTED = 2**25
_LEAST_IN_TAIL = 5

Batches = list[Floats]


def exactly(
    problem: Problem,
    policy: Policy,
    distribution: Distribution,
    control: Control,
    *,
    patient: bool = False,
    risk: Risk | None = None,
) -> Evaluation | None:
    """It leaves half of the time for a sample to be taken instead."""
    seconds = control.remaining() / 2
    if not patient and len(distribution._blocks) > 1 and distribution.count > _ALWAYS_EXACT:
        seconds = min(seconds, _TRIAL_SECONDS)
    control, listed = control.inner(seconds=seconds), None
    if risk is None:
        known = policy.expectation(distribution, control)
    else:
        most = _MOST_LISTED / values_per_scenario(problem._data)
        if patient or len(distribution._blocks) == 1:
            most = math.inf
        listed = every_cost(problem._data, policy.costs, distribution, control, most)
        known = listed and expectation_of(*listed)
    if known is None:
        return None
    evaluation = Evaluation(
        mean=float(problem._objective(known.mean)),
        std=math.sqrt(max(known.variance, 0)),
        infeasible=min(float(known.infeasible), 1.0),
    )
    return _with_risk(problem, evaluation, risk, *listed) if risk and listed else evaluation


def batch_sizes(problem: Problem, samples: int, policies: int = 1) -> list[int]:
    require_memory(40 * samples * policies, f"{count_text(samples)} draws", "Take fewer samples.")
    most = CHUNK_VALUES // values_per_scenario(problem._data) + 1
    count = min(samples, max(_BATCHES, -(-samples // most)))
    return [(samples + at) // count for at in range(count)]


def sampled_costs(
    problem: Problem,
    policies: Sequence[Policy],
    draws: Draws,
    sizes: Sequence[int],
    control: Control,
    executor: Any = None,
) -> list[Batches]:
    """Each policy's costs on the same draws."""
    numbered, stage = list(enumerate(sizes)), control.stage
    step = _TASK_VALUES // (sizes[0] * values_per_scenario(problem._data)) + 1
    groups = (numbered[at : at + step] for at in range(0, len(sizes), step))
    tasks = takewhile(lambda _: not control.expired(), groups)
    done: list[Batches] = [[] for _ in policies]
    shared = policies, draws
    for costs in map_tasks(_costs, tasks, shared=shared, control=control, executor=executor):
        for batches, more in zip(done, costs, strict=True):
            batches += more
        control.stage = f"{stage}: {len(done[0])} of {len(sizes)} batches"
    control.stage = stage
    return done


def from_sample(problem: Problem, batches: Batches, risk: Risk | None = None) -> Evaluation:
    feasible = [costs[costs < np.inf] for costs in batches]
    pooled = np.concatenate([np.empty(0), *feasible])
    failures = sum(int(np.count_nonzero(costs == np.inf)) for costs in batches)
    mean, infeasible = mean_of_batches(feasible), share(failures, failures + len(pooled))
    spread = len(pooled) > 1 and math.isfinite(mean.value)
    evaluation = Evaluation(
        mean=float(problem._objective(mean.value)),
        half_width=mean.half_width,
        std=float(pooled.std(ddof=1)) if spread else math.nan,
        infeasible=infeasible.value,
        infeasible_half_width=infeasible.half_width,
        samples=failures + len(pooled),
    )
    if risk is None:
        return evaluation
    error = mean_of_losses(as_losses(feasible, risk), risk).half_width
    return _with_risk(problem, evaluation, risk, pooled, np.ones(len(pooled)), error)


def as_losses(batches: Batches, risk: Risk | None) -> Batches:
    """Their mean estimates the risk, so they give its interval as the costs give the mean's."""
    pooled = np.concatenate([np.empty(0), *batches])
    pooled = pooled[pooled < np.inf]
    if risk is None or not len(pooled):
        return batches
    threshold = value_at_risk(risk, pooled, np.ones(len(pooled)))
    with np.errstate(invalid="ignore"):
        return [losses_of(risk, costs, threshold) for costs in batches]


def mean_of_losses(batches: Batches, risk: Risk | None) -> Estimate:
    """A sample that hardly reaches the tail does not say how much worse the tail may be."""
    estimate, (tail, weight) = mean_of_batches(batches), tail_and_weight(risk)
    unseen = weight and tail * sum(map(len, batches)) < _LEAST_IN_TAIL
    return Estimate(estimate.value, math.inf) if unseen else estimate


def _with_risk(
    problem: Problem,
    evaluation: Evaluation,
    risk: Risk,
    costs: Floats,
    weights: Floats,
    half_width: float = 0.0,
) -> Evaluation:
    figures, feasible = [math.nan] * 3, costs < np.inf
    if feasible.any():
        known = costs[feasible], weights[feasible] / weights[feasible].sum()
        alone = CVaR(risk.level) if isinstance(risk, CVaR) else risk
        figures = [value_at_risk(risk, *known), risk_of(alone, *known), risk_of(risk, *known)]
    at_risk, cvar, value = (float(problem._objective(figure)) for figure in figures)
    return replace(
        evaluation,
        risk=risk,
        value_at_risk=at_risk,
        cvar=cvar,
        risk_value=value,
        risk_half_width=half_width,
    )


def _costs(
    shared: tuple[Sequence[Policy], Draws], group: list[tuple[int, int]], control: Control
) -> list[Batches]:
    policies, draws = shared
    z = np.vstack([draws.sample(index, size) for index, size in group])
    ends = np.cumsum([size for _, size in group])[:-1]
    return [np.split(_until_a_gap(policy.costs(z, control)), ends) for policy in policies]


def _until_a_gap(costs: Floats) -> Floats:
    """The rows that were reached in time are those with common bases, which is no fair sample."""
    return np.where(np.logical_or.accumulate(np.isnan(costs)), np.nan, costs)
