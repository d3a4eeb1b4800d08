"""Costly distributions in an ambiguity set, and the lower bounds that they prove."""

import numpy as np

from momentlp.ambiguity.points import generate
from momentlp.ambiguity.support.search import VertexSearch
from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.wasserstein.moves import moves_of
from momentlp.ambiguity.wasserstein.search import MoveSearch
from momentlp.engine.incumbent import Incumbent
from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Run, Solve
from momentlp.engine.task import Task
from momentlp.model.covariance import square_root
from momentlp.model.distributions import Scenarios
from momentlp.model.moments import Moments
from momentlp.model.status import Status
from momentlp.model.variants import with_hindsight
from momentlp.reductions.risk import with_threshold
from momentlp.robust.exact.worst_case import budgets
from momentlp.runtime.control import Control

# Clipping and shrinking undo a little of each other, so they take turns this many times.
_DRAWING_ROUNDS = 5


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


def bound_near(
    task: Task, guesses: list[Scenarios], solve: Solve, control: Control
) -> tuple[float, Scenarios]:
    """For a covariance: the best guess, once each is drawn in toward the mean far enough."""
    allowed = [_drawn_in(guess, task.moments) for guess in guesses]
    bounds = [solve(Task(task.problem, z, risk=task.risk), control.inner()).bound for z in allowed]
    return max(bounds), allowed[int(np.argmax(bounds))]


def _drawn_in(guess: Scenarios, moments: Moments) -> Scenarios:
    """Clip to the box and shrink the axes of too much variance, in turns. Then scale to fit."""
    assert moments.covariance is not None
    root, unit = square_root(moments.covariance), np.where(moments.std > 0, moments.std, 1)
    whiten = np.linalg.pinv(root / unit[:, None]) / unit
    p, shifts = guess.probabilities, guess.z - moments.mean
    down, up = moments.lower - moments.mean, moments.upper - moments.mean
    for _ in range(_DRAWING_ROUNDS):
        white = shifts.clip(down, up) @ whiten.T
        white -= p @ white
        variances, axes = np.linalg.eigh(white.T @ (p[:, None] * white))
        shifts = (white @ axes / np.sqrt(variances.clip(1))) @ axes.T @ root.T
    used, room = np.c_[shifts, -shifts], np.r_[up, -down]
    if moments.polytope:
        M, g = moments.polytope
        used, room = np.c_[used, shifts @ M.T], np.r_[room, (g - M @ moments.mean).clip(0)]
    most = used.max(axis=0)
    share = (room[most > room] / most[most > room]).min(initial=1)
    return Scenarios((moments.mean + share * shifts).clip(moments.lower, moments.upper), p)
