"""Solve the three models, and measure their decisions on one distribution."""

import math
from typing import Any, NamedTuple

import numpy as np

from momentlp.analysis.comparison.result import Comparison, Decision
from momentlp.analysis.draws import Draws, Purpose
from momentlp.analysis.evaluation.following import RuleFollower
from momentlp.analysis.evaluation.foresight import MOST_SOLVES, OneByOne, foresight
from momentlp.analysis.evaluation.measure import (
    Batches,
    as_losses,
    batch_sizes,
    exactly,
    from_sample,
    mean_of_losses,
    sampled_costs,
)
from momentlp.analysis.evaluation.policies import BestResponse, Policy
from momentlp.analysis.saa import solve_sampled
from momentlp.classical.blocks import as_seed
from momentlp.classical.recourse import BestRecourse
from momentlp.model.arrays import as_count, frozen
from momentlp.model.distributions import Distribution, Scenarios, count_text
from momentlp.model.errors import require_choice
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.labels import common_order
from momentlp.model.moments import Moments
from momentlp.model.pairing import as_distribution, require_hindsight, require_moments
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk, require_risk
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution
from momentlp.solving import RULES, solve
from momentlp.tolerances import SAMPLE_GAP

_SAMPLES = 500
_REPLICATIONS = 5
_DRAWS = 4000
_PLOTTED_DRAWS = 2000
# An exact solve of a product with more scenarios gets so long, and then gives way to sampling.
_ALWAYS_EXACT = 20_000
_TRIAL_SECONDS = 20.0


class _Measured(NamedTuple):
    evaluation: Evaluation
    batches: Batches


