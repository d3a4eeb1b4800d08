"""Sample average approximation, with the bounds of Mak, Morton and Wood (1999)."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from momentlp.analysis.draws import Draws, Purpose, mean_of_batches, require_sampler
from momentlp.analysis.evaluation.measure import (
    as_losses,
    batch_sizes,
    exactly,
    from_sample,
    sampled_costs,
)
from momentlp.analysis.evaluation.policies import BestResponse
from momentlp.classical.blocks import as_seed
from momentlp.diagnosis.explain import explain_sample
from momentlp.engine.outcome import Outcome
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats, as_count
from momentlp.model.distributions import Distribution, Scenarios, count_text
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.pairing import as_distribution
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk, require_risk
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks, require_executor
from momentlp.runtime.memory import require_memory
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution, to_solution

_METHOD = "saa"
_LEAST_EVALUATION = 10_000
_MOST_CANDIDATES = 10
# Under a time limit, the shares of what is left that go to these two steps.
_SOLVING_SHARE = 0.7
_CHOOSING_SHARE = 0.4
_UNKNOWN_LOWER = Estimate(-math.inf)
_UNKNOWN_UPPER = Estimate(math.inf)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledSolution:
    """A decision found from samples, with 95% intervals in the problem's own sense.

    Attributes:
        status, message, x: those of `solution`.
        solution: x with its best recourse, to save or apply. Its status is never "optimal".
        lower, upper: estimates of bounds on the optimum. When minimising, `upper` is the objective
            of x; when maximising, `lower` is. That one is infinite if x was seen to be infeasible.
        gap: an estimate of a bound on how far x is from optimal.
        evaluation: of x, on draws that played no part in finding it; None if there is no x.
        samples, replications: the size and the number of the sampled problems that were solved.
    """

    solution: Solution
    lower: Estimate
    upper: Estimate
    gap: Estimate
    evaluation: Evaluation | None
    samples: int
    replications: int

    @property
    def x(self) -> Floats | None:
        return self.solution.x

    @property
    def status(self) -> Status:
        return self.solution.status

    @property
    def message(self) -> str:
        return self.solution.message

    def __repr__(self) -> str:
        if self.x is None:
            return f"SampledSolution(status={self.status!r}, message={self.message!r})"
        return (
            f"SampledSolution(status={self.status!r}, lower={self.lower}, upper={self.upper}, "
            f"gap={self.gap}, samples={self.samples:,}, replications={self.replications})"
        )


def saa(
    problem: Problem,
    distribution: Any,
    *,
    risk: Risk | None = None,
    samples: int = 1000,
    replications: int = 10,
    seed: int = 0,
    sampler: str = "latin",
    evaluation_samples: int | None = None,
    tol: float = 1e-6,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
) -> SampledSolution:
    """Solve the classical model on samples of a continuous or enormous distribution.

    Args:
        distribution: `Independent`, `Scenarios`, an object with `rvs`, or a table of past z.
        risk: `CVaR` or `WorstCase`, in place of the mean. The bounds are then of that risk.
        samples: the scenarios in each sampled problem.
        replications: how many independent sampled problems to solve. One gives no interval.
        seed: the same seed gives the same result, whatever runs it, unless the time runs out.
        sampler: "latin" (hypercube), "sobol" (best with a power of two samples) or "random".
        evaluation_samples: the fresh draws on which x is evaluated. By default ten times
            `samples`, and at least 10,000. If there are no more scenarios, it is done exactly.
        tol: the relative gap to which each sampled problem is solved.
        time_limit: seconds, after which the intervals come from what has been done.
        executor: a `concurrent.futures.Executor` or a Dask client, in place of local threads.
    """
    control = Control(tol, time_limit, threads)
    distribution = as_distribution(problem, distribution)
    require_sampler(sampler, distribution)
    require_executor(executor)
    require_risk(risk)
    samples, replications = as_count("samples", samples), as_count("replications", replications)
    if evaluation_samples is not None:
        evaluation_samples = as_count("evaluation_samples", evaluation_samples, 2)
    draws = Draws(distribution, as_seed(seed), Purpose.SOLVING, sampler)
    with showing(progress, lambda: describe(problem, control)):
        return solve_sampled(
            problem, draws, samples, replications, evaluation_samples, control, executor, risk
        )


def solve_sampled(
    problem: Problem,
    draws: Draws,
    samples: int,
    replications: int,
    evaluation_samples: int | None,
    control: Control,
    executor: Any = None,
    risk: Risk | None = None,
) -> SampledSolution:
    task = Task(problem, draws.distribution, risk=risk)
    what = f"{count_text(samples)} samples of {problem._data.m:,} z"
    require_memory(64 * samples * (problem._data.m + 1), what, "Take fewer samples.")
    sizes = batch_sizes(problem, evaluation_samples or max(10 * samples, _LEAST_EVALUATION))
    with control.phase("solving samples"):
        outcomes = _replicate(task, draws, samples, replications, control, executor)
    finished = [outcome for outcome in outcomes if outcome.status != Status.TIME_LIMIT]
    lower = _lower_bound(finished if len(finished) > 1 else outcomes)
    candidates = _candidates(problem, finished) or _candidates(problem, outcomes)
    late = len(finished) < replications
    evaluation, upper, diagnosis = None, _UNKNOWN_UPPER, None
    failing: Distribution | None = None
    if lower.value == math.inf or not candidates:
        outcome = _without_decision(problem, outcomes, late)
        if outcome.status == Status.INFEASIBLE:
            failing = Scenarios(draws.sample(len(outcomes) - 1, samples))
    else:
        with control.phase("choosing"):
            x = _best(task, candidates, draws, max(samples, sum(sizes) // 20), control, executor)
        with control.phase("evaluating"):
            evaluation, failing = _evaluate(task, x, draws, sizes, control, executor)
        late |= not evaluation.exact and control.expired()
        outcome, upper = _with_decision(problem, x, evaluation, late)
    if failing is not None:
        diagnosis, why = explain_sample(Task(problem, failing), outcome.x, control)
        outcome = outcome._replace(message=outcome.message + " " + why)
    ends = [Estimate(problem._objective(end.value), end.half_width) for end in (lower, upper)]
    limits = sorted(
        map(problem._objective, (lower.value - lower.half_width, upper.value + upper.half_width))
    )
    known = draws.distribution
    if known._simulated:  # A plan file cannot hold the user's object.
        known = Scenarios(draws.sample(0, samples), names=known.names)._labelled(known._order)
    solution = to_solution(problem, known, outcome, control, diagnosis=diagnosis, risk=risk)
    return SampledSolution(
        solution=replace(solution, lower_bound=limits[0], upper_bound=limits[1]),
        lower=ends[problem.maximize],
        upper=ends[not problem.maximize],
        gap=_gap(lower, upper),
        evaluation=evaluation,
        samples=samples,
        replications=len(finished),
    )


def _replicate(
    task: Task, draws: Draws, samples: int, count: int, control: Control, executor: Any
) -> list[Outcome]:
    # Not `control.inner`: leaving the tasks early cancels their control, and the caller goes on.
    inner = Control(control.tol, _SOLVING_SHARE * control.remaining(), control.threads)
    indices = takewhile(lambda _: not inner.expired(), range(count))
    shared, outcomes = (task, draws, samples), []
    control.stage = f"solving samples: 0 of {count}"
    tasks = map_tasks(_solve_one, indices, shared=shared, control=inner, executor=executor)
    with closing(tasks):
        for outcome in tasks:
            outcomes.append(outcome)
            control.stage = f"solving samples: {len(outcomes)} of {count}"
            if outcome.status == Status.INFEASIBLE:
                break
    return outcomes


def _solve_one(shared: tuple[Task, Draws, int], index: int, control: Control) -> Outcome:
    task, draws, samples = shared
    z, counts = np.unique(draws.sample(index, samples), axis=0, return_counts=True)
    return ENGINE.solve(task._replace(known=Scenarios(z, counts / samples)), control.inner())


def _lower_bound(outcomes: list[Outcome]) -> Estimate:
    """A sampled optimum is, on average, below the true one; so is any bound on it."""
    if any(outcome.status == Status.INFEASIBLE for outcome in outcomes):
        return Estimate(math.inf)
    bounds = [
        np.array([outcome.bound])
        for outcome in outcomes
        if outcome.status == Status.UNBOUNDED or math.isfinite(outcome.bound)
    ]
    return mean_of_batches(bounds) if bounds else _UNKNOWN_LOWER


def _candidates(problem: Problem, outcomes: list[Outcome]) -> list[Floats]:
    found = [outcome.x for outcome in outcomes if outcome.x is not None]
    candidates = list({x.tobytes(): x for x in found}.values())[:_MOST_CANDIDATES]
    data = problem._data
    if len(candidates) > 1 and not data.has_integers:
        # The cost is convex, so the average x does at least as well as the average candidate.
        candidates.insert(0, np.mean(found, axis=0).clip(data.x_lower, data.x_upper))
    return candidates


def _best(
    task: Task,
    candidates: list[Floats],
    draws: Draws,
    size: int,
    control: Control,
    executor: Any,
) -> Floats:
    """The least often infeasible, and then the cheapest, on common draws."""
    if len(candidates) == 1:
        return candidates[0]
    problem = task.problem
    inner = control.inner(seconds=_CHOOSING_SHARE * control.remaining())
    policies = [BestResponse(problem, x) for x in candidates]
    # A few large samples tell candidates apart better than many small ones, and cost less.
    sizes = [size] * 2
    costs = sampled_costs(
        problem, policies, draws._replace(purpose=Purpose.CHOOSING), sizes, inner, executor
    )
    table = np.array([np.concatenate([np.empty(0), *batches]) for batches in costs])
    table = table[:, ~np.isnan(table).any(axis=0)]
    failures = table == np.inf
    totals = [as_losses([row], task.risk)[0].sum() for row in table[:, ~failures.any(axis=0)]]
    return candidates[np.lexsort((totals, failures.sum(axis=1)))[0]]


def _evaluate(
    task: Task, x: Floats, draws: Draws, sizes: list[int], control: Control, executor: Any
) -> tuple[Evaluation, Distribution | None]:
    """With scenarios among which x has no recourse, if there are any."""
    problem, risk = task.problem, task.risk
    policy, distribution = BestResponse(problem, x), draws.distribution
    if distribution.count <= sum(sizes):
        # One thread, because sums that are split another way differ in their last digits.
        exact = exactly(
            problem, policy, distribution, control.inner(threads=1), patient=True, risk=risk
        )
        if exact:
            return exact, distribution if exact.infeasible > 0 else None
    fresh = draws._replace(purpose=Purpose.EVALUATING)
    (batches,) = sampled_costs(problem, [policy], fresh, sizes, control, executor)
    failing = (
        Scenarios(fresh.sample(index, len(costs))[costs == np.inf])
        for index, costs in enumerate(batches)
        if (costs == np.inf).any()
    )
    return from_sample(problem, batches, risk), next(failing, None)


def _gap(lower: Estimate, upper: Estimate) -> Estimate:
    if not (math.isfinite(lower.value) and math.isfinite(upper.value)):
        return Estimate(math.inf)
    return Estimate(
        max(upper.value - lower.value, 0.0), math.hypot(lower.half_width, upper.half_width)
    )


def _without_decision(problem: Problem, outcomes: list[Outcome], late: bool) -> Outcome:
    statuses, data = {outcome.status for outcome in outcomes}, problem._data
    if Status.INFEASIBLE in statuses:
        message = "No decision satisfies the constraints in all the draws of one sample."
        return Outcome(Status.INFEASIBLE, _METHOD, message=message)
    if Status.UNBOUNDED not in statuses:
        return Outcome(Status.TIME_LIMIT if late else Status.FAILED, _METHOD)
    if len(data.A_z.values) or len(data.d_z.data) or len(data.D_z.values):
        message = "The sampled problems are unbounded, and the full one may be; try more samples."
        return Outcome(Status.FAILED, _METHOD, message=message)
    message = "The sampled problems are unbounded, and so is the full one if it is feasible."
    return Outcome(Status.UNBOUNDED, _METHOD, message=message)


def _with_decision(
    problem: Problem, x: Floats, evaluation: Evaluation, late: bool
) -> tuple[Outcome, Estimate]:
    """The outcome, and the upper bound on the cost."""
    cost = problem._sign * (evaluation.objective.value - problem.offset)
    if evaluation.infeasible > 0:
        status, upper = Status.UNSAFE, _UNKNOWN_UPPER
        message = (
            f"x has no feasible recourse with probability {evaluation.infeasible:.3g}; the "
            "objective is taken over the other scenarios."
        )
    elif cost == -math.inf:
        message = "The recourse is unbounded in some scenario."
        return Outcome(Status.UNBOUNDED, _METHOD, message=message), _UNKNOWN_UPPER
    elif math.isnan(cost):
        return Outcome(Status.TIME_LIMIT if late else Status.FAILED, _METHOD), _UNKNOWN_UPPER
    else:
        status = Status.TIME_LIMIT if late else Status.FEASIBLE
        upper = Estimate(cost, evaluation.objective.half_width)
        where = "every scenario" if evaluation.exact else f"all {evaluation.samples:,} fresh draws"
        message = (
            f"x comes from samples and is feasible in {where}. The bounds are 95% confidence "
            "limits, not proofs." + " The time limit cut the sampling short." * late
        )
    return Outcome(status, _METHOD, x, None, cost, message=message), upper
