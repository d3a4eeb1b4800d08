"""What a plan would have cost on the history, which shows the price of its guarantee."""

import math
from typing import Any, NamedTuple

from momentlp.analysis.evaluation import evaluate
from momentlp.cli.display import number
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError
from momentlp.model.risk import title_of
from momentlp.model.status import Status
from momentlp.solution import Solution
from momentlp.solving import solve
from momentlp.tolerances import PRINTED_GAP

# It may take as long as the solve did, within these limits.
_LEAST_SECONDS, _MOST_SECONDS = 5, 30


class OnHistory(NamedTuple):
    """Means, or risks, over the rows. `plan` is NaN, or `best` only a bound, if time ran out."""

    plan: float
    infeasible: float
    best: float
    proven: bool

    def describe(self, solution: Solution) -> str:
        by_period = solution.problem.sees is not None
        text = number(self.plan, 6) if math.isfinite(self.plan) else "not measured"
        text += " on average, " if solution.risk is None else f" as its {title_of(solution.risk)}, "
        text += "by its rule" if by_period else "with the best second stage"
        if self.infeasible:
            text += f" (infeasible in {self.infeasible:.1%})"
        if not math.isfinite(self.best):
            return text
        text += "; the best possible" + " with hindsight" * by_period
        return text + (" is " if self.proven else " is no better than ") + number(self.best, 6)


def on_history(
    solution: Solution, history: Distribution, seconds: float, threads: int | None
) -> OnHistory:
    problem, total = solution.problem, solution.timings.get("total", 0)
    seconds = min(max(total, _LEAST_SECONDS), _MOST_SECONDS, seconds) / 2
    limits: dict[str, Any] = {
        "time_limit": seconds,
        "threads": threads,
        "progress": False,
        "risk": solution.risk,
    }
    if solution.uncertainty is history:
        best, plan, infeasible = solution, solution.objective, 0.0
    else:
        policy = solution.x if problem.sees is None else solution
        measured = evaluate(problem, policy, history, **limits)
        plan, infeasible = (
            measured.objective.value if measured.exact else math.nan,
            measured.infeasible,
        )
        try:
            best = solve(problem.with_sees(None), history, tol=PRINTED_GAP, **limits)
        except InputError:  # The classical model is too large.
            return OnHistory(plan, infeasible, math.nan, False)
    bound = best.upper_bound if problem.maximize else best.lower_bound
    proven = best.status is Status.OPTIMAL
    return OnHistory(plan, infeasible, best.objective if proven else bound, proven)
