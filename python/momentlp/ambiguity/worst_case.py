"""The worst distribution in an ambiguity set, for a solve that ended without one."""

from momentlp.ambiguity.points import generate
from momentlp.ambiguity.wasserstein.search import MoveSearch
from momentlp.engine.incumbent import Incumbent
from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Run, Solve
from momentlp.engine.task import Task
from momentlp.model.distributions import Scenarios
from momentlp.model.status import Status
from momentlp.reductions.risk import with_threshold
from momentlp.robust.exact.worst_case import budgets
from momentlp.runtime.control import Control


def worst_case_of(
    task: Task, outcome: Outcome, solve: Solve, control: Control
) -> tuple[float, Scenarios | None]:
    """A lower bound on the optimum under any rule, and a distribution that proves it."""
    if outcome.worst_case is not None and (
        task.rule != "linear" or outcome.status is Status.OPTIMAL
    ):
        return outcome.bound, outcome.worst_case
    task, control = with_threshold(task) if task.risk else task, budgets(control)[1]
    run = Run(task, control, Incumbent(task, control), solve)
    run.incumbent.cost = outcome.cost
    generate(run, MoveSearch(run), control, prove=False)
    return run.incumbent.bound, run.incumbent.worst_case
