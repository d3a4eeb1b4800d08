"""`compare`: solve the three models, and measure their decisions on one distribution."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from momentlp.analysis.evaluation import Evaluator
from momentlp.analysis.policies import BestResponse, Policy, RuleFollower, foresight
from momentlp.analysis.results import Comparison, Decision
from momentlp.analysis.saa import solve_sampled
from momentlp.analysis.sampling import Batches, Purpose, as_losses, mean_of_batches, pooled
from momentlp.model.ambiguity import AmbiguitySet, Known
from momentlp.model.arrays import as_count, frozen
from momentlp.model.distributions import Scenarios, count_text
from momentlp.model.errors import require_choice
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.labels import common_order
from momentlp.model.moments import Moments
from momentlp.model.pairing import require_hindsight, require_moments
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk
from momentlp.model.rules import SlopedRule
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution
from momentlp.solving import RULES, solve
from momentlp.tolerances import SAMPLE_GAP

# For the classical decision, where it cannot be found exactly.
_SAMPLES, _REPLICATIONS = 500, 5
# For the figures that are not exact; and if all are, for each decision's `costs`.
_DRAWS, _PLOTTED_DRAWS = 4000, 2000
# With integers or random matrices, foresight solves each scenario by itself.
_MOST_SOLVES = 1000
# An exact solve of a vast product gets so long, and then gives way to sampling.
_TRIAL_SECONDS = 20.0
# Under a time limit, each solve's share of what is left.
_SHARES = {"robust": 0.3, "mean_value": 0.2, "classical": 0.5, "sampled": 0.6}


def compare(
    problem: Problem,
    distribution: Any,
    *,
    moments: Moments | AmbiguitySet | None = None,
    rule: str = "linear",
    risk: Risk | None = None,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Comparison:
    """The robust, classical and mean-value decisions, each evaluated on the distribution.

    Args:
        distribution: `Independent`, `Scenarios`, an object with `rvs`, or a table of past z.
        moments, rule: for the robust model. Pass `Moments`, a `Support` or a `Wasserstein` ball; by
            default, the distribution's own moments.
        risk: `CVaR` or `WorstCase`. Each model optimises it, and each decision is judged by it.
        samples: find the classical decision by `saa` with so many samples. By default it is exact
            where that is within reach, and comes from 500 samples elsewhere.
        time_limit: seconds, shared among the steps.
    """
    control = Control(time_limit=time_limit, threads=threads)
    evaluator = Evaluator(problem, distribution, risk, seed)
    require_hindsight(problem, "The classical model in a comparison")
    require_choice("rule", rule, RULES)
    if samples is not None:
        samples = as_count("samples", samples)
    run = _Run(evaluator, control)
    with showing(progress, lambda: describe(problem, control)):
        with control.phase("solving the robust model"):
            run.solve_robust(moments, rule)
        with control.phase("solving the mean-value model"):
            run.solve("mean_value", Scenarios(evaluator.distribution.moments().mean[None]))
        with control.phase("solving the classical model"):
            run.solve_classical(samples)
        with control.phase("evaluating"):
            run.evaluate()
    return run.comparison()


def _robust_need(problem: Problem) -> str:
    """What the problem lacks for the robust model, or ""."""
    data = problem._data
    if len(data.d_z.data):
        return "fixed costs"
    if len(data.D_z.values):
        return "a fixed recourse matrix"
    return "a second stage with no integers" if data.y_integer.any() else ""


class _Run:
    """The policies are those of the three decisions, the robust "rule", and "foresight"."""

    def __init__(self, evaluator: Evaluator, control: Control) -> None:
        self._evaluator, self._control = evaluator, control
        self._problem, self._distribution = evaluator.problem, evaluator.distribution
        self._decisions = dict.fromkeys(("robust", "classical", "mean_value"), Decision())
        self._policies: dict[str, Policy] = {}
        self._exact: dict[str, Evaluation | None] = {}
        self._evaluations: dict[str, Evaluation] = {}
        self._costs: dict[str, Batches] = {}

    def solve(
        self, name: str, known: Known, rule: str = "linear", seconds: float = math.inf
    ) -> Solution:
        solution = solve(
            self._problem,
            known,
            rule=rule,
            risk=self._evaluator.risk,
            time_limit=min(seconds, _SHARES[name] * self._control.remaining()),
            threads=self._control.threads,
            progress=False,
        )
        self._keep(name, solution)
        return solution

    def solve_robust(self, known: Moments | AmbiguitySet | None, rule: str) -> None:
        if need := _robust_need(self._problem):
            note = f"The robust model does not apply: it needs {need}."
            self._decisions["robust"] = Decision(note=note)
            return
        known = self._distribution.moments() if known is None else known
        if not isinstance(known, AmbiguitySet):
            require_moments(self._problem, known, "Moments, Support or Wasserstein")
        common_order(None, [("distribution", self._distribution._order), ("moments", known._order)])
        plan = self.solve("robust", known, rule)
        if plan.x is not None and isinstance(plan.rule, SlopedRule):
            follower = RuleFollower(self._problem, plan.x, plan.rule, self._distribution)
            self._policies["rule"] = follower

    def solve_classical(self, samples: int | None) -> None:
        vast, control = self._evaluator.vast, self._control
        if vast and "mean_value" in self._policies:
            # A solve evaluates many x, so it is hopeless if one evaluation is.
            self._try_exactly("mean_value")
        if samples is None and self._within_reach():
            seconds = _TRIAL_SECONDS if vast else math.inf
            solution = self.solve("classical", self._distribution, seconds=seconds)
            if _settles(solution) or (not vast and solution.x is not None):
                return
        inner = control.inner(seconds=_SHARES["sampled"] * control.remaining(), tol=1e-6)
        found = solve_sampled(
            self._evaluator, samples or _SAMPLES, _REPLICATIONS, _PLOTTED_DRAWS, inner
        )
        note = math.isfinite(found.gap.value) * (
            f"The classical decision comes from {found.replications} samples of "
            f"{found.samples:,} out of {count_text(self._distribution.count)} scenarios; it is "
            f"within about {found.gap.value + found.gap.half_width:.3g} of the optimum."
        )
        self._keep("classical", found.solution, note)

    def evaluate(self) -> None:
        """Exactly where that is within reach. The decisions are always sampled, for `costs`."""
        names, control = list(self._policies), self._control
        for name in names:
            self._try_exactly(name)
        one_by_one = False
        if "classical" in names:
            self._policies["foresight"] = ideal = foresight(self._problem)
            one_by_one = not ideal.problem._data.has_fixed_linear_recourse
            self._try_exactly("foresight", _MOST_SOLVES if one_by_one else math.inf)
        sizes = self._evaluator.batch_sizes(_PLOTTED_DRAWS if all(self._exact.values()) else _DRAWS)
        if "classical" in names and not (self._exact["classical"] and self._exact["foresight"]):
            self._sample(names, sizes, control.inner(seconds=control.remaining() / 2))
            few = sizes[: max(_MOST_SOLVES // sizes[0], 2)]
            self._sample(["foresight"], few if one_by_one else sizes, control)
        elif names:
            self._sample(names, sizes, control)
        for name, exact in self._exact.items():
            self._evaluations[name] = exact or self._evaluator.from_sample(self._costs[name])

    def comparison(self) -> Comparison:
        evaluations = self._evaluations.values()
        notes = [decision.note for decision in self._decisions.values() if decision.note]
        if sampled := [one.samples for one in evaluations if one.samples is not None]:
            notes.append(f"Figures with ± are 95% intervals, from up to {max(sampled):,} draws.")
        if self._distribution._simulated:
            notes.append("The distribution's moments are estimated from draws, with no bounds.")
        if any(one.infeasible > 0 for one in evaluations):
            notes.append("A mean leaves out the scenarios in which its decision is infeasible.")
        classical = self._decisions["classical"].solution
        return Comparison(
            decisions={name: self._evaluated(name) for name in self._decisions},
            price_of_robustness=self._gain("classical", "robust"),
            stochastic_solution_value=self._gain("classical", "mean_value"),
            perfect_information_value=self._gain("foresight", "classical"),
            exact=not sampled and classical is not None and classical.method != "saa",
            notes=tuple(notes),
            problem=self._problem,
            risk=self._evaluator.risk,
        )

    def _keep(self, name: str, solution: Solution, note: str = "") -> None:
        self._policies.pop(name, None)  # A sample replaces an exact solve that was cut short.
        if solution.x is not None:
            self._policies[name] = BestResponse(self._problem, solution.x)
        if solution.status != Status.OPTIMAL and not note:
            model = name.replace("_", "-")
            note = f"The {model} model ended as {solution.status!r}. " + solution.message
        self._decisions[name] = Decision(solution=solution, note=note)

    def _within_reach(self) -> bool:
        """Once one x cannot be evaluated exactly, the others are not tried."""
        finite = self._distribution.count < math.inf
        return finite and all(self._exact.get(name, True) for name in self._decisions)

    def _try_exactly(self, name: str, most_scenarios: float = math.inf) -> None:
        if name not in self._exact:
            control = self._control.inner(seconds=self._control.remaining() / 2)
            in_reach = self._within_reach() and self._distribution.count <= most_scenarios
            tried = in_reach or name == "rule"  # A rule may have a closed form.
            policy = self._policies[name]
            self._exact[name] = self._evaluator.exactly(policy, control) if tried else None

    def _sample(self, names: list[str], sizes: list[int], control: Control) -> None:
        policies = [self._policies[name] for name in names]
        costs = self._evaluator.sampled_costs(policies, Purpose.COMPARING, sizes, control)
        self._costs.update(zip(names, costs, strict=True))

    def _evaluated(self, name: str) -> Decision:
        evaluation, costs = self._evaluations.get(name), pooled(self._costs.get(name, []))
        costs = costs[~np.isnan(costs)]
        return replace(
            self._decisions[name],
            evaluation=evaluation,
            rule_evaluation=self._evaluations.get("rule", evaluation) if name == "robust" else None,
            costs=frozen(self._problem._objective(np.where(costs == np.inf, np.nan, costs))),
        )

    def _gain(self, better: str, worse: str) -> Estimate | None:
        ours, theirs = self._evaluations.get(better), self._evaluations.get(worse)
        if ours is None or theirs is None or ours.infeasible > 0:
            return None
        if theirs.infeasible > 0:
            return Estimate(math.inf)
        if ours.exact and theirs.exact:
            gain = self._problem._sign * (theirs.objective.value - ours.objective.value)
            rounding = abs(gain) <= self._control.tol * abs(ours.mean - self._problem.offset)
            estimate = Estimate(0.0 if rounding and math.isfinite(gain) else gain)
        else:
            risk = self._evaluator.risk
            losses = (as_losses(self._costs[name], risk) for name in (better, worse))
            # On common draws, most of the noise cancels.
            with np.errstate(invalid="ignore"):
                gains = [their - our for our, their in zip(*losses, strict=False)]
            estimate = mean_of_batches([batch[~np.isnan(batch)] for batch in gains], risk)
        return None if math.isnan(estimate.value) else estimate


def _settles(solution: Solution) -> bool:
    """Whether sampling has nothing to add to an exact solve, even one that was cut short."""
    if solution.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
        return True
    gap = solution.upper_bound - solution.lower_bound
    return gap <= SAMPLE_GAP * abs(solution.objective - solution.problem.offset)
