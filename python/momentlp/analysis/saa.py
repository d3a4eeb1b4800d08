"""Sample average approximation, with the bounds of Mak, Morton and Wood (1999)."""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from momentlp.analysis.evaluation import DEFAULT_DRAWS, Evaluator
from momentlp.analysis.policies import BestResponse
from momentlp.analysis.sampling import Draws, Purpose, as_losses, mean_of_batches, pooled
from momentlp.diagnosis.explain import explain_sample
from momentlp.engine.outcome import Outcome
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats, as_count
from momentlp.model.distributions import Distribution, Scenarios, count_text
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks
from momentlp.runtime.memory import require_memory
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution, to_solution

_METHOD = "saa"
_MOST_CANDIDATES = 10  # Each is evaluated on the same draws.
# Under a time limit, the shares of what is left that go to these two steps.
_SOLVING_SHARE, _CHOOSING_SHARE = 0.7, 0.4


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
    evaluator = Evaluator(problem, distribution, risk, seed, sampler, executor)
    samples, replications = as_count("samples", samples), as_count("replications", replications)
    if evaluation_samples is None:
        evaluation_samples = max(10 * samples, DEFAULT_DRAWS)
    fresh = as_count("evaluation_samples", evaluation_samples, 2)
    with showing(progress, lambda: describe(problem, control)):
        return solve_sampled(evaluator, samples, replications, fresh, control)


