"""A costly distribution that obeys a covariance, and the lower bound that it proves."""

import numpy as np

from momentlp.engine.run import Solve
from momentlp.engine.task import Task
from momentlp.model.covariance import square_root
from momentlp.model.distributions import Scenarios
from momentlp.model.moments import Moments
from momentlp.runtime.control import Control

_ROUNDS = 5


def bound_near(
    task: Task, guesses: list[Scenarios], solve: Solve, control: Control
) -> tuple[float, Scenarios]:
    """The best of the guesses, once each has been drawn in toward the mean far enough."""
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
    for _ in range(_ROUNDS):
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
