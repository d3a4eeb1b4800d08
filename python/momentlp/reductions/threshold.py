"""A risk as a mean, by Rockafellar and Uryasev's formula.

CVaR is the least value of  t + E[max(cost - t, 0)] / (1 - level).  So the threshold t joins x, the
excess joins y, and one row ties them to the cost. The worst case allows no excess.
"""

import numpy as np

from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Relation, Run
from momentlp.engine.task import Task
from momentlp.model.data import AT_MOST
from momentlp.model.errors import InputError
from momentlp.model.extension import with_more_x, with_more_y, with_row
from momentlp.model.risk import CVaR
from momentlp.model.status import Status


def with_threshold(task: Task) -> Task:
    """An equivalent task with no risk. Its x and y start with those of this one."""
    risk, data = task.risk, task.data
    if len(data.d_z.data):
        raise InputError("A risk cannot yet be combined with d_z; leave out one of them.")
    weight = risk.weight if isinstance(risk, CVaR) else 1.0
    costs = data.d
    data = with_more_x(data._replace(d=(1 - weight) * costs), [weight], [-np.inf], [np.inf])
    if isinstance(risk, CVaR):
        data, costs = with_more_y(data, weight / (1 - risk.level)), np.r_[costs, -1]
    data = with_row(data, np.r_[np.zeros(data.n - 1), -1], costs, AT_MOST)
    return task._replace(problem=task.problem._extended(data), risk=None)


def solve_with_threshold(run: Run) -> None:
    def invert(outcome: Outcome) -> Outcome:
        return outcome._replace(x=np.asarray(outcome.x)[: run.task.data.n])

    outcome = run.solve_reduced(with_threshold(run.task), Relation.EQUIVALENT, invert)
    if not run.incumbent.finished:  # The reduced task has had every method and remedy.
        run.incumbent.give_up(outcome.message, out_of_time=outcome.status is Status.TIME_LIMIT)