def solve_sampled(
    evaluator: Evaluator, samples: int, replications: int, fresh: int, control: Control
) -> SampledSolution:
    """`fresh` is the number of draws on which x is evaluated."""
    problem, known, draws = evaluator.problem, evaluator.distribution, evaluator.draws
    what = f"{count_text(samples)} samples of {problem._data.m:,} z"
    require_memory(64 * samples * (problem._data.m + 1), what, "Take fewer samples.")
    sizes = evaluator.batch_sizes(fresh)
    with control.phase("solving samples"):
        outcomes = _replicate(evaluator, samples, replications, control)
    finished = [outcome for outcome in outcomes if outcome.status != Status.TIME_LIMIT]
    lower = _lower_bound(finished if len(finished) > 1 else outcomes)
    candidates = _candidates(problem, finished) or _candidates(problem, outcomes)
    late = len(finished) < replications
    evaluation, upper, diagnosis = None, Estimate(math.inf), None
    failing: Distribution | None = None
    if lower.value == math.inf:
        message = "No decision satisfies the constraints in all the draws of one sample."
        outcome = Outcome(Status.INFEASIBLE, _METHOD, message=message)
        failing = Scenarios(draws.sample(Purpose.SOLVING, len(outcomes) - 1, samples))
    elif not candidates:
        outcome = _without_decision(problem, outcomes, late)
    else:
        with control.phase("choosing"):
            best = _best(evaluator, candidates, max(samples, fresh // 20), control)
        with control.phase("evaluating"):
            evaluation, failing = _evaluate(evaluator, best, sizes, control)
        late |= not evaluation.exact and control.expired()
        outcome = _with_decision(best, evaluation, late)
        if outcome.x is not None and not evaluation.infeasible:
            upper = Estimate(outcome.cost, evaluation.objective.half_width)
    if failing is not None:
        diagnosis, why = explain_sample(Task(problem, failing), outcome.x, control)
        outcome = outcome._replace(message=outcome.message + " " + why)
    ends = [Estimate(problem._objective(end.value), end.half_width) for end in (lower, upper)]
    limits = sorted(
        map(problem._objective, (lower.value - lower.half_width, upper.value + upper.half_width))
    )
    if known._simulated:  # A plan file cannot hold the user's object.
        z = draws.sample(Purpose.SOLVING, 0, samples)
        known = Scenarios(z, names=known.names)._labelled(known._order)
    solution = to_solution(
        problem, known, outcome, control, diagnosis=diagnosis, risk=evaluator.risk
    )
    return SampledSolution(
        solution=replace(solution, lower_bound=limits[0], upper_bound=limits[1]),
        lower=ends[problem.maximize],
        upper=ends[not problem.maximize],
        gap=_gap(lower, upper),
        evaluation=evaluation,
        samples=samples,
        replications=len(finished),
    )


def _replicate(evaluator: Evaluator, samples: int, count: int, control: Control) -> list[Outcome]:
    # Not `control.inner`: leaving the tasks early cancels their control, and the caller goes on.
    inner = Control(control.tol, _SOLVING_SHARE * control.remaining(), control.threads)
    indices = takewhile(lambda _: not inner.expired(), range(count))
    task = Task(evaluator.problem, evaluator.distribution, risk=evaluator.risk)
    shared, executor, outcomes = (task, evaluator.draws, samples), evaluator.executor, []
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
    z, counts = np.unique(draws.sample(Purpose.SOLVING, index, samples), axis=0, return_counts=True)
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
    return mean_of_batches(bounds) if bounds else Estimate(-math.inf)


def _candidates(problem: Problem, outcomes: list[Outcome]) -> list[BestResponse]:
    found = [outcome.x for outcome in outcomes if outcome.x is not None]
    candidates = list({x.tobytes(): x for x in found}.values())[:_MOST_CANDIDATES]
    data = problem._data
    if len(candidates) > 1 and not data.has_integers:
        # The cost is convex, so the average x does at least as well as the average candidate.
        candidates.insert(0, np.mean(found, axis=0).clip(data.x_lower, data.x_upper))
    return [BestResponse(problem, x) for x in candidates]


def _best(
    evaluator: Evaluator, candidates: list[BestResponse], size: int, control: Control
) -> BestResponse:
    """The least often infeasible, and then the cheapest, on common draws."""
    if len(candidates) == 1:
        return candidates[0]
    inner = control.inner(seconds=_CHOOSING_SHARE * control.remaining())
    # A few large samples tell candidates apart better than many small ones, and cost less.
    costs = evaluator.sampled_costs(candidates, Purpose.CHOOSING, [size] * 2, inner)
    table = np.array(list(map(pooled, costs)))
    table = table[:, ~np.isnan(table).any(axis=0)]
    fails = table == np.inf
    totals = [as_losses([row], evaluator.risk)[0].sum() for row in table[:, ~fails.any(axis=0)]]
    return candidates[np.lexsort((totals, fails.sum(axis=1)))[0]]


def _evaluate(
    evaluator: Evaluator, plan: BestResponse, sizes: list[int], control: Control
) -> tuple[Evaluation, Distribution | None]:
    """With scenarios among which the plan has no recourse, if there are any."""
    few = evaluator.distribution.count <= sum(sizes)
    # One thread, because sums that are split another way differ in their last digits.
    if few and (exact := evaluator.exactly(plan, control.inner(threads=1), patient=True)):
        return exact, evaluator.distribution if exact.infeasible > 0 else None
    (batches,) = evaluator.sampled_costs([plan], Purpose.EVALUATING, sizes, control)
    failing = (
        Scenarios(evaluator.draws.sample(Purpose.EVALUATING, index, len(costs))[costs == np.inf])
        for index, costs in enumerate(batches)
        if (costs == np.inf).any()
    )
    return evaluator.from_sample(batches), next(failing, None)


def _gap(lower: Estimate, upper: Estimate) -> Estimate:
    if not (math.isfinite(lower.value) and math.isfinite(upper.value)):
        return Estimate(math.inf)
    return Estimate(
        max(upper.value - lower.value, 0.0), math.hypot(lower.half_width, upper.half_width)
    )


def _without_decision(problem: Problem, outcomes: list[Outcome], late: bool) -> Outcome:
    data = problem._data
    if all(outcome.status != Status.UNBOUNDED for outcome in outcomes):
        return Outcome(Status.TIME_LIMIT if late else Status.FAILED, _METHOD)
    if len(data.A_z.values) or len(data.d_z.data) or len(data.D_z.values):
        message = "The sampled problems are unbounded, and the full one may be; try more samples."
        return Outcome(Status.FAILED, _METHOD, message=message)
    message = "The sampled problems are unbounded, and so is the full one if it is feasible."
    return Outcome(Status.UNBOUNDED, _METHOD, message=message)


def _with_decision(plan: BestResponse, evaluation: Evaluation, late: bool) -> Outcome:
    cost = plan.problem._sign * (evaluation.objective.value - plan.problem.offset)
    if evaluation.infeasible > 0:
        message = (
            f"x has no feasible recourse with probability {evaluation.infeasible:.3g}; the "
            "objective is taken over the other scenarios."
        )
        return Outcome(Status.UNSAFE, _METHOD, plan.x, None, cost, message=message)
    if cost == -math.inf:
        message = "The recourse is unbounded in some scenario."
        return Outcome(Status.UNBOUNDED, _METHOD, message=message)
    if math.isnan(cost):
        return Outcome(Status.TIME_LIMIT if late else Status.FAILED, _METHOD)
    where = "every scenario" if evaluation.exact else f"all {evaluation.samples:,} fresh draws"
    message = (
        f"x comes from samples and is feasible in {where}. The bounds are 95% confidence "
        "limits, not proofs." + " The time limit cut the sampling short." * late
    )
    status = Status.TIME_LIMIT if late else Status.FEASIBLE
    return Outcome(status, _METHOD, plan.x, None, cost, message=message)
