"""Split a history, and find what a model's plans cost on the rows that they did not see."""

import math
from contextlib import closing
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.analysis.choice.models import Model
from momentlp.analysis.evaluation.policies import BestResponse
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, option
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks

_LEAST_TO_FIT = 2


class Fold(NamedTuple):
    """Row numbers."""

    fitted: NDArray[np.intp]
    held_out: NDArray[np.intp]


class Trial(NamedTuple):
    """The cost of each held-out row, fold by fold; or None, and then the note says why."""

    costs: Floats | None
    note: str = ""


def split(history: Scenarios, folds: int, rolling: bool, seed: int) -> list[Fold]:
    """Rows of no weight are left out. A short history gets a fold for each row."""
    rows = np.flatnonzero(history.probabilities)
    if len(rows) <= _LEAST_TO_FIT:
        raise InputError(
            f"Cross-validation needs {_LEAST_TO_FIT + 1} rows or more, and the history has "
            f"{len(rows)}. Give more rows, or solve a model of your own choice."
        )
    if rolling:
        # Plans fitted to less than half of the rows would say little of one fitted to all.
        later = rows[max(len(rows) // 2, _LEAST_TO_FIT) :]
        parts = np.array_split(later, min(folds, len(later)))
        return [Fold(rows[rows < part[0]], part) for part in parts]
    parts = np.array_split(np.random.default_rng(seed).permutation(rows), min(folds, len(rows)))
    return [Fold(np.setdiff1d(rows, part), part) for part in parts]


def rows_of(history: Scenarios, rows: NDArray[np.intp]) -> Scenarios:
    weights = history.probabilities[rows]
    return Scenarios(history.z[rows], weights / weights.sum(), names=history.names)


def cross_validate(
    task: Task, model: Model, folds: list[Fold], control: Control, share: float
) -> Trial:
    """`task.known` is the history. The folds get this share of the time, or more if they must."""
    seconds = share * control.remaining() / math.ceil(len(folds) / control.threads)
    # Not `control.inner`: leaving the tasks early cancels their control, and the caller goes on.
    inner = Control(control.tol, control.remaining(), control.threads)
    shared, costs, note = (task, model, seconds), [], ""
    with closing(map_tasks(_try, folds, shared=shared, control=inner)) as trials:
        for trial in trials:
            if trial.costs is None:
                return trial
            costs.append(trial.costs)
            note = note or trial.note
    return Trial(np.concatenate(costs), note)


def _try(shared: tuple[Task, Model, float], fold: Fold, control: Control) -> Trial:
    task, model, seconds = shared
    history, (fitted, held_out) = task.known, fold
    assert isinstance(history, Scenarios)
    late = Trial(None, "It ran out of time; allow a longer " + option("time_limit") + ".")
    if control.expired():
        return late
    try:
        task = task._replace(known=model.fitted_to(rows_of(history, fitted)), rule=model.rule)
        outcome = ENGINE.solve(task, control.inner(seconds=seconds))
        if outcome.x is None and outcome.status is Status.TIME_LIMIT and not control.expired():
            outcome = ENGINE.solve(task, control.inner())
    except InputError as refusal:
        return Trial(None, "It does not apply. " + str(refusal))
    cut_short = outcome.status is Status.TIME_LIMIT
    if outcome.x is None:
        return late if cut_short else Trial(None, f"A fold ended as {outcome.status!r}.")
    costs = BestResponse(task.problem, outcome.x).costs(history.z[held_out], control)
    if np.isnan(costs).any():
        return late
    return Trial(costs, "The time limit cut its solves short." if cut_short else "")
