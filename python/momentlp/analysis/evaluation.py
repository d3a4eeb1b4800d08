"""`evaluate`: what a decision costs on a distribution, exactly or from a sample."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from momentlp.analysis.policies import (
    CHUNK_VALUES,
    BestResponse,
    Policy,
    RuleFollower,
    every_cost,
    scenario_size,
)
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
from momentlp.engine.rescaling import fitted_to_smallest
from momentlp.engine.standard import standardise_on
from momentlp.model.arrays import Floats, as_count, as_vector, entry, first
from momentlp.model.distributions import Distribution, count_text
from momentlp.model.errors import InputError
from momentlp.model.estimates import Evaluation
from momentlp.model.labels import common_order
from momentlp.model.names import pick_by_name
from momentlp.model.pairing import as_distribution, require_hindsight
from momentlp.model.problem import Problem
from momentlp.model.risk import CVaR, Risk, require_risk, risk_of, value_at_risk
from momentlp.model.rules import SlopedRule
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks, require_executor
from momentlp.runtime.memory import require_memory
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution
from momentlp.tolerances import COPIED

DEFAULT_DRAWS = 10_000
# Enough independent batches for Student's t to be close to the normal distribution.
_BATCHES = 20
# Small batches share a task, and so its setup and the bases that it finds.
_TASK_VALUES = 2**15
# An exact evaluation of a product with more scenarios may never end, so its time is limited.
_ALWAYS_EXACT = 20_000
_TRIAL_SECONDS = 5.0


def evaluate(
    problem: Problem,
    x_or_solution: Any,
    distribution: Any,
    *,
    risk: Risk | None = None,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Evaluation:
    """The mean objective of a decision, its spread, and the probability that it is infeasible.

    Args:
        x_or_solution: a solution, which is run under its own rule; or an x, as a list or by name,
            which gets the best recourse in each scenario.
        distribution: `Independent`, `Scenarios`, an object with `rvs`, or a table of past z.
        risk: also give the value at risk and CVaR, or the worst case. By default, a solution's own.
        samples: estimate from so many Latin hypercube draws. By default the result is exact where
            that is within reach, and comes from 10,000 draws elsewhere.
        time_limit: seconds, after which the draws made so far are used.
    """
    control = Control(time_limit=time_limit, threads=threads)
    given = getattr(x_or_solution, "solution", x_or_solution)
    if risk is None and isinstance(given, Solution):
        risk = given.risk
    evaluator = Evaluator(problem, distribution, risk, seed)
    policy = _policy(problem, given, evaluator.distribution)
    draws = DEFAULT_DRAWS if samples is None else as_count("samples", samples, 2)
    sizes = evaluator.batch_sizes(draws)
    with showing(progress, lambda: describe(problem, control)), control.phase("evaluating"):
        if samples is None and (exact := evaluator.exactly(policy, control)):
            return exact
        (batches,) = evaluator.sampled_costs([policy], Purpose.EVALUATING, sizes, control)
        return evaluator.from_sample(batches)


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


def _policy(problem: Problem, given: Any, distribution: Distribution) -> Policy:
    if not isinstance(given, Solution):
        require_hindsight(problem, "An x with no rule")
        return BestResponse(problem, _as_x(problem, given, distribution))
    if given.x is None:
        raise InputError(f"The solution has no x to evaluate: its status is {given.status!r}.")
    for kind in "xyz":
        ours, theirs = (getattr(one, f"{kind}_names") for one in (problem, given.problem))
        named = problem._names[kind] and given.problem._names[kind]
        if len(ours) != len(theirs) or (named and ours != theirs):
            raise InputError(
                f"The solution is of a problem with other {kind}; pass solution.problem, or "
                "pass solution.x to evaluate x alone."
            )
    orders = ("the solution's z", given.uncertainty._order), ("distribution", distribution._order)
    common_order(None, orders)
    x = _as_x(problem, given.x, distribution)
    if not isinstance(given.rule, SlopedRule) or given.rule._uses(problem._data.hidden):
        require_hindsight(problem, "This solution's rule")
    if not isinstance(given.rule, SlopedRule):
        return BestResponse(problem, x)
    if not problem._data.has_fixed_linear_recourse:
        raise InputError(
            "The solution's rule was made for a fixed D and continuous y, and this problem has "
            "D_z or y_integrality. Pass solution.x, which gets the best recourse in each scenario."
        )
    return RuleFollower(problem, x, given.rule, distribution)


def _as_x(problem: Problem, given: Any, distribution: Distribution) -> Floats:
    data, names = problem._data, problem._names["x"]
    if hasattr(given, "keys") and not isinstance(next(iter(given.keys()), ""), int):
        given = pick_by_name("x", given, problem.x_names)
    x = as_vector("x", given, data.n, per="entry of c", names=names)
    standard = fitted_to_smallest(standardise_on(data, distribution.moments()))
    bad = _first_outside(x, data.x_lower, data.x_upper, abs(x) + standard.x_unit)
    if bad is not None:
        raise InputError(
            f"{entry('x', bad, names)} is {x[bad]:.12g}; pass a value within its bounds "
            f"[{data.x_lower[bad]:.12g}, {data.x_upper[bad]:.12g}]."
        )
    bad = first(data.integer & (abs(x - x.round()) > COPIED))
    if bad is not None:
        raise InputError(f"{entry('x', bad, names)} is {x[bad]:.12g}; pass a whole number.")
    rows, sizes = data.X.times(x), data.X.absolute().times(abs(x))
    bad = _first_outside(rows, data.X_lower, data.X_upper, sizes + standard.X_row_unit)
    if bad is not None:
        raise InputError(
            f"x gives the constraint {problem.x_constraint_names[bad]!r} the value "
            f"{rows[bad]:.12g}; pass an x that keeps it within "
            f"[{data.X_lower[bad]:.12g}, {data.X_upper[bad]:.12g}]."
        )
    return x


def _first_outside(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> int | None:
    return first(np.maximum(lower - values, values - upper) > COPIED * sizes)