def compare(
    problem: Problem,
    distribution: Any,
    *,
    moments: Moments | None = None,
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
        moments, rule: for the robust model. The moments default to the distribution's own.
        risk: `CVaR` or `WorstCase`. Each model optimises it, and each decision is judged by it.
        samples: find the classical decision by `saa` with so many samples. By default it is exact
            where that is within reach, and comes from 500 samples elsewhere.
        time_limit: seconds, shared among the steps.
    """
    control = Control(time_limit=time_limit, threads=threads)
    distribution, seed = as_distribution(problem, distribution), as_seed(seed)
    require_hindsight(problem, "The classical model in a comparison")
    require_choice("rule", rule, RULES)
    require_risk(risk)
    if samples is not None:
        samples = as_count("samples", samples)
    if moments is not None and not _robust_need(problem):
        require_moments(problem, moments)
        common_order(None, [("distribution", distribution._order), ("moments", moments._order)])
    run = _Run(problem, distribution, risk, seed, control)
    with showing(progress, lambda: describe(problem, control)):
        run.solve_robust(moments, rule)
        run.solve_mean_value()
        run.solve_classical(samples)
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
    def __init__(
        self,
        problem: Problem,
        distribution: Distribution,
        risk: Risk | None,
        seed: int,
        control: Control,
    ) -> None:
        self._risk = risk
        self._problem, self._distribution, self._control = problem, distribution, control
        self._draws = Draws(distribution, seed, Purpose.COMPARING)
        self._solutions: dict[str, Solution | None] = dict.fromkeys(
            ("robust", "classical", "mean_value")
        )
        self._remarks: dict[str, str] = {}
        self._policies: dict[str, Policy] = {}
        self._exact: dict[str, Evaluation | None] = {}
        self._within_reach = distribution.count < math.inf

    def solve_robust(self, moments: Moments | None, rule: str) -> None:
        if need := _robust_need(self._problem):
            self._remarks["robust"] = f"The robust model does not apply: it needs {need}."
            return
        with self._control.phase("solving the robust model"):
            solution = self._solve(moments or self._distribution.moments(), 0.3, rule=rule)
        self._keep("robust", solution)
        if solution.x is not None and not isinstance(solution.rule, BestRecourse | None):
            self._policies["rule"] = RuleFollower(
                self._problem, solution.x, solution.rule, self._distribution
            )

    def solve_mean_value(self) -> None:
        mean = Scenarios(self._distribution.moments().mean[None])
        with self._control.phase("solving the mean-value model"):
            self._keep("mean_value", self._solve(mean, 0.2))

    def solve_classical(self, samples: int | None) -> None:
        distribution, control = self._distribution, self._control
        small = len(distribution._blocks) == 1 or distribution.count <= _ALWAYS_EXACT
        with control.phase("solving the classical model"):
            if not small and "mean_value" in self._policies:
                # A solve evaluates many x, so it is hopeless if one evaluation is.
                self._measure_exactly("mean_value")
            if samples is None and self._within_reach:
                solution = self._solve(distribution, 0.5, math.inf if small else _TRIAL_SECONDS)
                if self._settles(solution) or (small and solution.x is not None):
                    self._keep("classical", solution)
                    return
            draws = self._draws._replace(purpose=Purpose.SOLVING)
            inner = control.inner(seconds=0.6 * control.remaining(), tol=1e-6)
            sampled = solve_sampled(
                self._problem,
                draws,
                samples or _SAMPLES,
                _REPLICATIONS,
                _PLOTTED_DRAWS,
                inner,
                risk=self._risk,
            )
        self._keep("classical", sampled.solution)
        if sampled.x is not None and math.isfinite(sampled.gap.value):
            self._remarks["classical"] = (
                f"The classical decision comes from {sampled.replications} samples of "
                f"{sampled.samples:,} out of {count_text(distribution.count)} scenarios; it is "
                f"within about {sampled.gap.value + sampled.gap.half_width:.3g} of the optimum."
            )

    def comparison(self) -> Comparison:
        if "classical" in self._policies:
            self._policies["foresight"] = foresight(self._problem)
        with self._control.phase("evaluating"):
            measured = self._measure()
        decisions = {name: self._decision(name, measured) for name in self._solutions}
        notes = [decision.note for decision in decisions.values() if decision.note]
        sampled = [n for one in measured.values() if (n := one.evaluation.samples) is not None]
        if sampled:
            notes.append(f"Figures with ± are 95% intervals, from up to {max(sampled):,} draws.")
        if self._distribution._simulated:
            notes.append("The distribution's moments are estimated from draws, with no bounds.")
        if any(one.evaluation.infeasible > 0 for one in measured.values()):
            notes.append("A mean leaves out the scenarios in which its decision is infeasible.")
        classical = self._solutions["classical"]
        return Comparison(
            decisions=decisions,
            price_of_robustness=self._gain(measured, "classical", "robust"),
            stochastic_solution_value=self._gain(measured, "classical", "mean_value"),
            perfect_information_value=self._gain(measured, "foresight", "classical"),
            exact=not sampled and classical is not None and classical.method != "saa",
            notes=tuple(notes),
            problem=self._problem,
            risk=self._risk,
        )

    def _solve(
        self, uncertainty: Any, share: float, seconds: float = math.inf, **options: Any
    ) -> Solution:
        control = self._control
        options.update(
            time_limit=min(seconds, share * control.remaining()), threads=control.threads
        )
        return solve(self._problem, uncertainty, risk=self._risk, progress=False, **options)

    def _settles(self, solution: Solution) -> bool:
        """Whether sampling has nothing to add to an exact solve, even one that was cut short."""
        if solution.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
            return True
        gap = solution.upper_bound - solution.lower_bound
        return gap <= SAMPLE_GAP * abs(solution.objective - self._problem.offset)

    def _keep(self, name: str, solution: Solution) -> None:
        self._solutions[name] = solution
        if solution.x is not None:
            self._policies[name] = BestResponse(self._problem, solution.x)
        if solution.status != Status.OPTIMAL:
            model = name.replace("_", "-")
            self._remarks[name] = (
                f"The {model} model ended as {solution.status!r}. " + solution.message
            )

    def _measure_exactly(self, name: str) -> None:
        """Once one x is out of reach, the others are not tried."""
        if name in self._exact:
            return
        by_boxes = name not in ("rule", "foresight")
        self._exact[name] = None
        slow = self._risk is not None and isinstance(self._policies[name], OneByOne)
        if slow and self._distribution.count > MOST_SOLVES:
            return
        if self._within_reach or name == "rule":
            control = self._control.inner(seconds=self._control.remaining() / 2)
            policy = self._policies[name]
            self._exact[name] = exactly(
                self._problem, policy, self._distribution, control, risk=self._risk
            )
            self._within_reach &= self._exact[name] is not None or not by_boxes

    def _measure(self) -> dict[str, _Measured]:
        for name in self._policies:
            self._measure_exactly(name)
        all_exact = all(self._exact.values())
        sizes = batch_sizes(self._problem, _PLOTTED_DRAWS if all_exact else _DRAWS)
        # The decisions are always sampled, for their `costs`. A sampled gain needs both sides.
        wanted = {*self._solutions, *(name for name, known in self._exact.items() if not known)}
        if not self._exact.get("classical"):
            wanted.add("foresight")
        drawn = {name: policy for name, policy in self._policies.items() if name in wanted}
        batches: dict[str, Batches] = {}
        slow = drawn.pop("foresight") if isinstance(drawn.get("foresight"), OneByOne) else None
        if drawn:
            inner = self._control.inner(seconds=self._control.remaining() / (2 if slow else 1))
            costs = sampled_costs(self._problem, list(drawn.values()), self._draws, sizes, inner)
            batches.update(zip(drawn, costs, strict=True))
        if slow:
            few = sizes[: max(MOST_SOLVES // sizes[0], 2)]
            (batches["foresight"],) = sampled_costs(
                self._problem, [slow], self._draws, few, self._control
            )
        return {
            name: _Measured(exact or from_sample(self._problem, own, self._risk), own)
            for name, exact in self._exact.items()
            for own in [batches.get(name, [])]
        }

    def _decision(self, name: str, measured: dict[str, _Measured]) -> Decision:
        solution, note = self._solutions[name], self._remarks.get(name, "")
        if name not in measured:
            return Decision(solution=solution, note=note)
        evaluation, batches = measured[name]
        costs = np.concatenate([np.empty(0), *batches])
        costs = costs[~np.isnan(costs)]
        under_rule = measured.get("rule", measured[name]).evaluation
        return Decision(
            solution=solution,
            evaluation=evaluation,
            rule_evaluation=under_rule if name == "robust" else None,
            costs=frozen(self._problem._objective(np.where(costs == np.inf, np.nan, costs))),
            note=note,
        )

    def _gain(self, measured: dict[str, _Measured], better: str, worse: str) -> Estimate | None:
        if better not in measured or worse not in measured:
            return None
        (ours, our_costs), (theirs, their_costs) = measured[better], measured[worse]
        if ours.infeasible > 0:
            return None
        if theirs.infeasible > 0:
            return Estimate(math.inf)
        if ours.exact and theirs.exact:
            gain = self._problem._sign * (theirs.objective.value - ours.objective.value)
            rounding = abs(gain) <= self._control.tol * abs(ours.mean - self._problem.offset)
            estimate = Estimate(0.0 if rounding and math.isfinite(gain) else gain)
        else:
            our_costs, their_costs = (as_losses(c, self._risk) for c in (our_costs, their_costs))
            # On common draws, most of the noise cancels.
            with np.errstate(invalid="ignore"):
                gains = [their - our for our, their in zip(our_costs, their_costs, strict=False)]
            estimate = mean_of_losses([batch[~np.isnan(batch)] for batch in gains], self._risk)
        return None if math.isnan(estimate.value) else estimate
