"""Turn a policy's costs into an Evaluation: exactly, or from a sample."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from momentlp.analysis.policies import CHUNK_VALUES, Policy, every_cost, scenario_size
from momentlp.analysis.sampling import (
    Batches,
    Draws,
    Purpose,
    as_losses,
    mean_of_batches,
    pooled,
    require_sampler,
    share,
)
from momentlp.classical.blocks import as_seed
from momentlp.classical.expectation import expectation_of
from momentlp.model.arrays import Floats
from momentlp.model.distributions import count_text
from momentlp.model.estimates import Evaluation
from momentlp.model.pairing import as_distribution
from momentlp.model.problem import Problem
from momentlp.model.risk import CVaR, Risk, require_risk, risk_of, value_at_risk
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks, require_executor
from momentlp.runtime.memory import require_memory

DEFAULT_DRAWS = 10_000
# Enough independent batches for Student's t to be close to the normal distribution.
_BATCHES = 20
# Small batches share a task, and so its setup and the bases that it finds.
_TASK_VALUES = 2**15
# An exact evaluation of a product with more scenarios may never end, so its time is limited.
_ALWAYS_EXACT = 20_000
_TRIAL_SECONDS = 5.0


class Evaluator:
    """Measures policies on one distribution, by one risk. Making one checks the user's arguments.

    Attributes:
        vast: whether the distribution is a product that exact work may never get through.
    """

    def __init__(
        self,
        problem: Problem,
        distribution: Any,
        risk: Risk | None,
        seed: int,
        sampler: str = "latin",
        executor: Any = None,
    ) -> None:
        self.distribution = distribution = as_distribution(problem, distribution)
        require_risk(risk)
        require_sampler(sampler, distribution)
        require_executor(executor)
        self.problem, self.risk, self.executor = problem, risk, executor
        self.draws = Draws(distribution, as_seed(seed), sampler)
        self.vast = len(distribution._blocks) > 1 and distribution.count > _ALWAYS_EXACT

    def exactly(self, policy: Policy, control: Control, patient: bool = False) -> Evaluation | None:
        """It leaves half of the time for a sample to be taken instead."""
        most_seconds = _TRIAL_SECONDS if self.vast and not patient else math.inf
        control = control.inner(seconds=min(control.remaining() / 2, most_seconds))
        if self.risk is None:
            listed, known = None, policy.expectation(self.distribution, control)
        else:
            listed = every_cost(policy, self.distribution, control, patient)
            known = listed and expectation_of(*listed)
        if known is None:
            return None
        evaluation = Evaluation(
            mean=float(self.problem._objective(known.mean)),
            std=math.sqrt(max(known.variance, 0)),
            infeasible=min(float(known.infeasible), 1.0),
        )
        return self._with_risk(evaluation, *listed, 0.0) if listed else evaluation

    def batch_sizes(self, samples: int) -> list[int]:
        require_memory(40 * samples, f"{count_text(samples)} draws", "Take fewer samples.")
        most = CHUNK_VALUES // scenario_size(self.problem) + 1
        count = min(samples, max(_BATCHES, -(-samples // most)))
        return [(samples + at) // count for at in range(count)]

    def sampled_costs(
        self, policies: Sequence[Policy], purpose: Purpose, sizes: list[int], control: Control
    ) -> list[Batches]:
        """Each policy's costs on the same draws."""
        numbered, stage = list(enumerate(sizes)), control.stage
        step = _TASK_VALUES // (sizes[0] * scenario_size(self.problem)) + 1
        groups = (numbered[at : at + step] for at in range(0, len(sizes), step))
        tasks = takewhile(lambda _: not control.expired(), groups)
        done: list[Batches] = [[] for _ in policies]
        shared, executor = (policies, self.draws, purpose), self.executor
        for costs in map_tasks(_costs, tasks, shared=shared, control=control, executor=executor):
            for batches, more in zip(done, costs, strict=True):
                batches += more
            control.stage = f"{stage}: {len(done[0])} of {len(sizes)} batches"
        control.stage = stage
        return done

    def from_sample(self, batches: Batches) -> Evaluation:
        feasible = [costs[costs < np.inf] for costs in batches]
        costs, failures = pooled(feasible), int((pooled(batches) == np.inf).sum())
        mean, infeasible = mean_of_batches(feasible), share(failures, failures + len(costs))
        spread = len(costs) > 1 and math.isfinite(mean.value)
        evaluation = Evaluation(
            mean=float(self.problem._objective(mean.value)),
            half_width=mean.half_width,
            std=float(costs.std(ddof=1)) if spread else math.nan,
            infeasible=infeasible.value,
            infeasible_half_width=infeasible.half_width,
            samples=failures + len(costs),
        )
        error = mean_of_batches(as_losses(feasible, self.risk), self.risk).half_width
        return self._with_risk(evaluation, costs, np.ones(len(costs)), error)

    def _with_risk(
        self, evaluation: Evaluation, costs: Floats, weights: Floats, half_width: float
    ) -> Evaluation:
        if (risk := self.risk) is None:
            return evaluation
        figures, feasible = [math.nan] * 3, costs < np.inf
        if feasible.any():
            known = costs[feasible], weights[feasible] / weights[feasible].sum()
            alone = CVaR(risk.level) if isinstance(risk, CVaR) else risk
            figures = [value_at_risk(risk, *known), risk_of(alone, *known), risk_of(risk, *known)]
        at_risk, cvar, value = (float(self.problem._objective(figure)) for figure in figures)
        return replace(
            evaluation,
            risk=risk,
            value_at_risk=at_risk,
            cvar=cvar,
            risk_value=value,
            risk_half_width=half_width,
        )


def _costs(
    shared: tuple[Sequence[Policy], Draws, Purpose], group: list[tuple[int, int]], control: Control
) -> list[Batches]:
    policies, draws, purpose = shared
    z = np.vstack([draws.sample(purpose, index, size) for index, size in group])
    costs = np.array([policy.costs(z, control) for policy in policies])
    # The rows that were reached in time are those with common bases, which is no fair sample.
    costs[np.logical_or.accumulate(np.isnan(costs), axis=1)] = np.nan
    ends = np.cumsum([size for _, size in group])[:-1]
    return [np.split(row, ends) for row in costs]
