"""The worst distribution in an ambiguity set, for a solve that ended without one."""

from momentlp.ambiguity.points import generate
from momentlp.ambiguity.support.search import VertexSearch
from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.wasserstein.moves import moves_of
from momentlp.ambiguity.wasserstein.search import MoveSearch
from momentlp.engine.incumbent import Incumbent
from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Run, Solve
from momentlp.engine.task import Task
from momentlp.model.distributions import Scenarios
from momentlp.model.status import Status
from momentlp.model.variants import with_hindsight
from momentlp.reductions.risk import with_threshold
from momentlp.robust.exact.worst_case import budgets
from momentlp.runtime.control import Control


def worst_case_of(
    task: Task, outcome: Outcome, solve: Solve, control: Control
) -> tuple[float, Scenarios | None]:
    """A lower bound on the optimum under any rule, and a distribution that proves it."""
    searched = task.rule != "linear" or outcome.status is Status.OPTIMAL
    if outcome.worst_case is not None and searched and not task.has_rule:
        return outcome.bound, outcome.worst_case
    support, control = isinstance(task.known, Support), budgets(control)[1]
    task = task.on(with_hindsight(task.data))
    task = with_threshold(task) if task.risk and not support else task
    run = Run(task, control, Incumbent(task, control), solve)
    run.incumbent.cost = outcome.cost
    generate(
        run, VertexSearch(run) if support else MoveSearch(run, moves_of(run)), control, prove=False
    )
    return run.incumbent.bound, run.incumbent.worst_case
